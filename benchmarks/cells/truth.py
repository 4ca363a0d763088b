"""Single cells: what is found in real ones, and what is found in noise of the same shape."""

from functools import partial
from itertools import combinations

import anndata
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import daskgraph as dg
from benchmarks.cells.data import (
    KNOWN,
    MONOCYTES,
    SETS,
    T_CELLS,
    cells,
    most_expressed,
    thinned,
    unrelated,
)
from benchmarks.harness import ONE_CORE, each, header, row
from daskgraph.statistics.fdr import q_values

UMI = ONE_CORE | {"transform": "umi"}


def match(activities, name):
    """The mean correlation of a set's known types with a program each. One with none counts as 0."""
    known = pd.get_dummies(cells(name).obs[KNOWN[name]].astype(str))
    known = known.drop(columns="condition_ctrl", errors="ignore").to_numpy(float)
    r = np.corrcoef(known.T, np.transpose(activities))[: known.shape[1], known.shape[1] :]
    return r[linear_sum_assignment(-r)].sum() / len(r)


def _programs_in_noise(name):
    real, rng, found = cells(name.partition(" ")[0]), np.random.default_rng(0), []
    if name.endswith("60 cells"):
        real = real[:60]
    elif name.endswith("ten times"):
        real = anndata.concat([real] * 10, index_unique="-")
    for shape in ("gamma", "log-normal", "on or off"):
        result = dg.programs(unrelated(real, rng, shape), traits=["none"], **UMI)
        found.append(result.summary["n_programs"])
    return name, real.n_obs, found


def programs_in_noise():
    """Independent genes in the shape of each set: gamma, log-normal, and on or off."""
    header("Data", "Cells", "Programs")
    for found in each(_programs_in_noise, ["kang_ctrl8 ten times", "five_lines 60 cells", *KNOWN]):
        row(*found)


def _pairs(found):
    return dg.screen(most_expressed(found), depth="depth", **UMI).summary


def _in_noise(name):
    real = cells("kang_ctrl8", MONOCYTES) if name == "monocytes" else cells(name)
    found, rng = _pairs(real), np.random.default_rng(0)
    pairs = []
    for shape in ("gamma", "log-normal", "on or off"):
        pairs.append(_pairs(unrelated(real, rng, shape))["stage_one"])
    direct = dg.network(
        most_expressed(unrelated(real, rng), 300), depth="depth", resamples=10, **UMI
    )
    return name, found["stage_one"], found["stage_two"], pairs, len(direct.edges)


def in_noise():
    """Pairs are among the 1,000 most expressed genes. Nulls are gamma, log-normal, and on or off."""
    header("Cells", "Real pairs", "Real edges", "Null pairs", "Null edges of network")
    for found in each(_in_noise, [*SETS, "monocytes"]):
        row(*found)


def _thinned(case):
    name, types, subject = case
    found = thinned(cells(name, *types), np.random.default_rng(0))
    options = UMI | {"subject": subject, "top_variable": 1000}
    pairs = dg.diffcor(found, group="half", **options).summary["significant"]
    tables = dg.programs(found, traits=["half"], **options).tables
    counts = (int((tables[own].q_value <= 0.05).sum()) for own in ("traits", "gene_traits"))
    return name, ", ".join(types) or "all", subject or "none", pairs, *counts


def thinning():
    """A random half of the cells keep 40% of their molecules, and are compared with the others."""
    header("Data", "Cells", "Subject", "Changed pairs", "Programs that differ", "Genes that differ")
    cases = [("pbmc3k", (), None), ("kang_stim", (), None)]
    cases += [("kang_ctrl8", (MONOCYTES,), subject) for subject in (None, "donor")]
    for found in each(_thinned, cases):
        row(*found)


def _changed_pairs(found, group):
    options = {"subject": "donor", "depth": "depth", **UMI}
    return dg.diffcor(found, group=group, **options).summary["significant"]


def donors():
    """All 35 splits of eight control donors into two groups of four, and a true difference."""
    every = cells("kang_ctrl8")
    first, *others = every.obs.donor.unique()
    splits = {f"split{n}": [first, *own] for n, own in enumerate(combinations(others, 3))}
    for name, chosen in splits.items():
        every.obs[name] = np.where(every.obs.donor.isin(chosen), "a", "b")
    header("Comparison", "Findings")
    lists = ("traits", "gene_traits")
    tables = dg.programs(every, traits=list(splits), subject="donor", **UMI).tables
    for name in lists:
        alone = tables[name].groupby("trait").p_value.agg(lambda p: q_values(p.to_numpy()).min())
        row(f"Splits with a finding in {name}, each on its own", int((alone <= 0.05).sum()))
    monocytes = most_expressed(every[every.obs.cell_type == MONOCYTES])
    found = each(partial(_changed_pairs, monocytes), splits)
    row("Splits with a changed pair, in monocytes", int(np.count_nonzero(found)))
    both = every[every.obs.cell_type.isin([MONOCYTES, T_CELLS])]
    row("Changed pairs, monocytes against CD4 T cells", _changed_pairs(both, "cell_type"))


BENCHMARKS = [programs_in_noise, in_noise, thinning, donors]
