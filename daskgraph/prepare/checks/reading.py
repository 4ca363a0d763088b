"""Checks of the names and the scale of the values, made as a matrix is read."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.names.genes import most_match
from daskgraph.io.scale import Scale
from daskgraph.io.stream import Block, Stream, require_unique, subset
from daskgraph.io.tables.cells import MISSING, is_number, loose_number
from daskgraph.io.tables.kinds import DECOY, PEAK, TALLY, is_named_like_a_trait
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import DataOptions

FEWEST_GENES = 10  # fewer names, each on many rows, are those of classes

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)"
_DATE = re.compile(
    rf"(?i)\d\d?[-. ]+{_MONTH}(-\d+)?|{_MONTH}[-. ]\d\d|"
    r"\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/\d{2,4}|\d\d\.\d\d\.\d{4}"
)
_GENE = re.compile(r"ENS[A-Z]*[GT]\d{6,}.*|.+_at|ILMN_\d+|AT\dG\d{5}|Y[A-P][LR]\d{3}[WC]|cg\d{8}")
_SAMPLE = re.compile(r"(?i)GSM\d+|[SED]RR\d+|TCGA-.+|GTEX-.+|(sample|patient|subject)[ _.-]?\d+")
_NO_GENE = re.compile(f"{TALLY.pattern}|{DECOY.pattern}")
_DAY_NUMBERS = range(35_000, 55_000)  # 1995 to 2050
_GENE_MONTHS = (2, 3, 4, 9, 10, 11, 12)


def validated(stream: Stream, options: DataOptions, warn: Warn) -> Stream:
    """The same stream without summary rows, raising or warning as it is read."""
    require_unique(stream.samples, "sample")
    codes = [loose_number(word) for word in options.missing if is_number(word)]

    def blocks() -> Iterator[Block]:
        genes: list[str] = []
        scale, unnamed = Scale(), Counter[str]()
        no_genes: list[str] = []
        for block in stream.blocks:
            if found := set(filter(_NO_GENE.fullmatch, block.names)):
                no_genes += [name for name in block.names if name in found]
                block = subset(block, (name not in found for name in block.names))
            if codes:
                block = Block(
                    block.names, np.where(np.isin(block.values, codes), np.nan, block.values)
                )
            require_finite(block, stream.samples)
            if not set(MISSING[1:]).isdisjoint(block.names):
                block = Block([_numbered(name, unnamed) for name in block.names], block.values)
            genes.extend(block.names)
            scale.add(block.values)
            yield block
        if tallies := list(filter(TALLY.fullmatch, no_genes)):
            warn(f"Left out {listing(tallies)}, which sum up a sample and are no genes.")
        if decoys := list(filter(DECOY.fullmatch, no_genes)):
            warn(f"Left out {len(decoys):,} decoys or contaminants: {listing(decoys)}.")
        for name, count in unnamed.items():
            if count > 1:
                warn(
                    f"{count:,} rows are called {name!r}, which marks a missing name. They were "
                    f"kept apart, as {name!r}, '{name} (2)' and so on. Name them, or remove them."
                )
        check_names(genes, stream, options, warn)
        warn_of_scale(scale, stream, options, warn)

    return replace(stream, blocks=blocks())


def require_finite(block: Block, samples: list[str]) -> None:
    if (infinite := np.isinf(block.values)).any():
        row, column = np.argwhere(infinite)[0]
        raise InputError(
            f"Gene {block.names[row]!r} is infinite in sample {samples[column]!r}. "
            "If that is the logarithm of 0, add a pseudocount or mark it as missing."
        )


def warn_of_scale(scale: Scale, stream: Stream, options: DataOptions, warn: Warn) -> None:
    if (
        scale.zeros_stand_apart()
        and options.transform not in ("none", "umi")
        and not stream.preparation
    ):
        warn(
            f"{scale.zeros / scale.count:.0%} of the values are 0, and no other is under "
            f"{scale.least_positive:g}. If 0 means not measured, as in proteomics, add --missing 0."
        )
    if scale.looks_like_cells(len(stream.samples)):
        if options.transform not in ("umi", "none") and not options.pseudobulk:
            warn(
                "The values look like counts of single cells. Unequal depths then make unrelated "
                "genes agree, whatever other transform is used. Use --transform umi."
            )
    elif not options.transform and not stream.preparation and (what := scale.suspicion()):
        warn(
            f"The values look like {what}, in which a few large ones rule every correlation. "
            f"Add --transform {'log-cpm' if scale.whole else 'log2'}, or --transform none."
        )


def are_plain(genes: list[str]) -> bool:
    """Whether `validated` would keep these rows, under these names."""
    return set(MISSING[1:]).isdisjoint(genes) and not any(map(_NO_GENE.fullmatch, genes))


def _numbered(name: str, seen: Counter[str]) -> str:
    if name not in MISSING[1:]:
        return name
    seen[name] += 1
    return name if seen[name] == 1 else f"{name} ({seen[name]})"


def _dates(genes: list[str]) -> list[str]:
    """Excel reads SEPT2 as 2 September, and may then show that as the number of the day."""
    numbers = [gene for gene in genes if gene.isdigit() and gene.isascii()]
    days = [gene for gene in numbers if len(gene) == 5 and int(gene) in _DAY_NUMBERS]
    if 2 * len(days) <= len(numbers) or 2 * len(numbers) > len(genes):
        days = []  # the ids are numbers
    as_dates = {gene: date(1899, 12, 30) + timedelta(int(gene)) for gene in days}
    like_genes = [
        gene for gene, day in as_dates.items() if day.day <= 15 and day.month in _GENE_MONTHS
    ]
    return [*filter(_DATE.fullmatch, genes), *like_genes]


def check_names(genes: list[str], stream: Stream, options: DataOptions, warn: Warn) -> None:
    samples = stream.samples
    if not genes or not samples:
        raise InputError(f"The matrix has no {'genes' if samples else 'samples'}.")
    if "" in genes or "" in samples:
        raise InputError("A gene or a sample has no name. Name or remove it.")
    dates = _dates(genes)
    excel = f"Excel seems to have turned gene names into dates: {listing(dates)}."
    repeated = [name for name, count in Counter(genes).items() if count > 1]
    few = f"The {len(genes):,} rows have only {counted(len(set(genes)), 'name')}"
    if repeated and not (options.duplicates or options.collapse):
        remedy = "Add --duplicates mean, or --duplicates most-variable."
        if _are_classes(genes):
            remedy = f"{few}. Name the column of genes with --id-column."
        raise InputError(
            f"These gene names appear more than once: {listing(repeated)}. {remedy} "
            f"{excel if dates else ''}".strip()
        )
    if _are_classes(genes):
        warn(f"{few}: {listing(repeated)}. If those are no genes, set --id-column.")
    _warn_of_other_rows(genes, stream, options, warn)
    if dates:
        warn(f"{excel} Restore them from the original file.")
    if stream.genes_in and not options.genes_in and options.samples is None:
        named = most_match(_GENE, samples) or most_match(_SAMPLE, genes)
        shaped = len(samples) > max(1000, 5 * len(genes)) and not most_match(_SAMPLE, samples)
        if named or shaped:
            warn(
                f"The matrix looks transposed: it was read as {counted(len(genes), 'gene')} "
                f"({listing(genes, 2)}) in {counted(len(samples), 'sample')}. Set --genes-in."
            )


def _are_classes(genes: list[str]) -> bool:
    return len(set(genes)) < FEWEST_GENES and len(genes) >= 3 * len(set(genes))


def _warn_of_other_rows(genes: list[str], stream: Stream, options: DataOptions, warn: Warn) -> None:
    if stream.preparation or "none" in options.annotation_columns or options.genes is not None:
        return
    if traits := list(filter(is_named_like_a_trait, genes)):
        warn(
            f"{listing(traits)} will count as genes. If they describe the samples, move them to "
            "the sample sheet."
        )
    if 0 < len(peaks := list(filter(PEAK.fullmatch, genes))) < len(genes):
        warn(
            f"{counted(len(peaks), 'row')}, such as {peaks[0]!r}, look like peaks and will count "
            "as genes. To leave them out, list the genes in --genes."
        )
