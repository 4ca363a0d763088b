"""Finding each sample among the names of a sheet, where the two are not spelt alike.

bam/ctl_1.sorted.bam    ctl_1           a path and a file's ending, on either side
TCGA-A1-A0SB-01A        TCGA-A1-A0SB    a sample of a patient
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable

_WORD = re.compile(r"[^\W_]+")

Words = tuple[str, ...]


def paired_names(samples: list[str], cells: list[str]) -> dict[str, str]:
    """For the samples that have one, the cell of this column that names it."""
    names = Counter(filter(None, cells))
    paired = _contained(samples, names)
    # `ctl` in a column of treatments is part of `ctl_1` too, but it has a row for each sample.
    for sample, name in list(paired.items()) if _repeats(paired.values()) else ():
        if names[name] > 1 or _words(sample)[: len(_words(name))] != _words(name):
            del paired[sample]
    within = _contained(names, samples)
    if len(set(within.values())) > len(paired):
        return {sample: name for name, sample in _without_repeats(within).items()}
    return paired


def why_unmatched(absent: list[str], spare: list[str]) -> str:
    """The likely cause, if names of the two sides look alike."""

    def plain(name: str) -> str:
        return re.sub(r"(?<!\d)0+|[\W_]", "", re.sub(r"^X(?=[\d._])", "", name)).lower()

    near = {plain(name): name for name in spare}
    for name in absent:
        if other := near.get(plain(name)):
            return (
                f"{name!r} and {other!r} look like one name that R (check.names), a spreadsheet or "
                "a typist has rewritten. Make the two files agree."
            )
    longer, shorter = _contained(absent, spare), _contained(spare, absent)
    for name, part in [*longer.items(), *shorter.items()]:
        return f"{part!r} is a part of {name!r}. Give both files the same names."
    return ""


def _contained(longer: Iterable[str], shorter: Collection[str]) -> dict[str, str]:
    """Each longer name with the one that makes up the longest run of its words."""
    by_words: dict[Words, list[str]] = {}
    for name in shorter:
        if any(map(str.isalpha, name)):  # numbers are part of too many names
            by_words.setdefault(_words(name), []).append(name)
    sizes, found = sorted(set(map(len, by_words)), reverse=True), {}
    for name in longer:
        words = _words(name)
        for size in sizes:
            runs = {words[start : start + size] for start in range(len(words) - size + 1)}
            if parts := [part for run in runs for part in by_words.get(run, ())]:
                if len(parts) == 1 and size < len(words):
                    found[name] = parts[0]
                break
    return found


def _words(name: str) -> Words:
    return tuple(_WORD.findall(name))


def _repeats(names: Iterable[str]) -> bool:
    return max(Counter(names).values(), default=0) > 1


def _without_repeats(pairs: dict[str, str]) -> dict[str, str]:
    """A patient with two samples in the sheet cannot be matched to either."""
    counts = Counter(pairs.values())
    return {name: part for name, part in pairs.items() if counts[part] == 1}
