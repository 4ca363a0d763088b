"""Writing the edges, once it is certain that they fit."""

import operator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.analyses.screen.ranking import Ranked
from daskgraph.analyses.screen.survey import Plan
from daskgraph.errors import InputError, in_bytes
from daskgraph.results.edges import EdgeWriter
from daskgraph.results.findings import MOST_EDGES_AS_TEXT
from daskgraph.run import Run
from daskgraph.storage import free_bytes

STRENGTH_STEPS = np.arange(100) / 100

_RESULT_BYTES = 56  # for an edge
_WORKING_BYTES = 88  # for a candidate, until the run ends


class Written(NamedTuple):
    """`degrees` has a row for each strength; `cleared` counts edges by the last step they clear."""

    degrees: sparse.csr_array
    cleared: np.ndarray
    negative: int
    by_method: np.ndarray

    def merge(self, other: "Written") -> "Written":
        return Written(*map(operator.add, self, other))


def check_space(run: Run, plans: list[Plan]) -> None:
    """Say what each strength would give if the list is enormous, and refuse if it cannot fit."""
    edges = {one: sum(plan.edges_at[one] for plan in plans) for one in plans[0].edges_at}
    most = max(edges.values())
    scores = 8 * sum(int(plan.counts @ plan.wanted) for plan in plans)
    needed = scores + most * (_RESULT_BYTES + _WORKING_BYTES)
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


def write_edges(run: Run, screens: list[Ranked], n_units: int, by_ranks: bool) -> Written:
    work = partial(_write_unit, screens, run.edge_writer(by_ranks=by_ranks))
    return run.engine.reduce("Writing edges", range(n_units), work, Written.merge)


def _write_unit(screens: list[Ranked], writer: EdgeWriter, unit: int) -> Written:
    n_genes = len(writer.names)
    found = [ranked.edges(unit) for ranked in screens]
    edges = {name: np.concatenate([one[name] for one in found]) for name in found[0]}
    cleared = np.maximum(edges["ci_low"], -edges["ci_high"])
    by_method = np.array([len(one["source"]) for one in found])
    if len(screens) > 1:
        # A pair that both screens found keeps the figures of the first, and the better interval.
        keys = edges["source"] * n_genes + edges["target"]
        _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
        edges = {name: column[first] for name, column in edges.items()}
        best = np.zeros(len(first))
        np.maximum.at(best, pair, cleared)
        cleared = best
        which = np.bincount(pair, np.repeat([1, 2], by_method), len(first)).astype(int)
        one, other = (ranked.screen.measure.name for ranked in screens)
        edges["found_by"] = np.array(["", one, other, "both"], object)[which]
    source, target = edges.pop("source"), edges.pop("target")
    if len(source) or unit == 0:
        writer.write(f"{unit:06d}", source, target, edges)
    degrees = [
        np.bincount(source[strong], None, n_genes) + np.bincount(target[strong], None, n_genes)
        for strong in (cleared > strength for strength in screens[0].screen.strengths)
    ]
    steps = np.searchsorted(STRENGTH_STEPS, cleared) - 1
    return Written(
        sparse.csr_array(np.array(degrees, np.int32)),
        np.bincount(steps, None, len(STRENGTH_STEPS)),
        int((edges["correlation"] < 0).sum()),
        by_method,
    )
