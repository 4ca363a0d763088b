"""A long table, with a row for each gene in each sample. It is held in memory."""

from collections.abc import Iterator

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.stream import Block, Stream
from daskgraph.io.tables.layout import Layout
from daskgraph.io.tables.parser import Parsed

MOST_CELLS_FOR_A_VALUE = 1000


class _Facts:
    """A column's text for each gene, or for each sample, for as long as it has only one."""

    def __init__(self) -> None:
        self.known: dict[str, str] | None = {}

    def add(self, names: list[str], cells: list[str]) -> None:
        for name, cell in set(zip(names, cells, strict=True)) if self.known is not None else ():
            if self.known is not None and self.known.setdefault(name, cell) != cell:
                self.known = None


def stream_long(layout: Layout, sample: int, parts: Iterator[Parsed], form: str) -> Stream:
    """A pair with no row is missing. Other columns join the sheet or the genes' annotation."""
    genes: dict[str, int] = {}
    samples: dict[str, int] = {}
    facts = {column: (_Facts(), _Facts()) for column in layout.annotation if column != sample}
    places, values = [np.empty((2, 0), int)], [np.empty(0)]
    for names, own, texts in parts:
        rows = [genes.setdefault(name, len(genes)) for name in names]
        columns = [samples.setdefault(name, len(samples)) for name in texts[sample]]
        places.append(np.array([rows, columns], int))
        values.append(own[:, 0])
        for column, (of_samples, of_genes) in facts.items():
            of_samples.add(texts[sample], texts[column])
            of_genes.add(names, texts[column])
    row, column = np.hstack(places)
    cells, counts = np.unique(row * len(samples) + column, return_counts=True)
    if (counts > 1).any():
        gene, twice = divmod(int(cells[counts.argmax()]), len(samples))
        raise InputError(
            f"The long table has several rows for {list(genes)[gene]!r} in "
            f"{list(samples)[twice]!r}. Keep one row for each gene and sample, or name the "
            "genes' column with --id-column."
        )
    if len(genes) * len(samples) > MOST_CELLS_FOR_A_VALUE * len(cells):
        raise InputError("Hardly any sample of the long table shares its genes. Check its columns.")
    matrix = np.full((len(genes), len(samples)), np.nan)
    matrix[row, column] = np.concatenate(values)
    stream = Stream(list(samples), iter([Block(list(genes), matrix)]), form)
    for position, (of_samples, of_genes) in facts.items():
        if of_samples.known is not None:
            stream.sheet[layout.annotation[position]] = [of_samples.known[name] for name in samples]
        elif of_genes.known is not None:
            stream.annotation[layout.annotation[position]] = of_genes.known
    return stream
