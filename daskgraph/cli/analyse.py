"""Running an analysis from the command line."""

from typing import Any

import click

import daskgraph


def analyse(name: str, source: str, **options: Any) -> None:
    result = getattr(daskgraph, name)(source, **options)
    if not options.get("quiet"):
        click.echo("\n".join(result.summary["headline"]))
        click.echo(f"Results are in {options['output']}: {', '.join(result.summary['files'])}.")
