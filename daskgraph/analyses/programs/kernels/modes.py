"""The tight sets of one resample: directions in which the genes' rows crowd together.

Independent components are found after whitening, which hides that a set of genes adds variance.
With few samples little else marks a set, so this search works on the correlations themselves.
"""

import numpy as np
from scipy import linalg

from daskgraph.analyses.programs.kernels.components import Factors, Fit
from daskgraph.statistics.correlation import critical_correlation

MOST_DEGREES = 50  # with more, independent components find the same sets, and part them better
NEIGHBOUR_LEVEL = 0.02  # the share of unrelated genes that count as near a direction
MOST_NEAR = 0.05  # of the genes; with more, every start would climb to the largest program
GENES_TO_START_FROM = 1000
MOST_STARTS = 40
MOST_STEPS = 100
TOLERANCE = 1e-4
CONSTANT = 1e-3  # of the longest row; a gene that is constant in a draw has only rounding errors
SAME_MODE = 0.9


def modes(factors: Factors, degrees: int, samples: np.ndarray) -> Fit:
    """The activities of the sets, as unit vectors in the space of the factors.

    `degrees` are those of freedom in these samples. Each start climbs by mean shift: it moves to
    the sum of the genes near it, each weighted by how far its |r| is over the threshold.
    """
    scores = factors.samples[samples] * factors.strengths
    scores -= scores.mean(axis=0)
    rows = factors.genes @ linalg.qr(scores, mode="economic")[1].T.astype(np.float32)
    lengths = np.linalg.norm(rows, axis=1)
    varied = np.argsort(-lengths, kind="stable")[:GENES_TO_START_FROM]
    lengths[lengths <= CONSTANT * lengths.max()] = np.inf
    rows /= lengths[:, None]
    threshold = critical_correlation(NEIGHBOUR_LEVEL, degrees)

    centres = _starts(rows[varied], threshold)
    moving = np.ones(len(centres), bool)
    for _ in range(MOST_STEPS):
        if not moving.any():
            break
        pulled = _near(centres[moving], rows, threshold) @ rows
        moved = _unit(np.where(pulled.any(axis=1, keepdims=True), pulled, centres[moving]))
        shift = 1 - np.einsum("ij,ij->i", moved, centres[moving])
        centres[moving] = moved
        moving[moving] = shift > TOLERANCE

    pull = _near(centres, rows, threshold)
    # Nothing pulls on a centre where the nearest genes all tie.
    pull, moving = pull[pull.any(axis=1)], moving[pull.any(axis=1)]
    activities = _unit((pull / lengths) @ factors.genes * factors.strengths.astype(np.float32))
    kept: list[int] = []
    for index in np.argsort(-np.einsum("ij,ij->i", pull, pull), kind="stable"):
        if (np.abs(activities[kept] @ activities[index]) <= SAME_MODE).all():
            kept.append(index)
    return Fit(activities[kept], ~moving[kept])


def as_components(factors: Factors, activities: np.ndarray) -> np.ndarray:
    """The components whose gene weights are the genes' covariances with these activities."""
    return _unit(activities * factors.strengths.astype(np.float32))


def _starts(rows: np.ndarray, threshold: float) -> np.ndarray:
    """The rows with the most close neighbours, none of them near another."""
    closeness = np.abs(_pull(rows, rows, threshold))
    np.fill_diagonal(closeness, 0)
    density = np.einsum("ij,ij->i", closeness, closeness)
    chosen: list[int] = []
    while len(chosen) < MOST_STARTS and density.max() > 0:
        best = int(density.argmax())
        chosen.append(best)
        density[closeness[best] > 0] = 0
        density[best] = 0
    return rows[chosen]


def _near(centres: np.ndarray, rows: np.ndarray, threshold: float) -> np.ndarray:
    pull = centres @ rows.T
    place = int((1 - MOST_NEAR) * len(rows))
    limit = np.partition(np.abs(pull), place, axis=1)[:, place, None].clip(min=threshold)
    pull -= np.maximum(np.minimum(pull, limit), -limit)
    return pull


def _pull(centres: np.ndarray, rows: np.ndarray, threshold: float) -> np.ndarray:
    pull = centres @ rows.T
    pull -= pull.clip(-threshold, threshold)
    return pull


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
