"""Steps that follow from the study: replicates become one sample, and cohorts one scale."""

from dataclasses import replace

import numpy as np

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.matrix import gene_statistics
from daskgraph.io.stream import Block, Stream
from daskgraph.io.tables.textfile import Warn
from daskgraph.io.texts import UNKNOWN
from daskgraph.statistics.correlation import centred_rows, group_means_with_gaps
from daskgraph.study.sheets.columns import as_numbers, numbered_column

FEWEST_IN_A_COHORT = 4


def averaged(stream: Stream, column: str, warn: Warn) -> Stream:
    """A sample for each experiment, under its name. Numbers in the sheet are averaged too."""
    names, numbers = numbered_column(stream.sheet, stream.samples, column, "--experiment")
    order = np.argsort(numbers, kind="stable")
    replicates = np.split(order, np.cumsum(np.bincount(numbers))[:-1])
    merged = {
        name: [_one_cell([cells[sample] for sample in own]) for own in replicates]
        for name, cells in stream.sheet.items()
    }
    if mixed := [name for name, cells in merged.items() if None in cells]:
        warn(
            f"Replicates of one {column!r} were averaged, though they differ in {listing(mixed)}. "
            f"If that is what you study, use --subject in place of --experiment."
        )
    blocks = (Block(genes, group_means_with_gaps(rows, numbers)) for genes, rows in stream.blocks)
    return replace(
        stream.after(f"averaged within {column}", blocks),
        samples=names,
        sheet={name: [cell or "" for cell in cells] for name, cells in merged.items()},
        study={part: value for part, value in stream.study.items() if part != "experiment"},
    )


def _one_cell(cells: list[str]) -> str | None:
    """None if the replicates' texts differ."""
    known = [cell for cell in cells if cell not in UNKNOWN]
    if len(set(known)) < 2:
        return known[0] if known else ""
    numbers = as_numbers(known)
    return None if numbers is None else f"{numbers.mean():.12g}"


def on_one_scale(stream: Stream, column: str) -> Stream:
    """In every cohort, each gene gets its overall mean and its pooled standard deviation."""
    names, numbers = numbered_column(stream.sheet, stream.samples, column, "--cohort")
    if len(names) < 2:
        raise InputError(f"--cohort needs two cohorts; {column!r} has only {listing(names)}.")
    cohorts = [np.flatnonzero(numbers == number) for number in range(len(names))]
    for name, samples in zip(names, cohorts, strict=True):
        if len(samples) < FEWEST_IN_A_COHORT:
            raise InputError(
                f"Cohort {name!r} has {counted(len(samples), 'sample')}, and needs at least "
                f"{FEWEST_IN_A_COHORT}. Leave it out with --where, or use --regress-out."
            )
    blocks = (Block(genes, _matched(values, cohorts)) for genes, values in stream.blocks)
    stream = stream.after(f"each gene on one scale in the cohorts of {column}", blocks)
    return replace(stream, lost_degrees=stream.lost_degrees + len(cohorts) - 1)


def _matched(values: np.ndarray, cohorts: list[np.ndarray]) -> np.ndarray:
    present, variances = np.stack([gene_statistics(values[:, own]) for own in cohorts], axis=1)
    degrees = (present - 1).clip(0)
    pooled = (degrees * variances).sum(axis=0) / degrees.sum(axis=0).clip(1)
    means = np.nansum(values, axis=1) / present.sum(axis=0).clip(1)
    matched = values * 0 + means[:, None]  # which keeps the gaps
    for samples, variance in zip(cohorts, variances, strict=True):
        factor = np.sqrt(pooled / np.where(variance > 0, variance, np.inf))
        matched[:, samples] += centred_rows(values[:, samples]) * factor[:, None]
    return matched
