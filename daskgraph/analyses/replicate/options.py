"""The options of `replicate`."""

from dataclasses import dataclass
from typing import Any

from daskgraph.comparison.options import GroupOptions
from daskgraph.errors import InputError
from daskgraph.options.declaring import PROBABILITY, at_least, option
from daskgraph.options.layers import LayerOptions
from daskgraph.options.seed import SeedOptions
from daskgraph.options.shared import are_gene_sets
from daskgraph.sets.options import TraitOptions
from daskgraph.storage import is_path, locate


@dataclass(frozen=True, kw_only=True)
class ReplicateOptions(LayerOptions, SeedOptions, GroupOptions, TraitOptions):
    """Check a finished result in other samples."""

    common = ("fdr", "traits", "group", "regress_out")

    result: Any = option(
        None,
        "The result to check, or a GMT file or dict of signatures to score.",
        metavar="RESULT",
        argument=True,
    )
    fdr: float = option(
        0.05, "False discovery rate of what is said to replicate.", rule=PROBABILITY
    )
    random_sets: int = option(
        1999, "Random sets of genes to compare each set with.", rule=at_least(99), metavar="N"
    )

    @property
    def on_counts(self) -> bool:  # type: ignore[override]
        """Counts of cells stay sparse, unless a step such as --hidden-factors needs them dense."""
        return self.against is None and set(self.needing_dense_values()) <= {"--cohort"}

    @property
    def expects_cells(self) -> bool:
        return "counts of cells" in _summary_of(self.result).get("values", "")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.result is None:
            raise InputError('replicate needs the result to check: result = "a folder".')
        if self.hidden_factors is None and _summary_of(self.result).get("hidden_factors"):
            object.__setattr__(self, "hidden_factors", "auto")


def _summary_of(result: Any) -> dict[str, Any]:
    from daskgraph.results.folder import read_summary

    if is_path(result) and not are_gene_sets(result):
        return read_summary(locate(result)) or {}
    return getattr(result, "summary", {})
