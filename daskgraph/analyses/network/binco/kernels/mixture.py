"""From a histogram of selection counts to an FDR for each count.

`histogram[k]` is the number of pairs that k of B resamples selected; `histogram[0]` is not used.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # its optimisers are slow to import, and load when first used
from scipy import special

LATEST_VALLEY = 0.8
EARLIEST_VALLEY = 0.2

_MOST_DF = 6  # a freer spline follows the last few counts, and puts the valley late
_TOP = 0.95  # of the beta variable, so that no null pair is certain to be selected
_BOUNDS = np.log([(1.01, 20), (0.1, 200), (1.1, 20)])
_STARTS = np.log([(1.5, 2, 3), (1.5, 8, 1.5), (3, 1, 10)])


class Shape(NamedTuple):
    """The null is fitted on start..valley. `fault` says why there is no U shape, or is empty."""

    start: int
    valley: int
    fault: str


class Mixture(NamedTuple):
    """The expected null pairs at each count, and the FDR of keeping that count and above."""

    shape: Shape
    null: np.ndarray
    fdr: np.ndarray

    def q_values(self) -> np.ndarray:
        """For each count, the least FDR of a cut-off that keeps it."""
        return np.minimum.accumulate(self.fdr)


@lru_cache(maxsize=8)
def _spline_basis(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and eigenvectors of a cubic smoothing spline's roughness on an even grid."""
    second = np.diff(np.eye(points), 2, axis=0)
    bands = (4 * np.eye(points - 2) + np.eye(points - 2, k=1) + np.eye(points - 2, k=-1)) / 6
    roughness, basis = np.linalg.eigh(second.T @ np.linalg.solve(bands, second))
    roughness[:2] = 0
    return roughness.clip(0), basis


def _smoothed(values: np.ndarray, df: float) -> np.ndarray:
    roughness, basis = _spline_basis(len(values))
    weight = scipy.optimize.brentq(lambda x: (1 / (1 + np.exp(x) * roughness)).sum() - df, -30, 40)
    return basis @ (basis.T @ values / (1 + np.exp(weight) * roughness))


def find_valley(histogram: np.ndarray) -> int:
    """The lowest point of the most flexible smoothing spline that turns only once."""
    b = len(histogram) - 1
    first = max(round(EARLIEST_VALLEY * b), 1)
    values = histogram[first:].astype(float)
    if len(values) > 200:  # the spline's basis is dense, so very fine histograms are thinned
        total = np.interp(
            np.linspace(0, len(values), 101), range(len(values) + 1), np.cumsum([0, *values])
        )
        values = np.diff(total)
    lowest = len(values) - 1
    for df in range(3, min(len(values), _MOST_DF + 1)):
        curve = _smoothed(values, df)
        if np.count_nonzero(np.diff(np.diff(curve) > 0)) > 1:
            break
        lowest = int(curve.argmin())
    return first + round(lowest * (b - first) / (len(values) - 1))


