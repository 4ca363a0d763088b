"""A matrix that can be read a tile at a time, in any order and by any worker."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from daskgraph.engine.batches import spans

BLOCK_BYTES = 8 * 2**20
VALUES_IN_A_BAND = 2**23
MOST_CELLS_IN_A_BAND = 2**16  # so that two bytes number them

Array: TypeAlias = Any
"""Of shape (genes, samples): an ndarray, or a canonical sparse array with no stored zero."""


class Tile(NamedTuple):
    genes: range
    samples: range


@dataclass(frozen=True)
class Tiles:
    """Either all `tiles` hold whole genes, or all hold whole samples.

    Attributes
    ----------
    read : function of a tile's number
        Gives its values.
    path : Path, optional
        The file that `read` opens. Without one, the values lie in this process's memory.
    """

    tiles: list[Tile]
    read: Callable[[int], Array]
    is_sparse: bool
    path: Path | None = None


def genes_per_block(n_samples: int) -> int:
    return min(2048, max(1, BLOCK_BYTES // (8 * max(1, n_samples))))


def gene_blocks(n_genes: int, n_samples: int) -> list[Tile]:
    """Whole genes, as the chunks of a dense store hold them."""
    blocks = spans(range(n_genes), genes_per_block(n_samples))
    return [Tile(genes, range(n_samples)) for genes in blocks]


def sample_bands(n_genes: int, n_samples: int, n_values: int) -> list[Tile]:
    """Whole samples, of a matrix that stores `n_values`."""
    width = np.clip(VALUES_IN_A_BAND * n_samples // max(n_values, 1), 1, MOST_CELLS_IN_A_BAND)
    return [Tile(range(n_genes), samples) for samples in spans(range(n_samples), int(width))]


def as_slice(span: range) -> slice:
    return slice(span.start, span.stop)


def canonical(rows: Any) -> sparse.csr_array:
    """Sparse rows as floats, with no entry twice and no stored zero. It may change them."""
    rows = sparse.csr_array(rows, dtype=np.result_type(rows.dtype, np.float32))
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


def dense(block: Any) -> np.ndarray:
    """As doubles, with NaN for what is masked."""
    block = block.toarray() if hasattr(block, "toarray") else block
    return np.asarray(np.ma.filled(np.asanyarray(block, dtype=float), np.nan))
