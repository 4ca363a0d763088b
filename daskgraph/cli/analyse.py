"""Running an analysis from the command line."""

from typing import Any

import daskgraph
from daskgraph.cli.messages import show


def analyse(name: str, source: str | list[str], dry_run: bool = False, **options: Any) -> None:
    if second := options.pop("second", None):
        options["versus"] = second
    if cohorts := options.pop("cohorts", None):
        source = [str(source), *cohorts]
    if dry_run:
        from daskgraph.cli.dry_run import dry_run_of

        dry_run_of(name, source, options)
    else:
        result = getattr(daskgraph, name)(data=source, **options)
        show(result, options.get("quiet", False))


def recut(result: str, quiet: bool = False, **options: Any) -> None:
    show(daskgraph.recut(result, **options), quiet)
