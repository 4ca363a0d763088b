"""A single fit of a sparse graph, as a scikit-learn estimator."""

import warnings
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from daskgraph.analyses.network.binco.kernels.problem import Perturbation, Problem
from daskgraph.analyses.network.binco.kernels.selectors import Selector
from daskgraph.analyses.network.kernels.pairs import pair_ends
from daskgraph.analyses.network.options import NetworkOptions


class SparsePartialCorrelation(BaseEstimator):
    """Sparse partial correlations at one penalty, with no resampling and no error control.

    Parameters
    ----------
    penalty : float, optional
        The mean lasso penalty, for columns of SD 1. By default that at which two lone genes with
        a correlation of 0.3 become linked.
    selector, weights, join, weakness
        As for `network`.
    random_state : int, optional
        Seeds the randomised lasso, where `weakness` is below 1.

    Attributes
    ----------
    partial_correlation_ : scipy.sparse.csr_array of shape (genes, genes)
        Symmetric, with an empty diagonal.
    converged_ : bool

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> dg.SparsePartialCorrelation().fit(data).partial_correlation_.shape
    (50, 50)
    """

    def __init__(
        self,
        penalty: float | None = None,
        *,
        selector: Any = "space",
        weights: Any = "equal",
        join: Any = "or",
        weakness: float = 1.0,
        random_state: Any = None,
    ) -> None:
        self.penalty = penalty
        self.selector = selector
        self.weights = weights
        self.join = join
        self.weakness = weakness
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to `X` of shape (samples, genes), which is standardised first."""
        X = validate_data(self, X, dtype=float, ensure_min_samples=3, ensure_min_features=2)
        check = NetworkOptions.argument
        chosen = {
            name: check(name, getattr(self, name)) for name in ("selector", "weights", "join")
        }
        NetworkOptions(**chosen)  # refuses weights or a join that the selector has no use for
        selector = Selector(self.selector, self.weights, self.join, tolerance=1e-7)
        penalty = selector.penalty_at(0.3, len(X)) if self.penalty is None else self.penalty
        penalties = check("penalties", [penalty], "penalty")
        salt = int(check_random_state(self.random_state).randint(2**31))
        perturbation = Perturbation(float(check("weakness", self.weakness)), salt)
        (fit,) = selector.path(Problem(np.ascontiguousarray(X.T)), penalties, perturbation)
        upper = sparse.csr_array((fit.partial_correlation, pair_ends(fit.keys)), 2 * X.shape[1:])
        self.partial_correlation_ = upper + upper.T
        self.converged_ = bool(fit.converged)
        if not fit.converged:
            warnings.warn("The fit did not converge. Raise the penalty.", ConvergenceWarning, 2)
        return self
