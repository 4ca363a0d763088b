"""How often two genes were selected together, and in one cluster: the paper's Pᵢⱼ and Qᵢⱼ."""

from functools import partial

import numpy as np
from scipy import sparse

from daskgraph.engine.batches import spans, unit_count
from daskgraph.engine.fanout import Engine
from daskgraph.results.edges import EdgeWriter

NARROWEST_STRIPE, WIDEST_STRIPE = 8, 256  # genes


def write_pairs(
    engine: Engine, writer: EdgeWriter, labels: sparse.csr_array, genes: np.ndarray, least: float
) -> None:
    """No pair is selected more often than either gene, so rare genes are skipped."""
    draws = labels.shape[0]
    fewest = np.ceil(least * draws - 1e-9)
    often = np.flatnonzero(np.bincount(labels.indices, labels.data > 0, len(genes)) >= fewest)
    units = unit_count(len(often) ** 2 * draws * 5e-11)
    length = int(np.clip(len(often) // units, NARROWEST_STRIPE, WIDEST_STRIPE))
    work = partial(_write_stripe, writer, _digits(labels[:, often]), genes[often], fewest, draws)
    engine.map("Counting pairs", spans(range(len(often)), length) or [range(0)], work)


def _digits(labels: sparse.csr_array) -> np.ndarray:
    """The labels' binary digits, of shape (digits, genes, words), with 64 draws in a word."""
    n_digits = int(labels.data.max(initial=1)).bit_length()
    words = spans(range(labels.shape[0]), 64)
    digits = np.empty((n_digits, labels.shape[1], len(words)), np.uint64)
    worth = np.uint64(1) << np.arange(64, dtype=np.uint64)
    for word, draws in enumerate(words):
        own = labels[draws.start : draws.stop]
        for digit in range(n_digits):
            ones = (own.data >> digit & 1).astype(np.uint64), own.indices, own.indptr
            digits[digit, :, word] = worth[: len(draws)] @ sparse.csr_array(ones, own.shape)
    return digits


def _write_stripe(
    writer: EdgeWriter,
    digits: np.ndarray,
    genes: np.ndarray,
    fewest: float,
    draws: int,
    rows: range,
) -> None:
    selected, found = np.bitwise_or.reduce(digits), [np.empty((4, 0), int)]
    for row in rows:
        together = selected[row] & selected[row + 1 :]
        both = np.bitwise_count(together).sum(axis=1, dtype=int)
        kept = np.flatnonzero(both >= fewest)
        others = row + 1 + kept
        apart = np.bitwise_or.reduce(digits[:, row, None] ^ digits[:, others])
        same = np.bitwise_count(together[kept] & ~apart).sum(axis=1, dtype=int)
        found.append(np.array([np.full(len(kept), row), others, both[kept], same]))
    first, second, both, same = np.hstack(found)
    columns = {"both_selected": both / draws, "same_cluster": same / draws}
    writer.write(f"{rows.start:07d}", genes[first], genes[second], columns)
