"""The false discovery rate of a list of p-values."""

import numpy as np


def q_values(p_values: np.ndarray, tests: float | None = None) -> np.ndarray:
    """Benjamini and Hochberg's, in the shape of `p_values`.

    If there were more `tests` than p-values, those left out count as 1.
    """
    flat = p_values.ravel()
    order = np.argsort(flat)[::-1]
    ratios = flat[order] * (tests or flat.size) / np.arange(flat.size, 0, -1)
    adjusted = np.empty(flat.size)
    adjusted[order] = np.minimum.accumulate(ratios).clip(max=1)
    return adjusted.reshape(p_values.shape)
