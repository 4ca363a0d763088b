"""Every real study, from its raw file with no option but its design, beside its known answer.

Each function gives rows of: the study, its design, the kind of values found, the known answer, our
figure, and the reference's. References that are typed in here come from runs of other tools.
"""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import daskgraph as dg
from benchmarks import real_data
from benchmarks.cells.data import KNOWN, cells, path_of
from benchmarks.cells.truth import match
from benchmarks.harness import DATA, ONE_CORE, PEERS, command, each, header, row
from benchmarks.programs.truth import f_score
from benchmarks.regulators.data import DREAM4, aupr, case

REFERENCE = DATA.parent / "reference"
MITOSIS = {"MKI67", "TOP2A", "CDK1", "CCNB1", "CDC20", "UBE2C", "CENPF", "PLK1", "AURKA", "TPX2"}
S_PHASE = {"PCNA", "MCM2", "MCM3", "MCM5", "MCM6", "GINS2", "CLSPN", "TYMS", "HELLS", "UHRF1"}
SEX = {"XIST", "DDX3Y", "UTY", "KDM5D", "EIF2S3Y"}


def _programs(matrix, sheet=None, **options):
    return dg.programs(DATA / matrix, samples=sheet and DATA / sheet, **options, **ONE_CORE)


def _start(name, design, result):
    return name, f"`{design}`" if design else "", result.summary["values"].partition(" (")[0]


def _significant(table):
    return table[table.q_value <= 0.05]


def _beside_limma(name, matrix, sheet, design, about):
    """The genes that follow the design's last term."""
    result, term = _programs(matrix, sheet, design=design), design.split()[-1]
    ours = set(_significant(result.tables["gene_traits"].query(f"trait == {term!r}")).gene)
    counts = "counts" in matrix
    arguments = DATA / matrix, DATA / sheet, design, "counts" if counts else "logarithms"
    theirs = set(command("Rscript", PEERS / "limma.R", *arguments).output.split("\n")) - {""}
    figure = f"{len(ours):,}, of which {len(ours & theirs):,} are limma's"
    reference = f"limma-{'voom' if counts else 'trend'}: {len(theirs):,}"
    return [(*_start(name, design, result), about, figure, reference)]


def influenza():
    design = "sex + time"
    result = _programs(
        "studies/influenza_counts.tsv.gz", "studies/influenza_samples.tsv", design=design
    )
    ours = result.tables["gene_contrasts"].set_index(["contrast", "gene"])
    day4, day8 = (ours.loc[f"Day{day} against Day0"] for day in (4, 8))
    voom = pd.read_csv(REFERENCE / "influenza_voom.tsv.gz", sep="\t")
    voom = voom[voom["adj.P.Val"] <= 0.05].set_index(["level", "gene"])
    large = voom.loc["Day8"].query("abs(logFC) > 1").logFC
    twofold, start = (
        _significant(day8).query("abs(effect) > 1"),
        _start("Influenza", design, result),
    )

    def beside_voom(found, day):
        agreeing = (found.effect * voom.loc[day].logFC > 0).sum()
        return (
            f"{len(found):,}, of which {agreeing:,} are voom's",
            f"limma-voom: {len(voom.loc[day]):,}",
        )

    return [
        (*start, "Genes at day 4", *beside_voom(_significant(day4), "Day4")),
        ("", "", "", "Genes at day 8", *beside_voom(_significant(day8), "Day8")),
        ("", "", "", "Of those, over twofold", len(twofold), f"limma-voom: {len(large)}"),
        ("", "", "", "Xist and four Y genes in one program", _closest(result, SEX), ""),
        ("", "", "", "Programs that hold Xist", result.genes.set_index("gene").n_programs.Xist, ""),
    ]


def fission():
    design, sets = "strain * minute", DATA / "studies/pombe_goslim.gmt"
    files = "studies/fission_counts.tsv.gz", "studies/fission_samples.tsv"
    result = _programs(*files, design=design, gene_sets=sets)
    terms = _significant(result.tables["enrichment"]).gene_set.nunique()
    return [
        (
            *_start("Fission yeast", design, result),
            "GO slim terms",
            terms,
            "WGCNA: 108",
        )
    ]


