"""Could unrelated genes hold such a program?

A program is the best that a search could find, so each test counts every set that it could have
chosen. They are bounds, which need no permutations and hold whatever the search did.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from daskgraph.statistics.correlation import of_length_one
from daskgraph.statistics.evening import Evening
from daskgraph.statistics.nesting import Nesting
from daskgraph.statistics.ranks import normal_scores
from daskgraph.statistics.restored_ranks import beyond

FEWEST_DEGREES = 3  # the tests' formulas need as many
LEAST_P_VALUE = 1e-300
SPIKE = 3.0  # standard deviations
MOST_SPIKED_SAMPLES = 10
MOST_SAMPLES_TO_SPLIT = 60  # with more, ranks tell enough, even of four genes that are on or off
MEETING_SIZES = 3, 5, 8, 12, 20  # more genes would only help a set that is plain already
SPARE_ODDS = 1.1  # on a fitted chance that a gene is high, since the fit is rough
FEWEST_HIGH = 8  # samples of a gene; fewer meetings cannot outweigh the search
LEAST_CORRELATION, LEADING_GENES = 0.02, 12


class Census(NamedTuple):
    """What shuffling leaves of each gene: its spikes, and its best split of the samples in two.

    A split has the `size` of its smaller group, and a `strength`: its correlation with the gene.
    """

    spike_counts: np.ndarray
    split_sizes: np.ndarray
    split_strengths: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "Census":
        """For unit rows."""
        sizes, strengths = np.zeros(len(rows), int), np.zeros(len(rows))
        if rows.shape[1] <= MOST_SAMPLES_TO_SPLIT:
            low, strengths = best_splits(rows)
            sizes = np.minimum(low.sum(axis=1), (~low).sum(axis=1))
        return cls(spikes(rows).sum(axis=1), sizes, strengths)

    @classmethod
    def joined(cls, parts: Sequence["Census"]) -> "Census":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def spikes(rows: np.ndarray) -> np.ndarray:
    """Where unit rows are far from their mean."""
    return np.abs(rows) * np.sqrt(rows.shape[1] - 1) > SPIKE


def best_splits(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For unit rows, the low group of the split that correlates best, and that correlation."""
    n = rows.shape[1]
    ascending, sizes = np.sort(rows, axis=1), np.arange(1, n)
    strengths = -ascending.cumsum(axis=1)[:, :-1] * np.sqrt(n / (sizes * (n - sizes)))
    highest = np.take_along_axis(ascending, strengths.round(9).argmax(axis=1)[:, None], axis=1)
    return rows <= highest, strengths.max(axis=1)


class Chance(NamedTuple):
    """The `n_genes` rows have so many `degrees` of freedom, beyond the `basis` of the covariates.

    The `census` is of all genes, after the `evening`. Samples that cannot be shuffled have none.
    """

    n_genes: int
    degrees: int
    census: Census | None
    evening: Evening
    nesting: Nesting | None
    basis: np.ndarray

    def p_value(self, values: np.ndarray, ranked: np.ndarray, signs: np.ndarray) -> float:
        """For the members' rows, those before any removal, and the signs of their weights."""
        rows = self.evening.evened(values)
        turned, n = rows * signs[:, None], rows.shape[1]
        if (degrees := self._degrees(turned)) < FEWEST_DEGREES:
            return 1.0
        ranked = turned if ranked is values else self.evening.evened(ranked) * signs[:, None]
        adjusted = scores = normal_scores(ranked)
        if len(self.basis) > 1:
            adjusted = beyond(scores, self.basis)
        # A subject's samples are extreme together more often than shuffling would have it.
        are_independent = degrees == self.degrees
        bounds = [0.0] * (1 + are_independent)
        if is_more_than_depth(adjusted):
            bounds[0] = log_p_of_coherence(adjusted, self.n_genes, degrees, signs)
            if bounds[0] < np.log(LEAST_P_VALUE / 10):  # no other bound can matter
                return LEAST_P_VALUE
            if are_independent:
                rising = scores[signs > 0][: max(MEETING_SIZES)]
                bounds[1] = log_p_of_meetings(rising, self.n_genes, self.basis)
        if self.census and are_independent:
            bounds.append(log_p_of_spikes(turned, self.census.spike_counts))
        # Once covariates are removed, some splits are likelier than others.
        if self.census and n <= MOST_SAMPLES_TO_SPLIT and degrees == n - 1:
            bounds.append(log_p_of_split(rows, signs, self.census))
        return float(np.clip(len(bounds) * np.exp(min([*bounds, 0])), LEAST_P_VALUE, 1))

    def _degrees(self, turned: np.ndarray) -> int:
        """Fewer, as far as the set varies more between subjects than independent samples would.

        Differences between subjects make agreement within them no likelier.
        """
        if (nesting := self.nesting) is None:
            return self.degrees
        activity = turned.sum(axis=0, keepdims=True)
        shares = np.array([nesting.shares(turned).mean(), nesting.shares(activity)[0]])
        if shares.min() <= nesting.between / max(nesting.between + nesting.within, 1):
            return self.degrees
        return min(round(float(nesting.degrees(*shares))), self.degrees - 1)


