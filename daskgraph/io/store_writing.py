"""Writing the parts of a store, and putting a whole one in the place of another."""

import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

from daskgraph.errors import InputError, listing
from daskgraph.io.store import (
    ANNOTATION,
    DENSE_VERSION,
    FACTS,
    SHEET,
    SPARSE_VERSION,
    VERSION_WITH_A_STUDY,
    is_sparse_store,
)
from daskgraph.io.stream import Block, Stream, annotation_cells, reblocked, require_finite
from daskgraph.io.tiles import dense, genes_per_block
from daskgraph.storage import children, for_zarr, is_remote, move, remove_file

Arguments = ParamSpec("Arguments")
Written = TypeVar("Written")

FEWEST_SAMPLES_IN_A_CHUNK = 256
_NAMES = "gene", "sample", "rare", "sample_sheet", "sample_column", "gene_annotation", "gene_column"
_OF_A_SPARSE_STORE = "value", "cell", "starts", "cuts", "depth", "total", "seen", "embedding"

# Or Zarr would compare each chunk with the fill value, and delete it: in S3, by a pattern.
EVERY_CHUNK: Any = {"write_empty_chunks": True}

# Zarr reads a lost chunk as the fill value. No matrix may hold an infinity, so this one shows.
_LOST = np.inf
_OF_AN_ARRAY = re.compile(r"zarr\.json|c(/\d+)+")


