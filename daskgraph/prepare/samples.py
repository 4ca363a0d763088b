"""Steps that follow from the study: cells are summed, replicates averaged, and cohorts matched."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from daskgraph.errors import InputError, counted, in_words, listing
from daskgraph.io.tables.textfile import Warn
from daskgraph.io.tiles import as_slice
from daskgraph.prepare import cells
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.reference import CohortScales
from daskgraph.statistics.correlation import (
    centred_rows,
    gene_statistics,
    group_means,
    group_means_with_gaps,
)
from daskgraph.study.combining import of_experiments, of_sums
from daskgraph.study.study import Study

FEWEST_IN_A_COHORT = 4


def summed(draft: Draft, columns: tuple[str, ...], warn: Warn) -> Draft:
    study, groups = of_sums(draft.study, columns, warn)
    sizes = list(map(len, groups))
    places = np.concatenate(groups), np.repeat(np.arange(len(groups)), sizes)
    summing = sparse.csr_array((np.ones(sum(sizes)), places), (len(draft.samples), len(groups)))
    earlier = tuple(step for step in draft.steps if step != cells.STEP)
    draft = replace(draft.with_other_samples(draft.values.summed(summing), study), steps=earlier)
    return draft.after(f"summed by {in_words(columns)}")


def averaged(draft: Draft, warn: Warn) -> Draft:
    experiments, study = draft.study.experiments, of_experiments(draft.study, warn)
    shape = len(draft.genes), len(study.samples)
    values = draft.values.reshaped(shape, lambda array: group_means_with_gaps(array, experiments))
    merged = draft.with_other_samples(values, study)
    if libraries := draft.libraries_in_order:
        means = group_means(np.array(libraries), experiments).T.tolist()
        merged = replace(merged, libraries=dict(zip(study.samples, means, strict=True)))
    return merged.after(f"averaged within {draft.study.experiment}")


def checked_cohorts(study: Study) -> list[np.ndarray]:
    """The samples of each."""
    names = study.cohort_names
    if len(names) < 2:
        raise InputError(f"--cohort needs two cohorts; {study.cohort!r} has only {listing(names)}.")
    cohorts = [np.flatnonzero(study.cohorts == number) for number in range(len(names))]
    for name, samples in zip(names, cohorts, strict=True):
        if len(samples) < FEWEST_IN_A_COHORT:
            raise InputError(
                f"Cohort {name!r} has {counted(len(samples), 'sample')}, and needs at least "
                f"{FEWEST_IN_A_COHORT}. Leave it out with --where, or use --regress-out."
            )
    return cohorts


def on_one_scale(draft: Draft) -> Draft:
    """In every cohort, each gene gets its overall mean and its pooled standard deviation."""
    study, cohorts = draft.study, checked_cohorts(draft.study)
    scales = draft.values.of_genes("Measuring cohorts", lambda array, _: _scales(array, cohorts))
    draft = draft.noting(cohorts=CohortScales(draft.genes, *scales))
    values = draft.values.changed(
        lambda array, tile: _matched(array, cohorts, scales[1, :, as_slice(tile.genes)])
    )
    draft = draft.after(f"each gene on one scale in the cohorts of {study.cohort}", values)
    return replace(draft, study=replace(study, lost_degrees=study.lost_degrees + len(cohorts) - 1))


def _scales(values: np.ndarray, cohorts: list[np.ndarray]) -> np.ndarray:
    """Each cohort's means, and the factors that give it the pooled standard deviations."""
    parts = [values[:, samples] for samples in cohorts]
    present, variances = np.stack(list(map(gene_statistics, parts)), axis=1)
    degrees = (present - 1).clip(0)
    pooled = (degrees * variances).sum(axis=0) / degrees.sum(axis=0).clip(1)
    means = np.array([np.nansum(part, axis=1) for part in parts]) / present.clip(1)
    return np.array([means, np.sqrt(pooled / np.where(variances > 0, variances, np.inf))])


def _matched(values: np.ndarray, cohorts: list[np.ndarray], factors: np.ndarray) -> np.ndarray:
    means = np.nansum(values, axis=1) / (~np.isnan(values)).sum(axis=1).clip(1)
    matched = values * 0 + means[:, None]  # which keeps the gaps
    for samples, factor in zip(cohorts, factors, strict=True):
        matched[:, samples] += centred_rows(values[:, samples]) * factor[:, None]
    return matched
