"""Over-representation of known gene sets in found ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.statistics.fdr import q_values


class Overlaps(NamedTuple):
    """The pairs of a `found` and a `known` set that share genes, by rising p-value."""

    found: np.ndarray
    known: np.ndarray
    shared: np.ndarray
    p_value: np.ndarray
    q_value: np.ndarray


def membership(sets: Sequence[np.ndarray], n_genes: int) -> sparse.csr_array:
    """A row for each set, with a 1 at its genes."""
    ends = np.cumsum([0, *map(len, sets)])
    genes = np.concatenate([np.empty(0, int), *sets])
    return sparse.csr_array((np.ones(len(genes), int), genes, ends), (len(sets), n_genes))


def overlaps(found: Sequence[np.ndarray], known: Sequence[np.ndarray], n_genes: int) -> Overlaps:
    """Fisher's one-sided test of every pair of sets, with one FDR over all of them.

    A set holds distinct positions among the `n_genes` of the background.
    """
    from scipy.stats import hypergeom  # slow to import

    ours, theirs = membership(found, n_genes), membership(known, n_genes)
    shared = (ours @ theirs.T).tocoo()
    sizes = theirs.sum(axis=1)[shared.col], ours.sum(axis=1)[shared.row]
    p = hypergeom.sf(shared.data - 1, n_genes, *sizes).clip(0, 1)
    order = np.lexsort((shared.col, shared.row, p))
    q = q_values(p, len(found) * len(known))
    columns = shared.row.astype(int), shared.col.astype(int), shared.data, p, q
    return Overlaps(*(column[order] for column in columns))
