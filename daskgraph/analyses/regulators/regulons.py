"""Each regulator's targets as a set of genes, which gives it an activity."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from daskgraph.sets.activity import GeneSet
from daskgraph.sets.credit import REPORTED_FDR
from daskgraph.sets.testing import Table

FEWEST_TARGETS, BEST_TARGETS = 5, 20
MOST_ACTIVITIES = 2**26  # regulons times samples, which is half a GiB
ALWAYS_SCORED = 300  # regulons, however many cells there are
REGULATORS_OF_A_SET = 3


def regulons_of(edges: Table, names: Sequence[str], n_samples: int) -> tuple[list[GeneSet], Table]:
    """A regulon for each regulator, the best supported first, and the start of their table.

    Each has an activity in every sample, so among very many cells the last ones are left out.
    """
    source, importance, confident = edges["source"], edges["importance"], edges["confident"]
    leading = _leads_its_target(edges)
    order = np.lexsort((-importance, ~(confident | leading), ~confident, source))
    regulons = []
    for rows in np.split(order, np.flatnonzero(np.diff(source[order])) + 1):
        size = confident[rows].sum()
        if size < FEWEST_TARGETS:
            size = np.clip((confident[rows] | leading[rows]).sum(), FEWEST_TARGETS, BEST_TARGETS)
        if len(rows):
            regulons.append(rows[:size])
    regulons.sort(key=lambda rows: (-confident[rows].sum(), -importance[rows].sum()))
    del regulons[max(MOST_ACTIVITIES // n_samples, ALWAYS_SCORED) :]
    sets = [
        GeneSet(edges["target"][rows], np.where(edges["sign"][rows] < 0, -1.0, 1.0))
        for rows in regulons
    ]
    table = {
        "regulator": np.arange(len(regulons)) + 1,
        "name": [names[source[rows[0]]] for rows in regulons],
        "confident": np.array([confident[rows].all() for rows in regulons], bool),
    }
    return sets, table


def _leads_its_target(edges: Table) -> np.ndarray:
    """Whether each edge is the most important one into its target."""
    order = np.lexsort((-edges["importance"], edges["target"]))
    leading = np.zeros(len(order), bool)
    leading[order[np.unique(edges["target"][order], return_index=True)[1]]] = True
    return leading


def adjacencies(edges: Table, genes: Sequence[str]) -> Table:
    """The edges as `pyscenic ctx` reads them, the most important first.

    It looks every name up in the matrix. So the names are the matrix's `genes`, never their
    symbols, and a regulator that was not measured is left out.
    """
    order = np.argsort(-edges["importance"], kind="stable")
    order = order[edges["source"][order] < len(genes)]
    names = np.array(genes, object)
    return {
        "TF": names[edges["source"][order]],
        "target": names[edges["target"][order]],
        "importance": edges["importance"][order],
        "confident": edges["confident"][order],
    }


def regulators_of_sets(enrichment: Table) -> Table:
    """For each of the user's sets, the few regulons that match it best."""
    best: dict[str, dict[str, int]] = {}
    for row in np.argsort(enrichment["p_value"], kind="stable"):
        if enrichment["q_value"][row] <= REPORTED_FDR:
            best.setdefault(enrichment["gene_set"][row], {}).setdefault(
                enrichment["name"][row], row
            )
    rows: Any = np.array(
        [row for found in best.values() for row in list(found.values())[:REGULATORS_OF_A_SET]], int
    )
    return {name: enrichment[name][rows] for name in ("gene_set", "name", "overlap")}
