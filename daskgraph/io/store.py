"""The expression store: a Zarr group with `expression` (sample, gene), chunked by genes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any, Self

import numpy as np
import zarr

from daskgraph.errors import InputError
from daskgraph.io.stream import Stream
from daskgraph.io.tiles import Tiles, as_slice, gene_blocks
from daskgraph.storage import for_zarr, read_json

# A store has the lowest version whose readers heed all that it holds.
DENSE_VERSION, SPARSE_VERSION, VERSION_WITH_A_STUDY = 1, 2, 3
NEWEST_FORMAT_VERSION = 3
SHEET = "sample_sheet", "sample", "sample_column"
ANNOTATION = "gene_annotation", "gene", "gene_column"
FACTS = "preparation", "lost_degrees", "study", "libraries"


@dataclass(frozen=True)
class Store:
    """A handle that is cheap to send to workers. `written` is the time of what it was opened on."""

    path: Path
    written: float = 0.0

    @classmethod
    def at(cls, path: Path) -> Self:
        return cls(path, (path / "zarr.json").stat().st_mtime)

    def was_replaced(self) -> bool:
        about = self.path / "zarr.json"
        return not about.exists() or about.stat().st_mtime != self.written

    @property
    def shape(self) -> tuple[int, ...]:
        """(samples, genes)."""
        return zarr.open_array(for_zarr(self.path / "expression"), mode="r").shape

    def read(self, genes: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The values of some genes, with shape (genes, samples)."""
        with reading_store(self.path):
            array = zarr.open_array(for_zarr(self.path / "expression"), mode="r")
            if isinstance(genes, slice):
                genes = np.arange(*genes.indices(array.shape[1]))
            values = _columns(array, np.asarray(genes, int))
            if np.isinf(array.fill_value) and np.isinf(values[:, :: array.chunks[0]]).any():
                raise ValueError("a chunk is missing")
        return values

    def tiles(self) -> Tiles:
        tiles = gene_blocks(*self.shape[::-1])
        return Tiles(tiles, lambda tile: self.read(as_slice(tiles[tile].genes)), False, self.path)


@contextmanager
def reading_store(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (KeyError, ValueError, FileNotFoundError, RuntimeError) as error:
        raise InputError(f"The store {path} is damaged ({error}). Import it again.") from None


def whole(group: Any, name: str) -> np.ndarray:
    """A small array of a store. Zarr would give blanks in place of a chunk that is lost."""
    array = group[name]
    # A store that records no study may be from before blank chunks were written too.
    written = array.nchunks if "study" in group.attrs else min(array.nchunks, 1)
    if array.nchunks_initialized < written:
        raise ValueError(f"a chunk of its {name} is missing")
    return array[:]


def open_group(path: Path) -> Any:
    return zarr.open_group(for_zarr(path), mode="r", use_consolidated=False)


def _columns(array: Any, genes: np.ndarray) -> np.ndarray:
    """A chunk at a time, since Zarr's own gather is slow and holds many chunks at once."""
    values = np.empty((len(genes), array.shape[0]))
    chunk_of = genes // array.chunks[1]
    for chunk in np.unique(chunk_of):
        rows = np.flatnonzero(chunk_of == chunk)
        first, last = int(genes[rows].min()), int(genes[rows].max())
        stored = array[:, first : last + 1]
        if rows[-1] - rows[0] < len(rows) and (np.diff(genes[rows]) == 1).all():
            _transpose(stored, values[rows[0] : rows[-1] + 1])
        else:
            values[rows] = stored.T[genes[rows] - first]
    return values


def _transpose(source: np.ndarray, target: np.ndarray) -> None:
    """Long rows in strips, as the cache cannot hold a line of each."""
    step = 8 if source.shape[1] > len(source) else 256
    for start in range(0, len(source), step):
        target[:, start : start + step] = source[start : start + step].T


def is_store(path: Path) -> bool:
    """Whether daskgraph wrote this folder as an expression store."""
    try:
        return read_json(path / "zarr.json")["attributes"]["daskgraph"] == "store"
    except (KeyError, TypeError):
        return False


def is_sparse_store(path: Path) -> bool:
    return (path / "starts" / "zarr.json").exists()


def require_known_version(path: Path) -> None:
    """Before all else, since a later format may lay out anything in another way."""
    attributes = read_json(path / "zarr.json").get("attributes", {})
    if is_store(path) and attributes.get("format_version", 1) > NEWEST_FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer daskgraph. Upgrade to read it.")


def stream_store(store: Store) -> Stream:
    path = store.path
    with reading_store(path):
        group = open_group(path)
        genes, samples = (list(map(str, whole(group, name))) for name in ("gene", "sample"))
        if store.shape != (len(samples), len(genes)) or "" in genes or "" in samples:
            raise ValueError("its names do not fit its values")
        sheet, notes = (_read_table(group, *names) for names in (SHEET, ANNOTATION))
        rare = set(compress(genes, whole(group, "rare"))) if "rare" in group else set()
        embedding = whole(group, "embedding") if "embedding" in group else None
    return Stream(
        samples,
        iter(()),
        "a Zarr store",
        sheet,
        {name: dict(zip(genes, cells, strict=False)) for name, cells in notes.items()},
        genes=genes,
        tiles=store.tiles(),
        store=store,
        embedding=embedding,
        rare=rare,
        **{name: group.attrs[name] for name in FACTS if name in group.attrs},
    )


def _read_table(group: Any, name: str, _rows: str, columns: str) -> dict[str, list[str]]:
    if name not in group and columns not in group:
        return {}
    return dict(zip(whole(group, columns).tolist(), whole(group, name).T.tolist(), strict=True))
