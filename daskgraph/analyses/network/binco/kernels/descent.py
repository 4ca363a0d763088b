"""Coordinate descent for `space` and neighbourhood selection, on a pool of candidate pairs.

Gene i is regressed on the others with βᵢⱼ = ρᵢⱼ·sⱼ/sᵢ, and its squared error has weight wᵢ. In
`space` the regressions of i and j share ρᵢⱼ; in neighbourhood selection each has its own.
A pair (i, j) is held as the key i·2³² + j.
"""

from typing import Any

import numpy as np

from daskgraph.jit import inline_kernel, kernel, summing_kernel

_MOST_RELAXATION = 1.8


@inline_kernel
def _ends(key: int) -> tuple[np.uint32, np.uint32]:
    return np.uint32(key >> 32), np.uint32(key & 0xFFFFFFFF)


@summing_kernel
def descend(
    y: np.ndarray,
    gram: np.ndarray,
    keys: np.ndarray,
    rho: np.ndarray,
    limits: np.ndarray,
    s: np.ndarray,
    w: np.ndarray,
    shared: bool,
    length: float,
    tolerance: float,
    most_sweeps: int,
) -> tuple[bool, np.ndarray, np.ndarray]:
    """Minimise over `rho` in place, with penalty `limits` on each pair of `keys`.

    `y` has shape (genes, samples) and rows of squared length `length`. Inner products come from
    `gram`, or from residuals that are kept up to date if it is empty.

    Returns whether it converged, each gene's Σ|change of β|, and its residual sum of squares.
    """
    genes, samples = y.shape
    dense = len(gram) > 0
    residuals = y[:0].copy() if dense else y.copy()
    # Each gene lists the neighbours that have been nonzero, in room for all its candidates.
    start = np.zeros(genes + 1, np.uint32)
    for key in keys:
        i, j = _ends(key)
        start[i + 1] += 1
        start[j + 1] += shared
    start = np.cumsum(start).astype(np.uint32)
    stop = start[:-1].copy()
    neighbour, beta = np.empty(start[-1], np.uint32), np.zeros(start[-1])
    slots = np.full((len(keys), 2), -1, np.int32)
    active, n_active = np.empty(len(keys), np.uint32), 0
    stirred = np.zeros(genes, np.int32)  # the last sweep in which a gene's fit moved

    def inner(i: np.uint32, j: np.uint32) -> float:
        """Gene i's residual times gene j."""
        total = 0.0
        if dense:
            for slot in range(start[i], stop[i]):
                total += beta[slot] * gram[j, neighbour[slot]]
            return gram[i, j] - total
        for sample in range(samples):
            total += residuals[i, sample] * y[j, sample]
        return total

    def move(pair: Any, side: int, i: np.uint32, j: np.uint32, change: float) -> None:
        if slots[pair, side] < 0:
            slots[pair, side] = stop[i]
            neighbour[stop[i]] = j
            stop[i] += 1
        beta[np.uint32(slots[pair, side])] += change
        if not dense:
            for sample in range(samples):
                residuals[i, sample] -= change * y[j, sample]

    pair: Any
    for pair in np.flatnonzero(rho):
        i, j = _ends(keys[pair])
        active[n_active] = pair
        n_active += 1
        move(pair, 0, i, j, rho[pair] * s[j] / s[i])
        if shared:
            move(pair, 1, j, i, rho[pair] * s[i] / s[j])
    first_beta = beta.copy()

    whole, converged, since_whole = True, False, 0
    for sweep in range(1, most_sweeps + 1):
        # Over-relaxation, which correlated genes need; it grows while the sweeps go on.
        relaxation = 1.0 if whole else min(1 + 0.04 * since_whole, _MOST_RELAXATION)
        moved = False
        for turn in range(len(keys) if whole else n_active):
            pair = np.uint32(turn) if whole else active[turn]
            i, j = _ends(keys[pair])
            if not whole and max(stirred[i], stirred[j] if shared else 0) < sweep - 1:
                continue
            ratio = s[j] / s[i]
            slope, curvature = w[i] * ratio * inner(i, j), w[i] * ratio * ratio * length
            if shared:
                slope += w[j] / ratio * inner(j, i)
                curvature += w[j] / (ratio * ratio) * length
            old = rho[pair]
            if old == 0 and abs(slope) <= limits[pair]:
                continue
            pull = slope + curvature * old
            new = np.copysign(max(abs(pull) - limits[pair], 0.0), pull) / curvature
            further = old + relaxation * (new - old)
            if old * new > 0 and further * new > 0:
                new = further
            rho[pair] = new
            if slots[pair, 0] < 0:
                active[n_active] = pair
                n_active += 1
            move(pair, 0, i, j, (new - old) * ratio)
            if shared:
                move(pair, 1, j, i, (new - old) / ratio)
            if abs(new - old) > tolerance:
                stirred[i] = stirred[j] = sweep
                moved = True
        if whole and not moved:
            converged = True
            break
        since_whole += 1
        # New pairs mostly enter early, so one early look at the pool saves polishing twice.
        whole = not moved or sweep == 4

    drift, squares = np.zeros(genes), np.zeros(genes)
    for gene in range(genes):
        i = np.uint32(gene)
        squares[i] = inner(i, i)
        for slot in range(start[i], stop[i]):
            drift[i] += abs(beta[slot] - first_beta[slot])
            squares[i] -= beta[slot] * inner(i, neighbour[slot])
    return converged, drift, squares


