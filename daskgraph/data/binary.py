"""Streaming a matrix out of Parquet, AnnData on disk, or a 10x folder."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import zarr

from daskgraph.data.layout import annotation_names
from daskgraph.data.memory import stream_array, with_frames
from daskgraph.data.spill import transposed
from daskgraph.data.stream import Block, Stream, genes_per_block
from daskgraph.data.textfile import open_text, read_rows
from daskgraph.errors import InputError, listing, require
from daskgraph.options import DataOptions
from daskgraph.storage import for_zarr


@contextmanager
def _reading(path: Path, form: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # these libraries report damage in many ways
        raise InputError(
            f"{path} cannot be read as {form} ({type(error).__name__}: {error}). If it is damaged, "
            "copy it again."
        ) from None


def _guarded(stream: Stream, path: Path, form: str) -> Stream:
    def blocks() -> Iterator[Block]:
        while True:
            with _reading(path, form):
                block = next(stream.blocks, None)
            if block is None:
                return
            yield block

    return replace(stream, blocks=blocks())


def stream_parquet(path: Path, options: DataOptions) -> Stream:
    with _reading(path, "Parquet"), path.open("rb") as file:
        schema = pq.read_schema(file)
        index = (schema.pandas_metadata or {}).get("index_columns", [])
    texts = [
        one.name
        for one in schema
        if not (pa.types.is_integer(one.type) or pa.types.is_floating(one.type))
    ]
    candidates = [options.id_column, *index, *texts]
    name = next((one for one in candidates if isinstance(one, str)), None)
    if name not in schema.names:
        raise InputError(
            f"{path} needs a column of names. Set --id-column to one of {listing(schema.names)}."
        )
    aside = [one for one in annotation_names(schema.names, texts, options) if one != name]
    columns = [one for one in schema.names if one != name and one not in aside]
    annotation: dict[str, dict[str, str]] = {one: {} for one in aside}

    def text(column: pa.Array) -> list[str]:
        return ["" if cell is None else str(cell) for cell in column.to_pylist()]

    def blocks() -> Iterator[Block]:
        with path.open("rb") as file:
            for batch in pq.ParquetFile(file).iter_batches(genes_per_block(len(columns))):
                names = text(batch[name])
                for one in aside:
                    annotation[one].update(zip(names, text(batch[one]), strict=True))
                values = [
                    batch[one].cast(pa.float64()).to_numpy(zero_copy_only=False) for one in columns
                ]
                yield Block(names, np.array(values).T)

    return _guarded(Stream(columns, blocks(), "Parquet", {}, annotation), path, "Parquet")


def stream_anndata(path: Path, layer: str | None) -> Stream:
    """Only the matrix, obs and var are read. A sparse matrix is held sparse."""
    anndata = require("anndata", "anndata")
    with _reading(path, "AnnData"):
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
                anndata.io.read_elem(root[one])
                for one in ("obs", "raw/var" if layer == "raw" else "var")
            )
            values = root[layers[layer]]
            values = values if hasattr(values, "dtype") else anndata.io.read_elem(values)
        form = f"AnnData, layer {layer}"
        if values.shape != (len(obs), len(var)):
            raise ValueError("its names do not fit its values")
        if hasattr(values, "tocsc"):
            stream = stream_array(values, obs.index, var.index, form)
        else:  # a dense matrix is laid out by samples, so it is read that way
            step, names = genes_per_block(len(var)), list(map(str, obs.index))
            rows = (
                Block(names[at : at + step], np.asarray(values[at : at + step], float))
                for at in range(0, len(obs), step)
            )
            stream = transposed(Stream(list(map(str, var.index)), rows, form))
    return with_frames(stream, obs, var)


def _anndata_root(path: Path) -> Any:
    if path.suffix.lower() == ".zip":
        names = zipfile.ZipFile(path).namelist()
        top = min((one for one in names if one.endswith((".zgroup", "zarr.json"))), key=len)
        return zarr.open_group(
            zarr.storage.ZipStore(path, mode="r"), mode="r", path=top.rpartition("/")[0]
        )
    if path.is_dir():
        return zarr.open_group(for_zarr(path), mode="r")
    return require("h5py", "anndata").File(path.open("rb"))


def stream_10x(folder: Path, matrix: Path) -> Stream:
    from scipy.io import mmread

    def rows(*stems: str) -> list[list[str]]:
        prefix = matrix.name.partition("matrix.mtx")[0]
        for path in (folder / f"{prefix}{stem}.tsv{end}" for stem in stems for end in (".gz", "")):
            if path.exists():
                return read_rows(path)
        raise InputError(f"{folder} lacks {stems[0]}.tsv. Copy the whole 10x folder.")

    features, barcodes = rows("features", "genes"), rows("barcodes")
    with open_text(matrix) as text:
        content = io.BytesIO()
        while chunk := text.read(2**24):
            content.write(chunk.encode())
    with _reading(matrix, "a Matrix Market file"):
        content.seek(0)
        values = mmread(content).T
        if values.shape != (len(barcodes), len(features)):
            raise ValueError("the barcodes and features do not fit its size")
    genes = [row[0] for row in features]
    annotation = {
        name: {row[0]: row[at] for row in features if at < len(row)}
        for at, name in enumerate(["symbol", "feature_type"][: len(features[0]) - 1], 1)
    }
    stream = stream_array(values, [row[0] for row in barcodes], genes, "a 10x folder")
    return replace(stream, annotation=annotation)
