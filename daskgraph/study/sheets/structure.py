"""How the columns of a sample sheet relate: which name subjects or batches, and which coincide."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable

import numpy as np

from daskgraph.io.stream import Sheet
from daskgraph.io.texts import UNKNOWN
from daskgraph.statistics.linear import Hypothesis, fit
from daskgraph.study.sheets.traits import Column, read_column, why_no_trait

CONFOUNDED = 0.2  # the share of a trait that a batch explains, beyond chance

# patient, donor_id, Mouse.No, cellLine
_SUBJECT = re.compile(
    r"(?i)(patient|subject|donor|individual|ind|participant|volunteer|person|animal|mouse|rat|"
    r"cell.?line|pair)[\W_]?(id|no|number|name|code)?"
)
_TECHNICAL = re.compile(
    r"(?i)(.*[\W_])?(batch|plate|lane|run|flow.?cell|chip|slide|scan|lab|cent(er|re)|kit|rin|"
    r"operator|platform|instrument|pmi)(?![a-z]).*"
)
_REPLICATE_LABEL = re.compile(r"(?i)(bio\w*?[\W_]?)?rep(licate)?s?[\W_]*(id|no|number)?")
_TYPE_OF_CELL = re.compile(r"(?i).*(cell.?(type|state)|cluster|leiden|louvain|annotation|phase).*")


def is_type_of_cell(name: str) -> bool:
    """Whether each cell has such a label of its own, and not that of its donor or library."""
    return bool(_TYPE_OF_CELL.fullmatch(name))


def is_technical(name: str) -> bool:
    return bool(_TECHNICAL.fullmatch(name))


def is_replicate_label(name: str) -> bool:
    return bool(_REPLICATE_LABEL.fullmatch(name))


def columns_named_like_subjects(sheet: Sheet) -> list[str]:
    """Those in which some samples share a value, and others have another."""
    found = []
    for name in filter(_SUBJECT.fullmatch, sheet):
        counts = Counter(cell for cell in sheet[name] if cell not in UNKNOWN)
        if 2 < len(counts) < counts.total():
            found.append(name)
    return found


def biological_traits(sheet: Sheet) -> dict[str, Column]:
    """The columns that could be what a study is about."""
    subjects = columns_named_like_subjects(sheet)
    columns = {
        name: read_column(name, cells)
        for name, cells in sheet.items()
        if not (is_technical(name) or is_replicate_label(name) or name in subjects)
        and not why_no_trait(name, cells)
    }
    return {name: own for name, own in columns.items() if own.known.any() and len(own.levels) != 1}


def refines(fine: Column, coarse: Column) -> bool:
    """Whether each level of `fine` lies within one level of `coarse`, which has fewer."""
    fine, coarse = fine.steps or fine, coarse.steps or coarse
    if not 1 < len(coarse.levels) < len(fine.levels):
        return False
    together = np.nan_to_num(fine.rows) @ np.nan_to_num(coarse.rows).T
    return bool(((together > 0).sum(axis=1) == 1).all())


def coarsest(columns: dict[str, Column]) -> list[str]:
    """The names of those that refine no other."""
    return [
        name
        for name, column in columns.items()
        if not any(refines(column, other) for other in columns.values())
    ]


def confounded_with(batch: str, sheet: Sheet) -> dict[str, float]:
    """The traits that go with a batch, and the share of each that the batch explains.

    That is 1 if some level of the trait has batches of its own.
    """
    batches, shares, traits = read_column(batch, sheet[batch], 1), {}, biological_traits(sheet)
    for name, trait in traits.items():
        known = trait.known & batches.known
        if name == batch or not known.any():
            continue
        nothing = batches.rows[:0, known]
        found = fit(trait.rows[:, known], Hypothesis(nothing, batches.rows[:, known], nothing))
        if found.degrees[0] > 1:
            share = 1 - (1 - found.estimate**2).min() * (known.sum() - 1) / found.degrees[0]
            shares[name] = round(float(share), 6)
    confounded = {name: traits[name] for name, share in shares.items() if share >= CONFOUNDED}
    return {name: shares[name] for name in coarsest(confounded)}


def design_option(names: Iterable[str], joined_by: str = " + ") -> str:
    """Ready to be pasted into a shell."""
    quoted = (name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`" for name in names)
    return f"--design {shlex.quote(joined_by.join(quoted))}"


def where_known(option: str, column: str, sheet: Sheet) -> str:
    """An option about a column, with the condition that leaves out samples with no value in it."""
    if set(sheet[column]).isdisjoint(UNKNOWN):
        return option
    return f"{option} --where {shlex.quote(f'{column} is known')}"
