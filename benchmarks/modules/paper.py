"""Precision and recall of `modules` and its peers, beside the tables of Wang et al."""

import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform
from sklearn.metrics import adjusted_rand_score

import daskgraph as dg
from benchmarks.harness import DATA, ONE_CORE, PEERS, command, each, header, row
from daskgraph.analyses.modules.kernels import knorm
from daskgraph.simulate.scoring import score_modules

RUNS = 30
LEVELS = (0, 0.33, 0.67)
R_PEERS = ("dynamic tree cut", "hybrid tree cut", "WGCNA")


def normalised(data, sheet):
    """The peers get the experiments' means after the same Knorm."""
    means, rng = data.groupby(sheet.experiment).mean().to_numpy(), np.random.default_rng(0)
    genes = (rng.permutation(means.shape[1])[: len(means)] for _ in range(100))
    covariance = np.mean([knorm.experiment_covariance(means, gene) for gene in genes], axis=0)
    return knorm.standardised(means.T @ knorm.whitening(covariance)).T


def ward(similarity, wanted=2):
    """The paper's cut: the first from the top with `wanted` clusters of under 25 genes."""
    tree = linkage(np.sqrt(squareform(1 - similarity, checks=False).clip(0)), "ward")
    for labels in cut_tree(tree, range(2, 80)).T:
        if (small := np.bincount(labels) < 25).sum() >= wanted:
            break
    return np.where(small[labels], labels + 1, 0)


def peers(matrices):
    labels = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for index, x in enumerate(matrices):
            np.savetxt(Path(folder, f"{index}.tsv"), x, delimiter="\t")
            labels["Ward, signed r"].append(ward(np.corrcoef(x.T)))
            labels["Ward, absolute r"].append(ward(np.abs(np.corrcoef(x.T))))
        command("Rscript", PEERS / "modules.R", folder)
        for index in range(len(matrices)):
            for name, found in zip(
                R_PEERS, np.loadtxt(Path(folder, f"{index}.tsv.labels"), int).T, strict=True
            ):
                labels[name].append(found)
    return labels


def labels_of(how, simulated):
    data, sheet, _ = simulated
    found = dg.modules(data, samples=sheet, experiment="experiment", **how, **ONE_CORE)
    return found.genes.module.values


def compare(variants, with_peers=True, levels=LEVELS, **setting):
    cells = defaultdict(list)
    for level in levels:
        sets = [
            dg.simulate_data("modules", dependency=level, seed=1000 + index, **setting)
            for index in range(RUNS)
        ]
        labels = {name: each(partial(labels_of, how), sets) for name, how in variants.items()}
        labels |= peers([normalised(x, sheet) for x, sheet, _ in sets]) if with_peers else {}
        truths = [members.truth.module.values for members in sets]
        for name, found in labels.items():
            scores = pd.DataFrame(map(score_modules, found, truths))
            cells[name].append("{:.2f} / {:.2f} ({:.1f})".format(*scores.mean()))
    header("Precision / recall (modules)", *(f"{level:.0%} dependent" for level in levels))
    for name, figures in cells.items():
        row(name, *figures)


def table_1():
    """Two pathways among 500 genes in 30 experiments."""
    compare(
        {
            "daskgraph": {},
            "the paper's cut alone": {
                "search": "once",
                "complete": False,
                "small_clusters": 2,
                "partitions": 10,
                "permutations": 0,
            },
        }
    )


def published_solver():
    """The same, by the reweighted iteration."""
    compare({"reweighted": {"solver": "reweighted"}}, with_peers=False, levels=[0.33])


def latent_factors():
    """Two modules whose genes load on one factor each."""
    compare({"daskgraph": {}}, generator="factors")


def noise():
    """No module is there."""
    compare({"daskgraph": {}}, n_modules=0)


def noise_in_few_experiments():
    """No module among 2,718 genes in 13 experiments, where the solver is capped."""
    compare(
        {"daskgraph": {}}, with_peers=False, n_modules=0, levels=[0.33], n_genes=2718, n_samples=13
    )


def figure_4():
    """One pathway, by the block model."""
    variants = {
        f"threshold {threshold}": {"communities": "sbm", "threshold": threshold}
        for threshold in (0.3, 0.5, 0.8)
    }
    compare(variants, with_peers=False, n_modules=1)


def yeast(seeds=10):
    """205 yeast genes against their four published classes: the share in their module's main class."""
    source, sheet = DATA / "yeast_replicates.tsv.gz", DATA / "yeast_replicates_samples.tsv"
    data = dg.read_expression(source, samples=sheet)
    classes = pd.read_csv(DATA / "yeast_replicates_classes.tsv", sep="\t", index_col=0).iloc[:, 0]
    classes = classes[data.gene.values].values
    variants = {f"seed {seed}": {"seed": seed} for seed in range(seeds)}
    variants |= {"--search once": {"search": "once"}, "--normalize knorm": {"normalize": "knorm"}}
    study = {"samples": sheet, "experiment": "experiment"} | ONE_CORE
    labels = {
        name: [dg.modules(source, **study, **how).genes.module.values]
        for name, how in variants.items()
    }
    header("Method", "Modules", "Genes", "Purity", "Classes found", "Adjusted Rand index")
    for name, (found,) in (labels | peers([data.groupby("experiment").mean().values])).items():
        table = pd.crosstab(found[found > 0], classes[found > 0])
        genes = int(table.values.sum())
        purity, n_classes = table.max(axis=1).sum() / genes, table.idxmax(axis=1).nunique()
        row(name, len(table), genes, purity, n_classes, adjusted_rand_score(classes, found))


BENCHMARKS = [
    yeast,
    table_1,
    latent_factors,
    noise,
    noise_in_few_experiments,
    figure_4,
    published_solver,
]
