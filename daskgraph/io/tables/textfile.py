"""Opening text files: compression, encoding, separators and limits are settled here alone."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.archives import SMALL, Expansion
from daskgraph.io.tables.foreign import refuse_foreign
from daskgraph.io.tables.workbook import EXCEL_SUFFIXES, worksheets

LONGEST_LINE = 2**26
MOST_COLUMNS = 2_000_000
LARGEST_SMALL_TABLE = 2**28
MOST_LINES_IN_A_CELL = 8
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", " ": "spaces"}

_PACKED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)
_CELL_OF_LINES = re.compile(
    r'(?<![^\t,;\n])"(?![\t,;\n])(?:[^"\n]|"")*\n(?:[^"]|""){0,2000}"(?![^\t,;\n])'
)
_VALUES = re.compile(r"[\t,;]-?[\d.]+[\t,;]")

Warn = Callable[[str], None]


class Text:
    """An open text file, whose lines end in a line feed whatever they did on disk."""

    def __init__(self, path: Path, file: Any, raw: Any, warn: Warn | None) -> None:
        self.path, self._file, self._raw, self._warn = path, file, raw, warn
        self._expansion = Expansion(path)
        self._waiting: list[str] = []  # lines that were read in search of a closing quote

    def lines(self) -> Iterator[str]:
        """One for each row, even if a quoted cell holds line breaks."""
        while self._waiting or (text := self.read(0)):
            self._waiting = self._waiting or rows_on_one_line(text.removesuffix("\n")).split("\n")
            yield self._waiting.pop(0)

    def read(self, at_least: int) -> str:
        """Whole rows."""
        text = "".join(f"{line}\n" for line in self._waiting) + self._whole_lines(at_least)
        self._waiting = []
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
        self._expansion.add(text, self._raw.tell())
        if "\r" in text:  # within a line, where some programs leave one at the end of a cell
            text = text.replace("\r\n", "\n").replace("\r", " ")
        if "\0" in text:
            raise InputError(f"{self.path} is damaged or is not text. Save it as TSV or CSV.")
        return text if text.isascii() else self._decoded(text)

    def _decoded(self, text: str) -> str:
        try:
            text.encode()
        except UnicodeEncodeError:
            if self._warn:
                self._warn(
                    f"{self.path.name} is not UTF-8, and was read as Windows-1252. If names look "
                    "wrong, set --encoding."
                )
            self._warn = None
            return text.translate(_WINDOWS)
        return text


def _ends_within_quotes(text: str) -> bool:
    quote = text.rfind('"')
    opens = (
        quote >= 0
        and text[quote - 1 : quote] in "\t,;\n"
        and text[quote + 1 : quote + 2] not in "\t,;\n"
    )
    return opens and text.count("\n", quote) < MOST_LINES_IN_A_CELL


def rows_on_one_line(text: str) -> str:
    """Line breaks in quoted cells become spaces. Rows of values between stray quotes stay rows."""
    if "\n" not in text or '"' not in text:
        return text
    return _CELL_OF_LINES.sub(
        lambda cell: cell[0] if _VALUES.search(cell[0]) else cell[0].replace("\n", " "), text
    )


@contextmanager
def opening(path: Path) -> Iterator[None]:
    """Turn the faults of reading a file into input errors."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except UnicodeError as error:
        raise InputError(f"{path} cannot be decoded ({error}). Set --encoding.") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is cut short or damaged ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error}.") from None


@contextmanager
def open_text(path: Path, encoding: str | None = None, warn: Warn | None = None) -> Iterator[Text]:
    with opening(path), ExitStack() as opened:
        binary = raw = opened.enter_context(path.open("rb"))
        refuse_foreign(path)
        magic = _start(raw)
        if magic.startswith(b"PK\x03\x04"):
            binary = opened.enter_context(_only_member(path, raw))
        for prefix, unpack in _PACKED.items():
            if magic.startswith(prefix):
                binary = opened.enter_context(unpack(raw))  # type: ignore[operator]
        encoding = _marked_encoding(_start(binary)) or encoding or "utf-8"
        errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
        newline = "\n" if _start(binary, 2**16).count(b"\n") > 2 else None
        yield Text(path, io.TextIOWrapper(binary, encoding, errors, newline), raw, warn)


