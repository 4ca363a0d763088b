"""The activities of sets in the new samples: on the result's scale, where that means anything."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.analyses.replicate.preparing import FEWEST_SAMPLES
from daskgraph.analyses.replicate.sets import SIGNATURE, MatchedSets
from daskgraph.errors import InputError, counted, listing
from daskgraph.io.tiles import Array, Tile
from daskgraph.jobs.run import Run
from daskgraph.prepare.cells import depth_columns
from daskgraph.prepare.covariates import removal_of
from daskgraph.prepare.genes import Moments
from daskgraph.prepare.reference import covariate_values
from daskgraph.prepare.values import Stages, Values
from daskgraph.results.model import Model
from daskgraph.sets.activity import activities, remove, still_to_remove
from daskgraph.statistics.counts import logged

# Of the typical gene from its first mean, in the first standard deviations. One sample of the same
# study lies at about 0.7, a subtype or a batch mostly under 1.5, and another platform far beyond.
FARTHEST = 2


class Scores(NamedTuple):
    """`activity` has shape (sets, samples). The `scale` is "result" or "own"."""

    activity: np.ndarray
    scale: str
    sentence: str


class _NewSamples(NamedTuple):
    """As the model takes them. `cohorts` are rows of its means, and `covariates` NaN if unknown."""

    values: Values
    cohorts: np.ndarray
    covariates: np.ndarray

    @classmethod
    def of(cls, run: Run, model: Model) -> "_NewSamples":
        study, values = run.study, run.matrix.expression(Stages(run.engine, "for scores"))
        if run.cells and (median := model.reference.numbers.get("median_depth")):
            values = values.changed(partial(_logged, median))
            study = study.with_columns(depth_columns(run.cells.depth / median))
        cohorts = np.zeros(len(study.samples), int)
        if model.cohorts and model.cohort_column in study.sheet and not study.cohort:
            row_of = {name: row for row, name in enumerate(model.cohorts, 1)}
            cohorts = np.array([row_of.get(name, 0) for name in study.sheet[model.cohort_column]])
        return cls(values, cohorts, covariate_values(model.covariates, study))


def scores(run: Run, sets: MatchedSets, model: Model | None, position: np.ndarray) -> Scores:
    """`position` has, for each gene of the result, its place in the matrix, or −1."""
    if sets.kind == SIGNATURE:
        return _on_their_own_scale(run, sets, "signatures have no scale")
    if model is None:
        return _on_their_own_scale(run, sets, "the result holds no scale")
    if run.matrix.layers and not run.matrix.reference.frozen:
        return _on_their_own_scale(run, sets, "the layers cannot be prepared as the result's were")
    if not run.matrix.reference.frozen:
        reason = (
            f"these values cannot be prepared as the result's {model.reference.kind.value} were"
        )
        return _on_their_own_scale(run, sets, reason)
    new = _NewSamples.of(run, model)
    layers = [layer.rows for layer in run.matrix.layers] or [range(len(run.matrix.genes))]
    if (distance := _distance(new, model, position, layers)) > FARTHEST:
        reason = (
            f"the typical gene lies {distance:.1f} standard deviations from its mean in the "
            "result, as on another platform"
        )
        if len(run.matrix.samples) >= FEWEST_SAMPLES:
            return _on_their_own_scale(run, sets, reason)
        run.warn(f"These samples were taken to be measured as the first were, but {reason}.")
    return Scores(_by_the_model(run, new, model, sets), "result", _assumptions(run, new, model))


def _on_their_own_scale(run: Run, sets: MatchedSets, reason: str) -> Scores:
    if len(run.matrix.samples) < 2:
        raise InputError(
            f"One sample cannot be scored, since {reason}. Give several, which are then compared "
            "with each other, or a result of this version on values like these."
        )
    sentence = f"Activities are in standard deviations of these samples, since {reason}."
    return Scores(activities(run, sets.gene_sets()), "own", sentence)


def _distance(new: _NewSamples, model: Model, position: np.ndarray, layers: list[range]) -> float:
    """In the layer that lies furthest."""
    position = position[: model.gene_mean.shape[1]]  # a result may have nodes that are no genes
    shares = np.bincount(new.cohorts) / len(new.cohorts)
    cohorts = np.flatnonzero(shares)
    spread = shares[cohorts] @ model.gene_spread[cohorts]
    expected = shares[cohorts] @ model.gene_mean[cohorts]
    expected += np.nan_to_num(new.covariates).mean(axis=1) @ model.gene_effect
    offsets = np.abs(Moments.of(new.values).mean[position] - expected) / spread
    known = np.isfinite(spread) & np.isfinite(offsets)
    of_layers = (
        offsets[known & (rows.start <= position) & (position < rows.stop)] for rows in layers
    )
    return max((float(np.median(found)) for found in of_layers if len(found)), default=0)


def _by_the_model(run: Run, new: _NewSamples, model: Model, sets: MatchedSets) -> np.ndarray:
    """A set's sum is scaled up for the members that the matrix lacks.

    A member is expected to be its correlation times the activity, so that is its part in the sum.
    """
    members, n_genes = sets.members, len(run.matrix.genes)
    index = np.searchsorted(sets.numbers, members["number"])
    matched = (members["position"] >= 0).to_numpy()
    parts = (members["weight"] * members["correlation"]).abs().to_numpy()
    covered = np.bincount(index, parts * matched) / np.bincount(index, parts).clip(1e-300)
    members, index = members[matched], index[matched]
    weight = members["weight"].to_numpy() / np.where(covered > 0, covered, 1)[index]
    rows, positions = members["row"].to_numpy(), members["position"].to_numpy()

    sums = np.empty((len(covered), len(run.matrix.samples)), np.float32 if run.cells else float)
    for cohort in np.unique(new.cohorts):
        entries = weight / model.gene_spread[cohort, rows], (index, positions)
        weights, means = sparse.csr_array(entries, (len(sums), n_genes)), np.zeros(n_genes)
        means[positions] = model.gene_mean[cohort, rows]
        values = new.values.with_samples(samples := new.cohorts == cohort)
        sums[:, samples] = values.weighted_sums("Summing activities", weights, means)
    if removal := still_to_remove(run):
        remove(sums, removal)
    if model.covariates:
        effects = model.set_effect[:, sets.numbers - 1].T @ np.nan_to_num(new.covariates)
        if run.study.removed:  # what this run took out of the values must not go twice
            remove(effects, removal_of(run.study, run.study.removed_predictors))
        sums -= effects
    sums /= model.set_spread[sets.numbers - 1, None]
    return sums


def _assumptions(run: Run, new: _NewSamples, model: Model) -> str:
    """Which of the result's cohorts and covariates were allowed for."""
    known = {
        covariate.column: ~np.isnan(values)
        for covariate, values in zip(model.covariates, new.covariates, strict=True)
        if not covariate.column.startswith("log_depth_")
    }
    if model.cohorts and not run.study.cohort:
        known[model.cohort_column] = new.cohorts > 0
    sentence = "Activities are on the result's scale"
    if applied := [name for name, samples in known.items() if samples.any()]:
        sentence += f", less its effects of {listing(applied)}"
    if unknown := [name for name, samples in known.items() if not samples.all()]:
        count = int((~np.all(list(known.values()), axis=0)).sum())
        sentence += (
            f"; for {counted(count, 'sample')} it knows no effect of {listing(unknown)}, so the "
            "average one was assumed"
        )
    return f"{sentence}."


def _logged(median_depth: float, band: Array, _: Tile) -> Array:
    """From counts over depth to the values of an analysis that made its cells dense."""
    band.data = logged(band.data, np.array(1 / median_depth, band.dtype))
    return band
