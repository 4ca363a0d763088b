"""Shuffles, resamples and folds, which keep each subject's samples together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from daskgraph.engine.streams import resample_counts
from daskgraph.statistics.nesting import Nesting


@dataclass(frozen=True)
class Units:
    """Each unit's subject and cohort. A unit is a sample, or the mean of replicates.

    Covariates took `lost_between` degrees of freedom from the subjects' means, and `lost_within`
    from the rest. It is small, and may be sent to workers.
    """

    subjects: np.ndarray
    cohorts: np.ndarray
    lost_between: float = 0
    lost_within: float = 0

    def __len__(self) -> int:
        return len(self.subjects)

    @cached_property
    def _numbers(self) -> np.ndarray:
        """The subjects from 0, with none left out."""
        return np.unique(self.subjects, return_inverse=True)[1]

    @property
    def n_subjects(self) -> int:
        return int(self._numbers.max(initial=-1) + 1)

    @property
    def nested(self) -> bool:
        return self.n_subjects < len(self)

    @cached_property
    def nesting(self) -> Nesting | None:
        """None where the units are independent."""
        if not self.nested:
            return None
        return Nesting.of(self.subjects, self.lost_between, self.lost_within)

    def take(self, chosen: np.ndarray) -> "Units":
        subjects = self.subjects[chosen]
        share = len(subjects) / len(self)
        lost = {"lost_between": share * self.lost_between, "lost_within": share * self.lost_within}
        return replace(self, subjects=subjects, cohorts=self.cohorts[chosen], **lost)

    def bootstrap(self, rng: np.random.Generator) -> np.ndarray:
        """How often each unit is drawn."""
        return resample_counts(rng, self.n_subjects, "bootstrap")[self._numbers]

    def folds(self, count: int, rng: np.random.Generator) -> list[np.ndarray]:
        """For each fold, which units it leaves out."""
        fold = (rng.permutation(self.n_subjects) % count)[self._numbers]
        return [fold == index for index in range(count)]

    def shuffled(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each unit's group, as it could as well have been if the groups made no difference.

        A subject that is in several groups swaps them among its units. The other subjects swap
        theirs with each other, within a cohort.
        """
        shuffled = groups.copy()
        paired, pools = self._exchangeable(groups)
        for units in paired:
            own, index = np.unique(groups[units], return_inverse=True)
            shuffled[units] = rng.permutation(own)[index]
        for units, first, index in pools:
            dealt = np.empty(len(first), groups.dtype)
            dealt[rng.permutation(len(first))] = groups[first]
            shuffled[units] = dealt[index]
        return shuffled

    def shufflings(self, groups: np.ndarray) -> float:
        """How many different splits `shuffled` can give. Two groups that swap are one split."""
        paired, pools = self._exchangeable(groups)
        orders = sum(special.gammaln(len(set(groups[units])) + 1) for units in paired)
        mirrored = True
        for _, first, _ in pools:
            sizes = np.bincount(groups[first], minlength=groups.max() + 1)
            orders += special.gammaln(len(first) + 1) - special.gammaln(sizes + 1).sum()
            mirrored &= bool(np.ptp(sizes) == 0)
        return float(np.exp(min(orders, 100))) / (2 if mirrored else 1)

    def _exchangeable(
        self, groups: np.ndarray
    ) -> tuple[list[np.ndarray], list[tuple[np.ndarray, np.ndarray, np.ndarray]]]:
        """The units of each subject in several groups, and a pool of the others for each cohort.

        A pool has its units, the first unit of each of its subjects, and each unit's subject.
        """
        subjects = self._numbers
        of_first = groups[np.unique(subjects, return_index=True)[1]]
        in_several = np.unique(subjects[groups != of_first[subjects]])
        paired = [np.flatnonzero(subjects == subject) for subject in in_several]
        single, pools = ~np.isin(subjects, in_several), []
        for cohort in np.unique(self.cohorts[single]):
            units = np.flatnonzero(single & (self.cohorts == cohort))
            _, first, index = np.unique(subjects[units], return_index=True, return_inverse=True)
            in_order = np.argsort(first)
            pools.append((units, units[first[in_order]], np.argsort(in_order)[index]))
        return paired, pools
