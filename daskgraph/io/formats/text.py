"""Delimited text: its first rows give the layout, and the rest is parsed in chunks."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

import pyarrow as pa

from daskgraph.io.formats.gct import SHEET_ROWS
from daskgraph.io.formats.table import HEAD_ROWS, find_layout, stream_table
from daskgraph.io.stream import Stream
from daskgraph.io.tables import cells
from daskgraph.io.tables.parser import Parsed, Parser
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import SEPARATORS, open_text, split_lines

CHUNK_CHARACTERS = 8 * 2**20

Part = TypeVar("Part")
HEAD_CHARACTERS = 2**20
LONGEST_PREAMBLE = 100_000


def stream_text(path: Path, request: Request) -> Stream:
    options = request.options
    head = _head(path, options.encoding)
    separator = _separator(head)
    rows = list(split_lines(head, separator))
    layout = find_layout(rows, str(path), request)
    parser = Parser(path, layout, rows, separator, options)

    def chunks() -> Iterator[str]:
        with open_text(path, options.encoding, request.warn) as text:
            for _ in islice(text.lines(), layout.start):
                pass
            while chunk := text.read(CHUNK_CHARACTERS):
                yield chunk

    def parts() -> Iterator[Parsed]:
        yield from map(parser.text, _one_ahead(chunks()))
        parser.require_end()
        pa.default_memory_pool().release_unused()

    medium = f"text separated by {SEPARATORS[separator]}"
    if parser.decimal == "," and any("," in line for line in head):
        medium += ", decimal commas"
    return stream_table(path, layout, _one_ahead(parts()), medium, request)


def _one_ahead(blocks: Iterator[Part]) -> Iterator[Part]:
    """Make the next block while the caller works on this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = pool.submit(next, blocks, None)
            yield block


def _head(path: Path, encoding: str | None) -> list[str]:
    """The comments, and enough rows to judge the table by."""
    with open_text(path, encoding) as text:
        start = text.read(0) + text.read(0)
        wanted = sum(map(int, SHEET_ROWS.findall(start)))
        head: list[str] = []
        rows = size = 0
        for piece in islice(chain([start], iter(lambda: text.read(0), "")), LONGEST_PREAMBLE):
            head += (lines := piece.removesuffix("\n").split("\n"))
            filled = list(filter(_is_a_row, lines))
            rows, size = rows + len(filled), size + sum(map(len, filled))
            if rows >= wanted + (HEAD_ROWS if size < HEAD_CHARACTERS else 8):
                break
    return head


def _is_a_row(line: str) -> bool:
    return line.strip('\t,; "')[:1] not in ("", "#", "!")


def _separator(head: list[str]) -> str:
    """The one that gives the last lines most numbers."""
    last = (list(filter(_is_a_row, head)) or head)[-5:]

    def numbers(separator: str) -> int:
        rows = split_lines(last, separator)
        # Cut at its spaces, `g1, 61, 42` has cells that end in the true separator.
        return sum(
            not (cells.is_word(cell) or cell.endswith(",")) for row in rows for cell in row[1:]
        )

    return "\t" if sum("\t" in line for line in last) > 1 else max(SEPARATORS, key=numbers)
