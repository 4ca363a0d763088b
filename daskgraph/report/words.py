"""Sentences that name the genes behind a result."""

from pathlib import PurePath
from typing import Any

from daskgraph.errors import in_words
from daskgraph.prepare import cells
from daskgraph.report.layers import worded
from daskgraph.report.style import gene_labels
from daskgraph.results.contents import EDGES_IN_A_REPORT
from daskgraph.results.names import layer_names, without_layer
from daskgraph.results.result import Result

NAMED = 5
COUNTS_CITATION = (
    "Su et al. (2023): Cell-type-specific co-expression inference from single cell RNA-sequencing "
    "data, Nature Communications 14, 4846, for the model of the counts"
)
_GENE_TESTS = {
    "limma-trend": "Genes' variances were moderated as in limma-trend (Law et al. 2014).",
    "limma-voom": "Genes were weighted and moderated as in limma-voom (Law et al. 2014).",
}


def data_name(summary: dict[str, Any]) -> str:
    """The input's file name, and which of its samples were used."""
    sources = summary.get("input") or "<"
    name = in_words(
        "A matrix in memory" if source.startswith("<") else PurePath(source).name
        for source in ([sources] if isinstance(sources, str) else sources)
    )
    options = summary["parameters"]
    if isinstance(second := options.get("versus"), str) and not second.startswith("<"):
        name += f" and {PurePath(second).name}"
    if layers := layer_names(summary):
        name = " against ".join(layers)
    where = options.get("where") or []
    if isinstance(where, dict):
        where = [f"{column}={value}" for column, value in where.items()]
    conditions = [where] if isinstance(where, str) else list(map(str, where))
    return f"{name}, where {in_words(conditions)}" if conditions else name


def of_counts(summary: dict[str, Any]) -> bool:
    """Whether the analysis worked on umi counts themselves."""
    return cells.STEP in summary.get("preparation", ())


def study_methods(summary: dict[str, Any]) -> str:
    """How the study was taken into account, and how traits were tested."""
    covariates = summary["parameters"].get("adjust_for")
    adjusted = f", adjusted for {in_words(covariates)}" if covariates else ""
    if "study" not in summary:  # up to version 0.3
        on_ranks = f"Traits were tested on the normal scores of ranks{adjusted}."
        return on_ranks if summary.get("traits") else ""
    study, sentences = summary["study"], []
    if column := study.get("experiment"):
        sentences.append(f"Replicates of one {column} counted once.")
    if of_counts(summary) and (column := study.get("subject")):
        sentences.append(f"Any groups and traits were tested with each {column} counted once.")
    elif column := study.get("subject"):
        sentences.append(
            f"Samples of one {column} were not taken as independent, and stayed together in "
            "resamples and shuffles."
        )
    if summary.get("hidden_factors"):
        sentences.append(
            "Hidden factors were the principal components of the standardised genes that stood "
            "clear of the rest and, after a varimax rotation, were spread over many genes. They "
            "were regressed out, and the degrees of freedom reduced."
        )
    if summary.get("traits"):
        design = f" of the design {study['design']}" if "design" in study else ""
        by = summary["parameters"].get("by")
        inside = f", inside each level of {by}" if by else ""
        sentences.append(
            f"Traits were tested by linear models{design}{adjusted}{inside}, with a guard against "
            f"skewed values in unbalanced comparisons. {_of_genes(summary)} q-values are Benjamini "
            "and Hochberg's."
        )
        if "survival" in study:
            sentences.append("Survival was tested by Cox regression, with Efron's rule for ties.")
    return " ".join(sentences)


def _of_genes(summary: dict[str, Any]) -> str:
    """Results up to version 0.5 do not say how their genes were tested, since there was one way."""
    sentences = [_GENE_TESTS[summary.get("gene_test", "limma-trend")]]
    if summary.get("gene_test") and of_counts(summary):
        sums = "for each subject and condition" if summary["study"].get("subject") else "in pools"
        sentences.insert(0, f"Cells were summed {sums}, and prepared with edgeR's filter and TMM.")
    if summary.get("gaps_tested"):
        sentences.append(
            "Gaps were taken as values below the limit of detection, and tested against the chance "
            "of a gap at the gene's level."
        )
    if "gene_enrichment" in summary["tables"]:
        sentences.append(
            "Known sets were tested against the genes' ranking as in camera (Wu and Smyth 2012), "
            "with the correlation within each set estimated. The sharper test, which the headline "
            "and the figure use, applies that correlation to the noise of the genes' scores alone."
        )
    return " ".join(sentences)


def leading_pairs(result: Result, most: int = NAMED) -> Any:
    """The strongest edges, with their genes' labels in `a` and `b`.

    Two probes of one gene tell nothing new, and nor does a second pair of probes of two genes.
    """
    top = result._strongest
    top = top.assign(a=gene_labels(top, "source"), b=gene_labels(top, "target"))
    pair = top.assign(pair=list(map(frozenset, zip(top.a, top.b, strict=True)))).pair
    return top[(top.a != top.b) & ~pair.duplicated()].head(most)


def separate_pairs(result: Result, most: int = NAMED) -> Any:
    """Between two layers no feature comes twice, or one gene would take all with its markers."""
    if "layers" not in result.summary:
        return leading_pairs(result, most)
    pairs = leading_pairs(result, EDGES_IN_A_REPORT)
    return pairs.drop_duplicates("a").drop_duplicates("b").head(most)


def pairs_sentence(start: str, pairs: Any, figure: str) -> list[str]:
    """`figure` is filled from each pair's columns, as in "{correlation:.2f}"."""
    if pairs.empty:
        return []
    named = (
        f"{pair['a']} with {pair['b']} ({figure.format_map(pair).replace('-', '−')})"
        for pair in pairs.to_dict("records")
    )
    return [f"{start} {in_words(named)}."]


def hubs_sentence(result: Result, start: str, layer: str = "") -> list[str]:
    genes = result.genes[result.genes["layer"] == layer] if layer else result.genes
    linked = genes.query("degree > 1").sort_values("degree", ascending=False, kind="stable")
    top = linked.assign(label=gene_labels(linked)).drop_duplicates("label").head(NAMED)
    named = [f"{without_layer(gene.label, layer)} ({gene.degree:,})" for gene in top.itertuples()]
    return [f"{start} {in_words(named)}."] if named else []


def sets_sentence(result: Result) -> list[str]:
    """The largest sets by their hubs, unless the headline names those that follow a trait."""
    kind = result.summary.get("set_kind")
    if kind is None or any(result.tables[f"{kind}s"].get("top_trait", [])):
        return []
    sets = result.tables[f"{kind}s"].query("size > 0")
    if "technical" in sets:
        sets = sets[sets.technical.fillna("") == ""]
    largest, noun = sets.nlargest(3, "size"), worded("genes", result.summary)
    return [
        f"{kind.capitalize()} {row[kind]} has {row['size']:,} {noun}. Its hubs are {row['hubs']}."
        for row in largest.to_dict("records")
    ]
