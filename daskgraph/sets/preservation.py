"""The stages that compare sets of genes with random sets of their sizes.

A set's coherence follows from a sum over the samples. So the genes are cut into slabs of samples
once, and a task holds all genes in only one slab. Groups of samples, such as cohorts, lie side by
side in the slabs, so that one draw of random sets serves them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse

from daskgraph.engine.batches import batches, spans
from daskgraph.engine.cache import cached
from daskgraph.engine.fanout import add_by_key
from daskgraph.engine.scratch import Scratch
from daskgraph.engine.streams import random_stream
from daskgraph.jobs.run import Run
from daskgraph.prepare.values import Stages
from daskgraph.sets.activity import still_to_remove
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.preservation import (
    Preservation,
    Rows,
    attenuation,
    coherence,
    counted_shares,
    swapped,
)

NARROWEST_SLAB, MOST_SLABS, MOST_FILES = 512, 200, 256
# Of each group. The sets get enough cells to hold a rare type. Random sets take all genes and many
# draws, and in fewer cells they only scatter more, which errs on the safe side.
CELLS_FOR_SETS, CELLS_FOR_RANDOM_SETS = 50_000, 1000


@dataclass(frozen=True)
class _Slabs:
    """The `folder` has so many `files`, each with a piece for every slab.

    Their rows, one file after another, are put in the wanted order by `places`. The slabs
    are the `cuts` of the samples, and `group_of` has the group of each sample.
    """

    folder: Scratch
    token: str
    files: int
    places: np.ndarray
    cuts: list[range]
    group_of: np.ndarray

    def pair_sums(self, weights: sparse.csr_array, slab: int) -> dict[int, np.ndarray]:
        """For each group that has samples in this slab."""

        def read() -> tuple[list[int], Rows]:
            groups, starts = np.unique(self.group_of[self.cuts[slab]], return_index=True)
            values = np.vstack(self.folder.gather(range(self.files), slab))[self.places]
            return groups.tolist(), Rows.of(values, starts.tolist())

        groups, rows = cached(self.token, (self.folder.path, slab), read)
        return dict(zip(groups, rows.pair_sums(weights), strict=True))


def preservation(
    run: Run,
    genes: np.ndarray,
    weights: sparse.csr_array,
    random_sets: int,
    seed: int,
    groups: Sequence[np.ndarray],
    original_noise: float | None,
) -> list[Preservation]:
    """In each of these `groups` of samples. `weights` has a column for each of the `genes`.

    `original_noise` is the mean `counting_noise` of the samples that the sets were found in.
    """
    used = np.unique(weights.indices)
    members, of_members = genes[used], weights[:, used]
    samples = [tested_samples(run, group, CELLS_FOR_SETS) for group in groups]
    slabs, counted = _in_slabs(run, "of the sets", members, samples)
    noises = [run.matrix.counting_noise[group].mean() for group in samples]
    ratios = [
        original_noise / noise if noise and original_noise is not None else 1 for noise in noises
    ]
    measure = partial(slabs.pair_sums, of_members)
    observed = run.engine.reduce("Measuring the sets", range(len(slabs.cuts)), measure, add_by_key)

    samples = [tested_samples(run, group, CELLS_FOR_RANDOM_SETS) for group in groups]
    slabs, _ = _in_slabs(run, "for random sets", genes, samples)
    seconds = random_sets * weights.nnz * len(slabs.group_of) * 5e-10
    runs = batches(random_sets, seconds, repeats=len(slabs.cuts))
    units = list(product(range(len(slabs.cuts)), runs))
    draw = partial(_random, slabs, weights, seed)
    random = run.engine.reduce("Drawing random sets", units, draw, add_by_key)
    return [
        Preservation.of(
            coherence(observed[group], weights),
            coherence(np.vstack([random[group, draws.start] for draws in runs]), weights),
            attenuation(counted[group], of_members, ratios[group]),
        )
        for group in range(len(groups))
    ]


def tested_samples(run: Run, samples: np.ndarray, most_cells: int) -> np.ndarray:
    """All of these samples, or evenly spaced ones if they are too many cells to make dense."""
    return samples[:: -(-len(samples) // most_cells)] if run.cells else samples


def _in_slabs(
    run: Run, purpose: str, genes: np.ndarray, groups: Sequence[np.ndarray]
) -> tuple[_Slabs, np.ndarray]:
    """The genes as unit rows in each group, and their `counted_shares` in each."""
    matrix, stages = run.matrix, Stages(run.engine, purpose)
    samples = np.sort(np.concatenate(groups))
    values = matrix.expression(stages).with_genes(np.isin(np.arange(len(matrix.genes)), genes))
    values = values.with_samples(np.isin(np.arange(len(matrix.samples)), samples)).in_blocks()
    removal = still_to_remove(run)
    removals = [removal and removal.within(group) for group in groups]
    columns = [np.searchsorted(samples, group) for group in groups]
    noises = [matrix.counting_noise[group] for group in groups]
    group_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    cuts = spans(range(len(group_of)), max(NARROWEST_SLAB, len(group_of) // MOST_SLABS))
    files = spans(range(len(values.tiles)), -(-len(values.tiles) // MOST_FILES))
    folder, read_block = stages.folder(), values.read

    def cut(file: int) -> np.ndarray:
        block, rows, counted = np.vstack(list(map(read_block, files[file]))), [], []
        for group, noise, held_fixed in zip(columns, noises, removals, strict=True):
            part = block.take(group, axis=1)
            counted.append(counted_shares(part, noise))
            rows.append(unit_rows(held_fixed.residuals(part) if held_fixed else part))
        pieces = np.hsplit(np.hstack(rows, dtype=np.float32), [slab.start for slab in cuts[1:]])
        folder.save(file, *map(np.ascontiguousarray, pieces))
        return np.array(counted)

    found = run.engine.map(stages.named("Standardising the genes"), range(len(files)), cut)
    places = np.unique(genes, return_inverse=True)[1]
    slabs = _Slabs(folder, run.engine.token, len(files), places, cuts, group_of)
    return slabs, np.hstack(found)[:, places]


def _random(
    slabs: _Slabs, weights: sparse.csr_array, seed: int, unit: tuple[int, range]
) -> dict[tuple[int, int], np.ndarray]:
    """By the group and the first draw, sums of shape (draws, sets)."""
    slab, draws = unit
    sets = (swapped(weights, random_stream(seed, "set", draw)) for draw in draws)
    found = [slabs.pair_sums(drawn, slab) for drawn in sets]
    return {(group, draws.start): np.array([sums[group] for sums in found]) for group in found[0]}
