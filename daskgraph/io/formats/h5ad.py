"""AnnData on disk: an .h5ad file, or a Zarr folder that may be zipped."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from scipy import sparse

from daskgraph.errors import InputError, listing, require
from daskgraph.io.formats.memory import stream_anndata_object, with_frames
from daskgraph.io.formats.zarr_arrays import zarr_store
from daskgraph.io.stream import Stream
from daskgraph.io.tables.damage import reading
from daskgraph.io.tiles import Array, Tile, Tiles, as_slice, canonical, dense, sample_bands

# Consolidated metadata would describe `uns` too, whose types Zarr may not know.
_ONLY_WHAT_IS_READ: dict[str, Any] = {"mode": "r", "use_consolidated": False}


def stream_anndata(path: Path, layer: str | None, group: str = "") -> Stream:
    """Only obs, var and an embedding are read here. The matrix stays on disk, for the workers.

    The AnnData may be one `group` of the file.
    """
    anndata = require("anndata", "anndata")
    with reading(path, "AnnData"), opened(path) as whole:
        root = whole[group] if group else whole
        if hasattr(root["obs"], "dtype"):  # written before anndata 0.7, when files were small
            return stream_anndata_object(anndata.read_h5ad(path.open("rb")), layer, "AnnData")
        places = {"X": "X", "raw": "raw/X"}
        places |= {name: f"layers/{name}" for name in root.get("layers", [])}
        places = {name: place for name, place in places.items() if place in root}
        if (layer := layer or "X") not in places:
            raise InputError(f"{path} has no {layer!r}. Set --layer to one of {listing(places)}.")
        obs = anndata.io.read_elem(root["obs"])
        var = anndata.io.read_elem(root["raw/var" if places[layer] == "raw/X" else "var"])
        place = f"{group}/{places[layer]}".lstrip("/")
        stream = Stream(
            obs.index.astype(str).tolist(),
            iter(()),
            f"AnnData, layer {layer}",
            genes=var.index.astype(str).tolist(),
            tiles=_tiles(path.absolute(), place, whole[place], len(var), len(obs)),
            layers=[name for name in places if name != layer],
        )
        return with_frames(stream, obs, var, root.get("obsm", {}))


def _tiles(path: Path, place: str, matrix: Any, n_genes: int, n_cells: int) -> Tiles:
    """They follow the file's own order, so that each is one read."""
    is_sparse = not hasattr(matrix, "dtype")
    stored = require("anndata", "anndata").io.sparse_dataset(matrix) if is_sparse else matrix
    if tuple(stored.shape) != (n_cells, n_genes):
        raise ValueError("its names do not fit its values")
    n_values = matrix["data"].shape[0] if is_sparse else n_genes * n_cells
    tiles = sample_bands(n_genes, n_cells, n_values)
    by_genes = is_sparse and stored.format == "csc"
    if by_genes:
        tiles = [Tile(*reversed(tile)) for tile in sample_bands(n_cells, n_genes, n_values)]
    return Tiles(tiles, partial(_read, path, place, tiles, by_genes), is_sparse, path)


def _read(path: Path, place: str, tiles: list[Tile], by_genes: bool, number: int) -> Array:
    genes, cells = tiles[number]
    with reading(path, "AnnData", quiet=False), opened(path) as root:
        matrix = root[place]
        if hasattr(matrix, "dtype"):
            return dense(matrix[as_slice(cells)]).T
        if by_genes:
            return _sparse_rows(matrix, genes, len(cells))
        return _sparse_rows(matrix, cells, len(genes)).T


def _sparse_rows(matrix: Any, rows: range, width: int) -> sparse.csr_array:
    ends = matrix["indptr"][rows.start : rows.stop + 1]
    entries = slice(int(ends[0]), int(ends[-1]))
    parts = matrix["data"][entries], matrix["indices"][entries], (ends - ends[0]).astype(np.int32)
    found = sparse.csr_array(parts, (len(rows), width))
    found.check_format()
    return canonical(found)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    if path.is_dir() or path.suffix.lower() == ".zip":
        store, group = zarr_store(path)
        yield zarr.open_group(store, path=group, **_ONLY_WHAT_IS_READ)
    else:
        with path.open("rb") as file, require("h5py", "anndata").File(file) as root:
            yield root
