"""A result as a file for a spreadsheet, Cytoscape or a gene-set tool."""

import gzip
import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from daskgraph.errors import InputError, listing, require
from daskgraph.io.arrow import to_arrow
from daskgraph.results.annotating import add_activities, add_genes
from daskgraph.results.confidence import confident_rows, tell_left_out, verdict_among
from daskgraph.results.contents import Contents
from daskgraph.results.conversions import as_graph, set_as_graph
from daskgraph.results.edges import edge_parts, falling_order, read_part, strongest_edges
from daskgraph.results.findings import MOST_EDGES_AS_TEXT
from daskgraph.results.folder import EDGES
from daskgraph.results.gene_sets import sets_by_side
from daskgraph.results.ownership import is_same, lies_in, written_names
from daskgraph.results.tsv import delimited
from daskgraph.storage import make_folder, write_atomically

FORMATS = (".tsv", ".csv", ".tsv.gz", ".csv.gz", ".xlsx", ".graphml", ".sif", ".gmt", ".h5ad")
MOST_EXCEL_ROWS = 2**20 - 1

_CONTROL = re.compile(r"[\x00-\x1f]")


def export(
    result: Contents,
    path: Path,
    table: str,
    top: int | None,
    overwrite: bool,
    set_number: int | None,
) -> None:
    form = next((ending for ending in FORMATS if path.name.lower().endswith(ending)), None)
    names = ["edges", "genes", *result.summary["tables"]]
    if form is None:
        raise InputError(
            f"The file's name must end in one of {listing(FORMATS, 9)}; got {path.name!r}."
        )
    if table not in names:
        raise InputError(f"--table must be one of {listing(names, 20)}; got {table!r}.")
    if top is not None and top < 1:
        raise InputError(f"--top must be at least 1; got {top}.")
    if set_number is not None and (form != ".graphml" or top):
        raise InputError("--set writes one whole set as a .graphml file, and takes no --top.")
    if path.exists():
        _require_replaceable(result, path, overwrite)
    chunks: Iterable[Any]
    if form == ".xlsx":
        chunks = [_workbook(result, names, top)]
    elif form == ".graphml":
        graph = as_graph(result, top) if set_number is None else set_as_graph(result, set_number)
        chunks = _graphml(graph)
    elif form == ".sif":
        chunks = _interactions(result, top)
    elif form == ".gmt":
        chunks = _gene_sets(result)
    elif form == ".h5ad":
        chunks = [_as_h5ad(result)]
    else:
        parts = enumerate(_parts(result, table, top))
        chunks = (
            chunk
            for number, part in parts
            for chunk in delimited(part, "," if "csv" in form else "\t", header=not number)
        )
        chunks = (gzip.compress(chunk, 3) for chunk in chunks) if form.endswith(".gz") else chunks
    make_folder(path.parent)
    write_atomically(path, chunks)


def _require_replaceable(result: Contents, path: Path, overwrite: bool) -> None:
    """Even --overwrite spares the files of a result, and those that this one was made from."""
    for folder in (result.path, path.parent):
        if lies_in(path, folder, written_names(folder)):
            raise InputError(f"{path} is a part of the result in {folder}. Choose another name.")
    recorded = [result.summary.get("input"), *result.summary["parameters"].values()]
    for entry in recorded:
        for source in entry if isinstance(entry, list) else [entry]:
            if _names_file(source, path):
                raise InputError(f"The result was made from {path}. Choose another name.")
    if not overwrite:
        raise InputError(f"{path} exists. Choose another name, or add --overwrite.")


def _names_file(source: Any, path: Path) -> bool:
    """A result records its files by their absolute paths."""
    if not isinstance(source, str):
        return False
    return source == str(path) or (Path(source).is_absolute() and is_same(Path(source), path))


