"""Giving the features of each layer their positions."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.formats.positions import Place, read_places
from daskgraph.io.names.genes import without_version
from daskgraph.io.stream import NO_SYMBOL
from daskgraph.io.tables.textfile import Warn
from daskgraph.pairs.kernels.positions import LONGEST_CHROMOSOME, Positions
from daskgraph.prepare.draft import Draft

_NOWHERE = Place("", 0, 0)
_OF_PLINK = {"23": "X", "24": "Y", "25": "X", "26": "MT"}


def positions_of(drafts: Sequence[Draft], sources: Sequence[Any], warn: Warn) -> list[Positions]:
    """By id, or else by symbol. With a file for each layer, a layer looks in its own first."""
    ids = [list(map(without_version, draft.genes)) for draft in drafts]
    names = set[str]().union(*ids, *(draft.symbols.values() for draft in drafts))
    files = _with_x_for_23(
        [read_places(source, names - NO_SYMBOL, warn) for source in sources], warn
    )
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
    seen = [{place.chromosome for place in found} - {_NOWHERE.chromosome} for found in of_layers]
    if all(seen) and seen[0].isdisjoint(seen[-1]):
        first, second = (listing(sorted(of_layer, key=_natural), 3) for of_layer in seen)
        warn(f"The layers share no chromosome, so no pair is near: {first} against {second}.")
    chromosomes = sorted(seen[0] | seen[-1], key=_natural)
    return [_as_arrays(found, chromosomes) for found in of_layers]


def along_the_genome(draft: Draft, positions: Positions) -> tuple[Draft, Positions]:
    """Only the features that have a position, in the order of their starts and then their names."""
    if not positions.known.any():
        raise InputError(
            f"--positions has no position for {listing(draft.genes, 3)}, or any other feature of "
            "that layer, and --window needs them. Repeat the option, to give a file for each layer."
        )
    draft, positions = draft.with_genes(positions.known), positions.take(positions.known)
    order = np.lexsort((draft.genes, positions.on_one_line()[0]))
    genes = [draft.genes[gene] for gene in order]
    return replace(draft, values=draft.values.in_order(order), genes=genes), positions.take(order)


def _with_x_for_23(files: list[dict[str, Place]], warn: Warn) -> list[dict[str, Place]]:
    """PLINK numbers the human X and Y. Another file shows whether the genome is such a one."""
    seen = [{place.chromosome for place in file.values()} for file in files]
    is_human = any("X" in names and names.isdisjoint(_OF_PLINK) for names in seen)
    if not (is_human and any("23" in names and names.isdisjoint(["X", "27"]) for names in seen)):
        return files
    warn("--positions: took chromosome 23 for X and any 24 for Y, as PLINK numbers them.")
    return [
        {
            name: Place(_OF_PLINK.get(chromosome, chromosome), start, end)
            for name, (chromosome, start, end) in file.items()
        }
        for file in files
    ]


def _tell_of_the_unplaced(draft: Draft, found: list[Place], warn: Warn) -> None:
    unplaced = [gene for gene, place in zip(draft.genes, found, strict=True) if place is _NOWHERE]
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
