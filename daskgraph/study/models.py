"""The test that the study allows for a term: paired, between subjects, or of plain samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from daskgraph.statistics.correlation import distinct_columns, group_means
from daskgraph.statistics.linear import Hypothesis, without
from daskgraph.statistics.survival import SurvivalTest
from daskgraph.statistics.traits import LinearTest
from daskgraph.study.sheets.formula import Term, predictors_of
from daskgraph.study.study import Study

# A trait with less of its variance within subjects would rest on the few subjects that have both.
LEAST_SHARE_WITHIN = 0.2

INDEPENDENT, PAIRED, BETWEEN = "independent samples", "within subjects", "between subjects"


class Comparison(NamedTuple):
    """A test, and in words what it compares."""

    test: LinearTest | SurvivalTest
    of: str


@dataclass(frozen=True)
class Model:
    """The `terms` that are fitted together, in the samples that are `used` and have all of them."""

    study: Study
    terms: Sequence[Term]
    used: np.ndarray

    @classmethod
    def of(cls, study: Study, held_fixed: Sequence[Term]) -> "Model":
        """Of the design, of what preparation removed, and of further covariates."""
        terms = {term.name: term for term in (*study.removed, *held_fixed, *study.terms)}
        return cls(study, list(terms.values()), np.ones(len(study.experiments), bool))

    def adding(self, term: Term) -> "Model":
        if any(term.columns.keys() == own.columns.keys() for own in self.terms):
            return self
        return replace(self, terms=[*self.terms, term])

    def replacing(self, term: Term) -> "Model":
        """Without the terms that lie within this one."""
        outside = [own for own in self.terms if not term.contains(own)]
        return replace(self, terms=[*outside, term])

    def within(self, used: np.ndarray) -> "Model":
        return replace(self, used=self.used & used)

    @property
    def samples(self) -> np.ndarray:
        return np.flatnonzero(np.all([self.used, *(term.known for term in self.terms)], axis=0))

    def test_of(self, term: Term, any_shape: bool = False) -> Comparison:
        """Of a term, given all terms that do not contain it.

        A number with a few steps is tested for a trend, or for `any_shape`. Where it is not
        tested, it is fitted with any shape, so that a curve is not taken for noise.
        """
        tested = term.with_steps_as_levels() if any_shape else term
        return self.test_of_predictors(term, tested.predictors(self.terms))

    def test_of_predictors(
        self, term: Term, tested: np.ndarray, rest: np.ndarray | None = None
    ) -> Comparison:
        """Of some predictors of a term, with the `rest` of them held fixed."""
        covariates = self._predictors([own for own in self.terms if not own.contains(term)])
        later = self._predictors([own for own in self.terms if own.contains(term)])
        if rest is not None:
            covariates = np.vstack([covariates, rest])
        samples = self.samples
        hypothesis = Hypothesis(covariates[:, samples], tested[:, samples], later[:, samples])
        experiments, subjects = self.study.experiments[samples], self.study.subjects[samples]
        if len(np.unique(experiments)) == len(np.unique(subjects)):
            return Comparison(_averaged(samples, experiments, hypothesis), INDEPENDENT)
        between = _averaged(samples, subjects, hypothesis)
        paired = _paired(samples, experiments, subjects, hypothesis)
        within, outside = _information(paired), _information(between)
        enough = within >= LEAST_SHARE_WITHIN * (within + outside)
        if paired.testable and (enough or not between.testable):
            return Comparison(paired, PAIRED)
        return Comparison(between, BETWEEN)

    def test_between_cohorts(self, term: Term) -> Comparison:
        """Of whether a term's effect differs from cohort to cohort."""
        (cohort,) = (own for own in self.study.removed if own.name == self.study.cohort)
        interaction = Term(term.columns | cohort.columns)
        return self.adding(interaction).test_of(interaction, any_shape=True)

    def varies_within_subjects(self, predictors: np.ndarray) -> bool:
        rows = np.vstack([self.study.subjects, predictors])[:, self.samples]
        return distinct_columns(rows).max() + 1 > len(np.unique(rows[0]))

    def test_of_survival(self) -> Comparison:
        """A subject counts once, and each cohort has a baseline hazard of its own."""
        study, survival = self.study, self.study.survival
        assert survival is not None
        samples = self.within(survival.known).samples
        _, first, units = np.unique(study.subjects[samples], return_index=True, return_inverse=True)
        covariates = group_means(self._predictors(self.terms)[:, samples], units)
        time, event = survival.time[samples[first]], survival.event[samples[first]] == 1
        test = SurvivalTest(samples, units, time, event, covariates, study.cohorts[samples[first]])
        return Comparison(test, BETWEEN if study.units.nested else INDEPENDENT)

    def _predictors(self, terms: Sequence[Term]) -> np.ndarray:
        shaped = [term.with_steps_as_levels() for term in terms]
        return predictors_of(shaped, self.terms, len(self.used))


def _averaged(samples: np.ndarray, units: np.ndarray, hypothesis: Hypothesis) -> LinearTest:
    numbered = np.unique(units, return_inverse=True)[1]
    means = (group_means(part, numbered) for part in hypothesis)
    return LinearTest(samples, numbered, Hypothesis(*means))


def _paired(
    samples: np.ndarray, experiments: np.ndarray, subjects: np.ndarray, hypothesis: Hypothesis
) -> LinearTest:
    """Each subject has a level of its own.

    A subject's samples under the same conditions are averaged. Otherwise a response of one subject
    would count as often as it was measured.
    """
    numbered = np.unique(experiments, return_inverse=True)[1]
    conditions = group_means(np.vstack([subjects, *hypothesis]), numbered)[:, numbered]
    cells = distinct_columns(conditions.round(9))
    test = _averaged(samples, cells, hypothesis)
    of_cell = subjects[np.unique(cells, return_index=True)[1]]
    indicators = 1.0 * (np.unique(of_cell)[:, None] == of_cell)
    covariates = np.vstack([test.hypothesis.covariates, indicators])
    hypothesis = test.hypothesis._replace(covariates=covariates)
    return LinearTest(
        samples, test.units, hypothesis, indicators if indicators.sum(axis=1).max() > 2 else None
    )


def _information(test: LinearTest) -> float:
    """The sum of squares that the covariates leave of the tested predictors, over the samples."""
    left = without(test.hypothesis.tested, test.basis.covariates)
    return float((left**2 @ np.bincount(test.units)).sum())
