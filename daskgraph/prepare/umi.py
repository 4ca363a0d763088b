"""What `--transform umi` asks of the input, and each cell's depth."""

from itertools import compress

import numpy as np

from daskgraph.errors import InputError, counted, dropping, listing
from daskgraph.io.stream import Stream
from daskgraph.options.shared import DataOptions
from daskgraph.study.sheets.columns import as_numbers, known_column

STEP = "umi counts"
LARGEST_LOGARITHM = 20


def require_counts(values: np.ndarray) -> None:
    """Estimated counts need not be whole, but then some are large."""
    if not np.isfinite(values).all():
        raise InputError("--transform umi cannot take missing values. Give the raw counts.")
    whole = (values == np.rint(values)).all()
    if values.min(initial=0) < 0 or not (whole or values.max() > LARGEST_LOGARITHM):
        raise InputError(
            "--transform umi needs raw counts, and these values look normalised: they run from "
            f"{values.min():.3g} to {values.max():.3g}, with fractions. Name the counts with "
            "--layer (often counts or raw), or leave the transform out."
        )


def depth_of(stream: Stream, options: DataOptions, totals: np.ndarray) -> np.ndarray:
    """That of `--depth`, or the one that a store remembers, or else the `totals` of all genes."""
    depth: np.ndarray | None = totals
    if options.depth:
        depth = as_numbers(known_column(stream.sheet, stream.samples, options.depth, "--depth"))
    elif stream.bands and stream.bands.depth is not None:
        depth = stream.bands.depth
    if depth is None or not np.isfinite(depth).all() or (options.depth and depth.min() <= 0):
        raise InputError(f"--depth: {options.depth!r} must be numbers above 0: each cell's total.")
    return depth


def require_depth(depth: np.ndarray, samples: list[str]) -> None:
    if empty := list(compress(samples, depth <= 0)):
        fix = (
            f"Add {dropping(empty)}" if len(empty) < 20 else "Filter the empty droplets out first."
        )
        raise InputError(
            f"--transform umi: there is no count in {counted(len(empty), 'cell')}: "
            f"{listing(empty)}. {fix}"
        )
