"""Normal intervals, on the scale of Fisher's z or of the estimate itself."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels.null import LARGEST_Z


def critical_z(level: float) -> float:
    """The half-width in standard errors of an interval that misses with probability `level`."""
    return -NormalDist().inv_cdf(level / 2) if level > 0 else math.inf


class Intervals(NamedTuple):
    """Each pair's correlation, with the centre and standard error of its interval."""

    correlation: np.ndarray
    centre: np.ndarray
    error: np.ndarray

    def margin(self, strength: float, fisher: bool) -> np.ndarray:
        """By how many standard errors each pair clears `strength`."""
        beyond = np.abs(self.centre) - (math.atanh(strength) if fisher else strength)
        with np.errstate(divide="ignore"):
            return np.minimum(beyond / self.error, LARGEST_Z)

    def ends(self, level: float, fisher: bool) -> tuple[np.ndarray, np.ndarray]:
        half = critical_z(level) * self.error
        low, high = self.centre - half, self.centre + half
        if not fisher:
            return low.clip(-1, 1), high.clip(-1, 1)
        # Kendall's centre lies nearer to zero than its estimate.
        return np.fmin(np.tanh(low), self.correlation), np.fmax(np.tanh(high), self.correlation)
