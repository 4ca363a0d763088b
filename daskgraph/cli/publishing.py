"""`daskgraph report` and `daskgraph export`."""

from typing import Any

import click

from daskgraph.results.folder import add_file
from daskgraph.results.result import load
from daskgraph.storage import locate, make_folder


def report(result: str, figures: str | None = None, form: str = "pdf") -> None:
    from daskgraph.report import api, page

    found = load(result)
    if figures is None:
        page.write_report(found, path := add_file(found.path, "report.html"))
        click.echo(f"Wrote {path}.")
        return
    make_folder(folder := locate(figures))
    for name, figure in api.figures(found).items():
        with (path := folder / f"{found.summary['analysis']}-{name}.{form}").open("wb") as file:
            api.save(figure, file, form)
        click.echo(f"Wrote {path}.")


def export(result: str, output: str, **options: Any) -> None:
    load(result).export(output, **options)
    click.echo(f"Wrote {output}.")
