"""Fitting the shrinkage and the null model of partial correlations."""

from functools import partial as bound

import numpy as np

from daskgraph.analyses.screen.kernels import partial
from daskgraph.analyses.screen.kernels.null import Null
from daskgraph.analyses.screen.measures import Partial
from daskgraph.engine.fanout import Engine
from daskgraph.io.store import Store
from daskgraph.io.stream import genes_per_block
from daskgraph.statistics.correlation import unit_rows

FEWEST_GENES_TO_FIT = 30

_Sums = tuple[np.ndarray, float]


def partial_measure(
    engine: Engine, store: Store, genes: np.ndarray, sample: np.ndarray, lost: int
) -> tuple[Partial, dict[str, float]]:
    """The measure and its statistics. The null is fitted on `sample`, some genes' unit rows."""
    p, n = len(genes), sample.shape[1]
    step = genes_per_block(n)
    blocks = [genes[start : start + step] for start in range(0, p, step)]
    if p < n:  # the smaller of the two Gram matrices
        z = unit_rows(store.read(genes))
        _, singular, directions = np.linalg.svd(z, full_matrices=False)
        spectrum, directions = singular**2, directions.T
        per_sample, fourth = (z**2).sum(axis=0), (z**4).sum()
    else:
        gram, fourth = engine.reduce("Fitting the shrinkage", blocks, bound(_sums, store), _add)
        spectrum, directions = np.linalg.eigh(gram)
        per_sample = gram.diagonal()
    shrunk = partial.shrinkage(spectrum @ spectrum, per_sample, fourth, p)
    loadings = partial.loadings(spectrum, directions, shrunk)
    if p < FEWEST_GENES_TO_FIT and n - p - lost >= 2:
        df = float(n - p - lost)
    else:
        factors = partial.factors(sample, loadings)
        df = partial.null_df((factors @ factors.T)[np.triu_indices(len(factors), 1)])
    # Shrunk estimates can be tiny. Ending the histogram where p underflows keeps its bins fine.
    null = Null.of_correlation(df, largest=min(1.0, 40 / df**0.5))
    return Partial("partial", n, null, loadings), {"shrinkage": shrunk, "null_df": df}


def _sums(store: Store, genes: np.ndarray) -> _Sums:
    z = unit_rows(store.read(genes))
    return z.T @ z, (z**4).sum()


def _add(first: _Sums, second: _Sums) -> _Sums:
    return first[0] + second[0], first[1] + second[1]
