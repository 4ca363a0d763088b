"""Could unrelated genes hold such a program?

A program is the best that a search could find, so both tests count every set that it could have
chosen. They are bounds, which need no permutations and hold whatever the search did.
"""

import numpy as np
from scipy import special

from daskgraph.statistics.ranks import normal_scores

SPIKE = 3.0  # standard deviations
MOST_SPIKED_SAMPLES = 10


def spikes(rows: np.ndarray) -> np.ndarray:
    """Where unit rows are far from their mean."""
    return np.abs(rows) * np.sqrt(rows.shape[1] - 1) > SPIKE


def p_value(rows: np.ndarray, degrees: int, spike_counts: np.ndarray) -> float:
    """For the members' unit rows, turned one way. `spike_counts` has one count for every gene."""
    if len(rows) < 2:
        return 1.0
    either = min(
        log_p_of_coherence(normal_scores(rows), len(spike_counts), degrees),
        log_p_of_spikes(rows, spike_counts),
    )
    return float(np.clip(2 * np.exp(min(either, 0)), 1e-300, 1))


def log_p_of_coherence(scores: np.ndarray, n_genes: int, degrees: int) -> float:
    """The chance that any m of `n_genes`, with any signs, add up to so long a vector.

    Unrelated rows point in independent, uniform directions. With M(κ) = E exp(κ·u·x), the sum of
    m of them has P(length ≥ R) ≤ M(κ)ᵐ / M(κR) for every κ, by Markov's inequality. The best m is
    taken, and m has the share 1 / (m(m − 1)) of the level.
    """
    scores = scores[np.argsort(-(scores @ scores.sum(axis=0)), kind="stable")]
    size = np.arange(2, len(scores) + 1)
    length = np.linalg.norm(scores.cumsum(axis=0), axis=1)[1:]
    mean = (length / size).clip(max=1 - 1e-9)
    # The best κ is a little below the one that fits the mean length.
    kappa = degrees * mean / (1 - mean**2) * np.geomspace(0.2, 1, 16)[:, None]
    one_set = (size * _log_mgf(kappa, degrees) - _log_mgf(kappa * length, degrees)).min(axis=0)
    sets = _log_choose(n_genes, size) + (size - 1) * np.log(2)
    return float((one_set + sets + np.log(size * (size - 1))).min())


def log_p_of_spikes(rows: np.ndarray, spike_counts: np.ndarray) -> float:
    """The chance that so many genes are all extreme in any s samples. Ranks cannot see this.

    Under shuffling, that number of genes is a sum of independent trials with a known mean, and
    Chernoff's bound applies. The best s is taken, and s has the share 1 / (s(s + 1)).
    """
    n = rows.shape[1]
    samples = np.argsort(-np.abs(rows.sum(axis=0)), kind="stable")[:MOST_SPIKED_SAMPLES]
    together = np.logical_and.accumulate(spikes(rows)[:, samples], axis=1).sum(axis=0)
    best = 0.0
    for size, count in enumerate(together[together > 1], 1):
        able = spike_counts[spike_counts >= size]
        mean = np.exp(_log_choose(able, size) - _log_choose(n, size)).sum()
        if count > mean:
            tail = count - mean - count * np.log(count / mean)
            best = min(best, tail + _log_choose(n, size) + np.log(size * (size + 1)))
    return best


def _log_mgf(kappa: np.ndarray, degrees: int) -> np.ndarray:
    """log M(κ) on the sphere, by the uniform expansion of the Bessel function in it."""
    order = max(degrees / 2 - 1, 1)
    root = np.sqrt(1 + (kappa / order) ** 2)
    correction = (3 / root - 5 / root**3 + 2) / (24 * order)
    return order * (root - 1 - np.log((1 + root) / 2)) - np.log(root) / 2 + correction


def _log_choose(n: np.ndarray | int, k: np.ndarray | int) -> np.ndarray:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
