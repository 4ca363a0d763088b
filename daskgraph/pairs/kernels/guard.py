"""The guard against genes that are not bell-shaped, which has two steps.

The t test of a correlation is exact if either gene is bell-shaped. Two genes that both have far
values can agree just by having them in the same sample. So far values are first pulled in. What is
then left of two genes' skew, tails and ties shrinks their correlation, to one that is as rare among
bell-shaped genes. A bell-shaped gene is barely changed by either step.

Rows have length 1 and no mean. A gene's `shape` is its lumpiness, and then its leanings (see
`samples`).
"""

import math
from functools import partial

import numpy as np
from scipy import special

from daskgraph.jit import inline_kernel, kernel, summing_kernel
from daskgraph.statistics.correlation import counts_in, of_length_one, unit_rows
from daskgraph.statistics.residuals import orthonormal, residuals

# Values are pulled in to where a bell has this many beyond. With 1, so many genes of six samples
# get the same shape that chance pairs are five times too common. With less, the second step has
# more to do, and it costs more power than the first.
EXPECTED_BEYOND = 0.5
# Of a gene's SD. What is left of a gene that is mostly zero may be a trace of the samples' depths,
# which all such genes share, and it must not become the whole gene.
LEAST_LEFT = 0.25
_MOST_ROUNDS, _SETTLED = 30, 1e-3
_PAIRS_AT_ONCE = 512  # whose steps stay in the first-level cache
_BITS_OF_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))


def pulled_in(values: np.ndarray, model: np.ndarray) -> np.ndarray:
    """What the `model` leaves of each row, with its far values clipped, and NaN in its gaps.

    The fit and the SD are those of the clipped row, as in Huber's second proposal. Otherwise one
    far value would tilt the fit, and genes that share it would agree in all other samples.
    """
    gaps = np.isnan(values)
    present = np.ascontiguousarray(~gaps)
    rows = np.ascontiguousarray(unit_rows(values))
    if len(model) > 1:
        rows = of_length_one(residuals(rows, present, model))
    counts = (values.shape[1] - counts_in(gaps, 1)).clip(2)
    limits = -special.ndtri(EXPECTED_BEYOND / counts / 2) / np.sqrt(counts - 1)
    _pull_in(rows, present, np.ascontiguousarray(orthonormal(model)), limits)
    rows[gaps] = np.nan
    return rows


@summing_kernel
def _pull_in(rows: np.ndarray, present: np.ndarray, basis: np.ndarray, limits: np.ndarray) -> None:
    for gene in range(len(rows)):
        row, known, limit, left = rows[gene], present[gene], limits[gene], 1.0
        for _ in range(_MOST_ROUNDS):
            beyond = 0
            for sample in range(len(row)):
                beyond += abs(row[sample]) > limit * (1 + _SETTLED)
            if not beyond or left <= LEAST_LEFT:
                break
            for sample in range(len(row)):
                row[sample] = min(max(row[sample], -limit), limit)
            for axis in basis:
                slope = 0.0
                for sample in range(len(row)):
                    slope += row[sample] * axis[sample]
                for sample in range(len(row)):
                    row[sample] -= slope * axis[sample] * known[sample]
            squares = 0.0
            for sample in range(len(row)):
                squares += row[sample] * row[sample]
            length = math.sqrt(squares)
            left *= length
            for sample in range(len(row)):
                row[sample] /= length


