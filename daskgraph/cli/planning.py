"""Before a study: `daskgraph sample-size`."""

from typing import Any

import click

import daskgraph


def sample_size(**options: Any) -> None:
    if "n_samples" in options:
        click.echo(f"±{daskgraph.uniform_band(**options):.4g}")
    else:
        click.echo(f"{daskgraph.sample_size(**options)} samples")
