"""The normal scores of shuffled groups.

A real group's scores come from its own ranks. Unless a shuffled group's do too, its correlations
change less than a small real group's, and chance splits look like differences.
"""

from typing import NamedTuple

import numpy as np

from daskgraph.jit import kernel
from daskgraph.statistics.ranks import ladder

LONGEST_TIE = 0.1  # as a share of the samples


class Pooled(NamedTuple):
    """The real groups' `scores` side by side, with each row's `order`, gaps last.

    A gene that is `tied` in many samples is not ranked again, since that would pull its tied
    samples apart by their real group.
    """

    scores: np.ndarray
    order: np.ndarray
    tied: np.ndarray

    @classmethod
    def of(cls, scores: np.ndarray) -> "Pooled":
        order = np.argsort(scores, axis=1).astype(np.int32)
        ascending = np.take_along_axis(scores, order, axis=1)
        span = max(int(LONGEST_TIE * scores.shape[1]), 2)
        tied = (ascending[:, span:] == ascending[:, :-span]).any(axis=1)
        return cls(scores.astype(np.float32), order, tied)

    def group(self, samples: np.ndarray) -> np.ndarray:
        """The scores of a group of these columns, from its own ranks."""
        places = np.full(self.scores.shape[1], -1, np.int32)
        places[samples] = np.arange(len(samples))
        scores = self.scores.take(samples, axis=1)
        _rank_again(self.order, self.tied, places, ladder(len(samples)), scores)
        return scores


@kernel
def _rank_again(
    order: np.ndarray, tied: np.ndarray, places: np.ndarray, steps: np.ndarray, scores: np.ndarray
) -> None:
    """A row with gaps takes evenly spaced `steps`. Equal scores share the mean of theirs."""
    size = len(steps)
    ranked = np.empty(size + 1, np.int32)
    for gene in range(len(scores)):
        if tied[gene]:
            continue
        row, count = scores[gene], 0
        for sample in order[gene]:
            ranked[count] = places[sample]
            count += places[sample] >= 0
        while count and np.isnan(row[ranked[count - 1]]):
            count -= 1
        start, stride = 0, size / max(count, 1)
        while start < count:
            stop, total = start, 0.0
            while stop < count and row[ranked[stop]] == row[ranked[start]]:
                total += steps[int((stop + 0.5) * stride)]
                stop += 1
            for rank in range(start, stop):
                row[ranked[rank]] = total / (stop - start)
            start = stop
