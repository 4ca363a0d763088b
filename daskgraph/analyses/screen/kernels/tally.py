"""One look at each score of a block: counting it in a histogram, or setting it aside.

Row i of a block has pairs from column `i + diagonal` on. NaN marks a pair that is not tested.
Pairs are known by their flat position in the block.
"""

from typing import NamedTuple

import numpy as np

from daskgraph.jit import kernel

BINS = 2**15  # a histogram has one more, for the pairs that are not tested


@kernel
def sift(
    scores: np.ndarray,
    diagonal: int,
    slack: float,
    gain: float,
    floor: int,
    histogram: np.ndarray,
    picked: np.ndarray,
) -> int:
    """Count each |score| + `slack`, and list in `picked` those in bin `floor` or a stronger one.

    Returns how many were listed.
    """
    width, n_picked = scores.shape[1], np.uint64(0)
    bins, span = np.empty(width, np.uint32), np.uint32(BINS - floor)
    for i in range(len(scores)):
        first = max(i + diagonal, 0)
        row = scores[i, first:]
        for j in range(len(row)):
            place = (abs(row[j]) + slack) * gain
            bins[j] = np.int32(BINS - 1.0 if place > BINS - 1 else place if place >= 0 else BINS)
        for j in range(len(row)):
            index = bins[j]
            histogram[index] += 1
            picked[n_picked] = i * width + first + j
            n_picked += np.uint64(np.uint32(index - floor) < span)  # a weaker bin wraps round
    return int(n_picked)


@kernel
def count(
    scores: np.ndarray,
    gain: float,
    histogram: np.ndarray,
    ends: np.ndarray,
    wanted: np.ndarray,
    kept: np.ndarray,
) -> int:
    """Count each absolute score, and copy it to `kept` if its bin is `wanted`. Returns how many.

    `ends` has shape (bins, 2), with each bin's weakest and strongest score.
    """
    n_kept = np.uint64(0)
    for position in range(len(scores)):
        score = abs(scores[position])
        index = np.uint32(min(score * gain, BINS - 1.0))
        histogram[index] += 1
        ends[index, 0], ends[index, 1] = min(ends[index, 0], score), max(ends[index, 1], score)
        kept[n_kept] = score
        n_kept += np.uint64(wanted[index])
    return int(n_kept)


class Bounds(NamedTuple):
    """No pair of a block has a score over |`values`| × `scale` + `slack`.

    As a rule, a score is within `spread` of that. Places that are no pairs hold 0 or NaN.
    """

    values: np.ndarray
    scale: float
    slack: float
    spread: float

    def tops(self) -> np.ndarray:
        """The largest bound of each row."""
        largest = np.fmax.reduce(self.values, axis=1, initial=0)
        if self.values.dtype.kind == "f":
            largest = np.fmax(largest, -np.fmin.reduce(self.values, axis=1, initial=0))
        return largest.astype(float) * self.scale + self.slack

    def between(self, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """The flat positions in some `rows` whose bounds lie between each row's two limits."""
        limits = (np.array([lows, highs]) - self.slack) / self.scale
        if self.values.dtype.kind == "u":
            limits = np.ceil(limits).clip(0, np.iinfo(self.values.dtype).max)
        return between(self.values, rows, limits[0].astype(self.values.dtype), limits[1])


def between(
    values: np.ndarray, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray
) -> np.ndarray:
    """The flat positions in these `rows` where low ≤ |value| < high."""
    picked = np.empty(len(rows) * values.shape[1], np.int64)  # only what is used takes memory
    return picked[: _between(values, rows, lows, highs, picked)].copy()


@kernel
def _between(
    values: np.ndarray, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray, picked: np.ndarray
) -> int:
    """A stretch with nothing is passed over in one vectorised sweep."""
    width, n_picked = values.shape[1], 0
    for number in range(len(rows)):
        i, low, high = rows[number], lows[number], highs[number]
        for start in range(0, width, 128):
            stretch, hits = values[i, start : start + 128], False
            for j in range(len(stretch)):
                hits |= abs(stretch[j]) >= low
            for j in range(len(stretch) if hits else 0):
                if low <= abs(stretch[j]) < high:
                    picked[n_picked] = i * width + start + j
                    n_picked += 1
    return n_picked
