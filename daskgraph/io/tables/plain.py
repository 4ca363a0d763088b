"""The layout of a plain table, judged from its first rows."""

import re
from collections import Counter

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.cells import Column, is_number, is_word
from daskgraph.io.tables.columns import sort_columns
from daskgraph.io.tables.header import (
    HEADING,
    describes_samples,
    header_row,
    is_a_heading,
    is_a_row_of_values,
    lacks_corner,
    shape_of,
)
from daskgraph.io.tables.layout import (
    ID_HEADER,
    ROW_NUMBER,
    Layout,
    Rows,
    columns_of,
    counts_rows,
    is_comment,
    is_footer,
    positions,
)
from daskgraph.io.tables.long import long_layout
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import commonest, padded, width

ROWS_IN_A_CLASS = 5

_PLACE = re.compile(r"(?i)#?(chr(om.*)?|seqnames|strand|(gene[ _]?)?(bio)?type|description)")
_SAMPLES = re.compile(r"(?i)(sample|patient|subject|donor|mouse|animal)s?[ _.]?(id|name|no)?")
_OF_SAMPLES_ALONE = re.compile(
    r"(?i)condition|treatment|diagnosis|sex|gender|genotype|batch|time.?point|outcome|response"
)


def plain_layout(
    rows: Rows, filled: list[int], source: str, request: Request, only_samples: bool = False
) -> Layout:
    """`only_samples` says that the format has no numeric column but samples."""
    header, below, remarks = _header(rows, filled, source, request)
    described: Rows = []
    while len(below) > 1 and describes_samples(rows[below[0]], rows[below[-1]]):
        described.append(rows[below.pop(0)])
    below = [row for row in below if not is_footer(rows[row][0])] or below
    header, described = _with_unique_names(header, described)
    # pandas writes the name of its index on a row of its own, under a header of several levels.
    if len(below) > 1 and width(rows[below[0]]) == 1 and _names_the_index(header, rows[below[0]]):
        header[0] = rows[below.pop(0)][0]
    body = [padded(rows[row], len(header)) for row in below]
    columns = list(map(Column, header, columns_of(body)))
    if long := long_layout(columns, below[0], request.options):
        return long
    name = _name_column(columns, request, remarks)
    if name is None:
        remarks.append(
            f"{source} has no column of names, so its rows were numbered. If {header[0]!r} does "
            "name them, set --id-column."
        )
    others = {index: column for index, column in enumerate(columns) if index != name}
    # A first column that does not name the rows may still be no sample.
    is_label = any(pattern.fullmatch(header[0]) for pattern in (ROW_NUMBER, _PLACE, HEADING))
    facts = {0} if name and is_label else set()
    if "GWEIGHT" in header:
        facts |= set(range(header.index("GWEIGHT") + 1))
    found = sort_columns(others, facts, source, request, only_samples)
    form = "PCL or CDT" if "GWEIGHT" in header else found.form
    layout = Layout(form, below[0], name, found.samples, found.annotation, len(header))
    layout.remarks = remarks + found.remarks
    if _rows_look_like_samples(header[name or 0], layout, request):
        layout.remarks.append(
            f"{source} seems to have a row for each sample, beside "
            f"{listing(layout.annotation.values())}, but its rows were read as genes. If they are "
            "samples, set --genes-in columns."
        )
    layout.add_to_sheet(described)
    return layout


