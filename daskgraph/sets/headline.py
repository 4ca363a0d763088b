"""The sentences that say what the sets do. Each number in them is that of one row of one table."""

from collections.abc import Sequence

import numpy as np

from daskgraph.errors import counted, in_words
from daskgraph.prepare.checks.spikes import NOBODY
from daskgraph.sets.credit import REPORTED_FDR, first_rows, levels_of_by
from daskgraph.sets.gene_headline import NAMES_IN_A_SENTENCE, gene_sentences
from daskgraph.sets.testing import Table
from daskgraph.sets.traits import Trait
from daskgraph.study.models import BETWEEN, PAIRED
from daskgraph.study.sheets.survival import SURVIVAL

FINDINGS_IN_THE_HEADLINE = 4


def leading_rows(table: Table, kind: str, credited: Sequence[int], worth: np.ndarray) -> list[int]:
    """Rows of the table `traits`, with no set twice: survival's best set, and each trait's.

    Any room that is left goes to the other rows of most `worth`.
    """
    by_worth = sorted(credited, key=lambda row: -worth[row])
    best = first_rows(by_worth, table["trait"] + levels_of_by(table))
    rows = sorted(best.values(), key=lambda row: table["trait"][row] != SURVIVAL)
    return list(first_rows([*rows, *by_worth], table[kind]).values())[:FINDINGS_IN_THE_HEADLINE]


def headline(
    kind: str, tables: dict[str, Table], traits: Sequence[Trait], leading: Sequence[int]
) -> list[str]:
    overview, lines = tables[f"{kind}s"], []
    if len(overview[kind]):
        if "preservation" in tables:
            lines.append(_of_cohorts(kind, tables))
        if traits:
            tests, by_name = tables["traits"], {(trait.name, trait.by): trait for trait in traits}
            lines.append(_of_traits(kind, tests, traits))
            for row in leading:
                trait = by_name[tests["trait"][row], levels_of_by(tests)[row]]
                lines.append(_finding(kind, tables, row, trait))
    if traits:
        lines += gene_sentences(tables, traits)
    if "enrichment" in tables and len(overview[kind]):
        enriched = sum(map(bool, overview["top_gene_set"]))
        lines.append(
            f"Known gene sets are enriched in {counted(enriched, kind)}, at an FDR of "
            f"{REPORTED_FDR:g}."
        )
    if technical := [kind for kind in overview["technical"] if kind]:
        lines.append(
            f"Mostly of {in_words(dict.fromkeys(technical))} genes, and perhaps technical: "
            f"{counted(len(technical), kind)}, which the table of {kind}s marks."
        )
    if carried := sum(cell != NOBODY for cell in overview["carried_by"]):
        lines.append(
            f"One sample or a few carry {counted(carried, kind)}; the table of {kind}s names them."
        )
    return lines


def _of_cohorts(kind: str, tables: dict[str, Table]) -> str:
    shared, cohorts = tables[f"{kind}s"]["shared"], set(tables["preservation"]["cohort"])
    return (
        f"Of {counted(len(shared), kind)}, {shared.sum():,} hold together in each of the "
        f"{len(cohorts)} cohorts."
    )


def _of_traits(kind: str, table: Table, traits: Sequence[Trait]) -> str:
    followed = set(table["trait"][table["q_value"] <= REPORTED_FDR])
    tested = list(dict.fromkeys(trait.name for trait in traits))
    line = (
        f"Of {counted(len(tested), 'trait')} tested, {len(followed)} went with a {kind}, at an FDR "
        f"of {REPORTED_FDR:g}."
    )
    missed = [name for name in tested if name not in followed]
    if followed and 0 < len(missed) <= NAMES_IN_A_SENTENCE:
        line += f" Not so: {in_words(missed)}."
    for way in (PAIRED, BETWEEN):
        if names := _compared(traits, way):
            line += f" Compared {way}: {in_words(names)}."
    survival = traits[0].model.study.survival
    if survival and any(trait.term is None for trait in traits):
        line += f" For survival, the event is {survival.marker} in {survival.columns[1]}."
    return line


def _compared(traits: Sequence[Trait], way: str) -> list[str]:
    """The traits that were compared so, with their level of --by if that is not so in all."""
    otherwise = {trait.name for trait in traits if trait.overall.of != way}
    names = (
        trait.label if trait.name in otherwise else trait.name
        for trait in traits
        if trait.overall.of == way
    )
    return list(dict.fromkeys(names))


def _finding(kind: str, tables: dict[str, Table], row: int, trait: Trait) -> str:
    test = {name: column[row] for name, column in tables["traits"].items()}
    about = {name: column[test[kind] - 1] for name, column in tables[f"{kind}s"].items()}
    subject = f"{kind.capitalize()} {test[kind]}"
    if "name" in about:
        subject = f"The activity of {about['name']}"
    sentence = f"{subject} {_relation(kind, tables, test, trait)}."
    if trait.by:
        sentence = f"In {trait.by}, {sentence[0].lower()}{sentence[1:]}"
    if test.get("disagreement_q_value", 1) <= REPORTED_FDR:
        sentence += " The cohorts disagree on how much."
    sentence += f" Its hubs are {about['hubs']}."
    if about["technical"]:
        sentence += f" It is mostly of {about['technical']} genes, and may be technical."
    if about.get("top_gene_set"):
        side = "rise with it" if about["top_gene_set_direction"] == "up" else "move against it"
        known = about["top_gene_set_description"] or about["top_gene_set"]
        sentence += f" The genes that {side} are enriched in {known}."
    return sentence


def _relation(kind: str, tables: dict[str, Table], test: Table, trait: Trait) -> str:
    name, rises, q = trait.name, test["estimate"] > 0, f"q = {test['q_value']:.1g}"
    if trait.term is None:
        return (
            f"goes with a {'higher' if rises else 'lower'} risk of the event (hazard ratio "
            f"{test['hazard_ratio']:.2f} for a standard deviation, 95% interval "
            f"{test['ci_low']:.2f} to {test['ci_high']:.2f}, {q})"
        )
    if len(trait.term.columns) > 1:
        *first, last = trait.term.columns
        said = f"follows {last} differently depending on {in_words(first)} ({q})"
        if " minus " in test["against"]:
            said += f": {test['level']} lies {'above' if rises else 'below'} {test['against']}"
        return said
    r = f"r = {test['estimate']:.2f}"
    if trait.levels:
        levels = tables["trait_levels"]
        of_trait = (levels["trait"] == name) & (levels_of_by(levels) == trait.by)
        rows = np.flatnonzero((levels[kind] == test[kind]) & of_trait)
        rows = rows[np.argsort(-np.abs(levels["estimate"][rows]), kind="stable")]
        level, estimate = levels["level"][rows], levels["estimate"][rows]
        if trait.term.columns[name].levels:
            return (
                f"differs by {name} ({q}), most clearly by being "
                f"{'higher' if estimate[0] > 0 else 'lower'} where {name} is {level[0]} "
                f"(r = {estimate[0]:.2f} against the rest)"
            )
        if test.get("shape_p_value", np.nan) < test.get("trend_p_value", np.nan):
            effect = levels["effect"][rows]
            return (
                f"changes with {name} ({q}): it is highest at {level[effect.argmax()]} and lowest "
                f"at {level[effect.argmin()]}"
            )
    if test["against"]:
        than = f"where {name} is {test['level']} than where it is {test['against']}"
        return f"is {'higher' if rises else 'lower'} {than} ({r}, {q})"
    if trait.term.columns[name].levels:
        return f"differs by {name} ({q})"
    return f"{'rises' if rises else 'falls'} with {name} ({r}, {q})"
