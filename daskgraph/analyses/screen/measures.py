"""The correlations, behind the one interface that the passes over the pairs use."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels import (
    concordance,
    correlation,
    kendall,
    null,
    partial,
    spearman,
)
from daskgraph.analyses.screen.kernels.intervals import Intervals
from daskgraph.analyses.screen.kernels.null import Null
from daskgraph.analyses.screen.kernels.products import exact_products
from daskgraph.io.store import Store
from daskgraph.pairs.walk import Arrays
from daskgraph.statistics.correlation import normal_deviates, unit_rows

MOST_SAMPLES_AS_BITS = 512
ENOUGH_IN_COMMON = 15

Prepare = Callable[[np.ndarray], Arrays]
Shrink = Callable[[np.ndarray], np.ndarray]


class Compared(NamedTuple):
    """Arrays over some pairs. `n` is one number where no value is missing.

    A guarded measure notes the correlations that it `tested`, which may not be its `estimates`.
    """

    scores: np.ndarray
    estimates: np.ndarray
    n: np.ndarray | float
    tested: np.ndarray | None = None

    def take(self, positions: np.ndarray) -> "Compared":
        scores = self.scores.take(positions)
        estimates = scores if self.estimates is self.scores else self.estimates.take(positions)
        n = self.n.take(positions) if isinstance(self.n, np.ndarray) else self.n
        tested = None if self.tested is None else self.tested.take(positions)
        return Compared(scores, estimates, n, tested)


@dataclass(frozen=True)
class Measure:
    """Correlation without missing values; the others override what differs.

    By its `name`, it is of the values or of their ranks ("spearman").
    """

    name: str
    n_samples: int
    null: Null

    can_weigh = True  # whether the samples may have weights

    @property
    def unit_products(self) -> bool:
        """Whether scores are the inner products of the first array, whose rows have length 1."""
        return type(self) is Measure

    @property
    def fisher(self) -> bool:
        """Whether intervals are on the scale of Fisher's z."""
        return True

    @property
    def panels_join(self) -> bool:
        """Whether a block may be put together from narrower panels."""
        return True

    @property
    def bytes_per_gene(self) -> int:
        return 8 * self.n_samples

    def read(self, store: Store, genes: np.ndarray) -> Arrays:
        return self.read_with(self.prepare, store, genes)

    def read_with(self, prepare: Prepare, store: Store, genes: np.ndarray) -> Arrays:
        return prepare(store.read(genes))

    def prepare(self, values: np.ndarray) -> Arrays:
        return (unit_rows(self.transformed(values)),)

    def of_rows(self, rows: np.ndarray) -> Arrays:
        """As `prepare`, for rows of length 1 that need no ranking or centring."""
        return (rows,)

    def transformed(self, values: np.ndarray) -> np.ndarray:
        if self.name == "spearman":
            return correlation.mid_ranks(*correlation.dense_ranks(values))
        return values

    def exact_from(self, score: float) -> "Measure":
        """The same, but free to give an upper bound for any score under this one."""
        return self

    def compare(self, a: Arrays, b: Arrays) -> Compared:
        r = a[0] @ b[0].T
        return Compared(r, r, self.null.df + 2)

    def compare_above(self, a: Arrays, b: Arrays, diagonal: int) -> Compared:
        """As `compare`, where row i is needed only from column `i + diagonal` on."""
        return self.compare(a, b)

    def compare_some(self, a: Arrays, b: Arrays, positions: np.ndarray) -> Compared:
        """At some flat positions of the block."""
        r = exact_products(a[0], b[0], positions)
        return Compared(r, r, self.null.df + 2)

    def settled(self, a: Arrays, b: Arrays, positions: np.ndarray, found: Compared) -> Compared:
        """The last word on the pairs that were `found` strong enough. It may lower their scores."""
        return found

    def correlations(
        self, a: Arrays, b: Arrays, positions: np.ndarray, found: Compared
    ) -> np.ndarray:
        """As they are reported, for pairs of any strength."""
        return found.estimates

    def rescored(self, found: Compared, shrink: Shrink) -> np.ndarray:
        """The scores, once correlations are shrunk."""
        return shrink(found.estimates)

    def least_estimate(self, strength: float, z: float) -> float:
        """No pair at or below this estimate clears `strength` by `z` standard errors."""
        n = self.null.df + 2 if self.null.df else self.n_samples
        return math.tanh(math.atanh(strength) + z / math.sqrt(n - 3)) - 1e-12

    def intervals(
        self, a: Arrays, b: Arrays, found: Compared, rows: np.ndarray, columns: np.ndarray
    ) -> Intervals:
        """For the pairs (rows, columns) of a block, of which `found` has the statistics."""
        r, n = found.estimates, found.n
        r = np.where(np.abs(r) < null.PERFECT, r, np.sign(r))
        # Bonett and Wright (2000): Fisher's z of a rank correlation varies more.
        spread = 1 + r * r / 2 if self.name == "spearman" else np.ones_like(r)
        with np.errstate(divide="ignore"):
            return Intervals(r, np.arctanh(r), np.sqrt(spread / (n - 3)), r)


