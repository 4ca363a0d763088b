"""How well sets of genes hold together in other samples, beside random sets of their sizes.

A set's coherence is the weighted mean correlation of its genes, with every pair turned to its
expected sign. `weights` have shape (sets, genes).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.statistics.fdr import q_values

# Of the original coherence. Members that share other causes keep about a quarter of it where their
# program is absent, and a program that is present on another platform keeps half or more.
LEAST_SHARE = 1 / 3
MOST_COUNTED = 0.9  # of a set's variance. A smaller rest is too uncertain to divide by.


class Preservation(NamedTuple):
    """For each set: its `coherence`, the mean of random sets, and how far it lies above those.

    `attenuation` is the factor by which noise of counting, beyond that in the original samples,
    lowers the coherence.
    """

    coherence: np.ndarray
    by_chance: np.ndarray
    z: np.ndarray
    p_value: np.ndarray
    attenuation: np.ndarray

    @classmethod
    def of(
        cls, observed: np.ndarray, random: np.ndarray, attenuation: np.ndarray
    ) -> "Preservation":
        """`random` has shape (draws, sets)."""
        mean = random.mean(axis=0)
        p_value = ((random >= observed).sum(axis=0) + 1) / (len(random) + 1)
        z = (observed - mean) / random.std(axis=0).clip(1e-9)
        return cls(observed, mean, z, p_value, attenuation)

    def columns(self, original: np.ndarray) -> dict[str, np.ndarray]:
        """Beside the `original` coherence, which is NaN where there is none."""
        expected = original * self.attenuation
        return {
            "original": original,
            "coherence": self.coherence,
            "by_chance": self.by_chance,
            "share": (self.coherence - self.by_chance) / np.where(expected > 0, expected, np.nan),
            "z": self.z,
            "p_value": self.p_value,
        }


def verdicts(columns: dict[str, np.ndarray], fdr: float) -> dict[str, np.ndarray]:
    """In many samples a trace is significant, so a set must also keep its share, if it has one."""
    q_value = q_values(columns["p_value"])
    return {"q_value": q_value, "preserved": (q_value <= fdr) & ~(columns["share"] < LEAST_SHARE)}


class Rows(NamedTuple):
    """The `values` of genes in groups of columns that have these `starts`.

    `squares` has each row's sum of squares in each group.
    """

    values: np.ndarray
    starts: Sequence[int]
    squares: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, starts: Sequence[int] = (0,)) -> "Rows":
        return cls(values, starts, np.add.reduceat(values * values, starts, axis=1))

    def pair_sums(self, weights: sparse.csr_array) -> np.ndarray:
        """The weighted sum of the products of all pairs in each set, of shape (groups, sets)."""
        sums = weights @ self.values
        entries = weights.data**2, weights.indices, weights.indptr
        with_itself = sparse.csr_array(entries, weights.shape) @ self.squares
        return (np.add.reduceat(sums * sums, self.starts, axis=1) - with_itself).T.astype(float)


def coherence(pair_sums: np.ndarray, weights: sparse.csr_array) -> np.ndarray:
    """From the `pair_sums` of rows of length 1. A row of zeros correlates with nothing."""
    pairs = abs(weights).sum(axis=1) ** 2 - (weights * weights).sum(axis=1)
    return pair_sums / pairs.clip(1e-12)


def coherence_of_members(weights: np.ndarray, correlations: np.ndarray) -> float:
    """Of one set, from its genes' `correlations` with its activity.

    Their weighted sum is the standard deviation of the weighted sum of the genes.
    """
    squares = weights @ weights
    pairs = np.abs(weights).sum() ** 2 - squares
    return float(((weights @ correlations) ** 2 - squares) / max(pairs, 1e-12))


def counted_shares(values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Of each row's variance. Counting gives a value a variance of itself times the `noise`."""
    if not noise.any():
        return np.zeros(len(values))
    variance = values.var(axis=1)
    return values @ noise / len(noise) / np.where(variance > 0, variance, np.inf)


def attenuation(counted: np.ndarray, weights: sparse.csr_array, noise_then: float) -> np.ndarray:
    """Noise lowers the correlation of two like genes by its share of their variance.

    `noise_then` is the original noise over the present one. One shallow gene's `counted` share is
    too uncertain to use, so a set takes the mean of its members'.
    """
    sizes = abs(weights)
    of_sets = (sizes @ counted / sizes.sum(axis=1).clip(1e-12)).clip(max=MOST_COUNTED)
    return 1 - of_sets * (1 - noise_then)


def swapped(weights: sparse.csr_array, rng: np.random.Generator) -> sparse.csr_array:
    """The sets, once the genes have swapped their names."""
    genes = rng.permutation(weights.shape[1])[weights.indices]
    # A copy, since SciPy may sort a matrix's entries in place.
    return sparse.csr_array((weights.data.copy(), genes, weights.indptr), weights.shape)
