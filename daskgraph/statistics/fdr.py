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


def q_values_by_family(p_values: np.ndarray) -> np.ndarray:
    """For p-values of shape (families, tests), each family with an FDR of its own.

    Many families give many chances, so each one's best q-value is also adjusted over the families.
    """
    q = np.array([q_values(family) for family in p_values])
    return np.maximum(q, q_values(q.min(axis=1, initial=1))[:, None])
