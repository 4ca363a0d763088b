"""The result as the page's scripts read it: tables by column, within a bound on their bytes."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from daskgraph.report import trait_tests
from daskgraph.report.edges import edge_style
from daskgraph.report.layers import worded
from daskgraph.report.samples import levels_in_order, places_among
from daskgraph.report.style import COLOURS, MORE_COLOURS, gene_labels
from daskgraph.report.tables import GENE_TABLES, Table
from daskgraph.results.columns import meaning
from daskgraph.results.contents import EDGES_IN_A_REPORT
from daskgraph.results.gene_sets import set_kind
from daskgraph.results.names import layer_names
from daskgraph.results.result import Result

TABLE_BYTES, NAME_BYTES = 9_000_000, 2_500_000
ROWS_MEASURED = 500
LEAST_P = 1e-300  # shown as "<1e-300", since a smaller one was rounded to 0
MOST_POINTS, MOST_ACTIVITIES = 2000, 100_000  # in one set's figure, and in all

_WHOLE_FIRST = ("members", "neighbours")  # the views of sets and genes rest on them
_LAST = {"difference", "frequency", "carried_by"}
_GENE_COLUMNS = ("gene", "source", "target")
_ONLY_IN_FILES = {"null_frequency", "statistic", "pc1", "pc2", "pc3", "pc4", "pc5"}


def payload(result: Result, tables: dict[str, Table]) -> dict[str, Any]:
    genes, kind = _named_genes(result, tables), set_kind(result)
    ids = genes.gene.tolist()
    labels = zip(ids, gene_labels(genes), strict=True)
    if len(genes) < len(result.genes):
        tables = {name: _among(table, set(ids)) for name, table in tables.items()}
    return {
        "ids": ids,
        "symbols": ["" if label == gene else label for gene, label in labels],
        "total": len(result.genes),
        "noun": worded("gene", result.summary),
        "layers": [
            {"name": layer, "count": int((genes["layer"] == layer).sum())}
            for layer in layer_names(result.summary)
        ],
        "kind": kind,
        "tables": _fitted(result, pd.Index(ids), tables),
        "edges": edge_style(result._strongest)
        | {"directed": bool(result.summary.get("directed")), "drawn": EDGES_IN_A_REPORT},
        "colours": [*COLOURS, *MORE_COLOURS],
        "samples": _samples(result) if kind and "activities" in result.tables else None,
    }


def _named_genes(result: Result, tables: dict[str, Table]) -> pd.DataFrame:
    """All, or as many as there is room for. Those that a reader may look for go first."""
    genes = result.genes
    sizes = np.sum(
        [_bytes_of(names.tolist()) for _, names in genes.filter(["gene", "symbol"]).items()], axis=0
    )
    if np.sum(sizes) <= NAME_BYTES:
        return genes

    def named_in(*titles: str) -> list[np.ndarray]:
        rows = (tables[name].rows for name in titles if name in tables)
        return [table.filter(_GENE_COLUMNS).to_numpy().ravel() for table in rows]

    wanted = named_in("members", "edges")
    if layers := result.summary.get("layers"):
        smaller = int(layers[1]["n_genes"] < layers[0]["n_genes"])
        wanted += named_in(GENE_TABLES[smaller])
        if "neighbours" in tables:  # the best partner of each
            best = tables["neighbours"].rows.drop_duplicates(["source", "target"][smaller])
            wanted.append(best[["source", "target"]].to_numpy().ravel())
    wanted += named_in("neighbours", *GENE_TABLES)
    rows = pd.unique(pd.Index(genes.gene).get_indexer(np.concatenate(wanted)))
    rows = rows[rows >= 0]
    return genes.iloc[np.sort(rows[np.cumsum(sizes[rows]) <= NAME_BYTES])]


def _bytes_of(names: list[str]) -> np.ndarray:
    """About those of each in JSON, which spells some letters out."""
    lengths = np.fromiter(map(len, names), float) + 3
    return lengths * len(json.dumps(names, separators=(",", ":"))) / lengths.sum()


def _among(table: Table, genes: set[str]) -> Table:
    """The rows that are about these genes only."""
    known = table.rows.filter(_GENE_COLUMNS).isin(genes).all(axis=1)
    if known.all() or not known.any():  # with no name known, a column is shown as text
        return table
    return table._replace(
        rows=table.rows[known], first=f"{table.first} (for the names it has room for)"
    )


def _fitted(result: Result, genes: pd.Index, tables: dict[str, Table]) -> dict[str, Any]:
    """Small tables are whole, and the large ones share the room that is left."""
    needed = {}
    for name, table in tables.items():
        step = -(-len(table.rows) // ROWS_MEASURED)
        columns = _columns(result, genes, name, table.rows[::step])
        values = [[column["values"], column.get("levels")] for column in columns]
        needed[name] = step * len(json.dumps(values, separators=(",", ":")))
    fitted: dict[str, Any] = {}
    room = TABLE_BYTES
    for name in sorted(tables, key=lambda name: (name not in _WHOLE_FIRST, needed[name])):
        sharing = 2 if name in _WHOLE_FIRST else len(tables) - len(fitted)
        given, table = min(needed[name], room // sharing), tables[name]
        rows = table.rows.head(max(len(table.rows) * given // needed[name], 1))
        room -= given
        fitted[name] = {
            "title": table.title,
            "file": table.file,
            "count": len(rows),
            "coverage": _coverage(table, len(rows)),
            "columns": _columns(result, genes, name, rows),
        }
    return fitted


def _coverage(table: Table, count: int) -> str:
    """Which rows the page holds, if not all."""
    if count == table.total:
        return ""
    part = "strongest " if count < len(table.rows) and not table.listed else ""
    return f"the {count:,} {part}{table.first}, of {table.total:,} rows"


def _columns(result: Result, genes: pd.Index, table: str, rows: pd.DataFrame) -> list[Any]:
    """A gene is its position among the `genes`, and a text its position among its `levels`."""
    columns = []
    for name in sorted(rows, key=lambda name: name in _LAST):
        if name in _ONLY_IN_FILES or name.endswith("symbol"):
            continue
        values = rows[name].clip(LEAST_P) if name.endswith(("p_value", "q_value")) else rows[name]
        column = _encoded(values, genes if name in _GENE_COLUMNS else None)
        if any(column["levels"]) if "levels" in column else rows[name].notna().any():
            own = {"neighbours": "edges", "second_genes": "genes"}.get(table, table)
            explained = worded(meaning(result.summary["analysis"], own, name), result.summary)
            if name == "distance" and own == "edges":
                explained = "The bases between the two, if they lie on one chromosome."
            columns.append(
                column | {"key": name, "name": _heading(result, name), "meaning": explained}
            )
    return columns


def _encoded(values: pd.Series, genes: pd.Index | None) -> dict[str, Any]:
    if genes is not None and (places := genes.get_indexer(values)).min() >= 0:
        return {"type": "gene", "values": places.tolist()}
    if values.dtype.kind in "iu":
        return {"type": "number", "values": values.tolist()}
    if values.dtype.kind == "f":
        return {"type": "number", "values": list(map(_rounded, values.tolist()))}
    if values.dtype.kind == "b":
        return {"type": "text", "values": values.astype(int).tolist(), "levels": ["no", "yes"]}
    codes, levels = pd.factorize(values.fillna(""))
    return {"type": "text", "values": codes.tolist(), "levels": list(map(str, levels))}


def _rounded(value: float) -> float | None:
    if not math.isfinite(value):
        return None
    return round(value) if 100 <= abs(value) < 1e15 else float(f"{value:.3g}")


def _heading(result: Result, column: str) -> str:
    """With two groups, their names stand for x and y. Layers go by their names too."""
    groups = list(result.summary.get("groups", ()))
    if len(groups) == 2 and column.endswith(("_x", "_y")):
        return f"{column[:-2].replace('_', ' ')} in {groups['xy'.index(column[-1])]}"
    headings = {}
    if layers := layer_names(result.summary):
        headings = {"gene": "feature", "source": layers[0], "target": layers[1]}
        headings |= {"input_size": f"in {layers[0]}", "against_size": f"in {layers[1]}"}
    return headings.get(column, column.replace("_", " "))


def _samples(result: Result) -> dict[str, Any]:
    """Each set's activity, and the traits that it is drawn against, in evenly spaced samples."""
    activities = result.tables["activities"].iloc[:: result.summary.get("figure_spacing", 1), 1:]
    most = min(MOST_POINTS, MOST_ACTIVITIES // max(activities.shape[1], 1))
    step = -(-len(activities) // most)
    kind = set_kind(result)
    numbers = result.tables[f"{kind}s" if f"{kind}s" in result.tables else "preservation"][kind]
    followed = [
        own for row in trait_tests.findings(result) for own in trait_tests.columns_of(result, row)
    ]
    known = result.dataset["trait"].values.tolist() if "trait" in result.dataset.coords else []
    traits = list(dict.fromkeys([*followed, *known]))[: MOST_ACTIVITIES // most]
    return {
        "total": result.summary["n_samples"],
        "activities": dict(
            zip(
                numbers.tolist(),
                (list(map(_rounded, own)) for own in activities[::step].to_numpy().T.tolist()),
                strict=True,
            )
        ),
        "traits": [_trait(result, name, step) for name in traits],
    }


def _trait(result: Result, name: str, step: int) -> dict[str, Any]:
    """Its `levels` are in the order that they are drawn in, and the empty one is last."""
    values = trait_tests.values_of(result, name)[::step]
    if values.dtype.kind == "f":
        return _encoded(pd.Series(values), None) | {"name": name}
    levels = levels_in_order(result, name, values.tolist())
    places = places_among(levels, values).tolist()
    if len(levels) in places:
        levels.append("")
    return {"type": "text", "values": places, "levels": levels, "name": name}
