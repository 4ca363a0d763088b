"""Normal scores: ranks, spaced as a normal sample would be."""

from functools import cache

import numpy as np
from scipy import special

from daskgraph.statistics.correlation import unit_rows

LEAST_LUMPINESS = 0.4  # a few ties, as of rounded values, change no test


def normal_scores(rows: np.ndarray) -> np.ndarray:
    """Blom's scores of each row, which have mean 0, and length 1 if no values are tied.

    Tied values share the mean of their scores, and the row is then shorter. An inner product with
    it is the mean over all ways to break the ties, so a test that takes its length as 1 stays safe.
    """
    steps = ladder(rows.shape[1])
    steps /= np.linalg.norm(steps)
    places = np.argsort(rows, axis=1) + rows.shape[1] * np.arange(len(rows))[:, None]
    ascending = rows.take(places)
    repeats = ascending[:, 1:] == ascending[:, :-1]
    tied, scores = repeats.any(axis=1), np.empty(rows.size)
    scores[places] = steps
    scores[places[tied].ravel()] = _means_of_runs(steps, repeats[tied])
    return scores.reshape(rows.shape)


def _means_of_runs(steps: np.ndarray, repeats: np.ndarray) -> np.ndarray:
    """Row after row, the `steps`, averaged over each run of values that repeat the one before."""
    starts_a_run = np.ones((len(repeats), len(steps)), bool)
    starts_a_run[:, 1:] = ~repeats
    starts = np.flatnonzero(starts_a_run)
    lengths, firsts = np.diff(starts, append=starts_a_run.size), starts % len(steps)
    running = np.concatenate([[0], np.cumsum(steps)])
    return np.repeat((running[firsts + lengths] - running[firsts]) / lengths, lengths)


def normal_scores_with_gaps(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's scores on the standard normal scale, with NaN in its gaps.

    The second array is the share of each row's sum of squares that its ties leave.
    """
    scores, untied = np.full(values.shape, np.nan), np.zeros(len(values))
    present = ~np.isnan(values)
    counts = present.sum(axis=1)
    for count in np.unique(counts[counts > 1]):
        rows, length = np.flatnonzero(counts == count), np.linalg.norm(ladder(count))
        for block in np.array_split(rows, len(rows) * count // 2**18 + 1):
            own, known = values[block].astype(float, copy=False), present[block]
            units = normal_scores(own[known].reshape(-1, count))
            untied[block] = np.einsum("ij,ij->i", units, units)
            own[known] = units.ravel() * length
            scores[block] = own
    return scores, untied


def ladder(n: int) -> np.ndarray:
    """The scores of `n` distinct values, in rising order."""
    return special.ndtri((np.arange(n) + 0.625) / (n + 0.25))


def lumpiness(scores: np.ndarray) -> np.ndarray:
    """How far ties bend each row of normal scores from a bell: 0 with none, √n with one high value.

    It is the size of the skewness, or the root of the change in kurtosis if that is larger.
    """
    rows, counts = unit_rows(scores), (~np.isnan(scores)).sum(axis=1)
    squares = rows * rows
    skewness = np.einsum("ij,ij->i", squares, rows) * np.sqrt(counts)
    sizes, index = np.unique(counts, return_inverse=True)
    untied = np.array([_kurtosis_without_ties(int(size)) for size in sizes])[index]
    change = 3 * (np.einsum("ij,ij->i", squares, squares) * counts / untied - 1)
    bent = np.maximum(np.abs(skewness), np.sqrt(np.abs(change)))
    return bent * (bent > LEAST_LUMPINESS)


@cache
def _kurtosis_without_ties(n: int) -> float:
    squares = ladder(max(n, 2)) ** 2
    return float((squares**2).mean() / squares.mean() ** 2)


def allowing_for_ties(r: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Correlations of normal scores, shrunk to those that are as rare among genes without ties.

    `a` and `b` are the `lumpiness` of the two genes. Two genes that are mostly zero
    agree by sharing their few high samples, and such a count has the tail of a Poisson variable.
    """
    u = np.maximum(np.abs(r) * a * b, 1e-3)
    shrinkage = np.sqrt(2 * ((1 + u) * np.log1p(u) - u)) / u
    return np.where(u > 1e-3, r * shrinkage.clip(max=1), r)


def largest_of_ranks(n: np.ndarray | float) -> np.ndarray | float:
    """The correlation that the t test finds as rare as a perfect match of n ranks, 2 / n!."""
    return 1 - 2 / n**2
