"""What a report says of edges: their signs, and each gene's strongest."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from daskgraph.results.edges import edge_parts, read_part
from daskgraph.results.folder import EDGES
from daskgraph.results.result import Result

_SIGNED = {
    "partial_correlation": "partial correlation",
    "correlation": "correlation",
    "change": "change",
    "difference": "change in partial correlation",
    "estimate": "new estimate",
    "sign": "effect",
}
_VERDICTS = ("confident", "replicated")
_TURNED = "difference"  # a rise in precision is a fall in partial correlation


def edge_style(edges: pd.DataFrame) -> dict[str, Any]:
    """The column that is `signed`, times `turn`, what it is a `measure` of, and the `verdict`."""
    signed = next((name for name in _SIGNED if name in edges), "")
    return {
        "signed": signed,
        "turn": -1 if signed == _TURNED else 1,
        "measure": _SIGNED.get(signed, ""),
        "verdict": next((name for name in _VERDICTS if name in edges), ""),
    }


def signs_of(edges: pd.DataFrame) -> tuple[np.ndarray, str]:
    """Values whose signs are the edges', and what they measure. Unsigned edges are positive."""
    style = edge_style(edges)
    values = edges[style["signed"]].to_numpy() if style["signed"] else np.ones(len(edges))
    return values * style["turn"], style["measure"]


def rows_of_ends(result: Result) -> Callable[[pa.Table], np.ndarray]:
    """It gives edges from the files their rows in the table of genes, with shape (2, edges)."""
    genes = pd.Index(result.genes.gene)

    def rows(edges: pa.Table, end: str) -> np.ndarray:
        coded = edges[end].combine_chunks().dictionary_encode()
        names = result._names.of_ends(coded.dictionary.to_pylist(), end)
        return genes.get_indexer(names)[coded.indices.to_numpy()]

    return lambda edges: np.array([rows(edges, "source"), rows(edges, "target")])


def strongest_of_each_gene(result: Result, most: int) -> pd.DataFrame:
    """The edges that are among the `most` strongest of either of their genes, strongest first.

    They are read a part at a time, so that memory does not grow with their number.
    """
    ends_of, ranked_by = rows_of_ends(result), result.summary["ranked_by"]
    style = edge_style(result._strongest)
    shown = [name for name in (style["signed"] or ranked_by, style["verdict"]) if name]
    to_beat, found = np.full(len(result.genes), -1.0), []
    for part in map(read_part, edge_parts(result.path / EDGES)):
        (source, target), strength = ends_of(part), np.abs(part[ranked_by].to_numpy())
        rows = np.flatnonzero(strength > np.minimum(to_beat[source], to_beat[target]))
        edges = part.select(shown).take(rows).to_pandas()
        found.append(
            edges.assign(source=source[rows], target=target[rows], strength=strength[rows])
        )
        if sum(map(len, found[1:])) > len(found[0]):
            found = [_pruned(pd.concat(found), most, to_beat)]
    kept, ids = _pruned(pd.concat(found), most, to_beat), result.genes.gene.to_numpy()
    named = kept.assign(source=ids[kept.source], target=ids[kept.target])
    return named[["source", "target", *shown]]


def _pruned(edges: pd.DataFrame, most: int, to_beat: np.ndarray) -> pd.DataFrame:
    """Also notes in `to_beat` the weakest edge of each gene that has its `most`."""
    edges = edges.sort_values("strength", ascending=False, kind="stable")
    ends = edges[["source", "target"]].to_numpy()
    rank = pd.Series(ends.ravel()).groupby(ends.ravel()).cumcount().to_numpy().reshape(-1, 2)
    rows, sides = np.nonzero(rank == most - 1)
    to_beat[ends[rows, sides]] = edges.strength.to_numpy()[rows]
    return edges[rank.min(axis=1) < most]