def ubiquitin():
    files = "studies/ubiquitin_protein_groups.tsv.gz", "studies/ubiquitin_samples.tsv"
    result = _programs(*files, design="condition")
    limma = pd.read_csv(REFERENCE / "ubiquitin_limma.tsv.gz", sep="\t")
    up = limma[(limma["adj.P.Val"] <= 0.05) & (limma.logFC > 1)]
    ours = _significant(result.tables["gene_contrasts"].query("contrast == 'Ubi6 against Ctrl'"))
    found, unseen = up.gene.isin(ours.query("effect > 0").gene), up.Ctrl == 0
    start = _start("Ubiquitin pull-downs", "condition", result)
    return [
        (*start, "Proteins that bind", int(found.sum()), f"limma, with imputed gaps: {len(up)}"),
        ("", "", "", "Of those, seen in no control", int(found[unseen].sum()), int(unseen.sum())),
    ]


def ovarian_survival():
    files = "studies/gse51088.tsv.gz", "studies/gse51088_samples.tsv"
    result = _programs(*files, survival="days_to_death,vital_status", design="sample_type")
    best = result.tables["traits"].query("trait == 'sample_type'").explained.max() ** 0.5
    start = _start("Ovarian, GSE51088", "sample_type", result)
    return [(*start, "The best program's r with tumour or not", best, "")]


def liver():
    result = _programs("liver/LiverFemale3600.csv.gz", "liver/ClinicalTraits.csv")
    best = result.tables["traits"].query("trait == 'weight_g'").estimate.abs().max()
    return [
        (
            *_start("Mouse liver", "", result),
            "The best program's r with weight",
            best,
            "WGCNA: 0.59",
        )
    ]


def ecoli():
    result = _programs("ecoli_precise.tsv.gz")
    found = [set(genes) for _, genes in result.tables["members"].groupby("program").gene]
    score = f_score(real_data.regulons("E. coli")[1], found)
    return [
        (*_start("E. coli", "", result), "F against known regulons", score, "WGCNA, tuned: 0.21")
    ]


def yeast_classes():
    result = _programs(
        "yeast_replicates.tsv.gz", "yeast_replicates_samples.tsv", experiment="experiment"
    )
    classes = real_data.table("yeast_replicates_classes.tsv", index_col="gene")["class"]
    index = adjusted_rand_score(classes, result.genes.set_index("gene").program[classes.index])
    start = _start("Yeast, four classes", "--experiment", result)
    return [(*start, "Adjusted Rand index", index, "Average linkage, told four: 0.87")]


def _pairs(name, matrix, reference):
    result = dg.screen(DATA / matrix, min_strength=0.5, **ONE_CORE)
    return [
        (
            *_start(name, "", result),
            "Pairs over 0.5",
            len(result.edges),
            f"R, unguarded: {reference:,}",
        )
    ]


def golub():
    result = dg.subsets(DATA / "golub_log_ratios.tsv.gz", min_abs_mean=1.585, **ONE_CORE)
    chosen = int((result.genes.cluster > 0).sum())
    return [
        (
            *_start("Golub's leukemias", "", result),
            "Genes that differ threefold",
            chosen,
            "The paper: 147",
        )
    ]


def yeast_cross():
    result = _programs("layers/yeast_cross_expression.tsv.gz")
    markers = dg.read_expression(DATA / "layers/yeast_cross_markers.tsv.gz", transform="auto")
    activities = result.tables["activities"].set_index("sample").loc[markers["sample"].values]
    r = np.corrcoef(activities.T, markers.T)[: activities.shape[1], activities.shape[1] :]
    linked = int((np.abs(r).max(axis=1) > 0.5).sum())
    about = "Programs that follow a marker, at r over 0.5"
    return [(*_start("Yeast cross", "", result), about, linked, "Sparse CCA: 8 loci")]


def _regulators(name, names, reference):
    scores = []
    for file in names:
        data, truth, candidates = case(file)
        result = dg.regulators(
            DATA / f"regulators/{file}.tsv.gz", regulators=candidates, **ONE_CORE
        )
        space = (
            (data, data) if file in DREAM4 else (truth.regulator.unique(), truth.target.unique())
        )
        scores.append(aupr(result.edges, truth, *map(list, space)))
    return [(*_start(name, "", result), "AUPR of known targets", float(np.mean(scores)), reference)]


def _cells(name):
    result = dg.programs(path_of(name), traits=["none"], **ONE_CORE)
    figure = match(result.tables["activities"].iloc[:, 1:].to_numpy(), name)
    return [(*_start(name, "", result), f"Match with {' and '.join(KNOWN[name])}", figure, "")]


def _closest(result, known):
    """How many of these genes the program that is most like them has, and its size."""
    members = result.tables["members"]
    sets = [set(genes.str.upper()) for _, genes in members.groupby("program").gene]
    best = max(sets, key=lambda genes: len(genes & known) / len(genes | known))
    return f"{len(best & known)} among {len(best)}"


