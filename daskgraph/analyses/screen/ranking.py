"""The second pass over the pairs, and the exact ranks of the candidates that it finds.

Each unit sends every band the scores that the band must sort, and its questions: the values of t
at which it needs R(t) (see `kernels.stepup`). Each band sends every unit its answers.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels import stepup, tally
from daskgraph.analyses.screen.kernels.intervals import Intervals
from daskgraph.analyses.screen.kernels.null import LARGEST_Z, NORMAL, Null
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.analyses.screen.survey import BAND_SIZE, Plan
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.statistics.pair_tiles import Tile


class _Letter(NamedTuple):
    """From a unit to a band: pages of scores, or distinct scores and how often each occurs."""

    pages: list[np.ndarray]
    tied: tuple[np.ndarray, np.ndarray] | None
    questions: np.ndarray


class _Candidates(NamedTuple):
    """`route` orders the questions (each p-value, then each level) as they were sent."""

    rows: np.ndarray
    columns: np.ndarray
    intervals: Intervals
    p_value: np.ndarray
    route: np.ndarray


@dataclass(frozen=True)
class Ranked:
    """A screen whose stage I is settled.

    Attributes
    ----------
    ceilings : ndarray of shape (bands,)
        For each band, the least u/N(u) in the weaker ones.
    """

    screen: Screen
    plan: Plan
    mail: Scratch
    stage_one: int
    ceilings: np.ndarray

    @property
    def level(self) -> float:
        """The probability with which a stage II interval may miss."""
        return self.screen.fdr * self.stage_one / self.plan.tested

    def edges(self, unit: int) -> dict[str, np.ndarray]:
        """The pairs of one unit that pass both stages."""
        screen, plan = self.screen, self.plan
        found: _Candidates = self.mail.load(f"unit-{unit}", len(plan.bands))
        asked = range(len(plan.bands) if len(found.route) else 0)
        replies = self.mail.gather([f"band-{band}" for band in asked], unit)
        answers = map(np.minimum, replies, self.ceilings)
        ratios = np.empty(len(found.route))
        ratios[found.route] = np.concatenate([np.empty(0), *answers])
        own, at_level = ratios.reshape(2, -1)
        low, high = found.intervals.ends(self.level or 1, screen.measure.fisher)
        passing = (own <= _threshold(screen, plan)) & (np.maximum(low, -high) > screen.min_strength)
        m = plan.tested * plan.dependence
        columns = {
            "source": screen.pairs.genes[found.rows],
            "target": screen.pairs.genes[found.columns],
            "correlation": found.intervals.correlation,
            "p_value": found.p_value,
            "q_value": m * own,
            "ci_low": low,
            "ci_high": high,
            "strength_p_value": m * np.maximum(own, at_level),
        }
        return {name: column[passing] for name, column in columns.items()}


def rank(engine: Engine, screen: Screen, plan: Plan, units: list[Tile]) -> Ranked:
    name = screen.measure.name
    mail = engine.scratch.folder(f"mail-{name}")
    collect = partial(_collect, screen, plan, mail, units)
    engine.map(f"Collecting candidates ({name})", range(len(units)), collect)
    answer = partial(_answer, screen, plan, mail, len(units))
    bands = engine.map(f"Ranking p-values ({name})", range(len(plan.bands)), answer)
    ceilings = np.minimum.accumulate([np.inf, *(least for least, _ in bands)])[:-1]
    return Ranked(screen, plan, mail, max((passing for _, passing in bands), default=0), ceilings)


def _threshold(screen: Screen, plan: Plan) -> float:
    return screen.fdr / (plan.tested * plan.dependence)


def _collect(screen: Screen, plan: Plan, mail: Scratch, units: list[Tile], unit: int) -> None:
    if not plan.bands:  # stage I is empty
        none = np.empty(0, int)
        mail.save(
            f"unit-{unit}", _Candidates(none, none, Intervals(*np.empty((3, 0))), none * 0.0, none)
        )
        return
    sorter = _Sorter(screen, plan, units[unit])
    least_score = plan.bands[0].start / screen.gain
    found = []
    for block in screen.pairs.blocks(screen.measure, units[unit]):
        sorter.add(block.compared.scores, block.tile.diagonal)
        at, scores, intervals = block.candidates(
            screen.measure, least_score, screen.min_strength, plan.least_z
        )
        rows, columns = np.divmod(at, np.int32(len(block.tile.columns)))
        found.append(
            (rows + block.tile.rows.start, columns + block.tile.columns.start, scores, *intervals)
        )
    rows, columns, scores, *rest = map(np.concatenate, zip(*found, strict=True))
    intervals = Intervals(*rest)
    p_value = screen.measure.null.p_values(scores)
    margin = intervals.margin(screen.min_strength, screen.measure.fisher)
    questions = np.concatenate(
        [p_value, Null(NORMAL, LARGEST_Z).p_values(margin) / plan.dependence]
    )
    bands = np.searchsorted(-plan.p_edges[[band.stop for band in plan.bands]], -questions)
    route = np.argsort(bands.astype(np.uint16), kind="stable")
    asked = np.split(questions[route], np.cumsum(np.bincount(bands, None, len(plan.bands)))[:-1])
    letters = [sorter.letter(band, one) for band, one in enumerate(asked)]
    mail.save(f"unit-{unit}", *letters, _Candidates(rows, columns, intervals, p_value, route))


class _Sorter:
    """Gathers the wanted scores of a unit by band, in pages that go to disk without a copy."""

    def __init__(self, screen: Screen, plan: Plan, unit: Tile) -> None:
        self.plan = plan
        self.gain = screen.gain
        self.wanted = np.append(plan.wanted, False).astype(np.uint8)
        self.band_of_bin = np.zeros(tally.BINS, np.uint16)
        for band, bins in enumerate(plan.bands):
            self.band_of_bin[bins.start : bins.stop] = band
        self.cursors = np.zeros(len(plan.bands), np.uint64)
        self.owners = np.full(unit.n_pairs // tally.PAGE + len(plan.bands) + 1, -1)
        self.kept = np.empty(len(self.owners) * tally.PAGE)  # only pages in use take memory
        self.pages = 0

    def add(self, scores: np.ndarray, diagonal: int) -> None:
        routes = self.gain, self.wanted, self.band_of_bin
        self.pages = tally.deal(
            scores, diagonal, *routes, self.cursors, self.kept, self.owners, self.pages
        )

    def letter(self, band: int, questions: np.ndarray) -> _Letter:
        starts = np.flatnonzero(self.owners == band) * tally.PAGE
        end = int(self.cursors[band])
        pages = [self.kept[start : min(start + tally.PAGE, end)] for start in starts]
        bins = self.plan.bands[band]
        if pages and len(bins) == 1 and self.plan.counts[bins.start] > BAND_SIZE:  # a mass of ties
            return _Letter([], np.unique(np.concatenate(pages), return_counts=True), questions)
        return _Letter(pages, None, questions)


def _answer(
    screen: Screen, plan: Plan, mail: Scratch, n_units: int, band: int
) -> tuple[float, int]:
    letters: list[_Letter] = mail.gather([f"unit-{unit}" for unit in range(n_units)], band)
    null, bins = screen.measure.null, plan.bands[band]
    p = np.concatenate([np.empty(0), *(page for one in letters for page in one.pages)])
    p.sort()
    null.overwrite_sorted(p)
    questions = np.concatenate([letter.questions for letter in letters])
    # A bin that decides nothing counts as one lump at its weak end.
    lumps = bins.start + np.flatnonzero((plan.counts * ~plan.wanted)[bins.start : bins.stop])
    weighted = [
        (questions, np.zeros(len(questions), int)),
        (plan.p_edges[lumps], plan.counts[lumps]),
    ]
    weighted += [(null.p_values(one.tied[0]), one.tied[1]) for one in letters if one.tied]
    points, weights = map(np.concatenate, zip(*weighted, strict=True))
    order = np.argsort(-points)
    stronger = int(plan.counts[bins.stop :].sum())
    ratios, least, passing = stepup.running_ratios(
        p, points[order], weights[order], stronger, _threshold(screen, plan)
    )
    points[order] = ratios
    ends = np.cumsum([len(letter.questions) for letter in letters])
    mail.save(f"band-{band}", *np.split(points, ends)[:-1])
    return least, passing
