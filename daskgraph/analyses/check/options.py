"""The options of `check`."""

from dataclasses import dataclass

from daskgraph.options.shared import AnalysisOptions


@dataclass(frozen=True, kw_only=True)
class CheckOptions(AnalysisOptions):
    """Look for bad samples and batches, and recommend options."""

    common = ("design", "regress_out", "drop_samples")
    on_counts = True

    @property
    def tests_traits(self) -> bool:
        """It reads the design and survival, so as not to recommend them again."""
        return True
