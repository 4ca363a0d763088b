"""Ties that a regression broke.

Once covariates are regressed out of a gene that is mostly 0, its zeros follow the covariates.
Their ranks then look like those of any gene, and two genes that share one high sample would agree
in all of them.
"""

import numpy as np

from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.residuals import orthonormal, weighted_residuals

_ROUNDS = 4
_ABOVE = 0.05  # the weight of a value above the plane, against one below it
_EXACT = 1e-7  # of a row of length 1
# In so many samples, a row that correlates so well with its normal scores was not mostly tied.
_MANY_SAMPLES, _NEARLY_NORMAL = 60, 0.95


def perhaps_tied(values: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The rows that are worth the search for ties, by their normal `scores`."""
    likeness = np.einsum("ij,ij->i", unit_rows(values), unit_rows(scores))
    few = (~np.isnan(values)).sum(axis=1) < _MANY_SAMPLES
    return np.flatnonzero(few | (likeness < _NEARLY_NORMAL))


def with_ties_restored(values: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """Rows in which many values lie exactly on a plane of the `predictors` get 0 for those.

    Their other values are the distances from that plane, and the other rows stay as they are. The
    ties are sought at each row's least value, and failing that at its largest.
    """
    restored = _from_below(values, predictors)
    failed = (restored != 0).all(axis=1)
    restored[failed] = -_from_below(-values[failed], predictors)
    return restored


def _from_below(values: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """The plane sinks to the lowest values by quantile regression, then heeds the nearest third."""
    left, present, basis = unit_rows(values), ~np.isnan(values), orthonormal(predictors)
    # Any row can be fitted exactly in as many samples as there are predictors.
    many = (len(basis) + (present.sum(axis=1) - len(basis)) // 3).clip(0, values.shape[1] - 1)
    leverage = (basis**2).sum(axis=0)  # a sample far out in the predictors would tilt the plane
    say = present * (np.median(leverage) / leverage).clip(max=1) ** 2

    def reach(rows: np.ndarray) -> np.ndarray:
        distances = np.sort(np.where(present, np.abs(rows), np.inf), axis=1)
        return np.take_along_axis(distances, many[:, None], axis=1).clip(_EXACT / 100, 1)

    for _ in range(_ROUNDS):
        weights = np.where(left > 0, _ABOVE, 1) / (1 + np.abs(left) / reach(left) * 10)
        left = weighted_residuals(left, say * weights, basis)
    for _ in range(_ROUNDS):
        left = weighted_residuals(left, say / (1 + (left / reach(left)) ** 2) ** 2, basis)
    restored = np.where(np.abs(left) < _EXACT, 0, left)
    return np.where(present & (reach(left) < _EXACT), restored, values)
