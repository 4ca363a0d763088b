"""Finding a table's header among its first rows, or finding that it has none."""

import re
from collections import Counter
from itertools import compress, pairwise

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.cells import is_number, is_word
from daskgraph.io.tables.layout import ID_HEADER, Rows
from daskgraph.io.tables.textfile import commonest, width

HEADING = re.compile(
    r"(?i)(.*[\W_])?(gene|probe|feature|transcript|protein|ref|row|index|time|hour|day|sample|"
    r"name|symbol|accession|locus|entrez|ensembl|unnamed: 0|x)s?([\W_].*)?|\w*id"
)
_DIGITS = re.compile(r"\d+")


def is_a_heading(name: str) -> bool:
    """Whether it could stand over a column of names."""
    return bool(ID_HEADER.fullmatch(name) or HEADING.fullmatch(name))


def shape_of(name: str) -> str:
    """What names of one series share: `ctl_1` and `ctl_12` are both `ctl_#`."""
    return _DIGITS.sub("#", name)


def header_row(rows: Rows, filled: list[int]) -> int:
    """The first row that is nearly as wide as the table, below any titles and comments.

    Liver study, normalised     a title
    gene  ctl_1  ctl_2  trt_1   the header
    """
    usual = commonest(len(rows[index]) for index in filled[-20:])
    usual = min(usual, max(width(rows[index]) for index in filled[-20:]))
    for index, following in pairwise(filled):
        row, after, cells = rows[index], rows[following], sum(map(bool, rows[index]))
        if row[0].startswith(("#", "!")):  # a comment, unless the values follow it
            is_header = width(row) == usual and _holds_values(after, rows[filled[-1]])
        else:
            lacks_a_corner = cells == usual - 1 and is_number(after[-1])
            is_header = cells >= max(usual - 1, 2) or 2 * cells > usual + 1 or lacks_a_corner
        if is_header:
            return index
    return filled[0]


def _over_numbers(row: list[str], last: list[str]) -> list[str]:
    """The row's cells in the columns where the `last` row has numbers."""
    return list(compress(row[1:], map(is_number, last[1:])))


def _holds_values(row: list[str], last: list[str]) -> bool:
    cells = _over_numbers(row, last)
    numeric = any(map(is_number, cells)) and not any(map(is_word, cells))
    is_named = not (row[0].startswith(("#", "!")) or ID_HEADER.fullmatch(row[0]))
    return is_named and (numeric or is_number(row[width(row) - 1]))


def lacks_corner(header: list[str], body: Rows) -> bool:
    """R's header is one cell short. Rows that end in a missing value look short too.

    ctl_1  ctl_2
    TP53   8.35   8.82
    """
    extra = Counter(width(row) - width(header) for row in body)
    return bool(header[0]) and extra[1] > 0 and 2 * extra[1] >= extra[0]


def describes_samples(row: list[str], last: list[str]) -> bool:
    """Whether a row under the header has words or weights where the `last` row has values.

    gene    s1     s2
    tissue  liver  muscle
    """
    under_numbers = _over_numbers(row, last)
    words = sum(map(is_word, under_numbers))
    return row[0] in ("AID", "EWEIGHT", "EORDER") or (
        words > 1 and not any(map(is_number, under_numbers))
    )


def is_a_row_of_values(first: list[str], body: Rows, source: str) -> bool:
    """Whether the first row is a gene, although samples may have numbers for names.

    TP53  512  498       a gene: the rows below are like it
    time    0    2       a header
    """
    under_numbers = _over_numbers(first, body[-1])
    numbers = list(filter(is_number, under_numbers))
    if not numbers or any(map(is_word, under_numbers)):
        return False
    named_alike = sum(shape_of(row[0]) == shape_of(first[0]) for row in body)
    if first[0] and named_alike >= min(len(body), 2):
        return True
    if is_a_heading(first[0]) or any(re.match(r"0\d", cell) for cell in numbers):
        return False
    if len(set(numbers)) < len(under_numbers):
        return True
    whole = all(map(str.isdigit, numbers))
    whole_below = all(cell.isdigit() for row in body for cell in filter(is_number, row[1:]))
    counting = whole and len(numbers) > 3 and list(map(int, numbers)) == sorted(map(int, numbers))
    if counting or (whole and not whole_below):
        return False
    raise InputError(
        f"{source} starts with {listing(first, 3)}, which may be a header or a gene. Say whether "
        "it has a header, with --header yes or --header no."
    )
