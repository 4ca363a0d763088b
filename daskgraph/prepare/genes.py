"""Steps that choose or merge genes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.errors import InputError
from daskgraph.io.names.genes import GeneNames
from daskgraph.io.names.lists import read_names
from daskgraph.io.tables.textfile import Warn
from daskgraph.io.tiles import Array, Tile
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.values import Values
from daskgraph.statistics.correlation import gene_statistics, slabs, sums_of

ALIKE = 1.02  # the ratio of variances that rounding can give to z-scores
_CHOOSING = "highest", "most-variable"  # the ways of merging that keep one row


class Moments(NamedTuple):
    """Each gene's count of values that are not missing, and their mean and variance."""

    present: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, values: Values) -> "Moments":
        """The variance is exactly 0 where the values are all equal, or fewer than two."""
        if not values.is_sparse:
            return cls.joined(values.map("Measuring genes", lambda rows, _: cls.of_rows(rows)))
        n_genes, n_samples = values.shape
        sums, squares = values.of_genes("Measuring genes", _sums_of_powers)
        scatter = squares - sums**2 / n_samples
        variance = np.where(scatter > 1e-12 * squares, scatter, 0) / max(n_samples - 1, 1)
        return cls(np.full(n_genes, n_samples), sums / n_samples, variance)

    @classmethod
    def of_rows(cls, rows: np.ndarray) -> "Moments":
        present, variance = np.hstack([gene_statistics(rows[slab]) for slab in slabs(rows)])
        mean = sums_of(rows, 1) / np.where(present, present, np.nan)
        return cls(present.astype(int), mean, variance)

    @classmethod
    def joined(cls, parts: list["Moments"]) -> "Moments":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def spread(self, n_samples: int) -> np.ndarray:
        """The standard deviation with gaps at the mean. A constant gene's is infinite."""
        variance = self.variance * (self.present - 1) / max(n_samples - 1, 1)
        return np.sqrt(np.where(variance > 0, variance, np.inf))


def _sums_of_powers(array: Array, _: Tile) -> np.ndarray:
    array = array.astype(float)
    sums = array.sum(axis=1)
    array.data **= 2
    return np.array([sums, array.sum(axis=1)])


def with_enough_seen(draft: Draft, options: DataOptions) -> Draft:
    """By --min-samples and --min-count."""
    fewest, least = options.min_samples or 1, options.min_count

    def count_seen(array: Array, _: Tile) -> np.ndarray:
        return (array >= least if least else array > 0).sum(axis=1)

    seen = draft.values.of_genes("Counting samples", count_seen)
    level = f" at {least:g} or more" if least else ""
    return draft.with_genes(seen >= fewest).after(f"seen{level} in {fewest} samples")


def with_moments(draft: Draft, step: str, test: Callable[[Moments], np.ndarray]) -> Draft:
    return draft.with_genes(test(Moments.of(draft.values))).after(step)


def listed(draft: Draft, source: Any, warn: Warn) -> Draft:
    """The genes of --genes."""
    symbols = draft.symbols
    labels = [symbols.get(gene, "") for gene in draft.genes]
    names = GeneNames.of(draft.genes, labels, range(len(labels)))
    kept = np.zeros(len(labels), bool)
    kept[names.find_all(read_names(source, "--genes", warn), "--genes", warn)] = True
    return draft.with_genes(kept)


def with_highest(draft: Draft, scores: np.ndarray, count: int) -> Draft:
    """Names break ties, so that the order of the input plays no part."""
    ranked = sorted(range(len(scores)), key=lambda row: (-scores[row], draft.genes[row]))
    kept = np.zeros(len(scores), bool)
    kept[ranked[:count]] = True
    return draft.with_genes(kept)


def most_variable(draft: Draft, count: int, warn: Warn) -> Draft:
    variance = Moments.of(draft.values).variance
    varying = variance[variance > 0]
    if count < len(varying) and np.quantile(varying, 0.95) < ALIKE * np.quantile(varying, 0.05):
        warn(
            f"All genes have the variance {np.median(varying):.2g}, as z-scores do, so "
            "--top-variable could choose them only by rounding. All were kept. To choose, give the "
            "values from before they were scaled, or list the genes in --genes."
        )
        return draft
    return with_highest(draft, variance, count).after(f"the {count} most variable genes")


def collapsed(draft: Draft, how: str) -> Draft:
    """The rows of one symbol become one gene of that name. A row with no symbol keeps its own."""
    if not draft.symbols:
        raise InputError(
            "--collapse needs gene symbols. Give a file of them with --gene-annotation."
        )
    names = draft.labels
    first_row = dict(zip(names[::-1], draft.genes[::-1], strict=True))
    annotation = {
        column: {name: notes.get(gene, "") for name, gene in first_row.items()}
        for column, notes in draft.annotation.items()
    }
    renamed = replace(draft, genes=names, annotation=annotation)
    if draft.reference.probes and how in _CHOOSING:
        chosen = set(draft.reference.probes)
        rows = _best_rows(names, np.array([float(gene in chosen) for gene in draft.genes]))
    else:
        rows = _rows_to_merge(renamed, how)
    if how in _CHOOSING:
        renamed = renamed.noting(probes=[draft.genes[row] for row in rows])
    return _combined(renamed, rows, how).after(f"collapsed to symbols: {how}")


def merged(draft: Draft, how: str) -> Draft:
    """The rows of one name become one, which takes the place of the last."""
    return _combined(draft, _rows_to_merge(draft, how), how)


def _rows_to_merge(draft: Draft, how: str) -> np.ndarray:
    if how not in _CHOOSING or len(set(draft.genes)) == len(draft.genes):
        return np.arange(len(draft.genes))
    moments = Moments.of(draft.values)
    return _best_rows(draft.genes, moments.mean if how == "highest" else moments.variance)


def _best_rows(names: list[str], scores: np.ndarray) -> np.ndarray:
    order = np.argsort(-scores, kind="stable")
    return order[np.unique(np.array(names, object)[order], return_index=True)[1]]


def _combined(draft: Draft, rows: np.ndarray, how: str) -> Draft:
    genes = list(dict.fromkeys(reversed(draft.genes)))[::-1]
    if len(genes) == len(draft.genes):
        return draft
    place = {gene: row for row, gene in enumerate(genes)}
    groups = np.array([place[gene] for gene in draft.genes])
    shape = len(genes), len(draft.genes)
    members = sparse.csr_array((np.ones(len(rows)), (groups[rows], rows)), shape)
    shares = sparse.diags_array(1 / members.sum(axis=1)) @ members if how == "mean" else members

    def combine(array: Array) -> Array:
        if sparse.issparse(array):
            sums = sparse.csc_array(shares @ array)
            sums.sort_indices()
            return sums
        sums, present = members @ np.nan_to_num(array), members @ ~np.isnan(array)
        return sums / np.where(present > 0, present if how == "mean" else 1, np.nan)

    values = draft.values.by_samples().reshaped((len(genes), len(draft.samples)), combine)
    return replace(draft, values=values if values.is_sparse else values.in_blocks(), genes=genes)
