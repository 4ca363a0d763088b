"""The SHA-256 digest of a dense store, in runs of chunks that workers can share out.

A run's digest takes in its values, gene by gene. That of the last run then takes in the names.
"""

import hashlib
from collections.abc import Sequence

from daskgraph.io.stream import genes_per_block

CHUNKS_IN_A_RUN = 16


def runs_of(n_genes: int, n_samples: int, ending: bytes) -> list[tuple[range, bytes]]:
    """Each run's genes, and what its digest takes in after their values."""
    length = CHUNKS_IN_A_RUN * genes_per_block(n_samples)
    runs = [range(n_genes)[start : start + length] for start in range(0, n_genes, length)]
    return [(run, ending if run.stop == n_genes else b"") for run in runs]


def joined(runs: Sequence[str]) -> str:
    """One run's digest stands for itself, as in the results of all releases."""
    return runs[0] if len(runs) == 1 else hashlib.sha256("".join(runs).encode()).hexdigest()
