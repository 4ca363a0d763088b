"""Text files as lines, and lines as cells. Python's `csv` reads the quotes and separators."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import compress, repeat
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError
from daskgraph.io.tables.archives import SMALL, as_file, opening, unpacked
from daskgraph.io.tables.encodings import as_utf8
from daskgraph.io.tables.foreign import refuse_foreign
from daskgraph.io.tables.workbook import EXCEL_SUFFIXES, worksheets

LONGEST_LINE = 2**26
MOST_COLUMNS = 2_000_000
LARGEST_SMALL_TABLE = 2**28
MOST_LINES_IN_A_ROW = 50
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", " ": "spaces"}

_OPENING_QUOTE = re.compile(r'(?<![^\t,;\n])"[^\t,;\n]')
_QUOTED = re.compile(r'^"(.*)"$')
_VALUE = re.compile(r"[\t,;]-?[\d.]+[\t,;\n]")

csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))

Warn = Callable[[str], None]


class Text:
    """An open text file, whose lines end in a line feed whatever they did on disk."""

    def __init__(self, path: Path, file: io.TextIOBase) -> None:
        self.path, self._file = path, file

    def lines(self) -> Iterator[str]:
        while line := self._whole_lines(0):
            yield line.removesuffix("\n")

    def read(self, at_least: int) -> str:
        """Whole rows, even if a quoted cell holds line breaks."""
        text = self._whole_lines(at_least)
        while _ends_within_quotes(text) and (line := self._whole_lines(0)):
            text += line
        return text

    def _whole_lines(self, at_least: int) -> str:
        text = self._file.read(at_least)
        if len(end := self._file.readline(LONGEST_LINE + 1)) > LONGEST_LINE:
            raise InputError(
                f"{self.path} has a line of over {LONGEST_LINE:,} characters. Is it a table?"
            )
        text += end
        if "\0" in text:
            raise InputError(f"{self.path} is damaged or is not text. Save it as TSV or CSV.")
        if "\r" in text:  # within a line, where some programs leave one at the end of a cell
            text = text.replace("\r\n", "\n").replace("\r", " ")
        return text


def _ends_within_quotes(text: str) -> bool:
    quote = text.rfind('"')
    opens = quote >= 0 and _OPENING_QUOTE.match(text, quote) is not None
    return opens and text.count("\n", quote) < MOST_LINES_IN_A_ROW


@contextmanager
def open_text(path: Path, encoding: str | None = None, warn: Warn | None = None) -> Iterator[Text]:
    refuse_foreign(path)
    with opening(path), unpacked(path) as content:
        utf8 = as_file(as_utf8(path, content, encoding, warn or ignore))
        newline = "\n" if utf8.peek().count(b"\n") > 2 else None
        yield Text(path, io.TextIOWrapper(utf8, "utf-8-sig", newline=newline))


def ignore(warning: str) -> None:
    """A `Warn` that says nothing."""


def split_line(line: str, separator: str) -> list[str]:
    """The trimmed cells. A quote that is never closed is an ordinary character."""
    return next(split_lines([line], separator))


def split_lines(lines: Sequence[str], separator: str, line_break: str = " ") -> Iterator[list[str]]:
    """A row for each line. Lines that a quoted cell runs on into give empty rows."""
    if max(map(str.count, lines, repeat(separator)), default=0) > _most_separators(separator):
        raise InputError(f"A line has over {MOST_COLUMNS:,} columns, which is the limit.")
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    elif not any('"' in line for line in lines):  # then there is nothing for `csv` to do
        yield from (list(map(str.strip, line.split(separator))) for line in lines)
        return
    for cells in _rows(lines, separator):
        yield [cell.replace("\n", line_break).strip() for cell in cells] or [""]


def _most_separators(separator: str) -> int:
    return MOST_COLUMNS * (8 if separator == " " else 1)  # columns are padded with spaces


def _rows(lines: Sequence[str], separator: str) -> Iterator[list[str]]:
    """A line whose quotes do not pair up, or that would swallow a row, is read without them."""
    dialect: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
    done = 0
    while done < len(lines):
        start, rest = done, (f"{lines[index]}\n" for index in range(done, len(lines)))
        reader = csv.reader(rest, strict=True, **dialect)
        with suppress(csv.Error):
            for cells in reader:
                extra = start + reader.line_num - done - 1
                if extra and any(_holds_a_row(cell, cells, separator) for cell in cells):
                    break
                yield cells
                yield from repeat([], extra)
                done += 1 + extra
        for cells in csv.reader(lines[done : done + 1], quoting=csv.QUOTE_NONE, **dialect):
            yield [_QUOTED.sub(r"\1", cell.strip()) for cell in cells]
        done += 1


def _holds_a_row(cell: str, row: list[str], separator: str) -> bool:
    has_values = cell.count(separator) >= len(row) - 1 and bool(_VALUE.search(cell))
    return cell.count("\n") >= MOST_LINES_IN_A_ROW or ("\n" in cell and has_values)


def width(row: list[str]) -> int:
    """The cells up to the last that is filled."""
    return next(compress(range(len(row), 0, -1), reversed(row)), 0)


def padded(row: list[str], size: int) -> list[str]:
    """With empty cells on its right, up to this size."""
    return [*row, *repeat("", size - len(row))]


def is_remark(row: list[str]) -> bool:
    return f"{row[0]} ".startswith(("# ", "##", "```"))


def commonest(values: Iterable[int]) -> int:
    counts = Counter(values)
    return max(counts, key=lambda value: (counts[value], value), default=0)


def read_rows(
    path: Path, encoding: str | None = None, spaces: bool = False, warn: Warn | None = None
) -> list[list[str]]:
    """The cells of a small table or a workbook's first sheet, without empty rows."""
    if path.suffix.lower() in EXCEL_SUFFIXES:
        filled = (list(filter(any, rows)) for rows in worksheets(path).values())
        return next(filter(None, filled), [])
    with open_text(path, encoding, warn) as text:
        content = ""
        while chunk := text.read(SMALL):
            if len(content := content + chunk) >= LARGEST_SMALL_TABLE:
                raise InputError(f"{path} is too large for a sheet or a list. Check the path.")
    lines = list(filter(str.strip, content.split("\n")))
    separator = _separator_of([line for line in lines if not line.startswith(("#", "!"))], spaces)
    rows = filter(any, split_lines(lines, separator, line_break="\n"))
    texts: dict[str, str] = {}  # equal cells share one, which saves memory and time later on
    return [list(map(texts.setdefault, row, row)) for row in rows]


