"""From any input to its values as they are, laid down where the workers can read them."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.formats.detection import open_source
from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.store import Store
from daskgraph.io.store_writing import write_blocks, writing_lazily
from daskgraph.io.stream import Stream, require_unique
from daskgraph.io.tables.request import Request
from daskgraph.io.tiles import dense
from daskgraph.prepare.draft import Depths, Draft
from daskgraph.prepare.kinds import FEWEST_DEEP_CELLS, Kind, form_of, judge, sampled
from daskgraph.prepare.names import are_names_of_genes, with_sound_names
from daskgraph.prepare.values import Stages, Values
from daskgraph.storage import is_path
from daskgraph.study.study import Declared, Study

_NAMED_LIKE_COUNTS = re.compile(r"(?i).*(count|raw|umi).*")


def inputs_of(source: Any) -> list[Any]:
    """A list of paths or matrices is several inputs."""
    listed = source if isinstance(source, list | tuple) else []
    if listed and all(is_path(entry) or hasattr(entry, "shape") for entry in listed):
        return list(listed)
    return [source]


def open_input(source: Any, request: Request) -> Stream:
    """With `--transform auto`, the counts of cells are taken from whichever layer has them."""
    stream = _oriented(source, request)
    if request.options.transform == "auto" and (layer := layer_of_counts(source, stream, request)):
        return open_source(source, _with_layer(request, layer))
    return stream


def layer_of_counts(source: Any, stream: Stream, request: Request) -> str | None:
    """A layer that is nearer to the counts of cells than the `stream` is, unless one was named."""
    if request.options.layer or not stream.layers:
        return None
    nearness = {Kind.CELLS: 2, Kind.NORMALISED_CELLS: 1}

    def rank(layer: str) -> tuple[int, bool, float]:
        values = _first_values(open_source(source, _with_layer(request, layer)))
        kind = judge(values, len(stream.samples)).kind
        if len(stream.samples) < FEWEST_DEEP_CELLS and form_of(values) == "counts":
            kind = Kind.CELLS if request.options.expects_cells else kind
        return nearness.get(kind, 0), bool(_NAMED_LIKE_COUNTS.fullmatch(layer)), np.nansum(values)

    if (at_hand := rank("X")[0]) == nearness[Kind.CELLS]:
        return None
    ranks = {layer: rank(layer) for layer in stream.layers}
    best = max(ranks, key=ranks.__getitem__)
    return best if ranks[best][0] > at_hand else None


def _with_layer(request: Request, layer: str) -> Request:
    return replace(request, options=replace(request.options, layer=layer))


def _first_values(stream: Stream) -> np.ndarray:
    if stream.tiles:
        values = stream.tiles.read(0)
    elif stream.lazy is not None:
        values = stream.lazy.blocks[0, 0].compute().T
    else:
        values = next(stream.blocks).values
    return dense(values[:, np.flatnonzero(sampled(*values.shape))])


def _oriented(source: Any, request: Request) -> Stream:
    """The other way round, if only then the sheet names the samples, or if those were genes."""
    stream, options = open_source(source, request), request.options

    def fits(candidate: Stream) -> bool:
        if not request.sheet_cells:
            return not are_names_of_genes(candidate.samples)
        return 2 * len(request.sheet_cells.intersection(candidate.samples)) > len(candidate.samples)

    if stream.genes_in and not options.genes_in and not fits(stream):
        turned = replace(options, genes_in="rows" if stream.genes_in == "columns" else "columns")
        warnings: list[str] = []
        with suppress(InputError):
            other = open_source(source, replace(request, options=turned, warn=warnings.append))
            if fits(other):
                for warning in warnings:
                    request.warn(warning)
                sign = "the sample sheet shows" if request.sheet_cells else "their names show"
                return replace(other, layout=f"{other.layout} as {sign}")
    return stream


def study_of(stream: Stream) -> Study:
    """What the input itself says of its samples."""
    if not stream.samples:
        raise InputError("The matrix has no samples.")
    require_unique(stream.samples, "sample")
    return Study(stream.samples, stream.sheet, Declared(**stream.study), stream.lost_degrees)


def laid_down(stream: Stream, request: Request, stages: Stages, path: Path) -> Draft:
    """A source that the workers cannot read for themselves is written as a store at `path`."""
    genes, tiles, store = stream.genes, stream.tiles, stream.store
    if stream.lazy is not None and genes:
        writing = writing_lazily(path, stream.lazy, genes, stream.samples)
        stages.engine.compute(stages.named("Computing the input"), writing)
    elif tiles is None:
        genes = write_blocks(path, stream.blocks, stream.samples)
        store = Store.at(path)
    if not genes:
        raise InputError("The matrix has no genes.")
    values = Values.of(stages, tiles or Store(path).tiles())
    if store and stages.engine.workers.can_see(store.path):
        values = replace(values, store=store)
    draft = Draft(
        values,
        genes,
        study_of(stream),
        stream.layout,
        stream.annotation,
        tuple(stream.preparation),
        stream.rare,
        Depths(store.depth, store.totals) if isinstance(store, SparseStore) else None,
        stream.embedding,
        stream.libraries,
    )
    return with_sound_names(draft, bool(stream.genes_in), request.options, request.warn)
