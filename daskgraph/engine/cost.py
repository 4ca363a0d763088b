"""What a run will take, known before it starts."""

from typing import NamedTuple

WORKER_BYTES = 600e6  # the libraries, and a full cache


class Cost(NamedTuple):
    """Rough figures. Each analysis fits its own to the benchmarks."""

    tasks: float
    task_bytes: float
    disk_bytes: float
    core_seconds: float
