"""A sparse matrix on its way in: a band of samples at a time, with all their genes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

VALUES_IN_A_BAND = 2**23
MOST_CELLS_IN_A_BAND = 2**16  # so that two bytes number them

Band: TypeAlias = sparse.csr_array
"""Of shape (cells, genes), in canonical form and with no stored zero."""


@dataclass(frozen=True)
class Bands:
    """`read` may be called again and again.

    Attributes
    ----------
    depth : ndarray of shape (cells,), optional
        Each cell's total, where a store remembers it from before genes were dropped.
    embedding : ndarray of shape (cells, 2), optional
        The input's own picture of the cells.
    """

    genes: list[str]
    read: Callable[[], Iterator[Band]]
    depth: np.ndarray | None = None
    embedding: np.ndarray | None = None

    @classmethod
    def of(cls, genes: list[str], rows: Callable[[], Any], n_values: int) -> "Bands":
        """`rows()` gives a matrix of cells × genes, with `n_values` stored, that can be sliced."""

        def read() -> Iterator[Band]:
            matrix = rows()
            n_cells = matrix.shape[0]
            step = VALUES_IN_A_BAND * n_cells // max(n_values, 1)
            step = int(np.clip(step, 1, MOST_CELLS_IN_A_BAND))
            for start in range(0, n_cells, step):
                yield _canonical(matrix[start : start + step])

        return cls(genes, read)

    def __iter__(self) -> Iterator[tuple[slice, Band]]:
        """Each band, with its place among the cells."""
        start = 0
        for band in self.read():
            if band.shape[0]:
                yield slice(start, start + band.shape[0]), band
            start += band.shape[0]

    def with_cells(self, kept: np.ndarray) -> "Bands":
        return replace(
            self,
            read=lambda: (band[kept[cells]] for cells, band in self),
            depth=None if self.depth is None else self.depth[kept],
            embedding=None if self.embedding is None else self.embedding[kept],
        )


def _canonical(rows: Any) -> Band:
    band = sparse.csr_array(rows, dtype=np.result_type(rows.dtype, np.float32), copy=True)
    band.sum_duplicates()
    band.eliminate_zeros()
    return band
