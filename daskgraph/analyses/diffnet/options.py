"""The options of `diffnet`."""

from dataclasses import dataclass
from typing import Any, Literal

from daskgraph.comparison.options import GroupOptions
from daskgraph.options.declaring import POSITIVE, PROBABILITY, at_least, option
from daskgraph.options.seed import SeedOptions


@dataclass(frozen=True, kw_only=True)
class DiffnetOptions(SeedOptions, GroupOptions):
    """Find the direct interactions that differ between groups of samples."""

    common = ("group", "contrast", "fdr", "top_variable", "regress_out")

    penalties: tuple[float, ...] = option(
        (),
        "Penalties to try, and list only the estimate's edges. By default, a falling path.",
        rule=POSITIVE,
        metavar="P,P,...",
    )
    tuning: Literal["aic", "bic", "cv"] = option(
        "aic", "Choose the penalty by the paper's criterion, by BIC or by cross-validation."
    )
    loss: Literal["max", "frobenius"] = option("max", "The norm that tuning minimises.")
    folds: int = option(5, "Folds of cross-validation.", rule=at_least(2), metavar="K")
    scale: bool = option(
        True,
        "Divide each gene by its pooled SD within the groups.",
        negation="Keep each gene's units. By default it is divided by its SD within the groups.",
    )
    threshold: float = option(1e-4, "Differences up to this size count as zero.", rule=at_least(0))
    max_nonzeros: int | None = option(
        None,
        "End the path at a denser estimate. By default 300, or 2,000 with --penalties.",
        rule=at_least(1),
        metavar="N",
    )
    resamples: int = option(
        50, "Bootstrap resamples for each edge's frequency.", rule=at_least(0), metavar="B"
    )
    permutations: int = option(
        50,
        "Permutations of the groups for each edge's null frequency; the overall test takes ten "
        "times as many.",
        rule=at_least(0),
        metavar="N",
    )
    fdr: float = option(
        0.05,
        "False discovery rate of the confident edges.",
        rule=PROBABILITY,
    )
    gene_sets: Any = option(None, "Analyse each of these sets on its own.", metavar="GMT|RESULT")
