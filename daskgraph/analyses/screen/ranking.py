"""Where stage I ends, and the q-values of the edges.

Each band sorts its scores near the cut, which gives stage I exactly, and its share of the strongest
ones, whose ranks are exact. Any other rank is interpolated between the two ends of its bin.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgraph.analyses.screen.kernels import tally
from daskgraph.analyses.screen.kernels.intervals import Intervals
from daskgraph.analyses.screen.kernels.null import LARGEST_Z, NORMAL, Null
from daskgraph.analyses.screen.kernels.stepup import Curve
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.analyses.screen.plan import Plan
from daskgraph.analyses.screen.scan import BandPart, Candidates, Scanned
from daskgraph.engine.cache import cached
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.statistics.fdr import from_the_top


@dataclass(frozen=True)
class Ranked:
    """A screen whose stage I is settled.

    Attributes
    ----------
    n_candidates : list of int
        For each unit.
    cut : float
        The weakest score of stage I.
    bands : list of int
        Those that were ranked.
    ends : ndarray
        Of the bins whose ranks are interpolated, as `Curve` takes them.
    """

    screen: Screen
    plan: Plan
    folder: Scratch
    n_candidates: list[int]
    stage_one: int
    cut: float
    bands: list[int]
    ends: np.ndarray

    @property
    def level(self) -> float:
        """The probability with which a stage II interval may miss."""
        return self.screen.fdr * self.stage_one / self.plan.tested

    def edges(self, unit: int) -> dict[str, np.ndarray]:
        """The pairs of one unit that pass both stages."""
        screen, measure = self.screen, self.screen.measure
        rows, columns, scores, intervals = self._candidates(unit)
        low, high = intervals.ends(self.level or 1, measure.fisher)
        passing = np.flatnonzero(
            (scores >= self.cut) & (np.maximum(low, -high) > screen.min_strength)
        )
        p_value = measure.null.p_values(scores[passing])
        margin = intervals.margin(screen.min_strength, measure.fisher)[passing]
        levels = Null(NORMAL, LARGEST_Z).p_values(margin) / self.plan.dependence
        q_value = self._adjusted(p_value)
        return {
            "source": screen.pairs.genes[rows[passing]],
            "target": screen.pairs.genes[columns[passing]],
            "correlation": intervals.correlation[passing],
            "p_value": p_value,
            "q_value": q_value,
            "ci_low": low[passing],
            "ci_high": high[passing],
            "strength_p_value": np.maximum(q_value, self._adjusted(levels)),
        }

    def _candidates(self, unit: int) -> Candidates:
        if self.n_candidates[unit]:
            return self.folder.load(f"unit-{unit}", len(self.plan.bands))
        none = np.empty(0, int)
        return Candidates(none, none, np.empty(0), Intervals(*np.empty((4, 0))))

    def _adjusted(self, levels: np.ndarray) -> np.ndarray:
        """Of edges. They pass at the run's FDR, so interpolation must not put them beyond it."""
        if not len(levels):
            return levels
        curve = cached(self.screen.token, ("ranks", self.screen.measure.name), self._curve)
        tests = self.plan.tested * self.plan.dependence
        return np.minimum(tests * curve.ratios_at(levels), self.screen.fdr)

    def _curve(self) -> Curve:
        exact = self.folder.gather([f"band-{band}" for band in reversed(self.bands)], 0)
        return Curve.through(exact, self.ends)


def rank(engine: Engine, screen: Screen, scanned: Scanned) -> Ranked:
    plan, _, units, folder, survey = scanned
    # Ranks follow the pass that kept the scores, in case another rounded one into the next bin.
    counts, loads = survey.scores, survey.scores * plan.wanted
    bands = [band for band, bins in enumerate(plan.bands) if loads[bins.start : bins.stop].any()]
    work = partial(_rank_band, screen, plan, counts, folder, len(units))
    cuts = engine.map(f"Ranking p-values ({screen.measure.name})", bands, work)

    bins = plan.floor + np.flatnonzero(counts[plan.floor : plan.top])[::-1]
    scores = np.column_stack([survey.strongest[bins], survey.weakest[bins]]).ravel()
    last = from_the_top(counts)[bins]
    ranks = np.column_stack([last - counts[bins] + 1, last]).ravel()
    ends = np.array([screen.measure.null.p_values(scores), ranks])
    stage_one, cut = max([*cuts, _weakest_passing(screen, plan, scores, *ends)])
    return Ranked(screen, plan, folder, survey.n_candidates, stage_one, cut, bands, ends)


def _rank_band(
    screen: Screen, plan: Plan, counts: np.ndarray, folder: Scratch, n_units: int, band: int
) -> tuple[int, float]:
    """Save the exact ranks of a band. Returns its weakest passing pair."""
    parts: list[BandPart] = folder.gather([f"unit-{unit}" for unit in range(n_units)], band)
    bins = plan.bands[band]
    turns = np.flatnonzero(np.diff(plan.wanted[bins.start : bins.stop], prepend=0, append=0))
    runs = [range(*ends) for ends in (bins.start + turns).reshape(-1, 2)]
    best, exact = (0, math.inf), np.empty((2, 0))
    for run in runs:
        scores, ranks = _sorted(parts, run, screen.gain)
        ranks += counts[run.stop :].sum()
        p = screen.measure.null.p_values_of_sorted(scores)
        best = max(best, _weakest_passing(screen, plan, scores, p, ranks))
        if run.stop > plan.top:
            first = np.searchsorted(scores * screen.gain, plan.top)
            exact = np.array([p[first:][::-1], ranks[first:][::-1]])
    folder.save(f"band-{band}", exact)
    return best


def _weakest_passing(
    screen: Screen, plan: Plan, scores: np.ndarray, p: np.ndarray, ranks: np.ndarray
) -> tuple[int, float]:
    """Its rank and score."""
    passing = p / ranks <= screen.fdr / (plan.tested * plan.dependence)
    return int(ranks.max(where=passing, initial=0)), scores.min(where=passing, initial=math.inf)


def _sorted(parts: list[BandPart], bins: range, gain: float) -> tuple[np.ndarray, np.ndarray]:
    """The scores in some bins, rising, and their ranks among those."""
    limits = bins.start, bins.stop if bins.stop < tally.BINS else math.inf
    spans = [slice(*np.searchsorted(part.scores * gain, limits)) for part in parts]
    scores = np.concatenate([part.scores[span] for part, span in zip(parts, spans, strict=True)])
    if parts[0].repeats is None:
        scores.sort()
        return scores, np.arange(len(scores), 0, -1)
    order = np.argsort(scores)  # a mass of ties is one bin, so all its scores were taken
    repeats = np.concatenate([part.repeats for part in parts if part.repeats is not None])
    return scores[order], from_the_top(repeats[order])
