"""Giving the features of each layer their positions."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.formats.positions import Place, read_places
from daskgraph.io.names.genes import without_version
from daskgraph.io.tables.textfile import Warn
from daskgraph.pairs.kernels.positions import LONGEST_CHROMOSOME, Positions
from daskgraph.prepare.draft import Draft

_NOWHERE = Place("", 0, 0)


def positions_of(drafts: Sequence[Draft], sources: Sequence[Any], warn: Warn) -> list[Positions]:
    """By id, or else by symbol. With a file for each layer, a layer looks in its own first."""
    ids = [list(map(without_version, draft.genes)) for draft in drafts]
    names = set[str]().union(*ids, *(draft.symbols.values() for draft in drafts))
    files = [read_places(source, names, warn) for source in sources]
    of_layers = []
    for draft, own_ids in zip(drafts, ids, strict=True):
        # The file that names most of a layer's features is its own.
        places: dict[str, Place] = {}
        for file in sorted(files, key=lambda file: len(file.keys() & own_ids)):
            places |= file
        found = [
            places.get(gene) or places.get(label, _NOWHERE)
            for gene, label in zip(own_ids, draft.labels, strict=True)
        ]
        _tell_of_the_unplaced(draft, found, warn)
        of_layers.append(found)
    seen = {place.chromosome for found in of_layers for place in found} - {_NOWHERE.chromosome}
    chromosomes = sorted(seen, key=_natural)
    return [_as_arrays(found, chromosomes) for found in of_layers]


def along_the_genome(draft: Draft, positions: Positions) -> tuple[Draft, Positions]:
    """Only the features that have a position, in the order of their starts and then their names."""
    draft, positions = draft.with_genes(positions.known), positions.take(positions.known)
    order = np.lexsort((draft.genes, positions.on_one_line()[0]))
    genes = [draft.genes[gene] for gene in order]
    return replace(draft, values=draft.values.in_order(order), genes=genes), positions.take(order)


def _tell_of_the_unplaced(draft: Draft, found: list[Place], warn: Warn) -> None:
    unplaced = [gene for gene, place in zip(draft.genes, found, strict=True) if place is _NOWHERE]
    if len(unplaced) == len(found):
        raise InputError(
            f"--positions has no position for {listing(unplaced, 3)}, or any other feature of that "
            "layer. Repeat the option, to give a file for each layer."
        )
    if unplaced:
        warn(f"--positions lacks {counted(len(unplaced), 'feature')}: {listing(unplaced)}.")


def _as_arrays(found: list[Place], chromosomes: list[str]) -> Positions:
    if (last := max(place.end for place in found)) > LONGEST_CHROMOSOME:
        raise InputError(f"--positions has {last:,} bases, and no chromosome is that long.")
    numbers = {name: number for number, name in enumerate(chromosomes)}
    columns = [(numbers.get(chromosome, -1), start, end) for chromosome, start, end in found]
    return Positions(chromosomes, *np.array(columns, np.int64).T)


def _natural(name: str) -> list[str]:
    """So that chromosome 2 comes before 10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
