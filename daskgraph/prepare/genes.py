"""Steps that choose or merge genes."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.matrix import gene_statistics
from daskgraph.io.names.genes import GeneNames, folded
from daskgraph.io.names.lists import read_names
from daskgraph.io.spill import Spill
from daskgraph.io.stream import Block, Stream, gene_label, subset, symbol_column
from daskgraph.io.tables.textfile import Warn


def kept(blocks: Iterable[Block], test: Callable[[np.ndarray], np.ndarray]) -> Iterator[Block]:
    return (subset(block, test(block.values)) for block in blocks)


def listed(stream: Stream, source: Any, warn: Warn) -> Iterator[Block]:
    """The genes of --genes. Which of `Dl` and `dl` it means shows only once all have passed."""
    wanted = read_names(source, "--genes", warn)
    symbols = stream.annotation.get(symbol_column(stream.annotation) or "", {})

    def names_of(genes: Sequence[str]) -> GeneNames:
        return GeneNames.of(genes, [symbols.get(gene, "") for gene in genes], range(len(genes)))

    def candidates() -> Iterator[Block]:
        keys = set(map(folded, wanted))
        for block in stream.blocks:
            names = names_of(block.names)
            examples.extend(names.examples[: 100 - len(examples)])
            rows = {row for key in keys.intersection(names.folded) for row in names.folded[key]}
            yield subset(block, (row in rows for row in range(len(block.names))))

    examples: list[str] = []
    spill = Spill(candidates())
    rows = replace(names_of(spill.names), examples=examples).find_all(wanted, "--genes", warn)
    found = {spill.names[row] for row in rows}
    yield from (subset(block, (name in found for name in block.names)) for block in spill)


def merged(blocks: Iterator[Block], how: str) -> Iterator[Block]:
    """A repeated gene takes the place of its last row."""
    spill = Spill(blocks)
    left = {name: count for name, count in Counter(spill.names).items() if count > 1}
    held: dict[str, list[np.ndarray]] = {}
    for block in spill:
        kept = np.ones(len(block.names), bool)
        for row, name in enumerate(block.names):
            if name in left:
                held.setdefault(name, []).append(block.values[row].copy())
                kept[row] = len(held[name]) == left[name]
                if kept[row]:
                    block.values[row] = _one_row(np.array(held.pop(name)), how)
        yield subset(block, kept)


def collapsed(stream: Stream, how: str) -> Iterator[Block]:
    """The rows of one symbol become one gene of that name. A row with no symbol keeps its own."""
    if (column := symbol_column(stream.annotation)) is None:
        raise InputError(
            "--collapse needs gene symbols. Give a file of them with --gene-annotation."
        )
    symbols = stream.annotation[column]

    def renamed(block: Block) -> Block:
        names = [gene_label(name, symbols.get(name, "")) for name in block.names]
        for notes in stream.annotation.values():  # a gene takes the notes of its first row
            for old, new in zip(block.names, names, strict=True):
                notes.setdefault(new, notes.get(old, ""))
        return Block(names, block.values)

    yield from merged(map(renamed, stream.blocks), how)


def _one_row(rows: np.ndarray, how: str) -> np.ndarray:
    known = np.ma.masked_invalid(rows)
    if how in ("mean", "sum"):
        return (known.mean(axis=0) if how == "mean" else known.sum(axis=0)).filled(np.nan)
    if how == "highest":
        return rows[known.mean(axis=1).filled(-np.inf).argmax()]
    return rows[gene_statistics(rows)[1].argmax()]


def top_names(names: Iterable[str], variances: Iterable[float], count: int) -> set[str]:
    ranked = sorted((-variance, name) for name, variance in zip(names, variances, strict=True))
    return {name for _, name in ranked[:count]}


def most_variable(blocks: Iterator[Block], count: int) -> Iterator[Block]:
    spill = Spill(blocks)
    variances = (variance for block in spill for variance in gene_statistics(block.values)[1])
    top = top_names(spill.names, variances, count)
    yield from (subset(block, (name in top for name in block.names)) for block in spill)
