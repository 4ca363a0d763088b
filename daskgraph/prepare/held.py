"""Genes that lie in scratch files during a shared import, and the stages that work on them."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from daskgraph.engine.batches import spans
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.io.digest import joined, runs_of
from daskgraph.io.matrix import Matrix, Rows
from daskgraph.io.scale import Scale
from daskgraph.io.store import Store
from daskgraph.io.store_writing import EVERY_CHUNK, create_values, name_values
from daskgraph.io.stream import Block, Stream, genes_per_block
from daskgraph.storage import for_zarr

Piece = tuple[int, np.ndarray]
"""A scratch file's name, and some of its rows."""


@dataclass(frozen=True)
class Held:
    """Each gene of `rows` lies in one of the `files` of the `folder`, at its row in `places`."""

    folder: Scratch
    rows: Rows
    files: np.ndarray
    places: np.ndarray
    n_samples: int

    @classmethod
    def of(cls, folder: Scratch, parts: Sequence[Rows], n_samples: int) -> "Held":
        """The files are numbered as the `parts`."""
        lengths = [len(part.genes) for part in parts]
        files = np.repeat(np.arange(len(parts)), lengths)
        places = np.concatenate([np.arange(length) for length in lengths])
        return cls(folder, Rows.joined(parts), files, places, n_samples)

    def __iter__(self) -> Iterator[Block]:
        for chunk, pieces in self._chunks():
            yield Block(self.rows.genes[chunk.start : chunk.stop], _read(self.folder, pieces))

    def only(self, genes: set[str]) -> "Held":
        names, present, variance, scale = self.rows
        kept = np.array([name in genes for name in names], bool)
        rows = Rows(list(compress(names, kept)), present[kept], variance[kept], scale)
        return Held(self.folder, rows, self.files[kept], self.places[kept], self.n_samples)

    def gathered(self, engine: Engine, genes: set[str]) -> "Held":
        """Some genes in files of their own, so that whoever reads them reads no others."""
        some = self.only(genes)
        units = [[piece] for piece in some._pieces(range(len(some.files)))]
        return some._copied(engine, "Gathering genes", units, np.asarray)

    def changed(
        self, engine: Engine, stage: str, change: Callable[[np.ndarray], np.ndarray]
    ) -> "Held":
        """`change` gets the values of each chunk that the store will have."""
        return self._copied(engine, stage, [pieces for _, pieces in self._chunks()], change)

    def written(self, engine: Engine, stream: Stream, path: Path) -> Matrix:
        """As a store. The `stream` describes the samples."""
        group, genes = zarr.create_group(for_zarr(path)), self.rows.genes
        create_values(group, stream, len(genes))
        runs = runs_of(len(genes), self.n_samples, name_values(group, stream, genes))
        jobs: list[Callable[[], Any]] = [
            partial(_digest, self.folder, self._pieces(run), ending) for run, ending in runs
        ]
        jobs += [partial(_write, self.folder, path, *own) for own in self._chunks()]
        done = engine.map("Writing the store", jobs, lambda job: job())
        rows = self.rows._replace(scale=Scale.joined(done[len(runs) :]))
        return Matrix.of(Store(path), stream, rows, joined(done[: len(runs)]))

    def _pieces(self, genes: range) -> list[Piece]:
        own = slice(genes.start, genes.stop)
        names, starts = np.unique(self.files[own], return_index=True)
        return list(zip(names.tolist(), np.split(self.places[own], starts[1:]), strict=True))

    def _chunks(self) -> list[tuple[range, list[Piece]]]:
        chunks = spans(range(len(self.files)), genes_per_block(self.n_samples))
        return [(chunk, self._pieces(chunk)) for chunk in chunks]

    def _copied(
        self,
        engine: Engine,
        stage: str,
        units: list[list[Piece]],
        change: Callable[[np.ndarray], np.ndarray],
    ) -> "Held":
        """With a new file for each unit."""
        target = engine.scratch.folder(f"after {stage}")
        work = partial(_copy, self.folder, target, change)
        held = Held.of(target, engine.map(stage, list(enumerate(units)), work), self.n_samples)
        rows = held.rows._replace(genes=self.rows.genes)
        return Held(target, rows, held.files, held.places, self.n_samples)


def _read(folder: Scratch, pieces: list[Piece]) -> np.ndarray:
    parts = []
    for name, rows in pieces:
        values = folder.load(name)
        parts.append(values if len(rows) == len(values) else values[rows])
    return parts[0] if len(parts) == 1 else np.vstack(parts)


def _copy(
    source: Scratch,
    target: Scratch,
    change: Callable[[np.ndarray], np.ndarray],
    unit: tuple[int, list[Piece]],
) -> Rows:
    """The rows that it returns have no names."""
    values = change(_read(source, unit[1]))
    target.save(unit[0], values)
    return Rows.of(Block([""] * len(values), values))


def _digest(folder: Scratch, pieces: list[Piece], ending: bytes) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(_read(folder, [piece]).data)
    digest.update(ending)
    return digest.hexdigest()


def _write(folder: Scratch, path: Path, chunk: range, pieces: list[Piece]) -> Scale:
    values, scale = _read(folder, pieces), Scale()
    array = zarr.open_array(for_zarr(path / "expression"), mode="r+").with_config(EVERY_CHUNK)
    array[:, chunk.start : chunk.stop] = values.T
    scale.add(values)
    return scale
