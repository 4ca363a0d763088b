"""Sparse CCA as in `scca`, with each step's penalty set to leave a number of genes on its side."""

from typing import NamedTuple

import numpy as np

from daskgraph.analyses.modules.kernels.scca import MOST_PASSES
from daskgraph.jit import summing_kernel

TOLERANCE = 1e-2  # of a score, whose SD is about the root of the number of genes in it
LISTED = 4  # times the genes that a fit keeps


class _Side(NamedTuple):
    """One half of the genes in a fit under way. A gene's height is its product over its share.

    Attributes
    ----------
    listed, cosines : ndarray
        The genes that were highest for the other side's score `anchor`, in falling order, and their
        heights then, as shares of the greatest possible. The anchor has length 1.
    genes, heights : ndarray
        Those that are highest now, in falling order. The last one gives the penalty.
    """

    rows: np.ndarray
    shares: np.ndarray
    listed: np.ndarray
    cosines: np.ndarray
    anchor: np.ndarray
    genes: np.ndarray
    heights: np.ndarray
    weights: np.ndarray
    score: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, shares: np.ndarray, most: int) -> "_Side":
        room = min(LISTED * (most + 1), len(rows))
        anchor, score = np.zeros((2, rows.shape[1]), rows.dtype)
        listed, genes = np.zeros(room, np.int64), np.zeros(most + 1, np.int64)
        heights, weights = np.zeros((2, most + 1))
        return cls(rows, shares, listed, np.zeros(room), anchor, genes, heights, weights, score)


def capped_fits(
    x: np.ndarray,
    y: np.ndarray,
    shares: np.ndarray,
    counts: np.ndarray,
    total: np.ndarray,
    start: int = 0,
) -> None:
    """As `scca.soft_fits`, for each row of `counts`.

    The first fit starts from Y's gene `start`, since the dense start would lead every fit to the
    dominant factor. Each later one starts from the one before.
    """
    most = int(counts.max())
    sides = _Side.of(x, shares[: len(x)], most), _Side.of(y, shares[len(x) :], most)
    sides[1].score[:] = y[start]
    reach = np.sqrt(x.shape[1] - 1) / shares.min()
    _fits(sides, reach, counts.astype(np.int64), np.empty_like(y[0]), total)


@summing_kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = a.dtype.type(0)
    for k in range(len(a)):
        total += a[k] * b[k]
    return float(total)


@summing_kernel
def _insert(genes: np.ndarray, heights: np.ndarray, last: int, gene: int, height: float) -> None:
    """Into a list that falls in absolute height, and ends at `last`."""
    while last and abs(heights[last - 1]) < abs(height):
        genes[last], heights[last] = genes[last - 1], heights[last - 1]
        last -= 1
    genes[last], heights[last] = gene, height


@summing_kernel
def _list_anew(side: _Side, other: np.ndarray, length: float, reach: float) -> None:
    rows, shares, listed, cosines, anchor = side[:5]
    cosines[:], last = 0, len(listed) - 1
    for k in range(len(other)):
        anchor[k] = other[k] / length
    for gene in range(len(rows)):
        cosine = abs(_dot(rows[gene], anchor)) / (shares[gene] * reach)
        if gene <= last or cosine > cosines[last]:
            _insert(listed, cosines, min(gene, last), gene, cosine)


@summing_kernel
def _find_highest(side: _Side, other: np.ndarray, length: float, reach: float, kept: int) -> bool:
    """Among the listed genes. Returns whether no other can be higher.

    A gene has come nearer to the score by no more than the angle that the score has turned.
    """
    rows, shares, listed, cosines, anchor, genes, heights = side[:7]
    turned = min(abs(_dot(other, anchor)) / length, 1.0)
    heights[:], out_of_reach = 0, -1.0
    for place in range(len(listed) if turned else 0):
        if cosines[place] <= out_of_reach:
            return True
        gene = listed[place]
        height = _dot(rows[gene], other) / shares[gene]
        if abs(height) > abs(heights[kept]):
            _insert(genes, heights, min(place, kept), gene, height)
            needed = min(abs(heights[kept]) / (length * reach), 1.0)
            out_of_reach = needed * turned - np.sqrt((1 - needed**2) * (1 - turned**2))
    return turned > 0 and len(listed) == len(rows)


@summing_kernel
def _step(side: _Side, other: np.ndarray, reach: float, kept: int, fresh: np.ndarray) -> bool:
    """New weights and a new score for this side. Returns whether the score has moved."""
    rows, shares, _, _, _, genes, heights, weights, score = side
    length = np.sqrt(_dot(other, other)) + 1e-30
    if not _find_highest(side, other, length, reach, kept):
        _list_anew(side, other, length, reach)
        _find_highest(side, other, length, reach, kept)
    weights[:], fresh[:], squares = 0, 0, 1e-300
    penalty = abs(heights[kept])
    if penalty == abs(heights[0]):  # as for copies of one marker, which would all get no weight
        penalty = 0.0
    for place in range(kept):
        size = (abs(heights[place]) - penalty) * shares[genes[place]]
        weights[place], squares = np.copysign(size, heights[place]), squares + size * size
    for place in range(kept):
        weights[place] /= np.sqrt(squares)
        weight, row = rows.dtype.type(weights[place]), rows[genes[place]]
        for k in range(len(fresh)):
            fresh[k] += weight * row[k]
    moved = 0
    for k in range(len(fresh)):
        moved += abs(fresh[k] - score[k]) > TOLERANCE
        score[k] = fresh[k]
    return moved > 0


@summing_kernel
def _fits(
    sides: tuple[_Side, _Side],
    reach: float,
    counts: np.ndarray,
    fresh: np.ndarray,
    total: np.ndarray,
) -> None:
    x, y = sides
    for fit in range(len(counts)):
        for _ in range(MOST_PASSES):
            _step(x, y.score, reach, counts[fit, 0], fresh)
            if not _step(y, x.score, reach, counts[fit, 1], fresh):
                break
        if x.weights[0] and y.weights[0]:
            for place in range(len(x.genes)):
                total[fit, x.genes[place]] += x.weights[place]
                total[fit, len(x.rows) + y.genes[place]] += y.weights[place]
