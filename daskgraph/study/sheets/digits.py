"""Whether a column of digits measures something, or only names runs, batches or patients.

Fractions, signs, units, and values that no two samples share all show a quantity. Whole numbers
that samples share may be either: days 1 to 4 look just like runs 1 to 4. There the column's name
breaks the tie, and if it says nothing, the pattern of the numbers does.
"""

import re
from collections import Counter

from daskgraph.io.texts import MOSTLY
from daskgraph.study.sheets.columns import words_of

MOST_STEPS = 12  # of a time or a dose
DIGITS_OF_A_SERIAL_NUMBER = 6

_WHOLE = re.compile(r"\d+(\.0)?")
_LABEL = re.compile(
    r"id|code|(seq)?(batch|run)|class|cluster|leiden|louvain|group|arm|lane|plate|flowcell|chip|"
    r"slide|pool|library|site|cent(er|re)|lab|operator|(sub)?type|cohort|block|cage|litter|family|"
    r"pair|patient|subject|donor|individual|participant|person|animal|mouse|rat|rep(licate)?"
)
_QUANTITY = re.compile(
    r"age|rin|pmi|ph|bmi|dose|dosage|conc(entration)?|time(point)?|tp|[hd]p[fi]|temp(erature)?|"
    r"(second|minute|min|hour|hr|day|week|month|year)s?|weight|height|length|size|depth|score|"
    r"grade|stage|passage|visit|counts?|reads|n|percent|pct|mg|kg|[mun]m|ml"
)


def may_be_codes(counts: Counter[str]) -> bool:
    """From the number of samples that have each value."""
    return 2 < len(counts) < counts.total() and all(map(_WHOLE.fullmatch, counts))


def are_codes(name: str, counts: Counter[str], in_model: bool = False) -> bool:
    """With no hint in its name, only a column `in_model` is judged by its pattern.

    There a straight line through codes would leave their effect in every other test.
    """
    if not may_be_codes(counts):
        return False
    if is_named_like_labels(name):
        return True
    if not in_model or is_named_like_a_quantity(name):
        return False
    shared = sum(count for count in counts.values() if count > 1)
    return shared >= MOSTLY * counts.total() and _look_like_codes(counts)


def is_named_like_labels(name: str) -> bool:
    """`Dose.Group` and `patient_age` have a word of each kind, so their names say nothing."""
    return _has_word(name, _LABEL) and not _has_word(name, _QUANTITY)


def is_named_like_a_quantity(name: str) -> bool:
    return _has_word(name, _QUANTITY) and not _has_word(name, _LABEL)


def _has_word(name: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words_of(name)))


def _look_like_codes(counts: Counter[str]) -> bool:
    """They are counted off, or are serial numbers, or are many and about equally frequent."""
    values = [int(cell.removesuffix(".0")) for cell in counts]
    low, high = min(values), max(values)
    is_dense = len(values) >= MOSTLY * (high - low + 1)
    is_even = max(counts.values()) <= 2 * min(counts.values())
    is_serial = len(str(low)) == len(str(high)) >= DIGITS_OF_A_SERIAL_NUMBER
    if len(values) <= MOST_STEPS:  # a time or a dose starts at 0, or its steps are wide
        return is_serial or (is_dense and low > 0 and (low == 1 or is_even))
    is_counted_off = is_dense and low <= 1
    return is_serial or is_counted_off or (is_even and low > 0)
