"""What a preparation learned from all its samples together.

A filter, a typical sample or the weights of a cell's depth depend on every sample. Each step notes
such things in a `Reference`. Given a frozen one, the step takes them from there, so that a new
sample gets the values that it would have had among the first, whatever samples come with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from daskgraph.io.tables.cells import loose_number
from daskgraph.prepare.kinds import Kind
from daskgraph.study.study import Study


class Covariate(NamedTuple):
    """A `level` of a column, or its number in a `unit`, and the mean of that in some samples."""

    column: str
    level: str
    unit: str
    mean: float


class Effects(NamedTuple):
    """What was taken out of these `genes`: `slopes` of shape (covariates, genes)."""

    covariates: list[Covariate]
    genes: list[str]
    slopes: np.ndarray


class CohortScales(NamedTuple):
    """The `genes` lost these `means`, and were scaled by `factors`, of shape (cohorts, genes)."""

    genes: list[str]
    means: np.ndarray
    factors: np.ndarray


@dataclass(frozen=True)
class Reference:
    """Each step fills in its part.

    Attributes
    ----------
    kind, form, recipe, options
        Of the values as they were measured, and the options that shaped their preparation.
    genes, labels : list of str
        Those of the step that compared the samples, which may be more than were analysed.
    typical : ndarray of shape (genes,)
        What a sample is compared with: reads, logarithms, or shares of a cell's depth. It is NaN
        for a gene that plays no part.
    weights : ndarray of shape (genes,)
        By which a cell's counts sum to its depth.
    numbers : dict
        The constants of the recipe.
    probes : list of str
        The rows that --collapse chose.
    effects, cohorts
        What columns of the sheet took out. These are applied to new samples' activities alone.
    """

    kind: Kind = Kind.PLAIN
    form: str = ""
    recipe: str = "none"
    options: dict[str, Any] = field(default_factory=dict)
    genes: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    typical: np.ndarray = field(default_factory=lambda: np.empty(0))
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    numbers: dict[str, float] = field(default_factory=dict)
    probes: list[str] = field(default_factory=list)
    effects: tuple[Effects, ...] = ()
    cohorts: CohortScales | None = None
    frozen: bool = False


def covariates_of(study: Study, columns: Sequence[str]) -> list[Covariate]:
    """One for each number, and one for each level of the other columns."""
    covariates = []
    for name in filter(None, columns):
        column = study.held_fixed(name).columns[name]
        means = np.nanmean(column.rows, axis=1).tolist()
        for level, mean in zip(column.levels or [""], means, strict=True):
            covariates.append(Covariate(name, level, column.unit, mean))
    return covariates


def covariate_values(covariates: Sequence[Covariate], study: Study) -> np.ndarray:
    """Less their means, of shape (covariates, samples). NaN for a gap, or for an unknown level."""
    values = np.full((len(covariates), len(study.samples)), np.nan)
    for name in {covariate.column for covariate in covariates}.intersection(study.sheet):
        rows = [row for row, covariate in enumerate(covariates) if covariate.column == name]
        if covariates[rows[0]].level:
            levels = np.array([covariates[row].level for row in rows])
            indicators = levels[:, None] == np.array(study.sheet[name])
            values[rows] = np.where(indicators.any(axis=0), indicators, np.nan)
        else:
            unit = covariates[rows[0]].unit
            values[rows] = [loose_number(cell.removesuffix(unit)) for cell in study.sheet[name]]
    values -= np.array([covariate.mean for covariate in covariates])[:, None]
    return values


def slopes_on(predictors: np.ndarray, products: np.ndarray) -> np.ndarray:
    """By least squares, from the `products` of the predictors with what is fitted."""
    squares = predictors @ predictors.T
    lengths = np.sqrt(squares.diagonal()).clip(1e-150)[:, None]
    # The levels of a column sum to a constant, so some directions are only rounding.
    inverse = np.linalg.pinv(squares / lengths / lengths.T, 1e-10, hermitian=True)
    return inverse @ (products / lengths) / lengths
