"""`space` and neighbourhood selection along a falling path of penalties."""

from collections.abc import Iterable, Iterator

import numpy as np

from daskgraph.analyses.network.binco.kernels import descent
from daskgraph.analyses.network.binco.kernels.problem import Fit, Perturbation, Problem
from daskgraph.analyses.network.kernels.pairs import pair_ends, pair_keys

NEARLY = 0.88  # pairs this close to entering are kept as candidates
MOST_SWEEPS = 20_000
MOST_SEARCHES = 200

_SINGLE_PRECISION = 1e-4


class Lasso:
    """A joint lasso that remembers its solution and its candidates, to start the next from."""

    def __init__(
        self, problem: Problem, perturbation: Perturbation, shared: bool, tolerance: float
    ) -> None:
        self.problem = problem
        self.perturbation = perturbation
        self.shared = shared
        self.tolerance = tolerance
        self.keys, self.rho = np.empty(0, np.int64), np.empty(0)
        self.squares = np.empty(0)

    def solve(self, penalty: float, s: np.ndarray, w: np.ndarray) -> bool:
        """Reach the optimum over all pairs, and say whether that succeeded."""
        problem, base = self.problem, self.perturbation.base(penalty)
        self._descend(base, s, w)
        for _ in range(MOST_SEARCHES):
            more, cutoff = problem.steep_pairs(
                self.keys, self.rho, s, w, self.shared, NEARLY * base, self.perturbation
            )
            self.keys, self.rho = descent.pooled(self.keys, self.rho, more)
            converged, drift = self._descend(base, s, w)
            # By Cauchy-Schwarz, no slope outside the pool has risen further than this since.
            risen = (1 + self.shared) * (problem.n - 1) * (w / s * drift).max() * s.max()
            if not converged or cutoff + risen <= base * (1 - _SINGLE_PRECISION):
                return converged
            if drift.max() <= 10 * self.tolerance:  # a raised cutoff, with nothing left to gain
                return True
        return False

    def nonzero(self) -> tuple[np.ndarray, np.ndarray]:
        kept = self.rho != 0
        return self.keys[kept], self.rho[kept]

    def _descend(self, base: float, s: np.ndarray, w: np.ndarray) -> tuple[bool, np.ndarray]:
        problem = self.problem
        limits = base * self.perturbation.factors(self.keys)
        state = problem.y, problem.gram, self.keys, self.rho, limits, s, w, self.shared
        converged, drift, self.squares = descent.descend(
            *state, problem.n - 1.0, self.tolerance, MOST_SWEEPS
        )
        return converged, drift


def space_path(
    problem: Problem,
    penalties: Iterable[float],
    perturbation: Perturbation,
    weights: str,
    tolerance: float,
) -> Iterator[Fit]:
    """Loss (2.2) in two rounds: with σ = 1, then with 1/σ each gene's mean squared residual."""
    first, second = (Lasso(problem, perturbation, True, tolerance) for _ in range(2))
    ones = np.ones(len(problem.y))
    for penalty in penalties:
        converged = first.solve(penalty, ones, ones)
        sigma = problem.n / np.where(first.squares > 0, first.squares, problem.n)
        w = sigma if weights == "residual" else ones
        if weights == "degree":
            degree = np.bincount(np.concatenate(pair_ends(first.nonzero()[0])), minlength=len(ones))
            w = degree + degree.max() + 2.0  # as in R's space, a gene counts as its own neighbour
            w /= w.mean()
        if not len(second.keys):
            second.keys, second.rho = first.keys, first.rho.copy()
        converged &= second.solve(penalty, np.sqrt(sigma), w)
        yield Fit(*second.nonzero(), converged)


def neighborhood_path(
    problem: Problem,
    penalties: Iterable[float],
    perturbation: Perturbation,
    join: str,
    tolerance: float,
) -> Iterator[Fit]:
    """Loss (2.1). The partial correlation is ±√(βᵢⱼβⱼᵢ), or half of the only β that is nonzero."""
    lasso = Lasso(problem, perturbation, False, tolerance)
    ones = np.ones(len(problem.y))
    for penalty in penalties:
        converged = lasso.solve(penalty, ones, ones)
        directed, beta = lasso.nonzero()
        i, j = pair_ends(directed)
        keys, pair = np.unique(pair_keys(np.minimum(i, j), np.maximum(i, j)), return_inverse=True)
        both = np.zeros((2, len(keys)))
        both[(i > j).astype(int), pair] = beta
        mean, product = both.mean(axis=0), both.prod(axis=0)
        rho = np.where(product > 0, np.sign(mean) * np.sqrt(np.abs(product)), mean)
        kept = (product != 0) | (join == "or")
        yield Fit(keys[kept], rho[kept], converged)
