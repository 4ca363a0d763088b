"""The inputs and the sample sheet together: the chosen samples, with their values as they are."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from daskgraph.engine.fanout import Engine
from daskgraph.engine.local import LocalThreads
from daskgraph.engine.progress import Progress
from daskgraph.engine.scratch import Scratch
from daskgraph.engine.workers import Workers
from daskgraph.errors import InputError
from daskgraph.io.tables.cells import is_number, loose_number
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.layers import LayerOptions
from daskgraph.options.shared import DataOptions
from daskgraph.prepare import cells, genes, joining, opening
from daskgraph.prepare.annotation import annotated
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.kinds import Kind, Verdict, judge
from daskgraph.prepare.modalities import with_modalities
from daskgraph.prepare.profile import Profile
from daskgraph.prepare.recipes import recipe_of
from daskgraph.prepare.second_layer import SecondLayer, errors_of
from daskgraph.prepare.values import Stages
from daskgraph.study.building import chosen_study
from daskgraph.study.sheets.reading import SheetSource

NO_TRANSFORM = "no transform, as was asked"


@dataclass(frozen=True)
class Input:
    """`layer_of_counts` looks for a layer with the counts of cells, for a message that names it.

    Files may be written in the `folder`, which lasts as long as the values can be read. With two
    layers, each has a `name`, and the first has the `second`. They had `n_samples` before matching.
    """

    draft: Draft
    folder: Path
    are_cohorts: bool
    layer_of_counts: Callable[[], str | None]
    name: str = ""
    n_samples: int = 0
    second: "Input | None" = None


@contextmanager
def preparing(workers: Workers, progress: Progress, folder: Path) -> Iterator[Engine]:
    """The engine for one preparation. Its stages show in the status, and print nothing."""
    engine = Engine(workers, Scratch(folder / "stages"), progress)
    try:
        with progress.silenced():
            yield engine
    finally:
        engine.release()


@contextmanager
def read_here(source: Any, options: DataOptions, warn: Warn) -> Iterator[Input]:
    """By this machine's own threads, in a temporary folder."""
    with (
        TemporaryDirectory(prefix="daskgraph-") as folder,
        preparing(LocalThreads(only_here=True), Progress(quiet=True), Path(folder)) as engine,
    ):
        yield read_input(engine, source, options, Path(folder), warn)


def read_input(
    engine: Engine, source: Any, options: DataOptions, folder: Path, warn: Warn
) -> Input:
    """Sources that the workers cannot read for themselves are laid down in the `folder`."""
    sheet = None
    if options.samples is not None:
        sheet = SheetSource(options.samples, options.encoding, warn)
    sources = opening.inputs_of(source)
    are_cohorts = len(sources) > 1
    if (versus := getattr(options, "versus", None)) is not None:
        sources.append(versus)
    sources, options = with_modalities(sources, options)
    request = Request(options, warn, sheet.cells() if sheet else frozenset())
    streams = [opening.open_input(source, request) for source in sources]

    # The sheet comes before the values, so that a mistake in it costs no time.
    studies, names = list(map(opening.study_of, streams)), joining.input_names(sources)
    study = joining.joined_study(studies, names, warn) if studies[1:] else studies[0]
    name, second, matched = "", None, np.ones(len(study.samples), bool)
    if isinstance(options, LayerOptions) and options.against is not None:
        name, other_name = joining.input_names([sources[0], options.against])
        second = SecondLayer.open(other_name, study.samples, options, warn)
        study, matched = second.with_its_sheet(study), second.has(study.samples)
    chosen, kept = chosen_study(study, matched, sheet, options, warn)

    stages = Stages(engine)
    drafts = [
        _with_codes_as_gaps(
            opening.laid_down(stream, request, stages, folder / f"input-{number}"), options
        )
        for number, stream in enumerate(streams)
    ]
    draft = drafts[0]
    if drafts[1:]:
        if not are_cohorts or options.cohort:  # cohorts are put on one scale anyway
            joining.require_same_preparation(drafts)
        if options.transform == "auto":
            _require_one_recipe(drafts, names)
        how = options.duplicates or "mean"
        draft = joining.joined([genes.merged(draft, how) for draft in drafts], study, warn)
    draft = draft.with_samples(kept, chosen)
    if options.gene_annotation is not None:
        draft = annotated(draft, options.gene_annotation, options.encoding, warn)
    of_counts = partial(opening.layer_of_counts, sources[0], streams[0], request)
    first = Input(draft, folder, are_cohorts, of_counts, name, len(study.samples))
    return replace(first, second=_read_beside(first, second, engine)) if second else first


def _read_beside(first: Input, layer: SecondLayer, engine: Engine) -> Input:
    stages = Stages(engine, "of the second layer")
    with errors_of(layer.name):
        whole = opening.laid_down(layer.stream, layer.request, stages, first.folder / "second")
    draft = layer.in_samples_of(first.draft.study, whole)
    return Input(
        draft, first.folder, first.are_cohorts, lambda: None, layer.name, len(whole.samples)
    )


def verdict_on(draft: Draft, profile: Profile) -> Verdict:
    """A store's record says whether it can still hold counts of cells, or is to be left alone."""
    if NO_TRANSFORM in draft.steps:
        return Verdict(Kind.PLAIN, "the store was imported with --transform none")
    if cells.STEP in draft.steps:
        return Verdict(Kind.CELLS, "as the store records")
    may_be_cells = not any(step.startswith(("log", "summed")) for step in draft.steps)
    return judge(profile.sample, len(draft.samples), may_be_cells)


def _with_codes_as_gaps(draft: Draft, options: DataOptions) -> Draft:
    if not (codes := [loose_number(word) for word in options.missing if is_number(word)]):
        return draft
    values = draft.values.in_blocks().changed(
        lambda array, _: np.where(np.isin(array, codes), np.nan, array)
    )
    return replace(draft, values=values)


def _require_one_recipe(drafts: Sequence[Draft], names: Sequence[str]) -> None:
    verdicts = [verdict_on(draft, Profile.of(draft)) for draft in drafts]
    if len({recipe_of(verdict.kind) for verdict in verdicts if verdict.kind is not Kind.PLAIN}) > 1:
        kinds = (f"{name} has {verdict}" for name, verdict in zip(names, verdicts, strict=True))
        raise InputError(
            f"The inputs hold different kinds of values: {'; '.join(kinds)}. Name the --transform "
            "that suits all, or prepare each with `daskgraph import --transform auto` first."
        )
