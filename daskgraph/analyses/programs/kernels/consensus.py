"""The components that come back from resample to resample."""

from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.kernels.components import Fit

ALIKE = 0.71  # two components of one fit are orthogonal, so they cannot both be this near a third
LEAST_SHARE = 0.5


class Consensus(NamedTuple):
    """Matching components of shape (matches, rank), turned one way.

    `fits` numbers the fit that each came from, and `converged` says whether it had converged there.
    """

    components: np.ndarray
    fits: np.ndarray
    converged: np.ndarray


def mean_direction(components: np.ndarray) -> np.ndarray:
    total = components.sum(axis=0)
    return total / np.linalg.norm(total)


def share_of_resamples(fits: np.ndarray, resamples: int) -> float:
    """The share of resamples among these fits, in the search where it is highest.

    Fits are numbered search by search, and each search has `resamples` of them.
    """
    return float(np.bincount(np.unique(fits) // resamples, minlength=1).max() / resamples)


def consensus(fits: list[Fit], resamples: int, alike: float = ALIKE) -> list[Consensus]:
    """Group the fits' components, the best supported first, and keep the stable groups."""
    pool = np.vstack([fit.components for fit in fits])
    converged = np.concatenate([fit.converged for fit in fits])
    source = np.repeat(np.arange(len(fits)), [len(fit.components) for fit in fits])
    support = np.concatenate([_support(fit.components, pool, alike) for fit in fits])
    free, found = np.ones(len(pool), bool), []
    for seed in np.argsort(-support, kind="stable"):
        if not free[seed] or support[seed] < alike * LEAST_SHARE * resamples:
            continue
        centre = pool[seed]
        for _ in range(2):
            likeness = pool @ centre
            matches = np.flatnonzero(free & (np.abs(likeness) > alike))
            aligned = pool[matches] * np.sign(likeness[matches])[:, None]
            centre = mean_direction(aligned)
        if share_of_resamples(source[matches], resamples) >= LEAST_SHARE:
            free[matches] = False
            found.append(Consensus(aligned, source[matches], converged[matches]))
    return found


def _support(components: np.ndarray, pool: np.ndarray, alike: float) -> np.ndarray:
    likeness = np.abs(components @ pool.T)
    return (likeness * (likeness > alike)).sum(axis=1)
