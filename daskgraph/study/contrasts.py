"""Within a term of many levels: each level against the rest, and one level against another."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from daskgraph.errors import in_words
from daskgraph.study.models import BETWEEN, Comparison, Model
from daskgraph.study.sheets.formula import Term
from daskgraph.study.sheets.traits import Column

MOST_LEVELS_IN_ALL_PAIRS = 4


class Contrast(NamedTuple):
    """Its effect is that of `level` minus that of `against`. `where` fixes the other columns."""

    level: str
    against: str
    where: str

    @property
    def name(self) -> str:
        """As "30 against 0", or in an interaction "30 against 0 where strain is wt"."""
        pair = f"{self.level} against {self.against}"
        return f"{pair} where {self.where}" if self.where else pair


def each_level(model: Model, term: Term) -> dict[str, Comparison]:
    """Of a single column with over two levels or steps. Those that can be tested."""
    column, *others = term.with_steps_as_levels().columns.values()
    if others or len(column.levels) <= 2:
        return {}
    tests = {
        level: model.test_of_predictors(term, row[None])
        for level, row in zip(column.levels, column.rows, strict=True)
    }
    return {level: found for level, found in tests.items() if found.test.testable}


def contrasts(model: Model, term: Term) -> dict[Contrast, Comparison]:
    """A term of one column and two levels has none, since it is its own contrast."""
    columns = term.with_steps_as_levels().columns
    counts = [len(column.levels) for column in columns.values()]
    if not all(counts) or counts == [2]:
        return {}
    cells = Term(columns).predictors() if len(columns) > 1 else columns[term.name].rows
    # The term's cells take the place of every term within it.
    model = model.replacing(term)
    found = {}
    for axis, (name, column) in enumerate(columns.items()):
        others = [other for other in columns if other != name]
        for where in product(*(range(len(columns[other].levels)) for other in others)):
            fixed = [
                f"{other} is {columns[other].levels[level]}"
                for other, level in zip(others, where, strict=True)
            ]
            for level, reference in _pairs(column, term.columns[name].steps is not None):
                a, b = (
                    int(np.ravel_multi_index((*where[:axis], side, *where[axis:]), counts))
                    for side in (level, reference)
                )
                pair = column.levels[level], column.levels[reference]
                if comparison := _of_two_cells(model, term, cells, a, b):
                    found[Contrast(*pair, in_words(fixed) if fixed else "")] = comparison
    return found


def _pairs(column: Column, ordered: bool) -> list[tuple[int, int]]:
    """Each level against the first. A few unordered ones are all compared."""
    count = len(column.levels)
    if ordered or count > MOST_LEVELS_IN_ALL_PAIRS:
        return [(level, 0) for level in range(1, count)]
    return [(later, earlier) for earlier, later in combinations(range(count), 2)]


def _of_two_cells(model: Model, term: Term, cells: np.ndarray, a: int, b: int) -> Comparison | None:
    """With the error of all cells, unless the two lie in different subjects.

    Then only their own samples are averaged, or each subject's mean would mix in its other cells.
    """
    in_a, in_b = (cells[cell, model.samples] == 1 for cell in (a, b))
    if not (in_a.any() and in_b.any()):
        return None
    rest = np.delete(cells, [a, b], axis=0)
    found = model.test_of_predictors(term, cells[[a]], rest)
    if found.of == BETWEEN and model.varies_within_subjects(cells):
        found = model.within(cells[a] + cells[b] == 1).test_of_predictors(term, cells[[a]], rest)
    return found if found.test.testable else None
