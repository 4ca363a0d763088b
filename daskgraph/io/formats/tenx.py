"""Libraries of cells as 10x writes them: each a Matrix Market file with its names, or an .h5 file.

A pipeline leaves several forms of one library in its folder, of which one is read.
"""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from daskgraph.errors import InputError, counted, listing, require
from daskgraph.io.formats.market import MATRIX_FILE, Library, read_market
from daskgraph.io.formats.memory import stream_array
from daskgraph.io.stream import Stream
from daskgraph.io.tables.damage import reading
from daskgraph.io.tables.layout import Rows
from daskgraph.io.tables.request import Request

GENES = "Gene Expression"
DEEPEST = 5  # as in run/outs/per_sample_outs/liver/count

# What pipelines put in a path, beside the library's name.
_STANDARD = re.compile(
    r"(sample_)?(filtered|raw)_[a-z]+_bc_matri(x|ces)(_h5)?|matrix\.mtx.*|\.h5$|\bouts\b|"
    r"(?<![a-z])((un)?filtered|raw)(?![a-z])|Solo\.out|^(per_sample_outs|count|Gene(Full.*)?|SJ)$"
)
_FILTERED = re.compile(r"(?<![a-z])filtered(?![a-z])")
_RAW = re.compile(r"(?<![a-z])(raw|unfiltered)(?![a-z])")


def is_10x_hdf5(root: Any) -> bool:
    return any(f"{name}/barcodes" in root and f"{name}/indptr" in root for name in root)


def libraries_in(folder: Path) -> dict[str, Path]:
    """By their names, from the first depth that has more than raw droplets."""
    only_raw: dict[str, Path] = {}
    for depth in range(DEEPEST):
        found = [path for ending in ("matrix.mtx*", ".h5") for path in _at(folder, depth, ending)]
        places = {"/".join(path.parts[-depth - 1 :]): path for path in filter(_is_a_library, found)}
        libraries: dict[str, Path] = {}
        for place in sorted(places, key=_filtered_first):
            words = (_STANDARD.sub("", part).strip("._-") for part in place.split("/"))
            libraries.setdefault("_".join(filter(None, words)), places[place])
        libraries = dict(sorted(libraries.items()))
        if not all(map(_RAW.search, places)):
            return libraries
        only_raw = only_raw or libraries
    return only_raw


def _at(folder: Path, depth: int, ending: str) -> list[Path]:
    return sorted(folder.glob("/".join([*["*"] * depth, f"*{ending}"])))


def _filtered_first(place: str) -> tuple[bool, bool]:
    return not _FILTERED.search(place), bool(_RAW.search(place))


def _is_a_library(path: Path) -> bool:
    """Not the lists of molecules and the like that lie beside one."""
    if path.name.startswith(".") or path.name == "abundance.h5":  # kallisto's needs no h5py
        return False
    if path.suffix != ".h5":
        return bool(MATRIX_FILE.fullmatch(path.name))
    h5py = require("h5py", "anndata")
    with reading(path, "HDF5"), path.open("rb") as file, h5py.File(file) as root:
        return is_10x_hdf5(root)


def stream_10x(paths: dict[str, Path], request: Request) -> Stream:
    """The cells of several libraries get their library's name, which is also in the sheet."""
    libraries = {name: _read(path, request) for name, path in paths.items()}
    features = _chosen_features(list(libraries.values()), request)
    genes = [row[0] for row in features]
    counts = sparse.vstack([_of_genes(library, genes) for library in libraries.values()], "csr")
    of_cells = [name for name, library in libraries.items() for _ in library.barcodes]
    cells = [barcode for library in libraries.values() for barcode in library.barcodes]
    place = "/".join(next(iter(paths.values())).parts[-3:])
    form, sheet = f"the sparse matrix {place}", {}
    if len(libraries) > 1:
        cells = [f"{name}_{barcode}" for name, barcode in zip(of_cells, cells, strict=True)]
        form = f"{len(libraries)} 10x libraries ({listing(libraries, 3)})"
        sheet = {"library": of_cells}
    annotation = {
        name: {row[0]: row[column] for row in features if column < len(row)}
        for column, name in enumerate(["symbol", "feature_type"][: len(features[0]) - 1], 1)
    }
    return replace(stream_array(counts, cells, genes, form), annotation=annotation, sheet=sheet)


def _chosen_features(libraries: list[Library], request: Request) -> Rows:
    """Those that all libraries have, and of one type: genes, unless --layer names another."""
    features, layer = libraries[0].features, request.options.layer
    ids = [{row[0] for row in library.features} for library in libraries]
    if some_lack := set.union(*ids) - set.intersection(*ids):
        features = [row for row in features if row[0] not in some_lack]
        if not features:
            raise InputError("The 10x libraries share no gene. Count them against one reference.")
        request.warn(
            f"Left out {counted(len(some_lack), 'gene')} that a library lacks: "
            f"{listing(sorted(some_lack))}."
        )
    types = Counter(row[2] for row in features if row[2:])
    if layer and layer not in types:
        raise InputError(f"--layer: the 10x features are of the types {listing(types or [GENES])}.")
    if not layer and (GENES not in types or len(types) == 1):
        return features
    if not layer:
        others = ", ".join(
            f"{count:,} of {name!r}" for name, count in types.items() if name != GENES
        )
        request.warn(f"Left out the features that are no genes: {others}. --layer reads a type.")
    return [row for row in features if row[2:3] == [layer or GENES]]


def _of_genes(library: Library, genes: list[str]) -> sparse.csr_array:
    ids = [row[0] for row in library.features]
    if ids == genes:
        return library.counts
    column = {gene: column for column, gene in enumerate(ids)}
    return library.counts[:, [column[gene] for gene in genes]]


def _read(path: Path, request: Request) -> Library:
    return read_market(path, request) if ".mtx" in path.name.lower() else _from_hdf5(path)


def _from_hdf5(path: Path) -> Library:
    """Before Cell Ranger 3, the group bore the genome's name and the features had no type."""
    h5py = require("h5py", "anndata")
    with reading(path, "10x HDF5"), path.open("rb") as file, h5py.File(file) as root:
        groups = [root[name] for name in root if f"{name}/barcodes" in root]
        names = ("features/id", "features/name", "features/feature_type", "genes", "gene_names")
        parts, features = [], []
        for group in groups:
            arrays = group["data"][:], group["indices"][:], group["indptr"][:]
            parts.append(sparse.csr_array(arrays, shape=tuple(group["shape"][:][::-1])))
            parts[-1].check_format()
            columns = [group[name].asstr()[:] for name in names if name in group]
            features += np.transpose(columns).tolist()
        barcodes = groups[0]["barcodes"].asstr()[:].tolist()
        return Library(sparse.hstack(parts, "csr") if parts[1:] else parts[0], barcodes, features)
