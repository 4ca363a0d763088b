"""Evening out samples that are noisier than others in most genes.

Unrelated genes are all far out in such a sample, so some of them always agree through it.
"""

import numpy as np

from daskgraph.statistics.correlation import unit_rows

ROUNDS = 4
FEWEST_GENES = 20
FARTHEST = 9  # squared standard deviations, so that a few far genes make no sample noisy
LIGHTEST, HEAVIEST = 0.2, 3
HARMLESS = 0.1  # in the logarithm of a sample's spread, beyond chance
MOST_TIED = 0.25  # of a row's values


def sample_weights(values: np.ndarray) -> np.ndarray | None:
    """Weights that give each sample the same spread over the genes, or None if they have it."""
    values = values[~_are_tied(values)]
    genes, samples = values.shape
    if genes < FEWEST_GENES:
        return None
    weights = np.ones(samples)
    for _ in range(ROUNDS):
        squares = (samples * _weighted(unit_rows(values), weights) ** 2).clip(max=FARTHEST)
        weights /= np.sqrt(squares.mean(axis=0).clip(1e-6))
        weights = (weights / np.median(weights)).clip(LIGHTEST, HEAVIEST)
    error = squares.std() / (2 * squares.mean() * np.sqrt(genes))
    by_chance = error * np.sqrt(2 * np.log(samples))  # for the farthest of the samples
    return weights if np.abs(np.log(weights)).max() > HARMLESS + by_chance else None


def evened(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Unit rows. One with many ties is not weighted, or its zeros would all follow the weights."""
    rows = unit_rows(values)
    if weights is None:
        return rows
    return np.where(_are_tied(rows)[:, None], rows, _weighted(rows, weights))


def _weighted(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    means = rows @ weights**2 / (weights @ weights)
    return unit_rows((rows - means[:, None]) * weights)


def _are_tied(values: np.ndarray) -> np.ndarray:
    repeats = (np.diff(np.sort(values, axis=1), axis=1) == 0).sum(axis=1)
    return repeats > MOST_TIED * values.shape[1]
