"""`sparse_cca`: one fit between two matrices."""

from typing import Any, NamedTuple

import numpy as np

from daskgraph.analyses.modules.kernels.knorm import standardised
from daskgraph.analyses.modules.kernels.solvers import SOLVERS
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.errors import InputError


class CanonicalPair(NamedTuple):
    """Weights of length 1 for each matrix's standardised columns, or zeros if none is left."""

    x_weights: np.ndarray
    y_weights: np.ndarray
    correlation: float


def sparse_cca(
    X: Any, Y: Any, penalty_x: float, penalty_y: float, *, solver: Any = "soft"
) -> CanonicalPair:
    """The first sparse canonical pair of two matrices of shape (samples, features).

    A feature has no weight if its inner product with the other side's score is below its penalty,
    so useful penalties grow with the samples. `solver` is as for `modules`.

    Parameters
    ----------
    X, Y : array of shape (samples, features)
    penalty_x, penalty_y : float
    solver : str

    Returns
    -------
    CanonicalPair
        `x_weights`, `y_weights`, and the `correlation` of the two weighted sums.

    Examples
    --------
    >>> import daskgraph as dg
    >>> import numpy as np
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 100, 5))
    >>> Y[:, 0] += 3 * X[:, 2]
    >>> np.flatnonzero(dg.sparse_cca(X, Y, 40, 40).x_weights).tolist()
    [2]
    """
    fit = SOLVERS[ModulesOptions.argument("solver", solver)]
    penalties = ModulesOptions.argument("penalties", (penalty_x, penalty_y), "The penalties")
    x, y = np.asarray(X, float), np.asarray(Y, float)
    if x.ndim != 2 or y.ndim != 2 or len(x) != len(y) or len(x) < 3 or not (x.size and y.size):
        raise InputError(
            f"X and Y must be matrices with the same three or more rows; got {x.shape}, {y.shape}."
        )
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise InputError("X and Y must be finite. Impute or drop the missing values.")
    x, y = standardised(x.T), standardised(y.T)
    total = np.zeros((1, len(x) + len(y)))
    fit(x, y, np.ones(total.size), np.array([penalties]), total)
    a, b = np.split(total[0], [len(x)])
    u, v = a @ x, b @ y
    return CanonicalPair(a, b, float(u @ v / (np.linalg.norm(u) * np.linalg.norm(v) or 1)))
