"""Removing the linear effect of columns of the sheet, while that of the design's terms stays."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.textfile import Warn
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.reference import Effects, covariate_values, covariates_of, slopes_on
from daskgraph.statistics.linear import NEGLIGIBLE, Space
from daskgraph.study.sheets.formula import Term, predictors_of
from daskgraph.study.study import Study

FEWEST_DEGREES_LEFT = 4


class Removal(NamedTuple):
    """The `unwanted` predictors are fitted beside the `protected` ones, and then taken out.

    Each has shape (predictors, samples). So have the `cohorts`, whose means are gone already.
    """

    cohorts: np.ndarray
    protected: np.ndarray
    unwanted: np.ndarray

    def within(self, samples: np.ndarray) -> "Removal":
        return Removal(*(part[:, samples] for part in self))

    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows of values lose `values @ estimator @ effects`."""
        effects = Space.of(self.cohorts).beyond(self.unwanted)
        left = Space.of(self.cohorts, self.protected).residuals(effects)
        turn, strengths, basis = np.linalg.svd(left, full_matrices=False)
        apart = strengths > NEGLIGIBLE
        return basis[apart].T / strengths[apart], turn.T[apart] @ effects

    def residuals(self, values: np.ndarray) -> np.ndarray:
        estimator, effects = self.factors()
        return values - (values - values.mean(axis=1, keepdims=True)) @ estimator @ effects


def regressed(draft: Draft, covariates: tuple[str, ...], warn: Warn) -> Draft:
    """Each gene keeps its mean, and its gaps."""
    study = draft.study
    unwanted = np.vstack([study.to_remove(name).columns[name].rows for name in covariates])
    removal = removal_of(study, unwanted)
    effects = removal.factors()[1]
    step = f"regressed on {', '.join(covariates)}"
    if design := study.declared.design:
        step += f", keeping the effects of {design}"
        every = removal._replace(protected=removal.protected[:0]).factors()[1]
        if len(effects) < len(every):
            _about_confounding(covariates, design, len(effects), warn)
    draft = removed(with_effects_noted(draft, covariates, removal), removal, step)
    if len(study.samples) - draft.study.lost_degrees < FEWEST_DEGREES_LEFT:
        raise InputError(
            f"--regress-out would use {draft.study.lost_degrees} degrees of freedom of "
            f"{len(study.samples)} samples. Drop a column; one of names counts once for each level."
        )
    return held_fixed(draft, covariates)


def with_effects_noted(draft: Draft, columns: Sequence[str], removal: Removal) -> Draft:
    """Each gene's slopes on these columns, which the `removal` is about to take out."""
    if draft.reference.frozen:
        return draft
    covariates = covariates_of(draft.study, list(dict.fromkeys([*columns, draft.study.cohort])))
    predictors = np.nan_to_num(covariate_values(covariates, draft.study))
    estimator, effects = removal.factors()
    estimates = draft.values.products("Measuring effects", estimator.T)
    slopes = slopes_on(predictors, predictors @ effects.T) @ estimates
    noted = Effects(covariates, draft.genes, slopes)
    return draft.noting(effects=(*draft.reference.effects, noted))


def held_fixed(draft: Draft, covariates: Sequence[str]) -> Draft:
    """With these columns noted in the study, so that every test fits them."""
    columns = list(dict.fromkeys([*draft.study.declared.regress_out, *covariates]))
    return replace(draft, study=draft.study.declaring(regress_out=columns))


def removed(draft: Draft, removal: Removal, step: str) -> Draft:
    """With the step recorded, and the degrees of freedom that it uses counted."""
    values = draft.values.changed(lambda array, _: with_effects_removed(array, removal))
    lost = draft.study.lost_degrees + _degrees_used(removal.factors()[0])
    return replace(draft.after(step, values), study=replace(draft.study, lost_degrees=lost))


def removal_of(study: Study, unwanted: np.ndarray, spared: Sequence[Term] = ()) -> Removal:
    """It protects the terms of the design, and the `spared` ones."""
    terms = [term.with_steps_as_levels() for term in (*study.terms, *spared)]
    protected = predictors_of(terms, terms, len(study.samples))
    # Samples with an unknown value are one more level, so that they bias no other.
    protected = np.vstack([np.nan_to_num(protected), *(1.0 * ~term.known for term in terms)])
    cohorts = 1.0 * (np.arange(len(study.cohort_names))[:, None] == study.cohorts)
    return Removal(cohorts, protected, unwanted)


def _about_confounding(covariates: tuple[str, ...], design: str, apart: int, warn: Warn) -> None:
    if not apart:
        raise InputError(
            f"--regress-out: the effect of {listing(covariates)} cannot be told from that of the "
            f"design {design!r}, so removing it would remove what you study. Leave it out of one "
            "of the two options."
        )
    warn(
        f"Part of the effect of {listing(covariates)} cannot be told from that of the design "
        f"{design!r}. That part stays in the values."
    )


def _degrees_used(estimator: np.ndarray) -> int:
    """One for each effect, and more if it goes with the design.

    Its estimate's error then enters the protected direction, where noise grows to `inflation`
    times that of the others. Unrelated genes agree through that direction, as if in fewer samples.
    """
    n_samples, removed = estimator.shape
    inflation = (estimator**2).sum(axis=0)
    inflation = inflation[inflation > 1 + NEGLIGIBLE]
    plain = n_samples - 1 - removed - len(inflation)
    # The fourth moment, since it is the far tail of the correlations that makes findings.
    left = (plain + (inflation**2).sum()) ** 2 / max(plain + (inflation**4).sum(), 1)
    return n_samples - 1 - math.floor(left + 0.5)


def with_effects_removed(values: np.ndarray, removal: Removal) -> np.ndarray:
    """A row with gaps is fitted in the samples that it has."""
    left, gaps = removal.residuals(values), np.isnan(values)
    for gene in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        present = ~gaps[gene]
        left[gene, present] = removal.within(present).residuals(values[None, gene, present])
    highest, lowest = np.fmax.reduce(left, axis=1), np.fmin.reduce(left, axis=1)
    rounding = highest - lowest <= 1e-12 * np.fmax.reduce(np.abs(values), axis=1)
    left[rounding] = left[rounding] * 0 + highest[rounding, None]
    return left
