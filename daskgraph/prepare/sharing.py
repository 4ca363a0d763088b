"""Importing a large store or a Dask array on the workers, where genes can be prepared apart.

One stage prepares the source's chunks and keeps them as scratch files. Once it is known which
genes are left, another removes any hidden factors, and the last writes them. The matrix and its
digest are those of `import_matrix`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import add
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from daskgraph.engine.batches import spans
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.errors import NO_GENE_LEFT, InputError
from daskgraph.io.formats.dask_array import Written, written_if_lazy
from daskgraph.io.matrix import Matrix, Rows
from daskgraph.io.scale import Scale
from daskgraph.io.spill import Spill
from daskgraph.io.store import Store, is_sparse_store, is_store, stored_names
from daskgraph.io.stream import Block, Stream, genes_per_block, require_unique
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import DataOptions, portable
from daskgraph.prepare.checks.reading import are_plain, check_names, require_finite, warn_of_scale
from daskgraph.prepare.covariates import with_effects_removed
from daskgraph.prepare.factors import with_factors_removed
from daskgraph.prepare.genes import top_names
from daskgraph.prepare.held import Held
from daskgraph.prepare.in_place import UsersStore, surveyed
from daskgraph.prepare.reading import chosen_samples, import_matrix, inputs_of
from daskgraph.prepare.size_factors import checked_totals, column_sums, library_sizes
from daskgraph.prepare.steps import as_counted, prepared
from daskgraph.prepare.values import counts
from daskgraph.storage import children, is_path, locate, read_json, remove, remove_file

FEWEST_VALUES = 2**21

Window = tuple[range, list[str]]
"""Some genes' positions in the source, and their names."""


class _Source(NamedTuple):
    """An input that the workers can read."""

    store: Store
    genes: list[str]
    samples: list[str]


def import_with(
    engine: Engine, source: Any, options: DataOptions, path: Path, warn: Warn
) -> Matrix:
    """The engine's scratch folder is removed afterwards."""

    def written(own: Any, name: object) -> Any:
        return written_if_lazy(engine, own, options, engine.scratch.path / f"input-{name}")

    try:
        sources = [written(own, number) for number, own in enumerate(inputs_of(source))]
        source = sources if len(sources) > 1 else sources[0]
        if (versus := getattr(options, "versus", None)) is not None:
            second: dict[str, Any] = {"versus": written(versus, "versus")}
            options = replace(options, **second)
        shared = None if _needs_all_genes(options) else _to_share(engine, source)
        if shared is None or not are_plain(shared.genes):
            return import_matrix(source, options, path, warn)
        raw = replace(chosen_samples(source, options, warn), blocks=iter(()))
        return _import_shared(engine, shared, raw, options, path, warn)
    finally:
        if engine.scratch.path.exists():
            engine.release()
            remove(engine.scratch.path)


def _to_share(engine: Engine, source: Any) -> _Source | None:
    """What the workers wrote, or a large store that they see."""
    if isinstance(source, Written):
        return _Source(source.store, source.genes, source.described.samples)
    if not is_path(source) or not is_store(path := locate(source).absolute()):
        return None
    if is_sparse_store(path):
        return None
    shape = read_json(path / "expression" / "zarr.json").get("shape", [0])
    if np.prod(shape) < FEWEST_VALUES or not engine.workers.can_see(path):
        return None
    return _Source(UsersStore.at(path), stored_names(path, "gene"), stored_names(path, "sample"))


def _needs_all_genes(options: DataOptions) -> bool:
    inputs = options.genes, options.gene_annotation, getattr(options, "versus", None)
    return bool(
        any(given is not None for given in inputs)
        or options.transform == "umi"
        or options.pseudobulk
        or options.missing
        or options.duplicates
        or options.collapse
        or options.scale_samples
        or (options.transform == "normal-scores" and options.top_variable)
    )


