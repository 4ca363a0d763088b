"""Telling what a source is, and opening it with genes in rows."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph.errors import InputError, listing, require
from daskgraph.io.formats.excel import stream_excel
from daskgraph.io.formats.h5ad import stream_anndata
from daskgraph.io.formats.loom import stream_loom
from daskgraph.io.formats.market import MATRIX_FILE
from daskgraph.io.formats.memory import stream_object
from daskgraph.io.formats.mudata import Modality, stream_modality
from daskgraph.io.formats.parquet import parts_of, stream_parquet
from daskgraph.io.formats.quantifications import files_by_sample, stream_quantifications
from daskgraph.io.formats.tenx import is_10x_hdf5, libraries_in, stream_10x
from daskgraph.io.formats.text import stream_text
from daskgraph.io.formats.zarr_arrays import is_another_programs, stream_zarr
from daskgraph.io.sparse_store import open_store
from daskgraph.io.spill import transposed
from daskgraph.io.store import is_store, require_known_version, stream_store
from daskgraph.io.stream import Stream
from daskgraph.io.tables.archives import opening, zip_members
from daskgraph.io.tables.damage import reading
from daskgraph.io.tables.foreign import refuse_foreign
from daskgraph.io.tables.kinds import TALLY
from daskgraph.io.tables.layout import is_footer
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.workbook import EXCEL_SUFFIXES
from daskgraph.storage import is_path, is_remote, locate


def open_source(source: Any, request: Request) -> Stream:
    if isinstance(source, Modality):
        return stream_modality(source, request.options.layer)
    if not is_path(source):
        return stream_object(source, request.options)
    path = locate(source)
    if path.is_dir():
        return _open_folder(path, request)
    if not is_remote(path) and path.is_fifo():
        raise InputError(f"{path} is a pipe, which cannot be read twice. Save it as a file.")
    with opening(path), path.open("rb") as file:
        magic = file.read(8)
        members = zip_members(file)
    refuse_foreign(path)
    if magic.startswith(b"l\x1b"):
        raise InputError(
            f"{path} is a binary file of PLINK, which daskgraph does not read. Write a table with "
            "plink2 --export Av, and give its .traw file."
        )
    if magic.startswith(b"\x89HDF"):
        return _open_hdf5(path, request)
    if any(member.endswith((".zgroup", ".zarray", "zarr.json")) for member in members):
        if any("/obs/" in f"/{member}" for member in members):
            return stream_anndata(path, request.options.layer)
        return stream_zarr(path, request.options)
    if MATRIX_FILE.fullmatch(path.name):
        return stream_10x({path.stem: path}, request)
    if magic.startswith(b"PAR1"):
        return _of_a_table(stream_parquet([path], request), request)
    if magic.startswith(b"\xd0\xcf") or (members[1:] and path.suffix.lower() in EXCEL_SUFFIXES):
        return _of_a_table(stream_excel(path, request), request)
    return _of_a_table(stream_text(path, request), request)


def _of_a_table(stream: Stream, request: Request) -> Stream:
    genes_in = request.options.genes_in or "rows"
    stream = replace(stream, layout=f"{stream.layout}, genes in {genes_in}", genes_in=genes_in)
    if genes_in == "rows":
        return stream
    stream = transposed(stream)
    if footers := [name for name in stream.samples if is_footer(name) or TALLY.fullmatch(name)]:
        request.warn(f"Left out {listing(footers)}, which describe the genes and are no samples.")
        return stream.with_samples(~np.isin(stream.samples, footers))
    return stream


def _open_hdf5(path: Path, request: Request) -> Stream:
    h5py = require("h5py", "anndata")
    with reading(path, "HDF5"), path.open("rb") as file, h5py.File(file) as root:
        members, is_10x = list(root), is_10x_hdf5(root)
    if is_10x:
        return stream_10x({path.stem: path}, request)
    if "row_attrs" in members:
        return stream_loom(path, request.options.layer)
    if "mod" in members:
        raise InputError(f"{path} is a MuData. Give its name the ending .h5mu.")
    if "obs" not in members:
        raise InputError(
            f"{path} is HDF5, but not AnnData, loom or 10x: it holds {listing(members)}. Load it "
            "in Python, and give daskgraph the matrix as a DataFrame."
        )
    return stream_anndata(path, request.options.layer)


def _open_folder(path: Path, request: Request) -> Stream:
    require_known_version(path)
    if is_store(path) and not is_another_programs(path):
        return stream_store(open_store(path))
    if (path / "obs").is_dir() and not is_another_programs(path):
        return stream_anndata(path, request.options.layer)
    if is_another_programs(path):
        return stream_zarr(path, request.options)
    if libraries := libraries_in(path):
        return stream_10x(libraries, request)
    if matrices := sorted(filter(MATRIX_FILE.fullmatch, (file.name for file in path.iterdir()))):
        if matrices[1:]:
            raise InputError(f"{path} holds the matrices {listing(matrices)}. Give one of them.")
        return stream_10x({path.name: path / matrices[0]}, request)
    if parts := parts_of(path):
        return _of_a_table(stream_parquet(parts, request), request)
    if files := files_by_sample(path, request.warn):
        return stream_quantifications(files, request)
    return stream_store(open_store(path))
