"""The SHA-256 digest of a dense store, in runs of chunks that workers can share out.

A run's digest takes in its values, gene by gene. That of the last run then takes in the names.
"""

import hashlib
from collections.abc import Sequence

CHUNKS_IN_A_RUN = 16


def joined(runs: Sequence[str]) -> str:
    """One run's digest stands for itself, as in the results of all releases."""
    return runs[0] if len(runs) == 1 else hashlib.sha256("".join(runs).encode()).hexdigest()