def is_more_than_depth(scores: np.ndarray) -> bool:
    """Whether the leading genes agree noticeably, even without the one that agrees best.

    No depth is exact, so unrelated genes correlate a little, and all of them with an abundant gene
    whose bursts move the depth. Enough samples would make that significant.
    """
    rows = of_length_one(scores[:LEADING_GENES])
    correlation = rows @ rows.T
    others = np.arange(len(rows)) != correlation.sum(axis=1).argmax()
    pairs = correlation[np.ix_(others, others)][np.triu_indices(others.sum(), 1)]
    return bool(len(pairs) and pairs.mean() >= LEAST_CORRELATION)


def log_p_of_coherence(scores: np.ndarray, n_genes: int, degrees: int, signs: np.ndarray) -> float:
    """The chance that any m of `n_genes`, turned by signs, add up to so long a vector.

    Unrelated rows point in independent, uniform directions. With M(κ) = E exp(κ·u·x), the sum of
    m of them has P(length ≥ R) ≤ M(κ)ᵐ / M(κR) for every κ, by Markov's inequality. The best m is
    taken, and m has the share 1 / (m(m − 1)) of the level. `scores` are turned already.

    A row with ties is short. M is convex in R², so R² may be its mean over all ways to break the
    ties, in which each row has a length of 1.
    """
    order = np.argsort(-(scores @ scores.sum(axis=0)), kind="stable")
    scores = scores[order]
    size, sums = np.arange(2, len(scores) + 1), scores.cumsum(axis=0)
    products = np.vecdot(sums, sums) - np.vecdot(scores, scores).cumsum()
    length = np.sqrt((size + products[1:]).clip(1e-9))
    mean = (length / size).clip(max=1 - 1e-9)
    # The best κ is below the one that fits the mean length, and far below for a weak set.
    kappa = degrees * mean / (1 - mean**2) * np.geomspace(0.02, 1, 40)[:, None]
    # Ranks have only so many orders, and two genes can share one exactly.
    one_gene = np.logaddexp(_log_mgf(kappa, degrees), kappa - special.gammaln(degrees + 2))
    one_set = (size * one_gene - _log_mgf(kappa * length, degrees)).min(axis=0)
    sets = _log_choose(n_genes, size) + _log_sign_patterns(size, (signs[order] < 0).cumsum()[1:])
    return float((one_set + sets + np.log(size * (size - 1))).min())


def _log_sign_patterns(size: np.ndarray, negative: np.ndarray) -> np.ndarray:
    """How many patterns of signs to count, so that a set of mostly one sign pays for few.

    Half of the level is spread evenly. Of the rest, the patterns with k of the rarer sign share
    1 / ((k + 1)(k + 2)).
    """
    rarer = np.minimum(negative, size - negative)
    by_count = _log_choose(size, rarer) + np.log((rarer + 1) * (rarer + 2))
    return np.log(2) - np.logaddexp(-by_count, -(size - 1) * np.log(2))


