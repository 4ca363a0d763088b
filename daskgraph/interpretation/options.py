"""The options of every analysis that finds sets of genes."""

from dataclasses import dataclass
from typing import Any

from daskgraph.options import AnalysisOptions, option


@dataclass(frozen=True, kw_only=True)
class InterpretationOptions(AnalysisOptions):
    """What the sets are compared with."""

    traits: tuple[str, ...] = option(
        (),
        "Columns of the sample sheet to relate each set of genes to, or none. By default, all "
        "but ids, dates and free text.",
        metavar="COLUMN,...",
    )
    adjust_for: tuple[str, ...] = option(
        (), "Columns of the sheet to hold fixed in the tests of traits.", metavar="COLUMN,..."
    )
    gene_sets: Any = option(
        None, "Known sets of genes, by id or symbol, to test for enrichment.", metavar="GMT"
    )
