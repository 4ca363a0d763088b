"""Complete nulls: awkward studies with nothing true, and what each analysis claims to find there.

Every analysis is tried, and every table of its result that has q-values is read. So a new analysis
is covered without a line here. The tests run a small part, and `nulls.truth` the whole.
"""

import contextlib
import io
from dataclasses import fields
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import daskgraph as dg
from benchmarks.nulls.generators import factors
from benchmarks.nulls.rates import LEVEL
from daskgraph.registry import ANALYSES, analysis_named

GENES, SAMPLES, CELLS = 120, 48, 600
LONG_LIST = 60, 500  # samples and genes, in which weak factors can be seen


class Null(NamedTuple):
    """Unrelated genes of shape (samples, genes), a sheet unrelated to them, and what to declare."""

    data: pd.DataFrame
    samples: pd.DataFrame
    declared: dict


def _study(values, rng, group=None, declared=None, units=None, **columns):
    """The samples of one of the `units` share their traits."""
    units = np.arange(len(values)) if units is None else units
    count = units.max() + 1
    event, leaving = rng.exponential(size=(2, count))
    sheet = {
        "group": np.array(["x", "y"])[(units % 2 if group is None else group) * 1],
        "tissue": rng.permutation(np.resize(["gut", "liver", "skin"], count))[units],
        "weight": rng.lognormal(size=count)[units],
        "wait": np.minimum(event, leaving)[units],
        "failed": 1 * (event < leaving)[units],
    }
    data = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0)
    return Null(data, pd.DataFrame(sheet | columns, data.index), declared or {})


def _normal(rng, samples=SAMPLES):
    return rng.normal(size=(samples, GENES))


def _few(samples):
    return lambda rng: _study(_normal(rng, samples), rng)


def _unequal_groups(rng):
    return _study(np.exp(0.7 * _normal(rng, 66)), rng, np.arange(66) < 6, {"transform": "none"})


def _ties(rng):
    return _study(1.0 * rng.poisson(1.5, (SAMPLES, GENES)), rng, declared={"transform": "none"})


def _zeros(rng):
    """More of them in one group would be a true difference in level, so all have as many."""
    seen = rng.random((SAMPLES, GENES)) < rng.uniform(0.04, 0.3, GENES)
    return _study(seen * rng.lognormal(size=seen.shape), rng)


def _gaps_at_random(rng):
    values = _normal(rng)
    values[rng.random(values.shape) < rng.choice([0.05, 0.15, 0.85], GENES, p=[0.5, 0.4, 0.1])] = (
        np.nan
    )
    return _study(values, rng)


def _gaps_where_low(rng):
    """Below a limit of detection, which differs from gene to gene."""
    values = _normal(rng)
    values[values + rng.normal(0, 0.3, values.shape) < rng.uniform(-2, 0.3, GENES)] = np.nan
    return _study(values, rng)


def _heavy_tails(rng):
    return _study(rng.standard_t(2.5, (SAMPLES, GENES)), rng)


def _noisy_samples(rng):
    return _study(_normal(rng) * rng.lognormal(0, 0.5, (SAMPLES, 1)), rng)


def _zeros_in_noisy_samples(rng):
    return _study(_zeros(rng).data.to_numpy() * rng.lognormal(0, 0.7, (SAMPLES, 1)), rng)


def _noisy_group(rng):
    smaller = np.arange(SAMPLES) < 12
    return _study(_normal(rng) * (1 + smaller[:, None]), rng, smaller)


def _hidden_factors(rng):
    values = _normal(rng) + factors(rng, SAMPLES, GENES, 2, 0.7)
    return _study(values, rng, declared={"hidden_factors": "auto"})


def _batches(rng):
    """They go partly with the group, and one is noisier."""
    batch = np.arange(SAMPLES) // 16
    group = np.arange(SAMPLES) % 16 < np.array([4, 8, 12])[batch]
    values = _normal(rng) * np.array([1, 1, 1.5])[batch, None] + _normal(rng, 3)[batch]
    return _study(values, rng, group, {"regress_out": "batch", "design": "group"}, batch=batch)


def _zeros_in_batches(rng):
    return _study(
        _zeros(rng).data.to_numpy(),
        rng,
        None,
        {"regress_out": "batch"},
        batch=np.arange(SAMPLES) // 16,
    )


def _sharing(rng, who):
    return _normal(rng, len(who)) + _normal(rng, who.max() + 1)[who] * rng.uniform(0, 3, GENES)


