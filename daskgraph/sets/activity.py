"""The stages that give each set an activity, and correlate every gene with it.

An activity is the weighted sum of a set's standardised genes, itself in standard deviations.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.prepare.covariates import Removal, removal_of
from daskgraph.prepare.genes import Moments
from daskgraph.prepare.matrix import Matrix
from daskgraph.prepare.reference import Covariate, covariate_values, covariates_of, slopes_on
from daskgraph.prepare.values import Stages, Values
from daskgraph.results.model import Model
from daskgraph.statistics.correlation import first_component, unit_rows
from daskgraph.statistics.linear import Space


class GeneSet(NamedTuple):
    """`genes` are positions in the matrix. The activity sums them, standardised, by `weights`."""

    genes: np.ndarray
    weights: np.ndarray
    stability: np.ndarray | None = None


def eigengene_sets(run: Run, labels: np.ndarray, count: int) -> list[GeneSet]:
    """The clusters 1 to `count`, each weighted by its first principal component."""
    members = [run.matrix.by_name(np.flatnonzero(labels == label + 1)) for label in range(count)]
    return run.engine.map("Finding eigengenes", members, partial(_eigengene, run.matrix.store))


def weight_matrix(sets: Sequence[GeneSet], n_genes: int) -> sparse.csr_array:
    """Of shape (sets, genes)."""
    ends = np.cumsum([0, *(len(found.genes) for found in sets)])
    genes = np.concatenate([ends[:0], *(found.genes for found in sets)])
    values = np.concatenate([np.empty(0), *(found.weights for found in sets)])
    return sparse.csr_array((values, genes, ends), (len(sets), n_genes))


def activities(run: Run, sets: Sequence[GeneSet]) -> np.ndarray:
    """In standard deviations, with shape (sets, samples)."""
    return activities_and_model(run, sets)[0]


def activities_and_model(run: Run, sets: Sequence[GeneSet]) -> tuple[np.ndarray, Model | None]:
    """The model gives new samples their activities on the same scale."""
    matrix, study = run.matrix, run.study
    n_samples, weights = len(matrix.samples), weight_matrix(sets, len(matrix.genes))
    if not weights.nnz:
        return np.zeros((len(sets), n_samples)), None
    values, moments = _measured(run)
    spread = moments.spread(n_samples)
    weights.data = weights.data / spread[weights.indices]
    sums = values.weighted_sums("Summing activities", weights, moments.mean)
    if removal := still_to_remove(run):
        covariates = covariates_of(study, [term.name for term in study.removed])
        predictors = np.nan_to_num(covariate_values(covariates, study), copy=False)
        before = np.array([predictors @ row for row in sums])
        remove(sums, removal)
        set_effect = slopes_on(predictors, (before - [predictors @ row for row in sums]).T)
        gene_effect = np.zeros((len(covariates), len(matrix.genes)), np.float32)
    else:
        covariates, gene_effect = _effects_on_genes(matrix)
        set_effect = gene_effect @ weights.T
    set_spread = np.array([row.std(ddof=1, dtype=float) or 1 for row in sums])
    sums /= set_spread[:, None]

    cohorts, means, spreads = [], [moments.mean], [spread]
    if scales := matrix.reference.cohorts:
        rows, cohorts = _rows_among(scales.genes, matrix.genes), study.cohort_names
        means += list(scales.means[:, rows])
        spreads += list(spread / np.where(scales.factors > 0, scales.factors, np.nan)[:, rows])
    return sums, Model(
        matrix.reference,
        study.cohort,
        cohorts,
        covariates,
        np.nan_to_num(means),
        np.nan_to_num(spreads, nan=np.inf, posinf=np.inf),
        gene_effect,
        set_effect,
        set_spread,
    )


def gene_correlations(run: Run, activity: np.ndarray) -> np.ndarray:
    """Of every gene with every one of these `activities`, of shape (sets, genes)."""
    n_samples = len(run.matrix.samples)
    if not len(activity):
        return np.zeros((0, len(run.matrix.genes)), np.float32)
    values, moments = _measured(run)
    covariances = values.products("Relating genes", activity) / (n_samples - 1)
    return (covariances / moments.spread(n_samples)).astype(np.float32).clip(-1, 1)


def still_to_remove(run: Run) -> Removal | None:
    """Cohorts and covariates stay in sparse counts, and are taken out of what is made of those."""
    if run.cells and run.study.removed:
        return removal_of(run.study, run.study.removed_predictors)
    return None


def _measured(run: Run) -> tuple[Values, Moments]:
    """The stage runs once in a run. Later calls get its checkpoint."""
    values = run.matrix.expression(Stages(run.engine, "for sets"))
    return values, Moments.of(values)


def remove(rows: np.ndarray, removal: Removal) -> None:
    """In place. Each row keeps its mean, and gets that mean in every cohort."""
    cohorts, (estimator, effects) = Space.of(removal.cohorts), removal.factors()
    for row in rows:
        left = cohorts.residuals(row[None].astype(float))[0]
        row[:] = left - left @ estimator @ effects + row.mean(dtype=float)


def _effects_on_genes(matrix: Matrix) -> tuple[list[Covariate], np.ndarray]:
    """All that preparation took out, as slopes of shape (covariates, genes)."""
    covariates, slopes = [], [np.empty((0, len(matrix.genes)))]
    for effects in matrix.reference.effects:
        rows = _rows_among(effects.genes, matrix.genes)
        covariates += effects.covariates
        slopes.append(np.where(rows >= 0, effects.slopes[:, rows], 0))
    return covariates, np.vstack(slopes)


def _rows_among(earlier: list[str], genes: list[str]) -> np.ndarray:
    row_of = {gene: row for row, gene in enumerate(earlier)}
    return np.array([row_of.get(gene, -1) for gene in genes])


def _eigengene(store: Store, genes: np.ndarray) -> GeneSet:
    return GeneSet(genes, first_component(unit_rows(store.read(genes))) if len(genes) else genes)
