"""The sparse store, format version 2.

The values that are not zero lie band of cells after band, and within a band gene after gene. So a
band with all its genes is one read, and so is a run of genes in each band. A band may start a chunk
of its own, so that workers can write side by side.
"""

import uuid
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr
from scipy import sparse
from zarr.codecs import BloscCodec, Crc32cCodec

from daskgraph.engine.batches import spans
from daskgraph.errors import InputError
from daskgraph.io.store import (
    Store,
    is_sparse_store,
    open_group,
    reading_store,
    require_known_version,
    whole,
)
from daskgraph.io.store_writing import EVERY_CHUNK, uninterrupted, write_array
from daskgraph.io.tiles import VALUES_IN_A_BAND, Tile, Tiles
from daskgraph.statistics.counts import logged
from daskgraph.storage import for_zarr

CHUNK = 2**18
MOST_GENES_IN_A_RUN = 2048


class _Layout(NamedTuple):
    """`starts` has shape (bands, genes + 1), and `cuts` are the cells that part the bands."""

    value: Any
    cell: Any
    starts: np.ndarray
    cuts: np.ndarray
    depth: np.ndarray
    total: np.ndarray
    seen: np.ndarray


@dataclass(frozen=True)
class SparseStore(Store):
    """If the values are `umi` counts, `read` gives their logarithms at a common depth.

    `opened` tells this handle from one of an earlier store at the same path.
    """

    umi: bool = False
    opened: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.depth), _layout(self).starts.shape[1] - 1

    @property
    def depth(self) -> np.ndarray:
        """What each cell's counts are divided by."""
        return _layout(self).depth

    @property
    def totals(self) -> np.ndarray:
        """Each cell's total, from before any gene was dropped."""
        return _layout(self).total

    @property
    def seen(self) -> np.ndarray:
        """How many genes of each cell are not zero."""
        return _layout(self).seen

    @property
    def relative_depth(self) -> np.ndarray:
        return self.depth / np.median(self.depth)

    @property
    def bands(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(_layout(self).cuts.tolist())]

    @property
    def gene_sizes(self) -> np.ndarray:
        """How many values of each gene are not zero."""
        return np.diff(_layout(self).starts, axis=1).sum(axis=0)

    def runs(self, genes: np.ndarray) -> list[np.ndarray]:
        """These positions, rising, in runs of which `counts` holds about as much as a band."""
        genes = np.unique(genes)
        run = np.cumsum(self.gene_sizes)[genes] // VALUES_IN_A_BAND + genes // MOST_GENES_IN_A_RUN
        return np.split(genes, np.flatnonzero(np.diff(run)) + 1)

    def band(self, number: int, genes: np.ndarray) -> sparse.csr_array:
        """Of shape (genes, the band's cells)."""
        layout, first = _layout(self), genes.min()
        starts = layout.starts[number, first : genes.max() + 2]
        shape = len(starts) - 1, layout.cuts[number + 1] - layout.cuts[number]
        with reading_store(self.path):
            value, cell = (array[starts[0] : starts[-1]] for array in (layout.value, layout.cell))
            value = value.astype(np.result_type(value.dtype, np.float32), copy=False)
            pointers = (starts - starts[0]).astype(np.int32)
            rows = sparse.csr_array((value, cell.astype(np.int32), pointers), shape)
            if not (value.all() and rows.has_canonical_format):  # Zarr reads a lost chunk as zeros
                raise ValueError("a chunk is missing")
        return rows if np.array_equal(genes - first, np.arange(shape[0])) else rows[genes - first]

    def counts(self, genes: np.ndarray) -> sparse.csr_array:
        """Of shape (genes, cells). Genes that lie close together are read together."""
        order = np.argsort(genes, kind="stable")
        ends = _layout(self).starts[0, genes[order]]
        groups = np.split(genes[order], np.flatnonzero(np.diff(ends) > 2 * CHUNK) + 1)
        bands = range(len(self.bands))
        parts = [sparse.hstack([self.band(band, own) for band in bands], "csr") for own in groups]
        rows = sparse.vstack(parts, "csr") if len(parts) > 1 else parts[0]
        return rows if (np.diff(genes) >= 0).all() else rows[np.argsort(order)]

    def read(self, genes: np.ndarray | slice = slice(None)) -> np.ndarray:
        return self.read_some(np.arange(self.shape[1])[genes], slice(None))

    def read_some(self, genes: np.ndarray, samples: np.ndarray | slice) -> np.ndarray:
        depth = self.relative_depth[samples]
        if not len(genes):
            return np.empty((0, len(depth)))
        values = self.counts(genes)[:, samples].astype(float).toarray()
        return logged(values, depth) if self.umi else values

    def tiles(self) -> Tiles:
        genes = np.arange(self.shape[1])
        tiles = [Tile(range(len(genes)), range(band.start, band.stop)) for band in self.bands]
        return Tiles(tiles, lambda number: self.band(number, genes), True, self.path)


def open_store(path: Path) -> Store:
    """Dense or sparse, as it was written."""
    require_known_version(path)
    if not (path / "zarr.json").exists():
        raise InputError(
            f"{path} is not a whole expression store. Give a file, a folder of 10x libraries or "
            "with a file for each sample, or a store made by `daskgraph import`."
        )
    return SparseStore.at(path) if is_sparse_store(path) else Store.at(path)


@lru_cache(maxsize=2)
def _layout(store: SparseStore) -> _Layout:
    with reading_store(store.path):
        group = open_group(store.path)
        small = {name: whole(group, name) for name in ("starts", "cuts", "depth", "seen")}
        total = whole(group, "total") if "total" in group else small["depth"]
        layout = _Layout(value=group["value"], cell=group["cell"], total=total, **small)
        if layout.starts[-1, -1] != layout.value.shape[0] or layout.cuts[-1] != len(layout.depth):
            raise ValueError("its index does not fit its values")
    return layout


@uninterrupted
def create_bands(path: Path, sizes: list[int], dtype: np.dtype) -> list[int]:
    """Make room for bands of so many values. Returns where each starts."""
    offsets = np.cumsum([0, *(CHUNK * len(spans(range(size), CHUNK)) for size in sizes[:-1])])
    group = zarr.create_group(for_zarr(path))
    for name, kind in (("value", dtype), ("cell", np.dtype(np.uint16))):
        group.create_array(
            name,
            shape=(int(offsets[-1] + sizes[-1]),),
            chunks=(CHUNK,),
            dtype=kind,
            compressors=[BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"), Crc32cCodec()],
            dimension_names=["entry"],
        )
    return offsets.tolist()


def write_band(path: Path, offset: int, band: sparse.csr_array) -> np.ndarray:
    """`band` has shape (genes, cells). Returns its row of `starts`."""
    for name, entries in (("value", band.data), ("cell", band.indices)):
        array = zarr.open_array(for_zarr(path / name), mode="r+").with_config(EVERY_CHUNK)
        array[offset : offset + band.nnz] = entries.astype(array.dtype, copy=False)
    return band.indptr.astype(np.int64) + offset


@uninterrupted
def write_index(path: Path, starts: np.ndarray, cuts: list[int], **of_cells: np.ndarray) -> None:
    """`of_cells` are the arrays `depth`, `total` and `seen`."""
    group = zarr.open_group(for_zarr(path), mode="r+")
    write_array(group, "starts", ["band", "gene_end"], starts)
    write_array(group, "cuts", ["band_end"], np.array(cuts))
    if np.array_equal(of_cells["total"], of_cells["depth"]):
        del of_cells["total"]
    for name, values in of_cells.items():
        write_array(group, name, ["sample"], values)
