"""The edge list: Parquet parts that workers write, each on its own."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from daskgraph.engine.fanout import Engine
from daskgraph.errors import InputError
from daskgraph.io.arrow import to_arrow, to_numpy
from daskgraph.io.stream import NO_SYMBOL
from daskgraph.pairs.kernels.positions import Positions
from daskgraph.prepare.checks.spikes import Spikes
from daskgraph.results.tsv import write_tsv
from daskgraph.storage import children, open_pieces, sizes, write_atomically

STRONG = 0.8  # stands in for the correlation of an edge that has none
JOINED_BYTES = 2**26
MOST_JOINED = 256  # parts


@dataclass(frozen=True)
class EdgeWriter:
    """Sent to the tasks that find edges. A run writes at least one part, even an empty one."""

    folder: Path
    names: pa.Array
    symbols: pa.Array | None
    spikes: Spikes
    samples: Sequence[str]
    positions: Positions | None = None

    @classmethod
    def for_genes(
        cls,
        folder: Path,
        genes: Sequence[str],
        symbols: Sequence[str],
        spikes: Spikes,
        samples: Sequence[str],
    ) -> "EdgeWriter":
        """Nodes beyond the `symbols` get an empty one."""
        known = ["" if symbol in NO_SYMBOL else symbol for symbol in symbols]
        padded = to_arrow([*known, *[""] * (len(genes) - len(symbols))])
        return cls(folder, to_arrow(genes), padded if len(symbols) else None, spikes, samples)

    def write(
        self,
        part: object,
        source: np.ndarray,
        target: np.ndarray,
        columns: Mapping[str, np.ndarray],
    ) -> None:
        """Write the edges between the genes with indices `source` and `target`."""
        for name, values in columns.items():
            if values.dtype.kind == "f" and np.isnan(values).any():
                raise FloatingPointError(f"the {name} of an edge is NaN")
        ends = {"source": source, "target": target}
        arrays = {name: self.names.take(to_arrow(genes)) for name, genes in ends.items()}
        arrays |= {name: to_arrow(values) for name, values in columns.items()}
        if self.positions:
            arrays["distance"] = to_arrow(self.positions.distances(source, target))
        if (symbols := self.symbols) is not None:
            arrays |= {
                f"{end}_symbol": symbols.take(to_arrow(genes)) for end, genes in ends.items()
            }
        if self.samples:  # a result of the first release kept none
            strength = columns.get("correlation", np.broadcast_to(STRONG, len(source)))
            codes, texts = self.spikes.of_edges(source, target, strength, self.samples)
            arrays["carried_by"] = to_arrow(texts).take(to_arrow(codes))
        _write_part(self.folder, part, pa.Table.from_arrays(list(arrays.values()), list(arrays)))


def join_parts(engine: Engine, source: Path, target: Path) -> None:
    """Have the workers copy the edges, in their order, into few parts.

    The client later reads and moves each part, which in an object store takes several requests.
    """
    groups: list[list[Path]] = []
    room = 0
    for name, size in sorted(sizes(source).items()):
        if size > room or len(groups[-1]) == MOST_JOINED:
            groups.append([])
            room = JOINED_BYTES
        groups[-1].append(source / name)
        room -= size
    engine.map("Joining edges", list(enumerate(groups)), partial(_join, target))


def _join(target: Path, unit: tuple[int, list[Path]]) -> None:
    number, parts = unit
    with ThreadPoolExecutor(8) as pool:
        _write_part(target, f"{number:06d}", pa.concat_tables(pool.map(read_part, parts)))


def _write_part(folder: Path, part: object, table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        use_dictionary=[field.name for field in table.schema if field.type == pa.string()],
        compression="none",
        write_statistics=False,
        write_page_checksum=True,
    )
    write_atomically(folder / f"part-{part}.parquet", [sink.getvalue()])


def edge_parts(folder: Path) -> list[Path]:
    return [part for part in children(folder) if fnmatchcase(part.name, "part-*.parquet")]


def count_edges(folder: Path) -> int:
    total = 0
    for part in edge_parts(folder):
        with open_pieces(part) as file:
            total += pq.read_metadata(file).num_rows
    return total


def read_part(part: Path) -> pa.Table:
    try:
        source = pa.BufferReader(part.read_bytes())
        return pq.ParquetFile(source, page_checksum_verification=True).read()
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{part} is damaged ({error}). Copy the result folder again.") from None


def strongest_edges(folder: Path, column: str, most: int | None = None) -> pa.Table:
    """Edges by falling absolute `column`. With `most`, memory does not grow with their number."""

    def ordered(table: pa.Table) -> pa.Table:
        return table.take(to_arrow(falling_order(table, column)[:most]))

    tables = map(read_part, edge_parts(folder))
    return ordered(pa.concat_tables(tables if most is None else map(ordered, tables)))


def falling_order(table: pa.Table, column: str) -> np.ndarray:
    """By absolute `column`. Ties keep their order."""
    keys = -np.abs(to_numpy(table[column]))
    order = np.argsort(keys)  # several times quicker than the stable sort
    return np.argsort(keys, kind="stable") if (np.diff(keys[order]) == 0).any() else order


def write_edges_as_text(folder: Path, column: str, path: Path, threads: int) -> None:
    """Strongest first."""
    with ThreadPoolExecutor(threads) as pool:
        table = pa.concat_tables(pool.map(read_part, edge_parts(folder)))
        order = to_arrow(falling_order(table, column))
        columns = pool.map(lambda whole: whole.take(order), table.columns)  # each fits the cache
        table = pa.Table.from_arrays(list(columns), table.column_names)
    write_tsv(table, path, threads)


def spread_of_edges(folder: Path, column: str, about: int) -> pa.Table:
    """Edges at even steps of `column` within each part."""
    step, tables, start = max(count_edges(folder) // about, 1), [], 0
    for part in map(read_part, edge_parts(folder)):
        tables.append(part.take(to_arrow(np.argsort(to_numpy(part[column]))[start::step])))
        start = (start - len(part)) % step
    return pa.concat_tables(tables)
