"""Least squares for many rows at once. Each row may weigh its values in its own way.

The largest factor of a model, such as the subjects or the cells of an interaction, is fitted by the
means of its groups. So only the few other predictors are ever factorised.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

NEGLIGIBLE = 1e-8
VALUES_AT_ONCE = 2**21
FEW_GROUPS = 16  # are fitted faster by a product than by their means


@dataclass(frozen=True, eq=False)
class Space:
    """All that a model can explain: a level for each group of units, and further predictors.

    Attributes
    ----------
    groups : ndarray of shape (units,)
        Numbered from 0, with none left out.
    basis : ndarray of shape (predictors, units)
        Orthonormal, and with a mean of 0 in every group.
    """

    groups: np.ndarray
    basis: np.ndarray

    @classmethod
    def within(cls, groups: np.ndarray, predictors: np.ndarray) -> "Space":
        """`predictors` have shape (predictors, units), and may repeat each other."""
        means = cls(groups, predictors[:0])
        return cls(groups, means.beyond(predictors))

    @classmethod
    def of(cls, *parts: np.ndarray) -> "Space":
        """Of a constant and some arrays of predictors. A factor is an indicator for each level."""
        factors = [part for part in parts if _is_a_factor(part)]
        largest = max(factors, key=len, default=np.ones((1, parts[0].shape[1])))
        groups = np.unique(largest.argmax(axis=0), return_inverse=True)[1]
        others = [part for part in parts if part is not largest]
        return cls.within(groups, np.vstack([largest[:0], *others]))

    @cached_property
    def _content(self) -> bytes:
        return self.groups.tobytes() + self.basis.tobytes()

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        """So that the tests of many traits share the fit of their covariates."""
        return isinstance(other, Space) and self._content == other._content

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.groups)

    @property
    def rank(self) -> int:
        return len(self.sizes) + len(self.basis)

    @cached_property
    def leverage(self) -> np.ndarray:
        """The share of each unit's fitted value that is its own value."""
        return 1 / self.sizes[self.groups] + (self.basis**2).sum(axis=0)

    @cached_property
    def probe(self) -> np.ndarray:
        """A row of no special direction. Two units agree in it only if all predictors agree."""
        draws = np.random.default_rng(0).normal(size=len(self.groups))
        return draws - self.residuals(draws)

    def sums(self, rows: np.ndarray) -> np.ndarray:
        """Of each group, along the last axis."""
        if len(self.sizes) == 1:
            return rows.sum(axis=-1, keepdims=True)
        order, starts = np.argsort(self.groups, kind="stable"), np.cumsum(self.sizes) - self.sizes
        return np.add.reduceat(rows.take(order, axis=-1), starts, axis=-1)

    def of_units(self, of_groups: np.ndarray) -> np.ndarray:
        """Each unit gets its group's value. With one group, that is left to broadcasting."""
        return of_groups if len(self.sizes) == 1 else of_groups.take(self.groups, axis=-1)

    @cached_property
    def _whole_basis(self) -> np.ndarray:
        indicators = np.arange(len(self.sizes))[:, None] == self.groups
        return np.vstack([indicators / np.sqrt(self.sizes)[:, None], self.basis])

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        if len(self.sizes) <= FEW_GROUPS:
            return without(rows, self._whole_basis)
        return without(rows - self.of_units(self.sums(rows) / self.sizes), self.basis)

    def beyond(self, predictors: np.ndarray) -> np.ndarray:
        """Orthonormal rows for what the predictors add to this space."""
        left = self.residuals(ratio(predictors, np.sqrt(squares(predictors))[:, None]))
        left = left[squares(left) > NEGLIGIBLE**2]
        _, strengths, basis = np.linalg.svd(left, full_matrices=False)
        return basis[strengths > NEGLIGIBLE]


