"""GenePattern's GCT, versions 1.2 and 1.3."""

import re

from daskgraph.io.tables.layout import Layout, Rows
from daskgraph.io.tables.textfile import width

VERSIONS = ("#1.2", "#1.3")
SHEET_ROWS = re.compile(r"\A#1\.3.*\n.*\D(\d{1,9})\W*\Z")  # in the first two lines


def gct_layout(rows: Rows, filled: list[int]) -> Layout:
    """`filled` are the rows with cells, after that of the version."""
    sizes = list(map(int, filter(None, rows[filled[0]])))
    genes, samples, notes, sheet_rows = sizes if len(sizes) == 4 else (*sizes, 1, 0)
    header = rows[filled[1]]
    if width(header) != 1 + notes + samples:
        raise ValueError("the header does not fit the declared size")
    values = {column: header[column] for column in range(1 + notes, width(header))}
    annotation = {column: header[column] for column in range(1, 1 + notes) if header[column]}
    start = filled[1 + sheet_rows] + 1
    layout = Layout("GCT", start, 0, values, annotation, width(header), n_rows=genes)
    layout.add_to_sheet([rows[row] for row in filled[2 : 2 + sheet_rows]])
    return layout
