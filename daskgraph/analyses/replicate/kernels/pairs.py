"""The estimates of given pairs, each with a z-score. `pairs` has shape (2, pairs)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from daskgraph.pairs.kernels import guard
from daskgraph.pairs.kernels.changes import change_z
from daskgraph.pairs.kernels.direct_changes import (
    Group,
    Regressions,
    closest_in_each,
    direct_changes,
    regress,
)
from daskgraph.pairs.kernels.genes import Genes
from daskgraph.pairs.kernels.partials import partials
from daskgraph.pairs.kernels.samples import Samples, prepared_genes
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.ranks import (
    largest_of_ranks,
    normal_scores_with_gaps,
)

GENES_AT_ONCE, PAIRS_AT_ONCE = 256, 2048


class Estimates(NamedTuple):
    """`z` has the sign of what was tested, and is 0 for a pair that could not be."""

    value: np.ndarray
    z: np.ndarray


class Measured(NamedTuple):
    """Unit rows of the `values`, with NaN in their gaps, and the `genes` as they are tested."""

    values: np.ndarray
    genes: Genes

    @classmethod
    def of(
        cls, values: np.ndarray, removed: np.ndarray, subjects: np.ndarray, lost: float
    ) -> "Measured":
        """`removed` are the covariates that preparation regressed out."""
        return cls(_unit_with_gaps(values), prepared_genes(values, removed, subjects, lost))


def correlations(measured: Measured, pairs: np.ndarray, given: np.ndarray) -> Estimates:
    """Given the neighbours of both genes."""
    values, genes = measured
    found = genes.partials(pairs, given)
    p = genes.p_values(found.joint, pairs, found.samples - genes.lost - found.joint_given)
    estimates = partials(values, np.ones(values.shape[1]), pairs, given).joint
    return Estimates(estimates, _z_of(p, found.joint))


def ranked_genes(values: np.ndarray, subjects: np.ndarray, lost: float) -> Genes:
    """The normal scores of one group, with no weights, as `diffcor` compares them."""
    samples = Samples.alike(len(subjects), None, subjects, lost)
    scores = normal_scores_with_gaps(values)
    return Genes(_unit_with_gaps(scores), samples.shapes(scores), samples.model, samples.lost)


def correlation_changes(groups: Sequence[Genes], pairs: np.ndarray) -> Estimates:
    """Of the second group's correlation minus the first's."""
    none, found = np.empty((len(groups[0].rows), 0), np.int32), []
    for genes in groups:
        fit, lumpiness = genes.partials(pairs, none), genes.shapes[:, :1]
        largest = largest_of_ranks(fit.samples.clip(2))
        tested = guard.guarded(fit.marginal, lumpiness, lumpiness, pairs)
        degrees = (fit.samples - genes.lost) / guard.inflation(*genes.shapes[pairs])
        found.append((fit.marginal, tested.clip(-largest, largest), degrees - 2))
    r, tested, precisions = np.swapaxes(found, 0, 1)
    return Estimates(r[1] - r[0], change_z(tested, 1 / precisions.clip(1e-9)))


def partial_changes(groups: Sequence[Group], pairs: np.ndarray) -> Estimates:
    """The same for partial correlations, given neighbours that are chosen in these samples."""
    genes = np.arange(len(groups[0].sd))
    close = closest_in_each(groups, genes)
    blocks = np.array_split(genes, len(genes) // GENES_AT_ONCE + 1)
    fits = Regressions.joined([regress(groups, close, block) for block in blocks])
    batches = np.array_split(pairs, pairs.shape[1] // PAIRS_AT_ONCE + 1, axis=1)
    found = [direct_changes(groups, fits, batch) for batch in batches]
    correlation, _, precision, p_value = map(np.hstack, zip(*found, strict=True))
    return Estimates(correlation[1] - correlation[0], _z_of(p_value, -precision))


def other_pairs(pairs: np.ndarray, n_genes: int, most: int, rng: np.random.Generator) -> np.ndarray:
    """Random pairs of different genes that are not among these, or all of them if they are few."""
    if n_genes * (n_genes - 1) <= 4 * most:
        drawn = np.array(np.triu_indices(n_genes, 1))
    else:
        drawn = np.sort(rng.integers(n_genes, size=(2, most)), axis=0)
    taken = pairs.min(axis=0) * n_genes + pairs.max(axis=0)
    return drawn[:, (drawn[0] < drawn[1]) & ~np.isin(drawn[0] * n_genes + drawn[1], taken)]


def other_pairs_across(
    pairs: np.ndarray, n_first: int, n_genes: int, most: int, rng: np.random.Generator
) -> np.ndarray:
    """The same for pairs of one of the `n_first` genes and one of the rest."""
    n_second = n_genes - n_first
    drawn = rng.choice(n_first * n_second, min(most, n_first * n_second), replace=False)
    drawn = drawn[~np.isin(drawn, pairs[0] * n_second + pairs[1] - n_first)]
    return np.array([drawn // n_second, n_first + drawn % n_second])


def share_beyond(random: np.ndarray, z: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """For each z, the share of the `random` ones that lie as far in the direction of its sign."""
    ordered = np.sort(random)
    above, below = len(ordered) - np.searchsorted(ordered, z), np.searchsorted(ordered, z, "right")
    return np.where(signs > 0, above, below) / max(len(ordered), 1)


def _unit_with_gaps(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.nan, unit_rows(values))


def _z_of(two_sided: np.ndarray, sign: np.ndarray) -> np.ndarray:
    return -special.ndtri(two_sided.clip(1e-300) / 2) * np.sign(sign)
