"""Which samples are empty, failed, duplicated, contaminated or outlying.

A sample that has a close twin is taken for a condition with replicates, however far both lie.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daskgraph.prepare.checks.survey import MOST_SAMPLES_COMPARED, Survey
from daskgraph.prepare.matrix import Matrix
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.outliers import MAD_TO_SD, row_medians

FLAGS = ("empty", "duplicated", "failed", "contaminated", "outlying")
FEWEST_GENES, FEWEST_SAMPLES = 20, 6
LARGEST_SHARE_FLAGGED = 0.2  # what more samples show is the nature of the data
TWIN = 0.4  # of a sample's squared distance from the middle
COPY = 1e-3  # of the typical squared distance between two samples
NEAR_COPY = 0.02  # of that between nearest neighbours


class Flag(NamedTuple):
    """`reason` is a phrase about the sample, as in "s8 (reason)"."""

    sample: int
    kind: str
    reason: str


def flag_samples(matrix: Matrix, survey: Survey, experiments: list[str] | None) -> list[Flag]:
    """At most one flag a sample, the gravest. Replicates of one experiment may be copies."""
    flags = {flag.sample: flag for flag in _empty(survey)}
    usable = np.array([own for own in range(len(matrix.samples)) if own not in flags], int)
    for flag in _duplicated(matrix, survey, usable, experiments):
        flags[flag.sample] = flag
    if are_comparable(survey):
        alone = usable[~_has_twin(survey.scores[:, usable], np.isin(usable, list(flags)))]
        for rule in (
            _failed(survey, usable, alone),
            _contaminated(matrix, survey, alone),
            _outlying(survey, usable, alone),
        ):
            if len(found := list(rule)) <= LARGEST_SHARE_FLAGGED * len(usable):
                flags = {flag.sample: flag for flag in found} | flags
    return sorted(flags.values(), key=lambda flag: (FLAGS.index(flag.kind), flag.sample))


def are_comparable(survey: Survey) -> bool:
    """Whether samples can be judged against each other."""
    n = len(survey.present)
    if n > MOST_SAMPLES_COMPARED or len(survey.genes) < FEWEST_GENES:
        return False
    return n - len(list(_empty(survey))) >= FEWEST_SAMPLES


def remoteness(survey: Survey) -> np.ndarray:
    """Each sample's distance from the genes' medians, where the typical sample's is 1."""
    distance = np.sqrt(survey.squares / np.maximum(survey.present, 1))
    return distance / (np.median(distance) or 1)


def squared_distances(scores: np.ndarray) -> np.ndarray:
    """Between the columns."""
    scores = scores.astype(float)
    distances = scores.T @ scores  # changed in place, as it is large
    halves = np.diag(distances) / 2
    distances -= halves[:, None]
    distances -= halves
    distances *= -2
    return np.maximum(distances, 0, out=distances)


def _empty(survey: Survey) -> Iterator[Flag]:
    typical = np.median(survey.present)
    for sample, (present, seen) in enumerate(zip(survey.present, survey.seen, strict=True)):
        if not present:
            yield Flag(sample, "empty", "no values")
        elif present < typical / 2 and typical >= FEWEST_GENES:
            yield Flag(sample, "empty", f"{present:,} values, where most have {typical:,.0f}")
        elif not seen and np.median(survey.seen) >= FEWEST_GENES:
            yield Flag(sample, "empty", "all zeros")


def _duplicated(
    matrix: Matrix, survey: Survey, usable: np.ndarray, experiments: list[str] | None
) -> Iterator[Flag]:
    """The first of each group of copies is not flagged."""
    for first, *copies in _copies(survey, usable):
        for copy in copies:
            if experiments is None or experiments[copy] != experiments[first]:
                values = survey.values[:, first], survey.values[:, copy]
                how = "the same" if np.array_equal(*values, equal_nan=True) else "nearly the same"
                yield Flag(copy, "duplicated", f"{how} as {matrix.samples[first]!r}")


