"""AnnData on disk: an .h5ad file, or a Zarr folder that may be zipped."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr

from daskgraph.errors import InputError, listing, require
from daskgraph.io.formats.memory import stream_array, with_frames
from daskgraph.io.formats.zarr_arrays import zarr_store
from daskgraph.io.spill import transposed
from daskgraph.io.stream import Block, Stream, genes_per_block
from daskgraph.io.tables.damage import guarded, reading

# Consolidated metadata would describe `uns` too, whose types Zarr may not know.
_ONLY_WHAT_IS_READ: dict[str, Any] = {"mode": "r", "use_consolidated": False}


def stream_anndata(path: Path, layer: str | None) -> Stream:
    """Only the matrix, obs, var and an embedding are read. A sparse matrix stays on disk."""
    anndata = require("anndata", "anndata")
    with reading(path, "AnnData"):
        root = _anndata_root(path)
        layers = {"X": "X"} if "X" in root else {}
        layers |= {name: f"layers/{name}" for name in root.get("layers", [])}
        layers |= {"raw": "raw/X"} if "raw/X" in root or "raw.X" in root else {}
        if (layer := layer or "X") not in layers:
            raise InputError(f"{path} has no {layer!r}. Set --layer to one of {listing(layers)}.")
        if hasattr(root["obs"], "dtype"):  # written before anndata 0.7, when files were small
            old = anndata.read_h5ad(path.open("rb"))
            part = old.raw if layer == "raw" else old
            obs, var, values = (
                old.obs,
                part.var,
                part.X if layer in ("X", "raw") else old.layers[layer],
            )
        else:
            obs, var = (
                anndata.io.read_elem(root[frame])
                for frame in ("obs", "raw/var" if layer == "raw" else "var")
            )
            values = root[layers[layer]]
            values = values if hasattr(values, "dtype") else anndata.io.sparse_dataset(values)
        form = f"AnnData, layer {layer}"
        if values.shape != (len(obs), len(var)):
            raise ValueError("its names do not fit its values")
        if hasattr(values, "tocsc") or hasattr(values, "to_memory"):
            stream = stream_array(values, obs.index, var.index, form)
        else:  # a dense matrix is laid out by samples, so it is read that way
            step, names = genes_per_block(len(var)), list(map(str, obs.index))
            rows = (
                Block(names[start : start + step], np.asarray(values[start : start + step], float))
                for start in range(0, len(obs), step)
            )
            stream = transposed(Stream(list(map(str, var.index)), rows, form))
        obsm = root.get("obsm", {})
        return with_frames(
            guarded(stream, path, "AnnData"), obs, var, {} if hasattr(obsm, "dtype") else obsm
        )


def _anndata_root(path: Path) -> Any:
    if path.is_dir() or path.suffix.lower() == ".zip":
        store, group = zarr_store(path)
        return zarr.open_group(store, path=group, **_ONLY_WHAT_IS_READ)
    return require("h5py", "anndata").File(path.open("rb"))
