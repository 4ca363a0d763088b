"""Noticing two measures of each sample by their values, where their names are not known.

gene  ctl_a  trt_a  ctl_b  trt_b
TP53  8.35   8.82   512    498
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.tables import evidence
from daskgraph.io.tables.cells import Column
from daskgraph.io.tables.measures import cuts

MOST_COLUMNS = 3000
MOST_COMPARED = 8
FEWEST_ROWS = 12
ALIKE = 0.75  # two tissues of one patient stay well below it

_REPLICATE = re.compile(r"(?i)(r|rep|replicate|bio|br)?[ _.]?(\d+|[a-f])")

Series = dict[str, Column]
"""The columns whose names share a word, by the rest of their names."""


def judge_twins(columns: dict[str, Column]) -> list[str]:
    """Refuses two series of different kinds, and returns a remark on two that rise together."""
    for (word, first), (other_word, other) in _series_of_the_same_samples(columns):
        samples = list(first)[:MOST_COMPARED]
        ours, theirs = (
            np.array([series[name].values for name in samples]) for series in (first, other)
        )
        pattern = shlex.quote(first[samples[0]].name.replace(samples[0], "*", 1))
        said = (
            f"The columns with {word!r} and those with {other_word!r} look like two measures of "
            f"the same samples. Choose one, as with --sample-columns {pattern}, or keep all with "
            "--annotation-columns none."
        )
        # Samples are unrelated to the lanes of another sample, and still of one kind.
        if all(set(evidence.differences(row, ours)) - {evidence.UNRELATED} for row in theirs):
            raise InputError(said)
        if not _REPLICATE.fullmatch(word) and _likeness(ours, theirs) > ALIKE:
            return [f"{said} Repeated measurements need --experiment."]
    return []


def _series_of_the_same_samples(
    columns: dict[str, Column],
) -> Iterator[tuple[tuple[str, Series], tuple[str, Series]]]:
    series: dict[str, Series] = defaultdict(dict)
    for name, column in columns.items() if len(columns) <= MOST_COLUMNS else ():
        for word, sample in cuts(name):
            if not sample.isdigit():
                series[word][sample] = column
    by_samples = defaultdict(list)
    for word, members in series.items():
        if len(members) > 2:
            by_samples[frozenset(members)].append((word, members))
    for first, *others in by_samples.values():
        yield from ((first, other) for other in others[:3])


def _likeness(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The correlation of what is left once genes' and samples' levels are taken out."""
    rows = np.isfinite(ours + theirs).all(axis=0)
    if rows.sum() < FEWEST_ROWS:
        return 0
    left = []
    for table in (ours[:, rows], theirs[:, rows]):
        table = np.arcsinh(table) if table.max() > 50 else table
        table = table - table.mean(axis=0)
        left.append((table - table.mean(axis=1, keepdims=True)).ravel())
    size = np.linalg.norm(left[0]) * np.linalg.norm(left[1])
    return float(left[0] @ left[1] / size) if size else 0
