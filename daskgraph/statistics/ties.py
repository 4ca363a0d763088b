"""Ties that a regression broke.

Once covariates are regressed out of a gene that is mostly 0, its zeros follow the covariates.
Their ranks then look like those of any gene, and two genes that share one high sample would agree
in all of them.
"""

import numpy as np

from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.residuals import orthonormal, weighted_residuals

_ROUNDS = 12
_EXACT = 1e-7  # of a row of length 1


def with_ties_restored(values: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """Rows in which most values lie exactly on a plane of the `predictors` get 0 for those.

    Their other values are the distances from that plane, and the other rows stay as they are. The
    plane is found by fits that heed, more and more, only the values nearest to the last one.
    """
    left, present, basis = unit_rows(values), ~np.isnan(values), orthonormal(predictors)
    # Any row can be fitted exactly in as many samples as there are predictors.
    majority = ((present.sum(axis=1) + len(basis)) // 2).clip(max=values.shape[1] - 1)

    def spread(rows: np.ndarray) -> np.ndarray:
        distances = np.sort(np.where(present, np.abs(rows), np.inf), axis=1)
        return np.take_along_axis(distances, majority[:, None], axis=1).clip(_EXACT / 100, 1)

    for _ in range(_ROUNDS):
        left = weighted_residuals(left, present / (1 + (2 * left / spread(left)) ** 4), basis)
    restored = np.where(np.abs(left) < _EXACT, 0, left)
    return np.where(present & (spread(left) < _EXACT), restored, values)
