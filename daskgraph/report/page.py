"""report.html: one offline page, which leads with what was found and ends with how."""

import base64
import io
import re
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from daskgraph.report.api import report_of, save
from daskgraph.report.layers import told_apart, worded
from daskgraph.report.payload import payload
from daskgraph.report.sendable import Sendable, job_of, sendable
from daskgraph.report.tables import report_tables
from daskgraph.report.words import data_name, study_methods
from daskgraph.results.result import Result
from daskgraph.storage import write_atomically

SCREEN_DPI = 150

_SCRIPTS = (
    "vendor/d3.min.js",
    "vendor/tabulator.min.js",
    "data.js",
    "saving.js",
    "tables.js",
    "plots.js",
    "network.js",
    "views.js",
    "navigation.js",
)
_STYLES = ("vendor/tabulator_simple.min.css",)


class Picture(NamedTuple):
    name: str
    image: str
    caption: str


class Card(NamedTuple):
    """What a front page shows of a result."""

    result: Result
    answer: list[str]
    picture: Picture | None


def write_report(result: Result, path: Path, front_page: str = "") -> Card:
    """`front_page` is the address of a page to link back to."""
    to_send = sendable(result)
    result = told_apart(to_send)
    summary, report = result.summary, report_of(result)
    tables = report_tables(result)
    listed = sorted((name for name in tables if tables[name].listed), key=lambda n: n == "edges")
    leading = [name for name in report.leading_tables if name in listed]
    technical = [name for name in report.diagnostic_tables if name in listed]
    of_the_input = [name for name in listed if name == "sheet" and name not in leading]
    lines, figures = answer(result), pictures(result, report.figures)
    page = _render(
        "page.html",
        summary=summary,
        front_page=front_page,
        data_name=data_name(summary),
        noun=worded("gene", summary),
        question=worded(report.question, summary),
        answer=lines,
        trust=worded(report.trust(summary), summary),
        pictures=figures,
        diagnostics=pictures(result, report.diagnostics),
        tables=tables,
        leading_tables=leading,
        other_tables=[name for name in listed if name not in leading + technical + of_the_input],
        diagnostic_tables=technical,
        input_tables=of_the_input,
        has_network=summary["n_edges"] and report.draws_network,
        methods=report.methods(summary),
        study=study_methods(summary),
        citation=report.citation(summary) if callable(report.citation) else report.citation,
        job=job_of(to_send),
        withholds=isinstance(to_send, Sendable),
        payload=payload(result, tables),
        scripts=list(map(_web_file, _SCRIPTS)),
        styles=list(map(_web_file, _STYLES)),
    )
    write_atomically(path, [page])
    return Card(result, lines, next(iter(figures), None))


def write_index(cards: dict[str, Card], about: list[str], path: Path) -> None:
    """A page with a finding and a picture of each result, by title. Their folders lie beside it."""
    write_atomically(path, [_render("index.html", cards=cards, about=about, styles=[])])


def answer(result: Result) -> list[str]:
    """What was found: the counts, and then the genes."""
    headline, report = result.summary["headline"], report_of(result)
    first = report.headlines_first or len(headline)
    return [*headline[:first], *report.finding(result), *headline[first:]]


def pictures(result: Result, drawings: Any) -> list[Picture]:
    drawn = []
    for draw in drawings:
        if (figure := draw(result)) is not None:
            save(figure, image := io.BytesIO(), "svg", SCREEN_DPI)
            address = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
            caption = worded(" ".join(draw.__doc__.split()), result.summary)
            drawn.append(Picture(draw.__name__, address, caption))
    return drawn


def _web_file(name: str) -> str:
    return (files("daskgraph.report") / "web" / name).read_text("utf-8")


def _prose(text: str) -> Markup:
    """What a message puts between backticks is set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _render(template: str, **facts: Any) -> bytes:
    templates = Environment(
        loader=PackageLoader("daskgraph.report", "web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    templates.filters |= {"thousands": "{:,}".format, "prose": _prose}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates.get_template(template).render(facts).encode()
