"""The options of `programs`."""

from dataclasses import dataclass

from daskgraph.interpretation.options import InterpretationOptions
from daskgraph.options import PROBABILITY, at_least, option


@dataclass(frozen=True, kw_only=True)
class ProgramsOptions(InterpretationOptions):
    """Find the programs of co-regulated genes in a whole transcriptome."""

    unused = ("seed",)

    resamples: int = option(
        12,
        "Resamples for each search: the fine, the broad, and with few samples the tight.",
        rule=at_least(2),
        metavar="B",
    )
    alpha: float = option(
        0.05, "The highest chance that unrelated genes give any program.", rule=PROBABILITY
    )