@dataclass(frozen=True)
class Partial(Measure):
    loadings: np.ndarray

    def prepare(self, values: np.ndarray) -> Arrays:
        return (partial.factors(unit_rows(values), self.loadings),)

    def rescored(self, found: Compared, shrink: Shrink) -> np.ndarray:
        z = normal_deviates(found.scores, np.array(self.null.df + 1))
        return found.scores * _share_left(z, self.n_samples, shrink)


@dataclass(frozen=True)
class PairwiseComplete(Measure):
    """Pearson or Spearman with missing values. `tables` serves each n from `fewest` up.

    A correlation under `least` has a p-value above the FDR, and is given the score 0. For each n,
    one under `bounded` may be given an upper bound. A pair with under `fewest` is not tested.
    """

    test: int
    fewest: int
    tables: np.ndarray
    least: float
    bounded: np.ndarray

    @property
    def bytes_per_gene(self) -> int:
        return 16 * self.n_samples

    def prepare(self, values: np.ndarray) -> Arrays:
        if self.name == "spearman":
            return spearman.Ranks.of(values)
        values = self.transformed(values)
        return values, unit_rows(values)

    def exact_from(self, score: float) -> Measure:
        n = np.arange(self.fewest, self.n_samples + 1.0)[None]
        r = np.zeros(n.shape)
        for step in 0.5 ** np.arange(1, 16):  # a bisection, as fine as the bins
            r += step * (
                null.evidence(r + step, n, self.test, self.fewest, self.tables, 0.0) < score
            )
        return replace(self, bounded=np.concatenate([np.zeros(self.fewest), r[0]]))

    def compare(self, a: Arrays, b: Arrays) -> Compared:
        if self.name == "spearman":
            r, n = spearman.pairwise_spearman(spearman.Ranks(*a), spearman.Ranks(*b), self.bounded)
        else:
            r, n = correlation.pairwise_pearson(*a, *b)
        r[n < self.fewest] = np.nan
        return Compared(null.evidence(r, n, self.test, self.fewest, self.tables, self.least), r, n)

    def of_rows(self, rows: np.ndarray) -> Arrays:
        return self.prepare(rows)

    def compare_some(self, a: Arrays, b: Arrays, positions: np.ndarray) -> Compared:
        """Only Pearson's estimates."""
        r = correlation.pearson_at(a[0], b[0], positions)
        return Compared(r, r, math.nan)

    def rescored(self, found: Compared, shrink: Shrink) -> np.ndarray:
        r, n = shrink(found.estimates)[None], np.asarray(found.n)[None]
        return null.evidence(r, n, self.test, self.fewest, self.tables, self.least)[0]


@dataclass(frozen=True)
class Kendall(Measure):
    """`words` is the length of a gene's packed signs, or 0 if they are not packed."""

    words: int
    inflation: float  # of the standard error, where covariates were regressed out

    @property
    def bytes_per_gene(self) -> int:
        return 8 * self.n_samples + 16 * self.words

    def prepare(self, values: np.ndarray) -> Arrays:
        ranks, order = correlation.dense_ranks(values)
        signs = (concordance.pack_signs(ranks, self.words),) if self.words else ()
        return ranks, order, kendall.tie_sums(ranks), *signs

    def compare(self, a: Arrays, b: Arrays) -> Compared:
        return self.compare_above(a, b, -len(a[0]))

    def compare_above(self, a: Arrays, b: Arrays, diagonal: int) -> Compared:
        if self.words:
            k = concordance.by_bits(a[3], b[3])
        else:
            k = concordance.by_sweep(a[0], a[1], b[0], diagonal)
        z = kendall.z_scores(k, a[0], a[2], b[0], b[2])
        return Compared(z if self.inflation == 1 else z / self.inflation, k, math.nan)

    def correlations(
        self, a: Arrays, b: Arrays, positions: np.ndarray, found: Compared
    ) -> np.ndarray:
        rows, columns = np.divmod(positions.astype(np.int32), len(b[0]))
        return kendall.describe_pairs(a[0], a[1], b[0], rows, columns)[0]

    def rescored(self, found: Compared, shrink: Shrink) -> np.ndarray:
        return found.scores * _share_left(found.scores, self.n_samples, shrink)

    def least_estimate(self, strength: float, z: float) -> float:
        return math.tanh(math.atanh(strength) + z * _fieller_error(self.n_samples)) - 1e-12

    def intervals(
        self, a: Arrays, b: Arrays, found: Compared, rows: np.ndarray, columns: np.ndarray
    ) -> Intervals:
        """The sample's own error shrinks whenever τ is high by chance, so it only ever widens."""
        tau_b, error, n = kendall.describe_pairs(a[0], a[1], b[0], rows, columns)
        # Half a discordant pair is added, so that perfect agreement has a finite z and an error.
        tau_a, one_pair = found.estimates, 2 / (n * (n - 1))
        tau = tau_a * (1 - one_pair)
        error = np.sqrt(error**2 + one_pair * (tau_a**2 - tau**2))
        error = np.maximum(error / (1 - tau**2), _fieller_error(n))
        return Intervals(tau_b, np.arctanh(tau), error * self.inflation, tau_b)


