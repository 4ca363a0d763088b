"""The tables and arrays of a finished result, read from its folder as they are asked for."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daskgraph.errors import InputError
from daskgraph.results.earlier import lacks_direction, with_direction
from daskgraph.results.edges import count_edges, read_part, strongest_edges
from daskgraph.results.folder import EDGES, read_summary
from daskgraph.results.names import DistinctNames, layer_names
from daskgraph.storage import for_zarr

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    import xarray as xr

EDGES_IN_A_REPORT = 1500


class Contents:
    """What `Result` and the exports read from."""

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
        return {name: self._table(name).to_pandas() for name in names}

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """The analysis's arrays, each with a `description` attribute."""
        import xarray as xr

        return xr.load_dataset(
            for_zarr(self._file("result.zarr")), engine="zarr", consolidated=False
        )

    @cached_property
    def _strongest(self) -> "pd.DataFrame":
        """The edges that a report draws and names. Finding them reads all the others."""
        ranked_by = self.summary["ranked_by"]
        return strongest_edges(self._file(EDGES), ranked_by, EDGES_IN_A_REPORT).to_pandas()

    @cached_property
    def _names(self) -> DistinctNames:
        layers = layer_names(self.summary)
        return DistinctNames.of(self.genes, layers) if layers else DistinctNames([])

    def _table(self, name: str) -> "pa.Table":
        table = read_part(self._file(f"{name}.parquet"))
        if lacks_direction(name, table):
            return with_direction(name, table, self.summary, self.dataset)
        return table

    def _file(self, name: str) -> Path:
        # `daskgraph report` may add to the files of a result that is otherwise the same.
        if (read_summary(self.path) or {}) | {"files": []} != self.summary | {"files": []}:
            raise InputError(f"The result in {self.path} was replaced or removed. Load it again.")
        path = self.path / name
        if not path.exists() or (name == EDGES and count_edges(path) != self.summary["n_edges"]):
            raise InputError(f"Parts of {path} are missing. Copy the result folder again, whole.")
        return path
