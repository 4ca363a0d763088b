"""`daskgraph demo`."""

from pathlib import Path
from typing import Any

import click

import daskgraph
from daskgraph.cli.messages import show
from daskgraph.errors import InputError
from daskgraph.report.page import write_index
from daskgraph.results.folder import read_summary
from daskgraph.storage import locate

LEUKEMIA = Path(__file__).parents[1] / "data" / "leukemia"
ABOUT = (
    "The 1,000 most variable probes in 128 adults with acute lymphoblastic leukemia (Chiaretti et "
    "al. 2004). diffcor, diffnet and subsets compare the T lineage with the B lineage."
)
JOBS: dict[str, dict[str, Any]] = {
    "programs": {},
    "screen": {},
    "network": {},
    "modules": {},
    "diffnet": {"group": "lineage", "top_variable": 200},
    "diffcor": {"group": "lineage"},
    "subsets": {
        "group": "lineage",
        "reference": "B",
        "resample_reference": True,
        "min_abs_mean": 1.5,
    },
}


def demo(output: str, **options: Any) -> None:
    folder, results = locate(output), []
    index, quiet = folder / "index.html", options.get("quiet", False)
    if index.exists() and "<title>daskgraph demo" not in index.read_text("utf-8", "replace"):
        raise InputError(f"The demo would replace {index}. Choose another folder.")
    files = {"data": LEUKEMIA / "expression.tsv.gz", "samples": LEUKEMIA / "samples.tsv"}
    for name, own in JOBS.items():
        if not index.exists() and not options.get("overwrite") and read_summary(folder / name):
            results.append(daskgraph.load(folder / name))  # from a demo that was interrupted
        else:
            results.append(
                getattr(daskgraph, name)(**files, output=folder / name, **own, **options)
            )
        show(results[-1], quiet)
    if not options.get("no_report"):
        write_index(results, ABOUT, index)
        if not quiet:
            click.echo(f"\nOpen {index.absolute()}")
