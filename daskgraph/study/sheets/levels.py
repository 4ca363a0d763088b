"""The one rule that orders the levels of a column. The others are compared with the first."""

import re
from collections.abc import Iterable, Sequence

from daskgraph.study.sheets.columns import words_of

# These mark a control as a part of a level too, as in `siCtrl` and `vehicle (DMSO)`.
_CONTROL_WORD = re.compile(
    r"controls?|ctr?l|cntrl|vehicle|veh|dmso|pbs|saline|mock|sham|placebo|baseline|normal|healthy|"
    r"wt|wildtype|parental|scrambled?|scr|un(treated|infected|stimulated|stim|exposed|affected)"
)
_BASELINE = re.compile(
    r"(?i)wild.?type|\+/\+|con|nc|(before|pre)([\W_]?treat\w*)?|none|no|never|non.+|un.+ed|"
    r"neg(ative)?|low|early|young"
)
_NUMBER = re.compile(r"(^-\d+(?:\.\d+)?|\d+(?:\.\d+)?(?:e-\d+)?)")


def in_order(levels: Iterable[str], given: Sequence[str] = ()) -> list[str]:
    """Those that are `given` come first, as given. Then a control, and the rest in natural order.

    >>> in_order(["KO", "WT"]), in_order(["Day10", "Day2"])
    (['WT', 'KO'], ['Day2', 'Day10'])
    """
    places = {level: place for place, level in enumerate(given)}

    def rank(level: str) -> tuple[object, ...]:
        place = places.get(level, len(places))
        is_baseline = bool(_BASELINE.fullmatch(level))
        return place, not names_a_control(level), not is_baseline, _natural(level), level

    return sorted(levels, key=rank)


def names_a_control(level: str) -> bool:
    return any(map(_CONTROL_WORD.fullmatch, [level.lower(), *words_of(level)]))


def _natural(level: str) -> list[str | float]:
    """Texts and numbers by turns, so that numbers are compared as numbers."""
    parts = _NUMBER.split(level.casefold())
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]
