"""The search: sets of genes that come back from resample to resample. None is tested yet."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.drawing import DRAWN_SHARE, fixed_stream
from daskgraph.analyses.programs.factoring import Summary
from daskgraph.analyses.programs.kernels import components, cores, members, modes
from daskgraph.analyses.programs.kernels.components import Depth, Factors, Fit
from daskgraph.analyses.programs.kernels.consensus import Consensus, consensus
from daskgraph.analyses.programs.kernels.members import Candidate
from daskgraph.analyses.programs.kernels.significance import FEWEST_DEGREES
from daskgraph.analyses.programs.options import MOST_DEGREES
from daskgraph.analyses.programs.rows import Rows
from daskgraph.engine.batches import batches, spans
from daskgraph.jobs.run import Run

STABLE = 0.25  # the mean of a dozen fits is far steadier than any one of them
GENES_IN_A_UNIT = 500  # that are compared with all others


class Search(NamedTuple):
    """`extras` are unstable sets, weaker sides and small sets, which may only repeat others.

    `converged` has an array for each fit, with an entry for each of its components.
    """

    candidates: list[Candidate]
    extras: list[Candidate]
    depths: list[Depth]
    converged: list[np.ndarray]


def search(run: Run, rows: Rows, summary: Summary, resamples: int) -> Search:
    degrees = rows.degrees
    factors, n_samples = summary.factors, len(run.matrix.samples)
    depths = components.fine_depths(factors, int(DRAWN_SHARE * n_samples), resamples)
    depths += components.broad_depths(factors, n_samples, resamples)
    fits = run.engine.map("Resampling", list(enumerate(depths)), partial(_fit, summary))
    groups = consensus(fits, resamples)
    if closer := components.closer_depths(len(groups), depths[:resamples]):
        units = list(enumerate(closer, len(depths)))
        fits += run.engine.map("Resampling with fewer components", units, partial(_fit, summary))
        depths, groups = depths + closer, consensus(fits, resamples)
    tight_fits, tight_groups = _tight_sets(run, summary, degrees, resamples)

    leverages = members.leverage(factors, fits)
    choose = partial(members.candidates, factors, leverages, degrees, resamples, rows.are_cells)
    sides = _for_each_group(run, factors, choose, groups + tight_groups)
    candidates = [first for first, *_ in sides if first.stability >= STABLE]
    extras = [first for first, *_ in sides if first.stability < STABLE]
    extras += [weaker for _, *others in sides for weaker in others]
    extras += _cores(run, summary, degrees, resamples)
    converged = [fit.converged for fit in fits + tight_fits]
    return Search(candidates, extras, depths, converged)


def _fit(summary: Summary, unit: tuple[int, Depth]) -> Fit:
    draw, depth = unit
    start = fixed_stream("start", draw)
    return components.components(summary.factors, summary.scatter(draw), depth, start)


def _tight_sets(
    run: Run, summary: Summary, degrees: int, resamples: int
) -> tuple[list[Fit], list[Consensus]]:
    """The search for a small study: its fits, and their consensus as components."""
    if degrees > MOST_DEGREES:
        return [], []
    work = partial(_modes, summary, max(int(DRAWN_SHARE * degrees), FEWEST_DEGREES))
    fits = run.engine.map("Finding tight sets", range(resamples), work)
    groups = [
        group._replace(components=modes.as_components(summary.factors, group.components))
        for group in consensus(fits, resamples, modes.SAME_MODE)
    ]
    return fits, groups


def _modes(summary: Summary, degrees: int, draw: int) -> Fit:
    return modes.modes(summary.factors, degrees, summary.scatter(draw))


def _for_each_group(
    run: Run,
    factors: Factors,
    choose: Callable[[Consensus], list[Candidate]],
    groups: list[Consensus],
) -> list[list[Candidate]]:
    runs = batches(len(groups), len(groups) * factors.genes.size * 1e-9)
    units = [groups[span.start : span.stop] for span in runs]
    found = run.engine.map("Choosing members", units, lambda unit: list(map(choose, unit)))
    return list(chain.from_iterable(found))


def _cores(run: Run, summary: Summary, degrees: int, resamples: int) -> list[Candidate]:
    among = cores.compared_genes(summary.factors)
    work = partial(cores.closest, summary.factors, among)
    parts = run.engine.map("Finding close genes", spans(range(len(among)), GENES_IN_A_UNIT), work)
    near = cores.Closest(*map(np.vstack, zip(*parts, strict=True)))
    scatters = [summary.scatter(draw) for draw in range(resamples)]
    return cores.cores(summary.factors, among, near, degrees, scatters)