def log_p_of_meetings(scores: np.ndarray, n_genes: int, basis: np.ndarray) -> float:
    """The chance that genes which are seldom high are so often high together.

    The bound on coherence takes each gene to vary in every sample, and misses a rare type of cell.
    High is above the mean score, with half of the level. But other cells may have a little of a
    marker, so the highest eighth, thirty-second and so on of each gene share the other half.
    """
    n, ascending = scores.shape[1], np.sort(scores, axis=1)
    counts = [count for power in range(3, 20, 2) if (count := n // 2**power) >= FEWEST_HIGH]
    best = _log_p_of_being_high(scores > 0, n_genes, basis) + np.log(2 if counts else 1)
    for count in counts:
        high = scores > ascending[:, -count - 1, None]
        best = min(best, _log_p_of_being_high(high, n_genes, basis) + np.log(2 * len(counts)))
    return min(float(best), 0.0)


def _log_p_of_being_high(high: np.ndarray, n_genes: int, basis: np.ndarray) -> float:
    """Each of the first m genes, from the commonest on, meets those before it.

    The chances of so many meetings are combined as Fisher did, and every set of m genes is counted.
    """
    # A rare gene is seen more often in deep cells, or in the batch that has it.
    chances = SPARE_ODDS * np.maximum(high @ basis.T @ basis, high.mean(axis=1)[:, None] / 4)
    best = 0.0
    for size in {min(size, len(high)) for size in MEETING_SIZES} - {0, 1}:
        first, *others = np.argsort(-high[:size].sum(axis=1), kind="stable")
        before, log_p = high[first].astype(int), 0.0
        for gene in others:
            log_p += _log_p_of_a_meeting(before, high[gene], chances[gene])
            before += high[gene]
        combined = np.log(special.gammaincc(size - 1, -log_p) + 1e-300)
        best = min(best, combined + _log_choose(n_genes, size) + np.log(size * (size - 1)))
    return float(best)


def _log_p_of_a_meeting(before: np.ndarray, high: np.ndarray, chances: np.ndarray) -> float:
    """Chernoff's bound on the sum of `before` over the samples in which a gene is `high`."""
    tilts, expected = np.geomspace(0.02, 8, 40), np.bincount(before, chances)
    # Giving samples their mean chance only raises the bound, since the logarithm is concave.
    sizes = np.bincount(before).clip(1)
    growth = np.log1p(np.expm1(tilts[:, None] * np.arange(len(sizes))) * expected / sizes) @ sizes
    return (growth - tilts * before[high].sum()).min(initial=0)


def log_p_of_spikes(rows: np.ndarray, spike_counts: np.ndarray) -> float:
    """The chance that so many genes are all extreme in any s samples. Ranks cannot see this.

    Under shuffling, that number of genes is a sum of independent trials with a known mean, and
    Chernoff's bound applies. The best s is taken, and s has the share 1 / (s(s + 1)).
    """
    n = rows.shape[1]
    samples = np.argsort(-np.abs(rows.sum(axis=0)), kind="stable")[:MOST_SPIKED_SAMPLES]
    together = np.logical_and.accumulate(spikes(rows)[:, samples], axis=1).sum(axis=0)
    best = 0.0
    for size, count in enumerate(together[together > 1], 1):
        able = spike_counts[spike_counts >= size]
        mean = np.exp(_log_choose(able, size) - _log_choose(n, size)).sum()
        if count > mean:
            tail = _log_tail(count, mean)
            best = min(best, tail + _log_choose(n, size) + np.log(size * (size + 1)))
    return best


def log_p_of_split(rows: np.ndarray, signs: np.ndarray, census: Census) -> float:
    """The chance that so many genes split the samples so cleanly into any two groups.

    Under shuffling, a gene's best split is any of those of its size alike. So of the k cleanest
    genes of that size, the number with a given split is binomial. The best k is taken, and k has
    the share 1 / (k(k + 1)). Each size has the same share.
    """
    n = rows.shape[1]
    # Not turned by their signs, or a gene with two best splits would have two chances.
    low, strengths = best_splits(rows)
    (group,), _ = best_splits((signs @ rows)[None])
    alike = (low == group).all(axis=1) | (low != group).all(axis=1)
    size = min(group.sum(), n - group.sum())
    # The census summed in another order, and a gene must count itself.
    strengths = np.sort(strengths[alike])[::-1] - 1e-9
    rivals = np.sort(census.split_strengths[census.split_sizes == size])
    counts = np.arange(1, len(strengths) + 1)
    cleanest = np.maximum(len(rivals) - np.searchsorted(rivals, strengths), counts)
    splits = special.comb(n, size) / (2 if 2 * size == n else 1)
    tails = _log_tail(counts, np.minimum(cleanest / splits, counts))
    shares = np.log(cleanest * (cleanest + 1.0) * splits * (n // 2))
    return float((tails + shares).min(initial=0)) if size else 0.0


def _log_tail(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Chernoff's bound on so many successes in independent trials, for a count above the mean."""
    return count - mean - count * np.log(count / mean)


def _log_mgf(kappa: np.ndarray, degrees: int) -> np.ndarray:
    """log M(κ) on the sphere, by the uniform expansion of the Bessel function in it."""
    order = max(degrees / 2 - 1, 1)
    root = np.sqrt(1 + (kappa / order) ** 2)
    correction = (3 / root - 5 / root**3 + 2) / (24 * order)
    return order * (root - 1 - np.log((1 + root) / 2)) - np.log(root) / 2 + correction


def _log_choose(n: np.ndarray | int, k: np.ndarray | int) -> np.ndarray:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
