"""Each gene's neighbours by forward selection, in the data and in resamples.

Rows have length 1 and no mean. A list of neighbours is padded with −1.
"""

from typing import NamedTuple

import numpy as np

from daskgraph.jit import lean_kernel
from daskgraph.statistics.correlation import critical_correlation
from daskgraph.statistics.forward import COLLINEAR, forward_selection

MOST_NEIGHBOURS = 10  # each is a product with all genes, and costs a degree of freedom
POOL = 16  # candidates of a gene in the resamples, which give frequencies and decide no edge
# Expected chance picks for a gene. Conditioning on chance picks would bias its tests.
PROPOSING, CONDITIONING = 2.0, 0.01


class Neighbours(NamedTuple):
    """Of shape (genes, steps): those `proposed` as edges, and the first few, which are `sure`."""

    proposed: np.ndarray
    sure: np.ndarray


def least_shares(chance_picks: float, n_genes: int, degrees: int) -> np.ndarray:
    """For each step, the share of the variance left that a neighbour must explain."""
    steps = int(np.clip(degrees // 4, 1, MOST_NEIGHBOURS))
    level = min(chance_picks / n_genes, 0.5)
    return np.array([critical_correlation(level, degrees - step) ** 2 for step in range(steps)])


def neighbours(rows: np.ndarray, genes: np.ndarray, degrees: int, untied: np.ndarray) -> Neighbours:
    """For some `genes`, among all `rows`, which are in single precision.

    Genes that are mostly zero overlap by chance. So for a pick to be sure, its evidence is cut to
    the share of the two genes that ties leave `untied`, as in the tests.
    """
    proposing = -np.log1p(-least_shares(PROPOSING, len(rows), degrees))
    picks, gains = forward_selection([rows], genes, proposing)
    shares = -np.expm1(-gains) * np.maximum(untied[genes, None], untied[picks])
    is_sure = shares > least_shares(CONDITIONING, len(rows), degrees)
    return Neighbours(picks, np.where(np.logical_and.accumulate(is_sure, axis=1), picks, -1))


def reselected(
    rows: np.ndarray, gene: int, proposed: np.ndarray, counts: np.ndarray, least: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A gene's pool of neighbours and their neighbours, and which of them each resample selects.

    `counts` has shape (resamples, samples), and the second array (resamples, pool).
    """
    own = proposed[gene][proposed[gene] >= 0]
    nearby = dict.fromkeys([gene, -1, *own.tolist(), *proposed[own].T.ravel().tolist()])
    pool = np.array(list(nearby)[2 : 2 + POOL], int)
    local = rows[[gene, *pool]]
    first, second = np.tril_indices(len(local))
    grams = counts @ (local[first] * local[second]).T
    selected = np.zeros((len(grams), len(pool)), bool)
    _select_in_each(grams, least, np.empty((2 + len(least), len(local))), selected)
    return pool, selected


@lean_kernel
def _select_in_each(
    grams: np.ndarray, least: np.ndarray, room: np.ndarray, selected: np.ndarray
) -> None:
    """Forward selection for variable 0, in each Gram matrix, which is given as its lower half."""
    size, covariance, variance, factor = room.shape[1], room[0], room[1], room[2:]
    for resample in range(len(grams)):
        gram = grams[resample]
        for other in range(size):
            start = other * (other + 1) // 2
            covariance[other], variance[other] = gram[start], gram[start + other]
        for step in range(len(least)):
            best, gain = 0, least[step] * max(variance[0], COLLINEAR**2)
            for other in range(1, size):
                if variance[other] > COLLINEAR and covariance[other] ** 2 > gain * variance[other]:
                    best, gain = other, covariance[other] ** 2 / variance[other]
            if not best:
                break
            selected[resample, best - 1] = True
            spread = np.sqrt(variance[best])
            for other in range(size):
                high, low = max(other, best), min(other, best)
                product = float(gram[high * (high + 1) // 2 + low])
                for earlier in range(step):
                    product -= factor[earlier, other] * factor[earlier, best]
                factor[step, other] = product / spread
                variance[other] -= factor[step, other] ** 2
                covariance[other] -= factor[step, other] * factor[step, 0]
