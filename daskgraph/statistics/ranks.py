"""Normal scores: ranks, spaced as a normal sample would be."""

import numpy as np
from scipy import special


def normal_scores(rows: np.ndarray) -> np.ndarray:
    """Blom's scores of each row, which have mean 0, and length 1 if no values are tied.

    Tied values share the mean of their scores, and the row is then shorter. An inner product with
    it is the mean over all ways to break the ties, so a test that takes its length as 1 stays safe.
    """
    n = rows.shape[1]
    steps = ladder(n)
    order = np.argsort(rows, axis=1)
    ascending = np.take_along_axis(rows, order, axis=1)
    starts_a_run = np.ones(rows.shape, bool)
    starts_a_run[:, 1:] = ascending[:, 1:] != ascending[:, :-1]
    starts = np.flatnonzero(starts_a_run)
    lengths = np.diff(starts, append=rows.size)
    running = np.concatenate([[0], np.cumsum(steps / np.linalg.norm(steps))])
    means = (running[starts % n + lengths] - running[starts % n]) / lengths
    scores = np.empty(rows.shape)
    np.put_along_axis(scores, order, np.repeat(means, lengths).reshape(rows.shape), axis=1)
    return scores


def normal_scores_with_gaps(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's scores on the standard normal scale, with NaN in its gaps.

    The second array is the share of each row's sum of squares that its ties leave.
    """
    scores, untied = np.full(values.shape, np.nan), np.zeros(len(values))
    present = ~np.isnan(values)
    counts = present.sum(axis=1)
    for count in np.unique(counts[counts > 1]):
        rows = np.flatnonzero(counts == count)
        for block in np.array_split(rows, len(rows) * count // 2**20 + 1):
            units = normal_scores(values[block][present[block]].reshape(-1, count))
            untied[block] = np.einsum("ij,ij->i", units, units)
            row, column = np.nonzero(present[block])
            scores[block[row], column] = units.ravel() * np.linalg.norm(ladder(count))
    return scores, untied


def ladder(n: int) -> np.ndarray:
    """The scores of `n` distinct values, in rising order."""
    return special.ndtri((np.arange(n) + 0.625) / (n + 0.25))
