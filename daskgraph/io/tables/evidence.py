"""Whether a numeric column's name and values are those of a sample.

A `table` has shape (columns, rows), with NaN in its gaps.
"""

import re
from itertools import pairwise

import numpy as np

from daskgraph.io.stream import RANK
from daskgraph.io.tables.cells import Column

FEWEST_ROWS = 6
UNRELATED = "unrelated to the genes' levels"

# A whole name that no sample has.
FACT = re.compile(
    r"(?i)(gene|transcript|tx|probe|ncbi|hgnc|mgi|hugo|ensembl|entrez)[ _.]?(gene)?[ _.]?"
    r"(id|ids|name|symbol|type|biotype|length|description)|entrez(gene)?|symbol|description|"
    r"(eff|effective|exon)?[ _.]?length|width|chr|chrom|chromosome|seqnames|strand|"
    r"gc([ _.]?content)?|gweight|gorder|basemean|logfc|log2foldchange|lfcse|aveexpr|logcpm|"
    r"p[ _.]?val(ue)?|padj|adj[ _.]p[ _.]val|fdr|total|sum|mean|average|median|stdev|"
    r"only.identified.by.site|(razor\W+)?(unique.)?peptides"
)
# A word that marks a statistic, unless the name is one of a series like `Mean_1`, `Mean_2`.
_STATISTIC = re.compile(
    r"mean|avg|average|median|stdev|variance|fold|foldchange|log2?fc|lfc|log2?foldchange|"
    r"[pq]val(ue)?|padj|fdr|stat|statistic|tstat|position|length|entrez|chromosome"
)
# A word that samples have too, so that only the values can tell.
_HINT = re.compile(
    r"ids?|start|end|stop|pos|score|rank|sd|se|sem|std|var|cv|fc|ratio|diff|delta|p|q|t|b|f|z|lr|"
    r"value|adj|total|sum|max|min|gc|weight|mass|size|number|num|n|count|percent|prob|version|"
    r"pct|sigma|scores|logfoldchanges|[pq]vals|reverse|decoy|contaminant"
)
_P_VALUE = re.compile(r"[pq]|[pq]val(ue)?s?|padj|fdr|pep|detection|detp")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*\d*[a-z]*|\d+")


def names_a_statistic(name: str) -> bool:
    return any(map(_STATISTIC.fullmatch, _words_and_pairs(name)))


def holds_p_values(column: Column) -> bool:
    """Proportions lie between 0 and 1 too, so the name breaks the tie."""
    named = any(map(_P_VALUE.fullmatch, _words_and_pairs(column.name)))
    return named and column.is_within_0_and_1


def hints_at_a_statistic(name: str) -> bool:
    return names_a_statistic(name) or any(map(_HINT.fullmatch, _words(name)))


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(RANK.sub("", name))]


def _words_and_pairs(name: str) -> list[str]:
    words = _words(name)
    return [*words, *map("".join, pairwise(words))]


def differences(values: np.ndarray, table: np.ndarray) -> list[str]:
    """The ways in which a column's values are unlike those of the samples in `table`.

    gene  ctl   trt   size
    TP53  8.35  8.82  2512      whole numbers, on another scale
    """
    ours, theirs = values[np.isfinite(values)], table[np.isfinite(table)]
    if len(ours) < FEWEST_ROWS or len(theirs) < FEWEST_ROWS:
        return []
    low, high = np.quantile(ours, [0.1, 0.9])
    their_low, their_high = np.quantile(theirs, [0.1, 0.9])
    whole, their_whole = _share_of_whole_numbers(ours), _share_of_whole_numbers(theirs)
    found = {
        "all the same": ours.min() == ours.max() != 0 and their_low < their_high,
        "whole numbers": whole == 1 and their_whole < 0.5,
        "fractions": their_whole == 1 and whole < 0.5,
        "on another scale": low > their_high
        or high < their_low
        or _typical(ours) > 300 * _typical(theirs) > 0,
        "between 0 and 1": 0 <= ours.min() < ours.max() <= 1
        and np.mean(abs(theirs - 0.5) > 0.5) > 0.4,
        "of both signs": np.mean(ours < 0) > 0.2 and theirs.min() >= 0,
        UNRELATED: _ignores_levels(values, table),
    }
    return [difference for difference, holds in found.items() if holds]


def summaries_of(table: np.ndarray) -> np.ndarray:
    """Columns that could be derived from these two or more."""
    with np.errstate(invalid="ignore", over="ignore"):
        centres = table.mean(0), np.median(table, 0), table.sum(0)
        spreads = table.std(0, ddof=1), table.var(0, ddof=1), table.max(0), table.min(0)
    return np.array([*centres, *spreads])


def is_derived(values: np.ndarray, table: np.ndarray, summaries: np.ndarray) -> bool:
    """Whether the column is one of the table's `summaries`, but for rounding.

    gene  ctl   trt   overall
    TP53  8.35  8.85  8.6
    """
    rows = np.isfinite(values) & np.isfinite(summaries[0])
    if rows.sum() < FEWEST_ROWS:
        return False
    noise = np.abs(table[:, rows] - values[rows]).mean(axis=1).min()  # from the nearest sample
    return bool(np.abs(summaries[:, rows] - values[rows]).max(axis=1).min() < 0.05 * noise)


def _share_of_whole_numbers(values: np.ndarray) -> float:
    """Among those that are not 0, and NaN if all are."""
    with np.errstate(invalid="ignore"):
        return float(np.sum(values[values != 0] % 1 == 0) / np.sum(values != 0))


def _typical(values: np.ndarray) -> float:
    return float(np.quantile(np.abs(values), 0.75))


def _ignores_levels(values: np.ndarray, table: np.ndarray) -> bool:
    """Some genes are high in every sample, and others low."""
    rows = np.isfinite(values) & np.isfinite(table).all(axis=0)
    columns = np.vstack([values, table])[:, rows]
    if len(table) < 2 or rows.sum() < 4 * FEWEST_ROWS or not np.ptp(columns, axis=1).all():
        return False
    ranks = np.array([np.searchsorted(np.sort(column), column) for column in columns])
    likeness = np.corrcoef(ranks)
    among_samples = np.median(likeness[1:, 1:][np.triu_indices(len(table), 1)])
    return bool(among_samples > 0.7 and np.median(likeness[0, 1:]) < among_samples / 2)
