"""One resample's data, and the search of all its pairs for those that may enter a model."""

from typing import NamedTuple

import numpy as np

from daskgraph.analyses.network.binco.kernels import descent

MOST_GENES_DENSE = 1500  # beyond this the Gram matrix leaves the cache, and tiles are as fast
TILE = 512
MOST_CANDIDATES = 2**21


class Fit(NamedTuple):
    """A graph: ascending keys of pairs with i < j, and their partial correlations."""

    keys: np.ndarray
    partial_correlation: np.ndarray
    converged: bool


class Perturbation(NamedTuple):
    """The randomised lasso: a pair's penalty is multiplied by a draw from U[1, 1/weakness]."""

    weakness: float = 1.0
    salt: int = 0

    @property
    def spread(self) -> float:
        return 1 / self.weakness - 1

    def base(self, penalty: float) -> float:
        """The least penalty of a pair, if the mean is to be `penalty`."""
        return penalty / (1 + self.spread / 2)

    def factors(self, keys: np.ndarray) -> np.ndarray:
        if not self.spread:
            return np.ones(len(keys))
        return descent.penalty_factors(keys, self.salt, self.spread)


class Problem:
    """Standardised data, in which a sample drawn k times is held once, scaled by √k.

    Attributes
    ----------
    y : ndarray of shape (genes, distinct samples)
        Rows have squared length `n` − 1, or are zero for a gene that is constant.
    gram : ndarray of shape (genes, genes), or empty where the genes are too many
    """

    def __init__(self, values: np.ndarray, times: np.ndarray | None = None) -> None:
        times = np.ones(values.shape[1]) if times is None else times
        y, times = values.take(np.flatnonzero(times), axis=1), times[times > 0]
        self.n = int(times.sum())
        y -= y[:, :1].copy()  # a constant becomes exactly zero
        y -= (y @ times / self.n)[:, None]
        y *= np.sqrt(times)
        spread = np.sqrt(np.einsum("ij,ij->i", y, y) / (self.n - 1))
        y /= np.where(spread > 0, spread, 1)[:, None]
        self.y = y
        self.gram = y @ y.T if len(y) <= MOST_GENES_DENSE else np.empty((0, 0))
        self._single = (self.gram if len(self.gram) else y).astype(np.float32)

    def steep_pairs(
        self,
        keys: np.ndarray,
        rho: np.ndarray,
        s: np.ndarray,
        w: np.ndarray,
        shared: bool,
        cutoff: float,
        perturbation: Perturbation,
        most: int | None = None,
    ) -> tuple[np.ndarray, float]:
        """The pairs whose |slope| over their penalty factor exceeds `cutoff`, in single precision.

        If they are far more than `most`, the cutoff is raised. The one used is returned too.
        """
        unexplained = descent.unexplained(self._single, keys, rho, s, shared)
        left, right = (w / s).astype(np.float32), s.astype(np.float32)
        hashing = perturbation.salt, perturbation.spread
        if len(self.gram):
            if shared:
                descent.fold(unexplained, left, right)
            return descent.steep_pairs(unexplained, 0, 0, shared, cutoff, *hashing)[0], cutoff
        a, b = unexplained * left[:, None], self._single * right[:, None]
        if shared:
            a, b = np.hstack([a, b]), np.hstack([b, a])
        most = most or MOST_CANDIDATES + 2 * int(np.count_nonzero(rho))
        found, held = [], 0
        for row in range(0, len(a), TILE):
            for column in range(row * shared, len(a), TILE):
                slopes = a[row : row + TILE] @ b[column : column + TILE].T
                found.append(descent.steep_pairs(slopes, row, column, shared, cutoff, *hashing))
                held += len(found[-1][0])
                if held > 2 * most:
                    steep, ratios = map(np.concatenate, zip(*found, strict=True))
                    best = np.argpartition(-ratios, most)[: most + 1]
                    found, held, cutoff = (
                        [(steep[best], ratios[best])],
                        most,
                        float(ratios[best[-1]]),
                    )
        return np.sort(np.concatenate([steep for steep, _ in found])), cutoff