def streamed_rows(path: Path, warn: Warn) -> Iterator[list[str]]:
    """As `read_rows`, for a table of any size, whose cells may be parted by spaces."""
    if path.suffix.lower() in EXCEL_SUFFIXES:
        yield from read_rows(path)
        return
    separator = ""
    with open_text(path, None, warn) as text:
        while piece := text.read(2**20):
            lines = list(filter(str.strip, piece.split("\n")))
            plain = [line for line in lines if not line.startswith(("#", "!"))]
            if plain and not separator:
                separator = _separator_of(plain, spaces=True)
            yield from filter(any, split_lines(lines, separator or "\t"))


def _separator_of(lines: list[str], spaces: bool) -> str:
    """Tabs if most lines have them. Else the sign that cuts most lines into as many cells.

    sample,md5      The header shows that commas are the separator.
    s1,a0;b0
    """
    last, ends = lines[-50:], lines[:5] + lines[5:][-50:]

    def sizes(some: list[str], separator: str) -> list[int]:
        return [len(row) for row in filter(any, split_lines(some, separator))]

    def cuts_most(separator: str) -> bool:
        found = sizes(last, separator)
        return 2 * found.count(1) < len(found)

    if cuts_most("\t"):
        return "\t"

    used = list(filter(cuts_most, list(SEPARATORS)[1 : 3 + spaces]))
    if used[:2] != [";", ","]:
        return next(iter(used), "\t")
    return max(";,", key=lambda separator: max(Counter(sizes(ends, separator)).values()))
