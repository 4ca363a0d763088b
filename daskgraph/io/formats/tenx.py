"""10x libraries: each a matrix.mtx with its features.tsv and barcodes.tsv, or one .h5 file."""

import io
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.errors import InputError, counted, listing, require
from daskgraph.io.formats.memory import stream_array
from daskgraph.io.stream import Stream
from daskgraph.io.tables.damage import reading
from daskgraph.io.tables.layout import Rows
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import open_text, read_rows

GENES = "Gene Expression"

_PLACES = ("", "*/", "*/*/", "*/outs/*/")
# What Cell Ranger puts in a path, beside the library's own name.
_STANDARD = re.compile(
    r"(sample_)?(filtered|raw)_(feature|gene)_bc_matri(x|ces)(_h5)?|matrix\.mtx.*|\.h5$|\bouts\b"
)


class _Library(NamedTuple):
    """`counts` has shape (cells, features). A feature is an id, perhaps with symbol and type."""

    counts: sparse.csr_array
    barcodes: list[str]
    features: Rows


def is_10x_hdf5(root: Any) -> bool:
    return any(f"{name}/barcodes" in root and f"{name}/indptr" in root for name in root)


def libraries_in(folder: Path) -> dict[str, Path]:
    """By their names. Of the forms that Cell Ranger writes of one, the filtered is taken."""
    for place in _PLACES:
        found = [*sorted(folder.glob(f"{place}*matrix.mtx*")), *sorted(folder.glob(f"{place}*.h5"))]
        found = [
            path
            for path in found
            if not path.name.startswith(".")
            and path.name not in ("molecule_info.h5", "abundance.h5")
        ]
        libraries: dict[str, Path] = {}
        for path in sorted(found, key=lambda own: "raw_" in own.parent.name + own.name):
            parts = (
                _STANDARD.sub("", part).strip("._-") for part in path.relative_to(folder).parts
            )
            libraries.setdefault("_".join(filter(None, parts)), path)
        if libraries:
            return dict(sorted(libraries.items()))
    return {}


def stream_10x(paths: dict[str, Path], request: Request) -> Stream:
    """The cells of several libraries get their library's name, which is also in the sheet."""
    libraries = {
        name: _from_matrix_market(path) if "matrix.mtx" in path.name else _from_hdf5(path)
        for name, path in paths.items()
    }
    features = _chosen_features(list(libraries.values()), request)
    genes = [row[0] for row in features]
    counts = sparse.vstack([_of_genes(own, genes) for own in libraries.values()], "csr")
    of_cells = [name for name, own in libraries.items() for _ in own.barcodes]
    cells = [barcode for own in libraries.values() for barcode in own.barcodes]
    form = "a 10x folder" if "matrix.mtx" in next(iter(paths.values())).name else "10x HDF5"
    if len(libraries) > 1:
        cells = [f"{name}_{barcode}" for name, barcode in zip(of_cells, cells, strict=True)]
        form = f"{len(libraries)} 10x libraries ({listing(libraries, 3)})"
    annotation = {
        name: {row[0]: row[column] for row in features if column < len(row)}
        for column, name in enumerate(["symbol", "feature_type"][: len(features[0]) - 1], 1)
    }
    sheet = {"library": of_cells} if len(libraries) > 1 else {}
    return replace(stream_array(counts, cells, genes, form), annotation=annotation, sheet=sheet)


def _chosen_features(libraries: list[_Library], request: Request) -> Rows:
    """Those that all libraries have, and of one type: genes, unless --layer names another."""
    features, layer = libraries[0].features, request.options.layer
    ids = [{row[0] for row in own.features} for own in libraries]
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


def _of_genes(library: _Library, genes: list[str]) -> sparse.csr_array:
    ids = [row[0] for row in library.features]
    if ids == genes:
        return library.counts
    column = {gene: column for column, gene in enumerate(ids)}
    return library.counts[:, [column[gene] for gene in genes]]


def _from_matrix_market(matrix: Path) -> _Library:
    from scipy.io import mmread

    def rows(*stems: str) -> Rows:
        prefix = matrix.name.partition("matrix.mtx")[0]
        for name in (f"{prefix}{stem}.tsv{end}" for stem in stems for end in (".gz", "")):
            if (matrix.parent / name).exists():
                return read_rows(matrix.parent / name)
        raise InputError(
            f"{matrix.parent} lacks {prefix}{stems[0]}.tsv. Copy the whole 10x folder."
        )

    features, barcodes = rows("features", "genes"), rows("barcodes")
    with open_text(matrix) as text:
        content = io.BytesIO()
        while chunk := text.read(2**24):
            content.write(chunk.encode())
    with reading(matrix, "a Matrix Market file"):
        content.seek(0)
        counts = sparse.csr_array(mmread(content).T)
        if counts.shape != (len(barcodes), len(features)):
            raise ValueError("the barcodes and features do not fit its size")
    return _Library(counts, [row[0] for row in barcodes], features)


def _from_hdf5(path: Path) -> _Library:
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
        return _Library(sparse.hstack(parts, "csr") if parts[1:] else parts[0], barcodes, features)
