"""Removing hidden factors. They join the sheet as columns, and are then regressed out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from daskgraph.errors import InputError, counted, in_words
from daskgraph.io.spill import Spill
from daskgraph.io.stream import Block, Stream, genes_per_block, reblocked, subset
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.covariates import FEWEST_DEGREES_LEFT, Removal, removal_of, removed
from daskgraph.statistics.correlation import (
    centred_rows,
    group_means,
    group_means_with_gaps,
    unit_rows,
)
from daskgraph.statistics.factors import Wanted, find_factors
from daskgraph.statistics.residuals import orthonormal
from daskgraph.study.sheets.columns import numbered_column
from daskgraph.study.sheets.formula import Term
from daskgraph.study.sheets.traits import read_column

# The factors are found in a panel of evenly spaced genes and samples, which bounds the memory.
PANEL_VALUES, PANEL_SAMPLES = 2**23, 2000
MOST_FACTORS = 25
LEAST_SHARE_PRESENT = 0.1  # of a factor's genes; a sample with fewer gets a score near 0

Gather = Callable[[set[str]], Iterable[Block]]
"""Gives the blocks of some genes, in the stream's order. They can be read again and again."""


def without_hidden_factors(stream: Stream, options: DataOptions, warn: Warn) -> Stream:
    spill = Spill(stream.blocks)

    def gather(panel: set[str]) -> Spill:
        return Spill(subset(block, (name in panel for name in block.names)) for block in spill)

    stream = replace(stream, blocks=_in_chunks(spill, len(stream.samples)))
    return with_factors_removed(stream, spill.names, gather, options, warn)[0]


def with_factors_removed(
    stream: Stream, genes: list[str], gather: Gather, options: DataOptions, warn: Warn
) -> tuple[Stream, Removal | None]:
    """They are found in a panel of the `genes`. Also returns what its blocks lose, if anything.

    The design and the columns that the analysis studies keep their effects.
    """
    asked = None if options.hidden_factors == "auto" else options.hidden_factors
    if earlier := stream.study.get("hidden_factors"):
        if asked not in (None, len(earlier)):
            warn(
                f"The input was prepared without {counted(len(earlier), 'hidden factor')}, so "
                f"--hidden-factors {asked} changes nothing. To choose anew, give the original file."
            )
        return stream, None
    survival = [name.partition("=")[0] for name in stream.study.get("survival", ())]
    studied = [name for name in (*options.studied, *survival) if name in stream.sheet]
    held = [
        *studied,
        *(name for name in stream.study.get("regress_out", ()) if name in stream.sheet),
    ]
    terms = [Term({name: read_column(name, stream.sheet[name], 1)}) for name in held]
    removal = removal_of(stream, np.empty((0, len(stream.samples))), terms)
    known = np.vstack([removal.cohorts, removal.protected])
    scores, facts = _factors(stream, genes, gather, known, asked)
    if not len(scores):
        return stream, None

    step = f"{counted(len(scores), 'hidden factor')} removed"
    if protected := list(filter(None, [stream.study.get("design"), *studied])):
        step += f", keeping the effects of {in_words(dict.fromkeys(protected))}"
    free = (name for number in count(1) if (name := f"hidden_factor_{number}") not in stream.sheet)
    columns = dict(zip(islice(free, len(scores)), scores.tolist(), strict=True))
    sheet = stream.sheet | {name: list(map(repr, own)) for name, own in columns.items()}
    study = stream.study | {"hidden_factors": dict(zip(columns, facts, strict=True))}
    removal = removal._replace(unwanted=scores)
    return replace(removed(stream, removal, step), sheet=sheet, study=study), removal


def _in_chunks(blocks: Iterable[Block], n_samples: int) -> Iterator[Block]:
    """Cut alike wherever they come from, so that their sums are rounded alike."""
    return reblocked(iter(blocks), genes_per_block(n_samples))


def _factors(
    stream: Stream, genes: list[str], gather: Gather, known: np.ndarray, asked: int | None
) -> tuple[np.ndarray, list[dict[str, float]]]:
    """The samples' scores, with SD 1, and for each factor its share of variance and its breadth."""
    experiments = _numbered(stream, "experiment", np.arange(len(stream.samples)))
    subjects = _numbered(stream, "subject", experiments)
    spacing = experiments.max() // PANEL_SAMPLES + 1
    samples = np.flatnonzero(experiments % spacing == 0)
    units = experiments[samples] // spacing
    first = samples[np.unique(units, return_index=True)[1]]
    known = group_means(known[:, samples], units)
    used = max(len(orthonormal(known)) - 1, stream.lost_degrees // spacing)
    room = len(first) - used - FEWEST_DEGREES_LEFT - 1
    if asked and asked > (most := min(room, len(genes) // 2)):
        raise InputError(
            f"--hidden-factors can be at most {max(most, 0)} with these genes, samples and terms; "
            f"got {asked}. With auto, the data choose the number."
        )
    nothing: tuple[np.ndarray, list[dict[str, float]]] = np.empty((0, len(experiments))), []
    if room < 1 or not genes:
        return nothing
    names = sorted(genes)[:: len(genes) * len(first) // PANEL_VALUES + 1]
    row_of = {name: row for row, name in enumerate(names)}
    panel, blocks = np.empty((len(names), len(first))), gather(set(names))
    for rows, values in _rows_of(blocks, len(experiments), row_of):
        panel[rows] = group_means_with_gaps(values[:, samples], units)
    wanted = Wanted(asked, min(room, MOST_FACTORS), len(genes) / len(names))
    found = find_factors(panel, known, np.unique(subjects[first], return_inverse=True)[1], wanted)
    if not len(found.weights):
        return nothing
    facts = [
        {"share": round(float(share), 4), "genes": round(float(breadth))}
        for share, breadth in zip(found.shares, found.breadths, strict=True)
    ]
    return _scores(blocks, len(experiments), row_of, found.weights), facts


def _numbered(stream: Stream, part: str, otherwise: np.ndarray) -> np.ndarray:
    if column := stream.study.get(part):
        return numbered_column(stream.sheet, stream.samples, column, f"--{part}")[1]
    return otherwise


def _rows_of(
    blocks: Iterable[Block], n_samples: int, row_of: dict[str, int]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Block by block, the genes' rows in the panel, and their values."""
    for names, values in _in_chunks(blocks, n_samples):
        yield np.array([row_of[name] for name in names]), values


def _scores(
    blocks: Iterable[Block], n_samples: int, row_of: dict[str, int], weights: np.ndarray
) -> np.ndarray:
    """A sample with gaps is scored by the genes that it has."""
    sums, present = np.zeros((2, len(weights), n_samples))
    for rows, values in _rows_of(blocks, n_samples, row_of):
        centred = centred_rows(values)
        sums += weights[:, rows] @ centred
        present += weights[:, rows] ** 2 * (centred**2).sum(axis=1) @ ~np.isnan(values)
    shares = present / present.max(axis=1, keepdims=True)
    return unit_rows(sums / shares.clip(LEAST_SHARE_PRESENT)) * np.sqrt(n_samples - 1)
