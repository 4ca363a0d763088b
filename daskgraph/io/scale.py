"""Whether values are counts or intensities, whose logarithms have not been taken."""

from collections.abc import Iterable

import numpy as np

COUNTS, INTENSITIES = "raw counts", "counts or intensities, not logarithms"
FEWEST_CELLS, LARGEST_MEAN_OF_CELLS = 100, 10
LEAST_INTENSITY = 100


class Scale:
    """Judged from about fifty samples of each block."""

    def __init__(self) -> None:
        self.count, self.total, self.low, self.high, self.whole = 0, 0.0, 0.0, 0.0, True
        self.zeros, self.least_positive = 0, np.inf

    def add(self, values: np.ndarray) -> None:
        some = values[:, :: max(values.shape[1] // 50, 1)]
        some = some[~np.isnan(some)]
        self.count += len(some)
        self.zeros += int((some == 0).sum())
        self.least_positive = some.min(initial=self.least_positive, where=some > 0)
        self.total += np.abs(some).clip(max=1e100).sum()
        self.low, self.high = some.min(initial=self.low), some.max(initial=self.high)
        self.whole = self.whole and bool(self.low >= 0 and (some == some.round()).all())

    @classmethod
    def joined(cls, parts: Iterable["Scale"]) -> "Scale":
        scale = cls()
        for part in parts:
            scale.count, scale.total = scale.count + part.count, scale.total + part.total
            scale.low, scale.high = min(scale.low, part.low), max(scale.high, part.high)
            scale.zeros += part.zeros
            scale.least_positive = min(scale.least_positive, part.least_positive)
            scale.whole = scale.whole and part.whole
        return scale

    def looks_like_cells(self, n_samples: int) -> bool:
        """Many samples of small counts, most of them zero."""
        small = self.total < LARGEST_MEAN_OF_CELLS * self.count and 2 * self.zeros > self.count
        return n_samples >= FEWEST_CELLS and small and self.suspicion() == COUNTS

    def zeros_stand_apart(self) -> bool:
        """Whether zeros lie far below all other values, as counts of 0 never do."""
        some = self.count / 100 < self.zeros < 2 * self.count / 3 and self.zeros > 2
        gap = LEAST_INTENSITY if self.high > LEAST_INTENSITY else self.high / 4
        return some and self.low >= 0 and self.least_positive > max(gap, 5)

    def suspicion(self) -> str:
        """`COUNTS`, `INTENSITIES`, or nothing if the values may be logarithms."""
        if self.high < 5 * self.total / max(self.count, 1) or self.high < -1.5 * self.low:
            return ""
        if self.whole and self.high > 10:
            return COUNTS
        return INTENSITIES if self.high > 500 else ""
