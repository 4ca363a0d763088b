"""The options of `programs`."""

from dataclasses import dataclass

from daskgraph.options.declaring import PROBABILITY, at_least, option
from daskgraph.sets.options import InterpretationOptions

# For the tight search. With more, independent components find the same sets, and part them better.
MOST_DEGREES = 50
# Umi counts are searched in the genes that vary most, or in more if --top-variable chose them.
GENES_OF_CELLS, MOST_GENES_OF_CELLS = 2000, 5000


@dataclass(frozen=True, kw_only=True)
class ProgramsOptions(InterpretationOptions):
    """Find the programs of co-regulated genes in a whole transcriptome."""

    common = (
        "traits",
        "gene_sets",
        "design",
        "control",
        "by",
        "adjust_for",
        "regress_out",
        "top_variable",
    )
    on_counts = True

    resamples: int = option(
        12,
        "Resamples for each depth of the search.",
        rule=at_least(2),
        metavar="B",
    )
    alpha: float = option(
        0.05, "The highest chance that unrelated genes give any program.", rule=PROBABILITY
    )
    seed: int = option(
        0, "It changes nothing: programs depend on the data alone.", rule=at_least(0), metavar="N"
    )
