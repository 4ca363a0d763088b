"""The sensitivity that `subsets --reference` states, beside that of real repeats of the study."""

from functools import partial

import numpy as np
import pandas as pd

import daskgraph as dg
from benchmarks import real_data
from benchmarks.harness import ONE_CORE, each, header, row

GENES, REPEATS = 2000, 10
SIZES = ((3, 20), (1, 20), (3, 3), (10, 10))  # references, and other samples
RULES = ({"min_abs_mean": 1}, {"min_abs_t": 4})
EFFECTS = {
    "None": lambda rng, sd: 0 * sd,
    "5% of genes by ±1.2": lambda rng, sd: (rng.random(GENES) < 0.05) * rng.choice([-1.2, 1.2], GENES),
    "10% of genes, with an SD of 3": lambda rng, sd: (rng.random(GENES) < 0.1) * rng.normal(0, 3, GENES),
    "All, with an SD of 0.5": lambda rng, sd: rng.normal(0, 0.5, GENES),
    "All, larger in noisy genes": lambda rng, sd: 0.4 * sd * rng.standard_t(3, GENES),
}  # fmt: skip


def simulated(effects, rng, n_reference, n, reference_noise=1, shared=0):
    """A study and its repeats. Each is the two groups' values, with samples in rows."""
    sd = np.sqrt(3 / rng.chisquare(6, GENES))
    truth, loadings = EFFECTS[effects](rng, sd), rng.normal(0, shared, (3, GENES))
    scale = sd / np.sqrt(1 + (loadings**2).sum(axis=0))

    def noise(count):
        return scale * (rng.normal(size=(count, GENES)) + rng.normal(size=(count, 3)) @ loadings)

    return [(truth + noise(n), reference_noise * noise(n_reference)) for _ in range(1 + REPEATS)]


def split(cases, controls, rng, n_reference, n):
    """A study of real samples, and repeats among the samples that it leaves."""
    n = min(n, len(cases) // 2)
    cases, controls = rng.permutation(cases), rng.permutation(controls)
    repeats = [
        (rng.permutation(cases[n:])[:n], rng.permutation(controls[n_reference:])[:n_reference])
        for _ in range(REPEATS)
    ]
    return [(cases[:n], controls[:n_reference]), *repeats]


def listed(cases, controls, min_abs_mean=0, min_abs_t=0):
    variance = sum(x.var(axis=0, ddof=1) / len(x) for x in (cases, controls) if len(x) > 1)
    difference = np.abs(cases.mean(axis=0) - controls.mean(axis=0))
    return (difference >= min_abs_mean) & (difference >= min_abs_t * np.sqrt(variance))


def stated(cases, controls, **options):
    data = pd.DataFrame(np.vstack([cases, controls])).add_prefix("g").add_prefix("s", axis=0)
    sheet = pd.DataFrame({"arm": ["case"] * len(cases) + ["control"] * len(controls)}, data.index)
    how = {"clusters": 1, "resamples": 100, "min_pair_probability": 1, "transform": "none"}
    return dg.subsets(
        data, samples=sheet, group="arm", reference="control", **how | options | ONE_CORE
    )


def real_and_stated(make, size, rule, seed, **options):
    """The shares of a study's list that its repeats find, and that `subsets` says they will."""
    first, *repeats = make(np.random.default_rng(seed), *size)
    if not (genes := listed(*first, **rule)).any():
        return np.nan, np.nan
    real = np.mean([listed(*repeat, **rule)[genes].mean() for repeat in repeats])
    return real, stated(*first, **rule, **options).summary["sensitivity"]


def _table(studies, runs, **options):
    errors = []
    for rule in RULES:
        header(str(rule), *(f"{n_reference} and {n}" for n_reference, n in SIZES))
        for name, make in studies.items():
            cells = []
            for size in SIZES:
                found = np.array(
                    each(partial(real_and_stated, make, size, rule, **options), range(runs))
                )
                cells.append("{:.2f} / {:.2f}".format(*np.nanmean(found, axis=0)))
                errors += list(np.abs(found[:, 0] - found[:, 1]))
            row(name, *cells)
        print(f"\nOne study's statement is off by {np.nanmean(errors):.2f} on average.\n")
        errors.clear()


def simulated_repeats(runs=5, **options):
    """Real / stated sensitivity, by the true differences and the numbers of references and samples."""
    studies = {name: partial(simulated, name) for name in EFFECTS}
    sparse = partial(simulated, "5% of genes by ±1.2")
    studies["5%, with noisier references"] = partial(sparse, reference_noise=1.6)
    studies["5%, with shared factors"] = partial(sparse, shared=0.5)
    _table(studies, runs, **options)


def real_repeats(runs=10, **options):
    """The same for leukemia patients, where a repeat has other patients. Every third probe."""
    data, sheet = real_data.leukemia()
    values, b_lineage = data.to_numpy()[:, ::3], (sheet.lineage == "B").to_numpy()
    fusion, none = (values[b_lineage & (sheet.molecular == kind)] for kind in ("BCR/ABL", "NEG"))
    studies = {
        "B against T lineage": partial(split, values[b_lineage], values[~b_lineage]),
        "BCR/ABL against no fusion": partial(split, fusion, none),
    }
    _table(studies, runs, **options)


BENCHMARKS = [simulated_repeats, real_repeats]
