"""A large store that needs no preparation is read where it lies, and not copied."""

import hashlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from daskgraph.engine.batches import spans
from daskgraph.engine.fanout import Engine
from daskgraph.io.digest import joined, runs_of
from daskgraph.io.matrix import Rows
from daskgraph.io.store import Store
from daskgraph.io.store_writing import digest_ending
from daskgraph.io.stream import Block, Stream, genes_per_block
from daskgraph.prepare.checks.reading import require_finite


@dataclass(frozen=True)
class UsersStore(Store):
    """One that is not the run's own, with the time at which it was `written`."""

    written: float

    @classmethod
    def at(cls, path: Path) -> "UsersStore":
        return cls(path, (path / "zarr.json").stat().st_mtime)

    def was_replaced(self) -> bool:
        return not (self.path / "zarr.json").exists() or self != UsersStore.at(self.path)


def surveyed(engine: Engine, store: Store, genes: list[str], stream: Stream) -> tuple[Rows, str]:
    """What a copy would have learnt of the genes, and its digest. `stream` has the samples."""
    runs = runs_of(len(genes), len(stream.samples), digest_ending(stream, genes))
    units = [(run, genes[run.start : run.stop], ending) for run, ending in runs]
    done = engine.map("Reading the store", units, partial(_read, store, stream.samples))
    parts, digests = zip(*done, strict=True)
    return Rows.joined(parts), joined(digests)


def _read(
    store: Store, samples: list[str], unit: tuple[range, list[str], bytes]
) -> tuple[Rows, str]:
    (run, names, ending), digest, parts = unit, hashlib.sha256(), []
    for own in spans(range(len(run)), genes_per_block(len(samples))):
        block = Block(names[own.start : own.stop], store.read(run.start + np.array(own)))
        require_finite(block, samples)
        digest.update(block.values.data)
        parts.append(Rows.of(block))
    digest.update(ending)
    return Rows.joined(parts), digest.hexdigest()
