"""The graphical lasso with a penalty for each pair, solved in connected blocks.

It minimises tr(RΘ) − log det Θ + Σ αᵢⱼ|θᵢⱼ| over i ≠ j, with R the correlations and α the penalty
over n − 1. scikit-learn's solver takes one α for all pairs, which rules out the randomised lasso.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from daskgraph.analyses.network.binco.kernels.problem import Fit, Perturbation, Problem
from daskgraph.analyses.network.kernels.pairs import pair_ends, pair_keys
from daskgraph.errors import InputError
from daskgraph.jit import summing_kernel

LARGEST_BLOCK = 4000
MOST_SWEEPS = 1000


def glasso_path(
    problem: Problem, penalties: Iterable[float], perturbation: Perturbation, tolerance: float
) -> Iterator[Fit]:
    genes = len(problem.y)
    nothing = np.empty(0, np.int64), np.empty(0), np.ones(genes), np.ones(genes)
    for penalty in penalties:
        base = perturbation.base(penalty)
        # With no edges, the slope of a shared coefficient is twice the inner product.
        strong, _ = problem.steep_pairs(
            *nothing, True, 1.999 * base, perturbation, LARGEST_BLOCK**2
        )
        graph = sparse.coo_matrix((np.ones(len(strong), bool), pair_ends(strong)), (genes, genes))
        _, block = connected_components(graph, directed=False)
        keys, rho, converged = [np.empty(0, np.int64)], [np.empty(0)], True
        for label in np.flatnonzero(np.bincount(block) > 1):
            members = np.flatnonzero(block == label)
            if len(members) > LARGEST_BLOCK:
                raise InputError(
                    f"At penalty {penalty:g} the graphical lasso must solve {len(members):,} genes "
                    f"at once; its limit is {LARGEST_BLOCK:,}. Use --selector space, larger "
                    "--penalties, or --top-variable."
                )
            all_keys = pair_keys(members[:, None], members)
            alpha = perturbation.factors(all_keys.ravel()).reshape(all_keys.shape)
            alpha *= base / (problem.n - 1)
            y = problem.y[members]
            beta, done = _solve_block(y @ y.T / (problem.n - 1), alpha, tolerance)
            i, j = np.nonzero(np.triu(beta * beta.T > 0))
            keys.append(all_keys[i, j])
            rho.append(np.sign(beta[i, j]) * np.sqrt(beta[i, j] * beta[j, i]))
            converged &= done
        order = np.argsort(np.concatenate(keys))
        yield Fit(np.concatenate(keys)[order], np.concatenate(rho)[order], converged)


@summing_kernel
def _solve_block(r: np.ndarray, alpha: np.ndarray, tolerance: float) -> tuple[np.ndarray, bool]:
    """Each gene's regression on the others, by the block descent of Friedman et al. (2008)."""
    size = len(r)
    shrink = min(alpha.min(), 1.0)
    cov = r * (1 - shrink) + shrink * np.eye(size)  # positive definite, and within α of r
    beta, fitted = np.zeros((size, size)), np.empty(size)
    active = np.empty(size, np.int64)
    for _ in range(MOST_SWEEPS):
        largest = 0.0
        for i in range(size):
            b, settled = beta[i], False
            while True:
                fitted[:] = 0
                for used in np.flatnonzero(b):
                    for k in range(size):
                        fitted[k] += b[used] * cov[used, k]
                count = entering = 0
                for j in range(size):
                    enters = b[j] == 0 and j != i and abs(r[i, j] - fitted[j]) > alpha[i, j] + 1e-12
                    if enters or b[j] != 0:
                        active[count] = j
                        count, entering = count + 1, entering + enters
                if settled and not entering:
                    break
                for _ in range(100 * MOST_SWEEPS):
                    step = 0.0
                    for j in active[:count]:
                        pull = r[i, j] - fitted[j] + b[j]
                        change = np.copysign(max(abs(pull) - alpha[i, j], 0.0), pull) - b[j]
                        if change:
                            b[j] += change
                            step = max(step, abs(change))
                            for k in active[:count]:
                                fitted[k] += change * cov[j, k]
                    if step < tolerance / 10:
                        break
                settled = True
            for j in range(size):
                if j != i:
                    largest = max(largest, abs(fitted[j] - cov[i, j]))
                    cov[i, j] = cov[j, i] = fitted[j]
        if largest < tolerance:
            return beta, True
    return beta, False
