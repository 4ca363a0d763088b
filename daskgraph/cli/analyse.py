"""Running an analysis from the command line."""

from typing import Any

import click

import daskgraph


def analyse(name: str, source: str, **options: Any) -> None:
    show(getattr(daskgraph, name)(source, **options), options.get("quiet", False))


def recut(result: str, quiet: bool = False, no_report: bool = False, **options: Any) -> None:
    show(daskgraph.recut(result, report=not no_report, **options), quiet)


def show(result: "daskgraph.Result", quiet: bool) -> None:
    if not quiet:
        click.echo("\n".join(result.summary["headline"]))
        click.echo(f"Results are in {result.path}: {', '.join(result.summary['files'])}.")
