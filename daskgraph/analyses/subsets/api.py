"""`subsets`."""

from functools import partial
from typing import Any

import numpy as np

from daskgraph.analyses.subsets import quality
from daskgraph.analyses.subsets.declaration import ANALYSIS
from daskgraph.analyses.subsets.drawing import DEVIATIONS, Population
from daskgraph.analyses.subsets.options import SubsetsOptions
from daskgraph.analyses.subsets.pairs import write_pairs
from daskgraph.analyses.subsets.quality import Draws
from daskgraph.analyses.subsets.rule import Rule, Subset
from daskgraph.errors import InputError, counted, listing
from daskgraph.jobs.pipeline import analysis
from daskgraph.jobs.run import Run
from daskgraph.options.shared import portable
from daskgraph.results.findings import Findings, Variable, table_of
from daskgraph.sets.activity import eigengene_sets
from daskgraph.sets.interpreter import Interpreter
from daskgraph.statistics.evening import sample_weights
from daskgraph.study.groups import groups_of

FEWEST_SAMPLES = 3

_MEASURES = {
    "size": "Genes in the drawn subset.",
    "sensitivity": "The share of the observed subset that is in the drawn one.",
    "ppv": "The share of the drawn subset that is in the observed one.",
    "extreme_share": "The share of the drawn subset that is extremely false.",
    "any_extreme": "Whether any of it is.",
} | {f"{moment}_deviation": f"The largest absolute error in a {moment}." for moment in DEVIATIONS}


@analysis(ANALYSIS)
def subsets(run: Run, options: SubsetsOptions) -> Findings:
    """Find how often a list of genes and its clusters would come back in a repeat of the study.

    The rule that made the list is applied to studies drawn from the normal distribution fitted
    to the data (van der Laan and Bryan 2001). With a `reference`, each study also draws its own
    true means, by empirical Bayes, since noise put some of the genes on the list.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> data.iloc[:, :10] += 2
    >>> result = dg.subsets(data, min_abs_mean=1, clusters=1, quiet=True, report=False)
    >>> result.summary["subset_size"], result.summary["sensitivity"]
    (10, 1.0)
    """
    population = _population(run, options)
    genes, n = population.genes, len(population.samples)
    # Genes chosen for their difference between the groups would pass any test of that difference.
    used = {options.group: "chose the genes"} if options.group else {}
    interpreter = Interpreter.prepare(run, options, genes, used=used)
    rule, widths, subset = _observe(run, population)
    observed = np.zeros(len(genes), int)
    observed[subset.genes] = subset.labels
    draws, labels = population.draw(run.engine, "Drawing", rule, observed, n)
    writer = run.edge_writer()
    write_pairs(run.engine, writer, labels, draws, genes, options.min_pair_probability)
    _warn_of_small_subsets(run, rule, subset, draws)

    data, back = population.observed(), np.argsort(genes)
    measures, k = draws.measures, max(rule.clusters, int(observed.max()), *draws.by_label)
    by_label = np.column_stack([draws.times_labelled(label) for label in range(1, k + 1)])
    medoids = [rule.names[gene] for gene in subset.medoids] + [""] * (k - len(subset.medoids))
    tables = {
        "clusters": quality.clusters_table(draws, observed, medoids),
        "quality": quality.quality_table(measures),
    }
    if options.sample_sizes:
        tables["sample_sizes"] = _sample_sizes(run, population, rule, observed)
    statistics: dict[str, Any] = {"subset_size": len(subset.genes), "n_clusters": k}
    for name in ("sensitivity", "ppv"):
        statistics[name] = None if np.isnan(mean := quality.mean_of(measures[name])) else mean
    statistics["drew_the_truth"] = options.draws_the_truth
    statistics["silhouette"] = widths.get(rule.clusters)
    columns = {
        "cluster": observed,
        "probability": draws.selected / options.resamples,
        "medoid": np.isin(np.arange(len(genes)), subset.medoids),
        "mean": data.mean,
        "sd": data.sd(),
    }
    variables = {
        name: Variable(("draw",), values, _MEASURES[name]) for name, values in measures.items()
    }
    variables |= {
        "label": Variable(("label",), np.arange(k) + 1, "A cluster's number."),
        "label_probability": Variable(
            ("gene", "label"), by_label[back] / options.resamples, "How often the gene has it."
        ),
        "k": Variable(("k",), np.array(list(widths), int), "A number of clusters that was tried."),
        "silhouette": Variable(("k",), np.array(list(widths.values())), "Its mean silhouette."),
    }
    columns = {name: column[back] for name, column in columns.items()}
    findings = Findings(
        _headline(options, statistics),
        statistics,
        columns,
        variables,
        "both_selected",
        tables=tables,
    )
    sets = eigengene_sets(run, columns["cluster"], k)
    return interpreter.interpret(findings, "cluster", sets, _noise_of_samples(run))