def _start(file: Any, size: int = 256) -> bytes:
    start = file.read(size)
    file.seek(0)
    return start


def _only_member(path: Path, raw: Any) -> Any:
    try:
        archive = zipfile.ZipFile(raw)
        names = [name for name in archive.namelist() if name[-1:] != "/" and "__MACOSX" not in name]
        if len(names) != 1:
            raise InputError(f"{path} must hold one file; it has {listing(names)}. Unpack it.")
        return archive.open(names[0])
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:  # a password, or an unknown compression
        raise InputError(f"{path} cannot be unpacked ({error}). Unpack it yourself.") from None


def _marked_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for zeros, other, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 3 and 0 not in start[other::2]:
            return encoding
    return "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else None


def split_line(line: str, separator: str) -> list[str]:
    """The trimmed cells. A quote that is never closed is an ordinary character."""
    if line.count(separator) > MOST_COLUMNS * (8 if separator == " " else 1):
        raise InputError(f"A line has over {MOST_COLUMNS:,} columns, which is the limit.")
    if separator == " ":
        line = line.strip()
    if '"' in line:
        try:
            cells = next(
                csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True)
            )
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    cells = line.split() if separator == " " else line.split(separator)
    return [
        cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
        for cell in map(str.strip, cells)
    ]


def width(row: list[str]) -> int:
    """The cells up to the last that is filled."""
    return next(
        (len(row) - from_the_end for from_the_end, cell in enumerate(reversed(row)) if cell), 0
    )


def is_remark(row: list[str]) -> bool:
    return f"{row[0]} ".startswith(("# ", "##", "```"))


def commonest(values: Iterator[int]) -> int:
    counts = Counter(values)
    return max(counts, key=lambda value: (counts[value], value), default=0)


def read_rows(
    path: Path, encoding: str | None = None, spaces: bool = False, warn: Warn | None = None
) -> list[list[str]]:
    """The cells of a small table or a workbook's first sheet, without empty rows."""
    if path.suffix.lower() in EXCEL_SUFFIXES:
        filled = ([row for row in rows if any(row)] for rows in worksheets(path).values())
        return next(filter(None, filled), [])
    with open_text(path, encoding, warn) as text:
        content = ""
        while chunk := text.read(SMALL):
            if len(content := content + chunk) >= LARGEST_SMALL_TABLE:
                raise InputError(f"{path} is too large for a sheet or a list. Check the path.")
    lines = [line for line in content.split("\n") if line.strip()]
    separator = _separator_of([line for line in lines if not line.startswith(("#", "!"))], spaces)
    if separator != " " and any(line.count('"') % 2 for line in lines):
        with suppress(csv.Error):  # a quoted cell may hold a line break
            rows = csv.reader(io.StringIO(content), delimiter=separator, strict=True)
            return [cells for row in rows if any(cells := [cell.strip() for cell in row])]
    return [cells for line in lines if any(cells := split_line(line, separator))]


def _separator_of(lines: list[str], spaces: bool) -> str:
    """Tabs if most lines have them. Else the sign that cuts most lines into as many cells.

    sample,md5      The header shows that commas are the separator.
    s1,a0;b0
    """
    last, ends = lines[-50:], lines[:5] + lines[5:][-50:]
    used = [
        separator
        for separator in list(SEPARATORS)[: 3 + spaces]
        if 2 * sum(len(split_line(line, separator)) > 1 for line in last) > len(last)
    ]
    if used[:2] != [";", ","]:
        return next(iter(used), "\t")
    alike = {own: Counter(len(split_line(line, own)) for line in ends) for own in used[:2]}
    return max(alike, key=lambda separator: max(alike[separator].values()))
