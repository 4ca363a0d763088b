"""Two layers in the new samples: the features that are drawn from, and the test of a set.

What a set claims is that its two parts move together. That each holds together by itself says
nothing of this: neighbouring markers always do.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse, special

from daskgraph.analyses.replicate.kernels import pairs as kernels
from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.engine.batches import batches
from daskgraph.engine.cache import cached
from daskgraph.engine.streams import random_stream
from daskgraph.errors import InputError
from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.prepare.matrix import Matrix
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.preservation import Preservation, swapped

FEATURES_TO_DRAW_FROM = 10_000  # in a layer


@dataclass(frozen=True)
class _Part:
    """One layer's `features`, and the sets' `weights` on them."""

    store: Store
    token: str
    features: np.ndarray
    weights: sparse.csr_array

    def sums(self, rng: np.random.Generator | None = None) -> np.ndarray:
        """As unit rows. With `rng`, of random features under the same weights."""
        key = "layer", int(self.features[0])
        rows = cached(self.token, key, lambda: unit_rows(self.store.read(self.features)))
        return unit_rows((swapped(self.weights, rng) if rng else self.weights) @ rows)


def pools_of(matrix: Matrix, features: np.ndarray, tested: np.ndarray) -> list[np.ndarray]:
    """In each layer, those that are `tested` and some more of the `features` to draw from.

    All features of an array would not fit in one task.
    """
    pools = []
    for layer in matrix.layers:
        if not len(of_layer := layer.among(features)):
            raise InputError(f"None of the result's features varies in {layer.name}.")
        drawn = matrix.spread_of(of_layer, FEATURES_TO_DRAW_FROM)
        pools.append(matrix.by_name(np.union1d(drawn, layer.among(tested))))
    return pools


def across_the_layers(
    run: Run, options: ReplicateOptions, features: np.ndarray, weights: sparse.csr_array
) -> Preservation:
    """A set's `coherence` is the correlation of its weighted sums in the two layers.

    Like an edge, it must stand out from zero and from random sets of the `features`.
    """
    matrix, pools = run.matrix, pools_of(run.matrix, features, weights.indices)
    parts = [_Part(matrix.store, run.engine.token, pool, weights[:, pool]) for pool in pools]
    sums = run.engine.map("Measuring the sets", parts, _Part.sums)
    seconds = options.random_sets * weights.nnz * len(matrix.samples) * 1e-9
    draws = batches(options.random_sets, seconds)
    random = run.engine.map("Drawing random sets", draws, partial(_random, parts, options.seed))
    observed = (sums[0] * sums[1]).sum(axis=1)
    found = Preservation.of(observed, np.vstack(random), np.ones(len(observed)))
    return found._replace(p_value=np.maximum(found.p_value, _against_zero(run, sums)))


def _random(parts: list[_Part], seed: int, draws: range) -> np.ndarray:
    streams = (random_stream(seed, "set", draw) for draw in draws)
    return np.array([(parts[0].sums(rng) * parts[1].sums(rng)).sum(axis=1) for rng in streams])


def _against_zero(run: Run, sums: list[np.ndarray]) -> np.ndarray:
    """One-sided p-values."""
    rows, subjects = np.vstack(sums), run.study.units.subjects
    lost = run.matrix.lost_share * len(subjects)
    measured = kernels.Measured.of(rows, run.study.removed_predictors, subjects, lost)
    pairs, none = np.arange(len(rows)).reshape(2, -1), np.empty((len(rows), 0), np.int32)
    return special.ndtr(-kernels.correlations(measured, pairs, none).z)
