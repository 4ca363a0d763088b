"""The expression store: a Zarr group with `expression` (sample, gene), chunked by genes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from daskgraph.errors import InputError
from daskgraph.io.stream import (
    Block,
    Stream,
    genes_per_block,
)
from daskgraph.storage import for_zarr, read_json

FORMAT_VERSION = 1  # of a dense store, which earlier releases read too
NEWEST_FORMAT_VERSION = 2
SHEET = "sample_sheet", "sample", "sample_column"
ANNOTATION = "gene_annotation", "gene", "gene_column"
FACTS = "preparation", "lost_degrees", "sparse", "study"


@dataclass(frozen=True)
class Store:
    """A handle that is cheap to send to workers."""

    path: Path

    @property
    def shape(self) -> tuple[int, ...]:
        """(samples, genes)."""
        return zarr.open_array(for_zarr(self.path / "expression"), mode="r").shape

    def read(self, genes: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The values of some genes, with shape (genes, samples)."""
        try:
            array = zarr.open_array(for_zarr(self.path / "expression"), mode="r")
            values = _columns(array, np.arange(array.shape[1])[genes])
            if np.isinf(array.fill_value) and np.isinf(values).any():
                raise ValueError("a chunk is missing")
        except (ValueError, FileNotFoundError, RuntimeError) as error:
            raise damaged(self.path, error) from None
        return values

    def blocks(self, genes: list[str], n_samples: int) -> Iterator[Block]:
        """All of its `genes`, a chunk at a time."""
        step = genes_per_block(n_samples)
        windows = (slice(start, start + step) for start in range(0, len(genes), step))
        return (Block(genes[window], self.read(window)) for window in windows)


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"The store {path} is damaged ({error}). Import it again.")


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


def stream_store(store: Store) -> Stream:
    path = store.path
    try:
        group: Any = zarr.open_group(for_zarr(path), mode="r", use_consolidated=False)
        genes, samples = (list(map(str, group[name][:])) for name in ("gene", "sample"))
        if group.attrs.get("format_version", FORMAT_VERSION) > NEWEST_FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer daskgraph. Upgrade to read it.")
        shape = store.shape
        sheet, notes = (_read_table(group, *names) for names in (SHEET, ANNOTATION))
        rare = set(compress(genes, group["rare"][:])) if "rare" in group else set()
    except InputError:
        raise
    except (KeyError, ValueError, OSError, RuntimeError):
        raise InputError(
            f"{path} is not a whole expression store. Give a file, a folder of 10x libraries or "
            "with a file for each sample, or a store made by `daskgraph import`."
        ) from None
    if shape != (len(samples), len(genes)) or "" in genes or "" in samples or "" in sheet:
        raise InputError(f"The names in the store {path} do not fit its values. Import it again.")
    blocks = store.blocks(genes, len(samples))
    annotation = {name: dict(zip(genes, cells, strict=False)) for name, cells in notes.items()}
    facts = {name: group.attrs[name] for name in FACTS if name in group.attrs}
    return Stream(samples, blocks, "a Zarr store", sheet, annotation, rare=rare, **facts)


def stored_names(path: Path, dimension: str) -> list[str]:
    names: Any = zarr.open_array(for_zarr(path / dimension), mode="r")[:]
    return names.tolist()


def _read_table(group: Any, name: str, _rows: str, columns: str) -> dict[str, list[str]]:
    if name not in group:
        return {}
    return dict(zip(group[columns][:].tolist(), group[name][:].T.tolist(), strict=True))
