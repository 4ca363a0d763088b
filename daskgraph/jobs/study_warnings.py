"""Warnings of parts of the study that were not declared, or that change nothing."""

import shlex
from collections.abc import Iterable

from daskgraph.errors import in_words, listing
from daskgraph.jobs.run import Run
from daskgraph.options.shared import AnalysisOptions
from daskgraph.study import batches
from daskgraph.study.assumptions import assumptions
from daskgraph.study.sheets import structure


def warn_of_the_study(run: Run, options: AnalysisOptions) -> list[str]:
    """Also says what was assumed of the sheet, and returns those lines."""
    covariates = getattr(options, "adjust_for", ())
    assumed = assumptions(run.study, covariates)
    for line in assumed:
        run.engine.progress.note(line)
    _of_subjects(run, covariates)
    if not run.study.terms:
        _of_confounded_batches(run, options.regress_out)
    protects = options.regress_out or options.hidden_factors
    idle = {"--design": options.design and not protects, "--survival": options.survival}
    if not options.tests_traits and (given := [name for name in idle if idle[name]]):
        run.warn(f"This run tests no traits, so it does not use {in_words(given)}. programs does.")
    return assumed


def _of_subjects(run: Run, covariates: tuple[str, ...]) -> None:
    study, sheet = run.study, run.matrix.sheet
    columns = structure.columns_named_like_subjects(sheet)
    held_fixed = [*covariates, *(term.name for term in (*study.removed, *study.terms))]
    if columns and not (study.subject or study.experiment or columns[0] in held_fixed):
        option = structure.where_known(f"--subject {shlex.quote(columns[0])}", columns[0], sheet)
        run.warn(
            f"Several samples share a value of {columns[0]!r}, but all are taken as independent, "
            f"which makes false findings. If it names patients or animals, add {option}"
        )


def _of_confounded_batches(run: Run, removed: tuple[str, ...]) -> None:
    for batch in (name for name in batches.technical_columns(run.study) if name in removed):
        traits = batches.confounded_with(run.study, batch)
        if same := batches.inseparable(traits):
            run.warn(
                f"{batch!r} cannot be told from {listing(same)}, so --regress-out removed that "
                "too. To keep it, leave the option out."
            )
        elif traits:
            run.warn(
                f"{batch!r} goes with {listing(traits)}, so --regress-out removed much of that "
                f"too. To keep it, add {structure.design_option(traits)}"
            )


def warn_of_blocks(run: Run, columns: Iterable[str]) -> None:
    """For columns with levels that are tested on cells, where no subjects were named."""
    if blocks := [name for name in columns if not structure.is_type_of_cell(name)]:
        run.warn(
            f"{listing(blocks)}: large blocks of cells share one value, yet every cell counts as "
            "independent, so any difference between two donors or libraries is a finding. If the "
            "cells come from several, name them with --subject."
        )
