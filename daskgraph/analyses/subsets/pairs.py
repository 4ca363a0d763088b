"""How often two genes were selected together, and in one cluster: the paper's Pᵢⱼ and Qᵢⱼ."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.analyses.subsets.quality import Draws
from daskgraph.engine.batches import spans, unit_count
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.results.edges import EdgeWriter

NARROWEST_STRIPE, WIDEST_STRIPE = 8, 256  # genes
PACKED_AT_ONCE = 1024  # draws


class SavedLabels(NamedTuple):
    """For each of the `runs` of draws, the `folder` has sparse labels of shape (draws, genes)."""

    folder: Scratch
    runs: list[range]


def write_pairs(
    engine: Engine,
    writer: EdgeWriter,
    labels: SavedLabels,
    draws: Draws,
    genes: np.ndarray,
    least: float,
) -> None:
    """No pair is selected more often than either gene, so rare genes are skipped."""
    fewest = np.ceil(least * draws.n_draws - 1e-9)
    often = np.flatnonzero(draws.selected >= fewest)
    starts, step = [run.start for run in labels.runs], -(-PACKED_AT_ONCE // len(labels.runs[0]))
    files = [starts[first : first + step] for first in range(0, len(starts), step)]
    pack = partial(_digits, labels.folder, often, max(draws.by_label, default=1).bit_length())
    digits = np.concatenate(engine.map("Gathering the labels", files, pack), axis=2)
    units = unit_count(len(often) ** 2 * draws.n_draws * 5e-11)
    length = int(np.clip(len(often) // units, NARROWEST_STRIPE, WIDEST_STRIPE))
    work = partial(_write_stripe, writer, digits, genes[often], fewest, draws.n_draws)
    engine.map("Counting pairs", spans(range(len(often)), length) or [range(0)], work)


def _digits(folder: Scratch, genes: np.ndarray, n_digits: int, files: list[int]) -> np.ndarray:
    """The labels' binary digits, of shape (digits, genes, words), with up to 64 draws in a word."""
    labels = sparse.vstack(folder.gather(files, 0), "csr")[:, genes]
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