def lumpiness(rows: np.ndarray, counts: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    """How far rows are from a bell: about 0 for a bell, and √n with a single high value of n.

    It is the skewness or the root of the excess kurtosis, whichever is larger, each less its
    standard error. Genes with few `distinct` values can match perfectly, so those count too.
    """
    n, squares = counts.clip(4).astype(float), rows * rows
    skewness = np.vecdot(squares, rows) * np.sqrt(n)
    kurtosis = np.vecdot(squares, squares) * n - 3 * (n - 1) / (n + 1)
    skewness_variance = 6 * (n - 2) / ((n + 1) * (n + 3))
    kurtosis_variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    signs = [
        skewness**2 - skewness_variance,
        np.sqrt((kurtosis**2 - kurtosis_variance).clip(0)),
        4 / distinct.clip(1) - 4 / n,  # with 4, five of ten shared highs get about their chance
    ]
    return np.sqrt(np.max(signs, axis=0))


def distinct_values(values: np.ndarray) -> np.ndarray:
    """How many each row has, beside its gaps."""
    ascending = np.sort(values, axis=1)
    return values.shape[1] - counts_in(~(ascending[:, 1:] > ascending[:, :-1]), 1)


def inflation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """What the degrees of freedom are divided by, for pairs with the shapes `a` and `b`."""
    return 1 + np.vecdot(a[..., 1:], b[..., 1:]).clip(0)


def guarded(
    correlations: np.ndarray, a: np.ndarray, b: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """The correlations of some pairs, shrunk to what they are worth in the plain t test.

    `pairs` has shape (2, pairs), and indexes the shapes `a` and `b`.
    """
    rows, columns = np.asarray(pairs, np.int64)
    return guarded_in_block(correlations, a, b, rows % len(a) * len(b) + columns % len(b))


def guarded_block(correlations: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """As `guarded`, for each gene of `a` with each of `b`."""
    shrunk = guarded_in_block(correlations.ravel(), a, b, np.arange(correlations.size))
    return shrunk.reshape(correlations.shape).astype(correlations.dtype)


def guarded_in_block(
    correlations: np.ndarray, a: np.ndarray, b: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """As `guarded`, for pairs at flat `positions` in the block of `a` by `b`."""
    shrunk = np.empty(len(correlations))
    correlations, a, b = (np.ascontiguousarray(array, float) for array in (correlations, a, b))
    _guard(correlations, a, b, positions, np.empty((2, _PAIRS_AT_ONCE)), shrunk)
    return shrunk


@partial(kernel, fastmath={"contract"})
def _guard(
    correlations: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    positions: np.ndarray,
    room: np.ndarray,
    shrunk: np.ndarray,
) -> None:
    """Shared high samples are a count, whose tail is Poisson's and not normal (Bennett 1962).

    The degrees of freedom are then divided by the pair's `inflation`, which takes that root of
    1 − r² in the t test's tail. Each step has a short loop of its own, which vectorises.
    """
    lumps, inflations, width = room[0], room[1], np.uint64(len(b))
    i = np.uint64(0)
    for start in range(0, len(correlations), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        r, places, squares = correlations[some], positions[some], shrunk[some]
        for pair in range(len(r)):
            place = np.uint64(places[pair])
            if place - i * width >= width:  # most pairs follow one of their row
                i = place // width
            j = place - i * width
            lumps[pair], inflations[pair] = a[i, 0] * b[j, 0], 1.0
            if a.shape[1] == 2:  # as a rule, and a loop of one turn is slow
                inflations[pair] += a[i, 1] * b[j, 1]
            else:
                for leaning in range(1, a.shape[1]):
                    inflations[pair] += a[i, leaning] * b[j, leaning]
        for pair in range(len(r)):
            squares[pair] = min(r[pair] * r[pair], 1.0) * _bennett(abs(r[pair]) * lumps[pair])
        if a.shape[1] > 1:
            logs = lumps
            for pair in range(len(r)):
                logs[pair] = _log(1 - min(squares[pair], 1 - 1e-15)) / inflations[pair]
            for pair in range(len(r)):
                rooted = -_expm1(logs[pair])
                inflated = (inflations[pair] > 1) & (squares[pair] > 0)
                squares[pair] = rooted if inflated else squares[pair]
        for pair in range(len(r)):
            squares[pair] = math.copysign(math.sqrt(squares[pair]), r[pair])


@inline_kernel
def _bennett(u: float) -> float:
    """The share of a normal tail's exponent that Poisson's has. Near 0 the formula cancels."""
    formula = 2 * ((1 + u) * _log(1 + u) - u) / (u * u)
    series = 1 - u * (1 / 3 - u * (1 / 6 - u * 0.1))
    return formula if u > 1e-2 else series


@inline_kernel
def _log(x: float) -> float:
    """To full precision, for a positive x. A call of `math.log` would keep its loop scalar.

    With x = 2ᵏm and m within √2 of 1, it is k log 2 + 2 atanh((m − 1) / (m + 1)).
    """
    bits = np.float64(x).view(np.int64)
    k = (bits - _BITS_OF_ROOT_HALF) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    z = s * s
    z2 = z * z
    even = 1 + z2 * (1 / 5 + z2 * (1 / 9 + z2 * (1 / 13 + z2 * (1 / 17))))
    odd = 1 / 3 + z2 * (1 / 7 + z2 * (1 / 11 + z2 * (1 / 15 + z2 * (1 / 19))))
    return float(np.int32(k) * math.log(2) + 2 * s * (even + z * odd))


@inline_kernel
def _expm1(x: float) -> float:
    """As `_log`, for x from −35 to 0: Taylor's series at x / 2⁷, which is then doubled 7 times."""
    x *= 2.0**-7
    z = x * x
    odd = 1 + z * (1 / 6 + z * (1 / 120 + z * (1 / 5040)))
    even = 1 / 2 + z * (1 / 24 + z * (1 / 720 + z * (1 / 40320)))
    less_one = x * odd + z * even
    for _ in range(7):
        less_one *= less_one + 2
    return less_one
