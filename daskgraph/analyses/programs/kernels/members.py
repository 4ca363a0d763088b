"""From a stable component, which gives every gene a loading, to members and their weights."""

from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.kernels.components import Factors, Fit
from daskgraph.analyses.programs.kernels.consensus import (
    Consensus,
    mean_direction,
    share_of_resamples,
)
from daskgraph.statistics.correlation import critical_correlation, explained_p_value
from daskgraph.statistics.fdr import q_values

FEWEST_MEMBERS = 3
LEVERAGE_POWER = 1.25  # at 0 the most variable genes would lead, and at 2 spread would not count
SHARE_OF_THE_CORE = 0.29
MEMBER_FDR = 0.05
TIERS = (3 / 4, 15 / 16)  # quantiles of the genes' spread; a changed gene rises among them
SAME_PROGRAM = 0.5  # a Jaccard index
HUBS_THAT_ORIENT = 5
ROUNDS_OF_WEIGHTS = 2
MIRRORED = 0.8  # the correlation of two sides, free of their noise, from which they are one program
FAINT = 0.25  # of the variance that the stronger side holds


class Members(NamedTuple):
    """Some genes, the one that agrees best first.

    Attributes
    ----------
    genes : ndarray
        Rows of the factors.
    agreement : ndarray
        Each one's correlation with the weighted sum of the others. That is its weight too.
    frequency : ndarray
        The share of resamples that select it.
    activity : ndarray of shape (rank,)
        A unit vector in the space of the factors.
    """

    genes: np.ndarray
    agreement: np.ndarray
    frequency: np.ndarray
    activity: np.ndarray

    @classmethod
    def of(
        cls, factors: Factors, genes: np.ndarray, weights: np.ndarray, frequency: np.ndarray
    ) -> "Members":
        """From any first `weights` of the standardised genes. The hubs get positive ones."""
        rows = factors.unit_rows(genes)
        for _ in range(ROUNDS_OF_WEIGHTS if len(genes) > 1 else 0):
            weights = _agreement(rows, weights)
        order = np.argsort(-np.abs(weights).round(6), kind="stable")
        weights = weights * np.copysign(1, weights[order[:HUBS_THAT_ORIENT]].sum())
        total = weights @ rows
        activity = total / max(np.linalg.norm(total), 1e-300)
        return cls(genes[order], weights[order], frequency[order], activity)

    def only(self, factors: Factors, kept: np.ndarray) -> "Members":
        return Members.of(factors, self.genes[kept], self.agreement[kept], self.frequency[kept])


class Candidate(NamedTuple):
    """A set that may become a program.

    Attributes
    ----------
    stability : float
        The share of resamples that give much the same members.
    converged : float
        The share of its components that had converged.
    is_core : bool
        Whether it was found among the closest genes, and not in a component.
    p_value : float
        Missing until it is tested.
    """

    members: Members
    stability: float
    converged: float
    is_core: bool = False
    p_value: float = np.nan


def leverage(factors: Factors, fits: list[Fit]) -> np.ndarray:
    """The length of each gene's loadings over all components of all fits."""
    pool = np.vstack([fit.components for fit in fits])
    squares = np.einsum("ij,ij->i", factors.genes @ (pool.T @ pool), factors.genes)
    return np.sqrt(np.maximum(squares, 1e-20))