class PapersKendall(Kendall):
    """With the normal interval of Zhu, Hero and Qin."""

    @property
    def fisher(self) -> bool:
        return False

    def least_estimate(self, strength: float, z: float) -> float:
        return strength

    def intervals(
        self, a: Arrays, b: Arrays, found: Compared, rows: np.ndarray, columns: np.ndarray
    ) -> Intervals:
        tau_b, error, _ = kendall.describe_pairs(a[0], a[1], b[0], rows, columns)
        centre = np.where(error > 0, found.estimates, np.sign(found.estimates))
        return Intervals(tau_b, centre, error * self.inflation, centre)


def _share_left(z: np.ndarray, n: int, shrink: Shrink) -> np.ndarray:
    """Of z-scores, if the correlations of `n` samples with the same evidence are shrunk."""
    r = np.sqrt(-np.expm1(-(z**2) / (n - 1))).clip(1e-9, 1 - 1e-15)
    return np.sqrt(np.log1p(-(shrink(r) ** 2)) / np.log1p(-(r**2)))


def _fieller_error(n: Any) -> Any:
    """Of Fisher's z of τ, from Fieller, Hartley and Pearson (1957)."""
    return np.sqrt(0.437 / np.maximum(n - 4, 0.5))


def fewest_in_common(name: str, test: str, n_samples: int) -> int:
    """The samples that a pair needs, where there are gaps.

    Where many pairs are significant the cut is loose, and a chance pair that passes it in a few
    samples is nearly perfect. Such pairs would be few of the significant, but most of the strong.
    """
    if test != "t" or name == "kendall":  # whose test gives a few samples no small p-value
        return null.FEWEST_SAMPLES
    return int(np.clip(n_samples // 2, null.FEWEST_SAMPLES, ENOUGH_IN_COMMON))


def marginal_measure(
    name: str,
    test: str,
    n: int,
    fewest_present: int,
    lost: int = 0,
    interval: str = "fisher",
    fdr: float = 1.0,
) -> Measure:
    """For `n` samples less `lost` degrees of freedom. Every gene has `fewest_present` or more."""
    if name == "kendall":
        words = concordance.sign_words(n) if n <= MOST_SAMPLES_AS_BITS else 0
        return (PapersKendall if interval == "paper" else Kendall)(
            name,
            n,
            Null(null.NORMAL, min(1.5 * math.sqrt(n), null.LARGEST_Z)),
            words,
            math.sqrt((n - 1) / (n - 1 - lost)),
        )
    kind = null.RANKS if name == "spearman" and test == "t" else null.T_TEST
    if test == "fisher":
        kind = null.FISHER
    if fewest_present == n:
        return Measure(name, n, Null.of_correlation(n - 2 - lost, kind))
    fewest = max(2 * fewest_present - n, fewest_in_common(name, test, n))
    tables = null.tail_tables(np.arange(fewest, n + 1) - 2.0)
    steps = np.linspace(0, 1, 1000)  # with fewer samples than all, a p-value is only larger
    least = steps[Null.of_correlation(n - 2, kind).p_values(steps) > 1.01 * fdr].max(initial=0)
    evidence = Null(null.EVIDENCE, null.LARGEST_EVIDENCE)
    return PairwiseComplete(name, n, evidence, kind, fewest, tables, float(least), np.zeros(n + 1))
