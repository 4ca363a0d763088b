"""The checks of the samples that every run makes, and their warnings."""

import shlex
from dataclasses import dataclass, replace

import numpy as np

from daskgraph.errors import counted, dropping, listing
from daskgraph.io.sparse_store import SparseStore
from daskgraph.prepare.checks.factors import Components, followed, principal_components
from daskgraph.prepare.checks.repeats import find_repeats
from daskgraph.prepare.checks.samples import FLAGS, Flag, flag_samples
from daskgraph.prepare.checks.survey import Survey
from daskgraph.prepare.matrix import Matrix
from daskgraph.statistics.outliers import carriers
from daskgraph.study import batches
from daskgraph.study.sheets.structure import design_option
from daskgraph.study.study import Study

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

    def beside(self, second: "Quality", n_first: int) -> "Quality":
        """With the flags and the far values of a `second` layer, after this one's genes."""
        spikes = replace(second.survey.spikes, genes=second.survey.spikes.genes + n_first)
        seen = self.survey.seen + second.survey.seen
        survey = replace(self.survey, seen=seen, spikes=self.survey.spikes + spikes)
        return replace(self, survey=survey, flags=self.flags + second.flags)

    @property
    def first_share(self) -> float:
        return float(self.components.shares[:1].sum())

    def flagged(self, matrix: Matrix, kind: str) -> list[str]:
        return [matrix.samples[flag.sample] for flag in self.flags if flag.kind == kind]

    def warnings(self, matrix: Matrix, by: str | None) -> list[str]:
        """Samples are expected to be alike inside each level of `by`."""
        texts = [self._about_samples(matrix, kind) for kind in FLAGS if self.flagged(matrix, kind)]
        study = matrix.study
        repeats = None if study.experiment or study.subject else find_repeats(study, self.survey)
        if repeats and repeats.column == by:
            repeats = None
        if repeats and repeats.evident:
            return [*texts, _about_repeats(repeats.column)]
        factor = self._about_factor(matrix, repeats.column if repeats else "")
        return [*texts, factor] if factor else texts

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

    def _about_factor(self, matrix: Matrix, repeats: str) -> str:
        """A factor is no surprise if it follows a column of the design."""
        study = matrix.study
        share, scores = self.first_share, self.components.scores[:1]
        if share <= max(LARGE_SHARE, 2 * self.components.by_chance):
            return ""
        flagged = {flag.sample for flag in self.flags}
        if flagged and flagged.issuperset(carriers(scores[0]).tolist() or [-1]):
            return ""
        (known,) = followed(scores, study, study.design_columns)
        if known and known.explained > 0.5:
            return ""
        # Replicates share every true factor, and so do the samples of a subject.
        columns = [name for name in study.sheet if name not in (study.experiment, study.subject)]
        (best,) = followed(scores, study, columns)
        if share <= DOMINANT_SHARE and not (best and best.explained > 0.5):
            return ""
        start = (
            f"One factor explains {share:.0%} of the variance, so many pairs correlate through it "
            "alone. "
        )
        if best is None:
            unexplained = "No column of the sample sheet explains it. " if columns else ""
            return f"{start}{unexplained}If it is a batch, record it in the sheet, and run `check`."
        start += f"It follows {best.column!r}, which explains {best.explained:.0%} of it. "
        if best.column == repeats:
            return start + _about_repeats(repeats)
        return start + _remedy(study, best.column, bool(matrix.present.min() < len(matrix.samples)))


def _about_repeats(column: str) -> str:
    return (
        f"Samples that share a value of {column!r} are much alike, yet all are taken as "
        "independent. If they measure the same material again, as lanes do, that makes false "
        f"findings; then add --experiment {shlex.quote(column)}"
    )


def _remedy(study: Study, column: str, has_gaps: bool) -> str:
    """Only a technical column is offered for removal, and only if no trait would go with it."""
    if column not in batches.technical_columns(study):
        return "That is to be expected if it is part of what you study."
    traits = batches.confounded_with(study, column)
    if same := batches.inseparable(traits):
        return f"It cannot be told from {listing(same)}, so neither can be removed alone."
    option = batches.regress_option(study, [column], has_gaps)
    if traits and not study.terms:
        option += f" {design_option(traits)}"
    return f"That sounds technical. To remove it, add {option}"