def _pairs(rng):
    who = np.arange(SAMPLES) // 2
    return _study(_sharing(rng, who), rng, np.arange(SAMPLES) % 2, {"subject": "who"}, who, who=who)


def _nested(rng):
    who = np.arange(16).repeat(rng.integers(2, 6, 16))
    return _study(_sharing(rng, who), rng, None, {"subject": "who"}, who, who=who)


def _replicates(rng):
    who = np.arange(24).repeat(3)
    return _study(_sharing(rng, who), rng, None, {"experiment": "who"}, who, who=who)


def _cells(rng, donors=None):
    """Overdispersed counts at depths that differ tenfold, and are lower in one group."""
    who = np.arange(CELLS) if donors is None else rng.integers(donors, size=CELLS)
    depth = rng.lognormal(0, 0.5, CELLS) * np.where(who % 2, 0.5, 1)
    levels = rng.lognormal(-0.5, 1.2, GENES) * rng.gamma(2, 0.5, (CELLS, GENES))
    declared = {"transform": "umi", "depth": "total", "traits": ["group"]}
    if donors is not None:
        levels *= rng.lognormal(0, 0.3, (donors, GENES))[who]
        declared["subject"] = "who"
    counts = rng.poisson(depth[:, None] * levels)
    return _study(counts, rng, None, declared, who, who=who, total=2000 * depth)


def _zeros_and_a_covariate(rng):
    values = _zeros(rng).data.to_numpy()
    return _study(values, rng, None, {"regress_out": "age"}, age=rng.normal(size=SAMPLES))


def _weak_factors(rng):
    return _study(rng.normal(size=LONG_LIST) + factors(rng, *LONG_LIST, 12, 0.25), rng)


def _factors_in_few_samples(rng):
    return _study(rng.normal(size=(8, LONG_LIST[1])) + factors(rng, 8, LONG_LIST[1], 2, 1), rng)


def _factors_and_gaps_where_low(rng):
    values = rng.normal(size=LONG_LIST) + factors(rng, *LONG_LIST, 3, 0.5)
    values[values + rng.normal(size=LONG_LIST[1]) < -1] = np.nan
    return _study(values, rng)


def _logged_counts(rng):
    """They are sparse, and their depth is not taken out."""
    samples, genes = LONG_LIST
    means = rng.lognormal(0, 0.5, (samples, 1)) * rng.lognormal(-1.5, 1, genes)
    return _study(np.log1p(rng.poisson(means)), rng)


def _undeclared_batches(rng):
    samples, genes = LONG_LIST
    return _study(
        rng.normal(size=LONG_LIST) + rng.normal(size=(3, genes))[np.arange(samples) % 3], rng
    )


def _subjects_and_factors(rng):
    """One factor is of the subjects, and one of the samples."""
    who = np.arange(20).repeat(3)
    values = _sharing(rng, who) + factors(rng, 20, GENES, 1, 1)[who]
    values += factors(rng, len(who), GENES, 1, 1)
    return _study(values, rng, None, {"subject": "who"}, who, who=who)


# These genes do correlate, so nothing is true only for `network`, which removes hidden factors.
UNDER_FACTORS = {
    "Twelve weak factors": _weak_factors,
    "Factors in 8 samples": _factors_in_few_samples,
    "Factors and gaps where low": _factors_and_gaps_where_low,
    "Logged counts": _logged_counts,
    "Undeclared batches": _undeclared_batches,
    "Subjects and factors": _subjects_and_factors,
}

KINDS = {
    "4 samples": _few(4),
    "6 samples": _few(6),
    "12 samples": _few(12),
    "6 against 60, skewed": _unequal_groups,
    "Ties": _ties,
    "Mostly zeros": _zeros,
    "Gaps at random": _gaps_at_random,
    "Gaps where low": _gaps_where_low,
    "Heavy tails": _heavy_tails,
    "Noisy samples": _noisy_samples,
    "A noisy small group": _noisy_group,
    "Hidden factors": _hidden_factors,
    "Batches": _batches,
    "Pairs": _pairs,
    "Subjects in groups": _nested,
    "Replicates": _replicates,
    "Zeros in batches": _zeros_in_batches,
    "Zeros in noisy samples": _zeros_in_noisy_samples,
    "Cells": _cells,
    "Cells of donors": partial(_cells, donors=8),
    "Zeros and a covariate": _zeros_and_a_covariate,
    **UNDER_FACTORS,
}

