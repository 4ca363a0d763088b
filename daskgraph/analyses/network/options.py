"""The options of `network`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from daskgraph.errors import InputError
from daskgraph.options.declaring import POSITIVE, PROBABILITY, UP_TO_ONE, at_least, flag, option
from daskgraph.options.seed import SeedOptions
from daskgraph.options.shared import AnalysisOptions

_OF_THE_LASSO = ("penalties", "weakness", "selector", "weights", "join", "sampling", "conservative")


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(SeedOptions, AnalysisOptions):
    """Find direct interactions between genes, with a controlled FDR."""

    common = ("fdr", "top_variable", "regress_out", "hidden_factors", "drop_samples")

    fdr: float = option(0.05, "False discovery rate to keep below.", rule=PROBABILITY)
    rule: Literal["auto", "test", "binco", "stability"] = option(
        "auto",
        "test gives each pair a test, and checks it on left-out samples. binco estimates the FDR "
        "of a lasso's selection frequencies, and stability bounds it. auto is test, or binco if "
        "any option of the lasso is given.",
    )
    resamples: int = option(100, "Resamples to fit.", rule=at_least(10), metavar="B")
    penalties: tuple[float, ...] = option(
        (),
        "Mean lasso penalties to try; for space, about 0.3 to 1.5 times the samples. By default "
        "they are searched for.",
        rule=POSITIVE,
        metavar="P,P,...",
    )
    weakness: Literal["auto"] | float = option(
        "auto",
        "The randomised lasso's l: a pair's penalty varies by a factor of up to 1/l.",
        rule=UP_TO_ONE,
        metavar="auto|L",
    )
    selector: Literal["space", "neighborhood", "glasso"] | None = option(
        None, "The lasso that is fitted to each resample. By default space."
    )
    weights: Literal["equal", "residual", "degree"] = option(
        "equal", "The weight of each gene's regression in space. degree favours hubs."
    )
    join: Literal["or", "and"] = option(
        "or", "Whether neighborhood needs either gene to select the other, or both."
    )
    sampling: Literal["bootstrap", "half"] = option(
        "bootstrap", "Draw with replacement, or half of the samples without."
    )
    conservative: bool = option(False, "Hold the fitted null flat past the histogram's valley.")
    sheet_nodes: tuple[str, ...] = option(
        (),
        "Numeric or two-level columns of the sample sheet that join the genes as nodes.",
        metavar="COLUMN,...",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        lasso = self._of_the_lasso()
        if self.rule == "test" and lasso:
            raise InputError(f"{flag(lasso[0])} is for --rule binco or stability; got test.")
        if self.rule == "auto":
            object.__setattr__(self, "rule", "binco" if lasso else "test")
        if self.hidden_factors is None:
            object.__setattr__(self, "hidden_factors", "auto" if self.rule == "test" else 0)
        if self.rule != "test":
            object.__setattr__(self, "selector", self.selector or "space")
        if self.weights != "equal" and self.selector != "space":
            raise InputError(f"--weights is for --selector space; got {self.selector}.")
        if self.join != "or" and self.selector != "neighborhood":
            raise InputError(f"--join is for --selector neighborhood; got {self.selector}.")

    @property
    def studied(self) -> tuple[str, ...]:
        return self.sheet_nodes

    def surprises(self, keywords: Mapping[str, Any]) -> list[str]:
        if self.rule == "test" or keywords.get("rule", "auto") != "auto":
            return []
        cause = next(name for name in self._of_the_lasso() if keywords.get(name) is not None)
        return [
            f"{flag(cause)} is an option of the lasso, so this run uses another "
            "method than the default: BINCO, in place of tests of pairs. If you mean that, add "
            "--rule binco"
        ]

    def _of_the_lasso(self) -> list[str]:
        """Those of its options that differ from their defaults."""
        defaults = NetworkOptions.__dataclass_fields__
        return [name for name in _OF_THE_LASSO if getattr(self, name) != defaults[name].default]
