"""Opening a second layer, and matching its samples to those of the first."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.names.samples import paired_names, why_unmatched
from daskgraph.io.stream import Stream
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.declaring import flag
from daskgraph.options.layers import OF_THE_FIRST_LAYER, LayerOptions
from daskgraph.prepare import opening
from daskgraph.prepare.draft import Depths, Draft
from daskgraph.study.study import Study


@dataclass(frozen=True)
class SecondLayer:
    """For each sample of the first layer that it has too, `columns` has its own column."""

    name: str
    stream: Stream
    request: Request
    columns: dict[str, int]

    @classmethod
    def open(
        cls, name: str, samples: list[str], options: LayerOptions, warn: Warn
    ) -> "SecondLayer":
        """`samples` are those of the first layer. They match as a sheet's names do."""
        request = Request(options.of_the_second_layer(), warning_of(name, warn), frozenset(samples))
        with errors_of(name):
            stream = opening.open_input(options.against, request)
            others = opening.study_of(stream).samples
        stream = replace(
            stream, layout=stream.layout.replace("the sample sheet", "the first layer")
        )
        names = {sample: sample for sample in request.sheet_cells.intersection(others)}
        if not names and (names := paired_names(samples, others)):
            sample, other = next(iter(names.items()))
            warn(f"Matched the layers' samples by part of a name: {sample!r} to {other!r}.")
        if not names or options.keep_samples is None:
            _require_enough(name, samples, others, names)
        column_of = {sample: column for column, sample in enumerate(others)}
        return cls(name, stream, request, {own: column_of[other] for own, other in names.items()})

    def has(self, samples: list[str]) -> np.ndarray:
        return np.array([sample in self.columns for sample in samples])

    def with_its_sheet(self, study: Study) -> Study:
        """The first layer's `study`, with the columns that only this one describes samples by."""
        columns = [self.columns.get(sample) for sample in study.samples]
        own = {
            title: ["" if column is None else cells[column] for column in columns]
            for title, cells in self.stream.sheet.items()
            if title not in study.sheet
        }
        return study.with_columns(own)

    def in_samples_of(self, study: Study, draft: Draft) -> Draft:
        """This layer's `draft` in the chosen samples of the first, under their names."""
        columns = np.array([self.columns[sample] for sample in study.samples])
        self._require_no_repeats(study, columns)
        used, order = np.unique(columns, return_inverse=True)
        libraries = {
            sample: draft.libraries[name]
            for sample, column in zip(study.samples, columns, strict=True)
            if (name := draft.samples[column]) in draft.libraries
        }
        draft = draft.with_samples(np.isin(np.arange(len(draft.samples)), used))
        values, depths = draft.values, draft.depths
        if not np.array_equal(order, np.arange(len(order))):
            shape = len(draft.genes), len(order)
            values = values.in_blocks().reshaped(shape, lambda array: array.take(order, axis=1))
            depths = depths and Depths(*(of_cells[order] for of_cells in depths))
        study = replace(study, lost_degrees=draft.study.lost_degrees)
        return replace(draft.with_other_samples(values, study), depths=depths, libraries=libraries)

    def _require_no_repeats(self, study: Study, columns: np.ndarray) -> None:
        options = self.request.options
        if options.subject or options.experiment or study.subject or study.experiment:
            return
        column, count = Counter(columns.tolist()).most_common(1)[0]
        if count > 1:
            samples = [study.samples[sample] for sample in np.flatnonzero(columns == column)]
            raise InputError(
                f"The samples {listing(samples)} all match {self.stream.samples[column]!r} of "
                f"{self.name}, so they are not independent. Keep one of each with --where or "
                "--drop-samples, or name their column of the sheet with --subject."
            )


def warning_of(name: str, warn: Warn) -> Warn:
    """It says which layer is meant."""
    return lambda text: warn(f"In {name}: {_with_a_hint(text)}")


@contextmanager
def errors_of(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In {name}: {_with_a_hint(str(error))}") from None


def _with_a_hint(text: str) -> str:
    """Advice to give an option must not be followed for the wrong layer."""
    flags = [*map(flag, OF_THE_FIRST_LAYER), "--transform (log2|log-cpm|umi)"]
    if not re.search(rf"({'|'.join(flags)})(?![\w-])", text):
        return text
    return f"{text.rstrip('.')}. For a second layer, give that option to `daskgraph import` first."


def _require_enough(
    name: str, samples: list[str], others: list[str], names: dict[str, str]
) -> None:
    """Half of the smaller layer must match."""
    if 2 * len(names) >= min(len(samples), len(others)):
        return
    absent = [sample for sample in samples if sample not in names]
    spare = sorted(set(others).difference(names.values()))
    remedy = (
        "Give both the same names for their samples. If the first's are features, set --genes-in."
    )
    if names:
        remedy = "If the layers do share so few, name those with --keep-samples."
    raise InputError(
        f"The layers share {counted(len(names), 'sample')}, of {len(samples):,} and "
        f"{len(others):,}. The first has {listing(absent, 3)}, and {name} has {listing(spare, 3)}. "
        + (why_unmatched(absent, spare) or remedy)
    )
