"""The tables of error rates: every stated one on complete nulls, and that of pairs with its power.

A part of either runs from Python:

    fdr_and_power(["network", "regulators"], rows="Hub|Visits", most=10)
    every_error_rate(["screen"], runs=10, most=100)
"""

import re
from functools import partial

import numpy as np
import pandas as pd

import daskgraph as dg
from benchmarks.harness import DATA, ONE_CORE, each, header, row
from benchmarks.nulls import layer_modules, pairs
from benchmarks.nulls.rates import LEVEL, TOO_HIGH, error_rate
from benchmarks.nulls.studies import CASES, KINDS, claims, kinds_of
from benchmarks.screen import layers_truth

DOUBTFUL = 0.125  # a list at the level gives as much, in 40 runs, in one cell of twenty
BATCH = 50


def _outcomes(case, kind, seeds):
    """A row for each run and a column for each list, and the number of unexpected refusals."""
    ran, unexpected = [], 0
    for seed in seeds:
        try:
            found = claims(case, kind, seed, **ONE_CORE)
        except dg.InputError:
            unexpected += 1
            continue
        if found is not None:
            ran.append(found)
    return pd.DataFrame(ran, dtype=float), unexpected


def _in_doubt(outcomes):
    """Whether the rate could be the level, and could also be too high."""
    rate = error_rate(outcomes.dropna())
    could_be_both = rate.mean - 2 * rate.error < LEVEL and rate.mean + 2 * rate.error > TOO_HIGH
    return could_be_both and not rate.settled


def _cell(case, runs, most, kind):
    """The first runs' outcomes, and each list's text. Doubtful lists get more and other runs."""
    first, unexpected = _outcomes(case, kind, range(runs))
    texts = {name: f"{share:.3f}" for name, share in first.mean().items()}
    doubtful = first.columns[first.mean() >= DOUBTFUL]
    again = pd.DataFrame()
    for start in range(runs, most, BATCH) if len(doubtful) else ():
        more, refused = _outcomes(case, kind, range(start, min(start + BATCH, most)))
        again, unexpected = pd.concat([again, more]), unexpected + refused
        measured = doubtful.intersection(again.columns)
        texts |= {name: f"*{error_rate(again[name].dropna())}*" for name in measured}
        if not any(_in_doubt(again[name]) for name in measured):
            break
    return first, texts, unexpected


def every_error_rate(cases=CASES, runs=40, most=540):
    """The share of runs with any finding at 0.05, in all studies and in each. R is a refusal."""
    header("Analysis", "List", "Pooled", *KINDS)
    surprises = []
    for case in cases:
        kinds = kinds_of(case)
        firsts, texts, unexpected = zip(*each(partial(_cell, case, runs, most), kinds), strict=True)
        # Only the first runs are pooled, since the others are of cells chosen for being high.
        for name, outcomes in pd.concat(firsts).items():
            cells = {
                kind: cell.get(name, "-") if cell else "R"
                for kind, cell in zip(kinds, texts, strict=True)
            }
            row(
                case, name, error_rate(outcomes.dropna()), *(cells.get(kind, "-") for kind in KINDS)
            )
        surprises += [
            f"{case} refused {count} runs of {kind}, which was not expected."
            for kind, count in zip(kinds, unexpected, strict=True)
            if count
        ]
    print("", *surprises, sep="\n")


def _pairs_row(most, chosen):
    try:
        ours = pairs.measure(*chosen, most)
    except dg.InputError as refusal:
        return *chosen, f"Refused: {refusal}"
    peer = pairs.over_seeds(*chosen, range(ours.runs), peer=True)
    figures = *ours, peer.fdr, peer.power, peer.hub_power
    return *chosen, *("-" if pd.isna(figure) else figure for figure in figures)


def _modules_row(most, name):
    figures = layer_modules.measure(name, min(most, layer_modules.RUNS))
    return layer_modules.ANALYSIS, name, *figures[:3], *["-"] * 6


def _partners_row(most, name):
    runs = min(most, layers_truth.RUNS)
    fdr, power = np.transpose([layers_truth.errors_in(name, seed)[:2] for seed in range(runs)])
    return (
        "screen --against",
        name,
        runs,
        error_rate(fdr, findings=100),
        float(power.mean()),
        *["-"] * 6,
    )


OF_LAYERS = {
    "screen --against": (_partners_row, layers_truth.STUDIES),
    layer_modules.ANALYSIS: (_modules_row, layer_modules.STUDIES),
}


def fdr_and_power(analyses=(*pairs.ROWS, *OF_LAYERS), rows="", most=pairs.MOST_RUNS):
    """Partial nulls at an FDR of 0.05. The plain published test has the same studies."""
    chosen = [
        (analysis, name)
        for analysis in analyses
        for name in pairs.ROWS.get(analysis, ())
        if re.search(rows, name) and (DATA.is_dir() or not pairs.needs_real_data(name))
    ]
    header("Analysis", "Study", "Runs", "FDR", "Power", "Hub's edges", "Module's genes linked", "Factors removed", "Plain FDR", "Plain power", "Plain hub's edges")  # fmt: skip
    for cells in each(partial(_pairs_row, most), chosen):
        row(*cells)
    for measure, studies in (OF_LAYERS[analysis] for analysis in analyses if analysis in OF_LAYERS):
        names = [name for name in studies if re.search(rows, name)]
        for cells in each(partial(measure, most), names):
            row(*cells)


BENCHMARKS = [fdr_and_power, every_error_rate]
