"""Normal scores: ranks, spaced as a normal sample would be."""

import numpy as np
from scipy import special


def normal_scores(rows: np.ndarray) -> np.ndarray:
    """Blom's scores of each row, which have mean 0, and length 1 if no values are tied.

    Tied values share the mean of their scores, and the row is then shorter. An inner product with
    it is the mean over all ways to break the ties, so a test that takes its length as 1 stays safe.
    """
    n = rows.shape[1]
    ladder = special.ndtri((np.arange(n) + 0.625) / (n + 0.25))
    order = np.argsort(rows, axis=1)
    ascending = np.take_along_axis(rows, order, axis=1)
    starts_a_run = np.ones(rows.shape, bool)
    starts_a_run[:, 1:] = ascending[:, 1:] != ascending[:, :-1]
    starts = np.flatnonzero(starts_a_run)
    lengths = np.diff(starts, append=rows.size)
    running = np.concatenate([[0], np.cumsum(ladder / np.linalg.norm(ladder))])
    means = (running[starts % n + lengths] - running[starts % n]) / lengths
    scores = np.empty(rows.shape)
    np.put_along_axis(scores, order, np.repeat(means, lengths).reshape(rows.shape), axis=1)
    return scores
