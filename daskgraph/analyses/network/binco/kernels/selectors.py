"""The three ways to fit a graph, behind one call."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from daskgraph.analyses.network.binco.kernels.problem import Fit, Perturbation, Problem
from daskgraph.analyses.network.binco.kernels.regressions import neighborhood_path, space_path


class Selector(NamedTuple):
    name: str = "space"
    weights: str = "equal"
    join: str = "or"
    tolerance: float = 1e-6

    def penalty_at(self, correlation: float, n: int) -> float:
        """The penalty at which two lone genes with this correlation become linked."""
        return correlation * (n - 1) * (2 if self.name == "space" else 1)

    def path(
        self, problem: Problem, penalties: Iterable[float], perturbation: Perturbation
    ) -> Iterator[Fit]:
        """A fit for each mean penalty. Falling penalties are fastest."""
        if self.name == "space":
            return space_path(problem, penalties, perturbation, self.weights, self.tolerance)
        if self.name == "neighborhood":
            return neighborhood_path(problem, penalties, perturbation, self.join, self.tolerance)
        from daskgraph.analyses.network.binco.kernels.glasso import glasso_path  # slow to import

        return glasso_path(problem, penalties, perturbation, self.tolerance)
