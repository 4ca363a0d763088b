"""Streaming a matrix out of a DataArray, DataFrame, AnnData, ndarray or sparse matrix."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.data.sheets.columns import as_text
from daskgraph.data.stream import Block, Stream, genes_per_block
from daskgraph.errors import InputError, listing
from daskgraph.options import DataOptions


def stream_object(data: Any, options: DataOptions) -> Stream:
    """Samples are rows unless `genes_in` says otherwise or the object names its axes."""
    if getattr(data, "ndim", 2) != 2 or not hasattr(data, "shape"):
        shape = f" of shape {data.shape}" if hasattr(data, "shape") else ""
        raise InputError(
            "The data must be a path, or a two-dimensional DataArray, DataFrame, AnnData or "
            f"ndarray; got {type(data).__name__}{shape}."
        )
    layout = f"{type(data).__name__} in memory"
    if hasattr(data, "obs_names"):
        layers = {"X": data.X, **data.layers}
        if (values := layers.get(options.layer or "X")) is None:
            held = [name for name, matrix in layers.items() if name and matrix is not None]
            raise InputError(f"The AnnData has no such layer. Set layer to one of {listing(held)}.")
        return with_frames(
            stream_array(values, data.obs_names, data.var_names, layout), data.obs, data.var
        )
    if hasattr(data, "dims"):
        return _stream_labelled(data, options.genes_in, layout)
    genes_in = options.genes_in or "columns"
    values, names = data, [None, None]
    if hasattr(data, "columns"):
        values, names = _frame_values(data), [data.index, data.columns]
    if genes_in == "rows":
        values, names = values.T, names[::-1]
    stream = stream_array(values, names[0], names[1], f"{layout}, genes in {genes_in}")
    return replace(stream, genes_in=genes_in if hasattr(data, "columns") else None)


def with_frames(stream: Stream, obs: Any, var: Any) -> Stream:
    """Add an AnnData's tables of samples and genes."""
    genes = list(map(str, var.index))
    return replace(
        stream,
        sheet={str(name): as_text(obs[name]) for name in obs},
        annotation={str(name): dict(zip(genes, as_text(var[name]), strict=True)) for name in var},
    )


def _stream_labelled(data: Any, genes_in: str | None, layout: str) -> Stream:
    named = "gene" in data.dims or "sample" in data.dims
    if data.dims[0] == "gene" or data.dims[1] == "sample" or (not named and genes_in == "rows"):
        data = data.T
    sample, gene = data.dims

    def along(dim: str) -> dict[str, list[str]]:
        return {
            str(name): as_text(column.values.tolist())
            for name, column in data.coords.items()
            if column.dims == (dim,) and name != dim
        }

    genes = _names(data.indexes.get(gene), "gene", data.shape[1])
    return replace(
        stream_array(data.data, data.indexes.get(sample), genes, layout),
        sheet=along(sample),
        annotation={
            name: dict(zip(genes, cells, strict=True)) for name, cells in along(gene).items()
        },
        preparation=tuple(data.attrs.get("preparation", ())),
        lost_degrees=int(data.attrs.get("lost_degrees", 0)),
        study=json.loads(data.attrs.get("declared_study", "{}")),
    )


def _frame_values(frame: Any) -> np.ndarray:
    try:
        return frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        text = frame.select_dtypes(exclude=["number", "bool"]).columns
        raise InputError(
            f"These columns of the DataFrame are not numeric: {listing(text)}. Move names to the "
            "index, and annotations to a sample sheet."
        ) from None


def stream_array(values: Any, samples: Any, genes: Any, layout: str) -> Stream:
    """`values` has shape (samples, genes), and may be sparse."""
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

    return Stream(
        _names(samples, "sample", n_samples), blocks(), layout, sparse=hasattr(values, "tocsc")
    )


def _names(given: Any, what: str, count: int) -> list[str]:
    return [f"{what}_{index}" for index in range(count)] if given is None else list(map(str, given))