def candidates(
    factors: Factors,
    leverages: np.ndarray,
    degrees: int,
    resamples: int,
    one_sided: bool,
    group: Consensus,
) -> list[Candidate]:
    """One, or one for each side if they are two programs. It may have too few members.

    Members stand out in the component, and correlate significantly with the sum of the others. The
    rule is applied to the group's mean, and again to each resample's component for the stability.
    """
    every = np.vstack([mean_direction(group.components), group.components]) @ factors.genes.T
    # A gene's loading counts for less if the gene has large loadings elsewhere too.
    prominence = every**2 / leverages**LEVERAGE_POWER
    prominence /= prominence.max(axis=1, keepdims=True)
    squares = prominence * prominence
    core = np.einsum("ij,ij->i", squares, prominence) / squares.sum(axis=1)
    stands_out = prominence > SHARE_OF_THE_CORE * core[:, None]
    tiers, selected = _tiers(factors.lengths), np.zeros_like(stands_out)
    weights = every * factors.lengths  # of the standardised genes
    for index, loadings in enumerate(every):
        genes = np.flatnonzero(stands_out[index])
        agreement = _agreement(factors.unit_rows(genes), weights[index, genes])
        turned = agreement * np.sign(loadings[genes])
        selected[index, genes] = _significant(genes, turned, loadings, tiers, degrees)
    if not selected[0].any():
        selected[0, prominence[0].argmax()] = True

    found = []
    for side in _sides(factors, selected[0], weights[0], one_sided):
        genes, in_draws = np.flatnonzero(selected[0] & side), selected[1:] & side
        shared = in_draws[:, genes].sum(axis=1)
        same = shared >= SAME_PROGRAM * (in_draws.sum(axis=1) + len(genes) - shared)
        members = Members.of(factors, genes, weights[0, genes], in_draws[:, genes].mean(axis=0))
        stability = share_of_resamples(group.fits[same], resamples)
        found.append(Candidate(members, stability, group.converged.mean()))
    return found


def _sides(
    factors: Factors, selected: np.ndarray, weights: np.ndarray, one_sided: bool
) -> list[np.ndarray]:
    """Masks of all genes: everything, or the stronger side of the component and then the weaker.

    Two types of cell among many can be the two ends of one component, though the one is hardly
    low where the other is high. Where programs are `one_sided`, sides that mirror each other part
    too, and a faint one is only the shadow of the other.
    """
    sides = [weights > 0, weights < 0]
    if min((selected & side).sum() for side in sides) < FEWEST_MEMBERS:
        return [np.ones(len(weights), bool)]
    means, within, strengths = [], [], []
    for side in sides:
        rows = factors.unit_rows(np.flatnonzero(selected & side))
        total, size = rows.sum(axis=0), len(rows)
        means.append(total / size)
        within.append((total @ total - (rows * rows).sum()) / (size * (size - 1)))
        strengths.append(total @ total / size)
    if strengths[0] < strengths[1]:
        sides.reverse()
    if -means[0] @ means[1] < MIRRORED * np.sqrt(max(within[0] * within[1], 0)):
        return sides
    if one_sided:
        return sides if min(strengths) >= FAINT * max(strengths) else sides[:1]
    return [np.ones(len(weights), bool)]


def _tiers(lengths: np.ndarray) -> np.ndarray:
    """Rounding keeps standardised genes in one tier."""
    lengths = lengths.round(6)
    return np.searchsorted(np.quantile(lengths, TIERS), lengths)


def _significant(
    genes: np.ndarray, agreement: np.ndarray, loadings: np.ndarray, tiers: np.ndarray, degrees: int
) -> np.ndarray:
    """One-sided tests, with an FDR for each sign in each tier of spread.

    Members gather in some of these, and are easier to show there. An unrelated gene's spread says
    nothing of its correlation, so the tiers bias no test.
    """
    p, able = np.ones(len(genes)), agreement >= critical_correlation(2 * MEMBER_FDR, degrees)
    p[able] = explained_p_value(agreement[able] ** 2, degrees) / 2
    families, sizes = 2 * tiers[genes] + (loadings[genes] > 0), np.bincount(tiers)
    passed = np.zeros(len(genes), bool)
    for family in np.unique(families):
        inside = families == family
        passed[inside] = q_values(p[inside], sizes[family // 2]) <= MEMBER_FDR
    return passed


def _agreement(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The correlation of each standardised row with the weighted sum of the others."""
    others = weights @ rows - weights[:, None] * rows
    return np.vecdot(rows, others) / (np.linalg.norm(others, axis=1) + 1e-300)
