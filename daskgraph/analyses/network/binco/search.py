"""Which penalties and weaknesses to resample at.

No choice here depends on the FDR, so that a finished result can be cut again at another.
"""

from functools import partial

import numpy as np

from daskgraph.analyses.network.binco.kernels.mixture import LATEST_VALLEY, find_shape
from daskgraph.analyses.network.binco.resampling import Resampler, Setting, Tallies
from daskgraph.analyses.network.options import NetworkOptions
from daskgraph.engine.fanout import Engine

WEAKNESSES = (0.4, 0.7)
WEAKNESS_FOR_STABILITY = 0.5
STEP = 0.88
RUNGS_IN_A_STAGE = 2
MOST_PENALTIES_RANDOMISED = 4

# The ladder is laid out in correlations, and its ends in their standard errors under the null.
_TOP_CORRELATION = 0.95
_LOWEST_Z = 2.1
_MOST_EDGES_FOR_A_GENE = 10
_ENOUGH_PAIRS_TO_JUDGE = 100


def search(
    engine: Engine, resampler: Resampler, options: NetworkOptions
) -> tuple[Tallies, list[Setting]]:
    """The counts at every setting that was tried, and the settings that may give the network."""

    def tally(stage: str, weakness: float, penalties: list[float]) -> Tallies:
        settings = [Setting(weakness, penalty) for penalty in penalties]
        return resampler.tally(engine, stage, settings, options.resamples)

    def u_shaped(tallies: Tallies) -> list[Setting]:
        histograms = {setting: tallies[setting].histogram(options.resamples) for setting in tallies}
        return sorted(setting for setting in tallies if not find_shape(histograms[setting]).fault)

    stable = options.rule == "stability"
    automatic = WEAKNESS_FOR_STABILITY if stable else 1.0
    weakness = automatic if options.weakness == "auto" else options.weakness
    if options.penalties:
        tallies = tally("Resampling", weakness, list(options.penalties))
    else:
        tallies, (ladder,) = {}, engine.map("Finding penalties", [0], partial(_ladder, resampler))
        for first in range(0, len(ladder), RUNGS_IN_A_STAGE):
            rungs = ladder[first : first + RUNGS_IN_A_STAGE]
            tallies |= tally(f"Resampling from penalty {rungs[0]:g}", weakness, rungs)
            if _too_liberal(tallies[min(tallies)].histogram(options.resamples), resampler.n_nodes):
                break
        if stable:  # its bound needs each resample's whole path in one task
            tallies = tally(
                "Resampling the whole path", weakness, [setting.penalty for setting in tallies]
            )
    if stable or options.weakness != "auto" or not (plain := u_shaped(tallies)):
        return tallies, list(tallies)

    # The paper's second step: for each U-shaped penalty, the least weakness that keeps the shape.
    waiting = [setting.penalty for setting in plain][
        : len(options.penalties) or MOST_PENALTIES_RANDOMISED
    ]
    eligible: list[Setting] = []
    for weakness in WEAKNESSES:
        if waiting:
            tallies |= (more := tally(f"Resampling at weakness {weakness}", weakness, waiting))
            eligible += u_shaped(more)
            waiting = [penalty for penalty in waiting if Setting(weakness, penalty) not in eligible]
    return tallies, eligible + [Setting(1.0, penalty) for penalty in waiting]


def _ladder(resampler: Resampler, _: int) -> list[float]:
    """Falling penalties, from where the graph stops being tiny or noise starts to enter it."""
    n, nodes = resampler.resample_size, resampler.n_nodes
    error = 1 / np.sqrt(n * (1 - resampler.nodes.lost_share))
    steps = max(int(np.log(_LOWEST_Z * error / _TOP_CORRELATION) / np.log(STEP)), 1)
    correlations = _TOP_CORRELATION * STEP ** np.arange(steps + 1)
    ladder = [
        float(f"{resampler.selector.penalty_at(correlation, n):.3g}")
        for correlation in correlations
    ]
    # Even in pure noise, resamples start to select pairs about here.
    noise = (np.sqrt(4 * np.log(nodes)) + 0.5) * error
    above_noise = ladder[:-1][: max(int((correlations > noise).sum()), 1)]
    for rung, edges in enumerate(resampler.sizes(above_noise)):
        if edges >= nodes / 4 or rung == len(above_noise) - 1:
            break
    return ladder[max(rung - 1, 0) :]


def _too_liberal(histogram: np.ndarray, nodes: int) -> bool:
    """Whether smaller penalties are hopeless: noise has filled the valley, or fits are dense."""
    b = len(histogram) - 1
    judged = histogram[b // 2 : int(LATEST_VALLEY * b) + 1].sum() >= _ENOUGH_PAIRS_TO_JUDGE
    dense = histogram @ np.arange(b + 1) / b > _MOST_EDGES_FOR_A_GENE * nodes
    return bool(dense or (judged and find_shape(histogram).valley > LATEST_VALLEY * b))
