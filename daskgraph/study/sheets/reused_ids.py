"""Ids that start again in each group: patient 1 of the healthy is not patient 1 of the ill.

Such a sheet looks just like that of a paired study. What tells them apart is a column that cannot
change within a person, as sex cannot, and yet changes within an id from one group to the next.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from daskgraph.errors import counted, in_words
from daskgraph.io.stream import Sheet
from daskgraph.io.tables.textfile import Warn
from daskgraph.io.texts import UNKNOWN
from daskgraph.study.sheets.columns import as_numbers, words_of

MOST_SAMPLES_JUDGED = 20_000
MOST_GROUPS = 12
MOST_COLUMNS_TRIED = 12
LEAST_SHARE_AT_ODDS = 0.2  # of the ids; fewer are slips of the pen
AGE_SLACK = 2  # by which one person's age may differ between visits in no set order
SAME_AGES = 0.8  # the correlation that the ages of the same people keep between visits

_SEXES = {"f", "m", "female", "male", "w", "woman", "man", "women", "men"}
_LIFELONG = {"sex", "gender", "race", "ethnicity", "ancestry", "birth", "birthdate", "dob"}
_MATCHED_SET = re.compile(r"(?i)pair|match|twin|litter|famil|block|cage|house")

Labels = Sequence[object]


def with_people_told_apart(sheet: Sheet, name: str, warn: Warn) -> Sheet:
    """Where the ids in column `name` are reused, each gets its group before it: `healthy / 1`."""
    if _MATCHED_SET.search(name):  # its members are known to be different people
        return sheet
    some = _thinned(sheet, name)
    ids = some[name]
    lifelong = [other for other in some if other != name and _is_lifelong(other, some[other])]
    ages = [other for other in some if "age" in words_of(other) and _is_numeric(some[other])]
    at_odds = [other for other in lifelong if _often_differs(some[other], ids)]
    ages = [other for other in ages if _often_differs(some[other], ids)]
    if not at_odds and not ages:
        return sheet
    doubts = list(at_odds)
    for grouping in _groupings(some, name, at_odds, ages):
        groups = list(zip(*(some[other] for other in grouping), strict=True))
        people = list(zip(groups, ids, strict=True))
        if any(_often_differs(some[other], people) for other in at_odds):
            continue
        evidence = at_odds + [other for other in ages if _of_other_people(some[other], ids, groups)]
        # Alone, an age must first be seen to stay the same in a person's several samples.
        if at_odds or (evidence and len(set(people)) < len(people)):
            warn(
                f"The ids in {name!r} start again in each {in_words(map(repr, grouping))}, since "
                f"{in_words(map(repr, evidence))} cannot change so within one subject. They were "
                "taken as different subjects. If they are the same, correct the sheet."
            )
            return sheet | {name: _joined([sheet[other] for other in (*grouping, name)])}
        doubts += evidence
    if doubts:
        count = len(_differing(some[doubts[0]], ids))
        warn(
            f"The samples of {counted(count, 'id')} in {name!r} differ in {doubts[0]!r}, yet each "
            "id was taken as one subject. If not, give each subject an id that no other has."
        )
    return sheet


def unproven_pairing(sheet: Sheet, name: str) -> str:
    """The column in each of whose groups the ids count from 1, if nothing says who they are."""
    some = _thinned(sheet, name)
    numbers = [re.sub(r"^\D*0*", "", cell) for cell in set(some[name])]
    if set(numbers) != {str(number + 1) for number in range(len(numbers))}:
        return ""
    for other, cells in some.items():
        describes_them = len(set(cells)) > 1 and not _differing(cells, some[name])
        if other != name and describes_them:
            return ""
    groupings = _groupings(some, name, [], [])
    return groupings[0][0] if groupings else ""


def _thinned(sheet: Sheet, name: str) -> Sheet:
    """The samples that have an id. Of many cells, a part tells as much as all."""
    ids = sheet[name]
    spread = range(0, len(ids), -(-len(ids) // MOST_SAMPLES_JUDGED))
    kept = [sample for sample in spread if ids[sample] not in UNKNOWN]
    return {other: [cells[sample] for sample in kept] for other, cells in sheet.items()}


def _is_lifelong(name: str, cells: list[str]) -> bool:
    values = {cell.lower() for cell in set(cells).difference(UNKNOWN)}
    return values <= _SEXES or not _LIFELONG.isdisjoint(words_of(name))


def _is_numeric(cells: list[str]) -> bool:
    return as_numbers(cells) is not None


def _differing(cells: Labels, ids: Labels) -> set[object]:
    """The ids whose samples have several values."""
    values = defaultdict(set)
    for key, cell in set(zip(ids, cells, strict=True)):
        if cell not in UNKNOWN:
            values[key].add(cell)
    return {key for key, found in values.items() if len(found) > 1}


def _often_differs(cells: Labels, ids: Labels) -> bool:
    return len(_differing(cells, ids)) >= max(2, LEAST_SHARE_AT_ODDS * len(set(ids)))


def _groupings(
    sheet: Sheet, name: str, at_odds: list[str], ages: list[str]
) -> list[tuple[str, ...]]:
    """The columns, and then pairs of them, in whose groups the ids recur. The coarsest are first.

    Sex itself is such a column if every id has both.
    """
    ids, found = sheet[name], []
    for other, cells in sheet.items():
        values = set(cells)
        if other in ages or len(values) > MOST_GROUPS or not values.isdisjoint(UNKNOWN):
            continue
        recurring = len(_differing(cells, ids)) / max(len(set(ids)), 1)
        if recurring >= (1 if other in at_odds else LEAST_SHARE_AT_ODDS):
            found.append(other)
    found = sorted(found, key=lambda other: len(set(sheet[other])))[:MOST_COLUMNS_TRIED]
    return [*combinations(found, 1), *combinations(found, 2)]


def _of_other_people(cells: list[str], ids: Labels, groups: Labels) -> bool:
    """Whether ages go both up and down from one group to another, and hardly follow the ids."""
    ages = as_numbers(cells)
    assert ages is not None
    by_group: dict[object, dict[object, float]] = defaultdict(dict)
    for group, key, age in zip(groups, ids, ages.tolist(), strict=True):
        if not np.isnan(age) and abs(by_group[group].setdefault(key, age) - age) > AGE_SLACK:
            return False
    for first, second in combinations(by_group.values(), 2):
        pairs = np.array([(first[key], second[key]) for key in first if key in second])
        if len(pairs) < 3 or not pairs.std(axis=0).all():
            continue
        change = pairs[:, 1] - pairs[:, 0]
        goes_both_ways = change.min() < -AGE_SLACK and change.max() > AGE_SLACK
        if goes_both_ways and np.corrcoef(pairs.T)[0, 1] < SAME_AGES:
            return True
    return False


def _joined(columns: list[list[str]]) -> list[str]:
    """An unknown id, which is in the last column, stays unknown."""
    rows = list(zip(*columns, strict=True))
    names = {row: row[-1] if row[-1] in UNKNOWN else " / ".join(row) for row in set(rows)}
    return list(map(names.__getitem__, rows))
