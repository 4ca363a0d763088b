"""The options of `diffnet`."""

from dataclasses import dataclass
from typing import Any, Literal

from daskgraph.errors import InputError, listing
from daskgraph.options import POSITIVE, PROBABILITY, AnalysisOptions, at_least, option


@dataclass(frozen=True, kw_only=True)
class DiffnetOptions(AnalysisOptions):
    """Find the direct interactions that differ between groups of samples."""

    group: str | None = option(
        None, "Column of the sample sheet that names the groups. Required.", metavar="COLUMN"
    )
    contrast: Any = option(
        (),
        "Estimate Y minus X. By default two groups go in alphabetical order, and more are each "
        "compared with all pooled.",
        metavar="X Y",
        values=2,
    )
    penalties: tuple[float, ...] = option(
        (), "Penalties to try. By default, a falling path.", rule=POSITIVE, metavar="P,P,..."
    )
    tuning: Literal["aic", "bic", "cv"] = option(
        "aic", "Choose the penalty by the paper's criterion, by BIC or by cross-validation."
    )
    loss: Literal["max", "frobenius"] = option("max", "The norm that tuning minimises.")
    folds: int = option(5, "Folds of cross-validation.", rule=at_least(2), metavar="K")
    scale: bool = option(True, "Divide each gene by its pooled SD within the groups.")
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
        "Permutations of the groups for q-values; the overall test takes ten times as many.",
        rule=at_least(0),
        metavar="N",
    )
    fdr: float = option(
        0.05,
        "A confident edge has a q-value up to this, and recurs in half of the resamples.",
        rule=PROBABILITY,
    )
    gene_sets: Any = option(None, "Analyse each of these sets on its own.", metavar="GMT")

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [self.contrast] if isinstance(self.contrast, str) else self.contrast or ()
        levels = tuple(map(str, given))
        if levels and (len(levels) != 2 or levels[0] == levels[1]):
            raise InputError(f"--contrast must be two different groups; got {listing(levels)}.")
        object.__setattr__(self, "contrast", levels)
