"""Tab-separated tables in which a name stays text, whatever opens them."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from daskgraph.data.arrow import to_arrow
from daskgraph.storage import write_atomically

ROWS_AT_ONCE = 32_768

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_STRUCTURE = frozenset('\t\r\n"')


def write_tsv(table: pa.Table, path: Path, threads: int = 1) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    quoted = False
    for at, column in enumerate(table.columns):
        if column.type == pa.string():
            encoded = column.combine_chunks().dictionary_encode()
            texts = encoded.dictionary.to_pylist()
            quoted |= not _STRUCTURE.isdisjoint("".join(texts))
            if any(text.startswith(_FORMULA_STARTS) for text in texts):
                safe = [f"'{text}" if text.startswith(_FORMULA_STARTS) else text for text in texts]
                column = to_arrow(safe).take(encoded.indices)
                table = table.set_column(at, table.column_names[at], column)
    options = csv.WriteOptions(
        include_header=False, delimiter="\t", quoting_style="needed" if quoted else "none"
    )

    def format_rows(start: int) -> pa.Buffer:
        sink = pa.BufferOutputStream()
        csv.write_csv(table.slice(start, ROWS_AT_ONCE), sink, options)
        return sink.getvalue()

    def chunks() -> Iterator[bytes]:
        yield ("\t".join(map(_heading, table.column_names)) + "\n").encode()
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(format_rows, range(0, len(table), ROWS_AT_ONCE))

    write_atomically(path, chunks())


def _heading(name: str) -> str:
    name = f"'{name}" if name.startswith(_FORMULA_STARTS) else name
    return name if _STRUCTURE.isdisjoint(name) else '"' + name.replace('"', '""') + '"'
