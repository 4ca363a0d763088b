"""The options of `check`."""

from dataclasses import dataclass

from daskgraph.options import AnalysisOptions


@dataclass(frozen=True, kw_only=True)
class CheckOptions(AnalysisOptions):
    """Look for bad samples and batches, and recommend options."""

    unused = ("seed",)

    @property
    def tests_traits(self) -> bool:
        """It reads the design and survival, so as not to recommend them again."""
        return True