@dataclass(frozen=True)
class Fit:
    """Of rows in a `space`. Where all rows are fitted alike, an array has one row for them all.

    Attributes
    ----------
    residuals : ndarray of shape (rows, units)
        Times the root of their weights, so 0 in a gap.
    weights, leverage : ndarray of shape (rows, units)
    basis : ndarray of shape (rows, predictors, units)
        The space's, made orthonormal under each row's weights. One that gaps leave no use is 0.
    left : ndarray of shape (rows,)
        The sum of the squared residuals.
    """

    space: Space
    residuals: np.ndarray
    weights: np.ndarray
    leverage: np.ndarray
    basis: np.ndarray
    left: np.ndarray

    @classmethod
    def of(cls, space: Space, rows: np.ndarray, weights: np.ndarray | None = None) -> "Fit":
        """A gap has a weight of 0, and any finite value."""
        if weights is None:
            residuals, ones = space.residuals(rows), np.ones((1, rows.shape[1]))
            leverage, basis = space.leverage[None], space.basis[None]
            return cls(space, residuals, ones, leverage, basis, squares(residuals))
        shares = ratio(weights, space.of_units(space.sums(weights)))
        basis = space.basis - space.of_units(space.sums(shares[:, None] * space.basis))
        basis = _orthonormal(basis, weights)
        residuals = rows - space.of_units(space.sums(shares * rows))
        residuals -= ((weights * residuals)[:, None] @ basis.mT @ basis)[:, 0]
        residuals *= np.sqrt(weights)
        leverage = shares + weights * np.einsum("rpu,rpu->ru", basis, basis)
        return cls(space, residuals, weights, leverage, basis, squares(residuals))

    @property
    def rank(self) -> np.ndarray:
        return self.leverage.sum(axis=1).round()

    @property
    def degrees(self) -> np.ndarray:
        return np.count_nonzero(self.weights, axis=1) - self.rank

    @cached_property
    def freedom(self) -> np.ndarray:
        """Each unit's part in the degrees of freedom. It is 0 for one that is fitted exactly."""
        freedom = (self.weights > 0) - self.leverage
        return freedom * (freedom > NEGLIGIBLE)

    def estimates(self, rows: np.ndarray, estimators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Effects, and their variances for errors of variance 1; each of shape (rows, effects).

        Without weights, an effect is a row's product with its estimator, which lies in the space.
        Where gaps leave an effect open, both are NaN.
        """
        space, totals = self.space, self.space.sums(self.weights)
        of_groups, of_predictors = space.sums(estimators).T, self.basis @ estimators.T

        def effects(values: np.ndarray) -> np.ndarray:
            weighted = self.weights * values
            of_means = ratio(space.sums(weighted), totals) @ of_groups
            return of_means + (weighted[:, None] @ self.basis.mT @ of_predictors)[:, 0]

        variances = ratio(1, totals) @ of_groups**2 + (of_predictors**2).sum(axis=1)
        # What can be estimated comes out right for values without error.
        bias = np.abs(effects(space.probe[None]) - estimators @ space.probe)
        variances[bias > np.sqrt(NEGLIGIBLE * squares(estimators))] = np.nan
        return effects(rows) + 0 * variances, variances


def without(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What an orthonormal `basis` leaves of the rows."""
    fitted = rows @ basis.mT @ basis
    return np.subtract(rows, fitted, out=fitted)


def squares(rows: np.ndarray) -> np.ndarray:
    return np.einsum("...j,...j->...", rows, rows)


def ratio(above: np.ndarray | float, below: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return above / np.where(below == 0, np.inf, below)


def _is_a_factor(rows: np.ndarray) -> bool:
    return bool((np.count_nonzero(rows, axis=0) == 1).all() and (rows.sum(axis=0) == 1).all())


def _orthonormal(predictors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Gram and Schmidt's process for each row of weights, on the table of inner products."""
    products = (predictors * weights[:, None]) @ predictors.mT
    least = NEGLIGIBLE * weights.mean(axis=1)
    mixes = np.zeros_like(products)
    for new in range(products.shape[1]):
        earlier = mixes[:, :new, :new]
        shared = earlier @ products[:, :new, new, None]
        left = products[:, new, new] - squares(shared[..., 0])
        mixes[:, new, :new], mixes[:, new, new] = -(shared.mT @ earlier)[:, 0], 1
        mixes[:, new] *= ratio(1, np.sqrt(left * (left > least)))[:, None]
    return mixes @ predictors
