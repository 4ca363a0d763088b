"""The options of `modules`."""

from dataclasses import dataclass
from typing import Any, Literal

from daskgraph.errors import InputError, in_words
from daskgraph.options.declaring import POSITIVE, PROBABILITY, UP_TO_ONE, at_least, flag, option
from daskgraph.options.layers import PositionOptions
from daskgraph.options.seed import SeedOptions
from daskgraph.sets.options import InterpretationOptions

CLUSTER_LIMIT = 25
ROUNDS_WITHOUT_AN_END = 5
OF_ONE_LAYER = (
    *("normalize", "subsamples", "partitions", "gene_share", "penalties", "solver", "communities"),
    *("small_clusters", "size_limit", "threshold", "blocks", "conditional", "complete", "search"),
    *("known_genes", "known_penalty", "min_experiment_variance", "max_replicate_gap", "min_level"),
)


@dataclass(frozen=True, kw_only=True)
class ModulesOptions(PositionOptions, SeedOptions, InterpretationOptions):
    """Divide the genes into modules that vary together."""

    common = ("traits", "gene_sets", "against", "experiment", "top_variable", "regress_out")

    normalize: Literal["auto", "knorm", "none"] = option(
        "auto",
        "Whether to remove the dependence between experiments. auto does so with --experiment, "
        "given ten genes for each experiment and replicates that still agree afterwards.",
    )
    subsamples: int = option(100, "Subsamples of the genes.", rule=at_least(2), metavar="B")
    partitions: int = option(3, "Halvings of each subsample.", rule=at_least(1), metavar="T")
    gene_share: float = option(0.7, "Share of the genes in a subsample.", rule=UP_TO_ONE)
    penalties: tuple[float, ...] = option(
        (),
        "Penalties, tried in every pair for the two halves. By default they are searched for.",
        rule=POSITIVE,
        metavar="P,P,...",
    )
    solver: Literal["auto", "soft", "capped", "reweighted"] = option(
        "auto",
        "soft thresholds exactly; capped takes each penalty as a number of genes to keep; "
        "reweighted is the published approximation. auto is soft, or capped where no penalty is "
        "sparse.",
    )
    communities: Literal["ward", "sbm"] = option(
        "ward", "Ward's clustering, or the stochastic block model."
    )
    small_clusters: int = option(
        12, "Cut Ward's tree where this many clusters are small.", rule=at_least(1), metavar="K"
    )
    size_limit: int | None = option(
        None,
        "Small clusters, and the modules that grow from them, have fewer genes. By default "
        "clusters have under 25, and modules any number.",
        rule=at_least(3),
        metavar="N",
    )
    threshold: float = option(0.5, "The weight at which sbm links two genes.", rule=PROBABILITY)
    blocks: int = option(2, "Blocks of sbm.", rule=at_least(2), metavar="K")
    conditional: bool = option(False, "Let degrees vary within the blocks of sbm.")
    complete: bool = option(
        True,
        "Grow the clusters into modules, and merge near copies.",
        negation="Report the clusters as they are found. By default they grow into modules.",
    )
    search: Literal["all", "once", "peel", "staged"] = option(
        "all",
        "all removes the modules that it finds and looks again, until none passes the test. once "
        "is one round. peel removes only the best module of a round. staged weakens the penalties "
        "each round.",
    )
    rounds: int | None = option(
        None,
        "The most rounds. By default the test ends the search; 5 for staged, or with no test; "
        "at most 50 with --against.",
        rule=at_least(1),
        metavar="N",
    )
    known_genes: Any = option(None, "Known pathway genes, penalised less.", metavar="FILE")
    known_penalty: float = option(0.5, "Their share of the penalty.", rule=UP_TO_ONE)
    min_experiment_variance: float | None = option(
        None, "Keep the genes whose means in the experiments vary more than this."
    )
    max_replicate_gap: float | None = option(
        None, "Keep the genes whose replicates always differ by less.", rule=POSITIVE
    )
    min_level: float | None = option(None, "Keep the genes whose every value is above this.")
    permutations: int = option(
        39, "Permuted data sets to test modules on; 0 for none.", rule=at_least(0), metavar="N"
    )
    alpha: float = option(0.05, "Keep the modules with a p-value up to this.", rule=UP_TO_ONE)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.permutations and self.alpha * (self.permutations + 1) < 1:
            raise InputError(
                f"{self.permutations} permutations cannot give a p-value of {self.alpha:g}. "
                "Raise --permutations or --alpha."
            )
        if self.against is not None:
            self._refuse_those_of_one_layer()

    def _refuse_those_of_one_layer(self) -> None:
        given = []
        for name in OF_ONE_LAYER:
            value, default = getattr(self, name), getattr(ModulesOptions, name)
            is_set = value is not None if default is None else value != default
            if is_set:
                given.append(flag(f"no_{name}" if value is False else name))
        if given:
            raise InputError(
                f"Leave out {in_words(given)}, which only the search within one layer takes. With "
                "--against, the search takes --permutations, --alpha, --rounds and --seed."
            )

    @property
    def cluster_limit(self) -> int:
        return self.size_limit or CLUSTER_LIMIT

    @property
    def most_rounds(self) -> int | None:
        if self.search == "once":
            return 1
        endless = self.search == "staged" or not self.permutations
        return self.rounds or (ROUNDS_WITHOUT_AN_END if endless else None)
