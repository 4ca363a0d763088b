"""Delimited text."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

from daskgraph.io.formats.table import HEAD_ROWS, find_layout, stream_table
from daskgraph.io.stream import Stream
from daskgraph.io.tables import cells
from daskgraph.io.tables.parser import Parsed, Parser
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import SEPARATORS, open_text, split_line

CHUNK_CHARACTERS = 16 * 2**20
HEAD_CHARACTERS = 2**20
LONGEST_PREAMBLE = 100_000


def stream_text(path: Path, request: Request) -> Stream:
    options = request.options
    head = _head(path, options.encoding)
    separator = _separator(head)
    rows = [split_line(line, separator) for line in head]
    layout = find_layout(rows, str(path), request)
    parser = Parser(path, layout, rows, separator, options)

    def parts() -> Iterator[Parsed]:
        with open_text(path, options.encoding, request.warn) as text:
            line = 1 + sum(1 for _ in islice(text.lines(), layout.start))
            while chunk := text.read(CHUNK_CHARACTERS):
                yield parser.text(chunk, line)
                line += chunk.count("\n")

    medium = f"text separated by {SEPARATORS[separator]}"
    if parser.decimal == "," and any("," in line for line in head):
        medium += ", decimal commas"
    return stream_table(parser, _one_ahead(parts()), medium, request)


def _one_ahead(blocks: Iterator[Parsed]) -> Iterator[Parsed]:
    """Parse the next block while the caller writes this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = pool.submit(next, blocks, None)
            yield block


def _head(path: Path, encoding: str | None) -> list[str]:
    """The comments, and enough rows to judge the table by."""
    head, rows, size, wanted = [], 0, 0, 0
    with open_text(path, encoding) as text:
        for line in islice(text.lines(), LONGEST_PREAMBLE):
            head.append(line)
            if len(head) == 2 and head[0].startswith("#1.3") and line.split()[-1:]:
                wanted = int(last) if (last := line.split()[-1]).isdecimal() else 0
            if line.strip('\t,; "')[:1] not in ("", "#", "!"):
                rows, size = rows + 1, size + len(line)
            if rows >= wanted + (HEAD_ROWS if size < HEAD_CHARACTERS else 8):
                break
    return head


def _separator(head: list[str]) -> str:
    """The one that gives the last lines most numbers."""
    last = [line for line in head if line.strip('\t,; "')[:1] not in ("", "#")][-5:]

    def numbers(separator: str) -> int:
        rows = (split_line(line, separator) for line in last)
        # Cut at its spaces, `g1, 61, 42` has cells that end in the true separator.
        return sum(
            not (cells.is_word(cell) or cell.endswith(",")) for row in rows for cell in row[1:]
        )

    return "\t" if sum("\t" in line for line in last) > 1 else max(SEPARATORS, key=numbers)
