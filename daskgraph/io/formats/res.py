"""GenePattern's RES, in which a call follows each value."""

from daskgraph.io.tables.layout import Layout, Rows
from daskgraph.io.tables.textfile import width

FIRST_CELLS = ["Description", "Accession"]


def res_layout(rows: Rows, filled: list[int]) -> Layout:
    header = rows[filled[0]]
    count = min(
        index for index in filled[1:3] if width(rows[index]) == 1 and rows[index][0].isdigit()
    )
    values = {column: header[column] for column in range(2, width(header), 2)}
    size = 2 + 2 * len(values)
    return Layout("RES", count + 1, 1, values, {0: header[0]}, size, n_rows=int(rows[count][0]))
