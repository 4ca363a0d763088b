"""GenePattern's GCT, versions 1.2 and 1.3."""

from daskgraph.io.tables.layout import Layout, Rows
from daskgraph.io.tables.textfile import width

VERSIONS = ("#1.2", "#1.3")


def gct_layout(rows: Rows, filled: list[int]) -> Layout:
    """`filled` are the rows with cells, after that of the version."""
    sizes = [int(cell) for cell in rows[filled[0]] if cell]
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
