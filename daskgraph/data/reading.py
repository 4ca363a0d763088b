"""From any input and the data options to a stream or a store."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from daskgraph.data.checks import validated
from daskgraph.data.formats import open_source
from daskgraph.data.genesets import read_gene_sets
from daskgraph.data.joining import group_names, joined
from daskgraph.data.layout import ID_HEADER
from daskgraph.data.preparation import prepared, subset
from daskgraph.data.sheet import match_sheet, samples_where, sheet_rows
from daskgraph.data.store import Matrix, write_store
from daskgraph.data.stream import Block, Stream, symbol_column
from daskgraph.data.textfile import Warn, is_remark, read_rows
from daskgraph.errors import InputError, counted, listing
from daskgraph.options import DataOptions, flag
from daskgraph.storage import is_path, locate

Chosen = TypeVar("Chosen", bound=DataOptions)


def open_stream(source: Any, options: DataOptions, warn: Warn) -> Stream:
    """The chosen samples and genes, prepared."""
    stream = open_source(source, options, warn)
    if (versus := getattr(options, "versus", None)) is not None:
        second = open_source(versus, options, warn)
        stream = joined(stream, second, group_names(source, versus), warn)
    if options.samples is not None:
        rows = sheet_rows(options.samples, stream.samples, options.encoding, warn)
        stream = _turned_to_fit(
            stream, {cell for row in rows[1:] for cell in row}, source, options, warn
        )
        stream = replace(stream, sheet=stream.sheet | match_sheet(rows, stream.samples))
    stream = validated(stream, options, warn)
    if options.where:
        stream = _with_samples(stream, samples_where(stream.sheet, options.where))

    def listed(stream: Stream) -> Stream:
        if options.genes is None:
            return stream
        return replace(stream, blocks=_listed(stream, read_names(options.genes, "--genes"), warn))

    stream = prepared(stream, options, listed)
    return replace(stream, blocks=_not_empty(stream.blocks))


def import_matrix(source: Any, options: DataOptions, path: Path, warn: Warn) -> Matrix:
    return write_store(open_stream(source, options, warn), path)


def read_names(source: Any, flag: str) -> list[str]:
    """Gene names from a file's first column or its only row, or from a sequence."""
    if is_path(source):
        rows = [row for row in read_rows(locate(source)) if not is_remark(row)]
        names = list(filter(None, rows[0] if len(rows) == 1 else (row[0] for row in rows)))
        names = names[bool(names[1:] and ID_HEADER.fullmatch(names[0])) :]
    elif isinstance(source, Iterable):
        names = list(map(str, source))
    else:
        raise InputError(f"{flag} must be a file or a list of names; got {source!r}.")
    if not names:
        raise InputError(f"{flag} names no gene. List one gene a line.")
    return names


def _turned_to_fit(
    stream: Stream, known: set[str], source: Any, options: DataOptions, warn: Warn
) -> Stream:
    """The other way round, if only then the sheet names the samples."""
    if (
        stream.genes_in
        and not options.genes_in
        and 2 * len(known.intersection(stream.samples)) < len(stream.samples)
    ):
        with suppress(InputError):
            turned = replace(
                options, genes_in="rows" if stream.genes_in == "columns" else "columns"
            )
            other = open_source(source, turned, warn)
            if 2 * len(known.intersection(other.samples)) > len(other.samples):
                return replace(other, layout=f"{other.layout} as the sample sheet shows")
    return stream


def _with_samples(stream: Stream, chosen: np.ndarray) -> Stream:
    return replace(
        stream,
        samples=[stream.samples[at] for at in chosen],
        blocks=(Block(block.names, block.values[:, chosen]) for block in stream.blocks),
        sheet={column: [cells[at] for at in chosen] for column, cells in stream.sheet.items()},
    )


def _listed(stream: Stream, wanted: list[str], warn: Warn) -> Iterator[Block]:
    """By id or by symbol."""
    names, found = set(wanted), set[str]()
    symbols = stream.annotation.get(symbol_column(stream.annotation) or "", {})
    for block in stream.blocks:
        hits = [names.intersection((name, symbols.get(name))) for name in block.names]
        found.update(*hits)
        yield subset(block, map(bool, hits))
    check_found(wanted, found, "--genes", warn)


def _not_empty(blocks: Iterator[Block]) -> Iterator[Block]:
    count = 0
    for block in blocks:
        count += len(block.names)
        yield block
    if not count:
        raise InputError("No gene passes the filters. Loosen them.")


def check_found(wanted: Sequence[str], found: set[str], flag: str, warn: Warn) -> None:
    if not found:
        raise InputError(
            f"None of the genes in {flag} is in the matrix: {listing(wanted)}. "
            "Check that both use the same kind of identifier."
        )
    if absent := [name for name in wanted if name not in found]:
        warn(f"The matrix lacks {counted(len(absent), 'gene')} of {flag}: {listing(absent)}.")


def with_lists_read(options: Chosen) -> Chosen:
    """The options with each list of genes as its names, so that a changed file shows."""
    lists: dict[str, Any] = {
        declared.name: read_names(source, flag(declared.name))
        for declared in fields(options)
        if declared.name.endswith(("genes", "medoids"))
        and (source := getattr(options, declared.name)) is not None
    }
    if (sets := getattr(options, "gene_sets", None)) is not None:
        lists["gene_sets"] = read_gene_sets(sets)
    return replace(options, **lists)
