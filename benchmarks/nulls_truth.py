"""The table of nulls: every error rate that daskgraph states, on every awkward kind of study."""

from functools import partial

import pandas as pd

from benchmarks.harness import ONE_CORE, each, header, row
from benchmarks.nulls import CASES, KINDS, claims

RUNS = 40


def _cell(case, runs, kind):
    """For each of the case's lists, the runs in which it had a finding."""
    found = [claims(case, kind, seed, **ONE_CORE) for seed in range(runs)]
    return pd.DataFrame([own for own in found if own is not None]).sum(), any(
        own is not None for own in found
    )


def every_error_rate(runs=RUNS, cases=CASES):
    """Of 40 runs, those with any finding at 0.05; 2 are expected, and up to 5 are chance. R is a refusal."""
    header("Analysis", "List", *KINDS)
    for case in cases:
        cells = each(partial(_cell, case, runs), KINDS)
        for name in dict.fromkeys(name for counts, _ in cells for name in counts.index):
            row(case, name, *(int(counts.get(name, 0)) if ran else "R" for counts, ran in cells))


BENCHMARKS = [every_error_rate]
