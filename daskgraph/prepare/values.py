"""The values during preparation: tiles that the workers read, change and sum.

A change is only noted, and is made whenever a later stage reads the tile. So the client holds no
values, and nothing is written until the end, or until the matrix must be cut the other way.

Between the steps, dense values lie in blocks of whole genes, and sparse ones in bands of whole
samples. The few operations here are all that tells the two apart.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add, iadd
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from daskgraph.engine.batches import MOST_UNITS, spans
from daskgraph.engine.fanout import Engine, add_by_key
from daskgraph.engine.scratch import Scratch
from daskgraph.io.store import Store
from daskgraph.io.tiles import (
    Array,
    Tile,
    Tiles,
    as_slice,
    dense,
    gene_blocks,
    genes_per_block,
    sample_bands,
)
from daskgraph.statistics.correlation import centred_rows

MOST_LARGE_RESULTS = 64  # units of a stage in which each may give a value for every sample

Found = TypeVar("Found")
Read = Callable[[int], Array]


class Stages:
    """Runs the stages of one preparation. A step may come twice, so it numbers their names.

    Where several share an engine, their `purpose` keeps those names apart.
    """

    def __init__(self, engine: Engine, purpose: str = "") -> None:
        self.engine = engine
        self._purpose = purpose
        self._uses = Counter[str]()

    def named(self, stage: str) -> str:
        stage = f"{stage} {self._purpose}".strip()
        self._uses[stage] += 1
        return stage if self._uses[stage] == 1 else f"{stage} {self._uses[stage]}"

    def folder(self) -> Scratch:
        return self.engine.scratch.folder(self.named("tiles"))

    def reduce(
        self,
        stage: str,
        units: Sequence[range],
        work: Callable[[range], Found],
        combine: Callable[[Found, Found], Found],
    ) -> Found:
        return self.engine.reduce(self.named(stage), units, work, combine)


class _InThisTask(Stages):
    """For values of one tile, which are never cut, and so need no engine."""

    def __init__(self) -> None:
        pass

    def reduce(
        self,
        stage: str,
        units: Sequence[range],
        work: Callable[[range], Found],
        combine: Callable[[Found, Found], Found],
    ) -> Found:
        return reduce(combine, map(work, units))


@dataclass(frozen=True)
class Values:
    """A matrix of `shape` (genes, samples). `store` holds exactly these values, if any does."""

    stages: Stages
    shape: tuple[int, int]
    tiles: list[Tile]
    read: Read
    is_sparse: bool
    store: Store | None = None

    @classmethod
    def of(cls, stages: Stages, source: Tiles) -> "Values":
        """The workers read the source's own file if they see it, and else a copy of each tile."""
        read = source.read
        if source.path is None or not stages.engine.workers.can_see(source.path):
            folder = stages.folder()
            for number in range(len(source.tiles)):
                folder.save(number, source.read(number))
            read = folder.load
        last = source.tiles[-1]
        values = cls(
            stages, (last.genes.stop, last.samples.stop), source.tiles, read, source.is_sparse
        )
        return values.in_bands() if source.is_sparse else values.in_blocks()

    @classmethod
    def in_memory(cls, array: np.ndarray) -> "Values":
        """For a task that prepares a small matrix of its own."""
        whole = Tile(range(array.shape[0]), range(array.shape[1]))
        return cls(_InThisTask(), array.shape, [whole], lambda _: array.copy(), False)

    @classmethod
    def side_by_side(cls, parts: Sequence["Values"]) -> "Values":
        """The samples of matrices that have the same genes, each in tiles of whole samples."""
        tiles, readers, start = [], [], 0
        for part in parts:
            for number, (genes, samples) in enumerate(part.tiles):
                tiles.append(Tile(genes, range(start + samples.start, start + samples.stop)))
                readers.append(partial(part.read, number))
            start += part.shape[1]
        first = parts[0]
        shape = first.shape[0], start
        return cls(first.stages, shape, tiles, lambda tile: readers[tile](), first.is_sparse)

    # Changes, which are made when a tile is read

    def changed(self, change: Callable[[Array, Tile], Array]) -> "Values":
        """`change` keeps the shape of a tile's values, and may change them in place."""
        read, tiles = self.read, self.tiles
        return replace(self, read=lambda tile: change(read(tile), tiles[tile]), store=None)

    def reshaped(self, shape: tuple[int, int], change: Callable[[Array], Array]) -> "Values":
        """`change` gives other rows for whole samples, or other columns for whole genes."""
        read = self.read
        tiles = [
            Tile(
                genes if shape[0] == self.shape[0] else range(shape[0]),
                samples if shape[1] == self.shape[1] else range(shape[1]),
            )
            for genes, samples in self.tiles
        ]
        return replace(
            self, shape=shape, tiles=tiles, read=lambda tile: change(read(tile)), store=None
        )

    def with_genes(self, kept: np.ndarray) -> "Values":
        return self._within(kept, np.ones(self.shape[1], bool))

    def with_samples(self, kept: np.ndarray) -> "Values":
        return self._within(np.ones(self.shape[0], bool), kept)

    def _within(self, genes: np.ndarray, samples: np.ndarray) -> "Values":
        if genes.all() and samples.all():
            return self
        rows, columns = (np.concatenate([[0], np.cumsum(kept)]) for kept in (genes, samples))
        tiles, sources = [], []
        for number, (old_genes, old_samples) in enumerate(self.tiles):
            tile = Tile(
                range(rows[old_genes.start], rows[old_genes.stop]),
                range(columns[old_samples.start], columns[old_samples.stop]),
            )
            if tile.genes and tile.samples:
                tiles.append(tile)
                sources.append((number, genes[as_slice(old_genes)], samples[as_slice(old_samples)]))
        read = partial(_part_of, self.read, sources)
        shape = int(rows[-1]), int(columns[-1])
        return replace(self, shape=shape, tiles=tiles, read=read, store=None)

    # Stages that measure

    def reduce(
        self,
        stage: str,
        work: Callable[[Array, Tile], Found],
        combine: Callable[[Found, Found], Found],
        most_units: int = MOST_UNITS,
    ) -> Found:
        read, tiles = self.read, self.tiles

        def of_unit(numbers: range) -> Found:
            return reduce(combine, (work(read(number), tiles[number]) for number in numbers))

        units = spans(range(len(tiles)), -(-len(tiles) // most_units))
        return self.stages.reduce(stage, units, of_unit, combine)

    def map(self, stage: str, work: Callable[[Array, Tile], Found]) -> list[Found]:
        return self.reduce(stage, lambda array, tile: [work(array, tile)], iadd)

    def of_genes(self, stage: str, measure: Callable[[Array, Tile], np.ndarray]) -> np.ndarray:
        """`measure` has the tile's genes on its last axis. It is summed over a gene's tiles."""
        sums = self.reduce(
            stage, lambda array, tile: {tile.genes: measure(array, tile)}, add_by_key
        )
        return np.concatenate(list(sums.values()), axis=-1)

    def of_samples(self, stage: str, measure: Callable[[Array, Tile], np.ndarray]) -> np.ndarray:
        """As `of_genes`, for samples."""
        sums = self.reduce(
            stage, lambda array, tile: {tile.samples: measure(array, tile)}, add_by_key
        )
        return np.concatenate(list(sums.values()), axis=-1)

    def weighted_sums(self, stage: str, weights: sparse.csr_array, means: np.ndarray) -> np.ndarray:
        """`weights @ (values - means)`, of shape (sums, samples). A gap counts as the mean."""
        used = np.bincount(weights.indices, minlength=self.shape[0]) > 0
        by_gene, means = weights[:, np.flatnonzero(used)].tocsc(), means[used]

        def add_up(array: Array, tile: Tile) -> dict[range, np.ndarray]:
            genes = as_slice(tile.genes)
            part = by_gene[:, genes].tocsr()
            if not sparse.issparse(array):
                return {tile.samples: part @ np.nan_to_num(array - means[genes, None])}
            sums = (part @ array).toarray() - (part @ means[genes])[:, None]
            return {tile.samples: sums.astype(np.float32)}  # of many cells, they are large

        sums = self.with_genes(used).reduce(stage, add_up, add_by_key, MOST_LARGE_RESULTS)
        return np.hstack(list(sums.values()))

    def products(self, stage: str, rows: np.ndarray) -> np.ndarray:
        """Of each gene with some centred `rows`, of shape (rows, genes). A gap is the mean."""

        def multiply(array: Array, tile: Tile) -> np.ndarray:
            array = array if sparse.issparse(array) else centred_rows(array)
            columns = np.ascontiguousarray(rows[:, as_slice(tile.samples)].T, array.dtype)
            return (array @ columns).T.astype(float)

        return self.of_genes(stage, multiply)

    def at_once(self, stage: str, work: Callable[[Array], Found]) -> Found:
        """One task gets all the values, which must be few."""
        whole = self
        if len(self.tiles) > 1:
            everything = Tile(range(self.shape[0]), range(self.shape[1]))
            join = sparse.hstack if self.is_sparse else np.vstack
            whole = self._cut([everything], lambda array: array, join)
        return whole.map(stage, lambda array, _: work(array))[0]

    # Cutting the other way

    def in_blocks(self) -> "Values":
        """Dense, in blocks of whole genes."""
        if not self.is_sparse and self._has_whole_genes:
            return self
        blocks = self._cut(gene_blocks(*self.shape), _as_rows, _dense_side_by_side)
        return replace(blocks, is_sparse=False)

    def in_bands(self) -> "Values":
        """Sparse, in bands of whole samples."""
        if self.is_sparse and self._has_whole_samples:
            return self
        n_values = self.reduce("Counting values", lambda array, _: int((array != 0).sum()), add)
        bands = self._cut(sample_bands(*self.shape, n_values), _as_columns, _sparse_stacked)
        return replace(bands, is_sparse=True)

    def by_samples(self) -> "Values":
        """In tiles of whole samples, and as dense or sparse as before."""
        if self._has_whole_samples:
            return self
        n_genes, n_samples = self.shape
        slabs = spans(range(n_samples), genes_per_block(n_genes))
        return self._cut([Tile(range(n_genes), slab) for slab in slabs], _as_rows, np.vstack)

    def in_order(self, genes: np.ndarray) -> "Values":
        """Dense, with the `genes` in this order. Each block writes a piece for every new one."""
        if (np.diff(genes) > 0).all():
            return self
        blocks, folder = self.in_blocks(), self.stages.folder()
        targets, place = gene_blocks(*self.shape), np.argsort(genes)

        def write_pieces(array: np.ndarray, tile: Tile) -> None:
            places = place[as_slice(tile.genes)]
            rows = np.argsort(places)
            cuts = np.searchsorted(places[rows], [target.genes.start for target in targets[1:]])
            pieces = ((places[some], array[some]) for some in np.split(rows, cuts))
            folder.save(tile.genes.start, *pieces)

        blocks.map("Sorting the genes", write_pieces)
        files = [tile.genes.start for tile in blocks.tiles]

        def read(number: int) -> np.ndarray:
            places, rows = map(np.concatenate, zip(*folder.gather(files, number), strict=True))
            return rows[np.argsort(places)]

        return replace(blocks, tiles=targets, read=read, store=None)

    def summed(self, summing: sparse.csr_array) -> "Values":
        """Dense sums of the samples. `summing` has shape (samples, sums)."""
        read, tiles = self.read, self.tiles
        shape = self.shape[0], summing.shape[1]
        parts = replace(
            self,
            shape=shape,
            tiles=[Tile(genes, range(shape[1])) for genes, _ in tiles],
            read=lambda tile: read(tile) @ summing[as_slice(tiles[tile].samples)],
            store=None,
        )
        if not self.is_sparse:
            return parts
        sums = parts._cut(gene_blocks(*shape), _as_rows, lambda pieces: dense(reduce(add, pieces)))
        return replace(sums, is_sparse=False)

    @property
    def _has_whole_genes(self) -> bool:
        return len(self.tiles[0].samples) == self.shape[1]

    @property
    def _has_whole_samples(self) -> bool:
        return len(self.tiles[0].genes) == self.shape[0]

    def _cut(
        self,
        targets: list[Tile],
        convert: Callable[[Array], Array],
        join: Callable[[list[Array]], Array],
    ) -> "Values":
        """Each tile writes a file with a piece for every target, and a target joins its pieces."""
        folder, read, tiles = self.stages.folder(), self.read, self.tiles

        def write_pieces(number: int) -> None:
            array = convert(read(number))
            folder.save(number, *(_overlap(array, tiles[number], target) for target in targets))

        self.stages.engine.map(
            self.stages.named("Regrouping values"), range(len(tiles)), write_pieces
        )
        gather = partial(folder.gather, range(len(tiles)))
        return replace(self, tiles=targets, read=lambda tile: join(gather(tile)), store=None)


def _part_of(read: Read, sources: list[tuple[int, np.ndarray, np.ndarray]], tile: int) -> Array:
    number, genes, samples = sources[tile]
    array = read(number)
    if not samples.all():
        array = array[:, np.flatnonzero(samples)]
    return array if genes.all() else array[np.flatnonzero(genes)]


def _overlap(array: Array, tile: Tile, target: Tile) -> Array:
    rows, columns = (
        slice(max(wanted.start - held.start, 0), max(wanted.stop - held.start, 0))
        for held, wanted in zip(tile, target, strict=True)
    )
    return array[rows, columns]


def _as_rows(array: Any) -> Array:
    return array.tocsr() if sparse.issparse(array) else array


def _as_columns(array: Any) -> sparse.csc_array:
    return sparse.csc_array(array)


def _dense_side_by_side(pieces: list[Array]) -> np.ndarray:
    return np.hstack(list(map(dense, pieces)))


def _sparse_stacked(pieces: list[Array]) -> sparse.csc_array:
    return sparse.vstack(pieces, "csc")
