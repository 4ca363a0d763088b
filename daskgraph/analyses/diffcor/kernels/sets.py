"""Whether the correlations within a set of genes differ between groups."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.diffcor.kernels.shuffling import Pooled
from daskgraph.statistics.correlation import unit_rows

ENOUGH_AS_LARGE = 10


class SetTest(NamedTuple):
    """`change` is the root mean square over the set's pairs, and `coherence` their mean |r|."""

    change: float
    coherence: list[float]
    p_value: float


def set_test(
    scores: np.ndarray, splits: Iterable[Sequence[np.ndarray]], inflation: float
) -> SetTest:
    """The first of the `splits` holds the real groups' samples, and the others shuffled ones.

    Shuffling stops once enough changes were as large (Besag and Clifford 1991). Their squares are
    multiplied by `inflation`, for the degrees of freedom that covariates took.
    """
    splits, n_pairs = iter(splits), len(scores) * (len(scores) - 1)
    observed = _correlations([scores[:, samples] for samples in next(splits)])
    pooled = Pooled.of(scores)
    spread = _spread(observed)
    as_large = tried = 0
    for split in splits:
        tried += 1
        as_large += inflation * _spread(_correlations(list(map(pooled.group, split)))) >= spread
        if as_large == ENOUGH_AS_LARGE:
            break
    p_value = as_large / tried if as_large == ENOUGH_AS_LARGE else (as_large + 1) / (tried + 1)
    coherence = [float(np.abs(group).sum() / n_pairs) for group in observed]
    return SetTest(float(np.sqrt(spread / n_pairs)), coherence, p_value)


def _correlations(groups: Sequence[np.ndarray]) -> np.ndarray:
    rows = map(unit_rows, groups)
    correlations = np.array([own @ own.T for own in rows])
    genes = np.arange(correlations.shape[1])
    correlations[:, genes, genes] = 0
    return correlations


def _spread(correlations: np.ndarray) -> float:
    """The sum of squared changes, as a mean over the ways to pick two groups."""
    deviations = correlations - correlations.mean(axis=0)
    return float(2 * np.vdot(deviations, deviations) / (len(correlations) - 1))
