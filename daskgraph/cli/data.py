"""`daskgraph import` and `daskgraph info`."""

from dataclasses import fields
from typing import Any

import click
import numpy as np
from scipy import sparse

from daskgraph.cli.messages import show_sheet, warn
from daskgraph.errors import counted, listing
from daskgraph.io.store import is_store
from daskgraph.io.tiles import Array, Tile
from daskgraph.jobs import importing
from daskgraph.options.shared import DataOptions, RunOptions
from daskgraph.prepare.genes import Moments
from daskgraph.prepare.reading import read_here
from daskgraph.prepare.steps import prepare
from daskgraph.results.folder import WORK, read_summary
from daskgraph.results.result import load
from daskgraph.storage import locate
from daskgraph.study.summary import described_columns


def import_store(source: Any, output: str, **keywords: Any) -> None:
    of_the_run = {option.name for option in fields(RunOptions)}.intersection(keywords)
    where = RunOptions(output=output, **{name: keywords.pop(name) for name in of_the_run})
    prepared = importing.import_store(source, DataOptions(**keywords), where, warn)
    if not where.quiet:
        draft = prepared.draft
        size = f"{counted(len(draft.genes), 'gene')} and {counted(len(draft.samples), 'sample')}"
        click.echo(f"Wrote {size} to {output}, from {draft.read_as}. {prepared.in_a_sentence()}")


def info(source: str, **options: Any) -> None:
    path = locate(source)
    if read_summary(path) or ((path / WORK).is_dir() and not is_store(path)):
        result = load(path)
        click.echo(repr(result))
        for warning in result.summary["warnings"]:
            click.echo(f"Warning: {warning}")
        return
    chosen = DataOptions(**options)
    with read_here(source, chosen, warn) as read:
        prepared = prepare(read, chosen, warn, to_keep=True)
        draft = prepared.draft
        moments = Moments.of(draft.values)
        ends = np.array(draft.values.map("Finding the range", _range))
    facts = {
        "Read as": draft.layout,
        "Genes": f"{len(draft.genes):,} ({listing(draft.genes, 3)})",
        "Samples": f"{len(draft.samples):,} ({listing(draft.samples, 3)})",
        "Values": f"{np.fmin.reduce(ends[:, 0]):g} to {np.fmax.reduce(ends[:, 1]):g}",
        "Kind of values": str(prepared.verdict),
        "Missing values": f"{(len(draft.samples) - moments.present).sum():,}",
        "Constant genes": f"{(moments.variance == 0).sum():,}",
        "Set aside": draft.set_aside or "no column",
        "Preparation": "; ".join(draft.steps) or "none",
        "Sample sheet": listing(draft.study.sheet, 20) or "none",
    }
    for name, fact in facts.items():
        click.echo(f"{name + ':':<16}{fact}")
    show_sheet(described_columns(draft.study))


def _range(array: Array, _: Tile) -> tuple[float, float]:
    if sparse.issparse(array):
        return array.min(), array.max()
    return np.fmin.reduce(array, axis=None), np.fmax.reduce(array, axis=None)