def _import_shared(
    engine: Engine, source: _Source, raw: Stream, options: DataOptions, path: Path, warn: Warn
) -> Matrix:
    genes, stored = source.genes, source.samples
    require_unique(raw.samples, "sample")
    check_names(genes, raw, options, warn)
    by_gene = replace(options, hidden_factors=0)
    stream = prepared(raw, by_gene, lambda same: same, warn)
    as_stored = stream.preparation == raw.preparation and raw.samples == stored
    if as_stored and not options.hidden_factors and isinstance(source.store, UsersStore):
        rows, digest = surveyed(engine, source.store, genes, stream)
        warn_of_scale(rows.scale, raw, options, warn)
        return Matrix.of(source.store, stream, rows, digest)
    preparer = _Preparer(
        source.store,
        np.flatnonzero(np.isin(stored, raw.samples)),
        replace(raw, annotation={}, rare=set()),
        replace(portable(by_gene), top_variable=None),
        engine.scratch.folder("chunks"),
    )
    windows = spans(range(len(genes)), genes_per_block(len(stored)))
    units = [(window, genes[window.start : window.stop]) for window in windows]
    if options.transform == "log-cpm":
        sizes = _library_sizes(engine, preparer, units)
        preparer = replace(preparer, raw=replace(preparer.raw, library_sizes=sizes))
    done = engine.map("Preparing genes", list(enumerate(units)), preparer)
    parts, raw_scales, rare = zip(*done, strict=True)
    stream.rare.update(*rare)
    warn_of_scale(Scale.joined(raw_scales), raw, options, warn)

    held = Held.of(preparer.kept, parts, len(stream.samples))
    if options.top_variable:
        held = held.only(top_names(held.rows.genes, held.rows.variance, options.top_variable))
    if not held.rows.genes:
        raise InputError(NO_GENE_LEFT)
    if options.hidden_factors:
        gather = partial(held.gathered, engine)
        stream, removal = with_factors_removed(stream, held.rows.genes, gather, options, warn)
        if removal is not None:
            change = partial(with_effects_removed, removal=removal)
            held = held.changed(engine, "Removing hidden factors", change)
    matrix = held.written(engine, stream, path)
    # Freeing large files can take as long as writing them.
    large = [file for own in {preparer.kept, held.folder} for file in children(own.path)]
    engine.map("Tidying up", sorted(large), remove_file)
    return matrix


@dataclass(frozen=True)
class _Preparer:
    """`raw` describes the `samples` that are chosen of the source, and has no blocks."""

    source: Store
    samples: np.ndarray
    raw: Stream
    options: DataOptions
    kept: Scratch

    def __call__(self, unit: tuple[int, Window]) -> tuple[Rows, Scale, set[str]]:
        """The prepared rows, the scale that they had before, and the rare genes."""
        number, window = unit
        block, before = self._read(window), Scale()
        before.add(block.values)
        stream = replace(self.raw, blocks=iter([block]), rare=set())
        # The client has given the warnings already.
        stream = prepared(stream, self.options, lambda same: same, lambda warning: None)
        ((names_left, values),) = stream.blocks
        values = np.ascontiguousarray(values)
        self.kept.save(number, values)
        return Rows.of(Block(names_left, values)), before, stream.rare

    def counts(self, window: Window) -> Iterator[Block]:
        return counts(
            as_counted(replace(self.raw, blocks=iter([self._read(window)])), self.options)
        )

    def totals(self, window: Window) -> np.ndarray:
        return column_sums(self.counts(window))

    def _read(self, window: Window) -> Block:
        values = self.source.read(np.array(window[0]))
        if len(self.samples) < values.shape[1]:
            values = values[:, self.samples]
        require_finite(block := Block(window[1], values), self.raw.samples)
        return block


def _library_sizes(engine: Engine, preparer: _Preparer, windows: list[Window]) -> np.ndarray:
    """Size factors need a sample's genes side by side, so the client finds those."""
    samples, method = preparer.raw.samples, preparer.options.size_factors
    if method != "total":
        return library_sizes(
            Spill(chain.from_iterable(map(preparer.counts, windows))), samples, method
        )
    return checked_totals(engine.reduce("Summing counts", windows, preparer.totals, add), samples)
