"""The check on left-out samples. A false edge changes its sign there half of the time."""

from typing import NamedTuple

import numpy as np

from daskgraph.analyses.network.kernels.forward import MOST_NEIGHBOURS
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.partials import neighbour_lists, partials

FOLDS = 3
FEWEST_LEFT_OUT = 6
LEVELS = np.array([1, 2, 3, 5, 7.5, 10, 15, 20, 30, 40, 50]) / 100
_STANDARD_ERRORS = 1.5
_MARGIN = 0.7
_GRACE = 3  # flips, so that a few by chance do not empty a small network


class Trials(NamedTuple):
    """Pairs that were tested without some samples, and whether their signs flipped in those."""

    q_value: np.ndarray
    strength: np.ndarray
    flipped: np.ndarray

    def least_strengths(self) -> np.ndarray:
        """For each of the `LEVELS`, the strength down to which no larger share of the edges flips.

        At an FDR of α, false edges make α/2 flip. As much again is allowed for true edges, which
        flip when they are weak and the left-out samples few. Where clearly more flip, the model
        does not fit, and the cut leaves a margin: with all samples, a misfit gains strength too.
        """
        order = np.argsort(-self.strength, kind="stable")
        least = np.zeros(len(LEVELS))
        for index, level in enumerate(LEVELS):
            edges = order[self.q_value[order] <= level]
            flips, allowed = self.flipped[edges].cumsum(), level * np.arange(1, len(edges) + 1)
            if len(edges) and flips[-1] > 1 + allowed[-1] + _STANDARD_ERRORS * allowed[-1] ** 0.5:
                within = np.flatnonzero(flips <= _GRACE + _MARGIN * allowed)
                least[index] = self.strength[edges[within[-1]]]
        return np.maximum.accumulate(least[::-1])[::-1]

    def raised(self, q_values: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """These q-values, raised to the least level whose strength each pair has."""
        failed = (strength[:, None] < self.least_strengths()).sum(axis=1)
        return np.maximum(q_values, np.array([0, *LEVELS[1:], 1])[failed])


def flipped(
    left_out: np.ndarray, pairs: np.ndarray, signs: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """Whether each pair's partial correlation in `left_out` values is against its sign.

    It is given both genes' neighbours by `edges`, of shape (2, edges) and the strongest first.
    """
    n = left_out.shape[1]
    given = neighbour_lists(edges, len(left_out), min(MOST_NEIGHBOURS, n // FEWEST_LEFT_OUT))
    rows = np.where(np.isnan(left_out), np.nan, unit_rows(left_out))
    return partials(rows, np.ones(n), pairs, given).joint * signs < 0
