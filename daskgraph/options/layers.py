"""The options of an analysis that can take two layers, measured on the same samples."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from daskgraph.options.declaring import option
from daskgraph.options.shared import AnalysisOptions
from daskgraph.storage import is_path

# These describe INPUT's file, choose among its genes or scale them. All others hold for both.
OF_THE_FIRST_LAYER = (
    *("gene_annotation", "collapse", "genes", "top_variable", "min_samples", "min_count"),
    *("min_expression", "min_variance", "depth", "size_factors", "pseudocount", "scale_samples"),
    *("id_column", "annotation_columns", "sample_columns", "header", "layer", "missing"),
)
TRANSFORMS_OF_ANY_KIND = ("none", "normal-scores")


@dataclass(frozen=True, kw_only=True)
class LayerOptions(AnalysisOptions):
    """The second layer."""

    against: Any = option(
        None,
        "A second layer of the same samples, such as markers, methylation or proteins. Its "
        "features are then related to those of INPUT, and not to each other.",
        metavar="OTHER",
    )

    def of_the_second_layer(self) -> Self:
        """It is prepared by its own kind. The hidden factors of the first are removed from it."""
        own: dict[str, Any] = {
            declared.name: declared.default
            for declared in fields(self)
            if declared.name in OF_THE_FIRST_LAYER
        }
        if self.transform not in TRANSFORMS_OF_ANY_KIND:
            own["transform"] = "auto"
        if is_path(self.against):  # its names show how it lies
            own["genes_in"] = None
        return replace(self, hidden_factors=0, **own)


@dataclass(frozen=True, kw_only=True)
class PositionOptions(LayerOptions):
    """Where the features lie on the genome."""

    positions: Any = option(
        (),
        "Where the features lie: a table of names, chromosomes and positions, or a BED or GTF "
        "file. Repeat it to give one for each layer.",
        metavar="FILE",
        repeated=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given = () if self.positions is None else self.positions
        sources = tuple(given) if isinstance(given, list | tuple) else (given,)
        object.__setattr__(self, "positions", sources)

    @property
    def in_order_of_positions(self) -> bool:
        """Whether the analysis takes only the features with a position, along the genome."""
        return False
