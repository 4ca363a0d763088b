"""`replicate` on real data, and beside WGCNA's `modulePreservation`."""

import time

import anndata
import numpy as np
import pandas as pd
from scipy import sparse, stats

import daskgraph as dg
from benchmarks.harness import DASKGRAPH, DATA, PEERS, WORK, command, header, row
from benchmarks.real_data import leukemia, liver, male_liver, matrix, table
from daskgraph.statistics import preservation
from daskgraph.statistics.correlation import first_component, unit_rows

QUIET = {"quiet": True, "report": False}
SHUFFLINGS = 20
WGCNA_PERMUTATIONS = 100  # its default; its tutorial takes 200


def liver_programs():
    """The female programs in the males, and in the males with the genes' names shuffled."""
    programs, males = dg.programs(liver()[0], **QUIET), male_liver()
    found = dg.replicate(programs, males, **QUIET).summary
    shuffled = (
        males.set_axis(np.random.default_rng(seed).permutation(males.columns), axis=1)
        for seed in range(SHUFFLINGS)
    )
    by_chance = [dg.replicate(programs, data, **QUIET).summary["n_replicated"] for data in shuffled]
    header("Programs", "Preserved", f"Of {SHUFFLINGS} shufflings, those with any")
    row(found["n_tested"], found["n_replicated"], int(np.count_nonzero(by_chance)))


def z_scores(females, males, colours):
    first, second = (unit_rows(data.to_numpy().T) for data in (females, males))
    names = sorted(set(colours) - {"grey"})
    weights = np.zeros((len(names), len(colours)))
    for own, name in zip(weights, names, strict=True):
        own[colours == name] = first_component(first[colours == name])
    weights = sparse.csr_array(weights)
    rows, rng = preservation.Rows.of(second), np.random.default_rng(0)
    drawn = [weights, *(preservation.swapped(weights, rng) for _ in range(1999))]
    observed, *random = preservation.coherence(np.vstack(list(map(rows.pair_sums, drawn))), weights)
    found = preservation.Preservation.of(observed, np.array(random), np.ones(len(names)))
    return pd.DataFrame({"z": found.z, "coherence": found.coherence}, names)


def beside_wgcna():
    """On the tutorial's own modules; and the whole command, on the female programs."""
    females, males = liver()[0], male_liver()
    males = males.loc[:, males.std() > 0]
    females = females[males.columns]
    colours = table("liver/wgcna_female_modules.tsv", index_col="gene").module[males.columns]
    files = [WORK / name for name in ("females.tsv", "males.tsv", "colours.txt")]
    females.T.to_csv(files[0], sep="\t")
    males.T.to_csv(files[1], sep="\t")
    colours.to_csv(files[2], index=False, header=False)
    wgcna = command("Rscript", PEERS / "wgcna_preservation.R", *files, WGCNA_PERMUTATIONS)
    lines = (line.split() for line in wgcna.output.splitlines() if line.startswith("Z "))
    theirs = pd.DataFrame({name: list(map(float, pair)) for _, name, *pair in lines}).T
    start = time.perf_counter()
    ours = z_scores(females, males, colours.to_numpy())
    seconds = time.perf_counter() - start
    dg.programs(females, output=WORK / "programs", overwrite=True, **QUIET)
    line = ["replicate", WORK / "programs", files[1], "-o", WORK / "replicate", "--overwrite"]
    whole = command(*DASKGRAPH, *line, "--no-report", repeats=3).seconds
    header(
        "Modules",
        "z with Zsummary",
        "coherence with medianRank",
        "WGCNA's seconds",
        "Our test",
        "Our command",
        "Ratio",
    )
    theirs = theirs.loc[ours.index]
    pairs = (ours.z, theirs[0]), (ours.coherence, -theirs[1])
    agreement = [stats.spearmanr(*pair).statistic for pair in pairs]
    row(len(ours), *agreement, wgcna.seconds, seconds, whole, wgcna.seconds / whole)


def ovarian_halves():
    """Edges from a random half of the patients, in the other half."""
    data, sheet = matrix("ovarian_881"), table("ovarian_881_samples.tsv", index_col="sample")
    first = data.sample(frac=0.5, random_state=0)
    header("Analysis", "Edges", "Same sign", "Replicated")
    for name, options in (("screen", {}), ("network", {}), ("diffcor", {"group": "group"})):
        result = getattr(dg, name)(first, samples=sheet, **options, **QUIET)
        found = dg.replicate(result, data.drop(first.index), samples=sheet, **QUIET).summary
        row(name, found["n_tested"], found["n_same_sign"], found["n_replicated"])


def _activities(result):
    return result.tables["activities"].set_index("sample")


def alone_and_among_others():
    """The largest change of an activity, in SDs: of the first samples, and of new ones alone."""
    lineages, sheet = leukemia()
    cells = anndata.read_h5ad(DATA / "cells/pbmc3k.h5ad")
    reads = dg.read_expression(DATA / "studies/influenza_counts.tsv.gz").to_pandas()
    studies = {
        "tumours": (matrix("layers/tumours_mrna"), matrix("layers/tumours_test_mrna")),
        "leukemia, B and then T": (lineages[sheet.lineage == name] for name in "BT"),
        "influenza": (reads[:15], reads[15:]),
        "pbmc3k": (cells[:2000], cells[2000:]),
    }
    header("Study", "Values", "Scale", "Own samples", "One new sample alone")
    for name, (old, new) in studies.items():
        first = dg.programs(old, traits="none", **QUIET)
        again, together, alone = (
            dg.replicate(first, data, random_sets=99, **QUIET) for data in (old, new, new[:1])
        )
        changes = [
            (_activities(a) - _activities(b)).abs().max(axis=1).max()
            for a, b in ((first, again), (together, alone))
        ]
        kind = first.summary["values"].partition(" (")[0]
        row(name, kind, together.summary["scale"], *(f"{change:.0e}" for change in changes))


def absent_lines():
    """Each line's closest program of five_lines in three_lines, and in a tenth of its counts."""
    five, three = (
        anndata.read_h5ad(DATA / f"cells/{name}_lines.h5ad") for name in ("five", "three")
    )
    first, thinned = dg.programs(five, traits="none", **QUIET), three.copy()
    thinned.X.data[:] = np.random.default_rng(0).binomial(thinned.X.data.astype(int), 0.1)
    thinned.X.eliminate_zeros()
    whole, thin = (
        dg.replicate(first, data, **QUIET).tables["preservation"] for data in (three, thinned)
    )
    header("Line", "Present", "r", "Original", "Coherence", "q", "Share", "Preserved", "Thinned")
    for line in sorted(set(five.obs.cell_line)):
        agreement = _activities(first).corrwith(five.obs.cell_line == line).abs()
        found = whole.iloc[best := agreement.argmax()]
        columns = found[["original", "coherence", "q_value", "share", "preserved"]]
        row(line, line in set(three.obs.cell_line), agreement.max(), *columns, thin.share[best])


BENCHMARKS = [alone_and_among_others, absent_lines, liver_programs, ovarian_halves, beside_wgcna]
