"""`python -m benchmarks [MODULE[.FUNCTION] ...]` prints each benchmark as a Markdown table."""

import os
import sys
from importlib import import_module
from pathlib import Path

# Whatever pins BLAS to an older processor's kernels would distort every ratio.
for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(name, None)

if __name__ == "__main__":
    everything = sorted(path.stem for path in Path(__file__).parent.glob("*_*.py"))
    for chosen in sys.argv[1:] or [name for name in everything if not name.startswith("_")]:
        module, _, only = chosen.partition(".")
        for benchmark in import_module(f"benchmarks.{module}").BENCHMARKS:
            if only in ("", benchmark.__name__):
                print(f"\n### {module}.{benchmark.__name__}\n\n{benchmark.__doc__}\n", flush=True)
                benchmark()
