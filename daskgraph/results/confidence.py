"""A format that cannot mark confidence gets only what is confident.

Some analyses list candidates beside their findings, and tell the two apart by a column. A .sif or
.gmt file and a sparse matrix have no place for that column.
"""

import sys
from collections.abc import Collection

import pyarrow as pa

from daskgraph.errors import counted
from daskgraph.results.contents import Contents

VERDICTS = ("confident", "replicated")


def verdict_among(columns: Collection[str]) -> str | None:
    """The column that says which rows are findings. A table with none lists only findings."""
    return next((name for name in VERDICTS if name in columns), None)


def confident_rows(table: pa.Table) -> pa.Table:
    verdict = verdict_among(table.column_names)
    return table.filter(table[verdict]) if verdict else table


def doubtful_sets(result: Contents, kind: str) -> list[int]:
    """The numbers of the sets that are only candidates."""
    sets = result.tables.get(f"{kind}s")
    if sets is None or (verdict := verdict_among(sets.columns)) is None:
        return []
    return sets.loc[~sets[verdict], kind].tolist()


def tell_left_out(left_out: int, total: int, noun: str) -> None:
    if left_out:
        print(
            f"Left out {left_out:,} of {counted(total, noun)} as not confident, which this format "
            "cannot mark. The result's tables have them all.",
            file=sys.stderr,
        )
