"""What a pass over the pairs counted, and what a pass must keep to settle both stages."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels import stepup, tally
from daskgraph.analyses.screen.kernels.eight_bits import TOP_LEVEL
from daskgraph.analyses.screen.kernels.intervals import critical_z
from daskgraph.analyses.screen.kernels.null import LARGEST_Z
from daskgraph.analyses.screen.kernels.partners import Best
from daskgraph.analyses.screen.kernels.products import LARGEST_SHARE_SINGLY
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.errors import InputError
from daskgraph.statistics.fdr import from_the_top

EXACT_RANKS = 2**21  # with so many scores above it, a rank is interpolated to about 1 in 100,000
BAND_SIZE = 2**21  # scores that one task ranks, unless the bands would be too many
MOST_BANDS = 300  # each reads a piece of every unit's file
STEPS_PER_Z = 200
Z_STEPS = int(LARGEST_Z * STEPS_PER_Z) + 1

_BYTES_FOR_A_CANDIDATE, _BYTES_FOR_A_SCORE = 512, 32
# A guess allows for its sample's strong pairs to be off by this factor, and for this share more.
_SAFETY, _UNSEEN_SHARE = 1.3, 0.002
_LEAST_SHARE = 0.5  # of the strongest pairs, which come from few genes and are harder to foretell
RUNGS = 6  # at which the pairs under the floor are counted in 8 bits
# Of all pairs. If 8 bits let more through than single precision does, their exact products take
# longer than was saved.
_MOST_EXTRA_SHARE = 0.025


class Survey(NamedTuple):
    """Counts of all pairs by score, and of candidates by margin at each strength.

    `weakest` and `strongest` are the ends of each bin's scores. For each unit, `sides` gives the
    side of the tiles that there is the memory to keep, and `n_candidates` what it found. With two
    layers, `partners` has the best of each of its rows.
    """

    scores: np.ndarray
    weakest: np.ndarray
    strongest: np.ndarray
    margins: np.ndarray
    sides: list[int]
    n_candidates: list[int]
    all_kept: bool
    partners: list[Best]

    def merge(self, other: "Survey") -> "Survey":
        return Survey(
            self.scores + other.scores,
            np.minimum(self.weakest, other.weakest),
            np.maximum(self.strongest, other.strongest),
            self.margins + other.margins,
            self.sides + other.sides,
            self.n_candidates + other.n_candidates,
            self.all_kept and other.all_kept,
            self.partners + other.partners,
        )


@dataclass(frozen=True)
class Plan:
    """What a pass keeps.

    Attributes
    ----------
    dependence : float
        Σ1/k under BY, else 1.
    counts, wanted : ndarray of shape (bins,)
        The histogram, and whether scores are kept: near the cut of stage I, and from `top` on.
    floor : int
        The weakest bin that stage I can reach.
    top : int
        The weakest bin whose ranks must be exact.
    bands : list of range
        The bins from the floor up, cut into tasks.
    precision : str
        In which the pairs that reach the floor are found. The fewer they are, the less it takes.
    least_z : float
        No stage II interval has fewer standard errors on a side.
    edges_at : dict
        For each strength, a close upper bound on its number of edges.
    """

    tested: int
    dependence: float
    counts: np.ndarray
    wanted: np.ndarray
    floor: int
    top: int
    bands: list[range]
    precision: Literal["double", "single", "8 bits"]
    least_z: float
    edges_at: dict[float, int]

    def is_mass_of_ties(self, band: int) -> bool:
        bins = self.bands[band]
        return len(bins) == 1 and bool(self.counts[bins.start] > BAND_SIZE)

    def reaches(self, needed: "Plan") -> bool:
        """Whether a pass by this plan saw all the pairs that count."""
        return self.floor <= needed.floor and self.least_z <= needed.least_z

    def serves(self, needed: "Plan", memory: float) -> bool:
        """Whether what a pass by this guess kept will do, with bands that fit the memory."""
        load = needed.counts * self.wanted
        loads = [
            load[bins.start : bins.stop].sum()
            for band, bins in enumerate(self.bands)
            if not self.is_mass_of_ties(band)
        ]
        fits = max(loads, default=0) <= max(BAND_SIZE, memory / _BYTES_FOR_A_SCORE)
        return fits and bool(self.wanted[needed.wanted & (needed.counts > 0)].all())


def bytes_for(scores: int, candidates: int) -> int:
    """The memory that a unit takes to keep so many."""
    return _BYTES_FOR_A_SCORE * scores + _BYTES_FOR_A_CANDIDATE * candidates


def safe_plan(screen: Screen) -> Plan:
    """Keeps every pair that stage I could pass, whatever the data. It expects nothing of them."""
    tested, floor = screen.pairs.n_pairs, _lowest_floor(screen)
    return Plan(
        tested=tested,
        dependence=_dependence(screen, tested),
        counts=np.zeros(tally.BINS, int),
        wanted=np.arange(tally.BINS) >= floor,
        floor=floor,
        top=floor,
        bands=[range(floor, tally.BINS)],
        precision="double",
        least_z=critical_z(screen.fdr),
        edges_at={},
    )


def guessed_plan(screen: Screen, sample: Survey, n_sampled: int, memory: float) -> Plan:
    """Keeps what is likely to decide the result, judging by `n_sampled` of the pairs."""
    tested = screen.pairs.n_pairs
    counts = sample.scores * tested / n_sampled
    most = (_SAFETY * counts).astype(int)
    most[-1] += math.ceil(_UNSEEN_SHARE * tested)
    margins = (_SAFETY * tested / n_sampled * sample.margins).astype(int)
    plan = _plan(screen, most, margins, tested, memory)
    floor = max(plan.floor, safe_plan(screen).floor)
    cut = range(floor, _cut(screen, counts / _SAFETY, tested).stop)
    return _keeping(
        replace(plan, counts=(_SAFETY * counts).astype(int)),
        cut,
        _top(_LEAST_SHARE * counts),
        memory,
    )


def rungs_of(screen: Screen, floor: int) -> np.ndarray:
    """Levels from where a pair could first pass, up to the top one, which is the `floor`."""
    lowest = max(TOP_LEVEL * _lowest_floor(screen) // floor, 1)
    return np.linspace(lowest, TOP_LEVEL, RUNGS + 1).astype(int)


def in_eight_bits(screen: Screen, plan: Plan, levels: np.ndarray, memory: float) -> Plan:
    """The guessed `plan` with a floor that 8 bits are likely to prove, if that saves time.

    A sample has so many pairs at each of the `levels`, whose top one is the plan's floor.
    The pairs between two rungs count as if all had the upper one's score, and even so the step-up
    rule must not end there.
    """
    reaching, p_edges = from_the_top(levels) / levels.sum(), screen.p_edges
    most = min(
        plan.counts[plan.floor :].sum() / plan.tested + _MOST_EXTRA_SHARE, LARGEST_SHARE_SINGLY
    )
    for top in range(TOP_LEVEL, 0, -2):
        floor = plan.floor * top // TOP_LEVEL
        if reaching[top] > most or floor <= _lowest_floor(screen):
            break
        rungs = rungs_of(screen, floor)
        shares = _SAFETY * reaching[rungs[:-1] * top // TOP_LEVEL] + _UNSEEN_SHARE / 4
        if (screen.fdr * shares < plan.dependence * p_edges[rungs[1:] * floor // TOP_LEVEL]).all():
            return replace(_from(plan, floor, plan.top, 0, memory), precision="8 bits")
    return plan


def needed_plan(screen: Screen, survey: Survey, memory: float) -> Plan:
    """Keeps only what decides the result, judging by a survey of all the pairs."""
    if not (tested := int(survey.scores.sum())):
        raise InputError(
            "No pair of genes has enough samples in common over which both vary. Remove the genes "
            "and samples that are mostly missing."
        )
    return _plan(screen, survey.scores, survey.margins, tested, memory)


def widened(plan: Plan, memory: float) -> Plan:
    """By a bin each way, as another pass may round a score across an edge."""
    return _from(plan, max(plan.floor - 1, 0), plan.top - 1, 1, memory)


def _from(plan: Plan, floor: int, top: int, further: int, memory: float) -> Plan:
    """It keeps the scores from a lower `floor` to some bins `further` than the end of its cut."""
    cut_stop = plan.floor + int(np.append(plan.wanted[plan.floor :], False).argmin())
    return _keeping(plan, range(floor, cut_stop + further), top, memory)


def _lowest_floor(screen: Screen) -> int:
    """The weakest bin with a p-value within the FDR."""
    return max(int(np.count_nonzero(screen.p_edges > screen.fdr)) - 1, 0)


def _plan(
    screen: Screen, counts: np.ndarray, margins: np.ndarray, tested: int, memory: float
) -> Plan:
    cut = _cut(screen, counts, tested)
    most_passing = min(int(counts[cut.start :].sum()), tested)
    least_z = critical_z(screen.fdr * most_passing / tested)
    clearing = margins[:, int(min(least_z * STEPS_PER_Z, Z_STEPS)) :].sum(axis=1)
    are_few = most_passing < LARGEST_SHARE_SINGLY * tested and not screen.pairs.near
    plan = replace(
        safe_plan(screen),
        tested=tested,
        dependence=_dependence(screen, tested),
        counts=counts,
        precision="single" if screen.measure.unit_products and are_few else "double",
        least_z=least_z,
        edges_at=dict(zip(screen.strengths, clearing.clip(0, most_passing).tolist(), strict=True)),
    )
    return _keeping(plan, cut, _top(counts), memory)


def _cut(screen: Screen, counts: np.ndarray, tested: int) -> range:
    threshold = screen.fdr / (tested * _dependence(screen, tested))
    return stepup.bins_of_the_cut(counts, screen.p_edges, threshold)


def _top(counts: np.ndarray) -> int:
    return int(np.count_nonzero(from_the_top(counts)[1:] >= EXACT_RANKS))


def _keeping(plan: Plan, cut: range, top: int, memory: float) -> Plan:
    top = max(top, cut.start)
    wanted = np.arange(tally.BINS) >= top
    wanted[cut.start : cut.stop] = True
    bands = _bands(cut.start, plan.counts * wanted, memory)
    return replace(plan, wanted=wanted, floor=cut.start, top=top, bands=bands)


def _bands(start: int, load: np.ndarray, memory: float) -> list[range]:
    """Cut the bins from `start` on into runs of even load. An overfull bin stands alone."""
    size = max(BAND_SIZE, min(load[start:].sum() / MOST_BANDS, memory / _BYTES_FOR_A_SCORE))
    before = np.concatenate([[0], np.cumsum(load)])
    bands = []
    while start < len(load):
        stop = max(int(np.searchsorted(before, before[start] + size, "right")) - 1, start + 1)
        bands.append(range(start, stop))
        start = stop
    return bands


def _dependence(screen: Screen, tested: int) -> float:
    if screen.adjust != "by":
        return 1.0
    if tested < 10_000:
        return math.fsum(1 / k for k in range(1, tested + 1))
    return math.log(tested) + np.euler_gamma + 1 / (2 * tested) - 1 / (12 * tested**2)
