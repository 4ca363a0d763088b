"""`modules`."""

from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.declaration import ANALYSIS
from daskgraph.analyses.modules.experiments import Experiments, prepare
from daskgraph.analyses.modules.joint.findings import joint_modules
from daskgraph.analyses.modules.kernels.coherence import coherence
from daskgraph.analyses.modules.kernels.knorm import standardised
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.analyses.modules.search import Search, search
from daskgraph.analyses.modules.subsampling import Subsampler
from daskgraph.analyses.modules.voting import Round
from daskgraph.errors import counted
from daskgraph.jobs.pipeline import analysis
from daskgraph.jobs.run import Run
from daskgraph.results.findings import Findings, Variable, table_of
from daskgraph.sets.activity import GeneSet
from daskgraph.sets.interpreter import Interpreter
from daskgraph.statistics.correlation import first_component, unit_rows


@analysis(ANALYSIS)
def modules(run: Run, options: ModulesOptions) -> Findings:
    """Divide the genes into modules that vary together.

    Sparse CCA between random halves of the genes gives each pair a weight (Wang, Jiang, Feldman,
    Bickel and Huang 2015). A cluster of those weights grows into a module if permuted data hold
    nothing as coherent. The search then goes on among the other genes.

    With `against`, the two layers are the halves. A module then has members in both, a test against
    shuffled samples, and its canonical correlation in left-out samples.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("modules", n_genes=60, n_samples=60, replicates=1).data
    >>> result = dg.modules(data, subsamples=20, quiet=True, report=False)
    >>> first = result.genes.query("module == 1")
    >>> len(first) > 5
    True
    """
    if run.matrix.layers:
        return joint_modules(run, options)
    experiments = prepare(run, options)
    genes, n_rows = experiments.genes, len(run.matrix.genes)
    interpreter = Interpreter.prepare(run, options, genes)
    known = (
        run.find_genes(options.known_genes, "--known-genes") if options.known_genes else genes[:0]
    )
    shares = np.where(np.isin(genes, known), options.known_penalty, 1.0)
    subsampler = Subsampler(experiments, genes, shares, options.gene_share, options.solver)
    found = search(run, subsampler, options)
    _write_edges(run, genes, found)

    label, stability = np.zeros(n_rows, int), np.zeros(n_rows)
    profiles, rows, sets = experiments.profiles(), [], []
    for number, module in enumerate(found.modules, 1):
        members = genes[module.genes]
        label[members], stability[members] = number, found.stability(module)
        share = coherence(profiles[module.genes])
        rows.append((number, len(members), share, module.p_value, module.rounds[0]))
        weights = first_component(unit_rows(experiments.values[members]))
        sets.append(GeneSet(members, weights, stability[members]))

    kinds = {"module": int, "size": int, "coherence": float, "p_value": float, "round": int}
    statistics = {
        "n_modules": len(rows),
        "rejected_modules": found.rejected,
        "genes_analysed": len(genes),
        "n_experiments": len(experiments.replicates),
        "n_rounds": len(found.rounds),
        "solver": found.rounds[0].solver.replace("auto", "soft"),
        "normalized": experiments.whitening is not None,
    }
    findings = Findings(
        _headline(options, statistics, np.bincount(label)[1:], found.exhausted),
        statistics,
        {"module": label, "stability": stability},
        _grids(found.rounds, genes) | _profiles(experiments, label[genes]),
        "weight",
        tables={"modules": table_of(kinds, rows)},
    )
    return interpreter.interpret(findings, "module", sets)


def _write_edges(run: Run, genes: np.ndarray, found: Search) -> None:
    """A pair has its largest weight in the rounds that found its module."""
    nothing = np.empty(0, int)
    pieces = [(nothing, nothing, np.empty(0), nothing)]
    for number, module in enumerate(found.modules, 1):
        factors = [found.rounds[index - 1].factor[:, module.genes] for index in module.rounds]
        weights = reduce(sparse.csr_array.maximum, (sparse.csr_array(f.T @ f) for f in factors))
        pairs, members = sparse.triu(weights, 1, "coo"), genes[module.genes]
        weight = pairs.data.clip(max=1)  # the largest may round up
        pieces.append((members[pairs.row], members[pairs.col], weight, np.full(pairs.nnz, number)))
    source, target, weight, label = map(np.concatenate, zip(*pieces, strict=True))
    run.edge_writer().write(0, source, target, {"weight": weight, "module": label})


def _headline(
    options: ModulesOptions, statistics: dict[str, Any], sizes: np.ndarray, exhausted: bool
) -> list[str]:
    rejected = counted(statistics["rejected_modules"], "candidate")
    if not statistics["n_modules"]:
        return [
            f"No module was found: permuted data hold sets as coherent as the {rejected}."
            if statistics["rejected_modules"]
            else "No module was found: no genes were clustered together at most penalties.",
            "Try more experiments, fewer genes (--top-variable), or --search staged.",
        ]
    lines = [
        f"Found {counted(statistics['n_modules'], 'module')}, holding {sizes.sum():,} of "
        f"{counted(statistics['genes_analysed'], 'gene')}.",
        f"Each grew from a cluster more coherent than the best set of its size in permuted data "
        f"(p ≤ {options.alpha:g}); {rejected} failed that test."
        if options.permutations
        else "They were not tested against permuted data, so some may be noise.",
    ]
    if not exhausted:
        rounds = counted(statistics["n_rounds"], "round")
        lines.append(f"The search was stopped after {rounds}, so there may be more.")
    if options.size_limit and (full := int((sizes == options.size_limit - 1).sum())):
        lines.append(f"--size-limit stopped {counted(full, 'module')}, so more genes may belong.")
    return lines


def _grids(rounds: list[Round], genes: np.ndarray) -> dict[str, Variable]:
    dims = ("round", "grid")
    voted = [np.isin(np.arange(len(ballot.grid)), ballot.voters) for ballot in rounds]
    factor = sparse.vstack([ballot.factor for ballot in rounds], "coo")
    row_round = np.repeat(np.arange(len(rounds)) + 1, [ballot.factor.shape[0] for ballot in rounds])
    return {
        "penalty_x": Variable(
            dims, np.array([ballot.grid[:, 0] for ballot in rounds]), "Of one half."
        ),
        "penalty_y": Variable(
            dims, np.array([ballot.grid[:, 1] for ballot in rounds]), "Of the other."
        ),
        "entropy": Variable(
            dims, np.array([ballot.entropy for ballot in rounds]), "Of edge weights."
        ),
        "voted": Variable(dims, np.array(voted), "Whether this pair of penalties had a vote."),
        "factor_value": Variable(("entry",), factor.data, "Sparse F; a round's weights are FᵀF."),
        "factor_row": Variable(("entry",), factor.row, "The entry's row of F."),
        "factor_gene": Variable(("entry",), genes[factor.col], "The entry's column of F."),
        "factor_round": Variable(("entry",), row_round[factor.row], "The entry's round, from 1."),
    }


def _profiles(experiments: Experiments, label: np.ndarray) -> dict[str, Variable]:
    members = np.flatnonzero(label)
    return {
        "experiment": Variable(("experiment",), list(experiments.replicates), "Its name."),
        "member_gene": Variable(
            ("member",), experiments.genes[members], "A module gene's position."
        ),
        "profile": Variable(
            ("member", "experiment"),
            standardised(experiments.means()[members]),
            "Its standardised mean in each experiment.",
        ),
    }
