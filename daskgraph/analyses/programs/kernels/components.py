"""Independent components of one resample, with genes as the observations.

The matrix is held as U·diag(s)·Vᵀ. A component is a unit vector c, and its gene weights are U·c,
so two components' weights have the inner product of their vectors.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

MOST_DIMENSIONS = 200
MOST_BROAD_DIMENSIONS = 20
GENES_FOR_A_DIMENSION = 20  # with fewer, single genes take the components over


class Factors(NamedTuple):
    """U of shape (genes, rank), s of shape (rank,), falling, and V of shape (samples, rank)."""

    genes: np.ndarray
    strengths: np.ndarray
    samples: np.ndarray


class Depth(NamedTuple):
    """How many components to seek, and beyond how many SDs a gene counts as a member meanwhile."""

    components: int
    threshold: float
    steps: int


def broad_depths(factors: Factors, resamples: int) -> list[Depth]:
    """The factors that stand clear of the noise (Gavish and Donoho 2014), or the first of them.

    A program of a large share of the genes has no heavy tail, and is found only among these.
    """
    sizes = len(factors.genes), len(factors.samples)
    margin = np.polyval([0.56, -0.95, 1.82, 1.43], min(sizes) / max(sizes))
    clear = int((factors.strengths > margin * np.median(factors.strengths)).sum())
    return [Depth(min(max(clear, 1), MOST_BROAD_DIMENSIONS), 1.0, 30)] * resamples


def fine_depths(factors: Factors, drawn_samples: int, resamples: int) -> list[Depth]:
    """Most dimensions, since small programs lie in the weak ones.

    Each resample has its own number, so that a component that depends on the number is unstable.
    """
    room = min(drawn_samples, 2 + len(factors.genes) / GENES_FOR_A_DIMENSION, MOST_DIMENSIONS)
    counts = np.linspace(1, 0.55, resamples) * min(room, len(factors.strengths))
    return [Depth(max(int(count), 1), 2.5, 12) for count in counts]


def components(
    factors: Factors, samples: np.ndarray, depth: Depth, rng: np.random.Generator
) -> np.ndarray:
    """The components of these samples, with shape (components, rank)."""
    scores = factors.samples[samples] * factors.strengths
    scores -= scores.mean(axis=0)
    variances, axes = np.linalg.eigh(scores.T @ scores)
    count = min(depth.components, int((variances > 1e-10 * variances[-1]).sum()))
    axes = axes[:, len(axes) - count :].astype(np.float32)
    if not count:
        return axes.T
    whitened = factors.genes @ (axes * np.float32(np.sqrt(len(factors.genes))))
    return sparse_rotation(whitened, depth, rng) @ axes.T


def sparse_rotation(whitened: np.ndarray, depth: Depth, rng: np.random.Generator) -> np.ndarray:
    """The rotation W that makes the columns of `whitened`·Wᵀ heavy-tailed.

    This is symmetric FastICA (Hyvärinen 1999), whose nonlinearity is here the soft threshold: only
    the genes that stand out pull on a component.
    """
    n_genes = len(whitened)
    rotation = _start(whitened, rng)
    weights, pull = np.empty_like(whitened), np.empty_like(whitened)
    for _ in range(depth.steps):
        np.matmul(whitened, rotation.T, out=weights)
        np.clip(weights, -depth.threshold, depth.threshold, out=pull)
        np.subtract(weights, pull, out=pull)
        # Half a gene keeps in place a component from which no gene stands out.
        slope = (pull != 0).sum(axis=0, dtype=np.int32) + 0.5
        rotation = _orthonormal((pull.T @ whitened - slope[:, None] * rotation) / n_genes)
    return rotation


def _start(whitened: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Point at prominent genes that are unlike each other, which saves most of the steps."""
    count = whitened.shape[1]
    prominence = np.einsum("ij,ij->i", whitened, whitened) * rng.random(len(whitened))
    prominent = whitened[np.argsort(-prominence, kind="stable")[: 10 * count]]
    pivots = linalg.qr(prominent.T, pivoting=True, mode="r", check_finite=False)[1]
    return _orthonormal(prominent[pivots[:count]].astype(float))


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    """The nearest orthogonal matrix, in single precision."""
    values, vectors = np.linalg.eigh(rows @ rows.T)
    root = vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1]))
    return (root @ (vectors.T @ rows)).astype(np.float32)
