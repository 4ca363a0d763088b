"""How far genes and samples are from what the usual tests of a correlation assume."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.ranks import lumpiness, normal_scores_with_gaps
from daskgraph.statistics.restored_ranks import original_scores

CLEARLY = 5  # standard errors, so that bell-shaped genes as good as never lose the usual test
FAR_TAIL = 15  # standard errors of one gene's kurtosis, which is itself very skewed
LUMPY = 1  # as for a gene with two values, or with two thirds zeros


class Agreement(NamedTuple):
    """Of some genes.

    Attributes
    ----------
    dependence : float
        Their mean squared correlation, beyond chance.
    unevenness : float
        The variance of unrelated genes' correlations, over that in samples that are equally noisy.
    samples_are_alike : bool
        Whether that is 1, but for chance.
    """

    dependence: float
    unevenness: float
    samples_are_alike: bool

    @classmethod
    def of(cls, values: np.ndarray) -> "Agreement":
        """Genes are extreme together in noisy samples, but also by 2r² where they correlate."""
        rows, present = unit_rows(normal_scores_with_gaps(values)[0]), 1.0 * ~np.isnan(values)
        genes, samples = rows.shape
        pairs, shared = np.triu_indices(genes, 1), present @ present.T
        # What Σx²y² would be for unrelated genes in like samples, with the gaps where they are.
        expected = (shared / np.outer(*[present.sum(axis=1)] * 2))[pairs].mean()
        together = (rows**2 @ rows.T**2)[pairs].mean() / max(expected, 1e-12)
        dependence = max(
            ((rows @ rows.T)[pairs] ** 2).mean() - expected * samples / (samples - 1), 0
        )
        unevenness = max(together - 2 * dependence, 1)
        error = (3 / genes + 2 * dependence) / math.sqrt(samples)
        return cls(dependence, unevenness, bool(unevenness < 1.01 + CLEARLY * error))


class Shapes(NamedTuple):
    """For each gene. Its kurtosis and squared skewness are in standard errors above a bell's."""

    kurtosis: np.ndarray
    skewness: np.ndarray
    lumpiness: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, removed: np.ndarray) -> "Shapes":
        """`removed` are the covariates that preparation regressed out."""
        rows, n = unit_rows(values), (~np.isnan(values)).sum(axis=1).clip(4.0)
        squares = rows * rows
        kurtosis = n * (squares * squares).sum(axis=1) - 3 * (n - 1) / (n + 1)
        kurtosis /= np.sqrt(24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5)))
        skewness = n * (squares * rows).sum(axis=1) ** 2 * (n + 1) * (n + 3) / (6 * (n - 2))
        ties = lumpiness(original_scores(values, removed))
        return cls(kurtosis, (skewness - 1) / math.sqrt(2), ties)

    @classmethod
    def joined(cls, parts: Sequence["Shapes"]) -> "Shapes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def are_lumpy(self) -> bool:
        """It takes two such genes to make a pair."""
        return bool((self.lumpiness > LUMPY).sum() >= 2)

    def are_bells(self, dependence: float) -> bool:
        bound = CLEARLY * math.sqrt(1 / len(self.kurtosis) + dependence)
        together = abs(self.kurtosis.mean()) < bound and self.skewness.mean() < bound
        return bool(together and (self.kurtosis > FAR_TAIL).sum() < 2 and not self.are_lumpy)


def coincidences(peaks: np.ndarray, correlation: float, samples: int) -> float:
    """The pairs expected to reach a correlation just by having their `peaks` in the same sample.

    A peak is the largest size in a gene's unit row.
    """
    ordered = np.sort(peaks)
    partners = len(ordered) - np.searchsorted(ordered, correlation / ordered.clip(1e-9))
    return float(partners.sum() - (ordered**2 >= correlation).sum()) / 2 / samples


def shuffled(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each gene on its own, with its gaps left in place."""
    gaps = np.isnan(values)
    order = np.argsort(rng.random(values.shape) + gaps, axis=1)
    result, places = np.empty_like(values), np.argsort(gaps, axis=1, kind="stable")
    np.put_along_axis(result, places, np.take_along_axis(values, order, axis=1), axis=1)
    return result
