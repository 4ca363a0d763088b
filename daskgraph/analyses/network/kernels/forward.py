"""Forward selection: each gene's neighbours, one at a time, by their partial correlation with it.

Rows have length 1 and no mean. A list of neighbours is padded with −1.
"""

from typing import NamedTuple

import numpy as np

from daskgraph.jit import summing_kernel
from daskgraph.statistics.correlation import critical_correlation

MOST_NEIGHBOURS = 10
POOL = 16
# Expected chance picks for a gene. Conditioning on chance picks would bias its tests.
PROPOSING, CONDITIONING = 2.0, 0.01

_COLLINEAR = 1e-4  # less of a gene than this is left, once the others are removed


class Neighbours(NamedTuple):
    """Of shape (genes, steps): those `proposed` as edges, and the first few, which are `sure`."""

    proposed: np.ndarray
    sure: np.ndarray


def least_shares(chance_picks: float, n_genes: int, degrees: int) -> np.ndarray:
    """For each step, the share of the variance left that a neighbour must explain."""
    steps = int(np.clip(degrees // 4, 1, MOST_NEIGHBOURS))
    level = min(chance_picks / n_genes, 0.5)
    return np.array([critical_correlation(level, degrees - step) ** 2 for step in range(steps)])


def neighbours(rows: np.ndarray, genes: np.ndarray, degrees: int) -> Neighbours:
    """For some `genes`, among all `rows`, which are in single precision.

    A step is one matrix product: that of each gene's newest neighbour, made orthogonal to the
    earlier ones, with all genes.
    """
    proposing = least_shares(PROPOSING, len(rows), degrees)
    picks = np.full((len(genes), len(proposing)), -1, np.int32)
    shares = np.zeros(picks.shape)
    residuals, active = rows[genes].astype(float), np.arange(len(genes))
    basis = np.zeros((*picks.shape, rows.shape[1]))
    covariances = rows[genes] @ rows.T
    variances = np.ones_like(covariances)
    variances[active, genes] = 0
    products, loadings = np.zeros_like(covariances), np.zeros(len(genes))
    for step, least in enumerate(proposing):
        best = _next_best(covariances, variances, active, products, loadings.astype(np.float32))
        earlier, new = basis[active, :step], rows[best].astype(float)
        new -= np.einsum("gk,gkn->gn", np.einsum("gkn,gn->gk", earlier, new), earlier)
        new /= np.maximum(np.linalg.norm(new, axis=1, keepdims=True), 1e-12)
        loadings = np.einsum("gn,gn->g", new, residuals[active])
        left = np.einsum("gn,gn->g", residuals[active], residuals[active])
        goes_on = (best >= 0) & (loadings**2 > least * left) & (left > _COLLINEAR**2)
        active, new, loadings = active[goes_on], new[goes_on], loadings[goes_on]
        picks[active, step], shares[active, step] = best[goes_on], loadings**2 / left[goes_on]
        if not len(active) or step == len(proposing) - 1:
            break
        basis[active, step] = new
        residuals[active] -= loadings[:, None] * new
        np.matmul(new.astype(np.float32), rows.T, out=products[: len(active)])
    is_sure = shares > least_shares(CONDITIONING, len(rows), degrees)
    return Neighbours(picks, np.where(np.logical_and.accumulate(is_sure, axis=1), picks, -1))


@summing_kernel
def _next_best(
    covariances: np.ndarray,
    variances: np.ndarray,
    active: np.ndarray,
    products: np.ndarray,
    loadings: np.ndarray,
) -> np.ndarray:
    """Remove each active gene's newest neighbour from all genes, and find its next, or −1."""
    best, gains = np.full(len(active), -1), np.empty(covariances.shape[1], np.float32)
    for row in range(len(active)):
        covariance, variance = covariances[active[row]], variances[active[row]]
        product, loading = products[row], loadings[row]
        for gene in range(len(gains)):
            covariance[gene] -= loading * product[gene]
            variance[gene] -= product[gene] * product[gene]
            gain = covariance[gene] * covariance[gene] / variance[gene]
            gains[gene] = gain if variance[gene] > np.float32(_COLLINEAR) else np.float32(0)
        highest = np.float32(0)
        for gene in range(len(gains)):
            if gains[gene] > highest:
                best[row], highest = gene, gains[gene]
    return best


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
    return pool, _select_in_each(counts @ (local[first] * local[second]).T, len(local), least)


@summing_kernel
def _select_in_each(grams: np.ndarray, size: int, least: np.ndarray) -> np.ndarray:
    """Forward selection for variable 0, in each Gram matrix, which is given as its lower half."""
    selected = np.zeros((len(grams), size - 1), np.bool_)
    covariance, variance, factor = np.empty(size), np.empty(size), np.empty((len(least), size))
    for resample in range(len(grams)):
        gram = grams[resample]
        for other in range(size):
            start = other * (other + 1) // 2
            covariance[other], variance[other] = gram[start], gram[start + other]
        for step in range(len(least)):
            best, gain = 0, least[step] * max(variance[0], _COLLINEAR**2)
            for other in range(1, size):
                if variance[other] > _COLLINEAR and covariance[other] ** 2 > gain * variance[other]:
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
    return selected