@summing_kernel
def unexplained(
    rows: np.ndarray, keys: np.ndarray, rho: np.ndarray, s: np.ndarray, shared: bool
) -> np.ndarray:
    """(I − β)·rows: residuals if `rows` is the data, their inner products if it is the Gram."""
    out = rows.copy()
    for pair in np.flatnonzero(rho):
        i, j = _ends(keys[pair])
        forward, back = np.float32(rho[pair] * s[j] / s[i]), np.float32(rho[pair] * s[i] / s[j])
        for column in range(rows.shape[1]):
            out[i, column] -= forward * rows[j, column]
        if shared:
            for column in range(rows.shape[1]):
                out[j, column] -= back * rows[i, column]
    return out


@kernel
def fold(products: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """Turn the upper triangle of inner products into the slopes of shared coefficients."""
    for start in range(0, len(products), 16):
        for j in range(start + 1, len(products)):
            for i in range(start, min(start + 16, j)):
                a, b = np.uint32(i), np.uint32(j)
                own = left[a] * right[b] * products[a, b]
                products[a, b] = own + left[b] * right[a] * products[b, a]


@inline_kernel
def _uniform(salt: int, i: int, j: int) -> np.float32:
    """A number in [0, 1) that the salt and the unordered pair fix (the SplitMix64 finaliser)."""
    x = np.uint64(salt) + np.uint64(min(i, j) << 32 | max(i, j)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.float32(np.int32(x >> np.uint64(40))) * np.float32(2.0**-24)


@kernel
def penalty_factors(keys: np.ndarray, salt: int, spread: float) -> np.ndarray:
    """The randomised lasso's factor for each pair, uniform from 1 to 1 + `spread`."""
    factors = np.empty(len(keys))
    for pair in range(len(keys)):
        factors[pair] = 1 + spread * _uniform(salt, keys[pair] >> 32, keys[pair] & 0xFFFFFFFF)
    return factors


@kernel
def steep_pairs(
    slopes: np.ndarray, row: int, column: int, shared: bool, cutoff: float, salt: int, spread: float
) -> tuple[np.ndarray, np.ndarray]:
    """Keys and |slope|/factor of the pairs over `cutoff`, in the tile at (row, column)."""
    keys, ratios = np.empty(slopes.size + 1, np.int64), np.empty(slopes.size + 1, np.float32)
    line = np.empty(slopes.shape[1], np.float32)
    count = np.uint64(0)
    for offset in range(len(slopes)):
        i = row + offset
        skipped = min(max(i + 1 - column, 0), len(line)) if shared else 0
        part, first = slopes[offset, skipped:], column + skipped
        if spread:
            for j in range(len(part)):
                factor = np.float32(1) + np.float32(spread) * _uniform(salt, i, first + j)
                line[j] = abs(part[j]) / factor
        else:
            for j in range(len(part)):
                line[j] = abs(part[j])
        if 0 <= i - first < len(part):
            line[i - first] = 0
        for begin in range(0, len(part), 32):
            stretch, hits = line[begin : min(begin + 32, len(part))], 0
            for j in range(len(stretch)):
                hits += stretch[j] > np.float32(cutoff)
            if hits:
                for j in range(len(stretch)):
                    keys[count], ratios[count] = i << 32 | (first + begin + j), stretch[j]
                    count += np.uint64(stretch[j] > np.float32(cutoff))
    return keys[:count].copy(), ratios[:count].copy()


@kernel
def pooled(keys: np.ndarray, rho: np.ndarray, more: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nonzero pairs and those of `more`, with their coefficients. All keys are ascending."""
    nonzero = np.flatnonzero(rho)
    union = np.empty(len(nonzero) + len(more), np.int64)
    values = np.zeros(len(union))
    count = taken = 0
    for pair in nonzero:
        while taken < len(more) and more[taken] <= keys[pair]:
            union[count] = more[taken]
            count += more[taken] < keys[pair]
            taken += 1
        union[count], values[count] = keys[pair], rho[pair]
        count += 1
    for key in more[taken:]:
        union[count] = key
        count += 1
    return union[:count], values[:count]