def uninterrupted(write: Callable[Arguments, Written]) -> Callable[Arguments, Written]:
    """Zarr writes on a thread of its own. After Ctrl-C it would go on, in a folder just removed."""

    @wraps(write)
    def waited_for(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Written:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(write, *arguments, **keywords).result()

    return waited_for


def write_array(
    group: zarr.Group, name: str, dims: Sequence[str], values: Any, **attributes: Any
) -> None:
    """Add a small array of numbers or text, in the form that xarray reads."""
    numeric = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    # Zarr writes text in the order in which it lies in memory, whatever the array's shape.
    data = values if numeric else np.array(values, np.dtypes.StringDType(), order="C")
    array = group.create_array(
        name,
        shape=data.shape,
        dtype=data.dtype if numeric else str,
        dimension_names=list(dims),
        attributes=attributes,
        config=EVERY_CHUNK,
        overwrite=True,  # its task may run twice
    )
    array[...] = data


def _write_table(
    group: zarr.Group, table: dict[str, list[str]], name: str, rows: str, columns: str
) -> None:
    """As one array, because a column's name may not be a legal name for an array."""
    if table:
        write_array(group, columns, [columns], list(table))
        write_array(
            group, name, [rows, columns], np.array(list(table.values()), np.dtypes.StringDType()).T
        )


@uninterrupted
def create_values(
    path: Path, shape: tuple[int, int], compressed: bool = False, height: int | None = None
) -> Any:
    """Of `shape` (samples, genes). A chunk has all samples, unless it is given a `height`.

    Dense measurements hardly compress, and tasks read them often.
    """
    codecs: list[Any] = [BloscCodec(cname="lz4")] if compressed else []
    return zarr.create_group(for_zarr(path)).create_array(
        "expression",
        shape=shape,
        chunks=(height or shape[0], genes_per_block(shape[0])),
        dtype="float64",
        fill_value=_LOST,
        compressors=[*codecs, Crc32cCodec()],
        dimension_names=["sample", "gene"],
        config=EVERY_CHUNK,
    )


def write_values(path: Path, samples: slice, genes: slice, values: np.ndarray) -> None:
    """Whole chunks, of shape (samples, genes)."""
    array = zarr.open_array(for_zarr(path / "expression"), mode="r+").with_config(EVERY_CHUNK)
    array[samples, genes] = values


def write_blocks(path: Path, blocks: Iterator[Block], samples: list[str]) -> list[str]:
    """The values of a source that is read from start to end. Returns the genes."""
    expression, genes = create_values(path, (len(samples), 0)), list[str]()

    def append(block: Block) -> None:
        require_finite(block, samples)
        start = expression.shape[1]
        expression.resize((len(samples), start + len(block.names)))
        expression[:, start:] = block.values.T

    with ThreadPoolExecutor(1) as pool:  # a block is written while the next is read
        writing = pool.submit(lambda: None)
        for block in reblocked(blocks, expression.chunks[1]):
            writing.result()
            writing = pool.submit(append, block)
            genes.extend(block.names)
        writing.result()
    return genes


def writing_lazily(path: Path, values: Any, genes: list[str], samples: list[str]) -> Any:
    """A Dask array whose blocks write those of `values`, each of which is computed once.

    The chunks keep their height, since whole genes could need all of the input at once.
    """
    height = max(values.chunksize[0], min(FEWEST_SAMPLES_IN_A_CHUNK, len(values)))
    width = create_values(path, values.shape, height=height).chunks[1]
    whole_chunks = height, -(-values.chunksize[1] // width) * width
    blocks = values.map_blocks(dense, meta=np.empty((0, 0))).rechunk(whole_chunks, method="tasks")
    write = partial(_write_lazy_block, path, genes, samples)
    return blocks.map_blocks(write, chunks=(1, 1), meta=np.empty((0, 0)), token="Write-input")


def _write_lazy_block(
    path: Path, genes: list[str], samples: list[str], block: np.ndarray, block_info: Any = None
) -> np.ndarray:
    rows, columns = (slice(*ends) for ends in block_info[0]["array-location"])
    require_finite(Block(genes[columns], block.T), samples[rows])
    write_values(path, rows, columns, block)
    return np.zeros((1, 1))


def write_names(path: Path, named: Stream) -> None:
    """All but the values. The attributes come last, and mark the store as whole."""
    group = zarr.open_group(for_zarr(path), mode="r+")
    write_array(group, "gene", ["gene"], named.genes)
    write_array(group, "sample", ["sample"], named.samples)
    if named.rare:
        write_array(group, "rare", ["gene"], np.array([gene in named.rare for gene in named.genes]))
    if named.embedding is not None:
        write_array(group, "embedding", ["sample", "axis"], named.embedding)
    _write_table(group, named.sheet, *SHEET)
    _write_table(group, annotation_cells(named.annotation, named.genes), *ANNOTATION)
    version = SPARSE_VERSION if is_sparse_store(path) else DENSE_VERSION
    if named.study or "total" in group:
        version = VERSION_WITH_A_STUDY
    facts = {name: getattr(named, name) for name in FACTS}
    group.update_attributes({"daskgraph": "store", "format_version": version, **facts})


def arrays_of(path: Path) -> list[str]:
    """Those that daskgraph wrote in a store, which may be only partly there."""
    is_dense = (path / "expression" / "zarr.json").exists()
    names = (*_NAMES, "expression") if is_dense else (*_NAMES, *_OF_A_SPARSE_STORE)
    return [name for name in names if (path / name / "zarr.json").exists()]


def replace_store(new: Path, path: Path) -> None:
    """Move a whole store into a folder. Of what that holds, only an earlier store's files go."""
    earlier, arrays = arrays_of(path), arrays_of(new)
    if taken := [name for name in arrays if name not in earlier and (path / name).exists()]:
        raise InputError(
            f"The store would replace {listing(taken)} in {path}, which daskgraph did not write. "
            "Move that away, or choose another path."
        )
    remove_file(path / "zarr.json")
    for name in earlier:
        _remove_array(path / name)
    for name in arrays:
        _move_into(new / name, path / name)
    move(new / "zarr.json", path / "zarr.json")


def _remove_array(array: Path) -> None:
    inside = sorted(array.rglob("*"), reverse=True)
    for file in inside:
        if _OF_AN_ARRAY.fullmatch("/".join(file.parts[len(array.parts) :])) and file.is_file():
            remove_file(file)
    for folder in [] if is_remote(array) else [*inside, array]:
        with suppress(OSError):  # it is gone, or is or holds a file of the user's
            folder.rmdir()


def _move_into(source: Path, target: Path) -> None:
    if is_remote(target) or not target.is_dir():
        move(source, target)
        return
    for child in children(source):
        _move_into(child, target / child.name)
