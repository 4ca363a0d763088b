"""The figures of every analysis that finds sets of genes: programs, modules or clusters."""

from typing import Any

import numpy as np

from daskgraph.report import activities, genes
from daskgraph.report.embedding import on_the_embedding
from daskgraph.report.heat_maps import heat_maps
from daskgraph.report.layers import worded
from daskgraph.report.samples import Groups, levels_in_order, places_among
from daskgraph.report.style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    PAGE_WIDTH,
    Figure,
    described,
    gene_labels,
    grid,
    legend,
    panels,
    plain,
    ranked_rows,
)
from daskgraph.report.trait_tests import (
    FDR,
    comparisons,
    findings,
    is_curved,
    leading_sets,
    set_labels,
)
from daskgraph.results.result import Result

MOST_ROWS, MOST_COLUMNS = 30, 30
GENE_PANELS, GENES_IN_A_PANEL = 12, 10


def traits(result: Result) -> Figure | None:
    """Correlations of activities with traits; a dot marks q ≤ 0.05. If there are many sets or
    traits, those with the best evidence are shown. A level is compared with all other samples.
    An interaction of many levels has no sign. Grey was not tested."""
    tests = comparisons(result)
    if tests is None or tests.empty:
        return None
    kind = result.summary["set_kind"]
    best = tests[tests.q_value <= FDR].drop_duplicates("label")[kind]
    numbers = list(dict.fromkeys([*best, *tests[kind]]))[:MOST_ROWS]
    shown = set(tests[tests[kind].isin(numbers)].label.drop_duplicates().head(MOST_COLUMNS))
    position = {name: index for index, name in enumerate(result.summary["traits"])}
    in_order = tests.assign(
        position=tests.trait.map(position), place=_places_of_levels(result, tests)
    )
    in_order = in_order.sort_values(["position", *(["by"] if "by" in tests else []), "place"])
    labels = [label for label in in_order.label.unique() if label in shown]
    estimate, q = (
        tests.pivot(index=kind, columns="label", values=column).loc[numbers, labels].to_numpy()
        for column in ("estimate", "q_value")
    )
    longest = max(map(len, plain(labels, 34)))
    figure, (axes,) = panels(
        height=max(0.6 + 0.2 * len(numbers), 2.2) + 0.06 * longest,
        width=min(4.2 + 0.3 * len(labels), PAGE_WIDTH + 2),
    )
    axes.set_facecolor(GREY)
    image = axes.imshow(estimate, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    rows, columns = np.nonzero(q <= FDR)
    axes.scatter(columns, rows, 6, np.where(np.abs(estimate[rows, columns]) > 0.6, "white", BLACK))
    axes.set_xticks(range(len(labels)), plain(labels, 34), rotation=90, fontsize=8)
    axes.set_yticks(range(len(numbers)), set_labels(result, numbers, 3), fontsize=8)
    axes.set_ylabel(f"{kind.capitalize()} and its hubs")
    figure.colorbar(image, label="Correlation", shrink=min(1, 12 / len(numbers)))
    return figure


def _places_of_levels(result: Result, tests: Any) -> Any:
    """For each test, where its level comes among those of its trait."""

    def places(levels: Any) -> Any:
        order = levels_in_order(result, levels.name, levels)
        return places_among(order, levels.to_numpy())

    return tests.groupby("trait")["level"].transform(places)


def membership(result: Result) -> Figure | None:
    """For the sets that follow a trait best: how well each member follows the set, against how
    well it follows the trait. The genes that follow the trait best are named."""
    members, kind = result.tables.get("members", {}), result.summary.get("set_kind")
    if "trait_estimate" not in members:
        return None
    sets = result.tables[f"{kind}s"].set_index(kind)
    top_trait, top_by = sets.top_trait, sets.get("top_by", {})
    # A correlation with a time says nothing of a set that rises and falls again.
    shown = [
        (own["set"], own["trait"])
        for own in findings(result)
        if own["trait"] == top_trait[own["set"]]
        and own["by"] == top_by.get(own["set"], "")
        and not is_curved(own)
    ][: activities.PANELS]
    if not shown:
        return None
    figure, axes = grid(len(shown), 3, 2.5)
    for panel, (number, trait) in zip(axes, shown, strict=True):
        own = members[members[kind] == number]
        own = own.assign(label=plain(gene_labels(own), 12), size=own.trait_estimate.abs())
        panel.plot(own.correlation.abs(), own["size"], ".", color=BLUE, alpha=0.6, markersize=4)
        best = ", ".join(own.nlargest(3, "size").label)
        panel.set_title(f"{number} and {plain([trait], 20)[0]}\n{best}", fontsize=8, loc="left")
    figure.supxlabel("|r| with the set's activity (membership)", fontsize=9)
    figure.supylabel("|r| with the trait (gene significance)", fontsize=9)
    return figure


def top_genes(result: Result) -> Figure | None:
    """The genes that follow each set's activity most closely, with their correlation to it. Sets
    that follow a trait come first; the table of members has every set."""
    kind = result.summary.get("set_kind")
    if kind is None or (members := result.tables["members"]).empty:
        return None
    numbers, noun = leading_sets(result, GENE_PANELS), worded("genes", result.summary)
    figure, axes = grid(len(numbers), 4, 1.8, sharex=True)
    for panel, number in zip(axes, numbers, strict=True):
        own = members[members[kind] == number]
        top = own.assign(label=gene_labels(own)).drop_duplicates("label")
        if "layers" in result.summary:  # or a run of like markers would fill the panel
            top = top.groupby("layer").head(GENES_IN_A_PANEL // 2)
        top = top.head(GENES_IN_A_PANEL)
        rows, against = np.arange(len(top)), top.correlation < 0
        panel.barh(rows, top.correlation.abs(), color=np.where(against, ORANGE, BLUE))
        panel.set_yticks(rows, plain(top.label, 14), fontsize=7)
        panel.set(ylim=(GENES_IN_A_PANEL - 0.4, -0.6), xlim=(0, 1), xticks=(0, 1))
        panel.set_title(f"{number}: {len(own):,} {noun}", fontsize=8, loc="left")
    figure.supxlabel("|r| with the activity; orange where it is negative", fontsize=9)
    return figure


def enrichment(result: Result) -> Figure | None:
    """Each set's best match among the known gene sets, with the number of genes that they share.
    The genes that go up as the activity rises, and those that go down, are matched apart."""
    table = result.tables.get("enrichment")
    if table is None:
        return None
    kind = table.columns[0]
    sides = [column for column in (kind, "direction") if column in table]
    if (top := table.query("q_value < 1").drop_duplicates(sides).head(25)).empty:
        return None
    if top.q_value.min() <= FDR:
        top = top[top.q_value <= FDR]
    figure, axes, rows = ranked_rows(
        top[sides].astype(str).agg(" ".join, axis=1) + ": " + described(top, "gene_set")
    )
    colours = np.where(top.q_value <= FDR, BLUE, GREY)
    bars = axes.barh(rows, -np.log10(top.q_value.clip(1e-300)), color=colours)
    axes.bar_label(
        bars, top.overlap.astype(str) + " of " + top.set_size.astype(str), padding=3, size=7
    )
    axes.axvline(-np.log10(FDR), color=BLACK, linestyle="--", linewidth=1, label=f"q = {FDR}")
    axes.set(xlabel="−log₁₀ q-value", ylabel=f"{kind.capitalize()}: known set", xmargin=0.12)
    legend(figure)
    return figure


SET_FIGURES = (
    on_the_embedding,
    activities.courses,
    activities.activities,
    activities.survival,
    activities.cohorts,
    heat_maps,
    traits,
    genes.volcanoes,
    genes.changes_against_means,
    enrichment,
    genes.ranked_sets,
    top_genes,
    membership,
)


def leading_groups(result: Result) -> Groups | None:
    """The samples, by the trait with levels that some set follows best."""
    if (tests := comparisons(result)) is None:
        return None
    for name in tests.trait.unique():
        if name not in result.dataset.indexes.get("trait", ()):
            continue
        if not (about := result.dataset.sel(trait=name)).trait_is_number:
            return Groups.of(name, about.trait_value.values.tolist(), result)
    return None
