"""The sparse store, format version 2.

The values that are not zero lie band of cells after band, and within a band gene after gene. So a
band with all its genes is one read, and so is a run of genes in each band.
"""

import hashlib
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import zarr
from scipy import sparse
from zarr.codecs import BloscCodec, Crc32cCodec

from daskgraph.io.bands import VALUES_IN_A_BAND, Band, Bands
from daskgraph.io.store import Store, damaged
from daskgraph.io.store_writing import EVERY_CHUNK, write_array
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
        return _layout(self).depth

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
        try:
            value, cell = (array[starts[0] : starts[-1]] for array in (layout.value, layout.cell))
            value = value.astype(np.result_type(value.dtype, np.float32), copy=False)
            pointers = (starts - starts[0]).astype(np.int32)
            rows = sparse.csr_array((value, cell.astype(np.int32), pointers), shape)
            if not (value.all() and rows.has_canonical_format):  # Zarr reads a lost chunk as zeros
                raise ValueError("a chunk is missing")
        except (ValueError, OSError, RuntimeError) as error:
            raise damaged(self.path, error) from None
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

    def as_bands(self, genes: list[str]) -> Bands:
        def read() -> Iterator[Band]:
            every = np.arange(len(genes))
            return (self.band(number, every).T.tocsr() for number in range(len(self.bands)))

        group: Any = zarr.open_group(for_zarr(self.path), mode="r", use_consolidated=False)
        embedding = group["embedding"][:] if "embedding" in group else None
        return Bands(genes, read, self.depth, embedding)


@lru_cache(maxsize=2)
def _layout(store: SparseStore) -> _Layout:
    try:
        arrays: list[Any] = [
            zarr.open_array(for_zarr(store.path / name), mode="r") for name in _Layout._fields
        ]
        layout = _Layout(arrays[0], arrays[1], *(array[:] for array in arrays[2:]))
        if layout.starts[-1, -1] != layout.value.shape[0] or layout.cuts[-1] != len(layout.depth):
            raise ValueError("its index does not fit its values")
    except (ValueError, OSError, RuntimeError) as error:
        raise damaged(store.path, error) from None
    return layout


def write_bands(
    group: zarr.Group, bands: Iterable[sparse.csr_array], dtype: Any, depth: np.ndarray
) -> bytes:
    """Each band has shape (genes, cells). Returns a digest of the values and the depths."""
    value, cell = _growing(group, "value", dtype), _growing(group, "cell", np.uint16)
    starts, cuts, seen, digest = [], [0], [], hashlib.sha256(depth.data)
    for band in bands:
        starts.append(band.indptr.astype(np.int64) + value.shape[0])
        cuts.append(cuts[-1] + band.shape[1])
        seen.append(np.bincount(band.indices, minlength=band.shape[1]))
        for array, more in ((value, band.data), (cell, band.indices)):
            array.append(more := more.astype(array.dtype, copy=False))
            digest.update(more.data)
        digest.update(starts[-1].data)
    write_array(group, "starts", ["band", "gene_end"], np.array(starts))
    write_array(group, "cuts", ["band_end"], np.array(cuts))
    write_array(group, "depth", ["sample"], depth)
    write_array(group, "seen", ["sample"], np.concatenate(seen))
    return digest.digest()


def _growing(group: zarr.Group, name: str, dtype: Any) -> Any:
    return group.create_array(
        name,
        shape=(0,),
        chunks=(CHUNK,),
        dtype=dtype,
        compressors=[BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"), Crc32cCodec()],
        dimension_names=["entry"],
        config=EVERY_CHUNK,
    )
