"""What a result keeps for the figures of its sets: the sheet as it was read, and some values."""

from collections.abc import Sequence

import numpy as np

from daskgraph.jobs.run import Run
from daskgraph.results.findings import Variable
from daskgraph.sets.testing import Table
from daskgraph.sets.traits import Trait

SETS_IN_HEAT_MAPS, GENES_IN_A_HEAT_MAP = 4, 30
MOST_CELLS_DRAWN = 15_000


def figure_spacing(run: Run) -> int:
    """Of many cells, the figures show one in so many, and only those are kept for them."""
    return -(-len(run.matrix.samples) // MOST_CELLS_DRAWN) if run.cells else 1


def _drawn(run: Run) -> tuple[str, slice]:
    """The dimension of those samples, and which they are."""
    step = figure_spacing(run)
    return "sample" if step == 1 else "drawn_sample", slice(None, None, step)


def study_variables(run: Run, traits: Sequence[Trait], by: str | None) -> dict[str, Variable]:
    """The columns that the traits are made of, each sample's subject, and its survival."""
    study, variables = run.study, {}
    dim, drawn = _drawn(run)
    columns = {
        name: column
        for trait in traits
        if trait.term
        for name, column in trait.term.columns.items()
    }
    if columns:
        is_number = np.array([not column.levels for column in columns.values()])
        texts = [column._replace(rows=column.rows[:, drawn]).texts() for column in columns.values()]
        variables["trait"] = Variable(("trait",), list(columns), "Its name.")
        variables["trait_is_number"] = Variable(("trait",), is_number, "Or levels.")
        variables["trait_value"] = Variable(("trait", dim), texts, "Empty if unknown.")
    if by:
        levels = study.sheet[by][drawn]
        variables["by_value"] = Variable((dim,), levels, "Its level of --by.")
    if (embedding := run.matrix.embedding) is not None:
        variables["embedding"] = Variable((dim, "axis"), embedding[drawn], "The input's own.")
    if study.subject:
        variables["subject"] = Variable((dim,), study.subjects[drawn], "Its subject, from 0.")
    if study.survival:
        time, event = study.survival.time, study.survival.event
        variables["survival_time"] = Variable((dim,), time[drawn], "NaN if unknown.")
        variables["survival_event"] = Variable((dim,), event[drawn], "1, or 0 if censored.")
    return variables


def heat_map_variables(
    run: Run, kind: str, members: Table, positions: np.ndarray, leading: Sequence[int]
) -> dict[str, Variable]:
    """The values of the best hubs of the `leading` sets, and then of the first ones.

    `positions` are those of the `members` in the matrix.
    """
    numbers = list(dict.fromkeys([*leading, *members[kind]]))[:SETS_IN_HEAT_MAPS]
    is_hub = members["hub_rank"] <= GENES_IN_A_HEAT_MAP
    rows = [row for number in numbers for row in np.flatnonzero(is_hub & (members[kind] == number))]
    if not rows:
        return {}
    genes = positions[rows]
    dim, drawn = _drawn(run)
    values = run.cells.read_some(genes, drawn) if run.cells else run.matrix.store.read(genes)
    return {
        "hub_row": Variable(("hub",), np.array(rows), "A row of the table of members, from 0."),
        "hub_value": Variable(
            ("hub", dim), values.clip(-1e38, 1e38).astype(np.float32), "Its expression."
        ),
    }
