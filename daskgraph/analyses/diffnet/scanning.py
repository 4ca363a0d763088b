"""Sharing out the scans over all pairs, between the steps of one path's linear program."""

import pickle
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from xxhash import xxh3_64_hexdigest

from daskgraph.analyses.diffnet.cost import scan_seconds
from daskgraph.analyses.diffnet.kernels.covariances import TILE, Covariances
from daskgraph.analyses.diffnet.layout import Comparison, Layout
from daskgraph.engine.batches import spans
from daskgraph.engine.cache import cached
from daskgraph.engine.fanout import Engine

SQUARE_SECONDS = 0.05  # less than other units take, since a path waits for hundreds of scans
MOST_ACROSS = 13  # which makes 91 squares

Found = tuple[np.ndarray, np.ndarray]


class SharedCovariances(Covariances):
    """Each scan is a stage, with a unit for each square of pairs."""

    def __init__(self, engine: Engine, layout: Layout, comparison: Comparison) -> None:
        vars(self).update(vars(layout.observed(comparison)))
        self.engine, self.layout, self.comparison = engine, layout, comparison
        n_genes = len(comparison.genes)
        squares = scan_seconds(n_genes, layout.n_samples) / SQUARE_SECONDS
        across = np.clip(np.sqrt(2 * squares), 2, MOST_ACROSS)
        self.stripes = spans(range(n_genes), TILE * int(np.ceil(n_genes / across / TILE)))

    def largest_penalty(self) -> float:
        return max(self._scan("largest_penalty"))

    def losses(self, entries: np.ndarray, values: np.ndarray) -> dict[str, float]:
        parts = self._scan("losses", entries, values, upper=False)
        return {
            "max": max(part["max"] for part in parts),
            "frobenius": float(np.linalg.norm([part["frobenius"] for part in parts])),
        }

    def residuals(self, entries: np.ndarray, values: np.ndarray, beyond: float, most: int) -> Found:
        return _largest(self._scan("residuals", entries, values, beyond, most), most)

    def prices(self, rows: np.ndarray, duals: np.ndarray, beyond: float, most: int) -> Found:
        return _largest(self._scan("prices", rows, duals, beyond, most), most)

    def _scan(self, method: str, *arguments: Any, upper: bool = True) -> list[Any]:
        squares = [
            (rows, columns)
            for rows, columns in product(self.stripes, repeat=2)
            if rows.start <= columns.start or not upper
        ]
        # Named by its question, so that a resumed path can never get another scan's answer.
        gene_set, _, target = self.comparison
        question = xxh3_64_hexdigest(pickle.dumps([gene_set, target, method, arguments]))
        work = partial(_scan_square, self.layout, self.comparison, method, arguments)
        return self.engine.map(f"Solving paths, scan {question}", squares, work)


def _scan_square(
    layout: Layout,
    comparison: Comparison,
    method: str,
    arguments: tuple[Any, ...],
    square: tuple[range, range],
) -> Any:
    key = "covariances", comparison.gene_set, comparison.target
    whole = cached(layout.token, key, lambda: layout.observed(comparison))
    return getattr(whole.within(*square), method)(*arguments)


def _largest(parts: list[Found], most: int) -> Found:
    entries, values = map(np.concatenate, zip(*parts, strict=True))
    best = np.argsort(-np.abs(values), kind="stable")[:most]
    return entries[best], values[best]
