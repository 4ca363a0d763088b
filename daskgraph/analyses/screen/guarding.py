"""Whether the usual test of a correlation holds on these data, and the test to use where not.

The usual tests hold for bell-shaped genes. They also do no harm where true correlations are so many
that chance ones hardly count, which shuffled genes show. Elsewhere a pair must pass on the normal
scores of its ranks too.
"""

import math
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.guarded import Guarded
from daskgraph.analyses.screen.kernels.intervals import critical_z
from daskgraph.analyses.screen.kernels.null import LARGEST_Z, NORMAL, Null
from daskgraph.analyses.screen.kernels.shapes import Agreement, Shapes, coincidences, shuffled
from daskgraph.analyses.screen.measures import Measure
from daskgraph.analyses.screen.options import ScreenOptions
from daskgraph.engine.streams import random_stream
from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.fdr import q_values

TRIED_GENES, TRIED_VALUES = 500, 2**19
SHUFFLED_PAIRS, MOST_SHUFFLES = 100_000, 20
TOLERANCE = 1.2  # an FDR of 0.06 for one of 0.05; the trial's estimate errs high
FEW_PAIRS = 3  # are added to those seen by chance, since none in a sample proves little


class Trial(NamedTuple):
    """The usual test on a sample of the genes. The counts are scaled to all pairs.

    Attributes
    ----------
    stage_one_holds : bool
        Whether shuffled genes give no more than the FDR's share of its pairs.
    edges, false_edges : float
        In the genes as they are, and shuffled.
    weakest : float
        About the least correlation of an edge.
    """

    agreement: Agreement
    stage_one_holds: bool
    edges: float = 0
    false_edges: float = 0
    weakest: float = 1


def guarded_if_needed(
    run: Run, options: ScreenOptions, genes: np.ndarray, measure: Measure, of_scores: Measure
) -> Measure:
    """`of_scores` is Pearson's correlation of normal scores, for the same samples and gaps."""
    matrix, name, units = run.matrix, measure.name, run.matrix.units(genes)
    tried = matrix.spread_of(
        genes, int(np.clip(TRIED_VALUES // len(matrix.samples), 100, TRIED_GENES))
    )
    work = partial(_try, matrix.store, measure, options.fdr, options.min_strength, len(genes))
    (trial,) = run.engine.map(f"Trying the test ({name})", [tried], work)
    # A regression orders the low values of all skewed genes alike, which shuffling would hide.
    removed = run.study.removed_predictors
    ranks_are_sound = not len(removed)
    if trial.stage_one_holds and (name == "pearson" or ranks_are_sound):
        false_edges = trial.false_edges
        if name != "kendall":  # the sample may have missed a few genes with one far value each
            parts = run.engine.map(
                f"Finding peaks ({name})", units, partial(_peaks, matrix.store, measure)
            )
            false_edges = max(
                false_edges, coincidences(np.concatenate(parts), trial.weakest, len(matrix.samples))
            )
        if false_edges <= options.fdr * TOLERANCE * max(trial.edges, 1):
            return measure

    blocks = run.engine.map(
        f"Measuring shapes ({name})", units, partial(_shapes, matrix.store, removed)
    )
    shapes = Shapes.joined(list(chain.from_iterable(blocks)))
    are_bells = shapes.are_bells(trial.agreement.dependence)
    suits = {
        "pearson": are_bells,
        "partial": are_bells,
        "kendall": are_bells or (ranks_are_sound and not shapes.are_lumpy),
        "spearman": False,  # the t test only approximates its far tail
    }
    if suits[name] and trial.agreement.samples_are_alike:
        return measure
    lumpiness = np.zeros(len(matrix.genes))
    lumpiness[np.sort(genes)] = shapes.lumpiness
    null, evenness = Null(NORMAL, LARGEST_Z), 1 / trial.agreement.unevenness
    return Guarded(name, measure.n_samples, null, measure, of_scores, lumpiness, evenness)


def _shapes(store: Store, removed: np.ndarray, unit: list[np.ndarray]) -> list[Shapes]:
    return [Shapes.of(store.read(genes), removed) for genes in unit]


def _peaks(store: Store, measure: Measure, unit: list[np.ndarray]) -> np.ndarray:
    rows = (unit_rows(measure.transformed(store.read(genes))) for genes in unit)
    return np.concatenate([np.abs(own).max(axis=1) for own in rows])


def _try(
    store: Store, measure: Measure, fdr: float, strength: float, n_genes: int, genes: np.ndarray
) -> Trial:
    values = store.read(genes)
    agreement, (p, margins) = Agreement.of(values), _tests(measure, values, strength)
    passed = q_values(p) <= fdr
    if not passed.any():
        return Trial(agreement, False)
    share, largest_p = passed.mean(), p[passed].max()
    least_margin = critical_z(fdr * share)
    shuffles, by_chance = int(np.clip(SHUFFLED_PAIRS // len(p), 1, MOST_SHUFFLES)), np.zeros(2)
    for index in range(shuffles):
        # Shuffling also evens out noisy samples, so their effect is put back.
        unrelated = shuffled(values, random_stream(0, "trial", index))
        chance_p, chance_margins = _tests(measure, unrelated, strength, agreement.unevenness**0.5)
        passing = chance_p <= largest_p
        by_chance += passing.sum(), (passing & (chance_margins > least_margin)).sum()
    false_pairs, false_edges = (by_chance + np.array([FEW_PAIRS, 0])) / shuffles * (1 - share)
    scale = n_genes * (n_genes - 1) / (len(genes) * (len(genes) - 1))
    return Trial(
        agreement=agreement,
        stage_one_holds=bool(false_pairs <= fdr * TOLERANCE * passed.sum()),
        edges=scale * (passed & (margins > least_margin)).sum(),
        false_edges=scale * false_edges,
        weakest=math.tanh(math.atanh(strength) + least_margin / math.sqrt(values.shape[1] - 3)),
    )


def _tests(
    measure: Measure, values: np.ndarray, strength: float, widening: float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's p-value, and about how many standard errors it lies beyond the strength."""
    prepared = measure.prepare(values)
    found = measure.compare(prepared, prepared)
    upper = np.triu(~np.isnan(found.scores), 1)
    n = np.nan_to_num(np.broadcast_to(found.n, upper.shape)[upper], nan=measure.n_samples)
    sizes = np.abs(found.estimates[upper] * widening).clip(max=0.999999)
    margins = (np.arctanh(sizes) - math.atanh(strength)) * np.sqrt((n - 3).clip(0))
    return measure.null.p_values(np.abs(found.scores[upper]) * widening), margins
