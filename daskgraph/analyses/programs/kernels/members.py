"""From a stable component, which gives every gene a weight, to a list of members."""

from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.kernels.components import Factors, Fit
from daskgraph.analyses.programs.kernels.consensus import (
    Consensus,
    mean_direction,
    share_of_resamples,
)
from daskgraph.statistics.correlation import critical_correlation, explained_p_value
from daskgraph.statistics.enrichment import membership
from daskgraph.statistics.fdr import q_values

FEWEST_MEMBERS = 3
LEVERAGE_POWER = 1.25  # at 0 the most variable genes would lead, and at 2 spread would not count
SHARE_OF_THE_CORE = 0.29
MEMBER_FDR = 0.05
TIERS = (3 / 4, 15 / 16)  # quantiles of the genes' spread; a changed gene rises among them
SAME_PROGRAM = 0.5  # a Jaccard index
LEAST_STABILITY = 0.25  # the mean of a dozen fits is far steadier than any one of them
SAME_GENES = 0.35  # of the two programs' genes together
NESTED = 0.7  # of the smaller one's
SAME_ACTIVITY = 0.9
HUBS_THAT_ORIENT = 5


class Candidate(NamedTuple):
    """A program before its test.

    Attributes
    ----------
    genes : ndarray
        Rows of the factors, the most prominent first.
    agreement : ndarray
        Each one's correlation with the sum of the others, turned by the sign of its weight.
    stability : float
        The share of resamples whose own component gives much the same members.
    converged : float
        The share of its components that had converged.
    activity : ndarray of shape (rank,)
        A unit vector in the space of the factors.
    """

    genes: np.ndarray
    weights: np.ndarray
    frequency: np.ndarray
    agreement: np.ndarray
    stability: float
    converged: float
    activity: np.ndarray


def leverage(factors: Factors, fits: list[Fit]) -> np.ndarray:
    """The length of each gene's weights over all components of all fits."""
    pool = np.vstack([fit.components for fit in fits])
    squares = np.einsum("ij,ij->i", factors.genes @ (pool.T @ pool), factors.genes)
    return np.sqrt(np.maximum(squares, 1e-20))


def candidate(
    factors: Factors,
    lengths: np.ndarray,
    leverages: np.ndarray,
    degrees: int,
    resamples: int,
    group: Consensus,
) -> Candidate | None:
    """Members stand out in the component, and correlate significantly with the sum of the others.

    `lengths` are those of the matrix's rows, and `degrees` those of freedom in a row. The rule is
    applied to the group's mean, and again to each resample's own component for the stability.
    """
    every = np.vstack([mean_direction(group.components), group.components]) @ factors.genes.T
    # A gene's weight counts for less if the gene has large weights elsewhere too.
    prominence = every**2 / leverages**LEVERAGE_POWER
    prominence /= prominence.max(axis=1, keepdims=True)
    squares = prominence * prominence
    core = np.einsum("ij,ij->i", squares, prominence) / squares.sum(axis=1)
    stands_out = prominence > SHARE_OF_THE_CORE * core[:, None]
    tiers = _tiers(lengths)
    selected = np.zeros_like(stands_out)
    for index, loadings in enumerate(every):
        genes = np.flatnonzero(stands_out[index])
        agreement, _ = _agreement(factors, lengths, genes, loadings)
        selected[index, genes] = _significant(genes, agreement, loadings, tiers, degrees)
    genes = np.flatnonzero(selected[0])
    if len(genes) < FEWEST_MEMBERS:
        return None
    genes = genes[np.argsort(-prominence[0, genes], kind="stable")]
    agreement, activity = _agreement(factors, lengths, genes, every[0])
    # On a gene's standardised values, its weight grows by its spread.
    weights = every[0, genes] * lengths[genes]
    hubs = np.argsort(-agreement, kind="stable")[:HUBS_THAT_ORIENT]
    weights /= np.copysign(np.abs(weights).max(), agreement[hubs] @ np.sign(weights[hubs]))
    frequency = selected[1:, genes].mean(axis=0)
    shared = selected[1:, genes].sum(axis=1)
    same = shared >= SAME_PROGRAM * (selected[1:].sum(axis=1) + len(genes) - shared)
    stability = share_of_resamples(group.fits[same], resamples)
    if stability < LEAST_STABILITY:
        return None
    return Candidate(
        genes, weights, frequency, agreement, stability, group.converged.mean(), activity
    )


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


def _agreement(
    factors: Factors, lengths: np.ndarray, genes: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `agreement` and the `activity` of a candidate with these genes."""
    terms = factors.genes[genes] * factors.strengths * weights[genes, None]
    total = terms.sum(axis=0)
    others = total - terms
    scale = np.linalg.norm(others, axis=1) * lengths[genes] * np.abs(weights[genes])
    return np.einsum("ij,ij->i", terms, others) / (scale + 1e-300), total / np.linalg.norm(total)


def distinct(candidates: list[Candidate], n_genes: int) -> list[Candidate]:
    """Those that are no near copy of a more stable one, or else of an earlier one.

    A near copy has much the same genes, or is nested with it and has much the same activity.
    """
    if not candidates:
        return []
    candidates = sorted(candidates, key=lambda found: -found.stability)
    inside = membership([found.genes for found in candidates], n_genes)
    shared, sizes = (inside @ inside.T).toarray(), inside.sum(axis=1)
    activities = np.array([found.activity for found in candidates])
    alike = shared > SAME_GENES * (sizes[:, None] + sizes - shared)
    nested = shared > NESTED * np.minimum.outer(sizes, sizes)
    alike |= nested & (np.abs(activities @ activities.T) > SAME_ACTIVITY)
    kept: list[int] = []
    for index in range(len(candidates)):
        if not alike[index, kept].any():
            kept.append(index)
    return [candidates[index] for index in kept]


def own_members(candidates: list[Candidate], n_genes: int) -> list[np.ndarray]:
    """For each candidate, which members agree with it better than with any other.

    Only these count in its test. Otherwise noise could pass by borrowing from a true program.
    """
    best = np.full(n_genes, -np.inf)
    for found in candidates:
        best[found.genes] = np.maximum(best[found.genes], found.agreement)
    return [found.agreement == best[found.genes] for found in candidates]


def links(to_hubs: np.ndarray, each: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each member, the `each` hubs that it correlates with most, and those correlations.

    `to_hubs` has shape (members, hubs), and the hubs are the first members.
    """
    strength = np.abs(to_hubs)
    np.fill_diagonal(strength, -1)
    each = min(each, to_hubs.shape[1] - 1)
    targets = np.argsort(-strength, axis=1, kind="stable")[:, :each].ravel()
    sources = np.repeat(np.arange(len(to_hubs)), each)
    return sources, targets, to_hubs[sources, targets].clip(-1, 1)
