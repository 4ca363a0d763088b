"""One sparse canonical pair after another between two layers, each taken out before the next.

A layer has shape (features, samples), in single precision, with rows of mean 0 and variance 1.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.modules.kernels.capped import capped_fits
from daskgraph.statistics.correlation import of_length_one

COUNTS = (3, 12, 40)  # the features that a penalty leaves in a layer; every pair is tried
PENALTIES_KEPT = 3  # pairs of them
NEAR = 400  # the features of a layer that a fit chooses from
ROWS_AT_ONCE = 128
ROWS_JUDGED_AGAIN = 32
LEAST_LEFT = 0.25  # of its variance, for a feature to be scaled back to 1 in full


class Fit(NamedTuple):
    """For each layer, the `features` that were picked, and their mean `weights`.

    `strengths` has the covariance of the two weighted sums at each pair of penalties.
    """

    features: tuple[np.ndarray, np.ndarray]
    weights: tuple[np.ndarray, np.ndarray]
    strengths: np.ndarray

    def scores(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The two weighted sums, of shape (2, samples)."""
        layers = zip((x, y), self.features, self.weights, strict=True)
        return np.array([weights @ rows[features] for rows, features, weights in layers])


def successive_fits(x: np.ndarray, y: np.ndarray) -> Iterator[Fit]:
    """Each fit starts from the feature of `y` with the best partners, and then leaves `y`.

    That is enough to take it out of every product of the layers, so `y` should be the smaller.
    """
    left, variance = y.copy(), np.ones(len(y), y.dtype)
    promise = _promise(x, left)
    for _ in range(len(y)):
        fit = _fit_from(x, left, _best_start(x, left, promise))
        score = fit.scores(x, left)[1]
        if fit.strengths.max() < 1e-3 or not score.any():
            return
        scale = np.maximum(variance, LEAST_LEFT)
        a, b = fit.weights
        yield fit._replace(weights=(a, b / np.sqrt(scale[fit.features[1]])))
        # Scaling back keeps a module from being buried by one that it correlates with.
        share = left @ score / (score @ score)
        variance -= scale * share**2 * (score @ score) / (len(score) - 1)
        left -= share[:, None] * score
        left *= np.sqrt(scale / np.maximum(variance, LEAST_LEFT))[:, None]


def _promise(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each start, the sum of the fourth powers of its highest products with `x`.

    So a few close partners count beside many loose ones.
    """
    promise, lowest = np.empty(len(starts)), max(len(x) - max(COUNTS), 0)
    for top in range(0, len(starts), ROWS_AT_ONCE):
        squares = starts[top : top + ROWS_AT_ONCE] @ x.T
        np.square(squares, out=squares)
        squares.view(np.int32).partition(lowest, axis=1)  # in the same order, and faster
        promise[top : top + ROWS_AT_ONCE] = np.vecdot(squares[:, lowest:], squares[:, lowest:])
    return promise


def _best_start(x: np.ndarray, y: np.ndarray, promise: np.ndarray) -> int:
    """A `promise` seldom rises as fits are taken out, so only the highest are renewed, in place."""
    stale = np.ones(len(y), bool)
    while stale[best := int(promise.argmax())]:
        highest = np.argsort(np.where(stale, -promise, np.inf), kind="stable")[:ROWS_JUDGED_AGAIN]
        promise[highest], stale[highest] = _promise(x, y[highest]), False
    return best


def _fit_from(x: np.ndarray, y: np.ndarray, start: int) -> Fit:
    """Among the features near the `start`. The penalties that correlate best give the weights."""
    products = x @ y[start]
    near_x, partners = _highest(products, NEAR), _highest(products, max(COUNTS))
    near_y = np.union1d(_highest(y @ (products[partners] @ x[partners]), NEAR), start)
    x, y = x[near_x], y[near_y]
    a, b = _weights_by_penalty(x, y, int(np.searchsorted(near_y, start)))
    u, v = a @ x, b @ y
    strengths = np.vecdot(u, v) / (x.shape[1] - 1)
    correlations = np.vecdot(of_length_one(u), of_length_one(v))
    best = np.argsort(-correlations, kind="stable")[:PENALTIES_KEPT]
    a, b = a[best].mean(axis=0), b[best].mean(axis=0)
    return Fit((near_x[a != 0], near_y[b != 0]), (a[a != 0], b[b != 0]), strengths)


def _highest(products: np.ndarray, count: int) -> np.ndarray:
    """The places of those that are furthest from 0, in rising order."""
    return np.sort(np.abs(products).argpartition(-min(count, len(products)))[-count:])


def _weights_by_penalty(x: np.ndarray, y: np.ndarray, start: int) -> list[np.ndarray]:
    """Each penalty of `x` begins again at the `start`, or the fits would drift to other modules."""
    shares = np.ones(len(x) + len(y))
    weights = np.zeros((len(COUNTS), len(COUNTS), len(shares)))
    for in_x, path in zip(COUNTS, weights, strict=True):
        capped_fits(x, y, shares, np.array([(in_x, in_y) for in_y in COUNTS]), path, start)
    return np.split(weights.reshape(-1, len(shares)).astype(x.dtype), [len(x)], axis=1)
