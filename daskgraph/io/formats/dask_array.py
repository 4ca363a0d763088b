"""A Dask array, alone or in a DataArray or an AnnData. The workers write it, each chunk once."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from dask import is_dask_collection

from daskgraph.engine.fanout import Engine
from daskgraph.io.formats.memory import dense, matrix_of, stream_object
from daskgraph.io.store import Store
from daskgraph.io.store_writing import EVERY_CHUNK
from daskgraph.io.stream import Stream, genes_per_block
from daskgraph.options.shared import DataOptions
from daskgraph.storage import for_zarr

FEWEST_SAMPLES_IN_A_CHUNK = 256


@dataclass(frozen=True)
class Written:
    """An input whose values now lie in a `store`. `described` has all but those."""

    described: Stream
    genes: list[str]
    store: Store

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.described.samples), len(self.genes)

    def stream(self) -> Stream:
        return replace(self.described, blocks=self.store.blocks(self.genes, self.shape[0]))


def written_if_lazy(engine: Engine, source: Any, options: DataOptions, path: Path) -> Any:
    matrix = source
    if hasattr(source, "obs_names"):
        matrix = matrix_of(source, options.layer)
    if not is_dask_collection(matrix):
        return source
    stream = stream_object(source, options)
    if stream.lazy is None or 0 in stream.lazy.values.shape:
        return source
    _write(engine, stream.lazy.values.T, path / "expression")
    return Written(replace(stream, lazy=None), list(stream.lazy.names), Store(path))


def _write(engine: Engine, values: Any, path: Path) -> None:
    """The chunks keep their height, since whole genes could need all of the input at once."""
    height = max(values.chunksize[0], min(FEWEST_SAMPLES_IN_A_CHUNK, len(values)))
    width = genes_per_block(len(values))
    zarr.create_array(
        for_zarr(path), shape=values.shape, chunks=(height, width), dtype=float, fill_value=np.nan
    )
    whole_chunks = height, -(-values.chunksize[1] // width) * width
    blocks = values.map_blocks(dense, meta=np.empty((0, 0))).rechunk(whole_chunks, method="tasks")
    write = partial(_write_block, path)
    written = blocks.map_blocks(write, chunks=(1, 1), meta=np.empty((0, 0)), token="Write-input")
    engine.compute("Computing the input", written)


def _write_block(path: Path, block: np.ndarray, block_info: Any = None) -> np.ndarray:
    rows, columns = block_info[0]["array-location"]
    array = zarr.open_array(for_zarr(path), mode="r+").with_config(EVERY_CHUNK)
    array[slice(*rows), slice(*columns)] = block
    return np.zeros((1, 1))
