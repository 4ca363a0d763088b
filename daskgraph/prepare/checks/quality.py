"""The checks of the samples that every run makes, and their warnings."""

import shlex
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from daskgraph.errors import counted, dropping
from daskgraph.io.sparse_store import SparseStore
from daskgraph.prepare.checks.factors import Components, followed, principal_components
from daskgraph.prepare.checks.samples import FLAGS, Flag, flag_samples
from daskgraph.prepare.checks.survey import Survey
from daskgraph.prepare.matrix import Matrix
from daskgraph.statistics.outliers import carriers
from daskgraph.study.sheets.structure import (
    confounded_with,
    design_option,
    is_technical,
    where_known,
)

DOMINANT_SHARE = 0.3
LARGE_SHARE = 0.15
MOST_REASONS = 5
MOST_NAMED = 50

_HARM = {
    "empty": "{} {} empty, or nearly so",
    "duplicated": "{} {} duplicated, which makes chance correlations look certain",
    "failed": "{} {} unlike a measurement that worked",
    "contaminated": "{} {} probably contaminated with other cells, whose genes then look linked",
    "outlying": "{} {} outlying, and one such sample can make many false edges",
}


@dataclass(frozen=True)
class Quality:
    """What the checks found. Nothing is left out because of it."""

    survey: Survey
    flags: list[Flag]
    components: Components

    @classmethod
    def of(cls, matrix: Matrix, survey: Survey, experiment: str | None) -> "Quality":
        order = np.argsort([matrix.genes[gene] for gene in survey.genes], kind="stable")
        for name in ("genes", "values", "scores"):  # so that the input's order changes no sum
            setattr(survey, name, getattr(survey, name)[order])
        if isinstance(matrix.store, SparseStore):
            return cls(survey, [], principal_components(survey.values))
        flags = flag_samples(matrix, survey, matrix.sheet.get(experiment or ""))
        return cls(survey, flags, principal_components(survey.values))

    @property
    def first_share(self) -> float:
        return float(self.components.shares[:1].sum())

    def flagged(self, matrix: Matrix, kind: str) -> list[str]:
        return [matrix.samples[flag.sample] for flag in self.flags if flag.kind == kind]

    def warnings(self, matrix: Matrix, declared: Collection[str]) -> list[str]:
        """A factor is no surprise if it follows a column that the study has `declared`."""
        texts = [self._about_samples(matrix, kind) for kind in FLAGS if self.flagged(matrix, kind)]
        return texts + list(filter(None, [self._about_factor(matrix, declared)]))

    def _about_samples(self, matrix: Matrix, kind: str) -> str:
        names = self.flagged(matrix, kind)
        reasons = [flag.reason for flag in self.flags if flag.kind == kind]
        each = [f"{name!r} ({reason})" for name, reason in zip(names, reasons, strict=True)]
        more = f"; and {len(each) - MOST_REASONS:,} more" if len(each) > MOST_REASONS else ""
        harm = _HARM[kind].format(counted(len(names), "sample"), "are" if names[1:] else "is")
        advice = f"To leave {'them' if names[1:] else 'it'} out, add {dropping(names)}"
        if len(names) > MOST_NAMED:
            advice = "`daskgraph check` lists them all, with the option that leaves them out."
        return f"{harm}: {'; '.join(each[:MOST_REASONS])}{more}. {advice}"

    def _about_factor(self, matrix: Matrix, declared: Collection[str]) -> str:
        share, scores = self.first_share, self.components.scores[:1]
        if share <= max(LARGE_SHARE, 2 * self.components.by_chance):
            return ""
        flagged = {flag.sample for flag in self.flags}
        if flagged and flagged.issuperset(carriers(scores[0]).tolist() or [-1]):
            return ""
        # Replicates share every true factor, and removing their column would leave only noise.
        replicates = matrix.study.experiment
        sheet = {name: cells for name, cells in matrix.sheet.items() if name != replicates}
        (best,) = followed(scores, sheet)
        (known,) = followed(scores, {name: matrix.sheet[name] for name in declared})
        if known and known.explained > 0.5:
            return ""
        if share <= DOMINANT_SHARE and not (best and best.explained > 0.5):
            return ""
        start = (
            f"One factor explains {share:.0%} of the variance, so many pairs correlate through it "
            "alone. "
        )
        if best is None:
            unexplained = "No column of the sample sheet explains it. " if sheet else ""
            return f"{start}{unexplained}If it is a batch, library size or tissue, remove it first."
        return (
            f"{start}It follows {best.column!r}, which explains {best.explained:.0%} of it. If "
            f"that is not what you study, add {_regressing(matrix, best.column)}"
        )


def _regressing(matrix: Matrix, column: str) -> str:
    """The options that remove a column's effect, and spare the traits that go with a batch."""
    option = where_known(f"--regress-out {shlex.quote(column)}", column, matrix.sheet)
    if is_technical(column) and not matrix.study.terms:
        traits = confounded_with(column, matrix.sheet)
        return f"{option} {design_option(traits)}" if traits else option
    return option
