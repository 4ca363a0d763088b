"""A finished result, read from its folder as it is asked for."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daskgraph.errors import InputError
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
        folder = self._file(EDGES)
        if count_edges(folder) != self.summary["n_edges"]:
            raise InputError(f"Parts of {folder} are missing. Copy the result folder again, whole.")
        return strongest_edges(folder, self.summary["ranked_by"]).to_pandas()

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

    def __repr__(self) -> str:
        return "\n".join(
            [f"<{self.summary['analysis']} in {self.path}>", *self.summary["headline"]]
        )

    def _file(self, name: str) -> Path:
        if read_summary(self.path) != self.summary:
            raise InputError(f"The result in {self.path} was replaced or removed. Load it again.")
        if not (self.path / name).exists():
            raise InputError(f"{self.path} lacks {name}. Copy the result folder again, whole.")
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
