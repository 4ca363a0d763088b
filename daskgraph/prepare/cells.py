"""The counts of single cells: their depths, the genes that vary, and dense values made of them."""

from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import sparse

from daskgraph.errors import InputError, counted, dropping, listing
from daskgraph.io.tables.textfile import Warn
from daskgraph.io.tiles import Array, Tile, as_slice
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.covariates import held_fixed, removal_of, removed, with_effects_noted
from daskgraph.prepare.draft import Depths, Draft
from daskgraph.prepare.genes import with_highest
from daskgraph.prepare.profile import Profile
from daskgraph.statistics import counts
from daskgraph.study.sheets.columns import as_numbers, known_column

STEP = "umi counts"
CELLS_FOR_WEIGHTS, BANDS_FOR_WEIGHTS = 5000, 4


def recovered(draft: Draft, profile: Profile) -> Draft:
    """The counts that normalised values were made of."""
    found = counts.recovered_counts(profile.sample) if np.nanmin(profile.sample) >= 0 else None
    if found is None:
        raise InputError(
            "The values look like single cells that were normalised, and their counts cannot be "
            "worked out. The cells' depths would make unrelated genes agree. Give the counts, "
            "which --layer may name, or add --transform none to analyse the values as they are."
        )
    base = found.base

    def as_counts(array: Array, _: Tile) -> Array:
        cells = sparse.csc_array(array)
        amounts, sizes = counts.unlogged(cells.data.astype(float), base), np.diff(cells.indptr)
        least = np.minimum.reduceat(amounts, cells.indptr[:-1][sizes > 0]) if cells.nnz else amounts
        cells.data = np.rint(amounts / least.repeat(sizes[sizes > 0]))
        return cells

    values = draft.values.in_bands().changed(as_counts)
    return replace(draft.after("counts recovered from normalised values", values), depths=None)


def with_depths(draft: Draft, profile: Profile, options: DataOptions, warn: Warn) -> Draft:
    """In bands, with each cell's depth. That must be found before any gene is dropped."""
    draft, totals = replace(draft, values=draft.values.in_bands()), profile.totals
    given = _given_depths(draft, totals, options)
    draft = replace(draft, depths=given or Depths(totals, totals))
    draft = _without_empty_cells(draft, options, warn)
    if not draft.reference.frozen:
        draft = _with_weights(draft, are_given=bool(given))
    assert draft.depths is not None
    depth, totals = draft.depths
    if not given:
        reference = draft.reference
        weights = np.nan_to_num(draft.as_in_the_reference(reference.weights))
        weights = weights / np.nansum(draft.as_in_the_reference(reference.typical))
        depth = draft.values.of_samples("Finding depths", lambda array, _: weights @ array)
        draft = _without_empty_cells(replace(draft, depths=Depths(depth, totals)), options, warn)
    return draft.noting(numbers={"counting_noise": (1 / depth[depth > 0]).mean()})


def _given_depths(draft: Draft, totals: np.ndarray, options: DataOptions) -> Depths | None:
    """Those of --depth, or those that a store remembers."""
    if options.depth:
        column = known_column(draft.study.sheet, draft.samples, options.depth, "--depth")
        depth = as_numbers(column)
        if depth is None or not (np.isfinite(depth) & (depth > 0)).all():
            raise InputError(
                f"--depth: {options.depth!r} must be numbers above 0: each cell's total."
            )
        return Depths(depth, depth)
    has_lost_genes = draft.depths and not np.allclose(draft.depths.totals, totals)
    must_be_weighed = draft.reference.frozen and not draft.reference.numbers["depths_given"]
    return draft.depths if has_lost_genes or (STEP in draft.steps and not must_be_weighed) else None


def _with_weights(draft: Draft, are_given: bool) -> Draft:
    """Where the depths `are_given`, the weights serve only new cells, and a few bands will do."""
    assert draft.depths is not None
    bands, depth = [tile.samples for tile in draft.values.tiles], draft.depths.depth
    if are_given:
        bands = bands[:: -(-len(bands) // BANDS_FOR_WEIGHTS)]
    cells = np.concatenate([np.arange(band.start, band.stop) for band in bands])
    spaced = np.isin(np.arange(len(depth)), cells[:: -(-len(cells) // CELLS_FOR_WEIGHTS)])
    depth = depth[spaced]

    def weigh(array: Array) -> tuple[np.ndarray, np.ndarray]:
        return counts.steady_weights(array, depth), array.sum(axis=1, dtype=float)

    weights, sums = draft.values.with_samples(spaced).at_once("Weighing genes", weigh)
    shares = weights * sums / (weights @ sums)
    return draft.noting(weights=weights, typical=shares, numbers={"depths_given": are_given})


def _without_empty_cells(draft: Draft, options: DataOptions, warn: Warn) -> Draft:
    assert draft.depths is not None
    is_empty = draft.depths.depth <= 0
    if not (empty := list(compress(draft.samples, is_empty))):
        return draft
    said = f"no count in {counted(len(empty), 'cell')}: {listing(empty)}."
    if 10 * len(empty) > len(draft.samples):
        raise InputError(f"There is {said} Filter the empty droplets out first.")
    if options.transform != "auto":
        raise InputError(f"--transform umi: there is {said} Add {dropping(empty)}")
    warn(f"Left out those with {said}")
    return draft.with_samples(~is_empty)


def most_dispersed(draft: Draft, count: int) -> Draft:
    assert draft.depths is not None
    depth = draft.depths.depth

    def sums_of(array: Array, tile: Tile) -> counts.Sums:
        return counts.Sums.of(array, depth[as_slice(tile.samples)])

    sums = draft.values.reduce("Measuring genes", sums_of, counts.Sums.merged)
    step = f"the {count} genes that vary most beyond counting noise"
    return with_highest(draft, sums.dispersion(depth), count).after(step)


def free_of_depth(draft: Draft) -> Draft:
    """Dense logarithms, less their fit on the depth. That joins the sheet, as removed columns."""
    assert draft.depths is not None
    depth = draft.depths.depth
    relative, predictors = depth / np.median(depth), counts.depth_predictors(depth)
    values = draft.values.in_blocks().changed(lambda array, _: counts.logged(array, relative))
    earlier = tuple(step for step in draft.steps if step != STEP)
    columns = depth_columns(relative)
    study = draft.study.with_columns(columns)
    draft = replace(draft, values=values, study=study, steps=earlier, depths=None)
    draft = draft.noting(numbers={"median_depth": np.median(depth)})
    removal = removal_of(study, predictors)
    step = "umi counts as logarithms at the median depth, regressed on the depth"
    draft = removed(with_effects_noted(draft, list(columns), removal), removal, step)
    return held_fixed(draft, list(columns))


def depth_columns(relative_depth: np.ndarray) -> dict[str, list[str]]:
    """The predictors of `free_of_depth`, as columns of a sheet."""
    return {
        f"log_depth_{power}": list(map(repr, (np.log(relative_depth) ** power).tolist()))
        for power in range(1, counts.DEPTH_POWERS + 1)
    }
