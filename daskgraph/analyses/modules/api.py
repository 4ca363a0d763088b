"""`modules`."""

from typing import Any

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.cost import cost
from daskgraph.analyses.modules.experiments import Experiments, prepare
from daskgraph.analyses.modules.kernels.knorm import standardised
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.analyses.modules.search import Round, search
from daskgraph.analyses.modules.subsampling import Subsampler
from daskgraph.errors import counted
from daskgraph.pipeline import analysis
from daskgraph.results.findings import Findings, Variable, table_of
from daskgraph.run import Run


@analysis(ModulesOptions, cost)
def modules(run: Run, options: ModulesOptions) -> Findings:
    """Find small modules of genes that vary together.

    Sparse CCA between random halves of the genes gives each pair a weight. Clusters of those
    weights are kept if permuted data hold nothing as coherent (Wang, Jiang, Feldman, Bickel and
    Huang 2015).
    """
    experiments = prepare(run, options)
    genes, names = experiments.genes, run.matrix.genes
    sets = run.find_gene_sets(options.gene_sets, genes) if options.gene_sets else None
    known = (
        run.find_genes(options.known_genes, "--known-genes") if options.known_genes else genes[:0]
    )
    shares = np.where(np.isin(genes, known), options.known_penalty, 1.0)
    subsampler = Subsampler(experiments, genes, shares, options.gene_share, options.solver)
    rounds = list(search(run, subsampler, options))

    label, stability = np.zeros(len(names), int), np.zeros(len(names))
    writer, rows = run.edge_writer(), []
    writer.write(0, label[:0], label[:0], {"weight": stability[:0], "module": label[:0]})
    found = [(at, one, module) for at, one in enumerate(rounds, 1) for module in one.modules]
    for number, (at, one, module) in enumerate(found, 1):
        members = module.genes
        label[members], stability[members] = number, module.stability
        factor, (i, j) = one.factor[:, members], np.triu_indices(len(members), 1)
        weight = (factor.T @ factor).toarray()[i, j].clip(max=1)  # the largest may round up
        i, j, weight = i[weight > 0], j[weight > 0], weight[weight > 0]
        columns = {"weight": weight, "module": np.full(len(i), number)}
        writer.write(f"{number:05d}", members[i], members[j], columns)
        rows.append((number, len(members), module.coherence, module.p_value, at))

    kinds = {"module": int, "size": int, "coherence": float, "p_value": float, "round": int}
    tables = {"modules": table_of(kinds, rows)}
    if sets is not None:
        from daskgraph.analyses.modules.kernels.enrichment import enrichment  # slow to import

        tables["enrichment"] = enrichment(label[genes], sets)
    figures = {
        "n_modules": len(rows),
        "rejected_modules": sum(one.rejected for one in rounds),
        "genes_analysed": len(genes),
        "n_experiments": len(experiments.replicates),
        "solver": rounds[0].solver.replace("auto", "soft"),
        "normalized": experiments.whitening is not None,
    }
    return Findings(
        _headline(options, figures, np.bincount(label)[1:]),
        figures,
        {"module": label, "stability": stability},
        _grids(rounds) | _profiles(experiments, label[genes]),
        "weight",
        tables=tables,
    )


def _headline(options: ModulesOptions, figures: dict[str, Any], sizes: np.ndarray) -> list[str]:
    rejected = counted(figures["rejected_modules"], "candidate")
    if not figures["n_modules"]:
        return [
            f"No module was found: permuted data hold sets as coherent as the {rejected}."
            if figures["rejected_modules"]
            else "No module was found: no genes were clustered together at most penalties.",
            "Try more experiments, fewer genes (--top-variable), or --search staged.",
        ]
    lines = [
        f"Found {counted(figures['n_modules'], 'module')}, holding {sizes.sum():,} of "
        f"{counted(figures['genes_analysed'], 'gene')}.",
        f"Each is more coherent than the best set of its size in permuted data (p ≤ "
        f"{options.alpha:g}); {rejected} failed that test."
        if options.permutations
        else "They were not tested against permuted data, so some may be noise.",
    ]
    if full := int((sizes == options.size_limit - 1).sum()):
        lines.append(f"--size-limit stopped {counted(full, 'module')}, so more genes may belong.")
    return lines


def _grids(rounds: list[Round]) -> dict[str, Variable]:
    dims = ("round", "grid")
    voted = [np.isin(np.arange(len(one.grid)), one.voters) for one in rounds]
    factor = sparse.vstack([one.factor for one in rounds], "coo")
    row_round = np.repeat(np.arange(len(rounds)) + 1, [one.factor.shape[0] for one in rounds])
    return {
        "penalty_x": Variable(dims, np.array([one.grid[:, 0] for one in rounds]), "Of one half."),
        "penalty_y": Variable(dims, np.array([one.grid[:, 1] for one in rounds]), "Of the other."),
        "entropy": Variable(dims, np.array([one.entropy for one in rounds]), "Of edge weights."),
        "voted": Variable(dims, np.array(voted), "Whether this pair of penalties had a vote."),
        "factor_value": Variable(("entry",), factor.data, "Sparse F; a round's weights are FᵀF."),
        "factor_row": Variable(("entry",), factor.row, "The entry's row of F."),
        "factor_gene": Variable(("entry",), factor.col, "The entry's column of F."),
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
