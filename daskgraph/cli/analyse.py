"""Running an analysis from the command line."""

from typing import Any

import click

import daskgraph


def analyse(name: str, source: str, dry_run: bool = False, **options: Any) -> None:
    if dry_run:
        from daskgraph.cli.planning import dry_run_of

        dry_run_of(name, source, options)
    else:
        show(getattr(daskgraph, name)(source, **options), options.get("quiet", False))


def recut(result: str, quiet: bool = False, no_report: bool = False, **options: Any) -> None:
    show(daskgraph.recut(result, report=not no_report, **options), quiet)


def show(result: "daskgraph.Result", quiet: bool) -> None:
    if not quiet:
        click.echo("\n".join(result.summary["headline"]))
        click.echo(f"Results are in {result.path}: {', '.join(result.summary['files'])}.")


def warn(text: str) -> None:
    click.echo(f"Warning: {text}", err=True)