def _noise_of_samples(run: Run) -> np.ndarray | None:
    """Their variances, if they differ. A mean that is high by chance is so in the noisy samples."""
    weights = sample_weights(run.quality.survey.values)
    return None if weights is None else weights**-2


def _population(run: Run, options: SubsetsOptions) -> Population:
    run.require_complete("subsets")
    run.study.require_no_subjects("subsets")
    if run.study.cohort:
        raise InputError(
            "subsets chooses genes by their means, which --cohort makes the same in all cohorts. "
            "Run it on one cohort at a time, with --where."
        )
    matrix = run.matrix
    samples, reference = np.arange(len(matrix.samples)), np.empty(0, int)
    if options.group:
        groups = groups_of(run.study, options.group, run.warn)
        reference = groups.get(str(options.reference), reference)
        if not len(reference):
            raise InputError(
                f"--reference needs a sample of {options.reference!r}; "
                f"{options.group!r} has {listing(groups, 20)}."
            )
        samples = np.setdiff1d(np.concatenate(list(groups.values())), reference)
    if len(samples) < FEWEST_SAMPLES:
        raise InputError(f"subsets needs at least {FEWEST_SAMPLES} samples; got {len(samples)}.")
    genes = matrix.by_name(np.arange(len(matrix.genes)))
    return Population(
        matrix.store,
        run.engine.token,
        genes,
        samples,
        reference,
        portable(options),
        matrix.lost_share,
    )


def _observe(run: Run, population: Population) -> tuple[Rule, dict[int, float], Subset]:
    options, names = population.options, [run.matrix.genes[gene] for gene in population.genes]
    rule = Rule(options, names)
    if options.medoids:
        fixed = np.flatnonzero(
            np.isin(population.genes, run.find_genes(options.medoids, "--medoids"))
        )
        rule = Rule(options, names, len(fixed), fixed)
    elif not options.rule and (options.clusters != 1 or rule.uses_distances):
        screened = len(rule.screen(population.observed()))
        run.require_memory(2 * 8 * screened**2, "a stricter pre-screen, or --clusters 1")
        if screened == len(names) > 2000:
            run.warn(
                "All genes pass, so clustering is slow. Is a pre-screen missing, or --reference?"
            )
    return run.engine.map("Applying the rule", [rule], partial(_settle, population))[0]


def _settle(population: Population, rule: Rule) -> tuple[Rule, dict[int, float], Subset]:
    rule, widths = rule.settled(population.observed())
    return rule, widths, rule.apply(population.observed())


def _sample_sizes(
    run: Run, population: Population, rule: Rule, observed: np.ndarray
) -> dict[str, Any]:
    rows = []
    for n in sorted(set(population.options.sample_sizes)):
        draws, _ = population.draw(run.engine, f"Drawing {n} samples", rule, observed, n)
        found = (draws.measures[name] for name in ("size", "sensitivity", "ppv"))
        rows.append((n, *map(quality.mean_of, found)))
    return table_of({"samples": int, "mean_size": float, "sensitivity": float, "ppv": float}, rows)


def _warn_of_small_subsets(run: Run, rule: Rule, subset: Subset, draws: Draws) -> None:
    if empty := int((draws.measures["size"] == 0).sum()):
        run.warn(f"The rule picked nothing in {counted(empty, 'draw')}; ppv leaves those out.")
    if rule.fixed is None:
        short = int(((draws.screened > 0) & (draws.screened < rule.clusters)).sum())
        places = []
        if 0 < subset.screened < rule.clusters:
            places.append("the data")
        if short:
            places.append(counted(short, "draw"))
        if places:
            run.warn(
                f"Fewer genes than the {rule.clusters} clusters passed in {' and '.join(places)}, "
                "so each was its own cluster. Loosen the pre-screen, or lower --clusters."
            )


def _headline(options: SubsetsOptions, statistics: dict[str, Any]) -> list[str]:
    if not statistics["subset_size"]:
        return [
            "The rule picks no gene in the data. Loosen it; the genes' probabilities show which "
            "come nearest."
        ]
    repeat = "A repeat" if options.draws_the_truth else "If these estimates are the truth, a repeat"
    return [
        f"The rule picks {counted(statistics['subset_size'], 'gene')} in "
        f"{counted(statistics['n_clusters'], 'cluster')}.",
        f"{repeat} of the study would find {statistics['sensitivity']:.0%} of them again, and "
        f"{statistics['ppv'] or 0:.0%} of its own list would be among them "
        f"({counted(options.resamples, 'draw')}).",
    ]
