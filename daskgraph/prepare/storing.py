"""Writing prepared values as a store. The workers write it, each its own chunks."""

from bisect import bisect_right
from functools import partial
from pathlib import Path

import numpy as np

from daskgraph.io import sparse_store
from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.store import Store
from daskgraph.io.store_writing import create_values, write_names, write_values
from daskgraph.io.tiles import Array, Tile, as_slice, gene_blocks
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.profile import Profile
from daskgraph.prepare.steps import Prepared
from daskgraph.prepare.values import Read


def stored(prepared: Prepared, path: Path) -> Store:
    """A store with the prepared values: the one that has them already, or a new one at `path`."""
    draft, store = prepared.draft, prepared.draft.values.store
    if isinstance(store, SparseStore) and draft.depths is not None:
        store = store if np.array_equal(store.depth, draft.depths.depth) else None
    return store or _written(prepared, path)


def write_store(prepared: Prepared, folder: Path) -> Path:
    """A whole store, with its names, somewhere in the `folder` of the preparation."""
    store = prepared.draft.values.store
    if store is None or store.path.parent != folder:
        store = _written(prepared, folder / "prepared")
    stages, names = prepared.draft.values.stages, prepared.draft.names()
    stages.engine.map(stages.named("Writing the names"), [names], partial(write_names, store.path))
    return store.path


def _written(prepared: Prepared, path: Path) -> Store:
    draft, profile = prepared.draft, prepared.profile
    if not draft.values.is_sparse:
        mostly_zero = 2 * profile.seen.sum() < np.prod(profile.values.shape)
        _write_dense(draft, path, bool(mostly_zero) and prepared.recipe in ("none", "log2"))
        return Store.at(path)
    _write_sparse(draft, profile if profile.values is draft.values else Profile.of(draft), path)
    return SparseStore.at(path)


def _write_dense(draft: Draft, path: Path, compressed: bool) -> None:
    values = draft.values
    create_values(path, values.shape[::-1], compressed)
    write = partial(_write_chunk, path, values.read, [tile.genes for tile in values.tiles])
    chunks = [tile.genes for tile in gene_blocks(*values.shape)]
    values.stages.engine.map(values.stages.named("Writing the store"), chunks, write)


def _write_chunk(path: Path, read: Read, blocks: list[range], genes: range) -> None:
    """Once genes have been dropped, a chunk is made of parts of several blocks."""
    first, last = (
        bisect_right(blocks, gene, key=lambda block: block.start) - 1
        for gene in (genes[0], genes[-1])
    )
    parts = []
    for number in range(first, last + 1):
        start = blocks[number].start
        parts.append(read(number)[max(genes.start - start, 0) : genes.stop - start])
    write_values(path, slice(None), as_slice(genes), np.vstack(parts).T)


def _write_sparse(draft: Draft, profile: Profile, path: Path) -> None:
    assert draft.depths is not None
    bands = [tile.samples for tile in draft.values.tiles]
    sizes = [int(profile.seen[as_slice(band)].sum()) for band in bands]
    offsets = dict(zip(bands, sparse_store.create_bands(path, sizes, profile.dtype), strict=True))

    dtype = profile.dtype

    def write(array: Array, tile: Tile) -> np.ndarray:
        rows = array.astype(dtype, copy=False).tocsr()
        rows.sort_indices()
        return sparse_store.write_band(path, offsets[tile.samples], rows)

    starts = np.array(draft.values.map("Writing the store", write))
    cuts = [0, *(band.stop for band in bands)]
    depth, totals = draft.depths
    sparse_store.write_index(path, starts, cuts, depth=depth, total=totals, seen=profile.seen)