# Each analysis with its defaults, but for fewer resamples where they decide no finding.
CASES = {name: (name, {}) for name in ANALYSES} | {
    "screen": ("screen", {"min_strength": 0}),
    "screen, Spearman": ("screen", {"min_strength": 0, "method": "spearman"}),
    "screen, Kendall": ("screen", {"min_strength": 0, "method": "kendall"}),
    "screen, partial": ("screen", {"min_strength": 0, "method": "partial"}),
    "network": ("network", {"resamples": 10}),
    "network, BINCO": ("network", {"resamples": 20, "rule": "binco"}),
    "modules": ("modules", {"subsamples": 10, "partitions": 3}),
    "diffnet": ("diffnet", {"resamples": 0, "permutations": 10, "top_variable": 30}),
    "regulators": ("regulators", {"resamples": 2, "regulators": [f"g{n}" for n in range(30)]}),
    "subsets": ("subsets", {"min_abs_t": 1, "clusters": 3, "resamples": 2}),
}

_TOO_FEW = {"4 samples", "6 samples"}
_GAPS = {"Gaps at random", "Gaps where low"}
_SUBJECTS = {"Pairs", "Subjects in groups", "Cells of donors"}
_CELLS = {"Cells", "Cells of donors"}
# In some runs of these, a gene is constant within a group.
_ZEROS = {"Mostly zeros", "Zeros in batches", "Zeros in noisy samples", "Zeros and a covariate"}

# The studies that a case may refuse. Any other refusal is a failure.
REFUSALS = {
    "diffcor": _TOO_FEW,
    "diffnet": _TOO_FEW | _GAPS | _SUBJECTS | _CELLS | _ZEROS,
    "modules": {"4 samples"} | _SUBJECTS,
    "network": _TOO_FEW,
    "network, BINCO": _TOO_FEW | _GAPS | _SUBJECTS,
    "programs": {"4 samples"},
    "regulators": _TOO_FEW,
    "screen, Kendall": _SUBJECTS | _CELLS,
    "screen, Spearman": _CELLS,
    "screen, partial": _GAPS | _SUBJECTS | _CELLS,
    "subsets": _GAPS | _SUBJECTS,
}


def kinds_of(case):
    """The studies in which nothing is true for the case."""
    return [kind for kind in KINDS if case == "network" or kind not in UNDER_FACTORS]


def _options(analysis, null, rng, running):
    """What the analysis takes of a group, gene sets, survival and a result to check."""
    takes = {declared.name for declared in fields(analysis_named(analysis).options)}
    options = {"samples": null.samples, **null.declared, **running}
    if "traits" not in takes or analysis == "screen":
        options.pop("traits", None)
    if "result" in takes:
        linked = pd.DataFrame(_normal(rng) + 3 * _normal(rng)[:, :20].repeat(6, axis=1)).add_prefix(
            "g"
        )
        return options | {
            "result": dg.screen(linked.add_prefix("t", axis=0), clusters=20, **running)
        }
    if "traits" in takes:
        events = null.samples.drop_duplicates("wait").failed.sum()  # once for each subject
        if events >= 8 and analysis != "screen" and "traits" not in options:
            options["survival"] = "wait,failed"
    elif "group" in takes:
        options["group"] = "group"
    without_sets = ["screen", "diffnet", *(["diffcor"] if "depth" in options else [])]
    if "gene_sets" in takes and analysis not in without_sets:
        options["gene_sets"] = {
            f"set {index}": rng.choice(null.data.columns, 8, False) for index in range(10)
        }
    return options


def claims(case, kind, seed, **running):
    """For each list with an error rate of 0.05, whether it holds a finding.

    A refusal that is in `REFUSALS` gives None, and any other is raised.
    """
    analysis, settings = CASES[case]
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    null = KINDS[kind](rng)
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            options = _options(analysis, null, rng, running) | settings
            result = getattr(dg, analysis)(data=null.data, **options)
    except dg.InputError:
        if kind in REFUSALS.get(case, ()):
            return None
        raise
    found = {}
    for name, table in {"edges": result.edges, **result.tables}.items():
        if "q_value" in table or "p_value" in table:
            found[name] = bool((table.get("q_value", table.get("p_value")) <= LEVEL).any())
    if "p_value" in result.summary:
        found["overall"] = (result.summary["p_value"] or 1) <= LEVEL
    if (analysis, kind) == ("diffnet", "A noisy small group"):  # the covariances do differ there
        del found["overall"], found["comparisons"]
    return found
