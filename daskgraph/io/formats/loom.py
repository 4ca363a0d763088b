"""Loom: an HDF5 file with genes in rows, and attributes of the rows and of the columns."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph.errors import InputError, listing, require
from daskgraph.io.stream import Block, Stream, genes_per_block
from daskgraph.io.tables.damage import guarded, reading
from daskgraph.io.texts import as_text

# Best first. Ids come before symbols, which repeat.
_NAMES_OF_GENES = ("Accession", "var_names", "ensembl_id", "Gene", "gene_names", "gene_name")
_NAMES_OF_CELLS = ("CellID", "obs_names", "cell_names", "cell_id")


def stream_loom(path: Path, layer: str | None) -> Stream:
    h5py = require("h5py", "anndata")
    with reading(path, "loom"), path.open("rb") as file, h5py.File(file) as root:
        layers = {"matrix": root["matrix"], **root.get("layers", {})}
        if (layer := layer or "matrix") not in layers:
            raise InputError(f"{path} has no {layer!r}. Set --layer to one of {listing(layers)}.")
        place, shape = layers[layer].name, layers[layer].shape
        notes, sheet = _attributes(root["row_attrs"]), _attributes(root["col_attrs"])
    genes = _names(notes, _NAMES_OF_GENES, "gene", shape[0])
    cells = _names(sheet, _NAMES_OF_CELLS, "sample", shape[1])
    annotation = {
        "symbol" if name == "Gene" else name: dict(zip(genes, texts, strict=True))
        for name, texts in notes.items()
    }
    step = genes_per_block(len(cells))

    def blocks() -> Iterator[Block]:
        with path.open("rb") as file, h5py.File(file) as root:
            for start in range(0, len(genes), step):
                rows = slice(start, start + step)
                yield Block(genes[rows], np.asarray(root[place][rows], float))

    return guarded(Stream(cells, blocks(), f"loom, layer {layer}", sheet, annotation), path, "loom")


def _attributes(group: Any) -> dict[str, list[str]]:
    return {
        name: as_text(array.asstr()[:] if array.dtype.kind in "SO" else array[:].tolist())
        for name, array in group.items()
        if array.ndim == 1 and not array.dtype.names
    }


def _names(
    attributes: dict[str, list[str]], usual: tuple[str, ...], what: str, count: int
) -> list[str]:
    """They are taken out of the `attributes`."""
    name = next((name for name in usual if name in attributes), None)
    return attributes.pop(name) if name else [f"{what}_{index}" for index in range(count)]
