"""`programs`."""

from collections import Counter
from typing import Any

import numpy as np

from daskgraph.analyses.programs import judging
from daskgraph.analyses.programs.declaration import ANALYSIS
from daskgraph.analyses.programs.factoring import summarise
from daskgraph.analyses.programs.judging import Rejected
from daskgraph.analyses.programs.kernels.members import FEWEST_MEMBERS, Candidate, Members
from daskgraph.analyses.programs.kernels.overlaps import SAME_ACTIVITY
from daskgraph.analyses.programs.links import write_links
from daskgraph.analyses.programs.options import ProgramsOptions
from daskgraph.analyses.programs.rows import rows_of
from daskgraph.analyses.programs.search import Search, search
from daskgraph.errors import counted
from daskgraph.jobs.pipeline import analysis
from daskgraph.jobs.run import Run
from daskgraph.results.findings import Findings, table_of
from daskgraph.sets.activity import GeneSet
from daskgraph.sets.interpreter import HUBS, Interpreter
from daskgraph.sets.technical import technical_kind

FEWEST_EXPERIMENTS, FEW_EXPERIMENTS = 6, 15
NO_LINKS = {"correlation": np.empty(0), "program": np.empty(0, int)}
FEWEST_FOR_A_DESIGN = 4  # two against two, in which single genes can still be tested


@analysis(ANALYSIS)
def programs(run: Run, options: ProgramsOptions) -> Findings:
    """Find the programs of co-regulated genes in a whole transcriptome.

    A program is an independent component or a tight set that comes back in resamples, and whose
    members agree better than any set of unrelated genes could. Programs may overlap, and weights
    have signs. Neither the seed nor the order of the samples changes them.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("modules", n_genes=60, n_samples=60, replicates=1).data
    >>> result = dg.programs(data, quiet=True, report=False)
    >>> hubs = result.tables["members"].query("hub_rank <= 3")
    >>> len(hubs) == 3 * result.summary["n_programs"] > 0
    True
    """
    is_designed = bool(run.study.terms or set(options.traits) - {"none"})
    only_genes = is_designed and len(run.study.units) < FEWEST_EXPERIMENTS
    genes = run.varying_genes(FEWEST_FOR_A_DESIGN if only_genes else FEWEST_EXPERIMENTS)
    genes = run.matrix.by_name(genes)
    interpreter = Interpreter.prepare(run, options, genes)
    found = Search([], [], [], [])
    kept: list[Candidate] = []
    rejected: list[Rejected] = []
    if only_genes:
        run.edge_writer().write(0, genes[:0], genes[:0], NO_LINKS)
    else:
        rows = rows_of(run, options, genes)
        genes, summary = rows.genes, summarise(run, rows)
        found = search(run, rows, summary, options.resamples)
        kept, rejected = judging.judge(run, rows, summary.factors, found, options.alpha)
        kept.sort(key=lambda program: _place(run, _gene_set(genes, program.members)))
        write_links(run, rows, summary, [program.members.genes for program in kept])
    sets = [_gene_set(genes, program.members) for program in kept]
    unconverged = _warn_of_unconverged(run, kept)

    columns = _gene_columns(sets, len(run.matrix.genes))
    statistics = {
        "n_programs": len(kept),
        "rejected_programs": len(rejected),
        "genes_analysed": len(genes),
        "n_experiments": len(run.study.units),
        "components": [depth.components for depth in found.depths],
        "n_fits": len(found.converged),
        "unconverged_fits": sum(not fit.all() for fit in found.converged),
        "fitted_components": sum(map(len, found.converged)),
        "unconverged_components": sum(int((~fit).sum()) for fit in found.converged),
        "unconverged_programs": unconverged,
    }
    placed = int(np.count_nonzero(columns["program"]))
    if kept:
        largest = max(len(found.genes) for found in sets)
        headline = [
            f"Found {counted(len(kept), 'program')}, holding {placed:,} of "
            f"{counted(len(genes), 'gene')}. The largest has {largest:,}."
        ]
    else:
        headline = _why_none(run, rejected, sought=not only_genes)
    tables = {
        "programs": _table_of_programs(kept),
        "candidates": _table_of_candidates(run.matrix.labels[genes], rejected, kept),
    }
    findings = Findings(headline, statistics, columns, {}, "correlation", tables=tables)
    return interpreter.interpret(findings, "program", sets)


