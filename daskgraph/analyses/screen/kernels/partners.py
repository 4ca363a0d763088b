"""Each feature's best partner, and the chance of so good a one among unrelated partners."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels.null import Null
from daskgraph.jit import kernel

DIGITS = 9  # scores that agree so far are tied, as those of identical markers are
TAIL = 0.05  # the share of shuffled features beyond which a formula goes on


class Best(NamedTuple):
    """For the `rows`: their best `columns`, or −1, with those pairs' scores and correlations."""

    rows: range
    scores: np.ndarray
    columns: np.ndarray
    correlations: np.ndarray

    @classmethod
    def none(cls, rows: range) -> "Best":
        return cls(
            rows, np.full(len(rows), -1.0), np.full(len(rows), -1), np.full(len(rows), np.nan)
        )

    @classmethod
    def of_parts(cls, n_rows: int, parts: Sequence["Best"], ranks: np.ndarray) -> "Best":
        best = cls.none(range(n_rows))
        for part in parts:
            rows = np.arange(part.rows.start, part.rows.stop)
            won = best.offer(rows, part.columns, part.scores, ranks)
            best.correlations[rows[won]] = part.correlations[won]
        return best

    def offer(
        self, rows: np.ndarray, columns: np.ndarray, scores: np.ndarray, ranks: np.ndarray
    ) -> np.ndarray:
        """Take the pairs that are better, and say which. Of tied columns, the lowest rank wins."""
        winners = np.full(len(self.rows), -1)
        rows, scores = rows - self.rows.start, scores.round(DIGITS)
        _offer(rows, columns, scores, ranks, self.scores, self.columns, winners)
        return winners[winners >= 0]


@kernel
def _offer(
    rows: np.ndarray,
    columns: np.ndarray,
    scores: np.ndarray,
    ranks: np.ndarray,
    best: np.ndarray,
    partners: np.ndarray,
    winners: np.ndarray,
) -> None:
    for pair in range(len(rows)):
        row, column, score = rows[pair], columns[pair], scores[pair]
        if score > best[row] or (score == best[row] and ranks[column] < ranks[partners[row]]):
            best[row], partners[row], winners[row] = score, column, pair


@kernel
def raise_to_the_near(best: np.ndarray, near: np.ndarray, scores: np.ndarray) -> None:
    """Raise each row of `best` to the rows of `scores` that are `near` it."""
    for row in range(len(best)):
        for column in range(len(scores)):
            for shuffled in range(scores.shape[1] if near[row, column] else 0):
                score = scores[column, shuffled]
                best[row, shuffled] = score if score > best[row, shuffled] else best[row, shuffled]


def p_values(
    scores: np.ndarray, of_shuffled: np.ndarray, n_partners: np.ndarray | int, null: Null
) -> np.ndarray:
    """For features' best `scores`, from those `of_shuffled` features on the same partners.

    Those have one row for all features, or a row for each. Their last twentieth is too few to tell
    a small chance. There it is taken to fall as the pair's own p-value t does, times log t: that is
    how partners along a chromosome part as t falls (Lander and Botstein 1989). It is never put
    above t for each partner, unless shuffled features show more.
    """
    count, reached = of_shuffled.shape[1], scores - 1e-6  # those may be in single precision
    if len(of_shuffled) == 1:
        as_good = count - np.searchsorted(np.sort(of_shuffled[0]), reached)
    else:
        as_good = (of_shuffled >= reached[:, None].astype(of_shuffled.dtype)).sum(axis=1)
    place = count - round(TAIL * count)
    anchor = np.partition(of_shuffled, place, axis=1)[:, place].astype(float)
    own, at_the_anchor = (null.p_values(s.clip(0)).clip(1e-300, 1) for s in (scores, anchor))
    at_the_anchor = at_the_anchor.clip(max=0.5)
    tail = TAIL * own / at_the_anchor * np.log(own) / np.log(at_the_anchor)
    beyond = np.maximum(np.minimum(tail, own * n_partners), as_good / count)
    found = np.where(reached > anchor, beyond, (as_good + 1) / (count + 1))
    return np.where(scores < 0, np.nan, np.maximum(found, own))
