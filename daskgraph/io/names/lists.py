"""Lists of genes or samples: in a file, in a sequence, or typed in place of a file."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.cells import is_word
from daskgraph.io.tables.layout import (
    ID_HEADER,
    ROW_NUMBER,
    Rows,
    columns_of,
    counts_rows,
    matching,
)
from daskgraph.io.tables.textfile import Warn, is_remark, read_rows, width
from daskgraph.storage import is_path, locate

LISTS_OF_GENES = ("genes", "medoids", "regulators")  # how the names of such options end

_TYPED = re.compile(r"[\w .,:@()+-]+")
_FILE_ENDING = re.compile(r"(?i).*\.([a-z]{2,4}|[a-z]{2}2)")
_NO_TITLE = ("x", "V1")  # what R calls a column that has no name


def are_typed_names(source: Any, folder: Path) -> bool:
    """Whether this is `FOXM1,MYC` and no file's name."""
    if not isinstance(source, str) or not _TYPED.fullmatch(source):
        return False
    return not _FILE_ENDING.fullmatch(source) and not (
        len(source) < 250 and (folder / source).exists()
    )


def read_names(source: Any, flag: str, warn: Warn) -> list[str]:
    if are_typed_names(source, Path.cwd()):
        names = re.split(r"[, ]+", source)
    elif is_path(source):
        rows = [row for row in read_rows(locate(source), warn=warn) if not is_remark(row)]
        names = _from_rows(rows, flag, warn)
    elif isinstance(source, Iterable):
        names = list(map(str, source))
    else:
        raise InputError(f"{flag} must be a file or a list of names; got {source!r}.")
    if not (names := list(filter(None, names))):
        raise InputError(f"{flag} names nothing. List one name a line.")
    return names


def _from_rows(rows: Rows, flag: str, warn: Warn) -> list[str]:
    rows = [row for row in rows if "".join(row).strip(",; ")]
    if 0 < len(rows) <= 2:  # one line of names, perhaps under a title, shows no delimiter
        rows[-1] = [
            name for cell in rows[-1] for name in re.split('[" ]*[,;][" ]*', cell.strip('"'))
        ]
    if len(rows) > 1 and _is_a_title(rows[0], rows[1:]):
        rows = rows[1:]
    if len(rows) < 2:
        return [name for row in rows for name in row]
    if all(len(row) == 1 and re.match(r'"?\d+"?\s', row[0]) for row in rows[1:]):  # write.table
        rows = [["", *rows[0]], *(row[0].replace('"', "").split(maxsplit=1) for row in rows[1:])]
    elif len(rows[0]) + 1 == min(map(len, rows[1:])) and counts_rows([row[0] for row in rows[1:]]):
        rows = [["", *rows[0]], *rows[1:]]  # R leaves out the corner cell
    columns = columns_of(rows)
    chosen = _column_of_names(columns)
    title, *names = columns[chosen]
    if chosen or not title or ID_HEADER.fullmatch(title) or title in _NO_TITLE:
        return names
    unread = [head for head, *cells in columns[1:] if is_word(head) and any(map(is_word, cells))]
    if unread:
        warn(f"{flag}: read only the first column, and not that of {listing(unread)}.")
    return [title, *names]


def _is_a_title(row: list[str], below: Rows) -> bool:
    """One cell above a header, or above wider rows that R did not number."""
    has_header = any(cell and ID_HEADER.fullmatch(cell) for cell in below[0])
    wider = min(map(width, below)) > 1 and not counts_rows([line[0] for line in below])
    return width(row) == 1 and (has_header or wider)


def _column_of_names(columns: Rows) -> int:
    """The first, unless it numbers the rows, or only another has a title such as `gene`.

    ""   x        rank  symbol        set  gene
    1    7157     12    TP53          up   TP53
    """
    title, *cells = columns[0]
    titles = [column[0] for column in columns]
    titled = [place for place in matching(ID_HEADER, titles) if titles[place]]
    numbers = all(map(str.isdigit, cells))
    if titled and (title or numbers):
        return titled[0]
    may_number = numbers and (not title or ROW_NUMBER.fullmatch(title))
    if may_number and columns[1:] and (counts_rows(cells) or columns[1][0] in (*_NO_TITLE, "0")):
        return 1
    return 0
