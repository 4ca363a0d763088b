"""How well sets of genes hold together in other samples, beside random sets of their sizes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse


class Preservation(NamedTuple):
    """For each set: its `coherence`, the mean of random sets, and how far it lies above those."""

    coherence: np.ndarray
    by_chance: np.ndarray
    z: np.ndarray
    p_value: np.ndarray

    @classmethod
    def of(cls, observed: np.ndarray, random: np.ndarray) -> "Preservation":
        """`random` has shape (draws, sets)."""
        mean = random.mean(axis=0)
        p_value = ((random >= observed).sum(axis=0) + 1) / (len(random) + 1)
        return cls(observed, mean, (observed - mean) / random.std(axis=0).clip(1e-9), p_value)


def coherence(rows: np.ndarray, weights: sparse.csr_array) -> np.ndarray:
    """Each set's weighted mean correlation, with every pair turned to its expected sign.

    `rows` have length 1, and `weights` has shape (sets, genes).
    """
    return _coherence(weights @ rows, *_sizes(weights))


def random_coherence(
    rows: np.ndarray, weights: sparse.csr_array, streams: Iterable[np.random.Generator]
) -> np.ndarray:
    """For each stream, the coherence once the genes have swapped their names."""
    found, sizes = [], _sizes(weights)
    for rng in streams:
        genes = rng.permutation(len(rows))[weights.indices]
        # A copy, since SciPy may sort a matrix's entries in place.
        swapped = sparse.csr_array((weights.data.copy(), genes, weights.indptr), weights.shape)
        found.append(_coherence(swapped @ rows, *sizes))
    return np.array(found)


def _sizes(weights: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Each set's sum of squared weights, and its sum over pairs of their products' sizes."""
    squares = (weights * weights).sum(axis=1)
    return squares, abs(weights).sum(axis=1) ** 2 - squares


def _coherence(sums: np.ndarray, squares: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return (np.einsum("ij,ij->i", sums, sums) - squares) / pairs.clip(1e-12)
