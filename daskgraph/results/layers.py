"""What a result says of its two layers, and of where its features lie."""

from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.prepare.matrix import Matrix
from daskgraph.results.findings import Findings, Variable
from daskgraph.results.model import layer_variables
from daskgraph.results.samples import PAIRS_PLOTTED


def with_layers(findings: Findings, matrix: Matrix) -> Findings:
    """The table of genes gains `layer` and the positions, and the summary `layers`."""
    columns, statistics = dict(findings.gene_columns), dict(findings.statistics)
    variables = findings.variables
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
        references = [layer.matrix.reference for layer in layers]
        # The model has no place for what covariates or cohorts took out of each layer.
        if "model" in variables and not any(of.effects or of.cohorts for of in references):
            variables = variables | layer_variables(references)
        if "best_partner" in columns:
            variables = variables | _of_the_best_partners(matrix, columns)
    if positions := matrix.positions:
        ends: dict[str, Any] = {"start": positions.start, "end": positions.end}
        columns["chromosome"] = np.array([*positions.names, ""], object)[positions.chromosome]
        columns |= {name: np.where(positions.known, bases, np.nan) for name, bases in ends.items()}
        statistics["chromosomes"] = positions.names
    return replace(findings, gene_columns=columns, statistics=statistics, variables=variables)


def pair_variables(
    matrix: Matrix, ends: np.ndarray, correlations: np.ndarray
) -> dict[str, Variable]:
    """What a report needs to draw the first of these pairs. `ends` has shape (2, pairs).

    No feature is drawn twice, or its neighbours on a chromosome would fill the figure.
    """
    chosen: list[int] = []
    for pair in range(ends.shape[1]):
        if len(chosen) == PAIRS_PLOTTED:
            break
        if not (ends[:, chosen] == ends[:, [pair]]).any():
            chosen.append(pair)
    if not chosen:
        return {}
    genes = ends[:, chosen].T
    values = matrix.store.read(genes.ravel()).reshape(*genes.shape, -1)
    return {
        "pair_gene": Variable(("plotted_pair", "end"), genes, "Its row among the genes, from 0."),
        "pair_value": Variable(("plotted_pair", "end", "sample"), values, "As it was prepared."),
        "pair_correlation": Variable(("plotted_pair",), correlations[chosen], "Of the two."),
    }


def _of_the_best_partners(matrix: Matrix, columns: dict[str, np.ndarray]) -> dict[str, Variable]:
    """Of the features that have an edge, the strongest first."""
    first, second = matrix.layers
    linked = first.among(np.flatnonzero(columns["degree"]))
    linked = linked[np.argsort(-np.abs(columns["best_correlation"][linked]), kind="stable")]
    row_of = dict(zip(second.matrix.genes, second.rows, strict=True))
    linked = linked[[name in row_of for name in columns["best_partner"][linked]]]
    partners = np.array([row_of[name] for name in columns["best_partner"][linked]], int)
    return pair_variables(matrix, np.array([linked, partners]), columns["best_correlation"][linked])
