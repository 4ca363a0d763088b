"""A finished result, read from its folder as it is asked for."""

import os
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daskgraph.errors import InputError, listing, require
from daskgraph.results.edges import count_edges, read_part, strongest_edges
from daskgraph.results.findings import FORMAT_VERSION
from daskgraph.results.folder import EDGES, WORK, read_summary
from daskgraph.storage import for_zarr, locate

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Result:
    """What an analysis found. Get one from an analysis or from `load`.

    Attributes
    ----------
    path : Path
        The result folder.
    summary : dict
        The content of summary.json: parameters, counts, warnings and the analysis's figures.
    """

    def __init__(self, path: Path, summary: dict[str, Any]) -> None:
        self.path = path
        self.summary = summary

    @cached_property
    def edges(self) -> "pd.DataFrame":
        """One row an edge, strongest first, starting with `source` and `target`."""
        return strongest_edges(self._file(EDGES), self.summary["ranked_by"]).to_pandas()

    @cached_property
    def genes(self) -> "pd.DataFrame":
        """One row a gene, in the order of the input, starting with `gene`."""
        return read_part(self._file("genes.parquet")).to_pandas()

    @cached_property
    def tables(self) -> "dict[str, pd.DataFrame]":
        """The analysis's further tables, by name."""
        names = self.summary.get("tables", [])
        return {name: read_part(self._file(f"{name}.parquet")).to_pandas() for name in names}

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """The analysis's arrays, each with a `description` attribute."""
        import xarray as xr

        return xr.load_dataset(
            for_zarr(self._file("result.zarr")), engine="zarr", consolidated=False
        )

    def export(
        self, path: Any, *, table: str = "edges", top: int | None = None, overwrite: bool = False
    ) -> None:
        """Write a file in the format that its name ends in, as `daskgraph export` does."""
        from daskgraph.results.export import export

        export(self, locate(path), table, top, overwrite)

    def to_networkx(self, *, top: int | None = None) -> Any:
        """A `networkx.Graph` of the `top` strongest edges or all, with columns as attributes."""
        edges = strongest_edges(self._file(EDGES), self.summary["ranked_by"], top).to_pylist()
        graph = require("networkx", "networkx").Graph()
        graph.add_edges_from((one.pop("source"), one.pop("target"), one) for one in edges)
        genes = read_part(self._file("genes.parquet")).to_pylist()
        graph.add_nodes_from((one.pop("gene"), one) for one in genes if one["gene"] in graph)
        return graph

    def to_sparse(self, column: str | None = None) -> Any:
        """A symmetric `scipy.sparse.csr_array` in the order of `genes`.

        It holds this edge column; by default, the one that the edges are ranked by.
        """
        return self._adjacency(self.genes["gene"], column or self.summary["ranked_by"])

    def annotate(self, adata: Any) -> Any:
        """A copy of an AnnData with the gene columns in `var` and the edges in `varp`.

        Their names start with the analysis's, as in `var["screen_degree"]` and `varp["screen"]`.
        Sets of genes add their weights to `varm` and their activities to `obsm`, a column a set,
        under the analysis's name. A sample that was not analysed has NaN.
        """
        name, genes = self.summary["analysis"], self.genes.set_index("gene")
        if not adata.var_names.is_unique or not adata.var_names.isin(genes.index).any():
            raise InputError(
                "The AnnData's var_names must be unique, and include this result's genes."
            )
        copy, own = (
            adata.copy(),
            genes.select_dtypes(["number", "bool"]).convert_dtypes(convert_floating=False),
        )
        copy.var = copy.var.assign(**own.reindex(adata.var_names).add_prefix(f"{name}_"))
        copy.varp[name] = self._adjacency(adata.var_names, self.summary["ranked_by"])
        if kind := self.summary.get("set_kind"):
            activities = self.tables["activities"].set_index("sample")
            weights = self.tables["members"].pivot(index="gene", columns=kind, values="weight")
            weights = weights.add_prefix(f"{kind}_").reindex(columns=activities.columns)
            copy.varm[name] = weights.reindex(adata.var_names).fillna(0.0)
            copy.obsm[name] = activities.reindex(adata.obs_names)
        return copy

    def __repr__(self) -> str:
        return "\n".join(
            [f"<{self.summary['analysis']} in {self.path}>", *self.summary["headline"]]
        )

    def _repr_html_(self) -> str:
        summary = self.summary
        lines = [" ".join(summary["headline"]), *(f"Warning: {one}" for one in summary["warnings"])]
        if of_sets := {summary["analysis"], "preservation"}.intersection(summary["tables"]):
            top = self.tables[of_sets.pop()].head(10)
        else:
            top = strongest_edges(self._file(EDGES), summary["ranked_by"], 10).to_pandas()
        text = "".join(f"<p>{escape(line)}</p>" for line in lines)
        table = top.to_html(index=False, float_format="{:.3g}".format) if len(top) else ""
        # These classes keep a notebook from taking dollar signs as formulas.
        start = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{start}<b>daskgraph {escape(summary['analysis'])}</b>{text}{table}</div>"

    def _adjacency(self, genes: Any, column: str) -> Any:
        import pandas as pd
        from scipy import sparse

        edges, numeric = self.edges, self.edges.select_dtypes("number")
        if column not in numeric:
            raise InputError(f"column must be one of {listing(numeric, 9)}; got {column!r}.")
        i, j = (pd.Index(genes).get_indexer(edges[end]) for end in ("source", "target"))
        kept = (i >= 0) & (j >= 0)
        half = sparse.csr_array((edges[column][kept], (i[kept], j[kept])), (len(genes),) * 2)
        return half + half.T

    def _file(self, name: str) -> Path:
        # `daskgraph report` may add to the files of a result that is otherwise the same.
        if (read_summary(self.path) or {}) | {"files": []} != self.summary | {"files": []}:
            raise InputError(f"The result in {self.path} was replaced or removed. Load it again.")
        path = self.path / name
        if not path.exists() or (name == EDGES and count_edges(path) != self.summary["n_edges"]):
            raise InputError(f"Parts of {path} are missing. Copy the result folder again, whole.")
        return path


class Staged(Result):
    """A result that is whole but has no summary.json yet."""

    def _file(self, name: str) -> Path:
        return self.path / name


def load(path: str | os.PathLike[str]) -> Result:
    """Open the result folder of a finished run."""
    folder = locate(path).absolute()
    summary = read_summary(folder)
    if summary is None:
        if (folder / WORK).is_dir():
            raise InputError(f"The run in {path} is not finished. Repeat its command to resume it.")
        raise InputError(f"{path} is not a result folder: it has no summary.json of daskgraph's.")
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer daskgraph. Upgrade to read it.")
    return Result(folder, summary)


def as_result(result: Result | str | os.PathLike[str]) -> Result:
    return result if isinstance(result, Result) else load(result)
