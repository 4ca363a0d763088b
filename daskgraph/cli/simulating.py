"""`daskgraph simulate` and `daskgraph score`."""

from hashlib import file_digest
from pathlib import Path
from typing import Any

import click

import daskgraph
from daskgraph.errors import InputError, listing
from daskgraph.storage import children, read_json, write_json

RECORD = ".simulated.json"  # the hash of each file, which tells it from a user's of that name


def simulate(analysis: str, output: str, overwrite: bool = False, **options: Any) -> None:
    data, samples, truth = daskgraph.simulate_data(analysis, **options)
    tables = {"expression.tsv": data.T.reset_index(names="gene"), "truth.tsv": truth}
    if len(samples.columns):
        tables["samples.tsv"] = samples.reset_index()
    folder = Path(output).expanduser()
    earlier = _simulated_files(folder)
    if foreign := [name for name in tables if (folder / name).exists() and name not in earlier]:
        raise InputError(
            f"{output} holds {listing(foreign)}, which this would replace. Move that away, or "
            "choose another folder."
        )
    if earlier and not overwrite:
        raise InputError(f"{output} holds {listing(earlier)}. Choose another, or add --overwrite.")
    folder.mkdir(parents=True, exist_ok=True)
    for name in earlier:
        (folder / name).unlink()
    for name, table in tables.items():
        table.to_csv(folder / name, sep="\t", index=False)
    write_json(folder / RECORD, {name: _hash(folder / name) for name in tables})
    click.echo(f"Wrote {', '.join(tables)} in {output}.")


def _simulated_files(folder: Path) -> list[str]:
    """Those of an earlier simulation that nobody has changed."""
    hashes = read_json(folder / RECORD)
    files = (path for path in children(folder) if path.name in hashes and path.is_file())
    return [path.name for path in files if _hash(path) == hashes[path.name]]


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def score(result: str, truth: str) -> None:
    for name, figure in daskgraph.score(result, truth).items():
        click.echo(f"{name}\t{figure:g}")
