"""The options of `diffcor`."""

from dataclasses import dataclass
from typing import Any

from daskgraph.comparison.options import GroupOptions
from daskgraph.options.declaring import PROBABILITY, Rule, at_least, option
from daskgraph.options.seed import SeedOptions

_A_CHANGE = Rule(lambda value: 0 <= value < 2, "at least 0 and below 2")


@dataclass(frozen=True, kw_only=True)
class DiffcorOptions(SeedOptions, GroupOptions):
    """Find the gene pairs whose correlation differs between groups of samples."""

    common = ("group", "contrast", "fdr", "gene_sets", "top_variable", "regress_out")
    on_counts = True

    fdr: float = option(0.05, "False discovery rate to keep below.", rule=PROBABILITY)
    min_change: float = option(
        0.0,
        "An edge's whole interval must lie beyond ± this change in correlation.",
        rule=_A_CHANGE,
    )
    permutations: int = option(
        99, "Shufflings of the groups, which give the FDR.", rule=at_least(49), metavar="N"
    )
    gene_sets: Any = option(
        None,
        "Test each of these sets for a change: a GMT file, or a result of programs or modules.",
        metavar="GMT|RESULT",
    )
