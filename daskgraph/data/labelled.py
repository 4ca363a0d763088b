"""`read_expression`: an input as a labelled array in memory."""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr

from daskgraph.data.reading import open_stream
from daskgraph.data.sheets.columns import as_numbers
from daskgraph.options import DataOptions


def read_expression(source: Any, **options: Any) -> xr.DataArray:
    """Read an expression matrix into memory.

    Analyses also take a path, and then never hold the whole matrix.

    Parameters
    ----------
    source : path, DataArray, DataFrame, AnnData or ndarray
        A file or folder in any format of the manual, or a matrix with samples in rows.
    **options
        The data options of every analysis, such as `samples`, `where` and `transform`.

    Returns
    -------
    DataArray of shape (sample, gene)
        The columns of the sheet are coordinates along `sample`, and annotations along `gene`.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> data.T.to_csv("expression.tsv", sep="\\t")
    >>> dg.read_expression("expression.tsv", top_variable=10).shape
    (200, 10)
    """
    stream = open_stream(source, DataOptions.from_keywords(options), warnings.warn)
    blocks = list(stream.blocks)
    coordinates: dict[str, Any] = {
        "sample": np.array(stream.samples, dtype=object),
        "gene": np.array([name for block in blocks for name in block.names], dtype=object),
    }
    for column, cells in stream.sheet.items():
        name = f"sheet_{column}" if column in ("sample", "gene") else column
        coordinates[name] = ("sample", _typed(cells))
    for column, notes in stream.annotation.items():
        name = f"gene_{column}" if column in coordinates else column
        texts = [notes.get(gene, "") for gene in coordinates["gene"]]
        coordinates[name] = ("gene", np.array(texts, dtype=object))
    facts = {
        "read_as": stream.description(),
        "preparation": list(stream.preparation),
        "lost_degrees": stream.lost_degrees,
        "declared_study": json.dumps(stream.study),
    }
    values = np.concatenate([block.values for block in blocks]).T
    return xr.DataArray(values, coordinates, ("sample", "gene"), name="expression", attrs=facts)


def _typed(cells: list[str]) -> np.ndarray:
    numbers = as_numbers(cells)
    if numbers is None:
        return np.array(cells, dtype=object)
    whole = all(cell.removeprefix("-").isdigit() and len(cell) < 16 for cell in cells)
    return numbers.astype(np.int64) if whole else numbers
