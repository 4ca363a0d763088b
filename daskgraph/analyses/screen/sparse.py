"""Pearson and Spearman correlation of genes that are mostly zero, as in single cells."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from xxhash import xxh3_64_hexdigest

from daskgraph.analyses.screen.measures import Compared, Genes, Measure
from daskgraph.engine.scratch import DamagedFileError, Scratch
from daskgraph.io.store import Store
from daskgraph.io.stream import genes_per_block
from daskgraph.statistics.outliers import row_medians


@dataclass(frozen=True)
class Sparse(Measure):
    """The work goes with the square of `density`, the share of values that are not zero.

    Reading dense chunks would then be most of it, so prepared genes are kept on the `shelf`.
    """

    density: float
    shelf: Scratch

    unit_products = False
    n_arrays = 2

    @property
    def panels_join(self) -> bool:
        return False

    @property
    def bytes_per_gene(self) -> int:
        return int(12 * self.density * self.n_samples) + 8

    def read(self, store: Store, genes: np.ndarray) -> Genes:
        name = f"{self.name}-{xxh3_64_hexdigest(genes.tobytes())}"
        try:
            return self.shelf.load(name)
        except DamagedFileError:  # not there yet
            chunks = np.flatnonzero(np.diff(genes // genes_per_block(self.n_samples))) + 1
            parts = [self.prepare(store.read(some)) for some in np.split(genes, chunks)]
            rows, offsets = zip(*parts, strict=True)
            self.shelf.save(name, prepared := (sparse.vstack(rows, "csr"), np.concatenate(offsets)))
            return prepared

    def prepare(self, values: np.ndarray) -> Genes:
        """Rows x and offsets m, such that r = x·x′ − mm′.

        A row is taken from its median, which is 0 as a rule. As no mean lies more than a standard
        deviation from the median, |m| ≤ 1, and the subtraction loses no digits.
        """
        values = self.transformed(values)
        values = values - row_medians(values)[:, None]
        values /= np.abs(values).max(axis=1, keepdims=True)  # so that no square overflows
        offsets = values.sum(axis=1) / np.sqrt(self.n_samples)
        lengths = np.sqrt(np.einsum("ij,ij->i", values, values) - offsets**2)
        return sparse.csr_array(values / lengths[:, None]), offsets / lengths

    def compare(self, a: Genes, b: Genes) -> Compared:
        products: sparse.csr_array = a[0] @ b[0].T
        r = products.toarray() - np.outer(a[1], b[1])
        return Compared(r, r, self.null.df + 2)
