"""A result's programs, modules or clusters, tested in the new samples."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.jobs.run import Run
from daskgraph.results.gene_sets import members_of
from daskgraph.results.result import Result
from daskgraph.sets.activity import GeneSet, activities
from daskgraph.sets.preservation import preservation
from daskgraph.statistics.preservation import coherence_of_members, verdicts

FEWEST_MATCHED = 2

Table = dict[str, Any]


class Preserved(NamedTuple):
    """A row for each set that could be tested, and their `activity`, of shape (sets, samples)."""

    table: Table
    activity: np.ndarray
    sets: list[GeneSet]


def check_sets(
    run: Run, options: ReplicateOptions, earlier: Result, kind: str, position: np.ndarray
) -> Preserved:
    """Random sets come from all genes that the result and the matrix share."""
    matrix, members = run.matrix, members_of(earlier, kind)
    genes = matrix.by_name(position[position >= 0])
    run.note_gaps(genes)
    if "weight" not in members:
        run.warn(
            "The result holds no weights for its members, so all count as moving the same way. "
            "Run its analysis again to test sets with genes of both signs."
        )
    sizes = members.groupby(kind).size()
    original = pd.Series(
        {
            number: coherence_of_members(rows["weight"].to_numpy(), rows["correlation"].to_numpy())
            for number, rows in members.groupby(kind)
            if "correlation" in rows
        },
        dtype=float,
    )
    place = position[pd.Index(earlier.genes["gene"]).get_indexer(members["gene"])]
    members = members.assign(
        row=pd.Index(genes).get_indexer(place), weight=members.get("weight", 1.0)
    )
    members = members[(members["row"] >= 0) & (members["weight"] != 0)]
    members = members[members.groupby(kind)["row"].transform("size") >= FEWEST_MATCHED]
    numbers, index, matched = np.unique(members[kind], return_inverse=True, return_counts=True)
    entries = members["weight"].to_numpy(np.float32), (index, members["row"].to_numpy())
    weights = sparse.csr_array(entries, (len(numbers), len(genes)))

    every_sample = np.arange(len(matrix.samples))
    (found,) = preservation(
        run, genes, weights, options.random_sets, options.seed, [every_sample], None
    )
    table = {kind: numbers.astype(int), "size": sizes[numbers].to_numpy(), "matched": matched}
    table |= found.columns(original.reindex(numbers).to_numpy())
    table |= verdicts(table, options.fdr)
    if "hubs" in (overview := earlier.tables.get(f"{kind}s", ())):
        table["hubs"] = overview.set_index(kind)["hubs"][numbers].to_numpy(object)
    sets = [
        GeneSet(genes[own["row"]], own["weight"].to_numpy(float))
        for _, own in members.groupby(kind)
    ]
    return Preserved(table, activities(run, sets), sets)