def _copies(survey: Survey, usable: np.ndarray) -> list[list[int]]:
    groups: dict[object, list[int]] = defaultdict(list)
    if len(survey.genes) < FEWEST_GENES or not 3 < len(usable) <= MOST_SAMPLES_COMPARED:
        profiles = np.ascontiguousarray(survey.values.T)
        for sample in usable.tolist():
            groups[profiles[sample].tobytes()].append(sample)
        return [own for own in groups.values() if own[1:] and _is_varied(profiles[own[0]])]
    scores = survey.scores[:, usable]
    distances = squared_distances(scores - scores.mean(axis=0))
    nearest = np.partition(distances, 1, axis=1)[:, 1]
    close = distances < max(COPY * np.median(distances), NEAR_COPY * np.median(nearest))
    # Two samples that are mostly gaps are near each other, but no nearer than to the middle.
    close &= distances <= TWIN * np.square(scores).sum(axis=0)
    close &= (~np.isnan(survey.values[:, usable])).sum(axis=0) >= FEWEST_GENES // 2
    for row, sample in enumerate(usable.tolist()):
        groups[close[row].argmax() if close[row, row] else row].append(sample)
    return list(groups.values())


def _is_varied(profile: np.ndarray) -> bool:
    """Whether it has too many distinct values to match another by chance."""
    return bool(1 + (np.diff(np.sort(profile)) > 0).sum() >= FEWEST_GENES // 2)


def _has_twin(scores: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """Clipped, so that a few shared far genes make no twins. Nor does a copy."""
    scores = scores.clip(-4, 4)
    distances = squared_distances(scores)
    np.fill_diagonal(distances, np.inf)
    return distances[:, ~copies].min(axis=1) < TWIN * (scores**2).sum(axis=0)


def _failed(survey: Survey, usable: np.ndarray, alone: np.ndarray) -> Iterator[Flag]:
    """Needs genes that differ in level, as they do unless each was centred."""
    values = survey.values[:, usable].T
    profile = unit_rows(row_medians(values.T)[None])[0]
    agreement = unit_rows(values) @ profile
    typical = np.median(agreement)
    if typical < 0.85:
        return
    spread = np.nanstd(values, axis=1)
    spread /= np.median(spread)
    seen = survey.seen[usable] / max(np.median(survey.seen[usable]), 1)
    for row, sample in enumerate(usable.tolist()):
        if seen[row] < 0.5:
            yield Flag(sample, "failed", f"{seen[row]:.0%} as many genes seen as in most")
        elif agreement[row] < typical / 2 and sample in alone:
            yield Flag(
                sample,
                "failed",
                f"correlates {agreement[row]:.2f} with the typical sample; most do {typical:.2f}",
            )
        elif not 0.5 < spread[row] < 2:
            yield Flag(sample, "failed", f"values spread {spread[row]:.2g} times as wide as most")


def _contaminated(matrix: Matrix, survey: Survey, alone: np.ndarray) -> Iterator[Flag]:
    """Another tissue brings in genes that are silent in this one, and takes none away.

    A smaller dose counts too, if its genes are those of a clear case.
    """
    count, usual = survey.far_above, np.quantile(survey.far_above, 0.75)
    possible = (count >= max(5, 4 * usual)) & (count >= 4 * survey.far_below)
    possible &= count <= survey.present / 3
    large = (survey.far_squares >= 0.35 * survey.squares) | (survey.very_far_above >= 20)
    clear = possible & large
    raised = {
        sample: survey.spikes.raised_in(sample, matrix.variance)
        for sample in alone[possible[alone]].tolist()
    }
    foreign = [gene for sample, genes in raised.items() if clear[sample] for gene in genes]
    for sample, genes in raised.items():
        if clear[sample] or np.isin(genes[:10], foreign).sum() >= 8:
            names = list(dict.fromkeys(matrix.labels[genes]))[:4]
            such_as = f", such as {', '.join(names)}" if names else ""
            yield Flag(sample, "contaminated", f"{count[sample]:,} genes far too high{such_as}")


def _outlying(survey: Survey, usable: np.ndarray, alone: np.ndarray) -> Iterator[Flag]:
    ratio = remoteness(survey)
    logarithm = np.log(ratio.clip(min=1e-9))
    usual = MAD_TO_SD * np.median(np.abs(logarithm[usable]))
    shift = np.median(survey.scores, axis=0)
    usual_shift = max(MAD_TO_SD * np.median(np.abs(shift[usable])), 0.3)
    for sample in usable.tolist():
        far = ratio[sample] > 1.5 and logarithm[sample] > (2.5 if ratio[sample] > 2 else 4) * usual
        if far and abs(shift[sample]) > 5 * usual_shift:
            side = "higher" if shift[sample] > 0 else "lower"
            yield Flag(sample, "outlying", f"nearly all genes {side} than in the others")
        elif far and sample in alone:
            yield Flag(sample, "outlying", f"{ratio[sample]:.1f} times as far out as most")
