"""The components that come back from resample to resample."""

from typing import NamedTuple

import numpy as np

ALIKE = 0.71  # two components of one fit are orthogonal, so they cannot both be this near a third
LEAST_STABILITY = 0.5


class Consensus(NamedTuple):
    """Matching components of shape (fits, rank), turned one way, and how often they were found.

    `stability` is the share of resamples that found them, in the search where it is highest.
    """

    components: np.ndarray
    stability: float

    @property
    def mean(self) -> np.ndarray:
        total = self.components.sum(axis=0)
        return total / np.linalg.norm(total)


def consensus(fits: list[np.ndarray], search_of_fit: np.ndarray) -> list[Consensus]:
    """Group the fits' components, the best supported first, and keep the stable groups.

    `search_of_fit` numbers the search, fine or broad, that each fit belongs to.
    """
    pool = np.vstack(fits)
    search = np.repeat(search_of_fit, list(map(len, fits)))
    resamples = np.bincount(search_of_fit)
    support = np.concatenate([_support(fit, pool) for fit in fits])
    free, found = np.ones(len(pool), bool), []
    for seed in np.argsort(-support, kind="stable"):
        if not free[seed] or support[seed] < ALIKE * LEAST_STABILITY * resamples.min():
            continue
        centre = pool[seed]
        for _ in range(2):
            likeness = pool @ centre
            matches = np.flatnonzero(free & (np.abs(likeness) > ALIKE))
            aligned = pool[matches] * np.sign(likeness[matches])[:, None]
            centre = Consensus(aligned, 0).mean
        stability = (np.bincount(search[matches], minlength=len(resamples)) / resamples).max()
        if stability >= LEAST_STABILITY:
            free[matches] = False
            found.append(Consensus(aligned, float(stability)))
    return found


def _support(fit: np.ndarray, pool: np.ndarray) -> np.ndarray:
    likeness = np.abs(fit @ pool.T)
    return (likeness * (likeness > ALIKE)).sum(axis=1)
