"""Hubs and the shape of a network."""

import numpy as np


def mean_degree_rank(degrees: np.ndarray) -> np.ndarray:
    """Each gene's rank by degree (1 is the highest), averaged over the networks with an edge.

    `degrees` has shape (networks, genes). Tied genes share the mean of their ranks.
    """
    ranks = []
    for degree in degrees[degrees.any(axis=1)] if degrees.any() else degrees:
        _, group, size = np.unique(-degree, return_inverse=True, return_counts=True)
        ranks.append((np.cumsum(size) - (size - 1) / 2)[group])
    return np.mean(ranks, axis=0)


def power_law(degree: np.ndarray) -> dict[str, float] | None:
    """The least-squares fit of log P(d) = −γ log d + log η, if three degrees or more occur."""
    seen, counts = np.unique(degree[degree > 0], return_counts=True)
    if len(seen) < 3:
        return None
    x, y = np.log(seen), np.log(counts / counts.sum())
    slope, intercept = np.polyfit(x, y, 1)
    explained = np.corrcoef(x, y)[0, 1] ** 2 if np.ptp(counts) else 0.0
    return {"exponent": -slope, "intercept": intercept, "r_squared": float(explained)}
