"""Solutions along falling penalties, and the choice among them."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.diffnet.kernels.covariances import Covariances
from daskgraph.analyses.diffnet.kernels.program import (
    InfeasibleError,
    Program,
    Solution,
    TooDenseError,
)

_LADDER = 0.93 ** np.arange(64)


class Path(NamedTuple):
    """`end` is "grid", "enough", "nonzeros" or "infeasible"."""

    solutions: list[Solution]
    end: str


def ladder(covariances: Covariances) -> np.ndarray:
    """From the penalty at which the estimate is empty down to a hundredth of it."""
    return covariances.largest_penalty() * _LADDER


def walk(
    covariances: Covariances,
    penalties: Iterable[float],
    most_nonzeros: int,
    enough: Callable[[Solution], bool] = lambda _: False,
) -> Path:
    program, solutions = Program(covariances), []
    for penalty in penalties:
        try:
            solutions.append(program.solve(float(penalty), most_nonzeros))
        except InfeasibleError:
            return Path(solutions, "infeasible")
        except TooDenseError:
            return Path(solutions, "nonzeros")
        if enough(solutions[-1]):
            return Path(solutions, "enough")
    return Path(solutions, "grid")


def tuned_path(
    covariances: Covariances, penalties: Iterable[float], most_nonzeros: int, loss: str, cost: float
) -> tuple[Path, np.ndarray]:
    """The path, and criterion (5) with this `cost` of a nonzero, as far as it could improve."""
    criteria: list[float] = []

    def hopeless(solution: Solution) -> bool:
        misfit = covariances.losses(solution.entries, solution.values)[loss]
        criteria.append(covariances.samples * misfit + cost * len(solution.values))
        # The max loss is at least half the penalty. If nonzeros grow at least as fast as the
        # penalty falls, no later criterion is below the least a·t + b/t for t ≤ 1.
        a, b = (
            covariances.samples * solution.penalty / 2 * (loss == "max"),
            cost * len(solution.values),
        )
        return (a + b if a <= b else 2 * np.sqrt(a * b)) > min(criteria)

    return walk(covariances, penalties, most_nonzeros, hopeless), np.array(criteria)


def links(solution: Solution, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """The entries off the diagonal that pass the threshold, and their values."""
    kept = (np.abs(solution.values) > threshold) & (np.diff(solution.entries)[:, 0] > 0)
    return solution.entries[kept], solution.values[kept]
