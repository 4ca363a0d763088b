"""Two layers with planted modules, and the score of `modules --against` on them.

`measure("100 samples", runs=20)` gives one row's figures. `nulls.truth` prints the FDR and the
power, and `modules.layers_truth` all of them.
"""

import contextlib
import io
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import daskgraph as dg
from benchmarks.harness import ONE_CORE
from benchmarks.nulls.rates import Rate, error_rate

RUNS = 15
ANALYSIS = "modules --against"
FRESH = 2000  # further samples, in which the reported weights are tried


class Planted(NamedTuple):
    """`truth` has each feature's module, or 0. `fresh` has the features of both, in new samples."""

    first: pd.DataFrame
    second: pd.DataFrame
    truth: np.ndarray
    fresh: np.ndarray
    options: dict


def planted(
    rng,
    samples=100,
    features=(2000, 500),
    modules=((30, 10), (10, 30), (5, 3)),
    loading=0.7,
    factors=0,
    batches=0,
    covariates=0,
    noisy=0.0,
    markers=False,
):
    """Members correlate with their module's factor by `loading`. Names repeat across the layers.

    Each layer has `factors` of its own, on a third of its features. Both share the effects of
    `batches` and `covariates`, which are regressed out, and samples whose noise has a spread of
    `noisy` in its logarithm. `markers` makes the second layer binary, with each feature thrice.
    """
    total = samples + FRESH
    shared, layers, truth = rng.normal(size=(len(modules), total)), [], []
    noise_of_samples = np.exp(noisy * rng.normal(size=total))
    sheet = pd.DataFrame(rng.normal(size=(samples, covariates))).add_prefix("covariate")
    unwanted = sheet.to_numpy().T
    if batches:
        batch = np.arange(samples) % batches
        unwanted = np.vstack([unwanted, np.arange(batches)[:, None] == batch])
        sheet["batch"] = [f"b{number}" for number in batch]
    for layer, count in enumerate(features):
        values, label = rng.normal(size=(count, total)) * noise_of_samples, np.zeros(count, int)
        sizes = [sizes[layer] for sizes in modules]
        label[: sum(sizes)] = np.repeat(np.arange(len(modules)) + 1, np.array(sizes, int))
        slopes = rng.choice([-1, 1], (sum(sizes), 1)) * loading / np.sqrt(1 - loading**2)
        values[label > 0] += slopes * shared[label[label > 0] - 1]
        for _ in range(factors):
            chosen = (rng.random(count) < 1 / 3) & (label == 0)
            values[chosen] += rng.normal(0, 1.5, (chosen.sum(), 1)) * rng.normal(size=total)
        values[:, :samples] += rng.normal(size=(count, len(unwanted))) @ unwanted
        if markers and layer:
            values, label = 1.0 * (values > 0).repeat(3, axis=0), label.repeat(3)
        layers.append(values)
        truth.append(label)
    first, second = (
        pd.DataFrame(values[:, :samples].T).add_prefix("f").add_prefix("s", axis=0)
        for values in layers
    )
    options = {"transform": "none"}
    if len(sheet.columns):
        options |= {"samples": sheet.set_axis(first.index), "regress_out": list(sheet.columns)}
    return Planted(first, second, np.concatenate(truth), np.vstack(layers)[:, samples:], options)


STUDIES = {
    "100 samples": planted,
    "30 samples, strong modules": partial(planted, samples=30, loading=0.85),
    "15 samples, 200 × 50": partial(
        planted, samples=15, features=(200, 50), modules=[(20, 10)], loading=0.9
    ),
    "500 samples, weak modules": partial(planted, samples=500, loading=0.45),
    "5,000 × 12 features": partial(planted, features=(5000, 12), modules=[(30, 1), (10, 3)]),
    "20 × 3,000 features": partial(planted, features=(20, 3000), modules=[(1, 30), (3, 10)]),
    "Broad, weak modules": partial(planted, modules=[(200, 80), (100, 50)], loading=0.45),
    "5 strong factors in each layer": partial(planted, factors=5),
    "10 batches removed": partial(planted, batches=10),
    "50 batches of two removed": partial(planted, batches=50, loading=0.8),
    "20 covariates removed": partial(planted, covariates=20),
    "Samples that are noisy in both": partial(planted, noisy=0.4),
    "Markers with copies": partial(planted, markers=True, loading=0.8),
}


class Figures(NamedTuple):
    """Means over runs, or over the true modules that were found."""

    runs: int
    fdr: Rate
    power: float
    precision: float
    recall: float
    held_out: float
    fresh: float


def found_in(study, **options):
    with contextlib.redirect_stderr(io.StringIO()):
        return dg.modules(study.first, against=study.second, **study.options, **ONE_CORE, **options)


def score(study, result):
    """A module is true if it is the first whose best members in both layers are of a planted one.

    `fresh` is the correlation of its two layers' weighted sums in the further samples.
    """
    members, in_first = result.tables["members"], result.genes.layer[0]
    in_second = (members.layer != in_first).to_numpy()
    rows = members.gene.str[1:].astype(int).to_numpy() + in_second * study.first.shape[1]
    weights, true = members.weight.to_numpy(), {}
    for module in result.tables["modules"].itertuples():
        inside = (members.module == module.module).to_numpy()
        layers = inside & ~in_second, inside & in_second
        one, other = (study.truth[rows[layer][np.abs(weights[layer]).argmax()]] for layer in layers)
        if one and one == other and one not in true:
            right = (study.truth[rows[inside]] == one).sum()
            sums = [weights[layer] @ study.fresh[rows[layer]] for layer in layers]
            true[one] = {
                "precision": right / module.size,
                "recall": right / (study.truth == one).sum(),
                "held_out": module.held_out_correlation,
                "fresh": np.corrcoef(sums)[0, 1],
            }
    findings = result.summary["n_modules"]
    shares = {"false": 1 - len(true) / findings if findings else 0, "findings": findings}
    means = pd.DataFrame(true.values(), columns=Figures._fields[3:], dtype=float).mean()
    return shares | {"power": len(true) / study.truth.max()} | means.to_dict()


def measure(name, runs=RUNS):
    studies = (STUDIES[name](np.random.default_rng(seed)) for seed in range(runs))
    table = pd.DataFrame([score(study, found_in(study)) for study in studies], dtype=float)
    means = table[list(Figures._fields[2:])].mean()
    return Figures(runs, error_rate(table["false"], table.findings), *means)


def on_noise(name, runs=100):
    """The share of runs with any module, in the same study with none planted."""
    studies = (STUDIES[name](np.random.default_rng(seed), modules=()) for seed in range(runs))
    return error_rate([found_in(study).summary["n_modules"] > 0 for study in studies])
