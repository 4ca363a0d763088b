"""BINCO beyond graphs: an FDR for any way of selecting features."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.utils import _safe_indexing  # public, despite its name
from sklearn.utils.parallel import Parallel, delayed

from daskgraph.analyses.network.binco.kernels.mixture import cut, fit_mixture
from daskgraph.analyses.network.options import NetworkOptions
from daskgraph.engine.streams import random_stream, resample_counts
from daskgraph.errors import InputError


@dataclass(frozen=True)
class Selection:
    """Features chosen with a controlled FDR.

    Attributes
    ----------
    selected, frequency, q_value : ndarray of shape (features,)
    cutoff, estimated_fdr : float or None
        The least frequency that is selected, and its FDR; None if nothing is.
    fault : str
        Why the frequencies are not U-shaped, or empty if they are.
    """

    selected: np.ndarray
    frequency: np.ndarray
    q_value: np.ndarray
    cutoff: float | None
    estimated_fdr: float | None
    fault: str


def select_by_counts(
    counts: Any, resamples: int, *, fdr: float = 0.05, conservative: bool = False
) -> Selection:
    """Choose features by how many of `resamples` selected each, in `counts` of shape (features,).

    The null is fitted to the counts, which takes some hundreds of features that were ever selected.

    Parameters
    ----------
    counts : array of shape (features,)
    resamples : int
    fdr, conservative
        As for `network`.

    Returns
    -------
    Selection
        `selected`, `frequency` and `q_value`, each with an entry for each feature.

    Examples
    --------
    >>> import daskgraph as dg
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> chances = np.concatenate([rng.beta(20, 1, 200), rng.beta(0.5, 15, 5000)])
    >>> bool(dg.select_by_counts(rng.binomial(100, chances), 100).selected[:200].all())
    True
    """
    resamples, fdr, conservative = _checked(resamples=resamples, fdr=fdr, conservative=conservative)
    counts = np.asarray(counts)
    if counts.ndim != 1 or not np.isin(counts, np.arange(resamples + 1)).all():
        raise InputError(
            f"counts must be one whole number from 0 to {resamples} for each feature. If you have "
            "frequencies, multiply them by the resamples and round."
        )
    counts = counts.astype(int)
    histogram = np.bincount(counts, minlength=resamples + 1)
    mixture = fit_mixture(histogram, conservative)
    least, _ = cut(mixture.fdr, histogram, fdr)
    found = least <= resamples
    return Selection(
        counts >= least,
        counts / resamples,
        mixture.q_values()[counts],
        least / resamples if found else None,
        float(mixture.fdr[least]) if found else None,
        mixture.shape.fault,
    )


def select_features(
    selector: Any,
    X: Any,
    y: Any = None,
    *,
    fdr: float = 0.05,
    resamples: int = 100,
    sampling: Any = "bootstrap",
    conservative: bool = False,
    seed: int = 0,
    n_jobs: int | None = None,
) -> Selection:
    """Run a selector on resamples of the rows of `X` and `y`, and keep the features that recur.

    Parameters
    ----------
    selector : estimator or callable
        A scikit-learn selector, an estimator with sparse `coef_`, or `selector(X, y)` returning
        a boolean for each feature.
    fdr, resamples, sampling, conservative, seed
        As for `network`.
    n_jobs : int, optional
        As in scikit-learn, so joblib's Dask backend spreads it over a cluster.

    Returns
    -------
    Selection
        `selected`, `frequency` and `q_value`, each with an entry for each feature.

    Examples
    --------
    >>> import daskgraph as dg
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 2000))
    >>> y = np.repeat([0, 1], 100)
    >>> X[:, :100] += y[:, None]
    >>> def differs(X, y):
    ...     return abs(X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0)) > 0.6
    >>> bool(dg.select_features(differs, X, y).selected[:100].all())
    True
    """
    resamples, sampling, seed, *_ = _checked(
        resamples=resamples, sampling=sampling, seed=seed, fdr=fdr, conservative=conservative
    )
    streams = (random_stream(seed, "resample", index) for index in range(resamples))
    draws = (resample_counts(rng, np.shape(X)[0], sampling) for rng in streams)
    masks = Parallel(n_jobs)(delayed(_select)(selector, X, y, times) for times in draws)
    return select_by_counts(np.sum(masks, axis=0), resamples, fdr=fdr, conservative=conservative)


def _checked(**arguments: Any) -> list[Any]:
    return [NetworkOptions.argument(name, value) for name, value in arguments.items()]


def _select(selector: Any, X: Any, y: Any, times: np.ndarray) -> np.ndarray:
    rows = np.repeat(np.arange(len(times)), times)
    X, y = _safe_indexing(X, rows), None if y is None else _safe_indexing(y, rows)
    if hasattr(selector, "get_support"):
        return clone(selector).fit(X, y).get_support()
    if hasattr(selector, "fit"):
        return SelectFromModel(selector, threshold=1e-10).fit(X, y).get_support()
    mask = np.asarray(selector(X, y))
    if mask.dtype != bool or mask.ndim != 1:
        raise InputError(
            f"The selector must return one boolean for each feature; got {mask.dtype} of shape "
            f"{mask.shape}."
        )
    return mask
