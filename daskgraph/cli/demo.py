"""`daskgraph demo`."""

from pathlib import Path
from typing import Any

import click

import daskgraph
from daskgraph.cli.messages import show
from daskgraph.errors import InputError
from daskgraph.results.folder import add_file, read_summary
from daskgraph.storage import locate, make_folder, write_atomically

LEUKEMIA = Path(__file__).parents[1] / "demo"
MATRIX, SHEET = LEUKEMIA / "leukemia.tsv.gz", LEUKEMIA / "samples.tsv"
ABOUT = [
    "What 1,000 genes say about acute lymphoblastic leukemia",
    "The data are microarrays of 128 adult patients (Chiaretti et al. 2004), cut down to the 1,000 "
    "genes that vary most. In 95 patients the leukemia comes from B cells, and in 33 from T cells. "
    "The fusion gene BCR/ABL drives it in 37.",
    "Each part below is one command's answer. The symbols come from an early annotation of the "
    "array. Some genes have a newer name today, and a few probes are now known to measure another.",
]
JOBS: dict[str, tuple[str, dict[str, Any]]] = {
    "programs": ("Programs of genes tell T from B lineage, and mark BCR/ABL", {}),
    "network": ("The strongest direct links", {}),
    "subsets": (
        "Genes that BCR/ABL doubles or halves, against B leukemia with no known fusion",
        {
            "where": ["lineage=B", "molecular=BCR/ABL,NEG"],
            "group": "molecular",
            "reference": "NEG",
            "min_abs_mean": 1,
            "clusters": 1,
            "traits": "none",
        },
    ),
    "diffcor": ("Correlations that differ between B and T lineage", {"group": "lineage"}),
    "diffnet": (
        "Direct links that differ between B and T lineage",
        {"group": "lineage", "top_variable": 200},
    ),
    "screen": ("The strongest correlations, in the male patients", {"where": "sex=M"}),
    "replicate": ("Do those correlations hold in the female patients?", {"where": "sex=F"}),
    "modules": ("Separate modules of genes", {"top_variable": 300}),
    "check": ("Are the samples fit to analyse?", {}),
}


def demo(output: str, only_data: bool = False, **options: Any) -> None:
    folder = locate(output)
    if only_data:
        _copy_data(folder, options.get("quiet", False))
    else:
        _analyse(folder, options)


def _copy_data(folder: Path, quiet: bool) -> None:
    make_folder(folder)
    copies = {folder / source.name: source.read_bytes() for source in (MATRIX, SHEET)}
    for path, content in copies.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} is not the demo's. Move it away, or choose another folder.")
    for path, content in copies.items():
        write_atomically(path, [content])
    if not quiet:
        click.echo(f"Wrote {' and '.join(map(str, copies))}.")


def _analyse(folder: Path, options: dict[str, Any]) -> None:
    from daskgraph.report.page import write_index, write_report

    index, quiet, cards = folder / "index.html", options.get("quiet", False), {}
    if index.exists() and "<title>daskgraph demo" not in index.read_text("utf-8", "replace"):
        raise InputError(f"The demo would replace {index}. Choose another folder.")
    for name, (title, settings) in JOBS.items():
        if name == "replicate":
            settings = settings | {"result": folder / "screen"}
        is_done = (read_summary(folder / name) or {}).get("input") == str(MATRIX)
        if is_done and not index.exists() and not options.get("overwrite"):
            result = daskgraph.load(folder / name)  # from a demo that was interrupted
        else:
            files = {"data": MATRIX, "samples": SHEET, "output": folder / name}
            result = getattr(daskgraph, name)(**files, **settings, **options | {"report": False})
        if options.get("report", True):
            report = add_file(result.path, "report.html")
            result = daskgraph.load(result.path)
            cards[title] = write_report(result, report, front_page=f"../{index.name}")
        show(result, quiet)
    if cards:
        write_index(cards, ABOUT, index)
        if not quiet:
            click.echo(f"\nOpen {index.absolute()}")
