"""What text, workbooks and Parquet share: which format a table has, and the stream of its rows."""

import re
from collections.abc import Iterator
from itertools import compress
from pathlib import Path

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.formats import gct, geo, res, star
from daskgraph.io.formats.long import stream_long
from daskgraph.io.formats.series import BEGIN
from daskgraph.io.stream import Annotation, Block, Stream, subset
from daskgraph.io.tables.cells import missing_words
from daskgraph.io.tables.layout import Layout, Rows
from daskgraph.io.tables.parser import Parsed
from daskgraph.io.tables.plain import plain_layout
from daskgraph.io.tables.request import Request

HEAD_ROWS = 200

# Columns in which a search engine marks the rows that are no proteins of the sample.
_MARK = re.compile(r"(?i)reverse|(is.)?decoy|(potential.|is.)?contaminant")
_MARKED = {"+", "True", "TRUE", "true"}


def find_layout(rows: Rows, source: str, request: Request) -> Layout:
    as_missing = dict.fromkeys(missing_words(request.options.missing), "NA")
    rows = [[as_missing.get(cell, cell) for cell in row] for row in rows]
    filled = [index for index, row in enumerate(rows) if any(row)]
    if len(filled) < 2:
        raise InputError(f"{source} holds no matrix: it needs a header and rows of values.")
    first, firsts = rows[filled[0]], ["".join(row[:1]) for row in rows]
    try:
        if BEGIN in firsts:
            layout = geo.geo_layout(rows, firsts.index(BEGIN), source, request)
        elif first[0] in gct.VERSIONS:
            layout = gct.gct_layout(rows, filled[1:])
        elif first[:2] == res.FIRST_CELLS:
            layout = res.res_layout(rows, filled)
        elif first[0] == star.FIRST_ROW and len(first) == star.WIDTH:
            layout = star.star_layout(filled[0], source, request.options.layer)
        else:
            layout = plain_layout(rows, filled, source, request)
    except InputError:
        raise
    except (ValueError, IndexError):
        raise InputError(f"The header of {source} is incomplete. Copy the file again.") from None
    if not layout.values:
        raise InputError(
            f"{source} holds no matrix: no column has numbers under a name. Separate columns with "
            "tabs or commas, and check --annotation-columns."
        )
    if unnamed := [column for column, name in layout.values.items() if not name]:
        raise InputError(f"Column {unnamed[0] + 1} of {source} has no name. Name or remove it.")
    return layout


def stream_table(
    path: Path, layout: Layout, parts: Iterator[Parsed], medium: str, request: Request
) -> Stream:
    form = medium if layout.form == "a table" else f"{layout.form}, as {medium}"
    if layout.sample is not None:
        _remark(layout, request)
        return stream_long(layout, layout.sample, parts, form)
    annotation: Annotation = {name: {} for name in layout.annotation.values()}
    marks = {column: name for column, name in layout.annotation.items() if _MARK.fullmatch(name)}

    def blocks() -> Iterator[Block]:
        _remark(layout, request)  # not before: a file may be opened only to try it on the sheet
        count = 0
        left_out: list[str] = []
        for names, values, texts in parts:
            count += len(names)
            for column, cells in texts.items():
                annotation[layout.annotation[column]].update(zip(names, cells, strict=True))
            block = Block(names, values)
            if marks:
                cells_by_row = zip(*(texts[column] for column in marks), strict=True)
                marked = [not _MARKED.isdisjoint(row) for row in cells_by_row]
                left_out += compress(names, marked)
                block = subset(block, (not is_marked for is_marked in marked))
            yield block
        if layout.n_rows not in (None, count):
            raise InputError(
                f"{path} declares {layout.n_rows:,} rows but has {count:,}. Copy it again, "
                "or correct the count in its header."
            )
        if left_out:
            request.warn(
                f"Left out {counted(len(left_out), 'row')} marked as decoys or contaminants in "
                f"{listing(marks.values())}."
            )

    return Stream(list(layout.values.values()), blocks(), form, layout.sheet, annotation)


def _remark(layout: Layout, request: Request) -> None:
    for remark in layout.remarks:
        request.warn(remark)
