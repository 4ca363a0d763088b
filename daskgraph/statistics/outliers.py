"""Whether a few samples make most of a variable's variance."""

import numpy as np

FAR = 5.0  # in robust standard deviations
MOST_CARRIERS = 10
LARGEST_SHARE_OF_SAMPLES = 0.08


def carriers(values: np.ndarray) -> np.ndarray:
    """The few far samples that hold over half of the sum of squares, farthest first, or none."""
    distance = np.abs(values - np.median(values))
    few = int(np.clip(LARGEST_SHARE_OF_SAMPLES * len(values), 1, MOST_CARRIERS))
    farthest = np.argsort(-distance, kind="stable")[:few]
    cut = max(FAR * 1.4826 * np.median(distance), distance.max() / 3)
    far = farthest[distance[farthest] > cut]
    return far if 2 * (distance[far] ** 2).sum() > (distance**2).sum() else far[:0]
