"""The tables, edges and sentences of `modules --against`."""

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.cost import SUBSAMPLES
from daskgraph.analyses.modules.joint.layers import FEWEST_SAMPLES, Layers
from daskgraph.analyses.modules.joint.members import JointModule, with_members
from daskgraph.analyses.modules.joint.search import Search, aggregated, search
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.errors import counted
from daskgraph.jobs.run import Run
from daskgraph.results.findings import Findings, table_of
from daskgraph.sets.activity import GeneSet
from daskgraph.sets.interpreter import Interpreter
from daskgraph.statistics.linear import ratio

KINDS = {
    "module": int,
    "size": int,
    "input_size": int,
    "against_size": int,
    "held_out_correlation": float,
    "p_value": float,
    "stability": float,
    "round": int,
}


def joint_modules(run: Run, options: ModulesOptions) -> Findings:
    run.study.require_no_subjects("modules")
    genes = run.varying_genes(FEWEST_SAMPLES)
    run.note_gaps(genes)
    interpreter = Interpreter.prepare(run, options, genes)
    layers = Layers.of(run, genes)
    found = search(run, layers, options)
    modules = with_members(run, layers, aggregated(run, layers, found, options.seed))

    label, stability = np.zeros(len(run.matrix.genes), int), np.zeros(len(run.matrix.genes))
    nothing = np.empty(0, int)
    rows, sets, edges = [], [], [(nothing, nothing, np.empty(0), nothing)]
    for number, module in enumerate(modules, 1):
        (sources, targets), picks = _picks(layers, module)
        gene_set = _gene_set(layers, module, picks)
        label[gene_set.genes], stability[gene_set.genes] = number, gene_set.stability
        sets.append(gene_set)
        candidate, weights, held_out = module.aggregate
        sizes = len(gene_set.genes), len(sources), len(targets)
        refound = (weights[0].shape[0] - 1) / SUBSAMPLES
        rows.append((number, *sizes, held_out, candidate.p_value, refound, candidate.round))
        pairs = sparse.coo_array(picks[0].T @ picks[1])
        weight = pairs.data / pairs.data.max(initial=1e-300)
        edges.append((sources[pairs.row], targets[pairs.col], weight, np.full(pairs.nnz, number)))
    source, target, weight, module_of = map(np.concatenate, zip(*edges, strict=True))
    run.edge_writer().write(0, source, target, {"weight": weight, "module": module_of})

    table = table_of(KINDS, rows)
    statistics = {
        "n_modules": len(modules),
        "rejected_modules": found.rounds - len(found.candidates),
        "genes_analysed": len(genes),
        "n_experiments": len(layers.samples),
        "n_rounds": found.rounds,
        "solver": "capped",
        "normalized": False,
    }
    findings = Findings(
        _headline(run, options, table, found),
        statistics,
        {"module": label, "stability": stability},
        {},
        "weight",
        tables={"modules": table},
    )
    return interpreter.interpret(findings, "module", sets)


def _picks(layers: Layers, module: JointModule) -> tuple[list[np.ndarray], list[sparse.csr_array]]:
    """For INPUT and then OTHER: the members, and their absolute weights in each of the fits."""
    members, picks = [], []
    for index in layers.in_given_order:
        features = module.members[index].features
        members.append(features)
        picks.append(abs(module.aggregate.weights[index]) @ layers.sides[index].copies(features))
    return members, picks


def _gene_set(layers: Layers, module: JointModule, picks: list[sparse.csr_array]) -> GeneSet:
    """Each layer makes half of the activity, which rises with most of the members in INPUT."""
    members = [module.members[index] for index in layers.in_given_order]
    first, second = (_weights(layers, module, index) for index in layers.in_given_order)
    weights = np.concatenate([first, second])
    weights /= np.copysign(np.abs(weights).max(), first.sum())
    stability = [(of_layer[1:] > 0).sum(axis=0) / SUBSAMPLES for of_layer in picks]
    genes = np.concatenate([features for features, _ in members])
    return GeneSet(genes, weights, np.concatenate(stability))


def _weights(layers: Layers, module: JointModule, side: int) -> np.ndarray:
    """Half are the aggregated weights, and half the members' correlations.

    The first do best where a few features lead, and the second where many follow loosely. Each
    half is scaled to have the same covariance with the other layer's score.
    """
    features, correlations = module.members[side]
    sizes = module.aggregate.weights[side].sum(axis=0) @ layers.sides[side].copies(features)
    halves = np.array([np.copysign(sizes, correlations), correlations])
    return ratio(halves, (halves @ correlations)[:, None]).sum(axis=0)


def _headline(
    run: Run, options: ModulesOptions, table: dict[str, np.ndarray], found: Search
) -> list[str]:
    first, second = (layer.name for layer in run.matrix.layers)
    if not len(table["module"]):
        return [
            f"No module joins {first} and {second}: shuffled samples agree as well.",
            "Try more samples, or fewer features. `screen --against` tests single pairs.",
        ]
    lines = [
        f"Found {counted(len(table['module']), 'module')}, with "
        f"{counted(int(table['input_size'].sum()), 'feature')} of {first} and "
        f"{table['against_size'].sum():,} of {second}.",
        "Each joins the layers more strongly than the best in shuffled samples "
        f"(p ≤ {options.alpha:g})."
        if options.permutations
        else "They were not tested against shuffled samples, so some may be noise.",
    ]
    held_out = table["held_out_correlation"][~np.isnan(table["held_out_correlation"])]
    if len(held_out):
        span = " to ".join(dict.fromkeys([f"{held_out.min():.2f}", f"{held_out.max():.2f}"]))
        lines.append(f"In left-out samples, a module's two layers correlate by {span}.")
    if not found.exhausted:
        rounds = counted(found.rounds, "round")
        lines.append(f"The search was stopped after {rounds}, so there may be more.")
    return lines
