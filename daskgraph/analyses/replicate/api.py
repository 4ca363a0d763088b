"""`replicate`."""

from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.analyses.replicate.declaration import ANALYSIS
from daskgraph.analyses.replicate.edges import Checked, check_edges
from daskgraph.analyses.replicate.matching import Matches, match_genes
from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.analyses.replicate.preparing import FEWEST_SAMPLES, prepare_like_the_result
from daskgraph.analyses.replicate.scoring import scores
from daskgraph.analyses.replicate.sets import MatchedSets, Table, preservation_table
from daskgraph.analyses.replicate.traits import trait_sentence, trait_table
from daskgraph.comparison.groups import plotted_values
from daskgraph.errors import InputError, counted, listing
from daskgraph.jobs.pipeline import analysis
from daskgraph.jobs.run import Run
from daskgraph.options.shared import are_gene_sets
from daskgraph.registry import ANALYSES, analysis_named
from daskgraph.results.contents import EDGES_IN_A_REPORT
from daskgraph.results.findings import Findings
from daskgraph.results.gene_sets import confident_members, set_kind
from daskgraph.results.layers import pair_variables
from daskgraph.results.model import model_of
from daskgraph.results.result import Result, as_result
from daskgraph.results.samples import PAIRS_PLOTTED, shared_samples

SETS_NAMED = 10


@analysis(ANALYSIS, prepare_like_the_result)
def replicate(run: Run, options: ReplicateOptions) -> Findings:
    """Check a finished result in other samples.

    Genes are matched by id or symbol. Each edge is estimated anew, and tested for its old sign
    against zero and against random pairs.
    Each program, module or cluster gets its activity on the result's scale, even in one sample.
    With enough samples, it is compared with its original coherence and with random sets of genes,
    and is tested again for its traits. Signatures can be given in the place of a result.
    A result of two layers needs both again, the second as `against`.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> first = dg.network(data[:100], quiet=True, report=False)
    >>> edges = dg.replicate(first, data[100:], quiet=True, report=False).edges
    >>> bool(edges.same_sign.mean() > 0.9)
    True
    """
    if are_gene_sets(options.result):
        return _of_signatures(run, options)
    earlier = as_result(options.result)
    name, kind = earlier.summary["analysis"], set_kind(earlier)
    if name == ANALYSIS.name:
        raise InputError("This is a result of replicate. Give the result that it checked.")
    claims_of = analysis_named(name).claims
    if not kind and not claims_of:
        with_edges = [other for other in ANALYSES if analysis_named(other).claims]
        raise InputError(
            f"A result of {name} has neither edges nor sets of genes to test again. Run {name} on "
            f"the new samples, or give a result that has sets, or one of {listing(with_edges, 9)}."
        )
    if claims_of and kind and confident_members(earlier, kind).empty:
        kind = None
    only_scores = bool(kind) and not _has_enough_samples(run)
    usable = _usable_genes(run, only_scores, with_edges=bool(claims_of))
    # On the result's own platform, a gene that does not vary here still has its place on the scale.
    every = np.arange(len(run.matrix.genes))
    matches = match_genes(run, earlier, every if run.matrix.reference.frozen else usable)
    statistics: dict[str, Any] = {
        "replicates": name,
        "genes_matched": matches.by_id + matches.by_symbol,
        "genes_matched_by_symbol": matches.by_symbol,
        "shared_samples": 0 if only_scores else _warn_of_shared_samples(run, earlier),
    }
    if earlier.summary.get("directed"):
        statistics["directed"] = True
    checked = Checked.empty()
    if claims_of and not only_scores:
        claims = claims_of(earlier.edges, earlier.summary)
        position = np.where(np.isin(matches.position, usable), matches.position, -1)
        checked = check_edges(run, options, earlier, claims, position)
    run.edge_writer().write(0, checked.ends[0], checked.ends[1], checked.columns)
    findings = Findings([], statistics, _gene_columns(run, earlier, matches, checked), {}, "score")
    if kind:
        sets = MatchedSets.of_result(run, earlier, kind, matches.position)
        findings = _with_sets(findings, run, options, sets, earlier, matches.position)
    if claims_of and not only_scores:
        findings = _with_edges(findings, run, checked, options.fdr)
    if options.top_variable and (lost := int((matches.position < 0).sum())):
        run.warn(
            f"The new data lack {counted(lost, 'gene')} of the result, so their edges were not "
            "tested. Leave --top-variable out here, since it chooses other genes than before."
        )
    return replace(findings, headline=[*findings.headline, _of_matches(matches, _noun(run))])


