"""A Matrix Market file, with the two files beside it that name its rows and columns.

matrix.mtx            features.tsv              barcodes.tsv
counts.mtx            counts.mtx_rows           counts.mtx_cols
cells_x_genes.mtx     cells_x_genes.genes.txt   cells_x_genes.barcodes.txt
"""

import io
import re
from pathlib import Path
from typing import NamedTuple

from scipy import sparse

from daskgraph.errors import InputError
from daskgraph.io.tables.damage import reading
from daskgraph.io.tables.header import is_a_heading, shape_of
from daskgraph.io.tables.layout import ROW_NUMBER, Rows, counts_rows
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import open_text, read_rows

MATRIX_FILE = re.compile(r"(?i)[^.].*\.mtx(\.(gz|bz2|xz|zst|zip))?")

# Best first. `rows` and `cols` say where the names lie, and not what they name.
_OF_GENES = ("features", "genes", "gene", "all_genes", "peaks", "var", "rows", "row")
_OF_CELLS = (
    "barcodes",
    "cells",
    "cell",
    "cell_metadata",
    "samples",
    "obs",
    "cols",
    "col",
    "columns",
)
_AFTER_THE_WORD = r"(_?(names|ids))?(\.(tsv|txt|csv))?(\.(gz|bz2|xz|zst|zip))?"
_CELL_HEADING = re.compile(r"(?i)(cell|barcode|bc)s?([\W_][a-z_]+)?")


class Library(NamedTuple):
    """`counts` has shape (cells, features). A feature is an id, perhaps with symbol and type."""

    counts: sparse.csr_array
    barcodes: list[str]
    features: Rows


def read_market(matrix: Path, request: Request) -> Library:
    """The numbers of names show whether genes are rows. In a square matrix, `--genes-in` does."""
    from scipy.io import mmread

    files = [_file_of_names(matrix, words) for words in (_OF_GENES, _OF_CELLS)]
    turned = request.options.genes_in == "columns"
    if turned and "row" in files[0].name.removeprefix(matrix.stem):
        files.reverse()
    features, barcodes = (read_rows(file, request.options.encoding) for file in files)
    with open_text(matrix) as text:
        content = io.BytesIO()
        while chunk := text.read(2**24):
            content.write(chunk.encode())
    with reading(matrix, "a Matrix Market file"):
        content.seek(0)
        values = mmread(content)
        for counts in [values, values.T] if turned else [values.T, values]:
            cells, genes = _names(barcodes, counts.shape[0]), _names(features, counts.shape[1])
            if counts.shape == (len(cells), len(genes)):
                return Library(sparse.csr_array(counts), [row[0] for row in cells], genes)
        raise ValueError(f"{files[0].name} and {files[1].name} do not fit its size")


def _file_of_names(matrix: Path, words: tuple[str, ...]) -> Path:
    """The one with such a word after the longest start of the matrix's name."""
    beside = {path.name.lower(): path for path in sorted(matrix.parent.iterdir())}
    name = matrix.name.lower()
    ends = [gap.start() for gap in re.finditer(r"[._-]|matrix|$", name)]
    for start in [*(name[:end] for end in reversed(ends)), ""]:
        for word in words:
            pattern = re.compile(f"{re.escape(start)}[._-]?{word}{_AFTER_THE_WORD}")
            if found := list(filter(pattern.fullmatch, beside)):
                return beside[found[-1]]
    raise InputError(
        f"{matrix} is a Matrix Market file, which holds no names, and its folder lacks "
        f"{words[0]}.tsv. Put the names there, one a line, or copy the whole folder."
    )


def _names(rows: Rows, count: int) -> Rows:
    """Without the header and the row numbers that R or pandas may have added."""
    if len(rows) != count + 1:
        return rows
    title = rows[0][0]
    titled = is_a_heading(title) or _CELL_HEADING.fullmatch(title) or ROW_NUMBER.fullmatch(title)
    if not titled or shape_of(title) == shape_of(rows[-1][0]):
        return rows
    numbered = min(map(len, rows[1:])) > 1 and counts_rows([row[0] for row in rows[1:]])
    return [row[1:] for row in rows[1:]] if numbered else rows[1:]
