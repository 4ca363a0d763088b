"""Reading a sample sheet's rows."""

from pathlib import Path
from typing import Any

from daskgraph.errors import InputError
from daskgraph.io.formats.series import is_series_matrix, series_rows
from daskgraph.io.tables.damage import reading
from daskgraph.io.tables.layout import Rows
from daskgraph.io.tables.textfile import Warn, read_rows
from daskgraph.io.tables.workbook import EXCEL_SUFFIXES, worksheets
from daskgraph.io.texts import as_text
from daskgraph.storage import is_path, locate
from daskgraph.study.sheets.cls import class_rows
from daskgraph.study.sheets.header import told_apart, under_its_header


class SheetSource:
    """A path or a DataFrame, read once. Which rows are the sheet depends on the samples."""

    def __init__(self, source: Any, encoding: str | None, warn: Warn) -> None:
        self.source, self.encoding, self.warn = source, encoding, warn
        self.tables: list[Rows] = []
        if not is_path(source):
            self.tables = [_frame_rows(source)]
        elif (path := locate(source)).suffix.lower() in EXCEL_SUFFIXES:
            self.tables = [[row for row in rows if any(row)] for rows in worksheets(path).values()]
        elif path.suffix.lower() == ".parquet":
            self.tables = [_frame_rows(_parquet_frame(path))]
        elif is_series_matrix(path, encoding):
            self.tables = [series_rows(path, encoding, warn)]
        elif not _is_cls(path):
            self.tables = [read_rows(path, encoding, spaces=True, warn=warn)]

    def cells(self) -> frozenset[str]:
        """Those of the columns that could name the samples: most of their cells differ."""
        found: set[str] = set()
        for table in self.tables:
            for column in range(max(map(len, table), default=0)):
                cells = {row[column] for row in table[1:] if column < len(row)}
                if len(cells) > 1 and 8 * len(cells) >= len(table):
                    found |= cells
        return frozenset(found - {""})

    def rows(self, samples: list[str]) -> Rows:
        """The header, then rows of its length."""
        if not is_path(self.source):
            header, *rows = self.tables[0]
            return [told_apart(header, rows, self.warn), *rows]
        if not self.tables:
            return class_rows(locate(self.source), samples, self.encoding)
        wanted = set(samples)
        table = max(self.tables, key=lambda rows: (_most_in_a_column(rows, wanted), bool(rows)))
        return under_its_header(table, wanted, str(self.source), self.warn)


def _is_cls(path: Path) -> bool:
    return ".cls" in map(str.lower, path.suffixes)


def _most_in_a_column(rows: Rows, samples: set[str]) -> int:
    columns = range(max(map(len, rows), default=0))
    found = (
        samples.intersection(row[column] for row in rows if column < len(row)) for column in columns
    )
    return max(map(len, found), default=0)


def _frame_rows(frame: Any) -> Rows:
    if not hasattr(frame, "itertuples"):
        raise InputError(f"samples must be a path or a DataFrame; got {type(frame).__name__}.")
    name = frame.index.name if frame.index.name not in frame.columns else None
    return [as_text([name, *frame.columns]), *map(as_text, frame.itertuples())]


def _parquet_frame(path: Path) -> Any:
    import pandas as pd

    with reading(path, "Parquet"), path.open("rb") as file:
        return pd.read_parquet(file)
