"""The tables of single genes: `gene_traits`, `gene_contrasts` and `gene_enrichment`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.prepare.matrix import Matrix
from daskgraph.sets.expression import Test
from daskgraph.sets.genes import GeneResults
from daskgraph.sets.testing import (
    Outcome,
    Table,
    of_association,
    of_contrast,
    ranked,
    with_q_values,
)
from daskgraph.sets.traits import Trait
from daskgraph.statistics.ranking import z_scores
from daskgraph.statistics.traits import Association
from daskgraph.study.contrasts import Contrast

LEADING_GENES = 10
LEADING_P_VALUE = 0.05  # of the sets whose leading genes are named


class GeneList(NamedTuple):
    """The genes against a trait, or against one of its contrasts."""

    trait: Trait
    contrast: Contrast | None
    results: GeneResults
    columns: Table

    def shifted(self, start: int) -> "GeneList":
        """For a matrix in which its genes begin at `start`."""
        return self._replace(results=self.results._replace(genes=self.results.genes + start))

    @property
    def about(self) -> Table:
        if self.contrast:
            return self.trait.about | of_contrast(self.contrast)
        return self.trait.about | self.trait.sides


class Collection(NamedTuple):
    """The known sets that are ranked. `members` has shape (sets, all genes of the matrix)."""

    names: np.ndarray
    descriptions: np.ndarray
    members: sparse.csr_array


def gene_lists(
    traits: Sequence[Trait], results: Mapping[Test, list[GeneResults]]
) -> list[GeneList]:
    """A test of cells in which no gene has enough reads has no results."""
    lists = []
    for trait in traits:
        for overall in results.get(trait.overall.test, ()):
            any_shape = results.get(trait.any_shape.test) if trait.any_shape else None
            shape = _in_genes(any_shape[0], overall.genes) if any_shape else None
            lists.append(
                GeneList(trait, None, overall, Outcome(trait, overall.found, shape).columns())
            )
        for comparison in trait.contrasts:
            for contrast, found in zip(
                comparison.names, results.get(comparison.test, ()), strict=False
            ):
                lists.append(GeneList(trait, contrast, found, of_association(found.found)))
    return lists


def _in_genes(results: GeneResults, genes: np.ndarray) -> Association:
    """Sums of other cells may have other genes."""
    places = np.searchsorted(results.genes, genes).clip(max=len(results.genes) - 1)
    found = Association(*(column[places] for column in results.found))
    return found._replace(p_value=np.where(results.genes[places] == genes, found.p_value, np.nan))


def gene_tables(matrix: Matrix, lists: Sequence[GeneList]) -> dict[str, Table]:
    any_gaps = any(genes.results.found.by_gaps.any() for genes in lists)
    parts: dict[str, list[Table]] = {"gene_traits": [], "gene_contrasts": []}
    for genes in lists:
        found = genes.results.found
        part = {"gene": genes.results.genes} | genes.about | {"mean": found.mean} | genes.columns
        if any_gaps:
            part["missing_in"] = _missing_in(genes)
        parts["gene_contrasts" if genes.contrast else "gene_traits"].append(part)
    tables = {name: ranked(some) for name, some in parts.items() if some}
    return {name: gene_names(matrix, table.pop("gene")) | table for name, table in tables.items()}


def gene_names(matrix: Matrix, genes: np.ndarray) -> Table:
    names = {"gene": np.array(matrix.genes, object)[genes]}
    if matrix.symbols:
        has_symbol = matrix.labels == np.array(matrix.symbols, object)
        names["symbol"] = np.where(has_symbol, matrix.labels, "")[genes]
    if matrix.layers:
        first, second = matrix.layers
        names["layer"] = np.where(genes < first.rows.stop, first.name, second.name).astype(object)
    return names


def _missing_in(genes: GeneList) -> np.ndarray:
    """The side that has the gaps, where those are the evidence."""
    found, about = genes.results.found, genes.about
    sides = ["", about["against"] or "low values", about["level"] or "high values", "some levels"]
    side = np.select([~found.by_gaps, found.effect > 0, found.effect < 0], [0, 1, 2], 3)
    return np.array(sides, object)[side]


def gene_enrichment(matrix: Matrix, lists: Sequence[GeneList], known: Collection) -> Table | None:
    parts = []
    for genes in lists:
        if (sets := genes.results.sets) is None:
            continue
        tested = np.flatnonzero(~np.isnan(sets.p_value))
        about = genes.trait.about | {"contrast": ""} | genes.about
        columns = {
            "gene_set": known.names,
            "description": known.descriptions,
            "set_size": sets.size,
            "direction": np.where(sets.statistic > 0, "up", "down").astype(object),
            "effect": sets.effect,
            "statistic": sets.statistic,
            "p_value": sets.p_value,
            "sharper_p_value": sets.sharper_p_value,
            "correlation": sets.correlation,
            "genes": _leading_genes(matrix, genes.results, known.members),
        }
        parts.append(about | {name: column[tested] for name, column in columns.items()})
    return ranked(with_q_values(parts), "sharper_") if parts else None


def _leading_genes(matrix: Matrix, results: GeneResults, members: sparse.csr_array) -> np.ndarray:
    """Those that move furthest the way that their set does."""
    assert results.sets is not None
    z, texts = np.zeros(len(matrix.genes)), np.full(members.shape[0], "", object)
    z[results.genes] = np.nan_to_num(z_scores(results.found))
    for row in np.flatnonzero(results.sets.sharper_p_value <= LEADING_P_VALUE):
        genes = members.indices[members.indptr[row] : members.indptr[row + 1]]
        along = z[genes] * np.sign(results.sets.statistic[row])
        best = np.argsort(-along, kind="stable")[: min(LEADING_GENES, (along > 0).sum())]
        texts[row] = ", ".join(dict.fromkeys(matrix.labels[genes[best]]))
    return texts
