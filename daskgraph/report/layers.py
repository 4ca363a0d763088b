"""A result of two layers as its page and its figures show it."""

import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from daskgraph.report.sendable import rows_of
from daskgraph.results.names import DistinctNames
from daskgraph.results.result import Result

if TYPE_CHECKING:
    import xarray as xr

_GENE = re.compile(r"\b([Gg])ene(s?)\b(?! sets?\b| significance)")


def told_apart(result: Result) -> Result:
    """In which no two features have one name, so that all that draws it may go by names."""
    return _ToldApart(result) if "layers" in result.summary else result


def edges_shown(result: Result, edges: pd.DataFrame) -> pd.DataFrame:
    """For edges that were read from the result's files."""
    if isinstance(result, _ToldApart):
        return result._names.labelled(rows_of(result.as_named, edges))
    return rows_of(result, edges)


def worded(text: str, summary: dict[str, Any]) -> str:
    """With "feature" for "gene" if there are layers. The `text` must hold no name of the user's."""
    if "layers" not in summary:
        return text
    return _GENE.sub(lambda found: f"{'F' if found[1] == 'G' else 'f'}eature{found[2]}", text)


class _ToldApart(Result):
    def __init__(self, as_named: Result) -> None:
        super().__init__(as_named.path, as_named.summary)
        self.as_named = as_named

    def _file(self, name: str) -> Path:
        return self.as_named._file(name)

    @cached_property
    def _names(self) -> DistinctNames:
        return self.as_named._names

    @cached_property
    def genes(self) -> pd.DataFrame:
        return self._names.labelled(self.as_named.genes)

    @cached_property
    def edges(self) -> pd.DataFrame:
        return self._names.labelled(self.as_named.edges)

    @cached_property
    def _strongest(self) -> pd.DataFrame:
        return self._names.labelled(self.as_named._strongest)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self._names.labelled(rows) for name, rows in self.as_named.tables.items()}

    @cached_property
    def dataset(self) -> "xr.Dataset":
        return self.as_named.dataset
