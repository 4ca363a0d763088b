"""The options of `programs`."""

from dataclasses import dataclass

from daskgraph.interpretation.options import InterpretationOptions
from daskgraph.options import PROBABILITY, at_least, option


@dataclass(frozen=True, kw_only=True)
class ProgramsOptions(InterpretationOptions):
    """Find the programs of co-regulated genes in a whole transcriptome."""

    resamples: int = option(
        12,
        "Resamples for each of the two searches, the fine and the broad.",
        rule=at_least(2),
        metavar="B",
    )
    alpha: float = option(
        0.05, "The highest chance that unrelated genes give any program.", rule=PROBABILITY
    )
