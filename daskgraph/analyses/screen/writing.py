"""Writing the edges, once it is certain that they fit."""

import operator
from dataclasses import dataclass
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.plan import Plan
from daskgraph.analyses.screen.ranking import Ranked
from daskgraph.engine.batches import batches
from daskgraph.errors import InputError, in_bytes
from daskgraph.jobs.run import Run
from daskgraph.results.edges import EdgeWriter
from daskgraph.results.findings import MOST_EDGES_AS_TEXT
from daskgraph.storage import free_bytes

STRENGTH_STEPS = np.arange(100) / 100

_RESULT_BYTES = 56  # for an edge
_WORKING_BYTES = 48  # for a candidate, until the run ends


@dataclass(frozen=True)
class Degrees:
    """Of the genes that have an edge. `counts` has shape (strengths, genes)."""

    genes: np.ndarray
    counts: np.ndarray

    def __add__(self, other: "Degrees") -> "Degrees":
        genes = np.union1d(self.genes, other.genes)
        counts = np.zeros((len(self.counts), len(genes)), np.int32)
        for part in (self, other):
            counts[:, np.searchsorted(genes, part.genes)] += part.counts
        return Degrees(genes, counts)

    def of_all(self, n_genes: int) -> np.ndarray:
        counts = np.zeros((len(self.counts), n_genes), np.int32)
        counts[:, self.genes] = self.counts
        return counts


class Written(NamedTuple):
    """`cleared` counts edges by the last of the `STRENGTH_STEPS` that they clear."""

    degrees: Degrees
    cleared: np.ndarray
    negative: int
    by_method: np.ndarray

    def merge(self, other: "Written") -> "Written":
        return Written(*map(operator.add, self, other))


def bytes_on_disk(plan: Plan) -> int:
    """What a screen by this plan writes, with its edges."""
    edges = max(plan.edges_at.values(), default=0)
    return 8 * int(plan.counts @ plan.wanted) + edges * (_RESULT_BYTES + _WORKING_BYTES)


def check_space(run: Run, plans: list[Plan]) -> None:
    """Say what each strength would give if the list is enormous, and refuse if it cannot fit."""
    edges = {
        strength: sum(plan.edges_at[strength] for plan in plans) for strength in plans[0].edges_at
    }
    most = max(edges.values())
    needed = sum(map(bytes_on_disk, plans))
    if (free := free_bytes(run.edges)) < needed:  # checkpoints may hold much of it already
        free += run.engine.scratch.size()
    choices = "".join(
        f"\n  --min-strength {strength:g}: up to {count:,} edges, {in_bytes(count * _RESULT_BYTES)}"
        for strength, count in edges.items()
    )
    if needed > free:
        raise InputError(
            f"This screen needs about {in_bytes(needed)} of disk while it runs, and "
            f"{in_bytes(free)} is free. Raise --min-strength, or give -o a larger disk.{choices}"
        )
    if most > MOST_EDGES_AS_TEXT:
        run.warn(
            f"The edge list is very large, and needs about {in_bytes(needed)} of disk while the "
            f"screen runs. A higher strength gives a smaller one.{choices}"
        )


def write_edges(run: Run, screens: list[Ranked], by_ranks: bool) -> Written:
    candidates = np.sum([ranked.n_candidates for ranked in screens], axis=0)
    units = sorted({0, *np.flatnonzero(candidates).tolist()})
    seconds = len(units) * 0.005 + candidates.sum() * 1e-6
    runs = [units[span.start : span.stop] for span in batches(len(units), seconds)]
    work = partial(_write_units, screens, run.edge_writer(by_ranks=by_ranks))
    return run.engine.reduce("Writing edges", runs, work, Written.merge)


def _write_units(screens: list[Ranked], writer: EdgeWriter, units: list[int]) -> Written:
    return reduce(Written.merge, (_write_unit(screens, writer, unit) for unit in units))


def _write_unit(screens: list[Ranked], writer: EdgeWriter, unit: int) -> Written:
    n_genes = len(writer.names)
    found = [ranked.edges(unit) for ranked in screens]
    edges = {name: np.concatenate([part[name] for part in found]) for name in found[0]}
    cleared = np.maximum(edges["ci_low"], -edges["ci_high"])
    by_method = np.array([len(part["source"]) for part in found])
    if len(screens) > 1:
        # A pair that both screens found keeps the statistics of the first, and the better interval.
        keys = edges["source"] * n_genes + edges["target"]
        _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
        edges = {name: column[first] for name, column in edges.items()}
        best = np.zeros(len(first))
        np.maximum.at(best, pair, cleared)
        cleared = best
        which = np.bincount(pair, np.repeat([1, 2], by_method), len(first)).astype(int)
        leading, other = (ranked.screen.measure.name for ranked in screens)
        edges["found_by"] = np.array(["", leading, other, "both"], object)[which]
    source, target = edges.pop("source"), edges.pop("target")
    if len(source) or unit == 0:
        writer.write(f"{unit:06d}", source, target, edges)
    ends = np.array([source, target])
    is_linked = np.zeros(n_genes, bool)
    is_linked[ends] = True
    linked = np.flatnonzero(is_linked)
    place = np.empty(n_genes, int)
    place[linked] = np.arange(len(linked))
    degrees = [
        np.bincount(place[ends.compress(cleared > strength, axis=1)].ravel(), None, len(linked))
        for strength in screens[0].screen.strengths
    ]
    steps = np.searchsorted(STRENGTH_STEPS, cleared) - 1
    return Written(
        Degrees(linked, np.array(degrees, np.int32)),
        np.bincount(steps, None, len(STRENGTH_STEPS)),
        int((edges["correlation"] < 0).sum()),
        by_method,
    )
