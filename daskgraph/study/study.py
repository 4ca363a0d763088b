"""The one object that says how the samples belong together."""

import shlex
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.matrix import Matrix
from daskgraph.statistics.correlation import distinct_columns, group_means
from daskgraph.statistics.linear import Hypothesis, bases, rank
from daskgraph.study.sheets.columns import numbered_column
from daskgraph.study.sheets.formula import Term, predictors_of, read_design
from daskgraph.study.sheets.survival import Survival, read_survival
from daskgraph.study.sheets.traits import read_column
from daskgraph.study.units import Units


@dataclass(frozen=True)
class Study:
    """Built once from the sheet. A part that was not declared has an empty name.

    Attributes
    ----------
    experiment, subject, cohort : str
        The columns that name them.
    experiments, subjects, cohorts : ndarray of shape (samples,)
        Each sample's, from 0 in order of appearance. Samples of one experiment are averaged, and
        those of one subject are not independent. By default a sample is its own experiment, an
        experiment its own subject, and all are one cohort.
    terms : list of Term
        Those of the design.
    removed : list of Term
        What preparation took out of the values, which used `lost_degrees` of freedom.
    """

    experiment: str
    subject: str
    cohort: str
    experiments: np.ndarray
    subjects: np.ndarray
    cohorts: np.ndarray
    cohort_names: list[str]
    terms: list[Term]
    removed: list[Term]
    lost_degrees: int
    survival: Survival | None

    @classmethod
    def of(cls, matrix: Matrix) -> "Study":
        sheet, declared = matrix.sheet, matrix.study
        experiment, subject, cohort = (
            declared.get(part, "") for part in ("experiment", "subject", "cohort")
        )
        experiments = np.arange(len(matrix.samples))
        if experiment:
            experiments = numbered_column(sheet, matrix.samples, experiment, "--experiment")[1]
        subjects = _subjects(matrix, subject, experiments) if subject else experiments
        names, cohorts = [""], np.zeros(len(experiments), int)
        if cohort:
            names, cohorts = numbered_column(sheet, matrix.samples, cohort, "--cohort")
        taken_out = [*declared.get("regress_out", ()), cohort, *declared.get("hidden_factors", ())]
        removed = [
            Term({name: read_column(name, sheet[name], 1, as_levels=name == cohort)})
            for name in dict.fromkeys(taken_out)
            if name in sheet
        ]
        return cls(
            experiment=experiment,
            subject=subject,
            cohort=cohort,
            experiments=experiments,
            subjects=subjects,
            cohorts=cohorts,
            cohort_names=names,
            terms=read_design(declared.get("design"), sheet),
            removed=removed,
            lost_degrees=matrix.lost_degrees,
            survival=read_survival(tuple(declared.get("survival", ())), sheet),
        )

    @cached_property
    def removed_predictors(self) -> np.ndarray:
        """Of shape (predictors, experiments)."""
        removed = predictors_of(self.removed, (), len(self.experiments))
        return group_means(np.nan_to_num(removed), self.experiments)

    @cached_property
    def batches(self) -> np.ndarray:
        """Each sample's, from 0. They are the crossed levels of what was removed."""
        terms = [term for term in self.removed if term.columns[term.name].levels]
        levels = np.nan_to_num(predictors_of(terms, (), len(self.experiments)))
        return distinct_columns(np.vstack([self.cohorts, levels]))

    @cached_property
    def units(self) -> Units:
        """The experiments, as what is shuffled, drawn and left out."""
        first = _first_samples(self.experiments)
        units = Units(self.subjects[first], self.cohorts[first])
        if not units.nested:
            return units
        removed = self.removed_predictors
        means = group_means(removed, units.subjects)
        within = (removed - means[:, units.subjects]).round(9)
        unexplained = max(self.lost_degrees - _rank(removed), 0)
        return replace(
            units, lost_between=_rank(means) + unexplained, lost_within=_rank(within) + unexplained
        )

    def require_experiments(self, fewest: int) -> None:
        """Refuse an --experiment that leaves too few."""
        if self.experiment and (count := len(self.units)) < fewest:
            column = shlex.quote(self.experiment)
            raise InputError(
                f"This analysis needs at least {fewest} experiments; {self.experiment!r} has "
                f"{count}. --experiment averages repeated measurements of one sample. For "
                f"biological replicates, which are independent, use --design {column} in its "
                f"place. For different samples of one patient or animal, use --subject {column}."
            )

    def require_no_subjects(self, what: str) -> None:
        if self.units.nested:
            raise InputError(
                f"{what} needs independent samples, so it cannot honour --subject. To average each "
                f"subject's samples, use --experiment {shlex.quote(self.subject)}. Or keep one "
                "sample of each, with --where."
            )


def _subjects(matrix: Matrix, column: str, experiments: np.ndarray) -> np.ndarray:
    names, subjects = numbered_column(matrix.sheet, matrix.samples, column, "--subject")
    if len(names) < 2:
        raise InputError(
            f"--subject needs two subjects; {column!r} has only {listing(names)}. Leave it out: "
            "what is found then holds for that subject alone."
        )
    first = _first_samples(experiments)
    if len(strays := np.flatnonzero(subjects != subjects[first][experiments])):
        raise InputError(
            f"The replicates of one --experiment must share their --subject, but {column!r} "
            f"differs for {listing(matrix.samples[sample] for sample in strays)}. Name the column "
            "that only repeated measurements of one sample share, or leave --experiment out."
        )
    return subjects


def _first_samples(experiments: np.ndarray) -> np.ndarray:
    return np.unique(experiments, return_index=True)[1]


def _rank(predictors: np.ndarray) -> int:
    return int(rank(bases(Hypothesis(predictors[:0], predictors, predictors[:0])).tested))
