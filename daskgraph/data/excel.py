"""The cells of a workbook, as text."""

import zipfile
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError, listing, require

EXCEL_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
LARGEST_WORKBOOK = 2**32


def excel_rows(path: Path, name: str | None) -> list[list[str]]:
    """The worksheet of this name, or the first that has cells."""
    calamine = require("python_calamine", "excel")
    try:
        with path.open("rb") as file:
            if zipfile.is_zipfile(file):
                unpacked = sum(one.file_size for one in zipfile.ZipFile(file).infolist())
                if unpacked > LARGEST_WORKBOOK:
                    raise ValueError("it unpacks to over 4 GiB")
            file.seek(0)
            book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [one for one in book.sheet_names if name in (None, one)]
        rows: Any = next(
            filter(None, (book.get_sheet_by_name(one).to_python() for one in sheets)), []
        )
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except (calamine.CalamineError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} cannot be read as a workbook ({error}). Save it as CSV."
        ) from None
    if not sheets:
        raise InputError(
            f"--layer: {path} has no sheet {name!r}. It has {listing(book.sheet_names)}."
        )
    margin = min((next(at for at, c in enumerate([*row, 0]) if c != "") for row in rows), default=0)
    return [list(map(_text, row[margin:])) for row in rows]


def _text(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
