"""Streaming a matrix out of a DataArray, DataFrame, AnnData, ndarray or sparse matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from daskgraph.data.sheet import as_text
from daskgraph.data.stream import Block, Sheet, Stream, genes_per_block
from daskgraph.errors import InputError, listing


def stream_object(data: Any, genes_in: str | None) -> Stream:
    """Samples are rows unless `genes_in` says otherwise or the object names its axes."""
    if getattr(data, "ndim", 2) != 2 or not hasattr(data, "shape"):
        shape = f" of shape {data.shape}" if hasattr(data, "shape") else ""
        raise InputError(
            "The data must be a path, or a two-dimensional DataArray, DataFrame, AnnData or "
            f"ndarray; got {type(data).__name__}{shape}."
        )
    layout = f"{type(data).__name__} in memory"
    if hasattr(data, "obs_names"):
        if data.X is None:
            raise InputError("The AnnData has no X. Set X to the layer that is to be analysed.")
        sheet = {str(column): as_text(data.obs[column]) for column in data.obs.columns}
        return _stream(data.X, data.obs_names, data.var_names, layout, sheet)
    if hasattr(data, "dims"):
        return _stream_labelled(data, genes_in, layout)
    if genes_in == "rows":
        data = data.T
    if hasattr(data, "columns"):
        return _stream(_frame_values(data), data.index, data.columns, layout, {})
    return _stream(data, None, None, layout, {})


def _stream_labelled(data: Any, genes_in: str | None, layout: str) -> Stream:
    named = "gene" in data.dims or "sample" in data.dims
    if data.dims[0] == "gene" or data.dims[1] == "sample" or (not named and genes_in == "rows"):
        data = data.T
    sample, gene = data.dims
    sheet = {
        str(name): as_text(column.values.tolist())
        for name, column in data.coords.items()
        if column.dims == (sample,) and name != sample
    }
    return _stream(data.data, data.indexes.get(sample), data.indexes.get(gene), layout, sheet)


def _frame_values(frame: Any) -> np.ndarray:
    try:
        return frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        text = frame.select_dtypes(exclude=["number", "bool"]).columns
        raise InputError(
            f"These columns of the DataFrame are not numeric: {listing(text)}. Move names to the "
            "index, and annotations to a sample sheet."
        ) from None


def _stream(values: Any, samples: Any, genes: Any, layout: str, sheet: Sheet) -> Stream:
    if values.dtype.kind not in "biuf":
        raise InputError(f"The matrix must hold real numbers; got {values.dtype}.")
    n_samples, n_genes = values.shape
    names = _names(genes, "gene", n_genes)
    step = genes_per_block(n_samples)
    if hasattr(values, "tocsc"):
        values = values.tocsc()

    def blocks() -> Iterator[Block]:
        for start in range(0, n_genes, step):
            block = values[:, start : start + step]
            block = block.toarray() if hasattr(block, "toarray") else block
            filled = np.ma.filled(np.asanyarray(block, dtype=float), np.nan)
            yield Block(names[start : start + step], np.asarray(filled).T)

    return Stream(_names(samples, "sample", n_samples), blocks(), layout, sheet)


def _names(given: Any, what: str, count: int) -> list[str]:
    return [f"{what}_{at}" for at in range(count)] if given is None else list(map(str, given))
