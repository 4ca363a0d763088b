"""From any input and the data options to a stream or a store."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from daskgraph.errors import NO_GENE_LEFT, InputError, in_words
from daskgraph.io.bands import Bands
from daskgraph.io.formats.detection import open_source
from daskgraph.io.joining import input_names, joined, require_same_preparation
from daskgraph.io.matrix import Matrix
from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.store_writing import write_store
from daskgraph.io.stream import Block, Stream, require_unique
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import GROUP_OF_THE_FILE, DataOptions
from daskgraph.prepare import umi
from daskgraph.prepare.annotation import annotated
from daskgraph.prepare.checks.reading import are_plain, check_names, validated
from daskgraph.prepare.genes import listed
from daskgraph.prepare.pseudobulk import summed
from daskgraph.prepare.sparse_import import import_sparse, scale_of
from daskgraph.prepare.steps import as_counted, prepared
from daskgraph.storage import is_path
from daskgraph.study.building import chosen_study
from daskgraph.study.sheets.reading import SheetSource
from daskgraph.study.study import Declared, Study

Chosen = TypeVar("Chosen", bound=DataOptions)


def open_stream(source: Any, options: DataOptions, warn: Warn) -> Stream:
    """The chosen samples and genes, prepared."""
    return _dense(*described(source, options, warn), warn)


def described(source: Any, options: Chosen, warn: Warn) -> tuple[Stream, Chosen]:
    """The chosen samples, their sheet and annotation, and the options that the input implies."""
    options = _with_inputs_as_cohorts(source, options)
    stream = chosen_samples(source, options, warn)
    if options.gene_annotation is not None and stream.bands:
        named = annotated(_names_only(stream), options.gene_annotation, options.encoding, warn)
        list(named.blocks)  # which fills the annotation
        stream = replace(stream, annotation=named.annotation)
    elif options.gene_annotation is not None:
        stream = annotated(stream, options.gene_annotation, options.encoding, warn)
    if options.pseudobulk:
        stream = summed(stream, options.pseudobulk, warn)
    if umi.STEP in stream.preparation:  # a store of counts remembers what they are
        if options.transform not in (None, "umi"):
            raise InputError(
                f"The store was imported with --transform umi, so it cannot take "
                f"{options.transform}. Leave the option out, or give the original file."
            )
        options = replace(options, transform="umi")
    return stream, options


def _dense(stream: Stream, options: DataOptions, warn: Warn) -> Stream:
    stream = validated(stream, options, warn)

    def chosen(stream: Stream) -> Stream:
        if options.genes is None:
            return stream
        return replace(stream, blocks=listed(stream, options.genes, warn))

    stream = prepared(stream, options, chosen, warn)
    return replace(stream, blocks=_not_empty(stream.blocks))


def chosen_samples(source: Any, options: DataOptions, warn: Warn) -> Stream:
    """With their sheet, and the values as they are."""
    sheet = (
        None if options.samples is None else SheetSource(options.samples, options.encoding, warn)
    )
    request = Request(options, warn, sheet.cells() if sheet else frozenset())
    sources = inputs_of(source)
    if (versus := getattr(options, "versus", None)) is not None:
        sources.append(versus)
    streams = [_opened(own, request) for own in sources]
    if len(streams) == 1:
        return _chosen(streams[0], sheet, request)
    if options.cohort != GROUP_OF_THE_FILE:  # cohorts are put on one scale anyway
        require_same_preparation(streams)
    return _chosen(joined(streams, input_names(sources), warn), sheet, request)


def inputs_of(source: Any) -> list[Any]:
    """A list of paths or matrices is several inputs."""
    listed = source if isinstance(source, list | tuple) else []
    if listed and all(is_path(own) or hasattr(own, "shape") for own in listed):
        return list(listed)
    return [source]


def _with_inputs_as_cohorts(source: Any, options: Chosen) -> Chosen:
    """Several inputs are cohorts, unless a column names those, or they are counts of cells."""
    if (
        len(inputs_of(source)) == 1
        or options.cohort
        or options.transform == "umi"
        or options.pseudobulk
    ):
        return options
    return replace(options, cohort=GROUP_OF_THE_FILE)


def import_matrix(
    source: Any, options: DataOptions, path: Path, warn: Warn, to_keep: bool = False
) -> Matrix:
    return import_described(*described(source, options, warn), path, warn, to_keep)


def import_described(
    stream: Stream, options: DataOptions, path: Path, warn: Warn, to_keep: bool = False
) -> Matrix:
    """The store is sparse for an analysis of umi counts, and where one `to_keep` can be."""
    dense_steps = options.needing_dense_values()
    if options.on_counts and options.transform == "umi":
        if dense_steps:
            raise InputError(
                f"With --transform umi this analysis works on the counts themselves, so it cannot "
                f"take {in_words(dense_steps)}. Name donors with --subject and batches with "
                "--regress-out, or sum the cells with --pseudobulk."
            )
    elif dense_steps or options.regress_out or not _stays_sparse(stream, options, to_keep):
        return write_store(_dense(stream, options, warn), path)
    stream = _in_bands(stream, options, warn)
    assert stream.bands is not None
    return import_sparse(
        stream, _is_listed(stream, stream.bands.genes, options, warn), options, path, warn
    )


def as_imported(options: Chosen, matrix: Matrix) -> Chosen:
    """With the transform that a store of counts implies."""
    return replace(options, transform="umi") if isinstance(matrix.store, SparseStore) else options


def _stays_sparse(stream: Stream, options: DataOptions, to_keep: bool) -> bool:
    as_they_are = options.transform in (None, "none") and not options.top_variable
    if stream.bands and as_they_are and options.looks_for_cells:
        return scale_of(stream.bands).looks_like_cells(len(stream.samples))
    return to_keep and (options.transform == "umi" or bool(stream.bands and as_they_are))


def _in_bands(stream: Stream, options: DataOptions, warn: Warn) -> Stream:
    """A dense source, or one with rows to merge or drop, is gathered as a sparse matrix."""
    if (
        stream.bands
        and are_plain(stream.bands.genes)
        and not (options.duplicates or options.collapse)
    ):
        require_unique(stream.samples, "sample")
        check_names(stream.bands.genes, stream, options, warn)
        return stream
    merging = replace(options, min_samples=None, min_count=None)
    merged = as_counted(validated(stream, replace(options, transform="umi"), warn), merging)
    parts = [(names, sparse.csr_array(values)) for names, values in merged.blocks]
    rows = sparse.vstack([values for _, values in parts]).T.tocsr()
    bands = Bands.of([name for names, _ in parts for name in names], lambda: rows, rows.nnz)
    if stream.bands:
        bands = replace(bands, depth=stream.bands.depth, embedding=stream.bands.embedding)
    return replace(merged, bands=bands)


def _names_only(stream: Stream) -> Stream:
    assert stream.bands is not None
    genes = stream.bands.genes
    return replace(stream, blocks=iter([Block(genes, np.empty((len(genes), 0)))]))


def _is_listed(stream: Stream, genes: list[str], options: DataOptions, warn: Warn) -> np.ndarray:
    if options.genes is None:
        return np.ones(len(genes), bool)
    (found,) = listed(_names_only(stream), options.genes, warn)
    return np.isin(genes, found.names)


def _opened(source: Any, request: Request) -> Stream:
    """The other way round, if only then the sheet names the samples."""
    stream, options = open_source(source, request), request.options

    def fits(candidate: Stream) -> bool:
        return 2 * len(request.sheet_cells.intersection(candidate.samples)) > len(candidate.samples)

    if request.sheet_cells and stream.genes_in and not options.genes_in and not fits(stream):
        turned = replace(options, genes_in="rows" if stream.genes_in == "columns" else "columns")
        said: list[str] = []
        with suppress(InputError):
            if fits(
                other := open_source(source, replace(request, options=turned, warn=said.append))
            ):
                for warning in said:
                    request.warn(warning)
                return replace(other, layout=f"{other.layout} as the sample sheet shows")
    return stream


def _chosen(stream: Stream, sheet: SheetSource | None, request: Request) -> Stream:
    found = Study(stream.samples, stream.sheet, Declared(**stream.study))
    study, kept = chosen_study(found, sheet, request.options, request.warn)
    stream = stream if kept.all() else stream.with_samples(kept)
    return replace(stream, sheet=study.sheet, study=study.declared.as_json())


def _not_empty(blocks: Iterator[Block]) -> Iterator[Block]:
    count = 0
    for block in blocks:
        count += len(block.names)
        yield block
    if not count:
        raise InputError(NO_GENE_LEFT)
