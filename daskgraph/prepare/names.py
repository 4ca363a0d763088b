"""The names of a matrix's rows: which are no genes, and which show that it was misread."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.names.genes import most_match
from daskgraph.io.tables.cells import MISSING
from daskgraph.io.tables.kinds import DECOY, PEAK, TALLY, is_named_like_a_trait
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.draft import Draft

FEWEST_GENES = 10  # fewer names, each on many rows, are those of classes

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)"
_DATE = re.compile(
    rf"(?i)\d\d?[-. ]+{_MONTH}(-\d+)?|{_MONTH}[-. ]\d\d|"
    r"\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/\d{2,4}|\d\d\.\d\d\.\d{4}"
)
_GENE = re.compile(r"ENS[A-Z]*[GT]\d{6,}.*|.+_at|ILMN_\d+|AT\dG\d{5}|Y[A-P][LR]\d{3}[WC]|cg\d{8}")
_IN_EVERY_CELL = re.compile(r"(?i)rp[ls]\d+[ab]?|actb|actg1|gapdh|b2m|ubc|eef1a1|eef2|fth1|ppia")
_SAMPLE = re.compile(r"(?i)GSM\d+|[SED]RR\d+|TCGA-.+|GTEX-.+|(sample|patient|subject)[ _.-]?\d+")
_DAY_NUMBERS = range(35_000, 55_000)  # 1995 to 2050
_GENE_MONTHS = (2, 3, 4, 9, 10, 11, 12)


def with_sound_names(draft: Draft, may_be_turned: bool, options: DataOptions, warn: Warn) -> Draft:
    """Without the rows that are no genes. `may_be_turned` if the source could lie either way."""
    if tallies := list(filter(TALLY.fullmatch, draft.genes)):
        warn(f"Left out {listing(tallies)}, which sum up a sample and are no genes.")
    if decoys := list(filter(DECOY.fullmatch, draft.genes)):
        warn(f"Left out {len(decoys):,} decoys or contaminants: {listing(decoys)}.")
    no_genes = {*tallies, *decoys}
    if no_genes.issuperset(draft.genes):
        raise InputError("The matrix has no genes.")
    draft = draft.with_genes(np.array([gene not in no_genes for gene in draft.genes]))
    draft = replace(draft, genes=_unnamed_apart(draft.genes, warn))
    _check_names(draft, options, warn)
    if may_be_turned and not options.genes_in and options.samples is None:
        _warn_if_transposed(draft.genes, draft.samples, warn)
    return draft


def _unnamed_apart(genes: list[str], warn: Warn) -> list[str]:
    """Rows that are called NA are not one gene."""
    marks, seen, names = set(MISSING[1:]), Counter[str](), []
    if marks.isdisjoint(genes):
        return genes
    for gene in genes:
        if gene in marks:
            seen[gene] += 1
        names.append(f"{gene} ({seen[gene]})" if seen[gene] > 1 else gene)
    for name, count in seen.items():
        if count > 1:
            warn(
                f"{count:,} rows are called {name!r}, which marks a missing name. They were "
                f"kept apart, as {name!r}, '{name} (2)' and so on. Name them, or remove them."
            )
    return names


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


def _check_names(draft: Draft, options: DataOptions, warn: Warn) -> None:
    genes, samples = draft.genes, draft.samples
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
    if not (draft.steps or "none" in options.annotation_columns or options.genes is not None):
        _warn_of_other_rows(genes, warn)
    if dates:
        warn(f"{excel} Restore them from the original file.")


def are_names_of_genes(names: list[str]) -> bool:
    """Whether they are ids of genes, or symbols among which are those of housekeeping genes."""
    return most_match(_GENE, names) or sum(map(bool, map(_IN_EVERY_CELL.fullmatch, names))) >= 5


def _warn_if_transposed(genes: list[str], samples: list[str], warn: Warn) -> None:
    named = are_names_of_genes(samples) or most_match(_SAMPLE, genes)
    shaped = len(samples) > max(1000, 5 * len(genes)) and not most_match(_SAMPLE, samples)
    if named or shaped:
        warn(
            f"The matrix looks transposed: it was read as {counted(len(genes), 'gene')} "
            f"({listing(genes, 2)}) in {counted(len(samples), 'sample')}. Set --genes-in."
        )


def _are_classes(genes: list[str]) -> bool:
    return len(set(genes)) < FEWEST_GENES and len(genes) >= 3 * len(set(genes))


def _warn_of_other_rows(genes: list[str], warn: Warn) -> None:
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