def cell_cycle():
    every, found = cells("five_lines"), []
    for line in sorted(every.obs.cell_line.unique()):
        alone = every[(every.obs.cell_line == line) & (every.obs.demuxlet_cls == "SNG")].copy()
        found.append(_closest(dg.programs(alone, traits=["none"], **ONE_CORE), MITOSIS))
    result = dg.programs(path_of("endocrine"), traits=["none"], **ONE_CORE)
    about = f"Genes of mitosis in one program, of {len(MITOSIS)}"
    return [
        (*_start("Each of five_lines alone", "", result), about, "; ".join(found), ""),
        (
            *_start("endocrine", "", result),
            f"Genes of S phase in one program, of {len(S_PHASE)}",
            _closest(result, S_PHASE),
            "",
        ),
    ]


def two_platforms():
    result = dg.programs([path_of("five_lines"), path_of("three_lines")], **ONE_CORE)
    activities = result.tables["activities"].iloc[:, 1:]
    platform = pd.Series(np.arange(len(activities)) < cells("five_lines").n_obs)
    start = _start("five_lines with three_lines", "", result)
    largest = round(activities.corrwith(platform).abs().max(), 3)
    return [(*start, "The largest r of a program with the platform", largest, "")]


def her2():
    layers = [real_data.matrix(f"layers/tumours_{name}") for name in ("mrna", "mirna", "protein")]
    stacked = pd.concat(layers, axis=1).dropna()
    result = dg.programs(stacked.loc[:, ~stacked.columns.duplicated(keep="last")], **ONE_CORE)
    figure = _closest(result, {"HER2", "HER2_PY1248"})
    start = _start("Breast tumours, three layers", "", result)
    return [(*start, "HER2 and its active form in one program", figure, "")]


def glioblastoma():
    result = dg.programs(path_of("glioblastoma"), subject="patient_id", **ONE_CORE)
    found = _significant(result.tables["gene_traits"].query("trait == 'condition'"))
    program = result.genes.set_index("gene").program["MT1X"]
    test = result.tables["traits"].set_index(["program", "trait"]).loc[program, "condition"]
    return [
        (
            *_start("glioblastoma", "--subject", result),
            "Genes that follow the drug",
            len(found),
            "limma-voom on sums: 67",
        ),
        ("", "", "", "The q of the metallothionein program", test.q_value, ""),
    ]


def _with_sheet(name, stem, design, about, ending=""):
    return partial(
        _beside_limma, name, f"{stem}{ending}.tsv.gz", f"{stem}_samples.tsv", design, about
    )


STUDIES = [
    influenza,
    _with_sheet(
        "Airway", "studies/airway", "celltype + dex", "Genes that follow the drug", "_counts"
    ),
    fission,
    ubiquitin,
    _with_sheet("Bladder", "studies/bladder", "batch + cancer", "Probes that follow cancer"),
    _with_sheet(
        "Acetaminophen",
        "studies/acetaminophen",
        "Time.Group + Dose.Group",
        "Probes that follow the dose",
    ),
    _with_sheet("Leukemia", "leukemia_all", "lineage", "Probes that tell T from B"),
    _with_sheet("Arabidopsis", "arabidopsis_800", "hour", "Genes that follow the hour"),
    _with_sheet("Breast", "breast_227", "group", "Genes that follow resistance"),
    _with_sheet("Ovarian, TCGA", "ovarian_881", "group", "Genes that follow the subtypes"),
    *(
        _with_sheet(
            f"Breast tumours, {layer}",
            "layers/tumours",
            "subtype",
            "Features that follow the subtype",
            f"_{layer}",
        )
        for layer in ("mrna", "mirna", "protein")
    ),
    ovarian_survival,
    liver,
    ecoli,
    yeast_classes,
    yeast_cross,
    partial(_pairs, "Yeast on galactose", "galactose.tsv", 205),
    partial(_pairs, "Yeast, 972 genes", "yeast_972.tsv.gz", 45_832),
    golub,
    partial(_regulators, "DREAM4", DREAM4, ""),
    partial(_regulators, "B. subtilis", ["bsubtilis"], ""),
    partial(_regulators, "SERGIO", ["sergio"], ""),
    her2,
    *(partial(_cells, name) for name in KNOWN if name != "glioblastoma"),
    cell_cycle,
    two_platforms,
    glioblastoma,
]


def studies():
    """Each study as it was downloaded. Genes count at an FDR of 0.05. It needs R, with edgeR."""
    header("Study", "Design", "Values found", "Known answer", "daskgraph", "Reference")
    for rows in each(lambda study: study(), STUDIES):
        for cells_of_a_row in rows:
            row(*cells_of_a_row)


BENCHMARKS = [studies]
