"""The edge weights Ā = FᵀF with an empty diagonal, held as the factor F."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from daskgraph.jit import summing_kernel

_ROWS_AT_ONCE = 256


class Weights(NamedTuple):
    """Ā, scaled to a maximum of 1.

    Attributes
    ----------
    support : ndarray
        The genes that ever had a weight, of `n_genes`.
    factor : ndarray of shape (support, subsamples)
    entropy : float
        (3.1), or infinity if no pair has a weight.
    largest : float
        The maximum before scaling.
    """

    n_genes: int
    support: np.ndarray
    factor: np.ndarray
    entropy: float
    largest: float

    @classmethod
    def of(cls, means: sparse.csr_array) -> "Weights":
        """From each subsample's mean absolute weights, of shape (subsamples, genes)."""
        support = np.unique(means.indices)
        factor = np.ascontiguousarray(means[:, support].toarray().T)
        largest = total = spread = 0.0
        for _, stripe in _stripes(factor):
            positive = stripe[stripe > 0]
            largest = max(largest, positive.max(initial=0))
            total, spread = total + positive.sum(), spread + special.entr(positive).sum()
        if not total:
            return cls(means.shape[1], support[:0], factor[:0], np.inf, 0.0)
        entropy = spread / total + np.log(total)
        return cls(means.shape[1], support, factor / np.sqrt(largest), entropy, largest)

    def above(self, threshold: float) -> sparse.csr_array:
        """The adjacency matrix of the support."""
        size = len(self.support)
        pairs = [np.argwhere(one > threshold) + at for at, one in _stripes(self.factor)]
        ends = np.concatenate([np.empty((0, 2), int), *pairs]).T
        upper = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (size, size))
        return upper + upper.T


def _stripes(factor: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The upper triangle, in stripes that start on the diagonal."""
    for at in range(0, len(factor), _ROWS_AT_ONCE):
        yield at, np.triu(factor[at : at + _ROWS_AT_ONCE] @ factor[at:].T, 1)


@summing_kernel
def ward_merges(factor: np.ndarray, unweighted: int) -> np.ndarray:
    """Ward's tree on the distances √(1 − Ā), by the nearest-neighbour chain, without forming Ā.

    A cluster is its size n, the sum S of its rows of `factor`, and W = Σ Āᵢⱼ over i ≠ j in it.
    Its sum of squares is (n − 1 − W/n)/2. The `unweighted` genes are all 1 from every gene, so
    they start as one cluster, numbered after the others.

    Returns a row (member of one cluster, member of the other, squared height) for each merge.
    """
    leaves = len(factor) + (unweighted > 0)
    sums = np.zeros((leaves, factor.shape[1]))
    sums[: len(factor)] = factor
    size, within = np.ones(leaves), np.zeros(leaves)
    size[len(factor) :] = unweighted
    merges, chain, depth = np.empty((leaves - 1, 3)), np.empty(leaves, np.int64), 0

    def joined(a: int, b: int) -> float:
        between = 0.0
        for k in range(sums.shape[1]):
            between += sums[a, k] * sums[b, k]
        return within[a] + within[b] + 2 * between

    for merge in range(leaves - 1):
        if depth == 0:
            chain[0], depth = np.argmax(size > 0), 1
        while True:
            a, previous = chain[depth - 1], chain[depth - 2] if depth > 1 else -1
            nearest, least, back = -1, np.inf, np.inf
            for b in range(leaves):
                if size[b] and b != a:
                    apart = within[a] / size[a] + within[b] / size[b]
                    cost = apart - joined(a, b) / (size[a] + size[b])
                    back = cost if b == previous else back
                    if cost < least:
                        nearest, least = b, cost
            if back <= least + 1e-13:  # ties go back down the chain, or it could circle
                break
            chain[depth] = nearest
            depth += 1
        depth -= 2
        merges[merge] = float(a), float(previous), 1 + back
        within[previous] = joined(a, previous)
        sums[previous] += sums[a]
        size[previous], size[a] = size[previous] + size[a], 0
    return merges