def find_shape(histogram: np.ndarray) -> Shape:
    """The paper's U-shape detection."""
    b = len(histogram) - 1
    valley, latest, step = find_valley(histogram), int(LATEST_VALLEY * b + 1e-9), max(b // 10, 1)
    # In a flat bottom the lowest point is a matter of chance, so it counts as late only if the
    # histogram falls across the limit by more than its noise.
    before, after = (
        histogram[count + 1 : count + 1 + step].sum() for count in (latest - step, latest)
    )
    if valley > latest and before - after < np.sqrt(before + after) < after:
        valley = latest
    peak = 1 + int(histogram[1:valley].argmax()) if valley > 1 else 1
    counts = np.arange(b + 1)

    def halves(low: int, high: int) -> tuple[int, int]:
        middle = (low + high) / 2
        early, late = (low <= counts) & (counts <= middle), (middle <= counts) & (counts <= high)
        return histogram[early].sum(), histogram[late].sum()

    fault = ""
    if valley > latest:
        fault = "the histogram is still falling at a frequency of 0.8"
    elif np.less_equal(*halves(peak, valley)):
        fault = "the histogram does not fall towards its valley"
    elif np.greater_equal(*halves(valley, b)):
        fault = "the histogram does not rise after its valley"
    start = peak + 1
    if valley > 0.6 * b:
        # A long range is ruled by its first counts, which say little about the tail.
        tall = np.flatnonzero(histogram[1:valley] > 20 * (histogram[valley] + 100 / b))
        start = max(min(tall[-1] + 1 if len(tall) else 0, round(EARLIEST_VALLEY * b)), start)
    return Shape(min(start, valley), valley, fault)


def fit_null(histogram: np.ndarray, start: int, valley: int) -> np.ndarray:
    """Expected null pairs at each count: a binomial whose probability is Qᵞ, Q ~ Beta(a, b).

    The parameters maximise the multinomial likelihood of the counts from `start` to `valley`.
    """
    b = len(histogram) - 1
    nodes, weights = special.roots_legendre(int(16 * np.sqrt(b)) + 40)
    q = _TOP * (nodes + 1) / 2
    log_q, log_rest, log_weights = np.log(q), np.log1p(-q), np.log(weights)
    k = np.arange(b + 1.0)[:, None]
    log_choose = -special.betaln(k + 1, b - k + 1)
    window = slice(start, valley + 1)
    shares = histogram[window] / histogram[window].sum()

    def log_terms(log_parameters: np.ndarray, rows: slice) -> np.ndarray:
        alpha, beta, gamma = np.exp(log_parameters)
        prior = log_weights + (alpha - 1) * log_q + (beta - 1) * log_rest
        missed = np.log1p(-np.exp(gamma * log_q))
        return log_choose[rows] + k[rows] * gamma * log_q + (b - k[rows]) * missed + prior

    def loss(log_parameters: np.ndarray) -> tuple[float, np.ndarray]:
        terms = log_terms(log_parameters, window)
        terms = np.exp(np.maximum(terms - terms.max(), -600))
        mass = terms.sum(axis=1)
        pull = terms * (1 / mass.sum() - shares / mass)[:, None]
        by_node, by_node_and_count = pull.sum(axis=0), k[window, 0] @ pull
        odds = 1 / np.expm1(-np.exp(log_parameters[2]) * log_q)
        along_gamma = by_node_and_count * (1 + odds) - b * by_node * odds
        gradient = np.array([by_node @ log_q, by_node @ log_rest, along_gamma @ log_q])
        return np.log(mass.sum()) - shares @ np.log(mass), gradient * np.exp(log_parameters)

    precision = {"ftol": 1e-13, "gtol": 1e-9}
    fits = [
        scipy.optimize.minimize(loss, start, jac=True, bounds=_BOUNDS, options=precision)
        for start in _STARTS
    ]
    log_mass = special.logsumexp(
        log_terms(min(fits, key=lambda fit: fit.fun).x, slice(None)), axis=1
    )
    scale = np.log(histogram[window].sum()) - special.logsumexp(log_mass[window])
    return np.exp(np.minimum(log_mass + scale, 600))


def fit_mixture(histogram: np.ndarray, conservative: bool, shape: Shape | None = None) -> Mixture:
    """(2.7) for each cut-off. Without a U shape the FDR is 1 throughout."""
    shape = shape or find_shape(histogram)
    if shape.fault or not histogram[shape.start : shape.valley + 1].any():
        return Mixture(shape, np.full(len(histogram), np.nan), np.ones(len(histogram)))
    null = fit_null(histogram, shape.start, shape.valley)
    if conservative:
        null[shape.valley :] = null[shape.valley]
    expected, kept = (np.cumsum(counts[::-1])[::-1] for counts in (null, histogram))
    fdr = np.where(kept > 0, np.minimum(expected / np.maximum(kept, 1), 1), 1)
    fdr[: shape.start] = 1  # the null is not known there
    return Mixture(shape, null, fdr)


def cut(fdr: np.ndarray, histogram: np.ndarray, target: float) -> tuple[int, float]:
    """The least count within the target (2.9) and its true edges (2.8); B + 1 and 0 if none is."""
    within = np.flatnonzero(fdr <= target)
    if not len(within):
        return len(histogram), 0.0
    return int(within[0]), float(histogram[within[0] :].sum() * (1 - fdr[within[0]]))
