"""Finding a result's genes in another matrix."""

from typing import NamedTuple

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.names.genes import matched_rows
from daskgraph.io.stream import gene_label
from daskgraph.jobs.run import Run
from daskgraph.results.result import Result

FEW_MATCHED = 0.5


class Matches(NamedTuple):
    """`position` has, for each gene of the result, its place in the matrix, or −1."""

    position: np.ndarray
    by_id: int
    by_symbol: int


def match_genes(run: Run, earlier: Result, usable: np.ndarray) -> Matches:
    """By id, or else by symbol in any letter case. Of several probes, the most variable."""
    matrix, ids = run.matrix, earlier.genes["gene"].tolist()
    labels = map(gene_label, ids, earlier.genes.get("symbol", ids))
    by_variance = sorted(
        usable.tolist(), key=lambda gene: (matrix.variance[gene], matrix.genes[gene])
    )
    names = {gene: (matrix.genes[gene], matrix.labels[gene]) for gene in by_variance}
    position = np.array(matched_rows(zip(ids, labels, strict=True), names))
    by_id = len({gene for gene, _ in names.values()}.intersection(ids))
    matched = int((position >= 0).sum())
    if matched < 2:
        raise InputError(
            f"The matrix has {matched} of the result's genes. The result has {listing(ids)}, and "
            f"the matrix {listing(matrix.genes)}. Give both the same kind of identifier, or a "
            "column of symbols."
        )
    if matched < FEW_MATCHED * len(ids):
        run.warn(f"Only {matched:,} of the result's {len(ids):,} genes are in the matrix.")
    return Matches(position, by_id, matched - by_id)
