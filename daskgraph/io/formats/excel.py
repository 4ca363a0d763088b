"""A matrix in a workbook."""

from dataclasses import replace
from pathlib import Path

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.table import HEAD_ROWS, find_layout, stream_table
from daskgraph.io.stream import Stream
from daskgraph.io.tables.layout import Layout, Rows
from daskgraph.io.tables.parser import Parser
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.workbook import worksheets


def stream_excel(path: Path, request: Request) -> Stream:
    """From the worksheet that --layer names, or else the first that holds a matrix."""
    sheets, layer = worksheets(path), request.options.layer
    if layer in sheets:
        sheets = {str(layer): sheets[str(layer)]}
        request = replace(request, options=replace(request.options, layer=None))
    layouts: dict[str, Layout] = {}
    refusals = []
    for name, rows in sheets.items():
        try:
            layouts[name] = find_layout(rows[:HEAD_ROWS], str(path), request)
        except InputError as refusal:
            refusals.append((len(rows), refusal))
    if (
        layer
        and request.options.layer
        and not any(layer.lower() in layout.form.lower() for layout in layouts.values())
    ):
        raise InputError(f"--layer: {path} has no sheet {layer!r}. It has {listing(sheets)}.")
    matrices = [name for name in layouts if _is_a_matrix(name, layouts, sheets)] or list(layouts)
    longest, refusal_of_it = max(refusals, key=lambda pair: pair[0], default=(0, None))
    if refusal_of_it and (not matrices or longest > 10 * len(sheets[matrices[0]])):
        raise refusal_of_it
    name, rows = matrices[0], sheets[matrices[0]]
    layout = layouts[name]
    if matrices[1:]:
        layout.remarks.append(
            f"Read the worksheet {name!r}. For {listing(matrices[1:])}, set --layer."
        )
    parser = Parser(path, layout, rows[:HEAD_ROWS], "\t", request.options)
    parsed = parser.rows(rows[layout.start :])
    parser.require_end()
    return stream_table(path, layout, iter([parsed]), f"the worksheet {name!r}", request)


def _is_a_matrix(name: str, layouts: dict[str, Layout], sheets: dict[str, Rows]) -> bool:
    """Not if it has one column of values, or if its rows are the samples of another worksheet."""
    layout = layouts[name]
    cells = {cell for row in sheets[name][layout.start :][:HEAD_ROWS] for cell in row}
    describes_another = any(
        2 * len(cells.intersection(other.values.values())) > len(other.values) > 1
        for other_name, other in layouts.items()
        if other_name != name
    )
    return (len(layout.values) > 1 or layout.sample is not None) and not describes_another
