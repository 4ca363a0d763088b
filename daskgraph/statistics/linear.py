"""Least squares for many rows at once: one hypothesis, and what its test needs.

A row with gaps is fitted on the values that it has.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

NEGLIGIBLE = 1e-8
VALUES_AT_ONCE = 2**21


class Hypothesis(NamedTuple):
    """That the `tested` predictors explain nothing beyond the `covariates` and a constant.

    Each has shape (predictors, units). The `later` ones are fitted last, and only make the error
    smaller: an interaction, for example, while its main effect is tested.
    """

    covariates: np.ndarray
    tested: np.ndarray
    later: np.ndarray


class Fit(NamedTuple):
    """For each row.

    Attributes
    ----------
    estimate : ndarray
        The partial correlation. With several predictors it is the multiple one, and has no sign.
    effect : ndarray
        The slope. It is NaN with several predictors, and where gaps leave nothing to compare.
    explained, predictors : ndarray
        The mean square of the tested predictors, and their number.
    variance, degrees : ndarray
        The mean square of the residuals, and their degrees of freedom.
    replicated_explained, replicated_predictors : ndarray
        The same as `explained` and `predictors`, without the units that are alone in their group.
        Those leave no residual, so nothing tells their variance.
    local_variance, local_degrees : ndarray
        As `variance` and `degrees`, with each residual weighted by its say in that test (Bell and
        McCaffrey 2002). Where all have the same say, these equal the plain ones.
    compared_degrees : ndarray
        The residual degrees of freedom of the units that have any say.
    kurtosis : ndarray
        The fourth moment of the residuals, over that of normal errors.
    subject_variance, subject_degrees, sphericity : ndarray
        With subjects: the mean square by which the tested effect differs between them, its degrees
        of freedom, and the share of all degrees that count (Greenhouse and Geisser 1959).
    """

    estimate: np.ndarray
    effect: np.ndarray
    explained: np.ndarray
    predictors: np.ndarray
    variance: np.ndarray
    degrees: np.ndarray
    replicated_explained: np.ndarray
    replicated_predictors: np.ndarray
    local_variance: np.ndarray
    local_degrees: np.ndarray
    compared_degrees: np.ndarray
    kurtosis: np.ndarray
    subject_variance: np.ndarray
    subject_degrees: np.ndarray
    sphericity: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Fit"]) -> "Fit":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def bases(hypothesis: Hypothesis, present: np.ndarray | None = None) -> Hypothesis:
    """Orthonormal rows for each part, free of the parts before it. Rows to spare are 0.

    With `present`, of shape (patterns, 1, units), there is a stack of them for each pattern.
    """
    if present is None:
        present = np.ones((1, hypothesis.tested.shape[1]))
    constant = present / np.sqrt(present.sum(axis=-1, keepdims=True).clip(1))
    covariates = np.concatenate([constant, _basis(hypothesis.covariates, present, constant)], -2)
    tested = _basis(hypothesis.tested, present, covariates)
    later = _basis(hypothesis.later, present, np.concatenate([covariates, tested], -2))
    return Hypothesis(covariates, tested, later)


def rank(basis: np.ndarray) -> np.ndarray:
    return (basis**2).sum(axis=(-2, -1)).round()


def without(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What an orthonormal `basis` leaves of the rows."""
    fitted = rows @ basis.mT @ basis
    return np.subtract(rows, fitted, out=fitted)


