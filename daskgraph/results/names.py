"""Telling the features of two layers apart, for whatever knows a feature only by its name.

A result's tables keep names as they were given, and say the layer beside them. In a graph, a
matrix or a page, a name that both layers have gets its layer after it: "EGFR (protein)".
"""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from daskgraph.io.stream import gene_label

if TYPE_CHECKING:
    import pandas as pd

_LAYER_OF_COLUMN = {"source": 0, "target": 1, "best_partner": 1}


def layer_names(summary: dict[str, Any]) -> list[str]:
    """Empty for a result of one layer."""
    return [layer["name"] for layer in summary.get("layers", ())]


def with_layer(name: str, layer: str) -> str:
    return f"{name} ({layer})"


def without_layer(name: str, layer: str) -> str:
    return name.removesuffix(with_layer("", layer))


class DistinctNames(NamedTuple):
    """The `ids` that both `layers` have, and the `labels`: symbols, or else ids."""

    layers: list[str]
    ids: Collection[str] = frozenset()
    labels: Collection[str] = frozenset()

    @classmethod
    def of(cls, genes: "pd.DataFrame", layers: list[str]) -> "DistinctNames":
        ids, labels = [], []
        for layer in layers:
            rows = genes.filter(["gene", "symbol"])[genes["layer"].to_numpy() == layer]
            names = rows["gene"].tolist()
            ids.append(set(names))
            symbols = rows["symbol"].tolist() if "symbol" in rows else None
            labels.append(set(map(gene_label, names, symbols)) if symbols else ids[-1])
        return cls(layers, ids[0] & ids[1], labels[0] & labels[1])

    def name(self, gene: str, layer: str) -> str:
        return with_layer(gene, layer) if gene in self.ids else gene

    def label(self, gene: str, symbol: str, layer: str) -> str:
        label = gene_label(gene, symbol)
        return with_layer(label, layer) if label in self.labels else label

    def of_ends(self, genes: Iterable[str], end: str) -> list[str]:
        """For the column `source` or `target`."""
        if not self.ids:
            return list(genes)
        return [self.name(gene, self.layers[_LAYER_OF_COLUMN[end]]) for gene in genes]

    def in_table(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """With distinct ids, in any table of a result."""
        if not self.ids:
            return table
        renamed = {
            column: list(map(self.name, table[column], layers))
            for column, layers in self._layers_of_cells(table).items()
        }
        return table.assign(**renamed) if len(table) else table

    def labelled(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """As `in_table`, with distinct labels in the place of any symbols."""
        labels = {}
        for column, layers in self._layers_of_cells(table).items():
            title = "symbol" if column == "gene" else f"{column}_symbol"
            if self.labels and title in table and len(table):
                labels[title] = list(map(self.label, table[column], table[title], layers))
        return self.in_table(table).assign(**labels)

    def _layers_of_cells(self, table: "pd.DataFrame") -> dict[str, Iterable[str]]:
        """For each column that names features."""
        layers: dict[str, Iterable[str]] = {
            column: [self.layers[number]] * len(table)
            for column, number in _LAYER_OF_COLUMN.items()
            if column in table and self.layers
        }
        if "gene" in table and "layer" in table:
            layers["gene"] = table["layer"]
        return layers
