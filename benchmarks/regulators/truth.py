"""`regulators` against known regulons, and its stated errors against the true ones."""

from functools import partial

import numpy as np

import daskgraph as dg
from benchmarks.harness import DATA, ONE_CORE, each, header, row
from benchmarks.regulators.data import DREAM4, aupr, case, half_hidden, simulated


def _from_expression(name):
    data, truth, candidates = case(name)
    edges = dg.regulators(data, regulators=candidates, **ONE_CORE).edges
    space = (data, data) if name in DREAM4 else (truth.regulator.unique(), truth.target.unique())
    sure = edges[edges.confident & edges.source.isin(space[0]) & edges.target.isin(space[1])]
    listed = len(sure.merge(truth, left_on=["source", "target"], right_on=["regulator", "target"]))
    return (
        aupr(edges, truth, *map(list, space)),
        int(edges.confident.sum()),
        listed / max(len(sure), 1),
    )


def from_expression():
    """Average precision, over the pairs of a regulator and a target that each occur in the truth."""
    header("Data", "AUPR", "Confident edges", "Of those that can be judged, in the truth")
    row("DREAM4, mean of five", *np.mean(each(_from_expression, DREAM4), axis=0))
    names = "bsubtilis", "ecoli", "sergio"
    for name, found in zip(names, each(_from_expression, names), strict=True):
        row(name, *found)


def _returning(name):
    data, _, candidates = case(name)
    runs = (dg.regulators(data, regulators=candidates, seed=seed, **ONE_CORE) for seed in (0, 1))
    first, second = (run.edges.query("confident") for run in runs)
    return name, len(first), len(first.merge(second, on=["source", "target"])) / len(first)


def another_seed():
    """The share of the confident edges that return."""
    header("Data", "Confident edges", "Share that returns")
    for found in each(_returning, ("bsubtilis", "ecoli")):
        row(*found)


def _with_known(name, shuffled):
    data, truth, _ = case(name)
    known, hidden = half_hidden(data, truth, rng := np.random.default_rng(0))
    if shuffled:
        known = known.assign(target=rng.permutation(known.target))
    edges = dg.regulators(data, known=known, **ONE_CORE).edges
    score = aupr(edges, hidden, truth.regulator.unique(), hidden.target.unique())
    new = edges[edges.target.isin(hidden.target)].sort_values("importance", ascending=False)
    pairs = set(zip(hidden.regulator, hidden.target, strict=True))
    right = np.array([pair in pairs for pair in zip(new.source, new.target, strict=True)])
    cells = [
        f"{new.precision[:best].mean():.2f}, {right[:best].mean():.2f}" for best in (100, 300, 1000)
    ]
    return name, "shuffled" if shuffled else "true", score, *cells


def with_known():
    """Half of the targets are hidden. Cells have the stated precision, and then the true one."""
    header("Data", "Known pairs", "AUPR", "Best 100", "Best 300", "Best 1,000")
    cases = [(name, shuffled) for shuffled in (False, True) for name in ("ecoli", "bsubtilis")]
    for found in each(lambda own: _with_known(*own), cases):
        row(*found)


def _errors(setting, seed):
    data, candidates, truth = simulated(np.random.default_rng(seed), *setting)
    edges = dg.regulators(data, regulators=candidates, resamples=2, **ONE_CORE).edges
    sure = edges[edges.confident & edges.target.str.startswith("t")]
    right = len(truth.intersection(zip(sure.source, sure.target, strict=True)))
    return 1 - right / len(sure) if len(sure) else 0, right / len(truth)


def error_rate(runs=2):
    """100 regulators and 1,000 other genes, at an FDR of 0.05."""
    header(
        "Samples",
        "Regulators correlate by",
        "Hidden factors",
        "Genes that each touches",
        "FDR",
        "Power",
    )
    settings = [
        (200, 0, 0, 1),
        (200, 0.8, 0, 1),
        (200, 0.5, 5, 1),
        (200, 0.5, 10, 0.2),
        (50, 0.5, 3, 1),
        (1000, 0.8, 5, 0.3),
    ]
    for setting in settings:
        row(*setting, *np.mean(each(partial(_errors, setting), range(runs)), axis=0))


def interferon():
    """The regulons that follow the stimulation in kang_stim best, with the human regulators."""
    listed = DATA / "regulators/human_regulators.txt"
    result = dg.regulators(DATA / "cells/kang_stim.h5ad", regulators=listed, **ONE_CORE)
    print(
        result.summary["n_regulators"],
        "regulators,",
        len(result.tables["regulators"]),
        "regulons\n",
    )
    header("Regulator", "r")
    for test in result.tables["traits"].nlargest(10, "estimate").itertuples():
        row(test.name, test.estimate)


BENCHMARKS = [from_expression, another_seed, with_known, error_rate, interferon]
