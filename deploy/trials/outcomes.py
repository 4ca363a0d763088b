"""A trial's input, the comparison with a local run, and the table that it prints."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from isolation import TrialError, call, require

import daskgraph as dg


def simulate(folder: Path) -> Path:
    """Write a small matrix, and return its file."""
    call("daskgraph", "simulate", "network", "--n-genes=300", "--output", folder)
    return folder / "expression.tsv"


def same_edges(found: Path, expected: Path) -> str:
    """Require the same rows in the same order, with no tolerance in any column."""
    edges, local = dg.load(found).edges, dg.load(expected).edges
    require(len(local), f"{expected} has no edges to compare.")
    require(edges.equals(local), f"The edges in {found} differ from those in {expected}.")
    return f"the same {len(edges)} edges"


def run_steps(steps: dict[str, Callable[[], str]], work: Path) -> int:
    """Print a row for each step, up to the first that fails. Returns the exit status."""
    width = max(map(len, steps))
    print(f"{'Step':<{width}}  Seconds  Outcome", flush=True)
    for name, step in steps.items():
        began = time.monotonic()
        try:
            outcome = step()
        except (TrialError, subprocess.TimeoutExpired) as error:
            print(f"{name:<{width}}  {time.monotonic() - began:7.0f}  FAILED: {error}")
            print(f"The logs are in {work / 'logs'}.")
            return 1
        print(f"{name:<{width}}  {time.monotonic() - began:7.0f}  {outcome}", flush=True)
    return 0
