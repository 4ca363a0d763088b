"""Gene modules: our reading of the simulation of Wang et al., and one of latent factors."""

import numpy as np

CORE, GROUP = 8, 15


def _correlated(size: int, low: float, high: float, rng: np.random.Generator) -> np.ndarray:
    upper = np.triu(rng.uniform(low, high, (size, size)), 1)
    return upper + upper.T + np.eye(size)


def _dependent(values: np.ndarray, dependency: float, rng: np.random.Generator) -> np.ndarray:
    """Correlate the first experiments with each other, by 0.5 to 0.6."""
    count = round(dependency * len(values))
    spectrum, basis = np.linalg.eigh(_correlated(count, 0.5, 0.6, rng))
    values[:count] = basis * np.sqrt(spectrum.clip(0)) @ values[:count]
    return values


def pathways(
    genes: int, experiments: int, modules: int, dependency: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Values (experiments, genes) and each gene's module, or 0.

    A module has eight correlated genes, and seven that are each a combination of two of those.
    """
    values = _dependent(rng.normal(size=(experiments, genes)), dependency, rng)
    labels = np.zeros(genes, int)
    for module, start in enumerate(range(0, modules * GROUP, GROUP), 1):
        core = values[:, start : start + CORE]
        core[:] = core @ np.linalg.cholesky(_correlated(CORE, 0.5, 0.6, rng)).T
        for gene in range(start + CORE, start + GROUP):
            coefficients = rng.uniform(0.3, 0.8, 2) * rng.choice([-1, 1], 2)
            values[:, gene] = core[:, rng.choice(CORE, 2, replace=False)] @ coefficients
        labels[start : start + GROUP] = module
    return values, labels


def latent_factors(
    genes: int, experiments: int, modules: int, dependency: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """As `pathways`, but a module's genes load on one factor, by ±0.6 to ±0.95."""
    values, labels = rng.normal(size=(experiments, genes)), np.zeros(genes, int)
    for module, start in enumerate(range(0, modules * GROUP, GROUP), 1):
        loadings = rng.uniform(0.6, 0.95, GROUP) * rng.choice([-1, 1], GROUP)
        values[:, start : start + GROUP] *= np.sqrt(1 - loadings**2)
        values[:, start : start + GROUP] += np.outer(rng.normal(size=experiments), loadings)
        labels[start : start + GROUP] = module
    return _dependent(values, dependency, rng), labels