def _noun(run: Run) -> str:
    return "features" if run.matrix.layers else "genes"


def _has_enough_samples(run: Run) -> bool:
    n_samples = len(run.matrix.samples) - len(run.quality.flagged(run.matrix, "empty"))
    return n_samples >= FEWEST_SAMPLES + run.matrix.lost_degrees


def _usable_genes(run: Run, only_scores: bool, with_edges: bool) -> np.ndarray:
    """Genes that cannot be tested are named in a warning, unless only sets will use them."""
    if only_scores or (run.matrix.reference.frozen and not with_edges):
        return np.flatnonzero(run.matrix.present > 0)
    return run.varying_genes(FEWEST_SAMPLES + run.matrix.lost_degrees)


def _of_signatures(run: Run, options: ReplicateOptions) -> Findings:
    usable = _usable_genes(run, not _has_enough_samples(run), with_edges=False)
    sets = MatchedSets.of_signatures(run, options.result, usable)
    nothing = Checked.empty()
    run.edge_writer().write(0, nothing.ends[0], nothing.ends[1], nothing.columns)
    findings = Findings([], {"replicates": "signatures"}, {}, {}, "score")
    findings = _with_sets(findings, run, options, sets, None, usable[:0])
    if lacking := sorted(options.result.keys() - sets.names):
        run.warn(
            f"Left out {counted(len(lacking), 'signature')} with under two genes that vary here: "
            f"{listing(lacking)}."
        )
    return findings


def _with_sets(
    findings: Findings,
    run: Run,
    options: ReplicateOptions,
    sets: MatchedSets,
    earlier: Result | None,
    position: np.ndarray,
) -> Findings:
    """Their activities, and with enough samples their tests. Signatures have no `earlier`."""
    kind, model = sets.kind, model_of(earlier) if earlier else None
    tables: dict[str, Table] = {"activities": {"sample": run.matrix.samples}}
    statistics: dict[str, Any] = {
        "n_sets_scored": len(sets.names),
        "n_tested": 0,
        "n_replicated": 0,
    }
    activity, of_the_scale = np.empty((0, len(run.matrix.samples))), []
    if sets.names:
        activity, statistics["scale"], sentence = scores(run, sets, model, position)
        listed = np.where(run.quality.survey.present > 0, activity, np.nan)
        tables["activities"] |= dict(zip(sets.names, listed, strict=True))
        of_the_scale = [sentence]
        if (
            earlier
            and earlier.summary.get("hidden_factors")
            and not run.study.declared.hidden_factors
        ):
            of_the_scale.append("The result's hidden factors were not removed from these samples.")
    if not _has_enough_samples(run):
        headline = [
            f"Scored {counted(len(sets.names), kind)} in "
            f"{counted(len(run.matrix.samples), 'sample')}. Nothing was tested, since that needs "
            f"{FEWEST_SAMPLES + run.matrix.lost_degrees} samples."
        ]
    else:
        noise = model.reference.numbers.get("counting_noise", 0) if model else None
        tables = {"preservation": preservation_table(run, options, sets, noise)} | tables
        tested, preserved = len(sets.names), int(tables["preservation"]["preserved"].sum())
        statistics |= {"n_sets_tested": tested, "n_sets_preserved": preserved}
        statistics |= {"n_tested": tested, "n_replicated": preserved}
        headline = _of_sets(kind, tables["preservation"], options.fdr, bool(run.matrix.layers))
        if found := trait_table(run, options, sets, activity, earlier):
            tables["traits"] = found
            headline.append(trait_sentence(kind, found, options.fdr))
    return replace(
        findings,
        headline=headline + of_the_scale,
        statistics=findings.statistics | statistics,
        tables=tables,
    )