def _header(
    rows: Rows, filled: list[int], source: str, request: Request
) -> tuple[list[str], list[int], list[str]]:
    """The columns' names, the rows below them, and any remark on how they were found."""
    top = header_row(rows, filled)
    header, below = rows[top], [row for row in filled if row > top and not is_comment(rows[row])]
    if not below:
        raise InputError(f"{source} holds no matrix: it needs a header and rows of values.")
    body, stated = [rows[row] for row in below], request.options.header
    if stated != "no" and lacks_corner(header, body):
        return ["", *header[: width(header)]], below, []
    in_the_sheet = request.sheet_cells.issuperset(header[1 : width(header)])
    if stated == "yes" or (
        stated is None and (in_the_sheet or not is_a_row_of_values(header, body, source))
    ):
        return header[: width(header)], below, []
    size = max(width(header), commonest(map(width, body)))
    unnamed = Column("", [row[0] for row in [header, *body]]).has_fractions
    names = [f"column_{index + unnamed}" for index in range(size)]
    remark = (
        f"{source} has no header, so its columns were numbered. If {listing(header, 3)} is one, "
        "set --header yes."
    )
    return names if unnamed else ["name", *names[1:]], [top, *below], [] if stated else [remark]


def _rows_look_like_samples(corner: str, layout: Layout, request: Request) -> bool:
    """Xena heads its genes with `sample` too, but has nothing beside the values.

    Sample  Condition  TP53  MYC
    """
    is_settled = request.options.genes_in or request.sheet_cells
    beside = layout.annotation.values()
    of_samples = _SAMPLES.fullmatch(corner) or any(map(_OF_SAMPLES_ALONE.fullmatch, beside))
    return bool(beside and of_samples and not is_settled)


def _names_the_index(header: list[str], row: list[str]) -> bool:
    return bool(ID_HEADER.fullmatch(row[0]) or (not header[0] and HEADING.fullmatch(row[0])))


def _with_unique_names(header: list[str], described: Rows) -> tuple[list[str], Rows]:
    """Of several rows of headings, the first that tells all columns apart names the samples.

          ctl  ctl  trt
    gene  s1   s2   s3
    """
    for index, row in enumerate(levels := [header, *described]):
        names = row[1 : len(header)]
        if len(set(names) - {""}) == len(header) - 1:
            return row[: len(header)], levels[:index] + levels[index + 1 :]
    return header, described


def _names_classes(column: Column, may_repeat: bool) -> bool:
    """As `Endogenous` and `Housekeeping` do. Genes that `may_repeat` are still more than a few."""
    count = len(set(column.cells))
    repeats = ROWS_IN_A_CLASS * count <= len(column.cells)
    return column.is_wordy and repeats and (count <= ROWS_IN_A_CLASS or not may_repeat)


def _name_column(columns: list[Column], request: Request, remarks: list[str]) -> int | None:
    """The first, unless it holds row numbers, a place on the genome or a sample's values.

    no  gene  ctl_1  ctl_2
    1   TP53  8.35   8.82
    """
    header, first = [column.name for column in columns], columns[0]
    if request.options.id_column:
        return positions(header, [request.options.id_column], "--id-column")[0]
    if len(columns) < 3:
        return 0
    if first.name == "GID":
        return 1
    later = [
        index
        for index, column in enumerate(columns)
        if index and column.is_wordy and 2 * column.n_distinct > len(column.cells)
    ]
    best = min(later, key=lambda index: not is_a_heading(header[index]), default=None)
    counting = counts_rows(first.cells) and ROW_NUMBER.fullmatch(first.name)
    if best and (_PLACE.fullmatch(first.name) or counting):
        return best
    if best and _names_classes(first, bool(request.options.duplicates)):
        remarks.append(
            f"Named the rows by {header[best]!r}, since {first.name!r} has few values, each "
            "many times. To choose another column, set --id-column."
        )
        return best
    return best if _is_a_sample(first, header, request) else 0


def _is_a_sample(first: Column, header: list[str], request: Request) -> bool:
    """Whether a first column holds a sample's values, although ids may be numbers too."""
    numeric = any(map(is_number, first.cells)) and not any(map(is_word, first.cells))
    in_series = Counter(map(shape_of, header))[shape_of(first.name)] > 1
    named_like_one = in_series or first.name in request.sheet_cells
    repeats = first.n_distinct < 0.9 * len(first.cells) and not request.options.duplicates
    unlike_ids = (first.has_fractions or repeats) and not is_a_heading(first.name)
    return numeric and bool(first.name) and (named_like_one or unlike_ids)
