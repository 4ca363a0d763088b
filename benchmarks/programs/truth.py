"""What `programs` and `modules` find on real data, beside WGCNA, and what they find in noise."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.decomposition import FastICA

import daskgraph as dg
from benchmarks import real_data
from benchmarks.harness import ONE_CORE, PEERS, command, each, header, row
from benchmarks.study.truth import trait_of
from daskgraph.sets.testing import Activities
from daskgraph.statistics.fdr import q_values_by_family

PLANTED = (500, 200, 100, 50, 20, 10)


def ours(name, data, **options):
    members = getattr(dg, name)(data, **ONE_CORE | options).tables["members"]
    return [set(genes) for _, genes in members.groupby(name.removesuffix("s")).gene]


def wgcna(setting, data):
    with tempfile.TemporaryDirectory() as folder:
        data.T.to_csv(path := Path(folder, "data.tsv"), sep="\t")
        run = command("Rscript", PEERS / "wgcna.R", path, setting, OPENBLAS_NUM_THREADS="1")
    labels = np.array(run.output.split(), int)
    return [set(data.columns[labels == label]) for label in range(1, labels.max() + 1)]


def fast_ica(data):
    """Members have a robust z over 4.5 and over a quarter of the largest, on the heavier tail."""
    with warnings.catch_warnings(action="ignore"):
        weights = FastICA(int(0.4 * len(data)), random_state=0).fit_transform(
            (data - data.mean()).T
        )
    weights -= np.median(weights, axis=0)
    z = weights * np.sign((weights**3).sum(axis=0)) / (1.4826 * np.median(np.abs(weights), axis=0))
    return [set(data.columns[column > max(4.5, column.max() / 4)]) for column in z.T]


def jaccard(known, found):
    return np.array([[len(a & b) / len(a | b) for b in found or [set()]] for a in known])


def f_score(known, found):
    """Found sets are cut down to the genes of known sets, and dropped if under three remain."""
    annotated = set().union(*known)
    index = jaccard(known, [genes & annotated for genes in found if len(genes & annotated) >= 3])
    recovery, relevance = index.max(axis=1).mean(), index.max(axis=0).mean()
    return 2 * recovery * relevance / (recovery + relevance)


def regulons():
    """F, the harmonic mean of recovery and relevance, against known regulons (and the sets found)."""
    methods = {
        "programs": partial(ours, "programs"),
        "modules": partial(ours, "modules"),
        "WGCNA, default": partial(wgcna, "default"),
        "WGCNA, tuned": partial(wgcna, "tuned"),
        "One FastICA run": fast_ica,
    }
    compendia, known = zip(*map(real_data.regulons, real_data.ORGANISMS), strict=True)
    header("Method", *real_data.ORGANISMS)
    for name, method in methods.items():
        found = each(method, compendia)
        row(name, *(f"{f_score(a, b):.3f} ({len(b)})" for a, b in zip(known, found, strict=True)))


def traits():
    """The set that follows each known trait best."""
    leukemia, sheet = real_data.leukemia()
    sheet["BCR/ABL or NEG"] = sheet.molecular.where(sheet.molecular.isin(["BCR/ABL", "NEG"]))
    cases = [(*real_data.liver(), ["weight_g"]), (leukemia, sheet, ["lineage", "BCR/ABL or NEG"])]
    header("Analysis", "Trait", "Sets", "Genes placed", "Genes in the best", "Its r", "q")
    for name in ("programs", "modules"):
        for data, sheet, wanted in cases:
            tables = getattr(dg, name)(data, samples=sheet, quiet=True, report=False).tables
            for trait in wanted:
                tests = tables["traits"][tables["traits"].trait == trait]
                best = tests.loc[tests.estimate.abs().idxmax()]
                counts = len(tables[name]), tables["members"].gene.nunique()
                size = int(tables[name]["size"][best.iloc[0] - 1])
                row(name, trait, *counts, size, abs(best.estimate), best.q_value)


def _returned(first, others):
    """Whether each program has a match (Jaccard 0.5) in each of the other runs."""
    return np.array([jaccard(first, other).max(axis=1) >= 0.5 for other in others])


def returning(runs=4):
    """The share of programs that return: by seed, by order, and with 3% of the samples dropped."""
    leukemia = real_data.leukemia()[0]
    sources = {
        "leukemia, 1,000 probes": leukemia[leukemia.var().nlargest(1000).index],
        "leukemia": leukemia,
        "E. coli": real_data.matrix("ecoli_precise"),
        "liver": real_data.liver()[0],
    }
    changes = "Another seed", "Another order", "Samples dropped", "The same, stability from 0.9"
    header("Data", "Programs", *changes)
    for name, data in sources.items():
        tables = dg.programs(data, **ONE_CORE).tables
        first = [set(genes) for _, genes in tables["members"].groupby("program").gene]
        orders = [np.random.default_rng(run).permutation(len(data)) for run in range(runs)]
        fewer = [data.iloc[np.sort(order[round(0.03 * len(data)) :])] for order in orders]
        reseeded = _returned(first, [ours("programs", data, seed=1)])
        reordered = _returned(
            first, [ours("programs", data.iloc[orders[0]].reset_index(drop=True))]
        )
        dropped = _returned(first, each(partial(ours, "programs"), fewer))
        stable = dropped[:, tables["programs"].stability >= 0.9]
        row(name, len(first), *(found.mean() for found in (reseeded, reordered, dropped, stable)))


def _in_permuted(data, samples, seed):
    rng = np.random.default_rng([samples, seed])
    values = data[rng.permutation(len(data))[:samples]][:, rng.permutation(data.shape[1])[:2000]]
    return dg.programs(rng.permuted(values, axis=0), **ONE_CORE).summary["n_programs"]


def permuted_genes(runs=40):
    """Runs with any program, once each of 2,000 real genes is shuffled on its own."""
    rng = np.random.default_rng(0)
    sources = {
        "E. coli": real_data.matrix("ecoli_precise").values,
        "liver": real_data.liver()[0].values,
        "sparse counts": np.log1p(rng.poisson(rng.lognormal(-1.5, 1.5, 2000), (200, 2000))),
    }
    header("Samples", 6, 20, 60, 200)
    for name, data in sources.items():
        sizes = [size for size in (6, 20, 60, 200) if size <= len(data)]
        found = [each(partial(_in_permuted, data, size), range(runs)) for size in sizes]
        row(name, *(f"{np.count_nonzero(counts)} of {runs}" for counts in found))


def shuffled_traits(runs=300):
    """The true FDR of the table of traits at 0.05: with every trait shuffled, and with half of them."""
    header("Data", "Samples", "Traits", "All shuffled", "Half shuffled")
    skewed = pd.DataFrame(np.random.default_rng(0).lognormal(0, 2, (134, 10))).add_prefix("trait ")
    mice, sheet = real_data.liver()
    cases = [
        ("leukemia", *real_data.leukemia()),
        ("liver", mice, sheet),
        ("liver", mice[:20], sheet[:20]),
        ("liver, log-normal traits", mice, skewed.set_index(mice.index)),
    ]
    for name, data, sheet in cases:
        result = dg.programs(data, samples=sheet, quiet=True, report=False)
        activity = result.tables["activities"].iloc[:, 1:].to_numpy().T
        cells = sheet.fillna("").astype(str)
        tested = [trait_of({"x": cells[trait]}, {}) for trait in result.summary["traits"]]

        def p_values(rows, tested=tested):
            return np.array([Activities(rows).outcome(trait).p_value for trait in tested])

        real, half, rng = p_values(activity), len(tested) // 2, np.random.default_rng(1)
        shares = []
        for _ in range(runs):  # shuffling the samples against the sheet keeps the traits' ties
            p = p_values(activity[:, rng.permutation(len(data))])
            passed = np.array(q_values_by_family([*real[:half], *p[half:]])) <= 0.05
            shares.append(
                (
                    (np.array(q_values_by_family(p)) <= 0.05).any(),
                    passed[half:].sum() / max(passed.sum(), 1),
                )
            )
        row(name, len(data), len(tested), *np.mean(shares, axis=0))


def plant(samples, seed, genes=3000):
    """A fifth of each program's genes are in a larger one too, and a third move against the rest."""
    rng = np.random.default_rng([samples, seed])
    values, taken, truth = rng.normal(size=(samples, genes)), 0, []
    for size in PLANTED:
        shared = rng.permutation(taken)[: size // 5]
        members = np.concatenate([shared, taken + np.arange(size - len(shared))])
        loadings = rng.uniform(0.8, 1.8, size) * rng.choice([-1, 1, 1], size)
        values[:, members] += np.outer(rng.normal(size=samples), loadings)
        taken += size - len(shared)
        truth.append({f"g{gene}" for gene in members})
    return pd.DataFrame(values * rng.lognormal(0, 0.4, genes)).add_prefix("g"), truth


def planted(runs=6):
    """The best Jaccard index for each planted program among 3,000 genes, and that of the found sets."""
    methods = {
        "programs": partial(ours, "programs"),
        "WGCNA, default": partial(wgcna, "default"),
        "WGCNA, modules of 5 or more": partial(wgcna, "small"),
    }
    header("Samples", "Method", *(f"{size} genes" for size in PLANTED), "Mean", "Found sets")
    for samples in (30, 100):
        matrices, truths = zip(*(plant(samples, seed) for seed in range(runs)), strict=True)
        for name, method in methods.items():
            indices = list(map(jaccard, truths, each(method, matrices)))
            recovery = np.mean([index.max(axis=1) for index in indices], axis=0)
            relevance = np.mean([index.max(axis=0).mean() for index in indices])
            row(
                samples,
                name,
                *(f"{value:.2f}" for value in (*recovery, recovery.mean(), relevance)),
            )


def _small_ones(case):
    samples, size, r, seed = case
    rng = np.random.default_rng([samples, size, seed])
    values = rng.normal(size=(samples, 4000))
    values[:, 100:400] += rng.normal(size=(samples, 1))
    shared = rng.normal(size=(samples, 5)).repeat(size, axis=1)
    values[:, : 5 * size] = r**0.5 * shared + (1 - r) ** 0.5 * values[:, : 5 * size]
    found = ours("programs", pd.DataFrame(values * rng.lognormal(0, 0.4, 4000)).add_prefix("g"))
    planted = [{f"g{gene}" for gene in genes} for genes in np.arange(5 * size).reshape(5, size)]
    every = {f"g{gene}" for gene in (*range(5 * size), *range(100, 400))}
    recovered = (jaccard(planted, found).max(axis=1) >= 0.5).mean()
    return recovered, sum(not genes & every for genes in found)


def small_programs(runs=6):
    """Five of ordinary variance, beside one of 300, among 4,000 genes."""
    header("Samples", "Genes", "Correlation", "Found, at a Jaccard index of 0.5", "False programs")
    for case in ((12, 4, 0.97), (22, 4, 0.9), (22, 3, 0.96), (60, 3, 0.8), (1000, 3, 0.5)):
        found = np.array(each(_small_ones, [(*case, seed) for seed in range(runs)]))
        row(*case, found[:, 0].mean(), int(found[:, 1].sum()))


BENCHMARKS = [regulons, traits, returning, permuted_genes, shuffled_traits, planted, small_programs]
