"""One look at each score of a block: counting it in a histogram, or setting it aside.

Row i of a block has pairs from column `i + diagonal` on. NaN marks a pair that is not tested.
A candidate is a pair whose score and estimate are both large enough that it may become an edge;
candidates are returned as flat positions in the block.
"""

import numpy as np

from daskgraph.jit import kernel

BINS = 2**15
UNTESTED = BINS  # the histogram's extra bin
PAGE = 2**13


@kernel
def _bin(score: float, gain: float) -> np.int32:
    place = abs(score) * gain
    return np.int32(BINS - 1.0 if place > BINS - 1 else place if place >= 0 else float(UNTESTED))


@kernel
def bins_of(scores: np.ndarray, gain: float) -> np.ndarray:
    bins = np.empty(len(scores), np.int32)
    for at in range(len(scores)):
        bins[at] = _bin(scores[at], gain)
    return bins


@kernel
def candidates(
    scores: np.ndarray, estimates: np.ndarray, diagonal: int, least_score: float, least: float
) -> np.ndarray:
    found = np.empty(scores.size + 1, np.int32)
    count, width = 0, scores.shape[1]
    flags = np.zeros(width + 8 - width % 8, np.uint8)
    eights = flags.view(np.uint64)
    for i in range(len(scores)):
        for j in range(width):
            flags[j] = (
                (abs(scores[i, j]) >= least_score)
                & (abs(estimates[i, j]) > least)
                & (j >= i + diagonal)
            )
        for eight in range(len(eights)):
            if eights[eight]:
                for j in range(8 * eight, 8 * eight + 8):
                    found[count] = i * width + j
                    count += flags[j]
    return found[:count].copy()


@kernel
def count_scores(scores: np.ndarray, diagonal: int, gain: float, histogram: np.ndarray) -> None:
    bins = np.empty(scores.shape[1], np.uint32)
    for i in range(len(scores)):
        row = scores[i, max(i + diagonal, 0) :]
        for j in range(len(row)):
            bins[j] = _bin(row[j], gain)
        for j in range(len(row)):
            histogram[bins[j]] += 1


@kernel
def deal(
    scores: np.ndarray,
    diagonal: int,
    gain: float,
    wanted: np.ndarray,
    band_of_bin: np.ndarray,
    cursors: np.ndarray,
    kept: np.ndarray,
    owners: np.ndarray,
    pages: int,
) -> int:
    """Copy each absolute score whose bin is `wanted` to a page of `kept` that its band owns.

    A band writes next at its entry of `cursors`. `pages` are in use; the new number is returned.
    """
    one, width = np.uint64(1), scores.shape[1]
    bins, picked = np.empty(width, np.uint32), np.empty(width + 1, np.uint32)
    for i in range(len(scores)):
        row = scores[i, max(i + diagonal, 0) :]
        for j in range(len(row)):
            bins[j] = _bin(row[j], gain)
        count = np.uint64(0)
        for j in range(len(row)):
            picked[count] = j
            count += wanted[bins[j]]
        for j in picked[:count]:
            band = band_of_bin[bins[j]]
            at = cursors[band]
            if at % np.uint64(PAGE) == 0:
                at = np.uint64(pages * PAGE)
                owners[pages] = band
                pages += 1
            kept[at] = abs(row[j])
            cursors[band] = at + one
    return pages
