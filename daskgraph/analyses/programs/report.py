"""The words and figures of `programs`."""

from typing import Any

from daskgraph.registry import Report
from daskgraph.report.gene_sets import SET_FIGURES
from daskgraph.report.words import (
    of_counts,
    sets_sentence,
)
from daskgraph.results.result import Result

CITATION = (
    "Hyvärinen (1999): Fast and robust fixed-point algorithms for independent component analysis. "
    "IEEE Transactions on Neural Networks 10, 626–634"
)


def finding(result: Result) -> list[str]:
    return sets_sentence(result)


def trust(summary: dict[str, Any]) -> str:
    return (
        "A program is a set of genes that rise and fall together; a member with a negative weight "
        "moves against the rest. Its activity is its level in each sample. A batch or a mixture of "
        "cell types makes programs too, so read each one beside its traits and genes."
    )


def methods(summary: dict[str, Any]) -> str:
    options, counts = summary["parameters"], summary["components"]
    if not counts:
        return "The samples were too few to search for programs."
    declared = summary.get("study", options)
    drawn = next(
        (f"{part}s" for part in ("subject", "experiment") if declared.get(part)), "samples"
    )
    scaled = "Genes were centred and divided by the root of their standard deviation."
    if of_counts(summary):
        drawn = "cells"
        scaled = (
            f"The {summary['genes_analysed']:,} genes that vary most beyond counting noise were "
            "logged at the median depth, regressed on the depth and standardised."
        )
    sentences = [
        scaled,
        f"Independent component analysis was run on {len(counts)} draws of nine tenths of the "
        f"{drawn}, with {min(counts)} to {max(counts)} components.",
    ]
    if total := summary.get("fitted_components"):
        moving = summary["unconverged_components"]
        sentences.append(f"Of {total:,} components, {total - moving:,} converged.")
    if tight := max(summary.get("n_fits", 0) - len(counts), 0):
        sentences.append(f"Tight sets of genes were also sought by mean shift, in {tight} draws.")
    if "candidates" in summary["tables"]:
        sentences.append("Small sets were sought among each gene's closest genes.")
    sentences.append(
        "A set became a program if it came back in resamples, and if its members agreed better "
        f"than unrelated genes could (p ≤ {options['alpha']:g}, over all sets)."
    )
    return " ".join(sentences)


REPORT = Report(
    question="Which groups of genes rise and fall together?",
    finding=finding,
    trust=trust,
    methods=methods,
    citation=CITATION,
    figures=SET_FIGURES,
    leading_tables=("programs",),
)
