"""Sets and traits cohort by cohort: where each set is preserved, and where the cohorts disagree."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from daskgraph.jobs.run import Run
from daskgraph.sets.activity import GeneSet, weight_matrix
from daskgraph.sets.preservation import preservation
from daskgraph.sets.testing import Activities, Table, ranked, stacked
from daskgraph.sets.traits import Trait
from daskgraph.statistics.preservation import verdicts
from daskgraph.statistics.traits import Association

RANDOM_SETS = 999
SEED = 0  # so that the verdicts, like the programs, depend on the data alone
PRESERVED_FDR = 0.05


def preservation_table(run: Run, kind: str, sets: Sequence[GeneSet], genes: np.ndarray) -> Table:
    """A row for each set and cohort. Random sets are drawn from these `genes`."""
    study, genes = run.study, run.matrix.by_name(genes)
    weights = weight_matrix(sets, len(run.matrix.genes))[:, genes].astype(np.float32)
    groups = [np.flatnonzero(study.cohorts == number) for number in range(len(study.cohort_names))]
    noise = float(run.matrix.counting_noise.mean())
    in_cohorts = preservation(run, genes, weights, RANDOM_SETS, SEED, groups, noise)
    sizes = list(map(len, groups))
    pooled = np.average([found.coherence for found in in_cohorts], axis=0, weights=sizes)
    parts = []
    for cohort, size, found in zip(study.cohort_names, sizes, in_cohorts, strict=True):
        about = {kind: np.arange(len(sets)) + 1, "cohort": cohort, "samples": size}
        parts.append(about | found.columns(pooled))
    table = stacked(parts)
    table |= verdicts(table, PRESERVED_FDR)
    order = np.argsort(table[kind], kind="stable")
    return {name: column[order] for name, column in table.items()}


def traits_by_cohort(
    run: Run, kind: str, activity: np.ndarray, traits: Sequence[Trait]
) -> tuple[Table | None, dict[tuple[str, str], np.ndarray]]:
    """A row for each set, trait and cohort; and the p-values of disagreement by trait and --by."""
    study, parts, disagreement = run.study, [], {}
    activities = Activities(activity)
    for trait in traits:
        outcomes = []
        for number, cohort in enumerate(study.cohort_names):
            model = trait.model.within(study.cohorts == number)
            if in_cohort := Trait.of(trait.term, model, in_detail=False):
                outcomes.append(outcome := activities.outcome(in_cohort))
                names = {kind: np.arange(len(activity)) + 1} | trait.about | {"cohort": cohort}
                size = {"samples": len(in_cohort.overall.test.samples)}
                parts.append(names | trait.sides | size | outcome.columns())
        p_value = np.full(len(activity), np.nan)
        if len(outcomes) > 1 and trait.term is None:
            p_value = _cochran([outcome.overall for outcome in outcomes])
        elif len(outcomes) > 1 and trait.term:
            between = trait.model.test_between_cohorts(trait.term)
            p_value = activities.tested(between)[0].p_value if between.test.testable else p_value
        disagreement[trait.name, trait.by] = p_value
    return (ranked(parts) if parts else None), disagreement


def _cochran(found: Sequence[Association]) -> np.ndarray:
    """The p-value of Cochran's Q: whether effects differ by more than their errors allow."""
    effects = np.nan_to_num([own.effect for own in found])
    weights = np.nan_to_num([own.error**-2 for own in found])
    mean = (weights * effects).sum(axis=0) / weights.sum(axis=0).clip(1e-300)
    return special.chdtrc(len(found) - 1, (weights * (effects - mean) ** 2).sum(axis=0))
