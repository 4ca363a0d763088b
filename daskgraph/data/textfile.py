"""Opening text files: compression, encoding and separators are settled here alone."""

import bz2
import codecs
import csv
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from daskgraph.errors import InputError

SEPARATORS = {"\t": "tabs", ",": "commas", ";": "semicolons"}


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open a plain or compressed file with any line ends; faults in it become input errors."""
    try:
        with path.open("rb") as raw:
            magic = raw.peek(3)[:3]
            binary: Any = raw
            if magic.startswith(b"\x1f\x8b"):
                binary = gzip.GzipFile(fileobj=raw)
            elif magic == b"BZh":
                binary = bz2.BZ2File(raw)
            wide = binary.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            with io.TextIOWrapper(binary, "utf-16" if wide else "utf-8-sig") as text:
                yield text
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as TSV or CSV in UTF-8.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is cut short or damaged ({error}). Copy it again.") from None
    except (OSError, csv.Error) as error:
        raise InputError(f"{path} cannot be read: {error}.") from None


def find_separator(header: str) -> str:
    """Tabs if there are any, since names often hold commas; else the commoner of the others."""
    return "\t" if "\t" in header else max(SEPARATORS, key=header.count)


def split_line(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]


def read_rows(path: Path) -> list[list[str]]:
    """The cells of a small table, without its empty rows."""
    with open_text(path) as text:
        lines = [line for line in text if line.strip()]
        separator = find_separator(lines[0]) if lines else "\t"
        return [cells for line in lines if any(cells := split_line(line, separator))]
