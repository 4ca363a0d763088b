"""Where features lie on the genome, from a table, a BED file or a GTF file.

The ends of a feature count from 1 and are both part of it, as in GTF.
"""

import math
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.gtf import gtf_places, is_gtf
from daskgraph.io.names.genes import without_version
from daskgraph.io.tables.cells import is_number
from daskgraph.io.tables.layout import Rows
from daskgraph.io.tables.textfile import Warn, commonest, padded, read_rows
from daskgraph.io.texts import UNKNOWN, as_text
from daskgraph.storage import is_path, locate

ROWS_TO_JUDGE_BY = 5000
LONGEST_MAP = 5000  # no chromosome has more megabases or centimorgans

_CHROMOSOME = re.compile(
    r"(?i)#?(\w+[ _.])?(chrm?|chrom|chromosome|seqnames?|contig)\b.*|chr\w+name"
)
_START = re.compile(
    r"(?i)(.*start|\w+_beg|left|s1|(\w+[ _.])?pos(ition)?|mapinfo|tss|bp)(\W.*|_\w+)?"
)
_END = re.compile(r"(?i)(.*end|stop|right|s2)(\W.*|_\w+)?")


class Place(NamedTuple):
    chromosome: str
    start: int
    end: int


class _Columns(NamedTuple):
    """`first_base` is the number that the file gives the start of a chromosome."""

    chromosome: int
    start: int
    end: int
    first_base: int = 1


def read_places(source: Any, names: Collection[str], warn: Warn) -> dict[str, Place]:
    """By name, less any version. The features' `names` show which column of a table has them.

    A name with several rows on its first chromosome, as of transcripts, covers them all.
    """
    if is_path(source) and is_gtf(locate(source)):
        rows, key, columns = gtf_places(locate(source)), 0, _Columns(1, 2, 3)
    else:
        rows, key, columns = _laid_out(source, _rows(source, warn), names)
    places: dict[str, Place] = {}
    for row in rows:
        if row[columns.chromosome] in UNKNOWN or row[columns.start] in UNKNOWN:
            continue
        start = _base(row[columns.start], source) + 1 - columns.first_base
        end = start if row[columns.end] in UNKNOWN else _base(row[columns.end], source)
        place = Place(_chromosome(row[columns.chromosome]), min(start, end), max(start, end))
        known = places.setdefault(name := without_version(row[key]), place)
        if known is not place and known.chromosome == place.chromosome:
            ends = min(known.start, place.start), max(known.end, place.end)
            places[name] = Place(known.chromosome, *ends)
    last = max((place.end for place in places.values()), default=0)
    if last < LONGEST_MAP and any(row[columns.start].partition(".")[2].strip("0") for row in rows):
        raise InputError(
            f"--positions: those of {_told(source)} have fractions, and end at {last:,}. Give "
            "bases, and not megabases or centimorgans."
        )
    return places


def _rows(source: Any, warn: Warn) -> Rows:
    """Of equal length, without the short lines that may come before a table."""
    if hasattr(source, "itertuples"):
        return [as_text([None, *source.columns]), *map(as_text, source.itertuples())]
    if not is_path(source):
        raise InputError(f"positions must be files or tables; got {type(source).__name__}.")
    rows = read_rows(locate(source), spaces=True, warn=warn)
    size = commonest(map(len, rows))
    rows = [row for row in rows if len(row) > 2 and not row[0].startswith(("##", "track"))]
    if rows and len(rows[0]) == size - 1:  # R gives the names of the rows no heading
        rows[0] = ["", *rows[0]]
    return [padded(row, size) for row in rows]


def _laid_out(source: Any, rows: Rows, names: Collection[str]) -> tuple[Rows, int, _Columns]:
    """The rows below any header, the column of names, and those of the places."""
    some = rows[:: len(rows) // ROWS_TO_JUDGE_BY + 1]
    named = [
        len(set(map(without_version, cells)) & set(names)) for cells in zip(*some, strict=False)
    ]
    if not any(named):
        named = [
            sum(without_version(cell) in names for cell in cells)
            for cells in zip(*rows, strict=False)
        ]
    if not any(named):
        raise InputError(
            f"--positions: {_told(source)} names none of the features, such as "
            f"{listing(sorted(names), 3)}. It needs columns of names, chromosomes and positions."
        )
    key = named.index(max(named))
    is_bed = key == 3 and is_path(source) and ".bed" in locate(source).name.lower()
    for number, header in enumerate(rows[:20]):
        if columns := _by_headings(header):
            return rows[number + 1 :], key, columns._replace(first_base=0 if is_bed else 1)
    if columns := _by_order(rows[0], key):
        return rows, key, columns
    raise InputError(
        f"--positions: {_told(source)} needs columns called chromosome and start, and may have one "
        f"called end. It has {listing(rows[0], 8)}."
    )


def _by_headings(header: list[str]) -> _Columns | None:
    chromosome, start, end = (
        next((column for column, title in enumerate(header) if pattern.fullmatch(title)), None)
        for pattern in (_CHROMOSOME, _START, _END)
    )
    if chromosome is None or start is None or is_number(header[start]):
        return None
    return _Columns(chromosome, start, start if end is None else end)


def _by_order(row: list[str], key: int) -> _Columns | None:
    """With no header: a BED file, a .bim or .map file of PLINK, or name, chromosome, start, end."""
    has_an_end = len(row) > 3 and is_number(row[3])
    columns = {
        3: _Columns(0, 1, 2, first_base=0),
        1: _Columns(0, 3, 3),
        0: _Columns(1, 2, 3 if has_an_end else 2),
    }.get(key)
    if columns and len(row) > columns.end and is_number(row[columns.start]):
        return columns
    return None


def _base(cell: str, source: Any) -> int:
    """R writes 1e+05, and the middle of a probe may lie between two bases."""
    if cell.isdecimal():
        return int(cell)
    if not (is_number(cell) and 0 <= float(cell) < math.inf):
        raise InputError(f"--positions: {_told(source)} has {cell!r} in the place of a position.")
    return round(float(cell))


def _chromosome(name: str) -> str:
    """UCSC's chr1 and chrM are Ensembl's 1 and MT."""
    bare = name[3:] if name[:3].lower() == "chr" and name[3:] else name.removesuffix(".0")
    return "MT" if bare == "M" else bare


def _told(source: Any) -> str:
    return str(source) if is_path(source) else "the table"
