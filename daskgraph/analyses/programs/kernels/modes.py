"""The tight sets of one resample: directions in which the genes' rows crowd together.

Independent components are found after whitening, which hides that a set of genes adds variance.
With few samples little else marks a set, so this search works on the correlations themselves.
"""

import numpy as np

from daskgraph.analyses.programs.kernels.components import Factors, Fit
from daskgraph.statistics.correlation import critical_correlation

NEIGHBOUR_LEVEL = 0.02  # the share of unrelated genes that count as near a direction
MOST_NEAR = 0.05  # of the genes; with more, every start would climb to the largest program
GENES_TO_START_FROM = 1000  # the most variable; all their pairs are compared
GENES_FOR_A_QUANTILE = 2000  # a hundred of them then lie beyond it
MOST_STARTS = 40  # twice the programs that so few samples have been seen to hold
MOST_STEPS = 100  # a climb takes some tens
TOLERANCE = 1e-4  # of 1 − cosine in a step; mean shift takes smaller steps than FastICA
CONSTANT = 1e-3  # of the longest row; a gene that is constant in a draw has only rounding errors
SAME_PATH = 0.99  # two centres this alike end at one mode, so one need not go on
SAME_MODE = 0.9  # two unrelated activities seldom correlate so well, even in 6 samples


def modes(factors: Factors, degrees: int, scatter: np.ndarray) -> Fit:
    """The activities of the sets, as unit vectors in the space of the factors.

    `scatter` has the products of some samples' centred scores, which have these `degrees`.
    """
    variances, axes = np.linalg.eigh(scatter)
    rows = factors.genes @ (axes * np.sqrt(variances.clip(0))).astype(np.float32)
    lengths = np.linalg.norm(rows, axis=1)
    varied = np.argsort(-lengths, kind="stable")[:GENES_TO_START_FROM]
    lengths[lengths <= CONSTANT * lengths.max()] = np.inf
    rows /= lengths[:, None]
    threshold = critical_correlation(NEIGHBOUR_LEVEL, degrees)

    centres, converged = _climb(_starts(rows[varied], threshold), rows, threshold)
    pull = _near(centres, rows, threshold)
    strength = np.einsum("ij,ij->i", pull, pull)
    # Nothing pulls on a centre whose nearest genes all tie.
    order = np.argsort(-strength, kind="stable")[: np.count_nonzero(strength)]
    sums = (pull[order] / lengths) @ factors.genes
    activities = _unit(sums * factors.strengths.astype(np.float32))
    kept = _unlike_earlier(activities, SAME_MODE)
    return Fit(activities[kept], converged[order][kept])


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


def _climb(centres: np.ndarray, rows: np.ndarray, threshold: float) -> Fit:
    """Mean shift: each centre moves to the sum of the genes near it, weighted by their pull."""
    moving = np.ones(len(centres), bool)
    for _ in range(MOST_STEPS):
        if not moving.any():
            break
        before = centres[moving]
        pulled = _near(before, rows, threshold) @ rows
        centres[moving] = _unit(np.where(pulled.any(axis=1, keepdims=True), pulled, before))
        moving[moving] = 1 - np.einsum("ij,ij->i", before, centres[moving]) > TOLERANCE
        kept = _unlike_earlier(centres, SAME_PATH)
        centres, moving = centres[kept], moving[kept]
    return Fit(centres, ~moving)


def _unlike_earlier(vectors: np.ndarray, alike: float) -> np.ndarray:
    close = np.abs(vectors @ vectors.T) > alike
    kept = np.zeros(len(vectors), bool)
    for index in range(len(vectors)):
        kept[index] = not close[index, kept].any()
    return kept


def _near(centres: np.ndarray, rows: np.ndarray, threshold: float) -> np.ndarray:
    """As `_pull`, with the threshold raised for a centre that has too many genes near it."""
    some = np.abs(centres @ rows[:: 1 + len(rows) // GENES_FOR_A_QUANTILE].T)
    place = int((1 - MOST_NEAR) * some.shape[1])
    limits = np.partition(some, place, axis=1)[:, place, None].clip(min=threshold)
    return _pull(centres, rows, limits)


def _pull(centres: np.ndarray, rows: np.ndarray, threshold: float | np.ndarray) -> np.ndarray:
    """How far each correlation is beyond the threshold, with its sign."""
    pull = centres @ rows.T
    inside = np.minimum(pull, threshold)
    pull -= np.maximum(inside, -threshold, out=inside)
    return pull


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
