"""Correlations as inner products of rows, and their p-values."""

import numpy as np
import scipy  # its parts are slow to import, and load when first used

VALUES_IN_A_SLAB, FEWEST_IN_A_SLAB = 2**18, 64


def unit_rows(values: np.ndarray) -> np.ndarray:
    """Rows centred and scaled to length 1, with 0 for missing values and for a constant row."""
    rows = centred_rows(values)
    with np.errstate(over="ignore"):
        squares = np.vecdot(rows, rows)
    if len(extreme := np.flatnonzero(~((squares > 1e-30) & (squares < 1e30)))):
        largest = np.abs(rows[extreme]).max(axis=1, keepdims=True)
        rows[extreme] /= np.where(largest > 0, largest, 1)  # so that their squares can be held
        squares[extreme] = np.maximum(np.vecdot(rows[extreme], rows[extreme]), 1)
    rows /= np.sqrt(squares)[:, None]
    return rows


def of_length_one(rows: np.ndarray) -> np.ndarray:
    """Scaled but not centred. A row of zeros stays so."""
    return rows / np.sqrt(np.vecdot(rows, rows)).clip(1e-12)[:, None]


def centred_rows(values: np.ndarray) -> np.ndarray:
    """Rows less their means, with 0 for missing values, and exactly 0 for a constant row."""
    # Shifting by one of the row's own values removes a mean that would dwarf the spread.
    rows = values - values[:, :1]
    if not np.isnan(means := rows.mean(axis=1, keepdims=True)).any():
        rows -= means
        return rows
    missing = np.isnan(values)
    rows = values - np.fmax.reduce(values, axis=1, keepdims=True)
    rows[missing] = 0
    rows -= rows.sum(axis=1, keepdims=True) / np.maximum((~missing).sum(axis=1, keepdims=True), 1)
    rows[missing] = 0
    return rows


def gene_statistics(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's count of values that are not missing, and their variance: 0 if all are equal."""
    present, rows = values.shape[1] - counts_in(np.isnan(values), 1), centred_rows(values)
    return present, np.vecdot(rows, rows) / np.maximum(present - 1, 1)


def counts_in(mask: np.ndarray, axis: int) -> np.ndarray:
    """As `mask.sum(axis)`, and ten times as fast for a mask with nothing in it."""
    return mask.sum(axis) if mask.any() else np.zeros(mask.shape[1 - axis], int)


def sums_of(values: np.ndarray, axis: int) -> np.ndarray:
    """As `np.nansum`, which copies the values even if none is missing."""
    sums = values.sum(axis)
    return np.nansum(values, axis) if np.isnan(sums).any() else sums


def slabs(values: np.ndarray) -> list[slice]:
    """Of rows that stay in the second-level cache, through all the steps that they are put to."""
    height = max(VALUES_IN_A_SLAB // values.shape[1], FEWEST_IN_A_SLAB)
    return [slice(start, start + height) for start in range(0, len(values) or 1, height)]


def explained_p_value(share: np.ndarray, degrees: float, predictors: int = 1) -> np.ndarray:
    """The F test of a share of variance. For one predictor, that is the t test of r² = `share`.

    `degrees` are those of the variable before the predictors: one less than the samples, if only
    its mean was removed.
    """
    return scipy.special.betainc(
        (degrees - predictors) / 2, predictors / 2, np.clip(1 - share, 0, 1)
    )


def normal_deviates(correlation: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """The z-score with about the p-value of the t test, for `degrees` as in `explained_p_value`."""
    evidence = -np.log(np.maximum(1 - correlation**2, 1e-15))
    return np.sign(correlation) * np.sqrt(np.maximum(degrees - 1.5, 0) * evidence)


def critical_correlation(level: float, degrees: float) -> float:
    """The |r| whose two-sided p-value is `level`."""
    return float(np.sqrt(1 - scipy.special.betaincinv((degrees - 1) / 2, 0.5, level)))


def first_component(rows: np.ndarray) -> np.ndarray:
    """Each row's weight in the first principal component. Their sum is positive, the largest ±1."""
    if len(rows) <= rows.shape[1]:
        weights = np.linalg.eigh(rows @ rows.T)[1][:, -1]
    else:
        weights = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1]
    # Two opposed rows have a sum of 0, and rounding must not choose their sign.
    total = np.round(weights.sum(), 9) or weights[0]
    return weights / np.copysign(np.abs(weights).max() or 1, total)


def group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The mean of the columns in each group. `groups` numbers them from 0, leaving none out."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    if len(sizes) == len(groups):
        return values[:, order]
    return np.add.reduceat(values[:, order], np.cumsum(sizes) - sizes, axis=1) / sizes


def group_means_with_gaps(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """As `group_means`, of the values that are there. A group with none gets NaN."""
    gaps = np.isnan(values)
    if not gaps.any():
        return group_means(values, groups)
    present = group_means(1.0 * ~gaps, groups)
    return group_means(np.nan_to_num(values), groups) / np.where(present > 0, present, np.nan)


def distinct_columns(rows: np.ndarray) -> np.ndarray:
    """Each column's number among the distinct ones, as by `np.unique`, which is far slower."""
    order = np.lexsort(rows[::-1])
    differs = np.zeros(len(order), bool)
    for row in rows:
        differs[1:] |= row[order[1:]] != row[order[:-1]]
    numbers = np.empty(len(order), int)
    numbers[order] = differs.cumsum()
    return numbers
