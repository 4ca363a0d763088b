"""Sparse counts of how often each pair was selected."""

from dataclasses import dataclass

import numpy as np

from daskgraph.analyses.network.binco.kernels.problem import Fit
from daskgraph.analyses.network.kernels.pairs import degree_ranks, pair_ends
from daskgraph.jit import kernel


@dataclass
class Tally:
    """Sums over the fits at one penalty and weakness.

    Attributes
    ----------
    keys, counts, rho : ndarray of shape (pairs,)
        Ascending pairs, the fits that selected each, and the sum of its partial correlations.
    ranks : ndarray of shape (2, genes)
        The sums of each gene's degree rank, and of its square.
    so_far : int
        The sum of the number of pairs selected at this penalty or a larger one, if counted.
    """

    keys: np.ndarray
    counts: np.ndarray
    rho: np.ndarray
    ranks: np.ndarray
    unconverged: int
    so_far: int = 0

    @classmethod
    def of(cls, fit: Fit, genes: int) -> "Tally":
        degree = np.bincount(np.concatenate(pair_ends(fit.keys)), minlength=genes)
        rank = degree_ranks(degree)
        ones = np.ones(len(fit.keys), np.int32)
        ranks = np.array([rank, rank**2])
        return cls(fit.keys, ones, fit.partial_correlation, ranks, int(not fit.converged))

    def __add__(self, other: "Tally") -> "Tally":
        keys, counts, rho = _merged(
            self.keys, self.counts, self.rho, other.keys, other.counts, other.rho
        )
        unconverged = self.unconverged + other.unconverged
        ranks = self.ranks + other.ranks
        return Tally(keys, counts, rho, ranks, unconverged, self.so_far + other.so_far)

    def histogram(self, resamples: int) -> np.ndarray:
        return np.bincount(self.counts, minlength=resamples + 1)


@kernel
def _merged(
    keys: np.ndarray,
    counts: np.ndarray,
    rho: np.ndarray,
    more_keys: np.ndarray,
    more_counts: np.ndarray,
    more_rho: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    room = len(keys) + len(more_keys)
    union, total, sums = np.empty(room, np.int64), np.zeros(room, np.int32), np.zeros(room)
    a = b = size = 0
    while a < len(keys) or b < len(more_keys):
        first = b == len(more_keys) or (a < len(keys) and keys[a] <= more_keys[b])
        union[size] = keys[a] if first else more_keys[b]
        if first:
            total[size], sums[size] = counts[a], rho[a]
            a += 1
        if b < len(more_keys) and more_keys[b] == union[size]:
            total[size] += more_counts[b]
            sums[size] += more_rho[b]
            b += 1
        size += 1
    return union[:size].copy(), total[:size].copy(), sums[:size].copy()
