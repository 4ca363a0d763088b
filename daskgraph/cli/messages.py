"""What commands print."""

import click

import daskgraph


def show(result: "daskgraph.Result", quiet: bool) -> None:
    if not quiet:
        click.echo("\n".join(result.summary["headline"]))
        click.echo(f"Results are in {result.path}: {', '.join(result.summary['files'])}.")


def warn(text: str) -> None:
    click.echo(f"Warning: {text}", err=True)
