"""Before a study or a run: `daskgraph sample-size` and `--dry-run`."""

from typing import Any

import click

import daskgraph
from daskgraph.cli.analyse import warn
from daskgraph.errors import in_bytes
from daskgraph.jobfile import options_of
from daskgraph.registry import part_of


def sample_size(**options: Any) -> None:
    if "n_samples" in options:
        click.echo(f"±{daskgraph.uniform_band(**options):.4g}")
    else:
        click.echo(f"{daskgraph.sample_size(**options)} samples")


def dry_run_of(name: str, source: str, keywords: dict[str, Any]) -> None:
    from daskgraph.data.reading import open_stream
    from daskgraph.engine.cluster import connect, memory_for_a_thread, require_memory
    from daskgraph.engine.cost import WORKER_BYTES
    from daskgraph.engine.progress import duration

    options = options_of(name).from_keywords(keywords)
    stream = open_stream(source, options, warn)
    genes, samples = sum(len(block.names) for block in stream.blocks), len(stream.samples)
    cost = part_of(name, "cost").cost(genes, samples, options)
    with connect(options) as client:
        threads, room = list(client.nthreads().values()), memory_for_a_thread(client)
    facts = {
        "Input": f"{genes:,} genes and {samples:,} samples",
        "Tasks": f"about {cost.tasks:,.0f}",
        "Memory": f"about {in_bytes(WORKER_BYTES + max(threads) * cost.task_bytes)} a worker",
        "Disk": f"about {in_bytes(8 * genes * samples + cost.disk_bytes)}",
        "Time": f"roughly {duration(2 + cost.core_seconds / min(sum(threads), cost.tasks))} on "
        f"{sum(threads)} threads; the data can move this severalfold",
    }
    for label, fact in facts.items():
        click.echo(f"{label + ':':<8}{fact}")
    require_memory(cost.task_bytes, room)
