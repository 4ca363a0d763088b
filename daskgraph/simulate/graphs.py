"""The Gaussian graphical models of the BINCO paper, in components of 100 genes."""

import numpy as np

COMPONENT = 100
MEAN_STRENGTH = {"strong": 0.34, "weak": 0.25, "very-weak": 0.21}

_SMALLEST_EIGENVALUE = 0.1


def _connected_graph(degrees: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random spanning tree within these degrees, then random edges for what is left of them."""
    size = len(degrees)
    linked = np.zeros((size, size), bool)
    sequence = rng.permutation(np.repeat(np.arange(size), degrees - 1))[: size - 2]
    left = 1 + np.bincount(sequence, minlength=size)
    for node in sequence:  # Prüfer's decoding
        leaf = int(np.argmax(left == 1))
        linked[node, leaf] = True
        left[[node, leaf]] -= 1
    linked[tuple(np.flatnonzero(left == 1))] = True
    linked |= linked.T
    for _ in range(20):
        stubs = rng.permutation(np.repeat(np.arange(size), (degrees - linked.sum(axis=1)).clip(0)))
        for i, j in zip(stubs[::2], stubs[1::2], strict=False):
            linked[i, j] = linked[j, i] = i != j
    return linked


def _degrees(topology: str, size: int, rng: np.random.Generator) -> np.ndarray:
    """Degrees with the paper's number of edges for 500 genes: 495, 633 or 587."""
    exponent, largest, mean = {
        "power-law": (2.3, 30, 2 - 2 / size),
        "empirical": (1.9, 25, 2.53),
        "hub": (1.3, 4, 2.35),
    }[topology]
    values = np.arange(1, min(largest, size - 1) + 1)
    chances = values**-exponent / (values**-exponent).sum()
    draws = rng.choice(values, (3000, size), p=chances)
    if topology == "hub":
        hubs = round(3 * size / COMPONENT)
        draws[:, :hubs] = rng.integers(16, 21, (len(draws), hubs)).clip(max=size - 1)
    total = draws.sum(axis=1)
    miss = np.where(total >= 2 * size - 2, np.abs(total - mean * size), np.inf)
    return rng.permutation(draws[miss.argmin()])


def _component(topology: str, size: int, rng: np.random.Generator) -> np.ndarray:
    """Partial correlations at the strong level, as near to its mean as a valid matrix allows."""
    linked = _connected_graph(_degrees(topology, size, rng), rng)
    rho = np.triu(linked * rng.uniform(0.5, 1, linked.shape) * rng.choice([-1, 1], linked.shape))
    rho += rho.T
    rho /= 1.5 * np.abs(rho).sum(axis=1, keepdims=True)
    rho = (rho + rho.T) / 2
    rho *= MEAN_STRENGTH["strong"] / np.abs(rho[linked]).mean()
    # Hubs make the matrix indefinite. Weakening only the edges that cause it spares the rest.
    while True:
        values, vectors = np.linalg.eigh(rho)
        if not (faulty := values > 1 - _SMALLEST_EIGENVALUE).any():
            return rho
        load = np.sqrt((vectors[:, faulty] ** 2).sum(axis=1))
        blame = np.outer(load, load) * linked
        rho *= 1 - 0.05 * blame / blame.max()


def graphical_model(
    topology: str, signal: str, genes: int, samples: int, rng: np.random.Generator
) -> tuple[np.ndarray, list[tuple[int, int, float]]]:
    """Values of shape (samples, genes) with variance 1, and each edge's partial correlation."""
    values, edges = rng.normal(size=(samples, genes)), []
    components = np.array_split(np.arange(genes), max(round(genes / COMPONENT), 1))
    for members in components if topology != "empty" else []:
        rho = (
            _component(topology, len(members), rng)
            * MEAN_STRENGTH[signal]
            / MEAN_STRENGTH["strong"]
        )
        covariance = np.linalg.inv(np.eye(len(members)) - rho)
        factor = np.linalg.cholesky(covariance) / np.sqrt(covariance.diagonal())[:, None]
        values[:, members] = values[:, members] @ factor.T
        edges += [(members[i], members[j], rho[i, j]) for i, j in np.argwhere(np.triu(rho))]
    return values, edges
