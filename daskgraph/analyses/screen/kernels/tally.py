"""One look at each score of a block: counting it in a histogram, or setting it aside.

Row i of a block has pairs from column `i + diagonal` on. NaN marks a pair that is not tested.
Pairs are known by their flat position in the block.
"""

from typing import NamedTuple

import numpy as np

from daskgraph.jit import kernel

BINS = 2**15  # a histogram has one more, for the pairs that are not tested
_STRETCH = 32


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
    """No pair of a block has a score over its absolute value × `scale` + `slack`.

    As a rule, a score is within `spread` of that. The block has `width` columns.

    Attributes
    ----------
    values : ndarray of shape (strips, rows, columns of a strip)
    tops : ndarray of shape (strips, rows)
        The largest absolute values.
    """

    values: np.ndarray
    tops: np.ndarray
    width: int
    scale: float
    slack: float
    spread: float

    @classmethod
    def of_scores(cls, scores: np.ndarray, slack: float) -> "Bounds":
        """For those that err by at most the `slack`."""
        tops = np.fmax(np.fmax.reduce(scores, 1, initial=0), -np.fmin.reduce(scores, 1, initial=0))
        return cls(scores[None], tops[None], scores.shape[1], 1, slack, 2 * slack)

    def of_rows(self) -> np.ndarray:
        """The largest bound of each."""
        return self.tops.max(axis=0).astype(float) * self.scale + self.slack

    def between(self, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """The flat positions whose bounds are at least their row's low, and under its high."""
        lows, highs = (np.array([lows, highs]) - self.slack) / self.scale
        if self.values.dtype.kind == "u":  # so that the kernel compares whole bytes
            lows = np.ceil(lows).clip(0, np.iinfo(self.values.dtype).max)
        else:
            lows = lows - np.abs(lows) * 1e-7  # in single precision, it must not round up
        picked = np.empty(self.values.size + 1, np.int64)  # only what is used takes memory
        found = _between(
            self.values, self.tops, self.width, lows.astype(self.tops.dtype), highs, picked
        )
        return picked[:found].copy()


@kernel
def _between(
    values: np.ndarray,
    tops: np.ndarray,
    width: int,
    lows: np.ndarray,
    highs: np.ndarray,
    picked: np.ndarray,
) -> int:
    """Row after row, so that a row's exact products follow each other.

    A stretch with nothing in it is passed over in one vectorised sweep.
    """
    n_picked, length = 0, values.shape[2]
    for i in range(values.shape[1]):
        low, high = lows[i], highs[i]
        for strip in range(len(values) if low < high else 0):
            for start in range(0, length if tops[strip, i] >= low else 0, _STRETCH):
                stretch, hits = values[strip, i, start : start + _STRETCH], False
                for j in range(len(stretch)):
                    hits |= abs(stretch[j]) >= low
                first = strip * length + start
                for j in range(min(len(stretch), width - first) if hits else 0):
                    picked[n_picked] = i * width + first + j
                    n_picked += (abs(stretch[j]) >= low) & (abs(stretch[j]) < high)
    return n_picked
