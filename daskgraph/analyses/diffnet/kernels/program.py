"""The exact optimum of program (3), by adding rows and columns to a small warm linear program.

A row is one side of one constraint, and a column one sign of one entry of Δ. Each is held as
(j, k, sign). Column 0 loosens every row at a prohibitive cost, so that the small program is always
feasible; if it is still used at the end, the whole program is infeasible.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np

from daskgraph.analyses.diffnet.kernels.covariances import Covariances

_LOOSENING_COST = 1e7
_SLACK = 1e-8
_MOST_ROUNDS = 500
_SETTINGS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,  # or each of Dask's threads would start a pool
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 0,
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class Solution(NamedTuple):
    """Δ's nonzero `entries` (j ≤ k) and their `values`.

    `violation` is how far the worst constraint exceeds the penalty, and `gap` how far the ℓ₁ norm
    can lie above the optimum. Both are checked over the whole program.
    """

    penalty: float
    entries: np.ndarray
    values: np.ndarray
    violation: float
    gap: float


class InfeasibleError(Exception):
    """No Δ meets the constraints at this penalty, nor at a smaller one."""


class TooDenseError(Exception):
    """The solution has more nonzeros than were allowed."""


class Program:
    """Solves at one penalty after another, fastest if they fall."""

    def __init__(self, covariances: Covariances) -> None:
        self.covariances = covariances
        # The solver's tolerances are absolute, so it works in units of the mean variance.
        self.unit = covariances.variance() or 1.0
        self.rows, self.columns = np.empty((0, 3), np.int64), np.empty((0, 3), np.int64)
        self.offsets = np.empty(0)
        self.model: Any = highspy.Highs()
        for name, value in _SETTINGS.items():
            self.model.setOptionValue(name, value)
        self.model.addCol(_LOOSENING_COST, 0, np.inf, 0, np.empty(0, np.int32), np.empty(0))

    def solve(self, penalty: float, most_nonzeros: int) -> Solution:
        covariances, unit, size = self.covariances, self.unit, len(self.rows)
        lower, upper = np.full(size, -np.inf), self.offsets + penalty / unit
        self.model.changeRowsBounds(size, np.arange(size, dtype=np.int32), lower, upper)
        for _ in range(_MOST_ROUNDS):
            loosened, sizes, duals = self._optimise()
            used, binding = sizes > 1e-11, duals != 0
            if used.sum() > 1.5 * most_nonzeros + 20:
                raise TooDenseError
            entries, values = self.columns[used, :2], (sizes * self.columns[:, 2])[used] / unit
            most = 10 + int(used.sum()) // 2
            allowed = penalty + (loosened + _SLACK) * unit
            broken, residuals = covariances.residuals(entries, values, allowed, most)
            signed = (duals * self.rows[:, 2])[binding] / unit**2
            cheap, prices = covariances.prices(self.rows[binding, :2], signed, 1 + _SLACK, most)
            rows = _new(np.column_stack([broken, np.sign(residuals)]), self.rows)
            # The entry at a broken constraint is the one that mends it most directly.
            columns = np.vstack([np.column_stack([cheap, np.sign(prices)]), rows * [1, 1, -1]])
            columns = _new(columns, self.columns)
            if not len(rows) and not len(columns):
                break
            self._add_columns(columns)
            self._add_rows(rows, penalty)
        else:
            raise ArithmeticError(f"the linear program did not settle at penalty {penalty:g}")
        if loosened > _SLACK:
            raise InfeasibleError
        if used.sum() > most_nonzeros:
            raise TooDenseError
        bound = duals @ (self.offsets + penalty / unit) / unit / np.abs(prices).max(initial=1)
        worst = covariances.residuals(entries, values, penalty, 1)[1]
        violation = np.abs(worst).max(initial=penalty) - penalty
        self._prune(penalty)
        order = np.lexsort(entries.T[::-1])
        gap = abs(np.abs(values).sum() - bound)
        return Solution(penalty, entries[order], values[order], float(violation), float(gap))

    def _optimise(self) -> tuple[float, np.ndarray, np.ndarray]:
        if not len(self.rows):
            return 0.0, np.zeros(len(self.columns)), np.empty(0)
        for _ in range(2):
            self.model.run()
            if (status := self.model.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                found = self.model.getSolution()
                return found.col_value[0], np.array(found.col_value[1:]), np.array(found.row_dual)
            self.model.clearSolver()  # a warm basis can be too ill-conditioned to continue from
        raise ArithmeticError(f"HiGHS ended with {self.model.modelStatusToString(status)}")

    def _coefficients(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        block = self.covariances.block(rows[:, :2], columns[:, :2])
        return block * np.outer(rows[:, 2], columns[:, 2] / self.unit**2)

    def _add_columns(self, columns: np.ndarray) -> None:
        ones = np.ones(len(columns))
        packed = _packed(self._coefficients(self.rows, columns).T)
        self.model.addCols(len(columns), ones, 0 * ones, np.inf * ones, *packed)
        self.columns = np.vstack([self.columns, columns])

    def _add_rows(self, rows: np.ndarray, penalty: float) -> None:
        ones = np.ones(len(rows))
        offsets = rows[:, 2] * self.covariances.offsets(rows[:, :2]) / self.unit
        packed = _packed(np.column_stack([-ones, self._coefficients(rows, self.columns)]))
        self.model.addRows(len(rows), -np.inf * ones, offsets + penalty / self.unit, *packed)
        self.rows, self.offsets = np.vstack([self.rows, rows]), np.append(self.offsets, offsets)

    def _prune(self, penalty: float) -> None:
        """Drop what is far from mattering, since the simplex method slows with the dense size."""
        if not len(self.rows):
            return
        found = self.model.getSolution()
        loose = np.flatnonzero(found.row_value < self.offsets + 0.85 * penalty / self.unit)
        costly = np.flatnonzero(np.array(found.col_dual[1:]) > 0.3)
        self.model.deleteRows(len(loose), loose.astype(np.int32))
        self.model.deleteCols(len(costly), costly.astype(np.int32) + 1)
        self.rows, self.offsets = np.delete(self.rows, loose, 0), np.delete(self.offsets, loose)
        self.columns = np.delete(self.columns, costly, 0)


def _new(wanted: np.ndarray, held: np.ndarray) -> np.ndarray:
    fresh = set(map(tuple, wanted.astype(np.int64).tolist())) - set(map(tuple, held.tolist()))
    return np.array(sorted(fresh), np.int64).reshape(-1, 3)


def _packed(dense: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    lines, width = dense.shape
    starts = np.arange(lines, dtype=np.int32) * width
    return dense.size, starts, np.tile(np.arange(width, dtype=np.int32), lines), dense.ravel()
