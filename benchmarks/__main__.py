"""`python -m benchmarks [MODULE[.FUNCTION] ...]` prints each benchmark as a Markdown table."""

import os
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

# Pinning BLAS to an older processor, or compiling every import afresh, would distort the ratios.
for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "PYTHONDONTWRITEBYTECODE"):
    os.environ.pop(name, None)


def everything():
    """Accuracy comes first, and then what needs an idle machine."""
    here = Path(__file__).parent
    kinds = ("*_paper.py", "*_truth.py", "*_speed.py", "*_scale.py")
    return [path.stem for kind in kinds for path in sorted(here.glob(kind))]


def run_alone(module, benchmark):
    """In a process of its own, so that it neither warms up nor stops the next."""
    print(f"\n### {module}.{benchmark.__name__}\n\n{benchmark.__doc__}\n", flush=True)
    start, call = time.monotonic(), f"import benchmarks.{module} as m; m.{benchmark.__name__}()"
    failed = subprocess.run([sys.executable, "-c", call]).returncode
    print(f"\n{'Failed' if failed else 'Done'} in {time.monotonic() - start:.0f} s.", flush=True)
    return failed


if __name__ == "__main__":
    failures = []
    for chosen in sys.argv[1:] or everything():
        module, _, only = chosen.partition(".")
        for benchmark in import_module(f"benchmarks.{module}").BENCHMARKS:
            if only in ("", benchmark.__name__) and run_alone(module, benchmark):
                failures.append(f"{module}.{benchmark.__name__}")
    sys.exit(f"Failed: {', '.join(failures)}" if failures else 0)
