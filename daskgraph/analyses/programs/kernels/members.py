"""From a stable component, which gives every gene a weight, to a list of members."""

from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.kernels.components import Factors
from daskgraph.analyses.programs.kernels.consensus import Consensus
from daskgraph.statistics.correlation import explained_p_value
from daskgraph.statistics.enrichment import membership
from daskgraph.statistics.fdr import q_values

FEWEST_MEMBERS = 3
SHARE_OF_THE_CORE = 0.28
MEMBER_FDR = 0.05
SAME_GENES = 0.35  # of the two programs' genes together
NESTED = 0.7  # of the smaller one's
SAME_ACTIVITY = 0.9
HUBS_THAT_ORIENT = 5


class Candidate(NamedTuple):
    """A program before its test. `genes` are rows of the factors, the most prominent first.

    `activity` is a unit vector in the space of the factors.
    """

    genes: np.ndarray
    weights: np.ndarray
    frequency: np.ndarray
    stability: float
    activity: np.ndarray


def leverage(factors: Factors, fits: list[np.ndarray]) -> np.ndarray:
    """The length of each gene's weights over all components of all fits."""
    pool = np.vstack(fits)
    squares = np.einsum("ij,ij->i", factors.genes @ (pool.T @ pool), factors.genes)
    return np.sqrt(np.maximum(squares, 1e-20))


def candidate(
    factors: Factors, lengths: np.ndarray, leverages: np.ndarray, degrees: int, group: Consensus
) -> Candidate | None:
    """Members stand out in the component, and correlate significantly with their own sum.

    `lengths` are those of the matrix's rows, and `degrees` those of freedom in a row.
    """
    every = np.vstack([group.mean, group.components]) @ factors.genes.T
    # A gene's weight counts for less if the gene has large weights elsewhere too.
    prominence = every**2 / leverages
    prominence /= prominence.max(axis=1, keepdims=True)
    squares = prominence * prominence
    core = np.einsum("ij,ij->i", squares, prominence) / squares.sum(axis=1)
    stands_out = prominence > SHARE_OF_THE_CORE * core[:, None]
    genes = np.flatnonzero(stands_out[0])
    weights, rows = every[0, genes], factors.genes[genes] * factors.strengths
    activity = weights @ rows
    activity /= np.linalg.norm(activity)
    agreement = np.sign(weights) * (rows @ activity) / lengths[genes]
    p = explained_p_value(agreement.clip(0) ** 2, degrees)
    hubs = np.argsort(-agreement, kind="stable")[:HUBS_THAT_ORIENT]
    sign = np.sign(agreement[hubs] @ np.sign(weights[hubs]))  # so that the hubs rise with it
    genes = genes[q_values(p, len(lengths)) <= MEMBER_FDR]
    if len(genes) < FEWEST_MEMBERS:
        return None
    genes = genes[np.argsort(-prominence[0, genes], kind="stable")]
    # On a gene's standardised values, its weight grows by its spread.
    weights = every[0, genes] * lengths[genes]
    weights /= np.copysign(np.abs(weights).max(), sign)
    frequency = stands_out[1:, genes].mean(axis=0)
    return Candidate(genes, weights, frequency, group.stability, activity)


def distinct(candidates: list[Candidate], n_genes: int) -> list[int]:
    """The indices of the candidates that are no near copy of an earlier one.

    A near copy has much the same genes, or is nested with it and has much the same activity.
    """
    if not candidates:
        return []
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
    return kept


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
