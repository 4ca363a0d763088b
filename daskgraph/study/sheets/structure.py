"""How the columns of a sample sheet relate: which name subjects or batches, and which coincide."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from daskgraph.io.stream import Sheet
from daskgraph.io.texts import MOSTLY, UNKNOWN
from daskgraph.study.sheets.columns import words_of
from daskgraph.study.sheets.digits import MOST_STEPS
from daskgraph.study.sheets.levels import names_a_control
from daskgraph.study.sheets.traits import (
    MOST_LEVELS,
    Column,
    known_counts,
    read_column,
    why_no_trait,
)

MOST_FACTORS = 3

# patient, donor_id, Mouse.No, cellLine
_SUBJECT = re.compile(
    r"(?i)(patient|subject|donor|individual|ind|participant|volunteer|person|animal|mouse|rat|"
    r"(?P<line>cell.?line)|pair)[\W_]?(id|no|number|name|code)?"
)
_TECHNICAL = re.compile(
    r"(seq)?(batch|run)|plate|lane|flow(cell)?|chip|slide|scan|lab|cent(er|re)|kit|rin|operator|"
    r"platform|instrument|machine|sequencer|pool|prep|pmi"
)
_CONDITION = re.compile(
    r"(?i)condition|group|treat|time|hour|day|week|minute|dose|stage|tissue|genotype|strain|diet|"
    r"disease|diagnos|status|result|class|subtype|region|stimul|drug|media|medium"
)
_REPLICATE_LABEL = re.compile(r"(?i)(bio\w*?[\W_]?)?rep(licate)?s?[\W_]*(id|no|number)?")
_TYPE_OF_CELL = re.compile(r"(?i).*(cell.?(type|state)|cluster|leiden|louvain|annotation|phase).*")


def is_type_of_cell(name: str) -> bool:
    """Whether each cell has such a label of its own, and not that of its donor or library."""
    return bool(_TYPE_OF_CELL.fullmatch(name))


def is_condition(name: str, cells: list[str]) -> bool:
    """Whether a study could be about it: one of its levels is a control, or its name says so."""
    return any(map(names_a_control, _few_levels(cells))) or bool(_CONDITION.search(name))


def is_technical(name: str, cells: list[str]) -> bool:
    """Whether it says how samples were processed, in its values (`batch 1`) or in its name."""
    levels = _few_levels(cells)
    if any(map(names_a_control, levels)):
        return False
    if levels and all(map(_sounds_technical, levels)) and any(map(str.isdigit, "".join(levels))):
        return True
    return _sounds_technical(name) and not _CONDITION.search(name)


def _few_levels(cells: list[str]) -> set[str]:
    levels = set(cells).difference(UNKNOWN)
    return levels if len(levels) <= MOST_LEVELS else set()


def _sounds_technical(text: str) -> bool:
    return any(map(_TECHNICAL.fullmatch, words_of(text)))


def is_replicate_label(name: str) -> bool:
    return bool(_REPLICATE_LABEL.fullmatch(name))


def columns_named_like_subjects(sheet: Sheet) -> list[str]:
    """Those in which some samples share a value, and others have another.

    Cell lines are subjects only if they are the replicates of something else. If not, they are
    what the study is about.
    """
    found = []
    for named in filter(None, map(_SUBJECT.fullmatch, sheet)):
        name, counts = named.string, known_counts(sheet[named.string])
        if 2 < len(counts) < counts.total() and (not named["line"] or _are_replicates(sheet, name)):
            found.append(name)
    return found


def _are_replicates(sheet: Sheet, name: str) -> bool:
    """Whether each gets all of some treatments about evenly, or a trait's levels have several."""
    n_subjects = len(set(sheet[name]))
    for other, cells in sheet.items():
        n_levels = len(set(cells))
        if other == name or not 1 < n_levels <= MOST_STEPS:
            continue
        if is_technical(other, cells) or is_replicate_label(other):
            continue
        sizes = Counter(zip(sheet[name], cells, strict=True))
        is_nested = len(sizes) == n_subjects >= 2 * n_levels
        totals = Counter(sheet[name])
        fair = sum(3 * n_levels * size >= totals[subject] for (subject, _), size in sizes.items())
        by_design = is_condition(other, cells) or len(set(sizes.values())) == 1
        if is_nested or (by_design and fair >= MOSTLY * n_subjects * n_levels):
            return True
    return False


def biological_traits(
    sheet: Sheet, orders: Mapping[str, Sequence[str]] | None = None
) -> dict[str, Column]:
    """The columns that could be what a study is about. `orders` are those of `Declared.levels`."""
    subjects, orders, traits = columns_named_like_subjects(sheet), orders or {}, {}
    for name, cells in sheet.items():
        if name in subjects or is_replicate_label(name) or is_technical(name, cells):
            continue
        if not why_no_trait(name, cells, name in orders):
            column = read_column(name, cells, order=orders.get(name, ()))
            if column.known.any() and len(column.levels) != 1:
                traits[name] = column
    return traits


def with_levels(traits: dict[str, Column]) -> dict[str, Column]:
    """Those that have levels or steps, and a value for every sample."""
    stepped = {name: column.steps or column for name, column in traits.items()}
    return {
        name: column for name, column in stepped.items() if column.levels and column.known.all()
    }


def combinations(sheet: Sheet, names: Sequence[str]) -> int:
    """How many combinations of these columns' values there are."""
    return len(set(zip(*(sheet[name] for name in names), strict=True)))


def is_within(sheet: Sheet, fine: str, coarse: str) -> bool:
    """Whether the samples that share a value of `fine` all share one of `coarse`."""
    return combinations(sheet, [fine, coarse]) == combinations(sheet, [fine])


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


def cell_sizes(columns: Sequence[Column]) -> np.ndarray:
    """The number of samples with each combination of levels."""
    shape = [len(column.levels) for column in columns]
    cells = np.ravel_multi_index([column.rows.argmax(axis=0) for column in columns], shape)
    return np.bincount(cells, minlength=int(np.prod(shape)))


def crossed_factors(traits: dict[str, Column]) -> list[str]:
    """The coarsest traits, if each combination of their levels has about as many samples.

    One may give way to a finer one that is even, as "infected" does to days 0, 4 and 8.
    """
    names = coarsest(traits)
    if not 0 < len(names) <= MOST_FACTORS:
        return []
    choices = [names]
    for fine in traits:
        coarser = [name for name in names if refines(traits[fine], traits[name])]
        if len(coarser) == 1 and len(names) > 1:
            choices.append([fine if name in coarser else name for name in names])
    for choice in choices:
        sizes = cell_sizes([traits[name] for name in choice])
        if sizes.min() > 0 and sizes.max() <= 2 * sizes.min():
            return choice
    return []


def design_option(names: Iterable[str], joined_by: str = " + ") -> str:
    """Ready to be pasted into a shell."""
    quoted = (name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`" for name in names)
    return f"--design {shlex.quote(joined_by.join(quoted))}"


def where_known(option: str, column: str, sheet: Sheet) -> str:
    """An option about a column, with the condition that leaves out samples with no value in it."""
    if set(sheet[column]).isdisjoint(UNKNOWN):
        return option
    return f"{option} --where {shlex.quote(f'{column} is known')}"