def _parts(result: Contents, name: str, top: int | None) -> Iterator[pa.Table]:
    """Edges come strongest first, unless they are too many to sort in memory."""
    if name != "edges":
        yield result._table(name)
    elif top or result.summary["n_edges"] <= MOST_EDGES_AS_TEXT:
        yield strongest_edges(result._file(EDGES), result.summary["ranked_by"], top)
    else:
        yield from map(read_part, edge_parts(result._file(EDGES)))


def _line(*cells: str) -> bytes:
    return ("\t".join(_CONTROL.sub(" ", cell) for cell in cells) + "\n").encode()


def _interactions(result: Contents, top: int | None) -> Iterator[bytes]:
    """`top` counts the confident edges."""
    folder, total = result._file(EDGES), result.summary["n_edges"]
    parts: Iterable[pa.Table] = _parts(result, "edges", top)
    if verdict_among(read_part(edge_parts(folder)[0]).column_names):
        edges = pa.concat_tables(confident_rows(read_part(part)) for part in edge_parts(folder))
        tell_left_out(total - len(edges), total, "edge")
        parts = [edges.take(to_arrow(falling_order(edges, result.summary["ranked_by"])[:top]))]
    for part in parts:
        ends = (result._names.of_ends(part[end].to_pylist(), end) for end in ("source", "target"))
        for source, target in zip(*ends, strict=True):
            yield _line(source, result.summary["analysis"], target)


def _gene_sets(result: Contents) -> list[bytes]:
    return [_line(name, "daskgraph", *genes) for name, genes in sets_by_side(result).items()]


def _as_h5ad(result: Contents) -> bytes:
    """An AnnData with no matrix: the result alone."""
    import pandas as pd

    samples = result.tables["activities"]["sample"] if "activities" in result.tables else []
    texts = result._names.in_table(result.genes).select_dtypes(exclude=["number", "bool"])
    adata = require("anndata", "anndata").AnnData(
        obs=pd.DataFrame(index=pd.Index(samples, dtype=object)),
        var=texts.astype(object).set_index("gene"),
    )
    add_genes(result, adata, adata.var_names.tolist())
    add_activities(result, adata)
    with TemporaryDirectory() as folder:
        adata.write_h5ad(path := Path(folder, "result.h5ad"))
        return path.read_bytes()


def _graphml(graph: Any) -> Iterator[bytes]:
    networkx = require("networkx", "networkx")
    lines = networkx.generate_graphml(graph)
    yield b'<?xml version="1.0" encoding="utf-8"?>\n'
    yield from map(_line, lines)


def _workbook(result: Contents, names: list[str], top: int | None) -> bytes:
    if min(result.summary["n_edges"], top or math.inf) > MOST_EXCEL_ROWS:
        raise InputError(f"Excel holds {MOST_EXCEL_ROWS:,} rows. Add --top N, or export to .csv.")
    literal = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with TemporaryDirectory() as folder:
        path = Path(folder, "result.xlsx")
        with require("xlsxwriter", "excel").Workbook(path, literal) as book:
            for name in names:
                table = pa.concat_tables(_parts(result, name, top))
                for page, start in enumerate(range(0, len(table) or 1, MOST_EXCEL_ROWS), 1):
                    title = f"{name} {page}" if start else name
                    _add_sheet(book, title, table.slice(start, MOST_EXCEL_ROWS))
        return path.read_bytes()


def _add_sheet(book: Any, name: str, table: pa.Table) -> None:
    sheet, text = book.add_worksheet(name), book.add_format({"num_format": "@"})
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, table.num_columns - 1, 16)
    rows = (row.values() for batch in table.to_batches(10_000) for row in batch.to_pylist())
    for number, row in enumerate(chain([table.column_names], rows)):
        for column, value in enumerate(row):
            if isinstance(value, str):
                sheet.write_string(number, column, value, text)
            elif math.isfinite(value):
                sheet.write(number, column, value)
            elif math.isinf(value):  # Excel has no such number, and an empty cell means unknown
                sheet.write_string(number, column, str(value), text)
