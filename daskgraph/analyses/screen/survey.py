"""The first pass over the pairs: histograms, and the plan for the second that follows from them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels import stepup, tally
from daskgraph.analyses.screen.kernels.intervals import Intervals, critical_z
from daskgraph.analyses.screen.kernels.null import LARGEST_Z, NORMAL, Null
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.engine.fanout import Engine
from daskgraph.errors import InputError
from daskgraph.statistics.pair_tiles import Tile

BAND_SIZE = 2**21  # scores that one task sorts
STEPS_PER_Z = 200
Z_STEPS = int(LARGEST_Z * STEPS_PER_Z) + 1

_CANDIDATES_AT_ONCE = 2**16


class Survey(NamedTuple):
    """Counts of all pairs by score; of candidates by score, and by margin at each strength."""

    scores: np.ndarray
    candidate_scores: np.ndarray
    margins: np.ndarray
    most_in_a_unit: int

    def merge(self, other: "Survey") -> "Survey":
        return Survey(
            self.scores + other.scores,
            self.candidate_scores + other.candidate_scores,
            self.margins + other.margins,
            max(self.most_in_a_unit, other.most_in_a_unit),
        )


@dataclass(frozen=True)
class Plan:
    """What the second pass keeps.

    Attributes
    ----------
    dependence : float
        Σ1/k under BY, else 1.
    counts, wanted : ndarray of shape (bins,)
        The histogram, and the bins whose scores are needed one by one.
    bands : list of range
        The bins that stage I can reach, from weak to strong, cut into tasks.
    least_z : float
        No stage II interval has fewer standard errors on a side.
    edges_at : dict
        For each strength, a close upper bound on its number of edges.
    """

    tested: int
    dependence: float
    counts: np.ndarray
    p_edges: np.ndarray
    wanted: np.ndarray
    bands: list[range]
    least_z: float
    edges_at: dict[float, int]
    most_in_a_unit: int


def survey(engine: Engine, screen: Screen) -> Plan:
    p_edges = screen.p_edges()
    least_score = (np.count_nonzero(p_edges > screen.fdr) - 1) / screen.gain
    work = partial(_survey_unit, screen, least_score)
    stage = f"Counting pairs ({screen.measure.name})"
    return _plan(screen, p_edges, engine.reduce(stage, screen.pairs.units(), work, Survey.merge))


def _survey_unit(screen: Screen, least_score: float, unit: Tile) -> Survey:
    measure = screen.measure
    scores, candidate_scores = np.zeros((2, tally.BINS + 1), np.int32)
    margins = np.zeros((len(screen.strengths), Z_STEPS), np.int64)
    waiting: list[tuple[np.ndarray, ...]] = []

    def count_candidates() -> None:
        found, *columns = map(np.concatenate, zip(*waiting, strict=True))
        waiting.clear()
        candidate_scores[:] += np.bincount(tally.bins_of(found, screen.gain), None, len(scores))
        for row, strength in zip(margins, screen.strengths, strict=True):
            margin = Intervals(*columns).margin(strength, measure.fisher)
            row += np.bincount((margin[margin > 0] * STEPS_PER_Z).astype(int), None, Z_STEPS)

    held = 0
    for block in screen.pairs.blocks(measure, unit):
        if held > _CANDIDATES_AT_ONCE:
            count_candidates()
            held = 0
        tally.count_scores(block.compared.scores, block.tile.diagonal, screen.gain, scores)
        _, found, intervals = block.candidates(
            measure, least_score, screen.min_strength, screen.least_z
        )
        waiting.append((found, *intervals))
        held += len(found)
    count_candidates()
    return Survey(
        scores.astype(np.int64), candidate_scores.astype(np.int64), margins, candidate_scores.sum()
    )


def _plan(screen: Screen, p_edges: np.ndarray, found: Survey) -> Plan:
    counts = found.scores[: tally.BINS]
    tested = int(counts.sum())
    if not tested:
        raise InputError(
            "No pair of genes has four samples in common over which both vary. Remove the genes "
            "and samples that are mostly missing."
        )
    dependence = _harmonic(tested) if screen.adjust == "by" else 1.0
    threshold = screen.fdr / (tested * dependence)
    lower, upper = stepup.ratio_bounds(counts, p_edges)
    reach = tally.BINS - int(np.maximum.accumulate(lower <= threshold).sum())
    most_passing = int(counts[reach:].sum())
    least_z = critical_z(screen.fdr * most_passing / tested)
    margins = found.margins.copy()
    margins[:, : int(min(least_z * STEPS_PER_Z, Z_STEPS))] = 0
    edges_at = np.minimum(margins.sum(axis=1), most_passing)

    # R is asked for at the candidates' p-values, and at the levels where they clear the strength.
    questions = found.candidate_scores[: tally.BINS].astype(float) * bool(edges_at[0])
    levels = Null(NORMAL, LARGEST_Z).p_values(np.arange(Z_STEPS + 1) / STEPS_PER_Z) / dependence
    bins = (np.searchsorted(-p_edges, -levels) - 1).clip(0, tally.BINS - 1)
    for step in np.flatnonzero(margins[0]):
        span = questions[max(bins[step] - 1, 0) : bins[step + 1] + 2]
        span += margins[0, step] / len(span)
    wanted = stepup.deciding_bins(lower, upper, questions > 0, threshold)
    return Plan(
        tested,
        dependence,
        counts,
        p_edges,
        wanted,
        _bands(reach, counts * wanted + 4 * questions),
        least_z,
        dict(zip(screen.strengths, edges_at.tolist(), strict=True)),
        found.most_in_a_unit,
    )


def _bands(start: int, load: np.ndarray) -> list[range]:
    """Cut the bins from `start` on into runs of about `BAND_SIZE`. An overfull bin stands alone."""
    before = np.concatenate([[0], np.cumsum(load)])
    bands = []
    while start < len(load):
        stop = max(int(np.searchsorted(before, before[start] + BAND_SIZE, "right")) - 1, start + 1)
        bands.append(range(start, stop))
        start = stop
    return bands


def _harmonic(m: int) -> float:
    if m < 10_000:
        return math.fsum(1 / k for k in range(1, m + 1))
    return math.log(m) + np.euler_gamma + 1 / (2 * m) - 1 / (12 * m * m)
