"""Tables that hold several measures of each sample, of which one is the expression.

gene  ctl_1_FPKM  ctl_1_conf_lo  trt_1_FPKM  trt_1_conf_lo
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from daskgraph.errors import InputError, listing

# Best first. The others can be asked for, but are never the expression unless they are.
_EXPRESSION = (
    r"(pg )?(max ?)?lfq( intensity)?",
    r"(abundances? )?norm(ali[sz]ed)?( \w+)?|vst|rlog",
    r"tpm( unstranded)?",
    r"[fr]pkm( uq)?( unstranded)?",
    r"(log2? ?)?cpm|rpm",
    r"(avg )?(signal|beta)|abundances?|expression|value|npx|(pg )?quantity",
    r"reporter intensity corrected",
    r"(reporter )?intensity|(pg )?ibaq|area",
    r"((raw|read|expected|est|spectral) )?counts?|numreads|reads|raw|unstranded",
)
_OTHER = (
    r"(fpkm )?conf (lo|hi)|status|coverage|cov|(detection )?(p ?val(ue)?|p)|detection|(abs )?call|"
    r"(avg )?nbeads|bead std(err|ev)|narrays|(ms )?ms count|((razor )?unique )?peptides|"
    r"sequence coverage|(eff(ective)? ?)?length|sd|se|stderr|flags?|(un)?methylated( signal)?|"
    r"(unique|total|razor) (spectral count|(max ?)?(lfq )?intensity)|reporter intensity count|"
    r"(max ?)?lfq (unique|total) intensity|stranded (first|second)|identification type|top3|"
    r"(pg )?(q ?value|cscore|nrof\w+)|abundances? (count|scaled|grouped)"
)
_PATTERNS = [re.compile(pattern) for pattern in _EXPRESSION]
_ANY = re.compile("|".join([*_EXPRESSION, _OTHER]))
_SEPARATOR = re.compile(r"[ _.:-]+")

Measures = dict[str, dict[int, str]]
"""For each measure, the position of each of its columns and the sample's bare name."""


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip().lower()


def preference(name: str) -> int:
    """The rank of a measure of expression, from 0 for the best. Other names come last."""
    ranks = (rank for rank, kind in enumerate(_PATTERNS) if kind.fullmatch(_plain(name)))
    return next(ranks, len(_PATTERNS))


def is_expression(name: str) -> bool:
    return preference(name) < len(_PATTERNS)


def is_measure(name: str) -> bool:
    return bool(_ANY.fullmatch(_plain(name)))


def cuts(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read a name as a word for a measure, before or after a sample's name."""
    for gap in _SEPARATOR.finditer(name):
        before, after = name[: gap.start()], name[gap.end() :]
        yield from filter(all, ((before, after), (after, before)))


def find_measures(names: dict[int, str], layer: str | None) -> Measures:
    """Those that are given for the same samples as another, and the `layer` that the user names."""
    measures: Measures = defaultdict(dict)
    for column, name in names.items():
        if known := [cut for cut in cuts(name) if is_measure(cut[0]) or _is_asked(cut[0], layer)]:
            measure, sample = max(known, key=lambda cut: len(cut[0]))
            measures[measure][column] = sample
    samples = {sample for columns in measures.values() for sample in columns.values()}
    measures["value"] |= {column: name for column, name in names.items() if name in samples}
    sets = {measure: frozenset(columns.values()) for measure, columns in measures.items()}
    counts = Counter(sets.values())
    return {
        measure: measures[measure]
        for measure, samples in sets.items()
        if (len(samples) > 1 and counts[samples] > 1) or (samples and _is_asked(measure, layer))
    }


def _is_asked(measure: str, layer: str | None) -> bool:
    return layer is not None and _plain(measure) == _plain(layer)


def choose_measure(measures: Collection[str], layer: str | None, source: str) -> str:
    """The one that --layer names, or else the best measure of expression."""
    best = min(measures, key=lambda name: (not _is_asked(name, layer), preference(name)))
    if _is_asked(best, layer) or (not layer and is_expression(best)):
        return best
    raise InputError(
        f"{source} has several measures of each sample: {listing(measures, 12)}. Choose one "
        "with --layer."
    )
