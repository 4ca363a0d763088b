"""A mean and a covariance of low rank, and new studies drawn from them."""

from dataclasses import dataclass, replace

import numpy as np

_TILE = 512


@dataclass(frozen=True)
class Moments:
    """The covariance is factor·factorᵀ, where factor = base·mixing has shape (genes, samples).

    A draw keeps the two apart, since most rules look at the factor of only a few genes.
    """

    mean: np.ndarray
    base: np.ndarray
    mixing: np.ndarray | None = None
    reference: "Moments | None" = None

    @classmethod
    def of(cls, values: np.ndarray) -> "Moments":
        shifted = values - values[:, :1]  # a constant gene gets a variance of exactly zero
        shifted -= shifted.mean(axis=1, keepdims=True)
        return cls(values.mean(axis=1), shifted / np.sqrt(values.shape[1] - 1))

    @property
    def n(self) -> int:
        return (self.base if self.mixing is None else self.mixing).shape[1]

    def factor(self, genes: np.ndarray | slice = slice(None)) -> np.ndarray:
        return self.base[genes] if self.mixing is None else self.base[genes] @ self.mixing

    def sd(self, genes: np.ndarray | slice = slice(None)) -> np.ndarray:
        rows = self.factor(genes)
        return np.sqrt(np.einsum("ij,ij->i", rows, rows))

    def standard_error(self) -> np.ndarray:
        """Of the mean; Welch's, if a reference was subtracted."""
        other = self.reference.standard_error() if self.reference else 0
        return np.hypot(self.sd() / np.sqrt(self.n), other)

    def values(self) -> np.ndarray:
        return self.mean[:, None] + self.factor() * np.sqrt(self.n - 1)

    def minus(self, reference: "Moments") -> "Moments":
        return replace(self, mean=self.mean - reference.mean, reference=reference)

    def largest_sd_error(self, sd: np.ndarray, falling: np.ndarray) -> float:
        """Of a draw, against the true `sd`, which falls in the order `falling`."""
        reach = np.inf
        if self.mixing is not None:
            # No SD grows by more than the mixing's norm, and this bounds that norm from above.
            gram = self.mixing @ self.mixing.T
            reach = max(np.linalg.norm(gram @ gram) ** 0.25 - 1, 1)
        largest = 0.0
        for at in range(0, len(sd), _TILE):
            genes = falling[at : at + _TILE]
            if sd[genes[0]] <= largest / reach and largest:
                break
            largest = max(largest, np.abs(self.sd(genes) - sd[genes]).max())
        return largest

    def draw(self, rng: np.random.Generator, n: int, parametric: bool, ridge: float) -> "Moments":
        """A study of `n` samples, each of them mean + factor·z."""
        if parametric:
            z = rng.standard_normal((self.n, n))
        else:
            z = np.sqrt(self.n - 1) * (rng.integers(self.n, size=n) == np.arange(self.n)[:, None])
        if parametric and ridge:
            noise = rng.normal(self.mean[:, None], np.sqrt(ridge), (len(self.mean), n))
            return Moments.of(self.factor() @ z + noise)
        centre = z.mean(axis=1)
        mixing = (z - centre[:, None]) / np.sqrt(n - 1)
        return Moments(self.mean + self.factor() @ centre, self.factor(), mixing)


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
