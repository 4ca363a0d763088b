"""The options of `screen`."""

from dataclasses import dataclass
from typing import Any, Literal

from daskgraph.errors import InputError
from daskgraph.options.declaring import BELOW_ONE, PROBABILITY, at_least, option
from daskgraph.options.layers import PositionOptions
from daskgraph.sets.options import InterpretationOptions


@dataclass(frozen=True, kw_only=True)
class ScreenOptions(PositionOptions, InterpretationOptions):
    """Find gene pairs whose correlation is both significant and strong."""

    common = (
        "method",
        "fdr",
        "min_strength",
        "against",
        "seed_genes",
        "top_variable",
        "regress_out",
    )
    averaged = True

    method: Literal["pearson", "spearman", "kendall", "partial", "pearson+kendall"] = option(
        "pearson", "The correlation. pearson+kendall runs both screens and merges their edges."
    )
    fdr: float = option(0.05, "False discovery rate to keep below.", rule=PROBABILITY)
    min_strength: float = option(
        0.5, "An edge's whole interval must lie beyond ± this correlation.", rule=BELOW_ONE
    )
    adjust: Literal["bh", "by"] = option(
        "bh", "Benjamini-Hochberg, or Benjamini-Yekutieli, which holds under any dependence."
    )
    test: Literal["t", "plain", "fisher"] = option(
        "t",
        "t guards the usual test against far values and noisy samples. plain is that test as R has "
        "it. fisher is the paper's, for Pearson and Spearman, which is more liberal.",
    )
    kendall_interval: Literal["fisher", "paper"] = option(
        "fisher",
        "Kendall's interval: on the scale of Fisher's z, or the paper's, which is too narrow for "
        "strong correlations in few samples.",
    )
    seed_genes: Any = option(
        None, "Test only the pairs with a gene of this list, one name a line.", metavar="FILE"
    )
    window: int | None = option(
        None,
        "Test only the pairs that lie at most this far apart on one chromosome, by --positions.",
        rule=at_least(0),
        metavar="BASES",
    )
    hub_strengths: tuple[float, ...] = option(
        (),
        "Strengths over which hub ranks are averaged. By default five, evenly spaced from "
        "--min-strength towards 1.",
        rule=BELOW_ONE,
        metavar="S,S,...",
    )
    clusters: int | None = option(
        None, "Cut the network into K clusters by shortest paths.", rule=at_least(1), metavar="K"
    )

    @property
    def on_counts(self) -> bool:  # type: ignore[override]
        return self.against is None and self.window is None

    @property
    def in_order_of_positions(self) -> bool:
        return self.window is not None

    @property
    def tests_traits(self) -> bool:
        return bool(self.clusters)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.clusters and (self.traits or self.adjust_for or self.gene_sets is not None):
            raise InputError(
                "--traits, --adjust-for and --gene-sets describe clusters. Add --clusters K, or "
                "run `daskgraph programs`."
            )
        if self.window is not None and not self.positions:
            raise InputError("--window needs --positions, which says where the features lie.")
        if min(self.hub_strengths, default=1) < self.min_strength:
            raise InputError(
                f"--hub-strengths must be at least --min-strength ({self.min_strength:g}); "
                f"got {min(self.hub_strengths):g}."
            )
