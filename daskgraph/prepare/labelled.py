"""`read_expression`: an input as a labelled array."""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr

from daskgraph.errors import InputError, listing
from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.store import Store, is_sparse_store, is_store, stored_names
from daskgraph.io.stream import genes_per_block
from daskgraph.io.texts import UNKNOWN
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.reading import chosen_samples, open_stream
from daskgraph.storage import is_path, locate
from daskgraph.study.sheets.columns import as_numbers
from daskgraph.study.sheets.quantities import unit_of
from daskgraph.study.sheets.traits import read_column


def read_expression(source: Any, lazy: bool = False, **options: Any) -> xr.DataArray:
    """Read an expression matrix into memory.

    Analyses also take a path, and then never hold the whole matrix.

    Parameters
    ----------
    source : path, DataArray, DataFrame, AnnData or ndarray
        A file or folder in any format of the manual, or a matrix with samples in rows.
    lazy : bool
        Give a store back as a Dask array, and read none of its values.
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
    chosen = DataOptions.from_keywords(options)
    stream = (chosen_samples if lazy else open_stream)(source, chosen, warnings.warn)
    if lazy:
        genes, values = _of_a_store(source, options, len(stream.samples))
    else:
        blocks = list(stream.blocks)
        genes = [name for block in blocks for name in block.names]
        values = np.concatenate([block.values for block in blocks]).T
    coordinates: dict[str, Any] = {
        "sample": np.array(stream.samples, dtype=object),
        "gene": np.array(genes, dtype=object),
    }
    for column, cells in stream.sheet.items():
        name = f"sheet_{column}" if column in ("sample", "gene") else column
        coordinates[name] = ("sample", _typed(column, cells))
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
    return xr.DataArray(values, coordinates, ("sample", "gene"), name="expression", attrs=facts)


def _of_a_store(source: Any, options: dict[str, Any], n_samples: int) -> tuple[list[str], Any]:
    """Its genes, and its values as a Dask array."""
    import dask.array as da

    if not (is_path(source) and is_store(path := locate(source).absolute())):
        raise InputError("lazy=True needs a store. Write one with `daskgraph import`.")
    if changing := [name for name in options if name != "samples"]:
        raise InputError(
            f"lazy=True gives the store as it is, so it cannot take {listing(changing)}. Give "
            "that to `daskgraph import`, or to the analysis."
        )
    store = Store(path)
    if is_sparse_store(path):
        store = SparseStore(path)
    genes = stored_names(path, "gene")
    positions = da.arange(len(genes), chunks=genes_per_block(n_samples))
    chunks = positions.chunks[0], (n_samples,)
    return genes, positions.map_blocks(
        store.read, new_axis=1, chunks=chunks, meta=np.empty((0, 0))
    ).T


def _typed(name: str, cells: list[str]) -> np.ndarray:
    """A few steps with a unit, as 0 h and 24 h, keep their names."""
    numbers = as_numbers(cells)
    if numbers is not None and unit_of(set(cells).difference(UNKNOWN)):
        column = read_column(name, cells)
        numbers = None if column.levels or column.steps else numbers
    if numbers is None:
        return np.array(cells, dtype=object)
    whole = all(cell.removeprefix("-").isdigit() and len(cell) < 16 for cell in cells)
    return numbers.astype(np.int64) if whole else numbers
