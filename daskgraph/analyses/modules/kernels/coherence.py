"""How alike a set of genes is, and how alike the best set in a matrix can be."""

import numpy as np

from daskgraph.jit import lean_kernel

MOST_STARTS = 1024
NEIGHBOURS = 48
_STARTS_AT_ONCE = 32
_REFINED = 64
_MOST_STEPS = 10


def coherence(rows: np.ndarray) -> float:
    """The share of the variance of standardised rows that their first component explains."""
    return float(np.linalg.norm(rows, 2) ** 2 / (len(rows) * (rows.shape[1] - 1)))


def best_coherence(rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The highest coherence of a set of each size that a local search finds.

    The search starts from the genes with the closest neighbours, and moves each set to the genes
    nearest to its first component.
    """
    rows = (rows / np.sqrt(rows.shape[1] - 1)).astype(np.float32)
    starts, near = rows[:MOST_STARTS], min(NEIGHBOURS, len(rows))
    closest = np.zeros((len(starts), near), np.float32)
    for first in range(0, len(starts), _STARTS_AT_ONCE):
        some = slice(first, first + _STARTS_AT_ONCE)
        _largest_squares(starts[some] @ rows.T, closest[some])
    crowding = -closest.cumsum(axis=1)
    best = np.zeros(len(sizes))
    for index, size in enumerate(sizes):
        axes = starts[np.argsort(crowding[:, min(size, near) - 1], kind="stable")[:_REFINED]]
        room = np.zeros(size, np.int64), np.empty(size), np.empty_like(rows[0])
        for _ in range(_MOST_STEPS):
            explained = _step(rows, axes @ rows.T, axes, *room)
            if explained <= best[index] * size * (1 + 1e-4):
                break
            best[index] = explained / size
    return best


@lean_kernel
def _largest_squares(values: np.ndarray, tops: np.ndarray) -> None:
    """Fill `tops`, which starts at 0, with those of each row, falling.

    Most stretches of a row hold none, which one sweep shows.
    """
    for row in range(len(values)):
        top = tops[row]
        for begin in range(0, values.shape[1], 64):
            stretch, least, hits = values[row, begin : begin + 64], top[-1], 0
            for j in range(len(stretch)):
                hits += stretch[j] * stretch[j] > least
            for j in range(len(stretch) if hits else 0):
                square, place = stretch[j] * stretch[j], len(top) - 1
                if square > top[place]:
                    while place and top[place - 1] < square:
                        top[place], place = top[place - 1], place - 1
                    top[place] = square


@lean_kernel
def _step(
    rows: np.ndarray,
    loadings: np.ndarray,
    axes: np.ndarray,
    chosen: np.ndarray,
    heights: np.ndarray,
    pulled: np.ndarray,
) -> float:
    """Turn each axis to the first component of the rows `chosen` for it. Gives the top variance."""
    size, best = len(chosen), 0.0
    for start in range(len(axes)):
        heights[:], lowest = -1.0, 0
        for gene in range(len(rows)):
            if abs(loadings[start, gene]) > heights[lowest]:
                chosen[lowest], heights[lowest] = gene, abs(loadings[start, gene])
                lowest, least = 0, heights[0]
                for place in range(1, size):
                    if heights[place] < least:
                        lowest, least = place, heights[place]
        for _ in range(4):
            pulled[:] = 0
            for place in range(size):
                gene = chosen[place]
                loading = np.float32(0)
                for k in range(len(pulled)):
                    loading += rows[gene, k] * axes[start, k]
                for k in range(len(pulled)):
                    pulled[k] += loading * rows[gene, k]
            length = 1e-30
            for k in range(len(pulled)):
                length += pulled[k] * pulled[k]
            length = np.sqrt(length)
            for k in range(len(pulled)):
                axes[start, k] = pulled[k] / length
        best = length if length > best else best
    return best
