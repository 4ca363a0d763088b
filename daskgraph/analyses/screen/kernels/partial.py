"""Shrinkage partial correlations (Schäfer and Strimmer) as inner products of short vectors.

With Z the genes as rows of length 1, the shrunk correlation matrix is (1 − λ)ZZᵀ + λI. By
Woodbury its inverse is (I − WWᵀ)/λ, where W = Z·`loadings`; so the partial correlation of two
genes is wᵢ·wⱼ / √((1 − |wᵢ|²)(1 − |wⱼ|²)).
"""

import numpy as np

from daskgraph.analyses.screen.kernels.null import Null

SMALLEST_SHRINKAGE = 1e-6  # keeps the matrix invertible
LARGEST_SHRINKAGE = 0.99  # at 1 every estimate is 0, and the pairs lose their order

_CENTRAL_SHARES = (0.5, 0.75, 0.9)


def shrinkage(squared_correlations: float, per_sample: np.ndarray, fourth: float, p: int) -> float:
    """λ = Σ Var(rᵢⱼ) / Σ rᵢⱼ² over i ≠ j.

    Takes Σrᵢⱼ² over all i and j, each sample's Σᵢ zᵢ², and the sum of all z⁴.
    """
    n = len(per_sample)
    off_diagonal = max(squared_correlations - p, 1e-300)
    variances = (n * (per_sample @ per_sample - fourth) - off_diagonal) / (n - 1)
    return float(np.clip(variances / off_diagonal, SMALLEST_SHRINKAGE, LARGEST_SHRINKAGE))


def loadings(spectrum: np.ndarray, directions: np.ndarray, shrunk: float) -> np.ndarray:
    """Shape (samples, rank), from the eigenvalues and eigenvectors of ZᵀZ."""
    return directions * np.sqrt((1 - shrunk) / (shrunk + (1 - shrunk) * spectrum.clip(0)))


def factors(unit_rows: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Rows whose inner products are the partial correlations."""
    w = unit_rows @ loadings
    return w / np.sqrt(1 - np.einsum("ij,ij->i", w, w))[:, None]


def null_df(partial_correlations: np.ndarray) -> float:
    """The df at which a null correlation is as wide as the central 50, 75 and 90% of these.

    Of the three fits the widest is taken, as it makes the fewest discoveries.
    """
    quantiles = np.quantile(np.abs(partial_correlations), _CENTRAL_SHARES)
    low, high = 2.0, 1e10
    for _ in range(40):
        middle = np.sqrt(low * high)
        beyond = Null.of_correlation(middle).p_values(quantiles)
        wide_enough = (beyond >= 1 - np.array(_CENTRAL_SHARES)).all()
        low, high = (middle, high) if wide_enough else (low, middle)
    return float(f"{low:.6g}")
