"""Pairs of genes as single numbers, and the ranks of genes by their pairs."""

import numpy as np


def pair_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first.astype(np.int64) << 32 | second


def pair_ends(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return keys >> 32, keys & 0xFFFFFFFF


def degree_ranks(degree: np.ndarray) -> np.ndarray:
    """1 is the top, and ties share their mean rank."""
    tied = np.bincount(degree)
    return (len(degree) - tied.cumsum() + (tied + 1) / 2)[degree]