def _gene_set(genes: np.ndarray, members: Members) -> GeneSet:
    weights = members.agreement / np.abs(members.agreement).max()
    return GeneSet(genes[members.genes], weights, members.frequency)


def _place(run: Run, found: GeneSet) -> tuple[bool, float]:
    """Those that hold the most variance come first, and technical ones last."""
    is_technical = bool(technical_kind(run.matrix.labels, found))
    return is_technical, -run.matrix.variance[found.genes] @ found.weights**2


def _warn_of_unconverged(run: Run, found: list[Candidate]) -> list[int]:
    """Components of noise seldom converge and do no harm, so only programs are named."""
    numbers = [number for number, program in enumerate(found, 1) if program.converged < 0.5]
    if numbers:
        run.warn(
            f"Most fits of {counted(len(numbers), 'program')} had not converged at the limit of "
            f"steps: {', '.join(map(str, numbers))}. Their members are less "
            "certain. Read their stability; more --resamples average more fits."
        )
    return numbers


def _gene_columns(found: list[GeneSet], n_genes: int) -> dict[str, np.ndarray]:
    """A gene's own program is the one in which it has the largest weight."""
    own, count, weight = np.zeros(n_genes, int), np.zeros(n_genes, int), np.zeros(n_genes)
    for number, program in enumerate(found, 1):
        count[program.genes] += 1
        larger = np.abs(program.weights) > np.abs(weight[program.genes])
        own[program.genes[larger]], weight[program.genes[larger]] = number, program.weights[larger]
    return {"program": own, "weight": weight, "n_programs": count}


def _table_of_programs(kept: list[Candidate]) -> dict[str, Any]:
    rows = [
        (number, len(program.members.genes), program.stability, program.p_value)
        for number, program in enumerate(kept, 1)
    ]
    return table_of({"program": int, "size": int, "stability": float, "p_value": float}, rows)


def _table_of_candidates(
    labels: np.ndarray, rejected: list[Rejected], kept: list[Candidate]
) -> dict[str, Any]:
    """Those that no program stands in for come first, the nearest misses on top."""
    rows = []
    for candidate, reason, rival in rejected:
        members = candidate.members
        hubs = ", ".join(list(dict.fromkeys(labels[members.genes]))[:HUBS])
        like = _number_of(rival, kept) if rival else 0
        rows.append(
            (len(members.genes), hubs, reason, like, candidate.stability, candidate.p_value)
        )
    rows.sort(key=lambda row: (np.nan_to_num(row[-1], nan=2), row[3], -row[-2], row[1]))
    kinds = {"size": int, "hubs": object, "reason": object, "like_program": int}
    kinds = {"candidate": int} | kinds | {"stability": float, "p_value": float}
    return table_of(kinds, [(number, *row) for number, row in enumerate(rows, 1)])


def _number_of(members: Members, kept: list[Candidate]) -> int:
    """That of the program which this set became, though it may have lost genes since, or 0."""
    likeness = [abs(program.members.activity @ members.activity) for program in kept]
    return int(np.argmax(likeness)) + 1 if max(likeness, default=0) > SAME_ACTIVITY else 0


def _why_none(run: Run, rejected: list[Rejected], sought: bool) -> list[str]:
    if not sought:
        return [f"No program was sought, since that needs {FEWEST_EXPERIMENTS} samples."]
    reasons, n_units = Counter(found.reason for found in rejected), len(run.study.units)
    if tested := reasons[judging.BY_CHANCE]:
        least = np.nanmin([found.candidate.p_value for found in rejected])
        cause = (
            f"{counted(tested, 'set')} of genes came back in resamples, but unrelated genes could "
            f"agree as well (at best p = {least:.2g}). The table `candidates` has their hubs"
        )
    elif lone := reasons[judging.ONE_CELL]:
        cause = f"{counted(lone, 'set')} of genes came back in resamples, each through one cell"
    elif rejected:
        cause = f"no pattern that came back in resamples has {FEWEST_MEMBERS} genes that agree"
    else:
        cause = "no pattern came back in half of the resamples"
    lines = [f"No program was found: {cause}."]
    if n_units < FEW_EXPERIMENTS:
        lines.append(
            f"With under {FEW_EXPERIMENTS} samples, only large or very tight programs can be told "
            "from chance."
        )
    if run.study.experiment:
        lines.append(
            f"--experiment left {n_units} independent samples. If its samples are "
            "biological replicates, leave it out, and name the column in --design."
        )
    return lines
