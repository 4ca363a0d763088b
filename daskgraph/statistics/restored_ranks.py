"""The ranks that a row had, before a regression broke them.

Once covariates are regressed out of a gene that is mostly 0, its zeros follow the covariates. So do
the low values of a skewed gene, whose slopes come from its few high ones. Two genes that share one
high sample would then agree in all their ranks.
"""

import numpy as np

from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.linear import without
from daskgraph.statistics.ranks import ladder, normal_scores_with_gaps
from daskgraph.statistics.residuals import orthonormal, weighted_residuals

_ROUNDS = 4
_ABOVE = 0.05  # the weight of a value above the plane, against one below it
_EXACT = 1e-7  # of a row of length 1
_NEARLY_NORMAL = 0.95  # the correlation of a row with its normal scores
_MANY_SAMPLES = 60  # in fewer, a row that was mostly tied may look normal


def original_scores(values: np.ndarray, covariates: np.ndarray | None) -> np.ndarray:
    """The normal scores that rows had before the `covariates`, if any, were regressed out."""
    scores = normal_scores_with_gaps(values)
    if covariates is not None and len(covariates):
        predictors = np.vstack([np.ones(values.shape[1]), covariates])
        changed, restored = restored_rows(values, predictors)
        scores[changed] = restored
    return scores


def free_of(rows: np.ndarray, covariates: np.ndarray | None) -> np.ndarray:
    """Rows with no gaps, less their fit on the `covariates`, at the length that they had."""
    if covariates is None or not len(covariates):
        return rows
    return beyond(rows, basis_of(covariates))


def basis_of(covariates: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span them and the constant."""
    return orthonormal(np.vstack([np.ones(covariates.shape[1]), covariates]))


def beyond(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """As `free_of`, with the covariates' basis at hand."""
    return unit_rows(without(rows, basis)) * np.linalg.norm(rows, axis=1, keepdims=True)


def restored_rows(values: np.ndarray, predictors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose ranks a regression on the `predictors` broke, and their normal scores before.

    A skewed row is ranked by its distances from a plane through its crowded end. So is any row in
    which many values lie exactly on such a plane, and those are tied again.
    """
    rows = unit_rows(values)
    skewed = _likeness_to_a_bell(values, rows) < _NEARLY_NORMAL
    doubtful = np.flatnonzero(skewed | ((~np.isnan(values)).sum(axis=1) < _MANY_SAMPLES))
    sides = np.where((rows[doubtful] ** 3).sum(axis=1) < 0, -1, 1)[:, None]
    turned = sides * values[doubtful]
    distances, tied = _from_below(turned, predictors)
    others = np.flatnonzero(~tied)
    from_above, tied[others] = _from_below(-turned[others], predictors)
    distances[others[tied[others]]] = -from_above[tied[others]]
    changed = tied | skewed[doubtful]
    return doubtful[changed], normal_scores_with_gaps((sides * distances)[changed])


def _likeness_to_a_bell(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The correlation of the unit `rows` with their normal scores."""
    if np.isnan(values).any():
        return np.vecdot(rows, unit_rows(normal_scores_with_gaps(values)))
    return np.sort(rows, axis=1) @ unit_rows(ladder(values.shape[1])[None])[0]


def _from_below(values: np.ndarray, predictors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's distances from a plane through its low values, and whether many lie right on it.

    The plane sinks by quantile regression. To settle on ties, it then heeds the nearest third.
    """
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
    sunk = left
    for _ in range(_ROUNDS):
        left = weighted_residuals(left, say / (1 + (left / reach(left)) ** 2) ** 2, basis)
    tied = reach(left) < _EXACT
    distances = np.where(tied, np.where(np.abs(left) < _EXACT, 0, left), sunk)
    return np.where(present, distances, np.nan), tied[:, 0]
