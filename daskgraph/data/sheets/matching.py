"""Matching the rows of a sample sheet to the samples of a matrix."""

import re
from collections import defaultdict

from daskgraph.data.sheets.columns import UNKNOWN
from daskgraph.data.stream import Sheet, require_unique
from daskgraph.data.tables.layout import Rows
from daskgraph.errors import InputError, dropping, listing

MOST_TO_DROP = 20

_SAMPLE = re.compile(r"(?i)samples?")
_SAMPLE_ID = re.compile(r"(?i)sample[ _.-]?(id|name)s?")
_OF_A_LANE = re.compile(r"(?i).*(fastq|fq|file|lane|run|read|path|bam|flowcell|url|md5).*")


def match_sheet(table: Rows, samples: list[str]) -> tuple[str, Sheet]:
    """The name of the column that names the samples, and the others in the order of `samples`."""
    header, *rows = table
    key = _key(header, rows, set(samples))
    columns = {index: name for index, name in enumerate(header) if name and index != key}
    require_unique(columns.values(), "sample sheet column")
    by_name: dict[str, Rows] = defaultdict(list)
    for row in rows:
        by_name[row[key]].append(row)
    if absent := [sample for sample in samples if sample not in by_name]:
        spare = sorted(by_name.keys() - {*samples, ""})
        lacks = f"The matrix lacks its {listing(spare)}. " if spare else ""
        raise InputError(
            f"The sample sheet has no row for {listing(absent)}. {lacks}"
            + (_rewritten(absent, spare) or _remedy(absent, samples))
        )
    own = [by_name[sample] for sample in samples]
    return header[key], {name: _cells(name, index, own, samples) for index, name in columns.items()}


def _key(header: list[str], rows: Rows, samples: set[str]) -> int:
    """A column called `sample` if it names most samples, or else the one that names the most."""
    columns = [[row[index] for row in rows] for index in range(len(header))]
    named = [len(samples.intersection(cells)) for cells in columns]
    for pattern in (_SAMPLE, _SAMPLE_ID):
        for index, name in enumerate(header):
            if pattern.fullmatch(name) and 2 * named[index] > max(named):
                return index
    fitting = [index for index, count in enumerate(named) if count == max(named)]
    # Samples that are called 1, 2, 3 fit the row numbers too.
    fitting = [i for i in fitting if header[i] or not _counts_rows(columns[i])] or fitting
    for other in fitting[1:] if max(named) == len(samples) else ():
        if columns[other] != columns[fitting[0]]:
            raise InputError(
                f"The sheet's columns {header[fitting[0]]!r} and {header[other]!r} both name "
                "all samples, but on different rows. Call the right one 'sample'."
            )
    return max(fitting, key=lambda index: len(set(columns[index])))


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def _cells(name: str, column: int, rows_of_each: list[Rows], samples: list[str]) -> list[str]:
    """A sample may have a row for each lane. Those must agree, but in what describes the lane."""
    texts = [
        list(dict.fromkeys(row[column] for row in rows if row[column] not in UNKNOWN))
        or [rows[0][column]]
        for rows in rows_of_each
    ]
    torn = [index for index, own in enumerate(texts) if len(own) > 1]
    each_row_differs = len({cell for own in texts for cell in own}) == sum(map(len, rows_of_each))
    if torn and not (_OF_A_LANE.fullmatch(name) or (each_row_differs and len(torn) > 1)):
        raise InputError(
            f"The sample sheet has several rows for {samples[torn[0]]!r}, whose {name!r} differ: "
            f"{listing(texts[torn[0]])}. Keep one row for each sample, or remove that column."
        )
    return ["; ".join(own) for own in texts]


def _remedy(absent: list[str], samples: list[str]) -> str:
    if len(absent) == len(samples):
        return "Give every sample a row. If the matrix is the other way round, set --genes-in."
    leave_out = dropping(absent) if len(absent) <= MOST_TO_DROP else "--keep-samples sheet"
    return f"Give every sample a row, or add {leave_out}."


def _rewritten(absent: list[str], spare: list[str]) -> str:
    def plain(name: str) -> str:
        return re.sub(r"[\W_]", ".", re.sub(r"^X(?=[\d._])", "", name)).lstrip("0").lower()

    near = {plain(name): name for name in spare}
    for name in absent:
        if other := near.get(plain(name)):
            return (
                f"{name!r} and {other!r} look like one name that R (check.names) or a spreadsheet "
                "has rewritten. Make the two files agree."
            )
    return ""
