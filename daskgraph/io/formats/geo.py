"""GEO's series matrix, whose `!Sample_` lines become the sample sheet."""

from daskgraph.errors import InputError
from daskgraph.io.formats.series import END, series_sheet
from daskgraph.io.tables.layout import Layout, Rows
from daskgraph.io.tables.plain import plain_layout
from daskgraph.io.tables.request import Request


def geo_layout(rows: Rows, begin: int, source: str, request: Request) -> Layout:
    filled = [
        row_number
        for row_number in range(begin + 1, len(rows))
        if any(rows[row_number]) and rows[row_number][0] != END
    ]
    if len(filled) < 2:
        raise InputError(
            f"{source} describes its samples but has no table of values. As is usual for "
            "sequencing, they are in the series' supplementary files at GEO."
        )
    layout = plain_layout(rows, filled, source, request, only_samples=True)
    layout.sheet |= series_sheet(rows[:begin], list(layout.values))
    layout.form, layout.last_line = "a GEO series matrix", END
    return layout
