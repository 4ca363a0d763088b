"""A result's programs, modules or clusters, or the signatures of a file, in the new matrix."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from daskgraph.analyses.replicate.layers import across_the_layers
from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.analyses.replicate.preparing import FEWEST_SAMPLES
from daskgraph.jobs.run import Run
from daskgraph.results.gene_sets import confident_members, rows_in_genes
from daskgraph.results.result import Result
from daskgraph.sets.activity import GeneSet, weight_matrix
from daskgraph.sets.preservation import preservation
from daskgraph.statistics.preservation import Preservation, coherence_of_members, verdicts

FEWEST_MATCHED = 2
SIGNATURE = "signature"
ACROSS_THE_LAYERS = "held_out_correlation"  # the column in which a result has its own

Table = dict[str, Any]


class MatchedSets(NamedTuple):
    """The sets that have enough members in the matrix.

    Attributes
    ----------
    about : DataFrame
        By a set's number: its `size` and `original` coherence, and perhaps its `name` and `hubs`.
    members : DataFrame
        Their `number`, `weight` and `position` in the matrix, which is −1 if it lacks them.
        Those of a result also have their `row` in its genes, and perhaps their `correlation`.
    shared : ndarray
        The positions of all genes that a set could have had.
    """

    kind: str
    about: pd.DataFrame
    members: pd.DataFrame
    shared: np.ndarray

    @classmethod
    def of_result(cls, run: Run, earlier: Result, kind: str, position: np.ndarray) -> "MatchedSets":
        members = confident_members(earlier, kind).rename(columns={kind: "number"})
        if "weight" not in members:
            run.warn(
                "The result holds no weights for its members, so all count as moving the same way. "
                "Run its analysis again to test sets with genes of both signs."
            )
        row = rows_in_genes(earlier, members)
        members = members.assign(row=row, position=position[row], weight=members.get("weight", 1.0))
        by_set = members.groupby("number")
        about = pd.DataFrame({"size": by_set.size(), "original": np.nan})
        overview = earlier.tables.get(f"{kind}s")
        if run.matrix.layers:
            if overview is not None and ACROSS_THE_LAYERS in overview:
                about["original"] = overview.set_index(kind)[ACROSS_THE_LAYERS]
        elif "correlation" in members:
            about["original"] = [
                coherence_of_members(genes["weight"].to_numpy(), genes["correlation"].to_numpy())
                for _, genes in by_set
            ]
        if overview is not None:
            about = about.join(overview.set_index(kind).filter(["name", "hubs"]))
        return cls(kind, about, members, position[position >= 0])._with_enough_members()

    @classmethod
    def of_signatures(
        cls, run: Run, signatures: Mapping[str, Sequence[str]], usable: np.ndarray
    ) -> "MatchedSets":
        """All genes count alike. Of several probes, the most variable is taken."""
        matrix, names = run.matrix, list(chain.from_iterable(signatures.values()))
        wanted = list(dict.fromkeys(names))
        found = matrix.names_of(matrix.by_name(usable)).find(wanted, "the signatures", run.warn)
        best = {name: max(rows, key=matrix.variance.__getitem__) for name, rows in found.items()}
        numbers, sizes = np.arange(len(signatures)) + 1, list(map(len, signatures.values()))
        about = pd.DataFrame({"size": sizes, "original": np.nan, "name": list(signatures)}, numbers)
        position = [best.get(name, -1) for name in names]
        members = pd.DataFrame({"number": numbers.repeat(sizes), "position": position})
        members = members.drop_duplicates().assign(weight=1.0)
        return cls(SIGNATURE, about, members, usable)._with_enough_members()

    def _with_enough_members(self) -> "MatchedSets":
        members = self.members[self.members["weight"] != 0]
        matched = (members["position"] >= 0).groupby(members["number"]).sum()
        about = self.about.assign(matched=matched).query(f"matched >= {FEWEST_MATCHED}")
        return self._replace(about=about, members=members[members["number"].isin(about.index)])

    @property
    def numbers(self) -> np.ndarray:
        return self.about.index.to_numpy(int)

    @property
    def names(self) -> list[str]:
        return list(self.about.get("name", [f"{self.kind}_{number}" for number in self.numbers]))

    def gene_sets(self) -> list[GeneSet]:
        return [
            GeneSet(genes["position"].to_numpy(), genes["weight"].to_numpy(float))
            for _, genes in self.members.query("position >= 0").groupby("number")
        ]


def preservation_table(
    run: Run, options: ReplicateOptions, sets: MatchedSets, original_noise: float | None
) -> Table:
    """A member that is silent here stays in its set, and correlates with nothing."""
    matrix, about = run.matrix, sets.about
    weights = weight_matrix(sets.gene_sets(), len(matrix.genes))
    is_measured = matrix.present >= FEWEST_SAMPLES
    weights.data *= is_measured[weights.indices]
    varies = (matrix.variance > 0) & ~matrix.rare & is_measured
    genes = matrix.by_name(np.union1d(sets.shared[varies[sets.shared]], weights.indices))
    found = Preservation(*np.empty((5, 0)))
    if len(about):
        run.note_gaps(genes)
    if len(about) and matrix.layers:
        found = across_the_layers(run, options, genes, weights)
    elif len(about):
        weights, samples = weights[:, genes].astype(np.float32), np.arange(len(matrix.samples))
        (found,) = preservation(
            run, genes, weights, options.random_sets, options.seed, [samples], original_noise
        )
    table = {sets.kind: sets.numbers}
    if "name" in about:
        table["name"] = about["name"].to_numpy(object)
    table |= {name: about[name].to_numpy(int) for name in ("size", "matched")}
    table |= found.columns(about["original"].to_numpy(float))
    table |= verdicts(table, options.fdr)
    if "hubs" in about:
        table["hubs"] = about["hubs"].to_numpy(object)
    return table
