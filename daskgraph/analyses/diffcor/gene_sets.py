"""The table of gene sets, each tested for a change in the correlations among its genes."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from daskgraph.analyses.diffcor.kernels.sets import SetTest, set_test
from daskgraph.analyses.diffcor.layout import Layout
from daskgraph.engine.batches import spans
from daskgraph.engine.cache import cached
from daskgraph.errors import InputError, counted, listing
from daskgraph.jobs.run import Run
from daskgraph.statistics.fdr import q_values

PERMUTATIONS = 999
MOST_GENES = 100  # of a larger set, these many stand for it
SETS_IN_A_UNIT = 4
LEADING_GENES = 5


def match_sets(
    run: Run, layout: Layout, sets: Mapping[str, Sequence[str]]
) -> dict[str, np.ndarray]:
    """Each set's genes, as indices into the layout's."""
    found = run.find_gene_sets(sets, layout.genes)
    found = {name: genes for name, genes in found.items() if len(genes) > 1}
    if not found:
        raise InputError("No gene set has two genes in the matrix. Check the identifiers.")
    if small := [name for name in sets if name not in found]:
        run.warn(f"Left out {counted(len(small), 'set')} of under two genes: {listing(small)}.")
    return found


def sets_table(
    run: Run, layout: Layout, sets: dict[str, np.ndarray], rewiring: np.ndarray
) -> dict[str, Any]:
    """By rising p-value. `rewiring` is for each of the layout's genes."""
    members = list(sets.values())
    units = [members[own.start : own.stop] for own in spans(range(len(sets)), SETS_IN_A_UNIT)]
    tests = list(chain(*run.engine.map("Testing gene sets", units, partial(_test, layout))))
    p_value = np.array([test.p_value for test in tests])
    leading = (genes[np.argsort(-rewiring[genes], kind="stable")] for genes in members)
    labels = (dict.fromkeys(run.matrix.labels[layout.genes[genes]]) for genes in leading)
    table = {
        "gene_set": np.array(list(sets), object),
        "size": np.array(list(map(len, members))),
        "change": np.array([test.change for test in tests]),
        "p_value": p_value,
        "q_value": q_values(p_value),
    }
    for index, level in enumerate(layout.groups):
        table[f"coherence in {level}"] = np.array([test.coherence[index] for test in tests])
    table["most_rewired"] = np.array(
        [", ".join(list(own)[:LEADING_GENES]) for own in labels], object
    )
    order = np.lexsort((-table["change"], p_value))
    return {name: column[order] for name, column in table.items()}


def _test(layout: Layout, sets: list[np.ndarray]) -> list[SetTest]:
    splits = cached(
        layout.token, "splits", lambda: list(map(layout.split, [None, *range(PERMUTATIONS)]))
    )
    chosen = (genes[:: -(-len(genes) // MOST_GENES)] for genes in sets)
    inflation = 1 / (1 - layout.lost_share)
    return [
        set_test(layout.scores(genes).astype(np.float32), splits, inflation) for genes in chosen
    ]
