"""`daskgraph demo`."""

from pathlib import Path
from typing import Any

from daskgraph.cli.analyse import analyse

LEUKEMIA = Path(__file__).parents[1] / "data" / "leukemia"


def demo(output: str, **options: Any) -> None:
    analyse(
        "screen",
        str(LEUKEMIA / "expression.tsv.gz"),
        samples=str(LEUKEMIA / "samples.tsv"),
        output=str(Path(output) / "screen"),
        **options,
    )
