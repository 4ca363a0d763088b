"""`Result` and `load`."""

import os
from html import escape
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError
from daskgraph.results.annotating import annotated
from daskgraph.results.contents import Contents
from daskgraph.results.conversions import adjacency, as_graph
from daskgraph.results.edges import strongest_edges
from daskgraph.results.export import export
from daskgraph.results.findings import FORMAT_VERSION
from daskgraph.results.folder import EDGES, WORK, read_summary
from daskgraph.storage import locate


class Result(Contents):
    """What an analysis found. Get one from an analysis or from `load`.

    Attributes
    ----------
    path : Path
        The result folder.
    summary : dict
        The content of summary.json: parameters, counts, warnings and the analysis's statistics.
    """

    def export(
        self,
        path: Any,
        *,
        table: str = "edges",
        top: int | None = None,
        overwrite: bool = False,
        set_number: int | None = None,
    ) -> None:
        """Write a file in the format that its name ends in, as `daskgraph export` does.

        `set_number` is its `--set`.
        """
        export(self, locate(path), table, top, overwrite, set_number)

    def to_networkx(self, *, top: int | None = None) -> Any:
        """A `networkx.Graph` of the `top` strongest edges or all, with columns as attributes.

        A name that two layers have gets its layer after it, as in "EGFR (protein)".
        """
        return as_graph(self, top)

    def to_sparse(self, column: str | None = None) -> Any:
        """A symmetric `scipy.sparse.csr_array` in the order of `genes`.

        It holds this edge column; by default, the one that the edges are ranked by. Where the
        result lists candidates too, it holds only the confident or replicated edges.
        """
        genes = self._names.in_table(self.genes)["gene"]
        return adjacency(self, genes, column or self.summary["ranked_by"])

    def annotate(self, adata: Any, *, layer: str | None = None) -> Any:
        """A copy of an AnnData with the gene columns in `var` and the edges in `varp`.

        Their names start with the analysis's, as in `var["screen_degree"]` and `varp["screen"]`.
        Sets of genes add their weights to `varm` and their activities to `obsm`, a column a set,
        under the analysis's name. A sample that was not analysed has NaN. Edges and sets that are
        only candidates are left out. To give other samples their activities, score them with
        `replicate`, and annotate with its result.

        Of two layers, an AnnData gets the one that its names fit, or the named `layer`, and no
        edges. A MuData gets each layer in its modality, and the edges in its own `varp`.
        """
        return annotated(self, adata, layer)

    def __repr__(self) -> str:
        return "\n".join(
            [f"<{self.summary['analysis']} in {self.path}>", *self.summary["headline"]]
        )

    def _repr_html_(self) -> str:
        summary = self.summary
        lines = [
            " ".join(summary["headline"]),
            *(f"Warning: {warning}" for warning in summary["warnings"]),
        ]
        if of_sets := {summary["analysis"], "preservation", "clusters"} & {*summary["tables"]}:
            top = self.tables[min(of_sets)].head(10)
        elif "recommended" in summary["tables"]:
            top = self.tables["recommended"]
        else:
            top = strongest_edges(self._file(EDGES), summary["ranked_by"], 10).to_pandas()
            top = top[sorted(top, key=lambda column: not column.endswith("_symbol"))]
        text = "".join(f"<p>{escape(line)}</p>" for line in lines)
        table = top.to_html(index=False, float_format="{:.3g}".format) if len(top) else ""
        # These classes keep a notebook from taking dollar signs as formulas.
        start = '<div class="tex2jax_ignore mathjax_ignore">'
        noun = "features" if "layers" in summary else "genes"
        size = f"{summary['n_genes']:,} {noun} in {summary['n_samples']:,} samples"
        return f"{start}<b>daskgraph {escape(summary['analysis'])}</b>, {size}{text}{table}</div>"


class Staged(Result):
    """A result that is whole but has no summary.json yet."""

    def _file(self, name: str) -> Path:
        return self.path / name


def load(path: str | os.PathLike[str]) -> Result:
    """Open the result folder of a finished run.

    Parameters
    ----------
    path : path
        A folder, or an s3:// address.

    Returns
    -------
    Result

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> _ = dg.screen(data, output="run", quiet=True, report=False)
    >>> dg.load("run").summary["pairs_tested"]
    1225
    """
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
