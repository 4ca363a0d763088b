"""A long table, with a row for each gene in each sample. It is held in memory."""

from collections.abc import Iterator

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.stream import Block, Stream
from daskgraph.io.tables.layout import Layout
from daskgraph.io.tables.parser import Parsed

MOST_CELLS_FOR_A_VALUE = 1000

Facts = dict[int, dict[str, str]]
"""For each column, its one text for each gene, or for each sample."""


def stream_long(layout: Layout, sample: int, parts: Iterator[Parsed], form: str) -> Stream:
    """A pair with no row is missing. Other columns join the sheet or the genes' annotation."""
    genes: dict[str, int] = {}
    samples: dict[str, int] = {}
    of_samples: Facts = {column: {} for column in sorted(layout.annotation.keys() - {sample})}
    of_genes: Facts = {column: {} for column in of_samples}
    places, values = [np.empty((2, 0), int)], [np.empty(0)]
    for part in parts:
        rows = [genes.setdefault(name, len(genes)) for name in part.names]
        columns = [samples.setdefault(name, len(samples)) for name in part.texts[sample]]
        places.append(np.array([rows, columns], int))
        values.append(part.values[:, 0])
        _learn(of_samples, part.texts[sample], part.texts)
        _learn(of_genes, part.names, part.texts)
    matrix = _matrix(np.hstack(places), np.concatenate(values), list(genes), list(samples))
    stream = Stream(list(samples), iter([Block(list(genes), matrix)]), form)
    for column, known in of_samples.items():
        stream.sheet[layout.annotation[column]] = [known[name] for name in samples]
    for column in sorted(of_genes.keys() - of_samples.keys()):
        stream.annotation[layout.annotation[column]] = of_genes[column]
    return stream


def _learn(facts: Facts, names: list[str], texts: dict[int, list[str]]) -> None:
    """A column is forgotten once it gives a name a second text."""
    for column, known in list(facts.items()):
        pairs = set(zip(names, texts[column], strict=True))
        if any(known.setdefault(name, cell) != cell for name, cell in pairs):
            del facts[column]


def _matrix(
    places: np.ndarray, values: np.ndarray, genes: list[str], samples: list[str]
) -> np.ndarray:
    """Rows that agree are one value, as a protein's quantity is on each of its peptides' rows."""
    if len(genes) * len(samples) > MOST_CELLS_FOR_A_VALUE * len(values):
        raise InputError("Hardly any sample of the long table shares its genes. Check its columns.")
    row, column = places
    matrix = np.full((len(genes), len(samples)), np.nan)
    matrix[row, column] = values
    agrees = np.isclose(matrix[row, column], values, rtol=0, atol=0, equal_nan=True)
    if not agrees.all():
        first = agrees.argmin()
        raise InputError(
            f"The long table has several rows for {genes[row[first]]!r} in "
            f"{samples[column[first]]!r}. Keep one row for each gene and sample, or name the "
            "genes' column with --id-column."
        )
    return matrix