def fit(rows: np.ndarray, hypothesis: Hypothesis, subjects: np.ndarray | None = None) -> Fit:
    """`rows` have shape (rows, units), and may hold NaN. `subjects` has an indicator for each."""
    if subjects is None:
        subjects = hypothesis.tested[:0]
    present = ~np.isnan(rows)
    whole, gapped = np.flatnonzero(present.all(axis=1)), np.flatnonzero(~present.all(axis=1))
    # Shifting by one of the row's own values removes a mean that would dwarf the spread.
    rows = np.nan_to_num(rows - np.fmax.reduce(rows, axis=1, keepdims=True))
    parts = [_fit(rows[None, whole], np.ones((1, 1, rows.shape[1])), hypothesis, subjects)]
    width = sum(map(len, hypothesis)) + len(subjects) * len(hypothesis.tested)
    step = max(VALUES_AT_ONCE // (rows.shape[1] * width), 1)
    for start in range(0, len(gapped), step):
        own = gapped[start : start + step]
        parts.append(_fit(rows[own, None], 1.0 * present[own, None], hypothesis, subjects))
    back = np.argsort(np.concatenate([whole, gapped]))
    return Fit(*(column[back] for column in Fit.joined(parts)))


def _fit(
    rows: np.ndarray, present: np.ndarray, hypothesis: Hypothesis, subjects: np.ndarray
) -> Fit:
    """`rows` have shape (patterns, rows, units), with 0 wherever a pattern is not `present`."""
    basis = bases(hypothesis, present)
    model = np.concatenate(basis, axis=1)
    predictors = rank(basis.tested)[:, None]
    degrees = present.sum(axis=2) - rank(model)[:, None]

    left = without(rows, basis.covariates)
    left *= _squares(left)[..., None] > NEGLIGIBLE**2 * _squares(rows)[..., None]
    along = left @ basis.tested.mT
    residuals = without(left, model)
    squares = residuals**2
    variance = _ratio(squares.sum(axis=2), degrees)
    estimate = np.sqrt(_ratio(_squares(along), _squares(left))).clip(max=1)
    effect = np.full(estimate.shape, np.nan)
    if len(hypothesis.tested) == 1:
        length = basis.tested[:, 0] @ hypothesis.tested.T
        effect = _ratio(along[..., 0], length)
        estimate *= np.sign(effect)
        effect = np.where(predictors > 0, effect, np.nan)

    freedom = present[:, 0] - (model**2).sum(axis=1)  # each unit's part in the residuals
    freedom *= freedom > NEGLIGIBLE
    studentised = _ratio(squares, freedom[:, None] * variance[..., None])
    fourth_moment = _ratio(_squares(studentised), (freedom > 0).sum(axis=1, keepdims=True))
    kurtosis = _ratio(fourth_moment * (degrees + 2), 3 * degrees)

    explained = _ratio(_squares(along), predictors)
    replicated, without_lone = basis.tested, (explained, predictors)
    if (present[:, 0] * (freedom == 0)).any():
        replicated = bases(hypothesis, 1.0 * (freedom > 0)[:, None]).tested
        kept = rank(replicated)[:, None]
        without_lone = _ratio(_squares(left @ replicated.mT), kept), kept
    say = _ratio((replicated**2).sum(axis=1), freedom)
    total = (say * freedom).sum(axis=1, keepdims=True)
    local_variance = _ratio((squares @ say[..., None])[..., 0], total)
    spread = (say**2 * (2 * freedom - 1)).sum(axis=1, keepdims=True)
    spread += _squares((model * say[:, None]) @ model.mT).sum(axis=1, keepdims=True)
    compared = (freedom * (say > NEGLIGIBLE)).sum(axis=1, keepdims=True)
    local = local_variance, _ratio(total**2, spread), compared

    columns = estimate, effect, explained, predictors, variance, degrees, *without_lone
    of_subjects = _between_subjects(residuals, basis.tested, model, subjects)
    every = np.broadcast_arrays(*columns, *local, kurtosis, *of_subjects)
    return Fit(*(column.ravel() for column in every))


def _between_subjects(
    residuals: np.ndarray, tested: np.ndarray, model: np.ndarray, subjects: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three fields of a `Fit`, from each subject's own part of the tested effect."""
    patterns, count, units = tested.shape
    parts = (tested[:, :, None] * subjects).reshape(patterns, count * len(subjects), units)
    own = (residuals @ parts.mT).reshape(*residuals.shape[:2], count, len(subjects))
    scatter = own @ own.mT
    trace = np.trace(scatter, axis1=2, axis2=3)
    expected = without(parts, model) @ parts.mT
    total = np.trace(expected, axis1=1, axis2=2)[:, None]
    total *= total > NEGLIGIBLE
    degrees = _ratio(total**2, (expected**2).sum(axis=(1, 2))[:, None])
    directions = _ratio(trace**2, (scatter**2).sum(axis=(2, 3)))
    return _ratio(trace, total), degrees, _ratio(directions, rank(tested)[:, None])


def _basis(predictors: np.ndarray, present: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    if not len(predictors):
        return earlier[..., :0, :]
    scaled = _ratio(predictors, np.sqrt(_squares(predictors))[:, None]) * present
    _, strengths, basis = np.linalg.svd(without(scaled, earlier), full_matrices=False)
    return basis * (strengths > NEGLIGIBLE)[..., None]


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.einsum("...j,...j->...", rows, rows)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return above / np.where(below == 0, np.inf, below)
