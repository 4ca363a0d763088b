"""A mean and a covariance of low rank, and new studies drawn from them."""

from collections.abc import Sequence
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

    def shifted(self, shift: np.ndarray) -> "Moments":
        return replace(self, mean=self.mean + shift)

    def draw(
        self, rng: np.random.Generator, n: int, parametric: bool, ridge: float, lost: int = 0
    ) -> "Moments":
        """A study of `n` samples, each of them mean + factor·z, less `lost` degrees of freedom."""
        return self.draws([rng], n, parametric, ridge, lost)[0]

    def draws(
        self,
        streams: Sequence[np.random.Generator],
        n: int,
        parametric: bool,
        ridge: float,
        lost: int = 0,
    ) -> list["Moments"]:
        """A `draw` from each stream."""
        if parametric:
            z = np.array([rng.standard_normal((self.n, n)) for rng in streams])
        else:
            picks = np.array([rng.integers(self.n, size=(1, n)) for rng in streams])
            z = np.sqrt(self.n - 1) * (picks == np.arange(self.n)[:, None])
        factor = self.factor()
        if parametric and ridge:
            shape = len(self.mean), n
            studies = (
                factor @ own + rng.normal(self.mean[:, None], np.sqrt(ridge), shape)
                for rng, own in zip(streams, z, strict=True)
            )
            return [Moments.of(_without_trends(values, lost), lost) for values in studies]
        centres = z.mean(axis=2)
        mixings = _without_trends(z - centres[..., None], lost) / np.sqrt(n - 1 - lost)
        means = self.mean + centres @ factor.T
        return [Moments(mean, factor, mixing) for mean, mixing in zip(means, mixings, strict=True)]

    def unlinked(self, genes: np.ndarray, rng: np.random.Generator) -> "Moments":
        """With each of these genes' samples shuffled, which keeps its mean and its variance."""
        factor = self.factor().copy()
        factor[genes] = rng.permuted(factor[genes], axis=1)
        return replace(self, base=factor, mixing=None)


def _without_trends(rows: np.ndarray, count: int) -> np.ndarray:
    """Regress out `count` cosines. Samples are independent, so any covariates would do as well."""
    if not count:
        return rows
    n = rows.shape[-1]
    basis = np.cos(np.outer(np.arange(count) + 1, np.arange(n) + 0.5) * np.pi / n) * np.sqrt(2 / n)
    return rows - rows @ basis.T @ basis


class SdErrors:
    """The largest error in an SD, for draws from one study. Steady genes are skipped."""

    def __init__(self, study: Moments) -> None:
        self.sd = study.sd()
        falling = np.argsort(-self.sd)
        self.falling_sd, self.rows = self.sd[falling], study.factor(falling).astype(np.float32)

    def largest(self, draws: Sequence[Moments]) -> np.ndarray:
        if draws[0].mixing is None:
            return np.array([np.abs(drawn.sd() - self.sd).max() for drawn in draws])
        mixings = np.array([drawn.mixing for drawn in draws])
        # No SD grows by more than the mixing's norm, and this bounds that norm from above.
        grams = mixings @ mixings.mT
        reach = np.maximum(np.linalg.norm(grams @ grams, axis=(1, 2)) ** 0.25 - 1, 1)
        largest, turned = np.zeros(len(draws)), np.ascontiguousarray(mixings.mT, np.float32)
        for start in range(0, len(self.sd), _TILE):
            sd, rows = self.falling_sd[start : start + _TILE], self.rows[start : start + _TILE]
            if not len(unsettled := np.flatnonzero(reach * sd[0] > largest)):
                break
            factors = turned[unsettled].reshape(-1, rows.shape[1]) @ rows.T
            _raise_errors(factors.reshape(len(unsettled), -1, len(sd)), sd, unsettled, largest)
        return largest


@summing_kernel
def _raise_errors(
    factors: np.ndarray, sd: np.ndarray, draws: np.ndarray, largest: np.ndarray
) -> None:
    """`factors` has shape (draws, samples, genes)."""
    variances = np.empty(len(sd), np.float32)
    for row in range(len(draws)):
        variances[:] = 0
        for sample in range(factors.shape[1]):
            for gene in range(len(sd)):
                variances[gene] += factors[row, sample, gene] * factors[row, sample, gene]
        error = largest[draws[row]]
        for gene in range(len(sd)):
            error = max(error, abs(np.sqrt(variances[gene]) - sd[gene]))
        largest[draws[row]] = error


def unit_rows(rows: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("...j,...j->...", rows, rows))
    return rows / np.where(lengths > 1e-12, lengths, np.inf)[..., None]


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
