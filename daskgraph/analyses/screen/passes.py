"""Which passes over the pairs a screen makes: one, where a sample of the genes foretells the rest.

The sample only saves time. The pass shows whether the guess held, and is repeated if it did not.
"""

import operator
from dataclasses import replace
from functools import partial

import numpy as np

from daskgraph.analyses.screen.kernels.eight_bits import MOST_SAMPLES, TOP_LEVEL, Levels, are_fast
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.analyses.screen.plan import (
    Plan,
    guessed_plan,
    in_eight_bits,
    needed_plan,
    safe_plan,
    widened,
)
from daskgraph.analyses.screen.scan import Scanned, scan
from daskgraph.analyses.screen.sifting import rounded
from daskgraph.analyses.screen.writing import bytes_on_disk, check_space
from daskgraph.engine.fanout import Engine
from daskgraph.jobs.run import Run
from daskgraph.pairs.kernels.tiles import Tile
from daskgraph.storage import free_bytes, remove

MOST_BYTES_IN_A_UNIT = 2**29
FEWEST_PAIRS_TO_SAMPLE = 2**21
FEWEST_PAIRS_IN_EIGHT_BITS = 2**26  # fewer take no longer than loading the library
MOST_BYTES_ON_A_GUESS = 2**36


def make_passes(run: Run, screens: list[Screen]) -> list[Scanned]:
    """For each screen, a pass that kept all that settles it, and the plan to rank that by.

    All have the same units, so that their edges can be merged.
    """
    engine = run.engine
    memory = min(MOST_BYTES_IN_A_UNIT, engine.unit_memory())
    free = engine.remembered("disk", partial(free_bytes, run.edges))
    disk = min(free / 4, MOST_BYTES_ON_A_GUESS) / len(screens)
    counted = [_count(engine, screen, memory, disk) for screen in screens]
    check_space(run, [needed for _, needed in counted])

    sides = np.min([first.survey.sides for first, _ in counted], axis=0).tolist()
    crowded = zip(screens[0].pairs.units(), sides, strict=True)
    units = [tile for unit, side in crowded for tile in unit.split(side, side)]
    passes = []
    for screen, (first, needed) in zip(screens, counted, strict=True):
        if first.survey.all_kept and first.units == units and first.plan.serves(needed, memory):
            passes.append(first._replace(plan=replace(needed, bands=first.plan.bands)))
        elif needed.bands:
            remove(first.folder.path)
            second = scan(engine, "Collecting candidates", screen, widened(needed, memory), units)
            passes.append(second._replace(plan=replace(second.plan, top=needed.top)))
        else:  # stage I is empty
            nothing = first.survey._replace(n_candidates=[0] * len(units))
            passes.append(first._replace(plan=needed, units=units, survey=nothing))
    return passes


def _count(engine: Engine, screen: Screen, memory: float, disk: float) -> tuple[Scanned, Plan]:
    """A pass that has counted all that matters, and the plan that its counts call for."""
    units, guess = screen.pairs.units(), _guess(engine, screen, memory)
    if bytes_on_disk(guess) > disk:
        guess = replace(guess, bands=[])
    scanned = scan(engine, "Counting pairs", screen, guess, units, memory)
    needed = needed_plan(screen, scanned.survey, memory)
    if not guess.reaches(needed):
        remove(scanned.folder.path)
        scanned = scan(engine, "Counting pairs again", screen, _counting(screen), units, memory)
        needed = needed_plan(screen, scanned.survey, memory)
    return scanned, needed


def _guess(engine: Engine, screen: Screen, memory: float) -> Plan:
    if screen.pairs.n_pairs < FEWEST_PAIRS_TO_SAMPLE or screen.pairs.near:
        return safe_plan(screen)
    sample = screen.sample()
    scanned = scan(engine, "Sampling pairs", sample, _counting(screen), sample.pairs.units())
    plan = guessed_plan(screen, scanned.survey, sample.pairs.n_pairs, memory)
    is_large = screen.pairs.n_pairs >= FEWEST_PAIRS_IN_EIGHT_BITS and plan.floor > 0
    if plan.precision == "single" and is_large and screen.measure.n_samples <= MOST_SAMPLES:
        work = partial(_levels, sample, plan.floor / screen.gain)
        stage = f"Rounding the sample ({screen.measure.name})"
        if (levels := engine.reduce(stage, sample.pairs.units(), work, operator.add)).any():
            return in_eight_bits(screen, plan, levels, memory)
    return plan


def _levels(sample: Screen, top: float, unit: Tile) -> np.ndarray:
    """How many pairs have each level in 8 bits. None do, if this worker lacks those."""
    counts = np.zeros(TOP_LEVEL + 1, int)
    for block in sample.blocks(unit) if are_fast() else ():
        rows, columns = rounded(sample, block)
        levels = Levels.of(rows, columns, block.tile.diagonal, top, np.empty(0)).values
        counts += np.bincount(levels.ravel(), minlength=len(counts))
        counts[0] -= levels.size - block.tile.n_pairs
    return counts


def _counting(screen: Screen) -> Plan:
    return replace(safe_plan(screen), bands=[])
