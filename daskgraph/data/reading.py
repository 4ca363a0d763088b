"""From any input and the data options to a stream or a store."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from daskgraph.data.delimited import stream_delimited
from daskgraph.data.genesets import read_gene_sets
from daskgraph.data.memory import stream_object
from daskgraph.data.preparation import without_gaps
from daskgraph.data.sheet import match_sheet, samples_where
from daskgraph.data.store import Matrix, gene_statistics, stream_store, write_store
from daskgraph.data.stream import Block, Stream, validated
from daskgraph.data.textfile import read_rows
from daskgraph.errors import InputError, counted, listing
from daskgraph.options import DataOptions, flag

Warn = Callable[[str], None]
Chosen = TypeVar("Chosen", bound=DataOptions)


def open_stream(source: Any, options: DataOptions, warn: Warn) -> Stream:
    """The chosen samples and genes. `top_variable` reads the source twice, to bound memory."""
    stream = _selected(source, options, warn)
    if options.top_variable is None:
        return stream
    ranked = sorted(
        (-variance, name)
        for block in stream.blocks
        for name, variance in zip(block.names, gene_statistics(block.values)[1], strict=True)
    )
    top = {name for _, name in ranked[: options.top_variable]}
    stream = _selected(source, options, warn=lambda _: None)
    return replace(stream, blocks=_only(stream.blocks, top))


def import_matrix(source: Any, options: DataOptions, path: Path, warn: Warn) -> Matrix:
    return write_store(open_stream(source, options, warn), path)


def read_names(source: Any, flag: str) -> list[str]:
    """Gene names from the first column of a file, or from a sequence."""
    if isinstance(source, str | os.PathLike):
        names = [row[0] for row in read_rows(Path(source))]
    elif isinstance(source, Iterable):
        names = list(map(str, source))
    else:
        raise InputError(f"{flag} must be a file or a list of names; got {source!r}.")
    if not names:
        raise InputError(f"{flag} names no gene. List one gene a line.")
    return names


def _selected(source: Any, options: DataOptions, warn: Warn) -> Stream:
    stream = validated(_open(source, options.genes_in))
    if options.samples is not None:
        stream = replace(stream, sheet=stream.sheet | match_sheet(options.samples, stream.samples))
    if options.where:
        stream = _with_samples(stream, samples_where(stream.sheet, options.where))
    if options.max_missing < 1 or options.impute:
        stream = replace(stream, blocks=(without_gaps(block, options) for block in stream.blocks))
    if options.genes is not None:
        wanted = read_names(options.genes, "--genes")
        stream = replace(stream, blocks=_listed(stream.blocks, wanted, warn))
    return stream


def _open(source: Any, genes_in: str | None) -> Stream:
    if not isinstance(source, str | os.PathLike):
        return stream_object(source, genes_in)
    path = Path(source).expanduser()
    if path.is_dir():
        return stream_store(path)
    if path.is_fifo():
        raise InputError(f"{path} is a pipe, which cannot be read twice. Save it as a file.")
    return stream_delimited(path, genes_in or "rows")


def _with_samples(stream: Stream, chosen: np.ndarray) -> Stream:
    return replace(
        stream,
        samples=[stream.samples[at] for at in chosen],
        blocks=(Block(block.names, block.values[:, chosen]) for block in stream.blocks),
        sheet={column: [cells[at] for at in chosen] for column, cells in stream.sheet.items()},
    )


def _only(blocks: Iterator[Block], wanted: set[str]) -> Iterator[Block]:
    for block in blocks:
        rows = [row for row, name in enumerate(block.names) if name in wanted]
        yield Block([block.names[row] for row in rows], block.values[rows])


def _listed(blocks: Iterator[Block], wanted: list[str], warn: Warn) -> Iterator[Block]:
    found: set[str] = set()
    for block in _only(blocks, set(wanted)):
        found.update(block.names)
        yield block
    check_found(wanted, found, "--genes", warn)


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
