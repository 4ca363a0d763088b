"""The task graph of `programs`: resamples, their consensus, and its tests."""

from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.drawing import DRAWN_SHARE, draw_samples, fixed_stream
from daskgraph.analyses.programs.factoring import summarise
from daskgraph.analyses.programs.kernels import members, modes
from daskgraph.analyses.programs.kernels.components import (
    Depth,
    Factors,
    Fit,
    broad_depths,
    components,
    fine_depths,
)
from daskgraph.analyses.programs.kernels.consensus import Consensus, consensus
from daskgraph.analyses.programs.kernels.members import Candidate
from daskgraph.analyses.programs.kernels.significance import FEWEST_DEGREES, Chance
from daskgraph.analyses.programs.options import MOST_DEGREES, ProgramsOptions
from daskgraph.engine.batches import batches, spans
from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.statistics.correlation import group_means, unit_rows

VALUES_IN_A_UNIT = 2**23
MOST_TESTED = 1000  # with few samples, only so large a set can outweigh the search
HUBS_LINKED_TO = 20
LINKS_OF_A_MEMBER = 3

Case = tuple[Candidate, np.ndarray]
"""A candidate, and which of its members are its own."""


class Program(NamedTuple):
    """`genes` are positions in the matrix. `links` are two rows of them, and their correlations."""

    genes: np.ndarray
    weights: np.ndarray
    frequency: np.ndarray
    stability: float
    converged: float
    p_value: float
    links: tuple[np.ndarray, np.ndarray, np.ndarray]

    @classmethod
    def of(
        cls, found: Candidate, genes: np.ndarray, p_value: float, to_hubs: np.ndarray
    ) -> "Program":
        """`to_hubs` has each member's correlations with the first few."""
        sources, targets, correlation = members.links(to_hubs, LINKS_OF_A_MEMBER)
        links = genes[sources], genes[targets], correlation
        facts = found.weights, found.frequency, found.stability, found.converged
        return cls(genes, *facts, p_value, links)


class Search(NamedTuple):
    """`converged` has an array for each fit, with an entry for each of its components."""

    programs: list[Program]
    depths: list[Depth]
    rejected: int
    converged: list[np.ndarray]


def search(run: Run, options: ProgramsOptions, genes: np.ndarray) -> Search:
    """The programs among `genes`, those that hold the most variance first."""
    experiments = run.study.experiments
    summary = summarise(run, genes, experiments)
    factors, resamples = summary.factors, options.resamples
    degrees = max(experiments.max() - run.matrix.lost_degrees, FEWEST_DEGREES)
    draws = [
        draw_samples(run.study.subjects[summary.order], fixed_stream("draw", number))
        for number in range(2 * resamples)
    ]
    depths = fine_depths(factors, int(DRAWN_SHARE * len(experiments)), resamples)
    depths += broad_depths(factors, resamples)
    fitted = list(enumerate(zip(draws, depths, strict=True)))
    fits = run.engine.map("Resampling", fitted, partial(_fit, factors))
    tight_fits, tight_groups = _tight_sets(run, factors, draws[:resamples], degrees)
    groups = consensus(fits, resamples) + tight_groups

    candidates = distinct_candidates(
        run, factors, summary.lengths, fits, groups, degrees, resamples
    )
    cases = list(zip(candidates, members.own_members(candidates, len(genes)), strict=True))
    chance = Chance(
        degrees,
        summary.census,
        summary.evening,
        run.study.units.nesting,
        run.study.removed_predictors,
    )
    test = partial(_tested, run.matrix.store, genes, experiments, chance)
    tested = run.engine.map("Testing programs", _batches_to_read(cases, len(experiments)), test)
    programs = [found for batch in tested for found in batch if found.p_value <= options.alpha]
    programs.sort(key=lambda found: -run.matrix.variance[found.genes] @ found.weights**2)
    converged = [fit.converged for fit in fits + tight_fits]
    return Search(programs, depths, len(candidates) - len(programs), converged)


def _fit(factors: Factors, unit: tuple[int, tuple[np.ndarray, Depth]]) -> Fit:
    number, (samples, depth) = unit
    return components(factors, samples, depth, fixed_stream("start", number))


def _tight_sets(
    run: Run, factors: Factors, draws: list[np.ndarray], degrees: int
) -> tuple[list[Fit], list[Consensus]]:
    """The third search, for a small study: its fits, and their consensus as components."""
    if degrees > MOST_DEGREES:
        return [], []
    drawn_degrees = max(int(DRAWN_SHARE * degrees), FEWEST_DEGREES)
    fits = run.engine.map("Finding tight sets", draws, partial(modes.modes, factors, drawn_degrees))
    groups = [
        group._replace(components=modes.as_components(factors, group.components))
        for group in consensus(fits, len(draws), modes.SAME_MODE)
    ]
    return fits, groups


def distinct_candidates(
    run: Run,
    factors: Factors,
    lengths: np.ndarray,
    fits: list[Fit],
    groups: list[Consensus],
    degrees: int,
    resamples: int,
) -> list[Candidate]:
    leverages = members.leverage(factors, fits)
    choose = partial(members.candidate, factors, lengths, leverages, degrees, resamples)
    runs = batches(len(groups), len(groups) * factors.genes.size * 1e-9)
    units = [groups[span.start : span.stop] for span in runs]
    found = run.engine.map("Choosing members", units, lambda unit: list(map(choose, unit)))
    return members.distinct([own for own in chain.from_iterable(found) if own], len(lengths))


def _batches_to_read(cases: list[Case], n_samples: int) -> list[list[Case]]:
    """Members lie all over the store, so a unit reads as many at once as fit its memory."""
    units: list[list[Case]] = []
    room = 0
    for found, own in cases:
        if len(found.genes) * n_samples > room:
            units.append([])
            room = VALUES_IN_A_UNIT
        units[-1].append((found, own))
        room -= len(found.genes) * n_samples
    return units


def _tested(
    store: Store,
    genes: np.ndarray,
    experiments: np.ndarray,
    chance: Chance,
    batch: list[Case],
) -> list[Program]:
    """A program too large for a unit is tested on its leading members, and linked in pieces."""
    most = max(VALUES_IN_A_UNIT // len(experiments), 2 * HUBS_LINKED_TO)
    wanted = np.unique(np.concatenate([found.genes[:most] for found, _ in batch]))
    read = unit_rows(store.read(genes[wanted]))
    programs = []
    for found, own in batch:
        rows = read[np.searchsorted(wanted, found.genes[:most])]
        leading = np.flatnonzero(own[:most])[:MOST_TESTED]
        averaged = group_means(rows[leading], experiments)
        p = chance.p_value(averaged, np.sign(found.weights[leading]))
        positions, hubs = genes[found.genes], rows[:HUBS_LINKED_TO]
        pieces = [rows @ hubs.T]
        for span in spans(range(most, len(positions)), most):
            pieces.append(unit_rows(store.read(positions[span])) @ hubs.T)
        programs.append(Program.of(found, positions, p, np.vstack(pieces)))
    return programs
