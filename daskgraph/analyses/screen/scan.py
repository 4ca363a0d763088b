"""A pass over the pairs. It counts them all, and saves what its plan wants for the bands.

A band is a range of scores, which one task ranks. A unit's file has a part for each band, with the
scores that it kept there. The last part has its candidates, the pairs whose score and estimate are
large enough to become edges.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen import plan as planning
from daskgraph.analyses.screen.kernels import tally
from daskgraph.analyses.screen.kernels.intervals import Intervals
from daskgraph.analyses.screen.measures import Compared
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.analyses.screen.partner_search import PartnerSearch
from daskgraph.analyses.screen.plan import STEPS_PER_Z, Z_STEPS, Plan, Survey
from daskgraph.analyses.screen.sifting import Sieve
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.pairs.kernels.tiles import Tile
from daskgraph.pairs.walk import Block

_CANDIDATES_AT_ONCE = 2**16


class BandPart(NamedTuple):
    """A unit's rising scores in a band. With `repeats`, they are the distinct ones."""

    scores: np.ndarray
    repeats: np.ndarray | None


class Candidates(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    scores: np.ndarray
    intervals: Intervals


class Scanned(NamedTuple):
    """A finished pass. `folder` has a file for each unit that had the memory to keep its part.

    It was `made_by` one plan, and may be ranked by a `plan` that its own counts have narrowed.
    """

    plan: Plan
    made_by: Plan
    units: list[Tile]
    folder: Scratch
    survey: Survey


def scan(
    engine: Engine,
    stage: str,
    screen: Screen,
    plan: Plan,
    units: list[Tile],
    memory: float = math.inf,
) -> Scanned:
    """A plan without bands only counts. So does a unit that would need more than `memory`."""
    stage = f"{stage} ({screen.measure.name})"
    folder = engine.scratch.folder(f"kept by {stage}")
    if screen.ranks is None:  # a best partner may have any score
        screen = replace(screen, measure=screen.measure.exact_from(plan.floor / screen.gain))
    work = partial(_scan_unit, screen, plan, folder, memory)
    survey = engine.reduce(stage, list(enumerate(units)), work, Survey.merge)
    return Scanned(plan, plan, units, folder, survey)


def _scan_unit(
    screen: Screen, plan: Plan, folder: Scratch, memory: float, numbered: tuple[int, Tile]
) -> Survey:
    number, unit = numbered
    sieve, sorter, shortlist = Sieve(screen, plan), _Sorter(screen, plan), _Shortlist(screen, plan)
    search = PartnerSearch(screen, unit.rows, plan.floor) if screen.ranks is not None else None
    corners, bytes_so_far = [], [0]
    for block in screen.blocks(unit, sieve.takes_panels):
        sifted = sieve.sift(block)
        strong = screen.measure.settled(block.a, block.b, sifted.positions, sifted.found)
        sorter.add(strong.scores)
        shortlist.add(block, sifted.positions, strong)
        if search:
            search.add(block, sifted, strong)
        corners.append((block.tile.rows.start, block.tile.columns.start))
        bytes_so_far.append(planning.bytes_for(sorter.n_kept, shortlist.count))
        if bytes_so_far[-1] > memory:
            sorter.kept, shortlist.keeping = None, False
    shortlist.count_waiting()
    if shortlist.keeping:
        folder.save(f"unit-{number}", *sorter.parts(), shortlist.candidates())
    side = _side_that_fits(unit, screen.pairs.block, corners, np.diff(bytes_so_far) / memory)
    # Scores from the plan's floor up are exact. A weaker one may be counted by an upper bound.
    sorter.counts[: plan.floor] += sieve.counts[: plan.floor]
    return Survey(
        scores=sorter.counts,
        weakest=sorter.ends[:, 0],
        strongest=sorter.ends[:, 1],
        margins=shortlist.margins,
        sides=[side],
        n_candidates=[shortlist.count],
        all_kept=shortlist.keeping,
        partners=[search.best] if search else [],
    )


class _Sorter:
    """Counts the exact scores of a unit, and keeps the wanted ones."""

    def __init__(self, screen: Screen, plan: Plan) -> None:
        self.screen, self.plan = screen, plan
        self.counts = np.zeros(tally.BINS, np.int64)
        self.ends = np.tile([np.inf, 0], (tally.BINS, 1))
        self.kept: list[np.ndarray] | None = [] if plan.bands else None
        self.n_kept = 0

    def add(self, scores: np.ndarray) -> None:
        room = np.empty(len(scores) + 1)
        n_kept = tally.count(
            scores, self.screen.gain, self.counts, self.ends, self.plan.wanted, room
        )
        if self.kept is not None:  # beyond the largest score, all have the same p-value
            self.kept.append(np.minimum(room[:n_kept], self.screen.measure.null.largest))
        self.n_kept += n_kept

    def parts(self) -> Iterator[BandPart]:
        assert self.kept is not None
        scores = np.concatenate([np.empty(0), *self.kept])
        scores.sort()
        starts = np.searchsorted(
            scores * self.screen.gain, [bins.start for bins in self.plan.bands]
        )
        for band, some in enumerate(np.split(scores, starts[1:])):
            if self.plan.is_mass_of_ties(band):
                yield BandPart(*np.unique(some, return_counts=True))
            else:
                yield BandPart(some, None)


class _Shortlist:
    """A unit's candidates: counted by margin, and kept while `keeping` holds."""

    def __init__(self, screen: Screen, plan: Plan) -> None:
        self.screen, self.plan = screen, plan
        self.least_estimate = screen.measure.least_estimate(screen.min_strength, plan.least_z)
        self.margins = np.zeros((len(screen.strengths), Z_STEPS), np.int64)
        self.keeping = bool(plan.bands)
        self.count = self._counted = 0
        none = np.empty(0, np.int32)
        self._nothing = none, none, *np.empty((5, 0))
        self._waiting: list[tuple[np.ndarray, ...]] = []
        self._kept: list[tuple[np.ndarray, ...]] = []

    def add(self, block: Block, positions: np.ndarray, strong: Compared) -> None:
        chosen = np.flatnonzero(np.abs(strong.estimates) > self.least_estimate)
        chosen = chosen[np.abs(strong.scores[chosen]) * self.screen.gain >= self.plan.floor]
        if not len(chosen):
            return
        found = strong.take(chosen)
        rows, columns = np.divmod(positions[chosen].astype(np.int32), len(block.tile.columns))
        intervals = self.screen.measure.intervals(block.a, block.b, found, rows, columns)
        genes = rows + block.tile.rows.start, columns + block.tile.columns.start
        self._waiting.append((*genes, np.abs(found.scores), *intervals))
        self.count += len(chosen)
        if self.count - self._counted > _CANDIDATES_AT_ONCE:
            self.count_waiting()

    def count_waiting(self) -> None:
        batch = self._joined(self._waiting)
        self._waiting, self._counted = [], self.count
        self._kept = [*self._kept, batch] if self.keeping else []
        intervals = Intervals(*batch[3:])
        for row, strength in zip(self.margins, self.screen.strengths, strict=True):
            margin = intervals.margin(strength, self.screen.measure.fisher)
            np.add.at(row, (margin[margin > 0] * STEPS_PER_Z).astype(int), 1)

    def candidates(self) -> Candidates:
        rows, columns, scores, *intervals = self._joined(self._kept)
        return Candidates(rows, columns, scores, Intervals(*intervals))

    def _joined(self, batches: list[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
        return tuple(map(np.concatenate, zip(self._nothing, *batches, strict=True)))


def _side_that_fits(
    unit: Tile, block: int, corners: list[tuple[int, int]], shares: np.ndarray
) -> int:
    """Each block, known by its corner, takes a share of the memory."""
    rows, columns = (
        np.reshape(corners, (-1, 2)).astype(int) - (unit.rows.start, unit.columns.start)
    ).T // block
    across = blocks = -(-max(len(unit.rows), len(unit.columns)) // block)
    while (
        blocks > 1 and np.bincount(rows // blocks * across + columns // blocks, shares, 1).max() > 1
    ):
        blocks = -(-blocks // 2)
    return blocks * block
