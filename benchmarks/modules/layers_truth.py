"""`modules --against` on a yeast cross, on tumours and on planted modules, beside PMA.

DASKGRAPH_PMA_RSCRIPT names an Rscript that has PMA.
"""

import contextlib
import io
import os
import resource
import time
from functools import partial

import numpy as np
import pandas as pd

import daskgraph as dg
from benchmarks.harness import (
    DATA,
    ONE_CORE,
    PEERS,
    WORK,
    analysis,
    command,
    each,
    header,
    row,
    stage_times,
    stored,
)
from benchmarks.nulls import layer_modules
from benchmarks.nulls.rates import error_rate

RSCRIPT = os.environ.get("DASKGRAPH_PMA_RSCRIPT", "Rscript")
LAYERS = DATA / "layers"
YEAST = "yeast_cross_expression", "yeast_cross_markers"
PLACES = {  # by chromosome and kilobase, the leading genes
    ("2", 551): ("DSE1", "SCW11"),
    ("14", 487): ("DHH1", "RSM25"),
    ("15", 171): ("HAL9", "PHM7"),
    ("12", 659): ("HMX1", "CYC7"),
    ("3", 82): ("LEU2", "LEU1"),
    ("8", 112): ("FUS1", "AGA1"),
    ("15", 564): ("ATP20", "ATP7"),
    ("5", 109): ("URA4", "URA1"),
}
NEAR_KILOBASES = 30
FOLDS = 5


def path_of(name):
    return LAYERS / f"{name}.tsv.gz"


def table_of(name):
    """With samples in rows."""
    return pd.read_csv(path_of(name), sep="\t", index_col=0).T.astype(float)


def found_in(first, second, **options):
    with contextlib.redirect_stderr(io.StringIO()):
        return dg.modules(first, against=second, **options, **ONE_CORE)


def weights_of(result, tables):
    """For each layer, of shape (features, modules)."""
    members = result.tables["members"]
    return [
        members[members.layer == layer["name"]]
        .pivot(index="gene", columns="module", values="weight")
        .reindex(table.columns)
        .fillna(0)
        .to_numpy()
        for layer, table in zip(result.summary["layers"], tables, strict=True)
    ]


def correlations_in(new, old, weights):
    """Of each pair of weighted sums in the `new` samples, standardised as the `old` ones are."""
    u, v = (
        pd.DataFrame(((later - table.mean()) / table.std()).fillna(0).to_numpy() @ of_layer)
        for later, table, of_layer in zip(new, old, weights, strict=True)
    )
    return u.corrwith(v).to_numpy()


def by_pma(tables):
    """Its weights for ten pairs, and the seconds and CPU seconds of its tuning."""
    (folder := WORK / "pma").mkdir(exist_ok=True)
    for name, table in zip("xy", tables, strict=True):
        np.savetxt(folder / f"{name}.tsv", table.fillna(table.mean()), "%.4f", "\t")
    output = command(RSCRIPT, PEERS / "modules_pma.R", folder).output
    return [np.loadtxt(folder / f"{name}.weights") for name in "xy"], *map(float, output.split())


