"""`regulators`."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.analyses.regulators.declaration import ANALYSIS
from daskgraph.analyses.regulators.from_expression import edges_from_expression
from daskgraph.analyses.regulators.from_known import edges_from_known
from daskgraph.analyses.regulators.lists import known_regulons, listed_regulators
from daskgraph.analyses.regulators.options import RegulatorsOptions
from daskgraph.analyses.regulators.preparing import prepare
from daskgraph.analyses.regulators.regulons import adjacencies, regulators_of_sets, regulons_of
from daskgraph.errors import counted, in_words
from daskgraph.jobs.pipeline import analysis
from daskgraph.jobs.run import Run
from daskgraph.results.findings import Findings
from daskgraph.sets.interpreter import Interpreter
from daskgraph.sets.testing import Table

FEWEST_SAMPLES = 10
NAMED = 5
LIKELY = 0.5  # a precision


@analysis(ANALYSIS)
def regulators(run: Run, options: RegulatorsOptions) -> Findings:
    """Find which regulator, such as a transcription factor, goes with which gene.

    From expression alone, each gene picks its regulators by forward selection, in many halves of
    the samples. The FDR is one of association given the other regulators, and is no proof of
    regulation. With `known` targets, those vote for new ones, and the run measures how often such
    votes are right.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> data["target"] = data.g01 - data.g02 + 0.5 * data.g49
    >>> result = dg.regulators(data, regulators=["g01", "g02", "g03"], quiet=True, report=False)
    >>> found = result.edges.query("target == 'target' and confident")
    >>> found.sort_values("source").sign.tolist()
    [1, -1]
    """
    matrix = run.matrix
    genes = run.varying_genes(FEWEST_SAMPLES + matrix.lost_degrees)
    interpreter = Interpreter.prepare(run, options, genes)
    run.note_gaps(genes)
    statistics: dict[str, Any] = {}
    if options.known is None:
        listed, unmeasured, tables = listed_regulators(run, options, genes), list[str](), {}
        rows = prepare(run, genes, listed)
        edges, inflation = edges_from_expression(run, options, rows, listed, genes)
        statistics["inflation"] = round(inflation, 3)
    else:
        regulons, unmeasured = known_regulons(run, options, genes)
        edges, hidden = edges_from_known(
            run, options, prepare(run, genes, genes[:0]), regulons, genes
        )
        listed, tables = regulons.nodes, {"hidden_targets": hidden}

    nodes, labels = [*matrix.genes, *unmeasured], np.array([*matrix.labels, *unmeasured], object)
    source, target, confident = edges["source"], edges["target"], edges["confident"]
    columns = {name: column for name, column in edges.items() if name not in ("source", "target")}
    run.edge_writer(nodes, by_ranks=True).write(0, source, target, columns)
    counts = {
        "n_targets": np.bincount(source[confident], minlength=len(nodes)),
        "n_regulators": np.bincount(target[confident], minlength=len(nodes)),
    }
    statistics |= {"n_regulators": len(listed), "n_confident": int(confident.sum())}
    sets, tables["regulators"] = regulons_of(edges, _distinct(labels, nodes), len(matrix.samples))
    tables["adjacencies"] = adjacencies(edges, matrix.genes)
    if options.known is None:
        headline = _of_expression(options, statistics, counts["n_targets"], labels)
    else:
        headline = _of_known(edges, tables["hidden_targets"])
    findings = Findings(headline, statistics, counts, {}, "importance", nodes, tables)
    findings = interpreter.interpret(findings, "regulator", sets)
    if "enrichment" not in findings.tables:
        return findings
    table = regulators_of_sets(findings.tables["enrichment"])
    more = {"set_regulators": table}
    return replace(
        findings, headline=findings.headline + _of_sets(table), tables=findings.tables | more
    )


def _distinct(labels: np.ndarray, nodes: list[str]) -> list[str]:
    """Probes of one symbol keep their ids too."""
    counts = Counter(labels)
    return [
        label if counts[label] == 1 else f"{label} ({node})"
        for label, node in zip(labels, nodes, strict=True)
    ]


def _of_expression(
    options: RegulatorsOptions,
    statistics: dict[str, Any],
    n_targets: np.ndarray,
    labels: np.ndarray,
) -> list[str]:
    candidates = counted(statistics["n_regulators"], "regulator")
    if not statistics["n_confident"]:
        return [
            f"No edge of the {candidates} is confident at an FDR of {options.fdr:g}. Each gene's "
            "best are listed all the same, and may be chance. More samples, or --known, would "
            "tell more."
        ]
    most = [gene for gene in np.argsort(-n_targets, kind="stable")[:NAMED] if n_targets[gene]]
    named = in_words(f"{labels[gene]} ({n_targets[gene]:,})" for gene in most)
    return [
        f"Of {candidates}, confident targets were found for {np.count_nonzero(n_targets):,}: "
        f"{counted(statistics['n_confident'], 'edge')}, at an FDR of {options.fdr:g}. That shows "
        "association given the other regulators, and not regulation.",
        f"Those with the most are {named}.",
    ]


def _of_known(edges: Table, hidden: Table) -> list[str]:
    new = edges["precision"][~edges["known"]]
    lines = [
        f"Beside {counted(int(edges['known'].sum()), 'known pair')}, {len(new):,} are proposed. Of "
        f"those, {int((new >= LIKELY).sum()):,} are more likely right than wrong."
    ]
    if len(shown := np.flatnonzero(hidden["proposals"] <= 100)):
        count, right = hidden["proposals"][shown[-1]], hidden["right"][shown[-1]]
        lines.append(
            f"With known targets hidden, {right:.0%} of the best {count} proposals were right."
        )
    return lines


def _of_sets(table: Table) -> list[str]:
    return [
        f"The likely regulators of {name} are {in_words(table['name'][table['gene_set'] == name])}."
        for name in list(dict.fromkeys(table["gene_set"]))[:NAMED]
    ]
