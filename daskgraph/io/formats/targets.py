"""Regulators' known targets: a table of pairs, a GMT file, a DataFrame or a mapping."""

import re
from collections.abc import Mapping
from typing import Any

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.gene_sets import read_gene_sets
from daskgraph.io.tables.cells import is_number, loose_number
from daskgraph.io.tables.textfile import Warn, is_remark, read_rows
from daskgraph.io.texts import UNKNOWN, as_text
from daskgraph.storage import is_path, locate

Targets = dict[str, dict[str, int]]
"""For each regulator, its targets' signs: 1, −1, or 0 where that is not known."""

_HEADINGS = (
    re.compile(r"(?i)regulator|tf|source|transcription.factor|from"),
    re.compile(r"(?i)target(.gene)?|gene|to"),
    re.compile(r"(?i)sign|mor|mode(.of.regulation)?|effect|weight"),
)
_SIGNS = {"+": 1, "activation": 1, "activator": 1, "-": -1, "repression": -1, "repressor": -1}
_NO_SIGNS = (*UNKNOWN, "?", "+-", "+/-", "unknown", "dual")


def read_targets(source: Any, warn: Warn) -> Targets:
    if isinstance(source, Mapping):
        return {
            str(name): dict(genes)
            if isinstance(genes, Mapping)
            else dict.fromkeys(map(str, genes), 0)
            for name, genes in source.items()
        }
    if hasattr(source, "itertuples"):
        return _from_pairs([as_text(source.columns), *map(as_text, source.itertuples(index=False))])
    if not is_path(source):
        raise InputError(
            f"--known must be a file, a DataFrame or a dict; got {type(source).__name__}."
        )
    path = locate(source)
    rows = [row for row in read_rows(path) if any(row) and not is_remark(row)]
    holds_sets = {".gmt", ".gmx", ".gaf"}.intersection(map(str.lower, path.suffixes))
    if holds_sets or (rows and len(rows[0]) > 3 and _columns(rows[0]) is None):
        return read_targets(read_gene_sets(source, warn), warn)
    return _from_pairs(rows)


def _columns(header: list[str]) -> list[int | None] | None:
    """Of the regulator, the target and the sign, if the row names the first two."""
    found = [
        next((place for place, name in enumerate(header) if heading.fullmatch(name)), None)
        for heading in _HEADINGS
    ]
    return None if None in found[:2] else found


def _from_pairs(rows: list[list[str]]) -> Targets:
    """A pair that is listed with both signs has none."""
    named = _columns(rows[0]) if rows else None
    regulator, target, sign = named or (0, 1, 2)
    known: Targets = {}
    for row in rows[bool(named) :]:
        cells: dict[int | None, str] = dict(enumerate(row))
        if cells.get(regulator) and cells.get(target):
            targets, given = known.setdefault(cells[regulator], {}), _sign(cells.get(sign, ""))
            targets[cells[target]] = given if targets.get(cells[target], given) == given else 0
    if not known:
        raise InputError(
            "--known holds no pair. Give it the columns regulator and target, or a GMT."
        )
    return known


def _sign(cell: str) -> int:
    cell = cell.replace("−", "-").casefold()
    if cell in _SIGNS or cell in map(str.casefold, _NO_SIGNS):
        return _SIGNS.get(cell, 0)
    if not is_number(cell):
        raise InputError(
            f"--known: {cell!r} is no sign. Use a number or one of {listing(_SIGNS, 6)}, or name "
            "the columns regulator and target in a first line."
        )
    number = loose_number(cell)
    return (number > 0) - (number < 0)
