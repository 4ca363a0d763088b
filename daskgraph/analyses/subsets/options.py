"""The options of `subsets` and of `sample-size`."""

from dataclasses import dataclass
from typing import Any, Literal

from daskgraph.errors import InputError
from daskgraph.options.declaring import (
    BELOW_ONE,
    POSITIVE,
    PROBABILITY,
    UP_TO_ONE,
    Options,
    at_least,
    option,
)
from daskgraph.options.seed import SeedOptions
from daskgraph.sets.options import InterpretationOptions


@dataclass(frozen=True, kw_only=True)
class SubsetsOptions(SeedOptions, InterpretationOptions):
    """Find how often a list of genes and its clusters would come back in a repeat of the study."""

    common = ("min_abs_mean", "min_abs_t", "group", "reference", "clusters", "sample_sizes")
    averaged = True

    min_mean: float | None = option(None, "Keep the genes with at least this mean.")
    min_abs_mean: float | None = option(
        None, "Keep the genes whose mean log ratio is at least this far from 0."
    )
    min_abs_t: float | None = option(
        None, "Keep the genes with at least this absolute t statistic."
    )
    level: float | None = option(
        None, "Keep the genes that lie beyond this in --share of the population."
    )
    share: float = option(0.5, "The share for --level.", rule=PROBABILITY)
    direction: Literal["either", "up", "down"] = option("either", "The side of ± --level.")
    partner: float | None = option(
        None, "Keep the genes with a correlation above this to another kept gene.", rule=BELOW_ONE
    )
    absolute_partner: bool = option(False, "Let a negative correlation make a partner too.")
    pre_screen: Any = option(
        None, "Keep those for which `pre_screen(frame)` is true, as well.", python_only=True
    )
    clusters: Literal["auto"] | int = option(
        "auto",
        "Clusters, or 1 for none. auto takes the best silhouette from 2 to 8.",
        rule=at_least(1),
        metavar="K|auto",
    )
    distance: Literal["eisen", "correlation", "abs-correlation", "euclidean"] = option(
        "eisen", "The distance between genes. eisen is one minus the uncentred correlation."
    )
    clustering: Literal["pam", "fixed-medoids", "kmeans", "hierarchical"] = option(
        "pam", "fixed-medoids keeps the medoids of the data in every draw."
    )
    medoids: Any = option(None, "Genes to use as the fixed medoids.", metavar="FILE")
    max_distance: float | None = option(
        None, "After clustering, keep the genes nearer than this to a medoid.", rule=POSITIVE
    )
    min_silhouette: float | None = option(
        None, "After clustering, keep the genes with a larger silhouette."
    )
    rule: Any = option(
        None,
        "`rule(frame)` labels each gene, 0 for outside, in place of all three phases.",
        python_only=True,
    )
    group: str | None = option(
        None, "The column of the sample sheet that has the --reference group.", metavar="COLUMN"
    )
    reference: Any = option(
        None, "Analyse the other samples minus this group's mean.", metavar="LEVEL"
    )
    resample_reference: bool = option(
        True,
        "Count the noise of the reference group, and allow for genes that it put on the list.",
        negation="Take the reference group's mean and all estimates as exact, as the paper does. "
        "With few references, that promises far more than a repeat gives.",
    )
    truncate: float | None = option(None, "Clip the log ratios at ± this.", rule=POSITIVE)
    resamples: int = option(1000, "Simulated repeats of the study.", rule=at_least(1), metavar="B")
    bootstrap: Literal["parametric", "nonparametric"] = option(
        "parametric", "Draw from the fitted normal, or from the samples."
    )
    ridge: float = option(0.0, "Variance added to each gene in normal draws.", rule=at_least(0))
    extreme_below: float | None = option(
        None, "A gene with a smaller absolute mean (with --min-mean: mean) is extremely false."
    )
    pair_deviations: bool = option(False, "Find the largest errors in correlation and covariance.")
    min_pair_probability: float = option(
        0.05, "List the pairs that are selected together at least this often.", rule=UP_TO_ONE
    )
    sample_sizes: tuple[int, ...] = option(
        (),
        "Treat the data as a pilot, and give the quality of studies of these sizes.",
        rule=at_least(3),
        metavar="N,N,...",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        faults = {
            "--group and --reference go together": (self.group is None) != (self.reference is None),
            "kmeans cannot use abs-correlation; choose --clustering pam": (
                self.clustering == "kmeans" and self.distance == "abs-correlation"
            ),
            "rule and pre_screen must be functions": not all(
                function is None or callable(function) for function in (self.rule, self.pre_screen)
            ),
        }
        for fault, found in faults.items():
            if found:
                raise InputError(f"{fault}.")

    @property
    def draws_the_truth(self) -> bool:
        """Otherwise the draws take the estimates as the truth, as the paper's do."""
        return self.reference is not None and self.resample_reference

    @property
    def studied(self) -> tuple[str, ...]:
        return (*super().studied, self.group) if self.group else super().studied


@dataclass(frozen=True, kw_only=True)
class SampleSizeOptions(Options):
    """Give the samples that bound every gene's error. From pilot data: subsets --sample-sizes."""

    n_genes: int | None = option(None, "Genes. Required.", rule=at_least(1), metavar="N")
    error: float | None = option(None, "The largest error to allow (ε).", rule=POSITIVE)
    n_samples: int | None = option(
        None, "In place of --error: give the band for this study.", rule=at_least(1), metavar="N"
    )
    risk: float = option(0.05, "The chance that any error is larger (δ).", rule=PROBABILITY)
    bound: float | None = option(
        None, "No value lies further from its mean (W). Required.", rule=POSITIVE
    )
    variance: float = option(
        1.0, "The largest variance of a gene; for covariances, of a product.", rule=POSITIVE
    )
    estimate: Literal["mean", "covariance"] = option("mean", "What is estimated.")
