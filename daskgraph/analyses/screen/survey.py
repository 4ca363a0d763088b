"""The first pass over the pairs: histograms, and the plan for the second that follows from them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels import stepup, tally
from daskgraph.analyses.screen.kernels.intervals import Intervals, critical_z
from daskgraph.analyses.screen.kernels.null import LARGEST_Z, NORMAL, Null
from daskgraph.analyses.screen.pairs import Pairs, Screen
from daskgraph.engine.fanout import Engine
from daskgraph.errors import InputError
from daskgraph.statistics.pair_tiles import Tile

BAND_SIZE = 2**21  # scores that one task sorts, unless the bands would be too many
MOST_BANDS = 300  # each reads a piece of every unit's file, and writes one back
MOST_BYTES_IN_A_UNIT = 2**29
BYTES_FOR_A_CANDIDATE, BYTES_FOR_A_SCORE = 512, 32
STEPS_PER_Z = 200
Z_STEPS = int(LARGEST_Z * STEPS_PER_Z) + 1

_CANDIDATES_AT_ONCE = 2**16


class Survey(NamedTuple):
    """Counts of all pairs by score; of candidates by score, and by margin at each strength.

    `sides` gives for each unit the side of the tiles that the second pass has the memory for.
    """

    scores: np.ndarray
    candidate_scores: np.ndarray
    margins: np.ndarray
    sides: list[int]

    def merge(self, other: "Survey") -> "Survey":
        return Survey(
            self.scores + other.scores,
            self.candidate_scores + other.candidate_scores,
            self.margins + other.margins,
            self.sides + other.sides,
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
    sides: list[int]


def survey(engine: Engine, screen: Screen) -> Plan:
    p_edges = screen.p_edges()
    least_score = (np.count_nonzero(p_edges > screen.fdr) - 1) / screen.gain
    memory = min(MOST_BYTES_IN_A_UNIT, engine.unit_memory())
    work = partial(_survey_unit, screen, least_score, memory)
    stage = f"Counting pairs ({screen.measure.name})"
    found = engine.reduce(stage, screen.pairs.units(), work, Survey.merge)
    return _plan(screen, p_edges, found, memory)


def collecting_units(pairs: Pairs, plans: list[Plan]) -> list[Tile]:
    """The units of the first pass, cut further where they are crowded."""
    sides = np.min([plan.sides for plan in plans], axis=0).tolist()
    units = zip(pairs.units(), sides, strict=True)
    return [tile for unit, side in units for tile in unit.split(side, side)]


def _survey_unit(screen: Screen, least_score: float, memory: float, unit: Tile) -> Survey:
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

    held, least_bin = 0, max(int(least_score * screen.gain), 0)
    bytes_so_far, corners = [0], []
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
        corners.append((block.tile.rows.start, block.tile.columns.start))
        bytes_so_far.append(
            BYTES_FOR_A_CANDIDATE * (int(candidate_scores.sum()) + held)
            + BYTES_FOR_A_SCORE * int(scores[least_bin : tally.BINS].sum())
        )
    count_candidates()
    side = _side_that_fits(unit, screen.pairs.block, corners, np.diff(bytes_so_far) / memory)
    return Survey(scores.astype(np.int64), candidate_scores.astype(np.int64), margins, [side])


def _side_that_fits(
    unit: Tile, block: int, corners: list[tuple[int, int]], shares: np.ndarray
) -> int:
    """Each block, known by its corner, takes a share of the memory."""
    rows, columns = (np.array(corners) - (unit.rows.start, unit.columns.start)).T // block
    across = blocks = -(-max(len(unit.rows), len(unit.columns)) // block)
    while blocks > 1 and np.bincount(rows // blocks * across + columns // blocks, shares).max() > 1:
        blocks = -(-blocks // 2)
    return blocks * block


def _plan(screen: Screen, p_edges: np.ndarray, found: Survey, memory: float) -> Plan:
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
        _bands(reach, counts * wanted + 4 * questions, memory),
        least_z,
        dict(zip(screen.strengths, edges_at.tolist(), strict=True)),
        found.sides,
    )


def _bands(start: int, load: np.ndarray, memory: float) -> list[range]:
    """Cut the bins from `start` on into runs of even load. An overfull bin stands alone."""
    size = max(BAND_SIZE, min(load[start:].sum() / MOST_BANDS, memory / BYTES_FOR_A_SCORE))
    before = np.concatenate([[0], np.cumsum(load)])
    bands = []
    while start < len(load):
        stop = max(int(np.searchsorted(before, before[start] + size, "right")) - 1, start + 1)
        bands.append(range(start, stop))
        start = stop
    return bands


def _harmonic(m: int) -> float:
    if m < 10_000:
        return math.fsum(1 / k for k in range(1, m + 1))
    return math.log(m) + np.euler_gamma + 1 / (2 * m) - 1 / (12 * m * m)
