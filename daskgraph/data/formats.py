"""Telling what a source is, and opening it with genes in rows."""

import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph.data.excel import EXCEL_SUFFIXES
from daskgraph.data.memory import stream_object
from daskgraph.data.spill import transposed
from daskgraph.data.store import stream_store
from daskgraph.data.stream import Block, Stream
from daskgraph.data.tables import stream_excel, stream_text
from daskgraph.data.textfile import Warn, opening
from daskgraph.errors import InputError
from daskgraph.options import DataOptions
from daskgraph.storage import is_path, is_remote, locate


def open_source(source: Any, options: DataOptions, warn: Warn) -> Stream:
    if not is_path(source):
        return stream_object(source, options)
    path = locate(source)
    if path.is_dir():
        return _open_folder(path, options, warn)
    if not is_remote(path) and path.is_fifo():
        raise InputError(f"{path} is a pipe, which cannot be read twice. Save it as a file.")
    with opening(path), path.open("rb") as file:
        magic = file.read(8)
        members = zipfile.ZipFile(file).namelist() if magic.startswith(b"PK\x03\x04") else []
    if magic.startswith(b"\x89HDF") or any(
        one.endswith((".zgroup", "zarr.json")) for one in members
    ):
        from daskgraph.data.binary import stream_anndata

        return stream_anndata(path, options.layer)
    if magic.startswith(b"PAR1"):
        from daskgraph.data.binary import stream_parquet

        stream = stream_parquet(path, options)
    elif magic.startswith(b"\xd0\xcf") or (
        len(members) > 1 and path.suffix.lower() in EXCEL_SUFFIXES
    ):
        stream = stream_excel(path, options)
    else:
        stream = stream_text(path, options, warn)
    genes_in = options.genes_in or "rows"
    stream = replace(stream, layout=f"{stream.layout}, genes in {genes_in}", genes_in=genes_in)
    return stream if genes_in == "rows" else transposed(stream)


def _open_folder(path: Path, options: DataOptions, warn: Warn) -> Stream:
    if (path / "obs").is_dir():
        from daskgraph.data.binary import stream_anndata

        return stream_anndata(path, options.layer)
    if (path / "zarr.json").exists():
        return stream_store(path)
    if matrices := sorted(path.glob("*matrix.mtx*")):
        from daskgraph.data.binary import stream_10x

        return stream_10x(path, matrices[0])
    files = {one.parent.name: one for one in sorted(path.glob("*/quant.sf*"))}
    files = files or {
        one.name.partition(".genes.results")[0]: one
        for one in sorted(path.glob("*.genes.results*"))
    }
    return _side_by_side(files, options, warn) if files else stream_store(path)


def _side_by_side(files: dict[str, Path], options: DataOptions, warn: Warn) -> Stream:
    """A file for each sample, from Salmon or RSEM."""
    genes: list[str] = []
    columns = []
    for path in files.values():
        stream = stream_text(path, options, warn)
        blocks = list(stream.blocks)
        names = [name for block in blocks for name in block.names]
        if len(stream.samples) != 1 or names != (genes := genes or names):
            raise InputError(
                f"{path} lists other rows than the first sample. Use one index for all."
            )
        columns.append(np.vstack([block.values for block in blocks]))
    layout = f"a file for each sample, each {stream.layout}"
    return Stream(list(files), iter([Block(genes, np.hstack(columns))]), layout)
