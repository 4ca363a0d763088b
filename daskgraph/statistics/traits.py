"""Testing rows of values against traits.

An estimate is a partial correlation of the values as they are. Its test uses normal scores, so
that it holds its level whatever the shape of either side. Covariates are removed both before and
after ranking: ranking alone would leave a curved trace of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from daskgraph.statistics.correlation import explained_p_value, group_means, unit_rows
from daskgraph.statistics.ranks import normal_scores

FEWEST_DEGREES = 2


@dataclass(frozen=True, eq=False)
class Design:
    """The samples of a test.

    Attributes
    ----------
    samples, experiments : ndarray
        Their positions, and each one's experiment, from 0. Replicates are averaged.
    covariates : ndarray of shape (covariates, experiments)
        Orthonormal and centred.
    """

    samples: np.ndarray
    experiments: np.ndarray
    covariates: np.ndarray

    @classmethod
    def of(cls, samples: np.ndarray, experiments: np.ndarray, covariates: np.ndarray) -> "Design":
        """From every sample's experiment, and covariates of shape (covariates, all samples)."""
        numbered = np.unique(experiments[samples], return_inverse=True)[1]
        means = group_means(covariates[:, samples], numbered)
        return cls(samples, numbered, _basis(unit_rows(_levelled(means))))

    @property
    def degrees(self) -> int:
        return self.covariates.shape[1] - 1 - len(self.covariates)

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        """From rows over all samples, unit rows over experiments. Zeros if nothing is left."""
        means = _levelled(group_means(rows[:, self.samples], self.experiments))
        left = self._adjusted(unit_rows(means))
        return unit_rows(left * (np.linalg.norm(left, axis=1, keepdims=True) > 1e-8))

    def scores(self, residuals: np.ndarray) -> np.ndarray:
        """Normal scores free of the covariates, of length 1 but for ties."""
        scores = normal_scores(residuals.round(12))  # so that rounding breaks no tie
        left = self._adjusted(scores)
        removed = np.einsum("ij,ij->i", scores - left, scores - left)
        return left / np.sqrt(np.maximum(1 - removed, 1e-12))[:, None]

    def _adjusted(self, rows: np.ndarray) -> np.ndarray:
        return rows - rows @ self.covariates.T @ self.covariates


@dataclass(frozen=True)
class Trait:
    """A trait as its tests need it.

    Attributes
    ----------
    levels : list of str
        Empty for a number. Of two levels, only the one that an estimate is about.
    contrasts : ndarray of shape (levels or 1, experiments)
        The unit residuals of the number, or of each level against the rest.
    tested : ndarray of shape (predictors, experiments)
        An orthonormal basis of what the test looks for.
    least_p : float
        No order of the ranks can be rarer than this.
    """

    name: str
    levels: list[str]
    design: Design
    contrasts: np.ndarray
    tested: np.ndarray
    least_p: float

    @classmethod
    def of(cls, name: str, levels: list[str], rows: np.ndarray, design: Design) -> "Trait":
        """`rows` hold the number, or each level's indicator, for every sample."""
        contrasts = design.residuals(rows)
        tested = _basis(contrasts if levels else unit_rows(design.scores(contrasts)))
        ties = np.unique(contrasts.round(9), axis=1, return_counts=True)[1]
        orders = special.gammaln(ties.sum() + 1) - special.gammaln(ties + 1).sum()
        least_p = min(2 * np.exp(-orders), 1)
        return cls(name, levels, design, contrasts, tested * contrasts.any(), least_p)

    @property
    def testable(self) -> bool:
        return bool(self.tested.any()) and self.design.degrees - len(self.tested) >= FEWEST_DEGREES


class Association(NamedTuple):
    """Of each row with one trait.

    `estimate` is the partial correlation; with many levels, the multiple one, which has no sign.
    The fields `by_level` have shape (rows, levels), and compare each level with the rest.
    """

    estimate: np.ndarray
    p_value: np.ndarray
    estimate_by_level: np.ndarray
    p_value_by_level: np.ndarray


def associate(rows: np.ndarray, traits: Sequence[Trait]) -> list[Association]:
    """Test rows of shape (rows, samples), with no missing value, against each trait."""
    found = {trait.name: association for trait, association in _by_design(rows, traits)}
    return [found[trait.name] for trait in traits]


def _by_design(rows: np.ndarray, traits: Sequence[Trait]) -> Iterator[tuple[Trait, Association]]:
    """Ranking is the slow step, so traits that are known in the same samples share it."""
    for design in dict.fromkeys(trait.design for trait in traits):
        residuals = design.residuals(rows)
        scores = design.scores(residuals)
        for trait in traits:
            if trait.design is design:
                yield trait, _association(residuals, scores, trait)


def _association(residuals: np.ndarray, scores: np.ndarray, trait: Trait) -> Association:
    degrees, by_level = trait.design.degrees, (residuals @ trait.contrasts.T).clip(-1, 1)
    explained = ((scores @ trait.tested.T) ** 2).sum(axis=1)
    p = np.maximum(explained_p_value(explained, degrees, len(trait.tested)), trait.least_p)
    if len(trait.levels) <= 1:
        return Association(by_level[:, 0], p, by_level, p[:, None])
    multiple = np.linalg.norm(residuals @ trait.tested.T, axis=1).clip(max=1)
    p_by_level = explained_p_value((scores @ trait.contrasts.T) ** 2, degrees)
    return Association(multiple, p, by_level, np.maximum(p_by_level, trait.least_p))


def _levelled(rows: np.ndarray) -> np.ndarray:
    """Zeros for the rows that differ only by the rounding of their means."""
    varies = np.ptp(rows, axis=1) > 1e-12 * np.abs(rows).max(axis=1)
    return rows * varies[:, None]


def _basis(rows: np.ndarray) -> np.ndarray:
    _, strengths, basis = np.linalg.svd(rows, full_matrices=False)
    return basis[strengths > 1e-8]
