"""What a result keeps for the figures of its sets: the sheet as it was read, and some values."""

from collections.abc import Sequence

import numpy as np

from daskgraph.interpretation.testing import Table
from daskgraph.interpretation.traits import Trait
from daskgraph.jobs.run import Run
from daskgraph.results.findings import Variable

SETS_IN_HEAT_MAPS, GENES_IN_A_HEAT_MAP = 4, 30


def study_variables(run: Run, traits: Sequence[Trait]) -> dict[str, Variable]:
    """The columns that the traits are made of, each sample's subject, and its survival."""
    study, variables = run.study, {}
    columns = {
        name: column
        for trait in traits
        if trait.term
        for name, column in trait.term.columns.items()
    }
    if columns:
        is_number = np.array([not column.levels for column in columns.values()])
        texts = [column.texts() for column in columns.values()]
        variables["trait"] = Variable(("trait",), list(columns), "Its name.")
        variables["trait_is_number"] = Variable(("trait",), is_number, "Or levels.")
        variables["trait_value"] = Variable(("trait", "sample"), texts, "Empty if unknown.")
    if study.subject:
        variables["subject"] = Variable(("sample",), study.subjects, "Its subject, from 0.")
    if study.survival:
        time, event = study.survival.time, study.survival.event
        variables["survival_time"] = Variable(("sample",), time, "NaN if unknown.")
        variables["survival_event"] = Variable(("sample",), event, "1, or 0 if censored.")
    return variables


def heat_map_variables(
    run: Run, kind: str, members: Table, leading: Sequence[int]
) -> dict[str, Variable]:
    """The values of the best hubs of the `leading` sets, and then of the first ones."""
    numbers = list(dict.fromkeys([*leading, *members[kind]]))[:SETS_IN_HEAT_MAPS]
    is_hub = members["hub_rank"] <= GENES_IN_A_HEAT_MAP
    rows = [row for number in numbers for row in np.flatnonzero(is_hub & (members[kind] == number))]
    if not rows:
        return {}
    position = {gene: index for index, gene in enumerate(run.matrix.genes)}
    values = run.matrix.store.read(np.array([position[gene] for gene in members["gene"][rows]]))
    return {
        "hub_row": Variable(("hub",), np.array(rows), "A row of the table of members, from 0."),
        "hub_value": Variable(
            ("hub", "sample"), values.clip(-1e38, 1e38).astype(np.float32), "Its expression."
        ),
    }
