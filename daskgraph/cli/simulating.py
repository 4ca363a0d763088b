"""`daskgraph simulate` and `daskgraph score`."""

from pathlib import Path
from typing import Any

import click

import daskgraph
from daskgraph.errors import InputError, listing


def simulate(analysis: str, output: str, overwrite: bool = False, **options: Any) -> None:
    data, samples, truth = daskgraph.simulate_data(analysis, **options)
    tables = {"expression.tsv": data.T.reset_index(names="gene"), "truth.tsv": truth}
    if len(samples.columns):
        tables["samples.tsv"] = samples.reset_index()
    folder = Path(output).expanduser()
    if (taken := [name for name in tables if (folder / name).exists()]) and not overwrite:
        raise InputError(f"{output} holds {listing(taken)}. Choose another, or add --overwrite.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / name, sep="\t", index=False)
    click.echo(f"Wrote {', '.join(tables)} in {output}.")


def score(result: str, truth: str) -> None:
    for name, figure in daskgraph.score(result, truth).items():
        click.echo(f"{name}\t{figure:g}")
