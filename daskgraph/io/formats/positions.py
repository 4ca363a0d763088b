"""Where features lie on the genome, from a table, a BED file or a GTF file.

The ends of a feature count from 1 and are both part of it, as in GTF.
"""

import math
import re
from collections.abc import Iterable, Iterator, Set
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.gtf import gtf_places, is_gtf
from daskgraph.io.names.genes import without_version
from daskgraph.io.tables.cells import is_number
from daskgraph.io.tables.layout import Rows
from daskgraph.io.tables.textfile import Warn, commonest, padded, streamed_rows
from daskgraph.io.texts import UNKNOWN, as_text
from daskgraph.storage import is_path, locate

ROWS_TO_JUDGE_BY = 20_000
LONGEST_MAP = 5000  # no chromosome has more megabases or centimorgans

_CHROMOSOME = re.compile(
    r"(?i)#?(\w+[ _.])?(chrm?|chrom|chromosome|seqnames?|contig)\b.*|chr\w+name"
)
_START = re.compile(
    r"(?i)(.*start|\w+_beg|left|s1|(\w+[ _.])?pos(ition)?|mapinfo|tss|bp)(\W.*|_\w+)?"
)
_END = re.compile(r"(?i)(.*end|stop|right|s2)(\W.*|_\w+)?")
_PART = re.compile(r"(?i)transcript|exon|cds")
_REMARK = re.compile(r"##|(track|browser)( |$)")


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


def read_places(source: Any, names: Set[str], warn: Warn) -> dict[str, Place]:
    """Of the features with these `names`, which have no version, and show which column has them.

    A name with several rows on its first chromosome, as of transcripts, covers them all.
    """
    rows: Iterable[list[str]]
    if is_path(source) and is_gtf(locate(source)):
        rows, key, columns = gtf_places(locate(source)), 0, _Columns(1, 2, 3)
    else:
        rows, key, columns = _laid_out(source, _rows(source, warn), names)
    places: dict[str, Place] = {}
    size, has_fractions = max(key, *columns[:3]) + 1, False
    for row in (padded(row, size) for row in rows):
        if (name := without_version(row[key])) not in names:
            continue
        if (place := _place(row, columns, source)) is None:
            continue
        has_fractions |= bool(row[columns.start].partition(".")[2].strip("0"))
        known = places.setdefault(name, place)
        if known is not place and known.chromosome == place.chromosome:
            ends = min(known.start, place.start), max(known.end, place.end)
            places[name] = Place(known.chromosome, *ends)
    last = max((place.end for place in places.values()), default=0)
    if has_fractions and last < LONGEST_MAP:
        raise InputError(
            f"--positions: those of {_told(source)} have fractions, and end at {last:,}. Give "
            "bases, and not megabases or centimorgans."
        )
    return places


def _place(row: list[str], columns: _Columns, source: Any) -> Place | None:
    """PLINK and Illumina put what has no place at base 0 of chromosome 0."""
    chromosome, start, end = (row[column] for column in columns[:3])
    if chromosome in UNKNOWN or start in UNKNOWN or _chromosome(chromosome) == start == "0":
        return None
    first = _base(start, source) + 1 - columns.first_base
    last = first if end in UNKNOWN else _base(end, source)
    return Place(_chromosome(chromosome), min(first, last), max(first, last))


def _rows(source: Any, warn: Warn) -> Iterator[list[str]]:
    """Without the lines that may come before a table."""
    if hasattr(source, "itertuples"):
        return chain([as_text([None, *source.columns])], map(as_text, source.itertuples()))
    if not is_path(source):
        raise InputError(f"positions must be files or tables; got {type(source).__name__}.")
    rows = streamed_rows(locate(source), warn)
    return (row for row in rows if len(row) > 1 and not _REMARK.match(row[0]))


def _laid_out(
    source: Any, rows: Iterator[list[str]], names: Set[str]
) -> tuple[Iterable[list[str]], int, _Columns]:
    """The rows below any header, the column of names, and those of the places."""
    some = list(islice(rows, ROWS_TO_JUDGE_BY))
    size, top = commonest(map(len, some)), some[:20]
    if top and len(top[0]) == size - 1:  # R gives the names of the rows no heading
        top[0] = ["", *top[0]]
    headed = next(filter(None, map(_by_headings, top)), None)
    while (key := _column_of_names(some, names, headed)) is None:
        if not (some := list(islice(rows, ROWS_TO_JUDGE_BY))):
            raise InputError(
                f"--positions: {_told(source)} names none of the features, such as "
                f"{listing(sorted(names), 3)}. It needs columns of names, chromosomes and "
                "positions."
            )
    if headed and key == 3 and is_path(source) and ".bed" in locate(source).name.lower():
        headed = headed._replace(first_base=0)
    if (columns := headed or _by_order(padded(top[0], size), key)) is None:
        raise InputError(
            f"--positions: {_told(source)} needs columns called chromosome and start, and may have "
            f"one called end. It has {listing(top[0], 8)}."
        )
    return chain(some, rows), key, columns


def _column_of_names(rows: Rows, names: Set[str], places: _Columns | None) -> int | None:
    """The one with most of them. An array's first column goes before that of its nearest genes."""
    found = [
        set(map(without_version, set(cells))) & names for cells in zip_longest(*rows, fillvalue="")
    ]
    for column in places[:3] if places else ():
        found[column : column + 1] = [set()]
    if not any(found):
        return None
    if not all(map(is_number, found[0])):  # numbers may only count the rows
        return 0
    return max(range(len(found)), key=lambda column: len(found[column]))


def _by_headings(header: list[str]) -> _Columns | None:
    """BioMart may give the ends of a gene's parts beside its own."""
    in_order = sorted(range(len(header)), key=lambda column: bool(_PART.match(header[column])))
    chromosome, start, end = (
        next((column for column in in_order if pattern.fullmatch(header[column])), None)
        for pattern in (_CHROMOSOME, _START, _END)
    )
    if chromosome is None or start is None:
        return None
    if (
        end is None or header[start].upper() == "MAPINFO"
    ):  # a manifest's End_hg38 is of another build
        end = start
    return _Columns(chromosome, start, end)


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
