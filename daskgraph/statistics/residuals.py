"""What predictors leave of rows with gaps."""

import numpy as np

from daskgraph.statistics.linear import NEGLIGIBLE, VALUES_AT_ONCE, without


def orthonormal(predictors: np.ndarray) -> np.ndarray:
    """Rows of length 1 that span the same space, with none to spare."""
    lengths = np.linalg.norm(predictors, axis=1, keepdims=True)
    scaled = predictors / np.where(lengths > 0, lengths, 1)
    _, strengths, basis = np.linalg.svd(scaled, full_matrices=False)
    return basis[strengths > NEGLIGIBLE]


def residuals(rows: np.ndarray, present: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """Each row is fitted where it is `present`. Elsewhere it is 0, and stays so."""
    basis = orthonormal(predictors)
    left, gapped = without(rows, basis), np.flatnonzero(~present.all(axis=1))
    if len(gapped):
        left[gapped] = weighted_residuals(rows[gapped], present[gapped], basis) * present[gapped]
    left[np.vecdot(left, left) <= NEGLIGIBLE**2 * np.vecdot(rows, rows)] = 0
    return left


def weighted_residuals(rows: np.ndarray, weights: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Each row has `weights` of its own, of at most 1. The `basis` is orthonormal."""
    left, step = np.empty(rows.shape), max(VALUES_AT_ONCE // basis.size, 1)
    for start in range(0, len(rows), step):
        own = slice(start, start + step)
        # The ridge only decides among fits that are equally good.
        grams = (weights[own, None] * basis) @ basis.T + 1e-12 * np.eye(len(basis))
        slopes = np.linalg.solve(grams, (rows[own] * weights[own] @ basis.T)[..., None])
        left[own] = rows[own] - slopes[..., 0] @ basis
    return left
