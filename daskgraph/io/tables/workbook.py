"""The cells of a workbook, as text."""

import zipfile
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError, require
from daskgraph.io.tables.archives import require_sane_zip

EXCEL_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
LARGEST_WORKBOOK = 2**32
MOST_EXPANSION = 60  # every cell spells out its own address, so even blank ones pack less


def worksheets(path: Path) -> dict[str, list[list[str]]]:
    """Each worksheet's rows, without the empty columns on their left."""
    calamine = require("python_calamine", "excel")
    try:
        with path.open("rb") as file:
            if (
                zipfile.is_zipfile(file)
                and require_sane_zip(path, file, MOST_EXPANSION) > LARGEST_WORKBOOK
            ):
                raise ValueError("it unpacks to over 4 GiB")
            file.seek(0)
            book = calamine.CalamineWorkbook.from_filelike(file)
        return {name: _texts(_unmerged(book.get_sheet_by_name(name))) for name in book.sheet_names}
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except (calamine.CalamineError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} cannot be read as a workbook ({error}). Save it as CSV."
        ) from None


def _unmerged(sheet: Any) -> list[list[Any]]:
    """Each part of a merged cell gets its value. A title across a row stays one cell."""
    merged = sheet.merged_cell_ranges or []
    rows = sheet.to_python(skip_empty_area=not merged)
    filled = [sum(cell != "" for cell in row) for row in rows] if merged else []
    for (top, left), (bottom, right) in merged:
        if top < len(rows) and left < len(rows[top]) and filled[top] > 1:
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])
    return rows


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    indents = (next(index for index, cell in enumerate([*row, 0]) if cell != "") for row in rows)
    margin = min(indents, default=0)
    return [list(map(_text, row[margin:])) for row in rows]


def _text(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
