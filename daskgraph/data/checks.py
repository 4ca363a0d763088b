"""What no analysis can take, and what looks wrong."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from daskgraph.data.preparation import subset
from daskgraph.data.stream import Block, Stream, require_unique
from daskgraph.data.textfile import Warn
from daskgraph.errors import InputError, counted, listing
from daskgraph.options import DataOptions

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)"
_DATE = re.compile(
    rf"(?i)\d\d?[-. ]+{_MONTH}(-\d+)?|{_MONTH}[-. ]\d\d|"
    r"\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/\d{2,4}|\d\d\.\d\d\.\d{4}"
)
_GENE = re.compile(r"ENS[A-Z]*[GT]\d{6,}.*|.+_at|ILMN_\d+|AT\dG\d{5}|Y[A-P][LR]\d{3}[WC]|cg\d{8}")
_SAMPLE = re.compile(r"(?i)GSM\d+|[SED]RR\d+|TCGA-.+|GTEX-.+|(sample|patient|subject)[ _.-]?\d+")
_TALLIES = frozenset(
    "__no_feature __ambiguous __too_low_aQual __not_aligned __alignment_not_unique "  # noqa: SIM905
    "N_unmapped N_multimapping N_noFeature N_ambiguous Total TOTAL total Sum".split()
)


def validated(stream: Stream, options: DataOptions, warn: Warn) -> Stream:
    """The same stream without summary rows, raising or warning as it is read."""
    require_unique(stream.samples, "sample")

    def blocks() -> Iterator[Block]:
        genes: list[str] = []
        scale = _Scale()
        for block in stream.blocks:
            if tallies := [name for name in block.names if name in _TALLIES]:
                warn(f"Left out {listing(tallies)}, which sum up a sample and are no genes.")
                block = subset(block, (name not in _TALLIES for name in block.names))
            if (infinite := np.isinf(block.values)).any():
                row, column = np.argwhere(infinite)[0]
                raise InputError(
                    f"Gene {block.names[row]!r} is infinite in sample {stream.samples[column]!r}. "
                    "If that is the logarithm of 0, add a pseudocount or mark it as missing."
                )
            genes.extend(block.names)
            scale.add(block.values)
            yield block
        _check_names(genes, stream, options, warn)
        if not options.transform and not stream.preparation and (what := scale.suspicion()):
            warn(
                f"The values look like {what}, in which a few large ones rule every correlation. "
                f"Add --transform {'log-cpm' if scale.whole else 'log2'}, or --transform none."
            )

    return replace(stream, blocks=blocks())


def _check_names(genes: list[str], stream: Stream, options: DataOptions, warn: Warn) -> None:
    samples = stream.samples
    if not genes or not samples:
        raise InputError(f"The matrix has no {'genes' if samples else 'samples'}.")
    if "" in genes or "" in samples:
        raise InputError("A gene or a sample has no name. Name or remove it.")
    dates = list(filter(_DATE.fullmatch, genes))
    excel = f"Excel seems to have turned gene names into dates: {listing(dates)}."
    repeated = [name for name, count in Counter(genes).items() if count > 1]
    if repeated and not options.duplicates:
        raise InputError(
            f"These gene names appear more than once: {listing(repeated)}. Add --duplicates mean, "
            f"or --duplicates most-variable. {excel if dates else ''}".strip()
        )
    if dates:
        warn(f"{excel} Restore them from the original file.")
    if stream.genes_in and not options.genes_in and options.samples is None:
        named = _mostly(_GENE, samples) or _mostly(_SAMPLE, genes)
        shaped = len(samples) > max(1000, 5 * len(genes)) and not _mostly(_SAMPLE, samples)
        if named or shaped:
            warn(
                f"The matrix looks transposed: it was read as {counted(len(genes), 'gene')} "
                f"({listing(genes, 2)}) in {counted(len(samples), 'sample')}. Set --genes-in."
            )


def _mostly(pattern: re.Pattern[str], names: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(name)) for name in names[:100]) > len(names[:100])


class _Scale:
    """Whether values are counts or intensities, judged from a thinned sample."""

    def __init__(self) -> None:
        self.count, self.total, self.low, self.high, self.whole = 0, 0.0, 0.0, 0.0, True

    def add(self, values: np.ndarray) -> None:
        some = values[:, :: max(values.shape[1] // 50, 1)]
        some = some[~np.isnan(some)]
        self.count, self.total = (
            self.count + len(some),
            self.total + np.abs(some).clip(max=1e100).sum(),
        )
        self.low, self.high = some.min(initial=self.low), some.max(initial=self.high)
        self.whole &= bool((some == some.round()).all() and self.low >= 0)

    def suspicion(self) -> str:
        if self.high < 5 * self.total / max(self.count, 1) or self.high < -1.5 * self.low:
            return ""
        if self.whole and self.high > 10:
            return "raw counts"
        return "counts or intensities, not logarithms" if self.high > 500 else ""