def _with_edges(findings: Findings, run: Run, checked: Checked, fdr: float) -> Findings:
    statistics: dict[str, Any] = findings.statistics | {
        "measure": checked.measure,
        "n_same_sign": int(checked.columns["same_sign"].sum()),
        **{f"{column}_by_chance": share for column, share in checked.by_chance.items()},
        "n_tested": checked.ends.shape[1],
        "n_replicated": int(checked.columns["replicated"].sum()),
    }
    variables = {}
    if checked.groups:
        best = np.argsort(-checked.columns["score"], kind="stable")[:PAIRS_PLOTTED]
        variables = plotted_values(run, checked.groups, checked.ends[:, best])
        statistics["groups"] = {level: len(samples) for level, samples in checked.groups.items()}
    elif run.matrix.layers:
        best = np.argsort(-checked.columns["score"], kind="stable")[:EDGES_IN_A_REPORT]
        estimates = checked.columns["estimate"][best]
        variables = pair_variables(run.matrix, checked.ends[:, best], estimates)
    headline = _of_edges(statistics["replicates"], checked, fdr, _noun(run)) + findings.headline
    return replace(findings, headline=headline, statistics=statistics, variables=variables)


def _warn_of_shared_samples(run: Run, earlier: Result) -> int:
    shared = shared_samples(earlier.dataset, run.matrix)
    if earlier.summary["input_hash"] == run.matrix.digest:
        shared = run.matrix.samples
    if shared:
        run.warn(
            f"The two inputs share {counted(len(shared), 'sample')}: {listing(shared)}. Those make "
            "the result seem to replicate. Leave them out with --where."
        )
    return len(shared)


def _gene_columns(run: Run, earlier: Result, matches: Matches, checked: Checked) -> Table:
    n_genes, found = len(run.matrix.genes), matches.position >= 0
    original = np.full(n_genes, "", object)
    original[matches.position[found]] = earlier.genes["gene"].to_numpy(object)[found]
    ends = checked.ends[:, checked.columns["replicated"]]
    return {"original_gene": original, "degree": np.bincount(ends.ravel(), minlength=n_genes)}


def _of_matches(matches: Matches, noun: str) -> str:
    matched = (
        f"{matches.by_id + matches.by_symbol:,} of the result's {len(matches.position):,} {noun}"
    )
    by_symbol = f", {matches.by_symbol:,} of them by symbol" if matches.by_symbol else ""
    return f"Matched {matched}{by_symbol}."


def _of_edges(name: str, checked: Checked, fdr: float, noun: str) -> list[str]:
    tested, columns = checked.ends.shape[1], checked.columns
    if not tested:
        return [f"The result of {name} has no edge that could be tested here."]
    lines = [
        f"Of {counted(tested, 'edge')} of {name}, {columns['replicated'].sum():,} "
        f"({columns['replicated'].mean():.0%}) replicate at an FDR of {fdr:g}.",
        f"The {checked.measure} has the same sign in {columns['same_sign'].mean():.1%}.",
    ]
    same_sign, replicated = checked.by_chance.values()
    if same_sign is None:
        return [*lines, "Every pair is an edge, so there were no random pairs to compare with."]
    lines.append(f"Of random pairs of these {noun}, {same_sign:.0%} would have that sign")
    lines[-1] += f", and at most {100 * replicated:.2g}% would replicate." if replicated else "."
    return lines


def _of_sets(kind: str, table: Table, fdr: float, has_layers: bool) -> list[str]:
    preserved = table["preserved"]
    doing, noun, measure = "hold together", "genes", "coherence"
    if has_layers:
        doing, noun, measure = "join the layers", "features", "correlation"
    line = (
        f"Of {counted(len(preserved), kind)}, {preserved.sum():,} {doing} better than random "
        f"sets of {noun}, at an FDR of {fdr:g}"
    )
    if np.isfinite(table["share"]).any():
        line += f", and keep at least a third of their {measure}"
    lines = [f"{line}."]
    if 0 < (~preserved).sum() <= SETS_NAMED:
        names = table["name" if "name" in table else kind][~preserved]
        lines.append(f"Not preserved: {', '.join(map(str, names))}.")
    return lines
