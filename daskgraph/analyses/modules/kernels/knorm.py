"""Knorm (Teng and Huang 2009): the dependence between experiments, and its removal.

Matrices have shape (experiments, genes), with Cov(Hᵢⱼ, Hₖₗ) = EᵢₖGⱼₗ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

MOST_ITERATES = 100

Shrinkage = Callable[[np.ndarray], float]


def inverse_power(matrix: np.ndarray, power: float = 1.0) -> np.ndarray:
    """A power of the pseudo-inverse of a symmetric matrix."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1.5e-8 * values[-1]
    return vectors[:, kept] * values[kept] ** -power @ vectors[:, kept].T


def mean_weights(covariance: np.ndarray) -> np.ndarray:
    """The weights of the experiments in a gene's generalised least-squares mean."""
    weights = inverse_power(covariance).sum(axis=0)
    return weights / weights.sum()


def whitening(covariance: np.ndarray) -> np.ndarray:
    """W such that (genes, experiments)·W has each gene's mean and the dependence removed."""
    centring = np.eye(len(covariance)) - mean_weights(covariance)[:, None]
    return centring @ inverse_power(covariance, 0.5)


def covariance_noise(d: np.ndarray) -> float:
    """The summed variances of the off-diagonal covariances (Schäfer and Strimmer)."""
    n = len(d)
    variances = (d**2).T @ d**2 - (d.T @ d) ** 2 / n
    return n / (n - 1) ** 3 * (variances.sum() - variances.trace())


class _Iterate(NamedTuple):
    score: float
    following: np.ndarray
    definite: bool


def _iterate(h: np.ndarray, e: np.ndarray, noise: Shrinkage) -> _Iterate:
    residuals = h - mean_weights(e) @ h
    d = inverse_power(e, 0.5) @ residuals
    d -= d.mean(axis=0)
    s = d.T @ d / (len(d) - 1)
    diagonal = np.diag(s.diagonal())
    g = s + np.clip(noise(d) / max(((s - diagonal) ** 2).sum(), 1e-300), 0, 1) * (diagonal - s)
    following = residuals @ inverse_power(g) @ residuals.T
    spectra = np.linalg.eigvalsh(e), np.linalg.eigvalsh(g)
    ranks = (spectra[0] > 1e-10).sum() * (spectra[1] > 1e-10).sum()
    score = -(ranks * np.log(2 * np.pi) + (inverse_power(e) * following).sum()) / 2
    return _Iterate(score, following / h.shape[1], min(map(np.min, spectra)) > -1e-8)


def experiment_covariance(
    draw: np.ndarray, genes: np.ndarray, noise: Shrinkage = covariance_noise
) -> np.ndarray:
    """E from one replicate of each experiment: started on all genes, and refined on `genes`."""
    h = draw[:, genes]
    kept = _iterate(h, np.corrcoef(draw), noise).following
    last = _iterate(h, kept, noise)
    for _ in range(MOST_ITERATES):
        trial = _iterate(h, last.following, noise)
        if not (trial.definite and trial.score > last.score + 0.01):
            break
        kept, last = last.following, trial
    return kept


def standardised(rows: np.ndarray) -> np.ndarray:
    """Rows of mean 0 and variance 1; a constant row becomes zeros."""
    rows = rows - rows[:, :1]
    rows -= rows.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.einsum("ij,ij->i", rows, rows) / (rows.shape[1] - 1))
    return np.ascontiguousarray(rows / np.where(spread > 0, spread, 1)[:, None])
