"""Which pairs a screen tests, and how they are cut into units and blocks."""

from dataclasses import replace
from functools import partial

import numpy as np

from daskgraph.analyses.screen.cost import pass_seconds
from daskgraph.analyses.screen.guarded import Guarded
from daskgraph.analyses.screen.measures import Measure
from daskgraph.analyses.screen.options import ScreenOptions
from daskgraph.analyses.screen.pairs import BLOCKS_IN_PANEL, WIDEST_UNIT, block_size
from daskgraph.engine.batches import FEWEST_UNITS, unit_count
from daskgraph.engine.cache import BUDGET_BYTES
from daskgraph.engine.scratch import Scratch
from daskgraph.errors import InputError, listing
from daskgraph.jobs.run import Run
from daskgraph.pairs.kernels.positions import Near
from daskgraph.pairs.walk import Pairs
from daskgraph.storage import free_bytes

FEWEST_PAIRS_IN_A_UNIT = 2048**2
BLOCK_OF_NEAR_GENES = 128  # most of a larger one would be too far apart
HELD_SHARE = 0.6  # of a worker's cache, for the side of the pairs that every unit takes whole


def chosen_pairs(run: Run, options: ScreenOptions, genes: np.ndarray) -> Pairs:
    """Of these usable `genes`, as yet in one block. Seed genes are of the first layer."""
    matrix = run.matrix
    rows = matrix.layers[0].among(genes) if matrix.layers else genes
    if options.seed_genes is not None:
        rows = np.intersect1d(run.find_genes(options.seed_genes, "--seed-genes"), rows)
        if not len(rows):
            raise InputError(
                "Every gene of --seed-genes is constant, mostly missing, or not of INPUT: "
                f"{listing(options.seed_genes)}. Choose others."
            )
    others = matrix.layers[1].among(genes) if matrix.layers else np.setdiff1d(genes, rows)
    genes = np.concatenate([rows, others])
    first_column = len(rows) if matrix.layers else 0
    pairs = Pairs(genes, len(rows), len(genes), WIDEST_UNIT, first_column=first_column)
    if options.window is None:
        return pairs
    assert matrix.positions
    pairs = replace(pairs, near=Near.of(matrix.positions.take(genes), options.window))
    if not pairs.n_pairs:
        raise InputError(
            f"No pair lies within {options.window:,} bases. Widen --window, and check that the "
            f"chromosomes have the same names throughout: {listing(matrix.positions.names, 50)}."
        )
    return pairs


def in_units(run: Run, options: ScreenOptions, pairs: Pairs, measures: list[Measure]) -> Pairs:
    bytes_per_gene = max(measure.bytes_per_gene for measure in measures)
    n_samples, n_pairs = len(run.matrix.samples), pairs.n_pairs
    if pairs.near:  # a gene's share of the work is about that of a thousand pairs
        n_units = unit_count(
            pass_seconds(n_pairs + 1000 * len(pairs.genes), n_samples, options.method)
        )
        block = block_size(BLOCK_OF_NEAR_GENES**2, bytes_per_gene, run.engine.unit_memory())
        return replace(pairs, block=block, n_units=n_units)
    n_units = unit_count(pass_seconds(n_pairs, n_samples, options.method))
    if "kendall" not in options.method:
        # A unit may have to read its genes, and a small one would do little else.
        n_units = min(n_units, max(n_pairs // FEWEST_PAIRS_IN_A_UNIT, FEWEST_UNITS))
    block = block_size(n_pairs / n_units, bytes_per_gene, run.engine.unit_memory())
    shorter, longer = sorted([pairs.n_rows, len(pairs.whole.columns)])
    in_strips = bool(pairs.first_column) and shorter * bytes_per_gene < HELD_SHARE * BUDGET_BYTES
    if in_strips:  # each has panels of its own
        n_units = min(n_units, max(longer // (block * BLOCKS_IN_PANEL), FEWEST_UNITS))
    return replace(pairs, block=block, n_units=n_units, in_strips=in_strips)


def folder_for_genes(run: Run, measure: Measure, pairs: Pairs) -> Scratch | None:
    """For genes that take far longer to prepare than to load, and that several units need.

    Those are sparse ones, and guarded ones that overflow a worker's cache, if the disk has room.
    """
    size, free = len(pairs.genes) * measure.bytes_per_gene, partial(free_bytes, run.edges)
    overflow = BUDGET_BYTES < size < run.engine.remembered("disk", free) / 4
    are_shared = overflow and not (pairs.in_strips or pairs.near)
    worth_it = not measure.panels_join or (isinstance(measure, Guarded) and are_shared)
    return run.engine.scratch.folder("genes") if worth_it else None
