"""What predictors leave of rows with gaps, and how noisy each sample is in that."""

import numpy as np

from daskgraph.statistics.linear import NEGLIGIBLE, VALUES_AT_ONCE, without

PRIOR_GENES = 30  # of typical noise are added, so that a few genes do not set the weights
LEAST_NOISE = 0.1  # of the typical sample's, so that a sample of imputed means cannot rule
_ROUNDS = 2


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


def sample_weights(rows: np.ndarray, present: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """One over each sample's spread about the `predictors`, which include the constant.

    Every row counts alike, and the typical sample has the weight 1. A very noisy sample spoils the
    fit and the scale of every row, so both are found again with the weights.
    """
    weights = np.ones(rows.shape[1])
    for _ in range(_ROUNDS):
        left = residuals(rows * weights, present, predictors * weights)
        lengths = np.einsum("ij,ij->i", left, left)
        squares = np.einsum("ij,ij,i->j", left, left, 1 / np.where(lengths > 0, lengths, np.inf))
        freedom = (1 - (orthonormal(predictors * weights) ** 2).sum(axis=0)).clip(NEGLIGIBLE)
        squares *= freedom.mean() / freedom / weights**2  # a fit draws near the samples it rests on
        noise = (squares + PRIOR_GENES / rows.shape[1]) / (present.sum(axis=0) + PRIOR_GENES)
        weights = np.sqrt(np.median(noise) / np.maximum(noise, LEAST_NOISE * np.median(noise)))
    return weights
