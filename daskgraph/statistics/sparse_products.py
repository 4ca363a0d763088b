"""The products of sparse genes over cells, as a dense matrix."""

import numpy as np
from scipy import sparse

from daskgraph.jit import summing_kernel

VALUES_IN_CACHE = 2**17


def add_products(
    a: sparse.csr_array, b: sparse.csr_array, layers: np.ndarray, out: np.ndarray
) -> None:
    """Add a·bᵀ to `out`, of shape (layers, a's genes, b's genes). Each cell has its layer.

    Both have shape (genes, cells), with sorted cells. If they are one object, only the diagonal and
    the pairs above it are summed.
    """
    by_cell = b.T.tocsr()
    step = max(VALUES_IN_CACHE * b.shape[1] // max(b.nnz, 1), 1)
    _add(_arrays(a), _arrays(by_cell), layers.astype(np.uint32), a is b, step, out)


def _arrays(rows: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unsigned, since Numba would check each index for a sign."""
    return rows.indptr.astype(np.int64), rows.indices.astype(np.uint32), rows.data.astype(float)


@summing_kernel
def _add(
    by_gene: tuple[np.ndarray, np.ndarray, np.ndarray],
    by_cell: tuple[np.ndarray, np.ndarray, np.ndarray],
    layers: np.ndarray,
    upper: bool,
    step: int,
    out: np.ndarray,
) -> None:
    """A few cells at a time, whose values then stay in the processor's cache for all genes."""
    gene_starts, cells, weights = by_gene
    cell_starts, genes, values = by_cell
    cursors, firsts = gene_starts.copy(), cell_starts.copy()
    for stop in range(step, len(layers) + step, step):
        for gene in range(len(gene_starts) - 1):
            place = cursors[gene]
            while place < gene_starts[gene + 1] and cells[place] < stop:
                cell, weight = cells[place], weights[place]
                row = out[layers[cell], gene]
                for other in range(np.uint64(firsts[cell]), np.uint64(cell_starts[cell + 1])):
                    row[genes[other]] += weight * values[other]
                firsts[cell] += upper  # past this gene itself
                place += 1
            cursors[gene] = place
