"""`daskgraph import` and `daskgraph info`."""

from typing import Any

import click
import numpy as np

from daskgraph.cli.messages import show_sheet, warn
from daskgraph.errors import InputError, counted, listing
from daskgraph.io.matrix import gene_statistics
from daskgraph.io.store import is_store
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.reading import import_matrix, open_stream
from daskgraph.results.folder import WORK, read_summary
from daskgraph.results.result import load
from daskgraph.storage import locate
from daskgraph.study.sheets.summary import described_columns


def import_store(
    source: str, output: str, overwrite: bool = False, quiet: bool = False, **options: Any
) -> None:
    path = locate(output).resolve()
    if is_store(path) and not overwrite:
        raise InputError(f"{output} holds a store. Choose another path, or add --overwrite.")
    if path.exists() and not is_store(path) and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{output} exists and is not a store of daskgraph's. Choose another path.")
    matrix = import_matrix(source, DataOptions(**options), path, warn, to_keep=True)
    if not quiet:
        size = f"{counted(len(matrix.genes), 'gene')} and {counted(len(matrix.samples), 'sample')}"
        click.echo(f"Wrote {size} to {output}, from {matrix.read_as}.")


def info(source: str, **options: Any) -> None:
    path = locate(source)
    if read_summary(path) or (path / WORK).is_dir():
        result = load(path)
        click.echo(repr(result))
        for warning in result.summary["warnings"]:
            click.echo(f"Warning: {warning}")
        return
    stream = open_stream(source, DataOptions(**options), warn)
    genes: list[str] = []
    missing = constant = 0
    low = high = np.nan
    for names, values in stream.blocks:
        present, variance = gene_statistics(values)
        genes.extend(names)
        missing += int(values.size - present.sum())
        constant += int((variance == 0).sum())
        low = np.fmin.reduce(values, axis=None, initial=low)
        high = np.fmax.reduce(values, axis=None, initial=high)
    facts = {
        "Read as": stream.layout,
        "Genes": f"{len(genes):,} ({listing(genes, 3)})",
        "Samples": f"{len(stream.samples):,} ({listing(stream.samples, 3)})",
        "Values": f"{low:g} to {high:g}",
        "Missing values": f"{missing:,}",
        "Constant genes": f"{constant:,}",
        "Set aside": listing(stream.annotation, 20) or "no column",
        "Preparation": "; ".join(stream.preparation) or "none",
        "Sample sheet": listing(stream.sheet, 20) or "none",
    }
    for name, fact in facts.items():
        click.echo(f"{name + ':':<16}{fact}")
    show_sheet(described_columns(stream.sheet))
