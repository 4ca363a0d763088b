"""Summing cells to samples."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
from scipy import sparse

from daskgraph.errors import InputError, counted, in_words, listing
from daskgraph.io.stream import Block, Stream, genes_per_block
from daskgraph.io.tables.textfile import Warn
from daskgraph.io.texts import UNKNOWN
from daskgraph.prepare import umi
from daskgraph.study.sheets.columns import sheet_column

FEWEST_CELLS = 10  # fewer give a sample that is mostly counting noise
SIZE_COLUMN = "n_cells"


def summed(stream: Stream, columns: tuple[str, ...], warn: Warn) -> Stream:
    """A sample for each combination of the columns. The sheet keeps what its cells agree on."""
    cells = [sheet_column(stream.sheet, column, "--pseudobulk") for column in columns]
    members: dict[tuple[str, ...], list[int]] = {}
    for cell, key in enumerate(zip(*cells, strict=True)):
        members.setdefault(key, []).append(cell)
    known = {key: own for key, own in sorted(members.items()) if set(key).isdisjoint(UNKNOWN)}
    if unknown := len(stream.samples) - sum(map(len, known.values())):
        warn(f"--pseudobulk left out {counted(unknown, 'cell')} with no {in_words(columns)}.")
    groups = {" / ".join(key): own for key, own in known.items() if len(own) >= FEWEST_CELLS}
    if not groups:
        raise InputError(
            f"--pseudobulk: no {FEWEST_CELLS} cells share their {in_words(columns)}. Name columns "
            "such as the donor and the cell type."
        )
    if small := [" / ".join(key) for key, own in known.items() if len(own) < FEWEST_CELLS]:
        warn(f"--pseudobulk left out the groups of under {FEWEST_CELLS} cells: {listing(small)}.")

    sizes = list(map(len, groups.values()))
    places = np.concatenate(list(groups.values())), np.repeat(np.arange(len(groups)), sizes)
    summing = sparse.csr_array((np.ones(sum(sizes)), places), (len(stream.samples), len(groups)))
    sheet = {
        name: [texts[own[0]] for own in groups.values()]
        for name, texts in stream.sheet.items()
        if all(len({texts[cell] for cell in own}) == 1 for own in groups.values())
    }
    return replace(
        stream,
        samples=list(groups),
        blocks=_sums(stream, summing),
        sheet=sheet | {SIZE_COLUMN: list(map(str, sizes))},
        layout=f"{stream.layout}, summed by {in_words(columns)}",
        preparation=tuple(step for step in stream.preparation if step != umi.STEP),
        sparse=False,
        bands=None,
    )


def _sums(stream: Stream, summing: sparse.csr_array) -> Iterator[Block]:
    if stream.bands is None:
        yield from (Block(genes, values @ summing) for genes, values in stream.blocks)
        return
    totals = reduce(add, (band.T @ summing[cells] for cells, band in stream.bands)).tocsr()
    step = genes_per_block(summing.shape[1])
    for start in range(0, totals.shape[0], step):
        yield Block(
            stream.bands.genes[start : start + step], totals[start : start + step].toarray()
        )
