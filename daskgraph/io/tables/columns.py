"""Telling a table's samples from its other columns.

The evidence is, in this order: what the user says, the sample sheet, measures that repeat for each
sample, the columns' names, and their values.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache, cached_property

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.tables import evidence
from daskgraph.io.tables.cells import Column
from daskgraph.io.tables.header import shape_of
from daskgraph.io.tables.kinds import traits_among
from daskgraph.io.tables.layout import positions
from daskgraph.io.tables.measures import (
    choose_measure,
    cuts,
    find_measures,
    is_measure,
    preference,
)
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.twins import judge_twins

MOST_COMPARED = 60  # samples that a doubtful column is compared with
MOST_JUDGED = 300  # with more doubtful columns than this, their values are not looked at

_LOCATED = re.compile(r"(?i)#?chr(om.*)?|seqnames|strand")
_POSITION = re.compile(r"(?i)(chrom|gene|tx)?[ _.]?(start|end|stop)([ _.]?position)?")


Columns = dict[int, Column]


@dataclass
class Sorted:
    """`samples` and `annotation` map positions to names. Other measures are in neither."""

    samples: dict[int, str]
    annotation: dict[int, str]
    form: str = "a table"
    remarks: list[str] = field(default_factory=list)


def sort_columns(
    columns: Columns, facts: set[int], source: str, request: Request, only_samples: bool = False
) -> Sorted:
    """`facts` are columns that the format itself says are no samples."""
    options, names = request.options, {index: column.name for index, column in columns.items()}
    listed = [
        name for name in options.annotation_columns if name != "none" or name in names.values()
    ]
    positions(list(names.values()), listed, "--annotation-columns")
    numeric = {
        index: column
        for index, column in columns.items()
        if not (column.is_wordy or index in facts or column.name in listed)
    }
    if options.sample_columns and options.genes_in != "columns":
        found = _asked_for(numeric, request)
    elif only_samples or (options.annotation_columns and not listed):
        found = Sorted({index: names[index] for index in numeric}, {})
    elif options.genes_in == "columns":
        found = _genes_without_traits({index: names[index] for index in numeric})
    else:
        found = (
            _by_measure(numeric, names, source, request)
            or _by_layer(numeric, request)
            or _by_evidence(numeric, names, request)
        )
    measured = (
        {index for own in find_measures(names).values() for index in own}
        if found.form != "a table"
        else set()
    )
    found.annotation = {
        index: name
        for index, name in names.items()
        if name and index not in found.samples and index not in measured
    }
    return found


def _asked_for(numeric: Columns, request: Request) -> Sorted:
    patterns, samples = request.options.sample_columns, {}
    for index, column in numeric.items():
        in_the_sheet = "sheet" in patterns and column.name in request.sheet_cells
        if (
            in_the_sheet
            or column.name in patterns
            or any(fnmatchcase(column.name, own) for own in patterns)
        ):
            samples[index] = column.name
    if not samples:
        raise InputError(
            f"--sample-columns: no numeric column matches {listing(patterns)}. They are "
            f"{listing((column.name for column in numeric.values()), 12)}."
        )
    return Sorted(samples, {})


def _genes_without_traits(names: dict[int, str]) -> Sorted:
    traits = traits_among(list(names.values()))
    found = Sorted({index: name for index, name in names.items() if name not in traits}, {})
    if traits:
        found.remarks.append(
            f"Took {listing(traits, 12)} as traits of the samples, and not as genes. Name any more "
            "in --annotation-columns, or keep all as genes with --annotation-columns none."
        )
    return found


def _by_layer(numeric: Columns, request: Request) -> Sorted | None:
    """A measure that only the user knows."""
    layer = (request.options.layer or "").casefold()
    samples = {
        index: sample if sample in request.sheet_cells else column.name
        for index, column in numeric.items()
        for word, sample in (cuts(column.name) if layer else ())
        if word.casefold() == layer
    }
    return Sorted(samples, {}, f"the {request.options.layer!r} of each sample") if samples else None


def _by_measure(
    numeric: Columns, names: dict[int, str], source: str, request: Request
) -> Sorted | None:
    layer, in_the_sheet = request.options.layer, request.sheet_cells
    own = {
        column.name: index
        for index, column in numeric.items()
        if not evidence.FACT.fullmatch(column.name)
    }
    bare = [name for name in own if is_measure(name)]
    others = [name for name in own if name not in bare and not evidence.hints_at_a_statistic(name)]
    if len(bare) > 1 and not others and any(preference(name) is not None for name in bare):
        measure = choose_measure(bare, layer, source)
        return Sorted({own[measure]: source}, {}, f"the {measure} of one sample")
    measures = {
        measure: columns
        for measure, columns in find_measures(names).items()
        if columns.keys() <= numeric.keys()
    }
    if not measures or (layer and not is_measure(layer) and _by_layer(numeric, request)):
        return None
    named = [
        measure
        for measure, columns in measures.items()
        if all(names[index] in in_the_sheet for index in columns) and measure != "value"
    ]
    measure = (
        named[0]
        if len(named) == 1 and not layer
        else choose_measure(named or measures, layer, source)
    )
    samples = {
        index: sample
        if sample in in_the_sheet and names[index] not in in_the_sheet
        else names[index]
        for index, sample in measures[measure].items()
    }
    form = f"the {measure!r} of each sample, beside {listing(sorted(measures.keys() - {measure}))}"
    return Sorted(samples, {}, form if len(measures) > 1 else f"the {measure!r} of each sample")


def _by_evidence(numeric: Columns, names: dict[int, str], request: Request) -> Sorted:
    """A column in a series of names, as `ctl_1` beside `ctl_2`, is a sample. Others may be."""
    vouched = {index for index, column in numeric.items() if column.name in request.sheet_cells}
    vouched = vouched if len(vouched) > 1 else set()
    if not request.options.annotation_columns:  # a list that the user gives replaces ours
        numeric = _without_facts(numeric, names, vouched)
    shapes = Counter(shape_of(column.name) for column in numeric.values())
    in_series = {index for index, column in numeric.items() if shapes[shape_of(column.name)] > 1}
    hinted = {
        index for index, column in numeric.items() if evidence.hints_at_a_statistic(column.name)
    }
    if len(in_series - hinted) < 2:  # then a series is the samples, even if called T1, T2
        hinted -= in_series
    trusted = vouched or in_series - hinted
    sure_of_the_series = bool(vouched) or 2 * len(trusted) >= len(numeric.keys() - hinted)
    if len(trusted) < 2 or not sure_of_the_series:
        trusted, sure_of_the_series = (numeric.keys() - hinted) or set(numeric), False
    doubtful = [
        index
        for index in numeric
        if index not in trusted and (index in hinted or index not in in_series)
    ]
    if not sure_of_the_series:
        doubtful = list(numeric)
    reasons, samples_of = {}, cache(lambda indices: _Samples([numeric[i] for i in indices]))
    for index in doubtful if len(doubtful) <= MOST_JUDGED else []:
        compared = tuple(sorted(trusted - {index})[:MOST_COMPARED])
        needed = 1 if index in hinted or sure_of_the_series else 2
        if len(compared) > 1 and (why := samples_of(compared).unlike(numeric[index], needed)):
            reasons[index] = why
    if 2 * len(reasons.keys() - hinted) >= len(numeric.keys() - hinted):
        reasons = {index: why for index, why in reasons.items() if index in hinted}
    samples = {index: column.name for index, column in numeric.items() if index not in reasons}
    unvouched = [numeric[index] for index in sorted(samples.keys() - vouched)]
    remarks = judge_twins({column.name: column for column in unvouched})
    remarks += [
        f"Set aside the column {numeric[index].name!r}, whose values are {why}, unlike the "
        "samples'. If it is a sample, name the samples with --sample-columns."
        for index, why in reasons.items()
        if index not in hinted
    ]
    return Sorted(samples, {}, remarks=remarks)


def _without_facts(numeric: Columns, names: dict[int, str], vouched: set[int]) -> Columns:
    located = any(map(_LOCATED.fullmatch, names.values()))
    shapes = Counter(shape_of(column.name) for column in numeric.values())

    def is_fact(name: str) -> bool:
        repeated_measure = shapes[shape_of(name)] > 1 and is_measure(re.sub(r"\.\d+$", "", name))
        return bool(
            evidence.FACT.fullmatch(name)
            or (located and _POSITION.fullmatch(name))
            or (shapes[shape_of(name)] == 1 and evidence.names_a_statistic(name))
            or (repeated_measure and preference(re.sub(r"\.\d+$", "", name)) is None)
        )

    return {i: column for i, column in numeric.items() if i in vouched or not is_fact(column.name)}


@dataclass
class _Samples:
    """The columns that a doubtful one is compared with."""

    columns: list[Column]

    @cached_property
    def table(self) -> np.ndarray:
        return np.array([column.values for column in self.columns])

    @cached_property
    def groups(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """All of them, and each series of names, with their summaries."""
        series: dict[str, list[int]] = defaultdict(list)
        for row, column in enumerate(self.columns):
            series[shape_of(column.name)].append(row)
        tables = [self.table, *(self.table[rows] for rows in series.values() if len(rows) > 1)]
        return [(table, evidence.summaries_of(table)) for table in tables]

    def unlike(self, column: Column, needed: int) -> str:
        """How the column differs from them, if it does in at least `needed` ways."""
        if any(evidence.is_derived(column.values, *group) for group in self.groups):
            return "a summary of other columns"
        found = evidence.differences(column.values, self.table)
        return " and ".join(found) if len(found) >= needed else ""
