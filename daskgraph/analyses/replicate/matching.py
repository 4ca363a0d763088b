"""Finding a result's genes in another matrix."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from daskgraph.errors import InputError, listing
from daskgraph.io.names.genes import matched_rows
from daskgraph.io.stream import gene_label
from daskgraph.jobs.run import Run
from daskgraph.results.names import layer_names
from daskgraph.results.result import Result

FEW_MATCHED = 0.5


class Matches(NamedTuple):
    """`position` has, for each gene of the result, its place in the matrix, or −1."""

    position: np.ndarray
    by_id: int
    by_symbol: int


def match_genes(run: Run, earlier: Result, usable: np.ndarray) -> Matches:
    """By id, or else by symbol in any letter case. Of several probes, the most variable.

    A feature of two layers is sought in its own.
    """
    if not run.matrix.layers:
        return _matched(run, earlier.genes, usable, "genes", "the matrix")
    first, second = (
        _matched(
            run,
            earlier.genes[earlier.genes["layer"] == name],
            layer.among(usable),
            f"features of {name}",
            f"the layer {layer.name}",
        )
        for name, layer in zip(layer_names(earlier.summary), run.matrix.layers, strict=True)
    )
    position = np.concatenate([first.position, second.position])
    return Matches(position, first.by_id + second.by_id, first.by_symbol + second.by_symbol)


def _matched(run: Run, genes: pd.DataFrame, usable: np.ndarray, what: str, where: str) -> Matches:
    matrix, ids = run.matrix, genes["gene"].tolist()
    labels = map(gene_label, ids, genes.get("symbol", ids))
    by_variance = sorted(
        usable.tolist(), key=lambda gene: (matrix.variance[gene], matrix.genes[gene])
    )
    names = {gene: (matrix.genes[gene], matrix.labels[gene]) for gene in by_variance}
    position = np.array(matched_rows(zip(ids, labels, strict=True), names))
    by_id = len({gene for gene, _ in names.values()}.intersection(ids))
    matched = int((position >= 0).sum())
    if matched < min(len(ids), 2):
        there = [matrix.genes[gene] for gene in usable]
        raise InputError(
            f"{where[0].upper()}{where[1:]} has {matched} of the result's {what}. The "
            f"result has {listing(ids)}, and {where} {listing(there)}. Give both the same kind of "
            "identifier, or a column of symbols."
        )
    if matched < FEW_MATCHED * len(ids):
        run.warn(f"Only {matched:,} of the result's {len(ids):,} {what} are in {where}.")
    return Matches(position, by_id, matched - by_id)
