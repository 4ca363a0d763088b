"""Small, strong programs: a few genes that are far closer to each other than to any other.

Such a set adds little variance, so the factors that components are sought in may not hold it.
Each gene is compared with all others instead.
"""

from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.kernels.components import Factors
from daskgraph.analyses.programs.kernels.members import (
    FEWEST_MEMBERS,
    SAME_PROGRAM,
    Candidate,
    Members,
)

MOST_GENES = 5000  # the most variable; a strong program makes its genes vary
NEIGHBOURS = 12  # the farthest of them tells what is usual for a gene; components find larger sets
STANDARD_ERRORS = 3  # by which a member is closer than that, in Fisher's z
LEAST_GAP = 0.3  # and in many samples by this much, which a strong program has
MOST_CORRELATION = 0.999  # so that copies have a finite z


class Closest(NamedTuple):
    """For some genes, their closest `others` and the `correlation`; each (genes, neighbours)."""

    others: np.ndarray
    correlation: np.ndarray


def compared_genes(factors: Factors) -> np.ndarray:
    return np.sort(np.argsort(-factors.lengths.round(6), kind="stable")[:MOST_GENES])


def closest(factors: Factors, among: np.ndarray, some: range) -> Closest:
    """Of the genes `among[some]`."""
    rows = factors.unit_rows(among).astype(np.float32)
    correlation = rows[some] @ rows.T
    correlation[np.arange(len(some)), some] = 0
    count = min(NEIGHBOURS, len(among) - 1)
    others = np.sort(np.argpartition(-np.abs(correlation), count - 1, axis=1)[:, :count], axis=1)
    return Closest(among[others], np.take_along_axis(correlation, others, axis=1))


def cores(
    factors: Factors, among: np.ndarray, near: Closest, degrees: int, scatters: list[np.ndarray]
) -> list[Candidate]:
    """Those that stand out most come first, and no two share a gene."""
    if near.others.shape[1] < FEWEST_MEMBERS:
        return []
    z = np.arctanh(np.abs(near.correlation).clip(max=MOST_CORRELATION))
    limits = z.min(axis=1) + max(STANDARD_ERRORS / np.sqrt(degrees - 2), LEAST_GAP)
    margins = np.sort(z, axis=1)[:, 1 - FEWEST_MEMBERS] - limits
    taken, found = np.zeros(len(factors.genes), bool), []
    for seed in np.argsort(-margins.round(4), kind="stable")[: np.count_nonzero(margins > 0)]:
        inside = np.append(True, z[seed] > limits[seed])
        genes = np.append(among[seed], near.others[seed])
        if taken[genes[inside]].any():
            continue
        taken[genes[inside]] = True
        signs = np.sign(np.append(1, near.correlation[seed]))
        selected = _in_draws(factors, genes, scatters) * signs > np.tanh(limits[seed])
        selected[:, 0] = selected[:, 1:].any(axis=1)
        same = selected[:, inside].sum(axis=1) >= SAME_PROGRAM * (selected | inside).sum(axis=1)
        members = Members.of(factors, genes[inside], signs[inside], selected.mean(axis=0)[inside])
        found.append(Candidate(members, float(same.mean()), converged=1.0, is_core=True))
    return found


def _in_draws(factors: Factors, genes: np.ndarray, scatters: list[np.ndarray]) -> np.ndarray:
    """The correlations of these genes with the first, of shape (draws, genes)."""
    rows = factors.genes[genes] / factors.lengths[genes, None]
    beyond_the_factors = (1 - (factors.unit_rows(genes) ** 2).sum(axis=1)).clip(1e-9)
    found = []
    for scatter in scatters:
        products = rows @ scatter @ rows.T
        share_drawn = scatter.trace() / (factors.strengths @ factors.strengths)
        lengths = np.sqrt(products.diagonal().clip(0) + share_drawn * beyond_the_factors)
        found.append(products[0] / (lengths * lengths[0]))
    return np.array(found)