def yeast_places():
    """A place is found if a module has one of its genes, and its best marker within 30 kb."""
    result = found_in(*map(path_of, YEAST), positions=LAYERS / "yeast_cross_positions.tsv")
    modules = result.tables["modules"].set_index("module")
    members = result.tables["members"].merge(result.genes[["gene", "chromosome", "start"]])
    markers = members[members.layer == YEAST[1]]
    best = markers.loc[markers.weight.abs().groupby(markers.module).idxmax()]
    header("Place", "Module", "Best marker, kb", "Leading genes in it", "Genes", "Left-out r")
    for (chromosome, kilobase), genes in PLACES.items():
        is_near = (best.start / 1000 - kilobase).abs() <= NEAR_KILOBASES
        cells = ["not found"]
        for marker in best[is_near & (best.chromosome == chromosome)].itertuples():
            inside = members.gene[(members.module == marker.module) & members.gene.isin(genes)]
            if len(inside):
                figures = (
                    modules.input_size[marker.module],
                    modules.held_out_correlation[marker.module],
                )
                cells = [marker.module, int(marker.start // 1000), ", ".join(inside), *figures]
        row(f"{chromosome}, {kilobase}", *cells)
    held_out = modules.held_out_correlation
    print(
        f"\n{len(modules)} modules. Left-out r of the first ten: {held_out[:10].round(2).tolist()}"
    )
    print(f"Of the ten highest: {held_out.nlargest(10).round(2).tolist()}")


def yeast_beside_pma():
    """Each method runs anew without a fifth of the samples, in which its first ten are scored."""
    tables, scores = list(map(table_of, YEAST)), {"daskgraph": [], "PMA": []}
    fold_of = np.random.default_rng(0).permutation(len(tables[0])) % FOLDS
    for fold in range(FOLDS):
        old, new = ([table[(fold_of == fold) == out] for table in tables] for out in (False, True))
        ours = weights_of(found_in(*old), old)
        scores["daskgraph"].append(correlations_in(new, old, ours)[:10])
        scores["PMA"].append(correlations_in(new, old, by_pma(old)[0]))
    header("Method", "Mean left-out r", "By rank")
    for method, by_fold in scores.items():
        row(method, float(np.mean(by_fold)), np.mean(by_fold, axis=0).round(2).tolist())


def _cpu_seconds(who):
    usage = resource.getrusage(who)
    return usage.ru_utime + usage.ru_stime


def yeast_time():
    """On one core. The search is the stages from the shuffles to the members."""
    paths = list(map(path_of, YEAST))
    header("What", "Seconds", "CPU seconds")
    row("PMA::CCA.permute alone", *by_pma(list(map(table_of, YEAST)))[1:])
    found_in(*paths)
    for title, options in (("", {}), (", --rounds 10", {"rounds": 10})):
        flags = [f"--{name}={value}" for name, value in options.items()]
        before = _cpu_seconds(resource.RUSAGE_CHILDREN)
        whole = analysis(
            "modules", paths[0], "--against", paths[1], "--workers=1", *flags, repeats=3
        )
        cpu = (_cpu_seconds(resource.RUSAGE_CHILDREN) - before) / 3
        row(f"Whole command{title}", whole.seconds, cpu)
        before, start = _cpu_seconds(resource.RUSAGE_SELF), time.perf_counter()
        with stage_times() as times:
            found_in(*paths, **options)
        cpu = _cpu_seconds(resource.RUSAGE_SELF) - before
        row(f"A call in Python, from the files{title}", time.perf_counter() - start, cpu)
        stages = ("Finding", "Shuffling", "Searching", "Subsampling")
        row(
            f"Its search{title}", sum(times[name] for name in times if name.startswith(stages)), "-"
        )


def tumours():
    """mRNAs against proteins, and against miRNAs, which 70 further tumours have too."""
    mrna, sheet = table_of("tumours_mrna"), pd.read_csv(LAYERS / "tumours_samples.tsv", sep="\t")
    header("Against", "Module", "mRNAs", "Others", "Best others", "Left-out r", "Further tumours", "mRNAs that follow the subtype")  # fmt: skip
    for name in ("protein", "mirna"):
        tables = mrna, table_of(f"tumours_{name}")
        result = found_in(*tables, samples=sheet.set_index("sample"))
        further = np.full(result.summary["n_modules"], np.nan)
        if name == "mirna":
            new = table_of("tumours_test_mrna"), table_of("tumours_test_mirna")
            further = correlations_in(new, tables, weights_of(result, tables))
        members = result.tables["members"].merge(
            result.tables["gene_traits"][["gene", "layer", "q_value"]]
        )
        is_mrna = members.layer == result.summary["layers"][0]["name"]
        for module in result.tables["modules"].itertuples():
            inside = members.module == module.module
            row(
                *(name, module.module, module.input_size, module.against_size),
                ", ".join(members.gene[inside & ~is_mrna][:6]),
                *(module.held_out_correlation, float(further[module.module - 1])),
                int((members.q_value[inside & is_mrna] <= 0.05).sum()),
            )


def _any_in_shuffled(tables, seed):
    first, second = tables
    shuffled = second.set_axis(np.random.default_rng(seed).permutation(second.index))
    return found_in(first, shuffled, seed=seed).summary["n_modules"] > 0


def shuffled_samples(runs=60):
    """The share of runs with any module, once the second layer's samples are shuffled."""
    header("Layers", "Runs", "Any module")
    for names in (YEAST, ("tumours_mrna", "tumours_protein"), ("tumours_mrna", "tumours_mirna")):
        outcomes = each(partial(_any_in_shuffled, list(map(table_of, names))), range(runs))
        row(" against ".join(names), runs, error_rate(outcomes))


def _planted_row(runs, runs_on_noise, name):
    figures = layer_modules.measure(name, runs)
    return name, layer_modules.on_noise(name, runs_on_noise), *figures[1:]


def planted(runs=layer_modules.RUNS, runs_on_noise=40):
    """Each study without its modules, and with them. The last column has 2,000 further samples."""
    header("Study", "Any module in noise", "FDR", "Power", "Precision", "Recall", "Left-out r", "Further samples")  # fmt: skip
    for cells in each(partial(_planted_row, runs, runs_on_noise), layer_modules.STUDIES):
        row(*cells)


def large(features=(450_000, 20_000), samples=500):
    """Three modules of 200 features in each layer, of which few in the first are searched."""
    rng, paths = np.random.default_rng(0), []
    shared = rng.normal(size=(samples, 3)).repeat(200, axis=1)
    for number, count in enumerate(features):
        values = rng.standard_normal((samples, count), np.float32)
        values[:, :600] = 0.6 * shared + 0.8 * values[:, :600]
        paths.append(stored(values, f"layer{number}"))
    del values
    run = analysis("modules", paths[0], "--against", paths[1], "--workers=1")
    header("Seconds", "GiB", "Members of each module")
    sizes = dg.load(WORK / "modules").tables["modules"][["input_size", "against_size"]]
    row(run.seconds, run.gib, sizes.to_numpy().tolist())


BENCHMARKS = [yeast_places, yeast_beside_pma, tumours, shuffled_samples, planted, yeast_time, large]
