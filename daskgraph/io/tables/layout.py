"""Where the names, annotations and values of a table lie."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from daskgraph.errors import InputError, listing
from daskgraph.io.stream import Sheet
from daskgraph.io.tables.cells import is_number
from daskgraph.io.tables.textfile import padded, width

Rows = list[list[str]]

ID_HEADER = re.compile(
    r"(?i)#? ?(|u?id|id_ref|name|symbol|"
    r"(gene|probe|probe.?set|feature|sample|transcript)s?[\W_]?(id|name|symbol)?)"
)
ROW_NUMBER = re.compile(r"(?i)|#|n|no\.?|nr\.?|index|row|rank|x|v1|unnamed: 0|\.\.\.1")


@dataclass
class Layout:
    """`values` and `annotation` map a column's position to its name; `start` is the first data row.

    Attributes
    ----------
    name : int or None
        The column that names the rows. Without one they are numbered.
    n_rows : int, optional
        The number of rows that the file declares.
    last_line : str, optional
        The line that a whole file ends with.
    sample : int, optional
        In a long table, with a row for each value, the column that names its sample.
    remarks : list of str
        What was decided on evidence that the user should check.
    """

    form: str
    start: int
    name: int | None
    values: dict[int, str]
    annotation: dict[int, str]
    width: int
    sheet: Sheet = field(default_factory=dict)
    n_rows: int | None = None
    last_line: str | None = None
    sample: int | None = None
    remarks: list[str] = field(default_factory=list)

    def add_to_sheet(self, rows: Rows) -> None:
        """Rows that describe the samples, each starting with its name."""
        for number, row in enumerate(rows, 1):
            cells = padded(row, self.width)
            self.sheet[row[0] or f"header_{number}"] = [cells[column] for column in self.values]


def positions(header: list[str], names: list[str], flag: str) -> list[int]:
    if absent := sorted(set(names) - set(header)):
        raise InputError(
            f"{flag}: there is no column {listing(absent)}. It has {listing(header, 12)}."
        )
    return [header.index(name) for name in names]


def matching(pattern: re.Pattern[str], header: list[str]) -> list[int]:
    """The positions of the names that fit the pattern."""
    return [index for index, name in enumerate(header) if pattern.fullmatch(name)]


def columns_of(rows: Rows) -> Rows:
    """Short rows count as ending in empty cells."""
    return list(map(list, zip_longest(*rows, fillvalue="")))


def counts_rows(cells: list[str]) -> bool:
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def is_footer(name: str) -> bool:
    """Whether a row under the samples describes the assays, as in Olink's tables."""
    return name in (
        "LOD",
        "Max LOD",
        "Plate LOD",
        "LLOQ",
        "ULOQ",
        "Missing Data freq.",
        "Normalization",
    )


def is_comment(row: list[str]) -> bool:
    """A gene may be called `#1` or `#NAME?`, so a comment also has no numbers after it.

    # made by featureCounts     a comment
    #NAME?  8.35  8.82          a gene
    """
    return row[0].startswith(("#", "!")) and not is_number(row[width(row) - 1])
