"""The stage that compares sets of genes with random sets of their sizes."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from daskgraph.data.store import Store
from daskgraph.engine.batches import batches
from daskgraph.engine.cache import cached
from daskgraph.engine.streams import random_stream
from daskgraph.jobs.run import Run
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.preservation import Preservation, coherence, random_coherence


def preservation(
    run: Run,
    genes: np.ndarray,
    weights: sparse.csr_array,
    random_sets: int,
    seed: int,
    samples: np.ndarray,
    label: str = "",
) -> Preservation:
    """In these `samples`. `weights` has a column for each of the `genes` to draw from."""
    read = partial(_rows, run.matrix.store, run.engine.token, genes, samples)
    units = batches(random_sets, random_sets * weights.nnz * len(samples) * 5e-10)
    work = partial(_random, read, weights, seed)
    random = run.engine.map(f"Drawing random sets{label}", units, work)
    (observed,) = run.engine.map(f"Measuring the sets{label}", [weights], partial(_own, read))
    return Preservation.of(observed, np.vstack(random))


def _rows(store: Store, token: str, genes: np.ndarray, samples: np.ndarray) -> np.ndarray:
    def read() -> np.ndarray:
        return unit_rows(store.read(genes)[:, samples]).astype(np.float32)

    return cached(token, ("unit rows", samples.tobytes()), read)


def _own(read: Callable[[], np.ndarray], weights: sparse.csr_array) -> np.ndarray:
    return coherence(read(), weights)


def _random(
    read: Callable[[], np.ndarray], weights: sparse.csr_array, seed: int, draws: range
) -> np.ndarray:
    return random_coherence(read(), weights, (random_stream(seed, "set", draw) for draw in draws))
