"""A mean and a covariance of low rank, and new studies drawn from them."""

from typing import NamedTuple

import numpy as np

_TILE = 512


class Moments(NamedTuple):
    """Of `n` samples. The covariance is factor·factorᵀ, with `factor` of shape (genes, n)."""

    mean: np.ndarray
    factor: np.ndarray
    variance: np.ndarray
    squared_error: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Moments":
        shifted = values - values[:, :1]  # a constant gene gets a variance of exactly zero
        shifted -= shifted.mean(axis=1, keepdims=True)
        return cls.from_factor(values.mean(axis=1), shifted / np.sqrt(values.shape[1] - 1))

    @classmethod
    def from_factor(cls, mean: np.ndarray, factor: np.ndarray) -> "Moments":
        variance = np.einsum("ij,ij->i", factor, factor)
        return cls(mean, factor, variance, variance / factor.shape[1])

    @property
    def n(self) -> int:
        return self.factor.shape[1]

    def values(self) -> np.ndarray:
        return self.mean[:, None] + self.factor * np.sqrt(self.n - 1)

    def minus(self, reference: "Moments") -> "Moments":
        """The error of the mean is Welch's."""
        error = self.squared_error + reference.squared_error
        return self._replace(mean=self.mean - reference.mean, squared_error=error)

    def draw(self, rng: np.random.Generator, n: int, parametric: bool, ridge: float) -> "Moments":
        """A study of `n` samples, each of them mean + factor·z."""
        if parametric:
            z = rng.standard_normal((self.n, n))
        else:
            z = np.sqrt(self.n - 1) * (rng.integers(self.n, size=n) == np.arange(self.n)[:, None])
        if parametric and ridge:
            noise = rng.normal(self.mean[:, None], np.sqrt(ridge), (len(self.mean), n))
            return Moments.of(self.factor @ z + noise)
        centre = z.mean(axis=1)
        factor = self.factor @ ((z - centre[:, None]) / np.sqrt(n - 1))
        return Moments.from_factor(self.mean + self.factor @ centre, factor)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    return rows / np.where(lengths > 1e-12, lengths, np.inf)[:, None]


def largest_difference(a: np.ndarray, b: np.ndarray) -> float:
    """max |aaᵀ − bbᵀ|, in tiles of single precision."""
    left, right = np.hstack([a, b], dtype=np.float32), np.hstack([a, -b], dtype=np.float32)
    largest = 0.0
    for row in range(0, len(a), _TILE):
        for column in range(row, len(a), _TILE):
            tile = left[row : row + _TILE] @ right[column : column + _TILE].T
            largest = max(largest, float(tile.max()), -float(tile.min()))
    return largest


def has_partner(factor: np.ndarray, least: float, absolute: bool) -> np.ndarray:
    """Whether each gene's correlation with another of these exceeds `least`."""
    rows, found = unit_rows(factor), np.zeros(len(factor), bool)
    for at in range(0, len(rows), _TILE):
        stripe = rows[at : at + _TILE] @ rows.T
        np.fill_diagonal(stripe[:, at:], 0)
        found[at : at + _TILE] = (np.abs(stripe) if absolute else stripe).max(axis=1) > least
    return found
