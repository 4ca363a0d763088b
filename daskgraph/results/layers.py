"""What a result says of its two layers, and of where its features lie."""

from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.prepare.matrix import Matrix
from daskgraph.results.findings import Findings


def with_layers(findings: Findings, matrix: Matrix) -> Findings:
    """The table of genes gains `layer` and the positions, and the summary `layers`."""
    columns, statistics = dict(findings.gene_columns), dict(findings.statistics)
    if layers := matrix.layers:
        names = np.array([layer.name for layer in layers], object)
        columns = {"layer": names.repeat([len(layer.rows) for layer in layers])} | columns
        statistics["layers"] = [
            {
                "name": layer.name,
                "n_genes": len(layer.rows),
                "read_as": layer.matrix.read_as,
                "values": layer.matrix.values,
                "preparation": list(layer.matrix.preparation),
            }
            for layer in layers
        ]
    if positions := matrix.positions:
        ends: dict[str, Any] = {"start": positions.start, "end": positions.end}
        columns["chromosome"] = np.array([*positions.names, ""], object)[positions.chromosome]
        columns |= {name: np.where(positions.known, bases, np.nan) for name, bases in ends.items()}
    return replace(findings, gene_columns=columns, statistics=statistics)
