"""Each of two layers on its own, for the tests of single features and of known sets.

Markers and mRNAs share no model of their noise. And a small panel is rich in famous pathways, so
against both layers together, any set with a large share of it would seem enriched.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.formats.gene_sets import GeneSets
from daskgraph.jobs.run import Run
from daskgraph.prepare.second_layer import warning_of
from daskgraph.sets.activity import GeneSet
from daskgraph.sets.enrichment import KnownSets
from daskgraph.sets.testing import Table, stacked


class Part(NamedTuple):
    """A layer, or with no `name` a whole matrix of one. Its `run` has a matrix of its own.

    That has the `rows` of the analysis's matrix. `genes` are the analysed positions in it, and
    `label` ends the names of its stages.
    """

    name: str
    label: str
    run: Run
    rows: range
    genes: np.ndarray
    known: KnownSets | None = None

    def share_of(self, found: GeneSet) -> GeneSet:
        """The members that are in this part, by their positions in it."""
        inside = (self.rows.start <= found.genes) & (found.genes < self.rows.stop)
        return GeneSet(found.genes[inside] - self.rows.start, found.weights[inside])

    def said(self, sentence: str) -> str:
        return f"In {self.name}: {sentence}" if self.name else sentence


def parts_of(run: Run, genes: np.ndarray, gene_sets: GeneSets | None) -> list[Part]:
    """One layer, such as markers, may have no feature in the `gene_sets`."""
    parts = [
        Part(
            layer.name,
            f", layer {number}",
            replace(run, matrix=layer.matrix, warn=warning_of(layer.name, run.warn)),
            layer.rows,
            layer.among(genes) - layer.rows.start,
        )
        for number, layer in enumerate(run.matrix.layers, 1)
    ] or [Part("", "", run, range(len(run.matrix.genes)), genes)]
    refusals = []
    for number, part in enumerate(parts):
        try:
            known = KnownSets.match(part.run, gene_sets, part.genes) if gene_sets else None
        except InputError as refusal:
            refusals.append(refusal)
        else:
            parts[number] = part._replace(known=known)
    if len(refusals) == len(parts):
        raise refusals[0]
    return parts


def joined(tables: Sequence[tuple[Part, Table]], p_value: str = "p_value") -> Table:
    """The parts' tables as one, with a column `layer`, and the strongest evidence first."""
    if not tables[0][0].name:
        return tables[0][1]
    order = np.argsort(np.concatenate([table[p_value] for _, table in tables]), kind="stable")
    return stacked([{"layer": part.name} | table for part, table in tables], order)
