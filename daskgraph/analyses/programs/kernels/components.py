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
GENES_OF_A_MARKER_SET, MOST_DIMENSIONS_OF_A_PANEL = 4, 30  # a panel has a few genes for each type
TOLERANCE = 1e-3  # of 1 − cosine in a step: under 3°, where two resamples' fits match within 45°
STEPS_APART = 4  # of the components that still move, between two steps of all
VALUES_IN_CACHE = 2**16  # a block of genes this small is read twice from the processor's cache
FEWEST_STEPS, MOST_STEPS = 20, 60  # programs mostly converge within the one, noise in the other
CHEAP_WORK = 5e8  # steps × genes × components²: some hundredths of a second


class Factors(NamedTuple):
    """U of shape (genes, rank), s of shape (rank,), falling, and the length of each whole row."""

    genes: np.ndarray
    strengths: np.ndarray
    lengths: np.ndarray

    def unit_rows(self, genes: np.ndarray) -> np.ndarray:
        """What the factors hold of these genes, each scaled to a length of 1."""
        return self.genes[genes] * self.strengths / self.lengths[genes, None].clip(1e-300)


class Depth(NamedTuple):
    """How many components to seek, and beyond how many SDs a gene counts as a member meanwhile.

    `steps` limits the work. A step of only some components counts as the part of one that it costs.
    """

    components: int
    threshold: float
    steps: int


class Fit(NamedTuple):
    """Unit vectors of shape (components, rank), and whether each had stopped moving."""

    components: np.ndarray
    converged: np.ndarray


def broad_depths(factors: Factors, n_samples: int, resamples: int) -> list[Depth]:
    """The factors that stand clear of the noise (Gavish and Donoho 2014), or the first of them.

    A program of a large share of the genes has no heavy tail, and is found only among these.
    """
    sizes = len(factors.genes), n_samples
    margin = np.polyval([0.56, -0.95, 1.82, 1.43], min(sizes) / max(sizes))
    clear = int((factors.strengths > margin * np.median(factors.strengths)).sum())
    return [Depth(min(max(clear, 1), MOST_BROAD_DIMENSIONS), 1.0, MOST_STEPS)] * resamples


def fine_depths(factors: Factors, drawn_samples: int, resamples: int) -> list[Depth]:
    """Most dimensions, since small programs lie in the weak ones.

    Each resample has its own number, so that a component that depends on the number is unstable.
    """
    n_genes = len(factors.genes)
    for_a_panel = min(n_genes / GENES_OF_A_MARKER_SET, MOST_DIMENSIONS_OF_A_PANEL)
    room = min(
        drawn_samples, max(2 + n_genes / GENES_FOR_A_DIMENSION, for_a_panel), MOST_DIMENSIONS
    )
    counts = np.linspace(1, 0.55, resamples) * min(room, len(factors.strengths))
    steps = np.clip(CHEAP_WORK / len(factors.genes) / counts[0] ** 2, FEWEST_STEPS, MOST_STEPS)
    return [Depth(max(int(count), 1), 2.5, int(steps)) for count in counts]


def closer_depths(n_stable: int, fine: list[Depth]) -> list[Depth]:
    """About twice as many as came back, if the `fine` search sought more than that.

    Most of its dimensions were then noise, which hides a weak program.
    """
    if not 0 < 2 * n_stable < fine[-1].components:
        return []
    counts = np.linspace(2.5, 1.4, len(fine)) * n_stable
    return [fine[0]._replace(components=int(count)) for count in counts]


def components(
    factors: Factors, scatter: np.ndarray, depth: Depth, rng: np.random.Generator
) -> Fit:
    """The independent components of samples whose centred scores have these products."""
    variances, axes = np.linalg.eigh(scatter)
    count = min(depth.components, int((variances > 1e-10 * variances[-1]).sum()))
    axes = axes[:, len(axes) - count :].astype(np.float32)
    if not count:
        return Fit(axes.T, np.ones(0, bool))
    whitened = factors.genes @ (axes * np.float32(np.sqrt(len(factors.genes))))
    rotation, converged = sparse_rotation(whitened, depth, rng)
    return Fit(rotation @ axes.T, converged)


def sparse_rotation(whitened: np.ndarray, depth: Depth, rng: np.random.Generator) -> Fit:
    """The rotation W that makes the columns of `whitened`·Wᵀ heavy-tailed.

    This is symmetric FastICA (Hyvärinen 1999), whose nonlinearity is here the soft threshold: only
    the genes that stand out pull on a component. Most steps turn only the components that still
    move, among themselves. A component has converged if a step of them all leaves it in place.
    """
    rotation, spent = _start(whitened, rng), 0.0
    while True:
        before, rotation = rotation, _step(whitened, rotation, depth.threshold)
        moving = 1 - np.abs(np.einsum("ij,ij->i", before, rotation)) > TOLERANCE
        spent += 1
        if not moving.any() or spent >= depth.steps:
            return Fit(rotation, ~moving)
        part = rotation[moving]
        rotation[moving] = _turn(whitened @ part.T, depth.threshold) @ part
        spent += STEPS_APART * moving.mean() ** 2


def _turn(weights: np.ndarray, threshold: float) -> np.ndarray:
    """A few steps from the identity. The last goes half way, which ends any swing to and fro."""
    turn = np.eye(weights.shape[1], dtype=np.float32)
    for _ in range(STEPS_APART):
        before, turn = turn, _step(weights, turn, threshold)
    signs = np.where(np.einsum("ij,ij->i", before, turn) < 0, -1.0, 1.0)
    return _orthonormal(before + signs[:, None] * turn)


def _step(whitened: np.ndarray, rotation: np.ndarray, threshold: float) -> np.ndarray:
    count = len(rotation)
    # Half a gene keeps in place a component from which no gene stands out.
    total, slope = np.zeros_like(rotation), np.full(count, 0.5)
    length = max(VALUES_IN_CACHE // count, 1)
    for start in range(0, len(whitened), length):
        block = whitened[start : start + length]
        pull = rotation @ block.T
        pull -= pull.clip(-threshold, threshold)
        total += pull @ block
        # Counting bits is several times as quick as summing booleans.
        slope += np.bitwise_count(np.packbits(pull != 0, axis=1)).sum(axis=1)
    return _orthonormal(total - slope[:, None] * rotation)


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
