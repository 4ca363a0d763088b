"""Using a second core for the first run's compiling. In one process, Numba takes turns."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec


@contextmanager
def compiling_ahead(analysis: str, workers: object) -> Iterator[None]:
    """Once a kernel is not in the cache, have another process run the analysis's `warm_up`.

    That fills the cache with kernels that are needed later. If it fails, the run compiles them.
    """
    from dask.system import CPU_COUNT

    module = f"daskgraph.analyses.{analysis}.kernels.warm_up"
    if str(workers or CPU_COUNT) == "1" or not _exists(module):
        yield
        return
    from daskgraph.jit import before_compiling

    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if not started:
            with suppress(OSError):
                line = [sys.executable, "-P", "-m", module]
                started.append(subprocess.Popen(line, stderr=subprocess.DEVNULL))

    try:
        with before_compiling(start):
            yield
    finally:
        for process in started:
            process.kill()
            process.wait()


def _exists(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ModuleNotFoundError:  # the analysis has no kernels at all
        return False
