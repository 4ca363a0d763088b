"""A mean and a covariance of low rank, and new studies drawn from them."""

from dataclasses import dataclass, replace

import numpy as np

from daskgraph.jit import summing_kernel
from daskgraph.statistics.correlation import explained_p_value
from daskgraph.statistics.fdr import q_values

_TILE = 512
_PARTNERS_FDR = 0.2  # liberal, since cutting a real link misleads too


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
    def of(cls, values: np.ndarray, lost: int = 0) -> "Moments":
        """Covariates have taken `lost` degrees of freedom from the `values`."""
        shifted = values - values[:, :1]  # a constant gene gets a variance of exactly zero
        shifted -= shifted.mean(axis=1, keepdims=True)
        return cls(values.mean(axis=1), shifted / np.sqrt(values.shape[1] - 1 - lost))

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

    def draw(
        self, rng: np.random.Generator, n: int, parametric: bool, ridge: float, lost: int = 0
    ) -> "Moments":
        """A study of `n` samples, each of them mean + factor·z, less `lost` degrees of freedom."""
        if parametric:
            z = rng.standard_normal((self.n, n))
        else:
            z = np.sqrt(self.n - 1) * (rng.integers(self.n, size=n) == np.arange(self.n)[:, None])
        if parametric and ridge:
            noise = rng.normal(self.mean[:, None], np.sqrt(ridge), (len(self.mean), n))
            return Moments.of(_without_trends(self.factor() @ z + noise, lost), lost)
        centre = z.mean(axis=1)
        mixing = _without_trends(z - centre[:, None], lost) / np.sqrt(n - 1 - lost)
        return Moments(self.mean + self.factor() @ centre, self.factor(), mixing)

    def unlinked(self, genes: np.ndarray, rng: np.random.Generator) -> "Moments":
        """With each of these genes' samples shuffled, which keeps its mean and its variance."""
        factor = self.factor().copy()
        factor[genes] = rng.permuted(factor[genes], axis=1)
        return replace(self, base=factor, mixing=None)


def _without_trends(rows: np.ndarray, count: int) -> np.ndarray:
    """Regress out `count` cosines. Samples are independent, so any covariates would do as well."""
    if not count:
        return rows
    n = rows.shape[1]
    basis = np.cos(np.outer(np.arange(count) + 1, np.arange(n) + 0.5) * np.pi / n) * np.sqrt(2 / n)
    return rows - rows @ basis.T @ basis


class SdErrors:
    """The largest error in an SD, for draws from one study. Steady genes are skipped."""

    def __init__(self, study: Moments) -> None:
        self.sd = study.sd()
        falling = np.argsort(-self.sd)
        self.falling_sd, self.rows = self.sd[falling], study.factor(falling).astype(np.float32)

    def largest(self, drawn: Moments) -> float:
        if drawn.mixing is None:
            return np.abs(drawn.sd() - self.sd).max()
        # No SD grows by more than the mixing's norm, and this bounds that norm from above.
        gram = drawn.mixing @ drawn.mixing.T
        reach = max(np.linalg.norm(gram @ gram) ** 0.25 - 1, 1)
        largest, mixing = 0.0, drawn.mixing.astype(np.float32)
        for at in range(0, len(self.sd), 2 * _TILE):
            sd = self.falling_sd[at : at + 2 * _TILE]
            if reach * sd[0] <= largest:
                break
            largest = max(largest, _largest_error(self.rows[at : at + len(sd)] @ mixing, sd))
        return largest


@summing_kernel
def _largest_error(factor: np.ndarray, sd: np.ndarray) -> float:
    largest = 0.0
    for gene in range(len(sd)):
        variance = np.float32(0)
        for k in range(factor.shape[1]):
            variance += factor[gene, k] * factor[gene, k]
        largest = max(largest, abs(np.sqrt(variance) - sd[gene]))
    return largest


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


def closest_partners(factor: np.ndarray, absolute: bool) -> np.ndarray:
    """Each gene's largest correlation with another of these."""
    rows, closest = unit_rows(factor), np.zeros(len(factor))
    for start in range(0, len(rows), _TILE):
        stripe = rows[start : start + _TILE] @ rows.T
        np.fill_diagonal(stripe[:, start:], 0)
        closest[start : start + _TILE] = (np.abs(stripe) if absolute else stripe).max(axis=1)
    return closest


def lone_genes(factor: np.ndarray, degrees: int) -> np.ndarray:
    """Whether each gene's closest partner is no closer than chance would give among so many."""
    p = explained_p_value(closest_partners(factor, absolute=True) ** 2, degrees)
    return q_values(1 - (1 - p) ** (len(factor) - 1)) > _PARTNERS_FDR
