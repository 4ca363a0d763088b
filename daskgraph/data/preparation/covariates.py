"""Removing the linear effect of columns of the sheet."""

from dataclasses import replace

import numpy as np

from daskgraph.data.sheets.columns import known_column, numbers_or_levels
from daskgraph.data.sheets.traits import is_coded
from daskgraph.data.stream import Block, Stream
from daskgraph.errors import InputError

FEWEST_DEGREES_LEFT = 4


def regressed(stream: Stream, covariates: tuple[str, ...]) -> Stream:
    """Each gene keeps its mean, and its gaps."""
    design = np.hstack([_design(stream, name) for name in covariates])
    basis, strengths, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, strengths > 1e-8]
    lost = stream.lost_degrees + basis.shape[1]
    if len(basis) - lost < FEWEST_DEGREES_LEFT:
        raise InputError(
            f"--regress-out would use {lost} degrees of freedom of {len(basis)} samples. Drop a "
            "column; one of names counts once for each level."
        )
    blocks = (Block(names, _residuals(values, basis)) for names, values in stream.blocks)
    return replace(stream.after(f"regressed on {', '.join(covariates)}", blocks), lost_degrees=lost)


def _design(stream: Stream, name: str) -> np.ndarray:
    cells = known_column(stream.sheet, stream.samples, name, "--regress-out")
    numbers = numbers_or_levels(stream.samples, cells, name, "--regress-out")
    if numbers is None or is_coded(name, cells):
        levels = np.array(cells)[:, None] == np.unique(cells)
    else:
        levels = numbers[:, None]
    return (levels - levels.mean(axis=0)) / (levels.std() or 1)


def _residuals(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    mean = values.mean(axis=1, keepdims=True)
    left = values - mean - values @ basis @ basis.T
    for gene in np.flatnonzero(np.isnan(mean[:, 0]) & ~np.isnan(values).all(axis=1)):
        present = ~np.isnan(values[gene])
        own, design = values[gene, present], basis[present] - basis[present].mean(axis=0)
        mean[gene] = own.mean()
        fitted = design @ np.linalg.lstsq(design, own - own.mean(), rcond=1e-8)[0]
        left[gene, present] = own - own.mean() - fitted
    rounding = np.fmax.reduce(np.abs(left), axis=1) <= 1e-12 * np.fmax.reduce(
        np.abs(values), axis=1
    )
    left[rounding] *= 0
    return left + mean
