"""Which genes vary beyond counting noise."""

from functools import partial

import numpy as np

from daskgraph.io.sparse_store import SparseStore
from daskgraph.jobs.run import Run
from daskgraph.statistics import counts


def most_dispersed(run: Run, store: SparseStore, genes: np.ndarray, most: int) -> np.ndarray:
    """At most so many of these positions, in the order of their names."""
    if len(genes) > most:
        found = run.engine.map("Choosing genes", store.runs(genes), partial(_dispersion, store))
        dispersion = np.zeros(len(run.matrix.genes))
        dispersion[np.sort(genes)] = np.concatenate(found)
        genes = run.matrix.by_name(genes)
        genes = genes[np.argsort(-dispersion[genes], kind="stable")[:most]]
    return run.matrix.by_name(genes)


def _dispersion(store: SparseStore, genes: np.ndarray) -> np.ndarray:
    return counts.dispersion(store.counts(genes), store.depth)
