"""Following what `check` recommends, and what each warning advises, where the answer is known."""

import contextlib
import io
import re
import shlex
from typing import NamedTuple

import daskgraph as dg
from benchmarks.harness import DATA, WORK, header, row
from daskgraph.cli.main import run

SITUATIONS = DATA.parent / "faults" / "situations"
FDR = 0.05
LEADING = 20
MOST_GENES_SCREENED = 2000
MOST_BY_CHANCE = 5


class Case(NamedTuple):
    """Genes follow the `trait` in truth, or with `null` none do. It is empty if nothing is known."""

    name: str
    matrix: str
    sheet: str | None
    trait: str
    null: bool = False


def _study(name, matrix, trait):
    stem = matrix.partition(".")[0].removesuffix("_counts")
    return Case(name, matrix, f"{stem}_samples.tsv", trait)


def _situation(name, trait, null=False):
    return Case(name, f"{name}.tsv", f"{name}_sheet.tsv", trait, null)


BULK = [
    _study("airway", "studies/airway_counts.tsv.gz", "dex"),
    _study("fission", "studies/fission_counts.tsv.gz", "minute"),
    _study("influenza", "studies/influenza_counts.tsv.gz", "time"),
    _study("bladder", "studies/bladder.tsv.gz", "cancer"),
    _study("acetaminophen", "studies/acetaminophen.tsv.gz", "Dose.Group"),
    _study("GSE51088", "studies/gse51088.tsv.gz", "sample_type"),
    Case(
        "ubiquitin",
        "studies/ubiquitin_protein_groups.tsv.gz",
        "studies/ubiquitin_samples.tsv",
        "condition",
    ),
    _study("leukemia", "leukemia_all.tsv.gz", "lineage"),
    _study("Arabidopsis", "arabidopsis_800.tsv.gz", "hour"),
    _study("breast", "breast_227.tsv.gz", ""),
    _study("ovarian", "ovarian_881.tsv.gz", "subtype"),
    _study("E. coli", "ecoli_precise.tsv.gz", "Base Media"),
    _study("yeast", "yeast_replicates.tsv.gz", "experiment"),
    _study("two groups", "two_groups.tsv", "group")._replace(null=True),
    Case("tumours", "layers/tumours_mrna.tsv.gz", "layers/tumours_samples.tsv", "subtype"),
    Case("liver", "liver/LiverFemale3600.csv.gz", "liver/ClinicalTraits.csv", "weight_g"),
]
CELLS = [
    Case(name, f"cells/{name}.h5ad", None, trait)
    for name, trait in {
        "pbmc3k": "cell_type",
        "kang_ctrl8": "cell_type",
        "kang_2x2": "condition",
        "kang_stim": "condition",
        "glioblastoma": "condition",
        "five_lines": "cell_line",
        "three_lines": "cell_line",
        "endocrine": "clusters",
        "olfactory_bulb": "layer",
    }.items()
]
MADE_UP = [
    _situation("knockout", "genotype"),
    _situation("null_genotype", "genotype"),
    _situation("patient_numbers", "arm"),
    _situation("gaps", "group"),
    _situation("logged", "group"),
    _situation("reused_ids", "group", null=True),
    _situation("run_codes", "run", null=True),
    _situation("lanes", "group", null=True),
    _situation("shallow", "group", null=True),
    _situation("expected_counts", "group", null=True),
    *(
        Case(f"survival_{kind}", "survival.tsv", f"survival_{kind}.tsv", "survival")
        for kind in ("sound", "gdc", "cnsr", "negative")
    ),
]


def _run(analysis, folder, case, options=""):
    """The result, or the last line that a failed run printed."""
    output = WORK / "advice"
    line = [analysis, folder / case.matrix, "-o", output, "--overwrite", "--no-report", "--quiet"]
    line += ["--workers", 1, *shlex.split(options)]
    if case.sheet:
        line += ["--samples", folder / case.sheet]
    with contextlib.redirect_stderr(said := io.StringIO()), contextlib.redirect_stdout(said):
        failed = run(list(map(str, line)))
    return said.getvalue().splitlines()[-1] if failed else dg.load(output)


def _advised(result):
    """The options with which the run's warnings end."""
    found = (re.search(r"\b[Aa]dd (--.*?)\.?$", text) for text in result.summary["warnings"])
    return [advice[1] for advice in found if advice]


def _following(result, trait):
    """The genes that follow the trait, the clearest first."""
    table = result.tables.get("gene_traits")
    if table is None:
        return []
    return table.gene[(table.trait == trait) & (table.q_value <= FDR)].tolist()


def _follow(folder, case):
    """Prints a row for each line of options, and returns how many went wrong."""
    checked = _run("check", folder, case)
    if isinstance(checked, str):
        row(case.name, "check", checked, "", "", "**no**")
        return 1
    recommended, n_genes = checked.summary["recommended_options"], checked.summary["n_genes"]
    lines = [recommended, *(advice for advice in _advised(checked) if advice not in recommended)]
    lines += [advice for advice in checked.tables["recommended"].option if "--pseudobulk" in advice]
    fewer = f"--top-variable {MOST_GENES_SCREENED}" if n_genes > MOST_GENES_SCREENED else ""
    plain = _run("programs", folder, case)
    before = [] if isinstance(plain, str) else _following(plain, case.trait)
    if not isinstance(plain, str):
        lines += [advice for advice in _advised(plain) if advice not in " ".join(lines)]
    wrong = 0
    for options in lines:
        programs = _run("programs", folder, case, options)
        finished = not isinstance(programs, str)
        after = _following(programs, case.trait) if finished else []
        advised = _advised(programs) if finished else []
        screen = _run("screen", folder, case, f"{options} {fewer}")
        if not isinstance(screen, str):
            advised += _advised(screen)
        if options == recommended:  # the loop takes these up too
            further = (advice for advice in dict.fromkeys(advised) if advice not in " ".join(lines))
            lines += [f"{recommended} {advice}".strip() for advice in further]
        kept = set(before[:LEADING]).intersection(after)
        survives = after and 2 * len(kept) >= len(before[:LEADING])
        right = len(after) <= MOST_BY_CHANCE if case.null else survives
        good = finished and not isinstance(screen, str) and (right or not case.trait)
        wrong += not good
        row(
            case.name,
            f"`{options[:90]}`" if options else "none",
            f"{case.trait or 'none known'}: {len(before):,} → {len(after):,}"
            if finished
            else programs,
            "none are true" if case.null else f"{len(kept)} of {len(before[:LEADING])}",
            screen if isinstance(screen, str) else f"{screen.summary['n_edges']:,}",
            "yes" if good else "**no**",
        )
    return wrong


def _table(folder, cases):
    header("Study", "Options", "Genes, before → after", "Leading genes kept", "Edges", "Works")
    wrong = sum(_follow(folder, case) for case in cases)
    print(f"\n{wrong} lines of options failed, or lost the finding.")


def bulk():
    """`programs` and `screen` (of up to 2,000 genes) with check's options, then each warning's.

    Advice works if both finish, and half of the trait's 20 leading genes still follow it.
    """
    _table(DATA, BULK)


def cells():
    """The same for single cells and spots."""
    _table(DATA, CELLS)


def situations():
    """The same for small made-up studies. Where no gene differs, at most five may be found."""
    _table(SITUATIONS, MADE_UP)


BENCHMARKS = [bulk, cells, situations]
