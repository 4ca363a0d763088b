"""Zarr as xarray or Dask wrote it, in a folder or zipped."""

import shutil
import tempfile
import weakref
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import zarr

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.memory import stream_object
from daskgraph.io.store import is_store
from daskgraph.io.stream import Stream
from daskgraph.io.tables.archives import require_sane_zip
from daskgraph.io.tables.damage import guarded, reading
from daskgraph.options.shared import DataOptions
from daskgraph.storage import for_zarr, is_remote, read_json


def is_another_programs(folder: Path) -> bool:
    """Whether it is Zarr, and neither AnnData nor a store of ours, whole or not."""
    if not any((folder / name).exists() for name in ("zarr.json", ".zgroup", ".zarray")):
        return False
    obs = folder / "obs"
    if (
        obs.is_dir()
        and not (obs / ".zarray").exists()
        and "shape" not in read_json(obs / "zarr.json")
    ):
        return False
    array = read_json(folder / "expression" / "zarr.json")
    by_xarray = {"scale_factor", "add_offset"} & array.get("attributes", {}).keys()
    if by_xarray or array.get("dimension_names") == ["gene", "sample"]:
        return True
    return not (is_store(folder) or array.get("fill_value") == "Infinity")


def zarr_store(path: Path) -> tuple[Any, str]:
    """Of a folder or a zip file, with the path of the group within it."""
    if path.is_dir():
        return for_zarr(path), ""
    with path.open("rb") as file:
        require_sane_zip(path, file)
        names = zipfile.ZipFile(file).namelist()
    top = min(
        (name for name in names if name.endswith((".zgroup", ".zarray", "zarr.json"))), key=len
    )
    if not is_remote(path):
        return zarr.storage.ZipStore(path, mode="r"), top.rpartition("/")[0]
    folder = Path(tempfile.mkdtemp(prefix="daskgraph-"))  # Zarr opens only a local zip file
    with path.open("rb") as source, (folder / "copy.zip").open("wb") as copy:
        shutil.copyfileobj(source, copy)
    store = zarr.storage.ZipStore(folder / "copy.zip", mode="r")
    weakref.finalize(store, shutil.rmtree, folder, ignore_errors=True)
    return store, top.rpartition("/")[0]


def stream_zarr(path: Path, options: DataOptions) -> Stream:
    import xarray as xr

    with reading(path, "Zarr"):
        store, group = zarr_store(path)
        if isinstance(node := zarr.open(store, path=group, mode="r"), zarr.Array):
            data: Any = xr.DataArray(node[...])
            form = f"a Zarr array with no names, genes in {options.genes_in or 'columns'}"
        else:
            dataset = xr.open_zarr(store, group=group or None, chunks=None, consolidated=False)
            name = _variable(dataset, path, options.layer)
            data = dataset.set_coords([key for key in dataset if dataset[key].ndim == 1])[name]
            form = f"the variable {name!r} of xarray's Zarr"
        return guarded(replace(stream_object(data, options), layout=form), path, "Zarr")


def _variable(dataset: Any, path: Path, layer: str | None) -> str:
    matrices = [
        name for name, array in dataset.items() if array.ndim == 2 and array.dtype.kind in "iuf"
    ]
    name = layer or (matrices[0] if len(matrices) == 1 else "expression")
    if name not in matrices:
        raise InputError(
            f"{path} has no matrix {name!r}. Set --layer to one of {listing(matrices)}."
            if matrices
            else f"{path} is not a whole expression store, nor another matrix. Check the path."
        )
    return name
