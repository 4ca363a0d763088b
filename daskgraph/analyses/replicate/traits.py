"""A result's traits, tested again on its sets' activities in the new samples."""

from dataclasses import replace

import numpy as np
import pandas as pd

from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.analyses.replicate.sets import MatchedSets
from daskgraph.errors import InputError, counted, listing
from daskgraph.jobs.run import Run
from daskgraph.results.result import Result
from daskgraph.sets.activity import GeneSet, weight_matrix
from daskgraph.sets.choosing import choose_traits
from daskgraph.sets.credit import REPORTED_FDR, levels_of_by
from daskgraph.sets.expression import expression_for
from daskgraph.sets.testing import Activities, Table, set_tables
from daskgraph.sets.traits import Trait
from daskgraph.statistics.fdr import q_values
from daskgraph.study.contrasts import factors_of, turned_sides
from daskgraph.study.study import Study


def trait_table(
    run: Run,
    options: ReplicateOptions,
    sets: MatchedSets,
    activity: np.ndarray,
    earlier: Result | None,
) -> Table | None:
    """Signatures have no `earlier` result, and are tested against all traits, as programs are."""
    if not sets.names:
        return None
    if earlier:
        traits = _traits_to_repeat(run, options, earlier)
    else:
        traits = choose_traits(run, options, {}).tested
    if not traits:
        return None
    tested = _activities_to_test(run, sets.gene_sets(), activity, traits)
    if earlier:
        table = _repeated_traits(earlier, sets.kind, sets.numbers, tested, traits, options.fdr)
    else:
        table = set_tables(sets.kind, sets.numbers, tested, traits)["traits"]
    if "name" not in sets.about:
        return table
    names = sets.about["name"].loc[table[sets.kind]].to_numpy(object)
    return {sets.kind: table[sets.kind], "name": names} | table


def _traits_to_repeat(run: Run, options: ReplicateOptions, earlier: Result) -> list[Trait]:
    """Unless the options say otherwise, those of the result, under its design and covariates."""
    sheet, wanted = run.matrix.sheet, earlier.summary.get("traits", [])
    asked_for = options.traits or options.adjust_for or run.study.terms or run.study.survival
    if not (asked_for or (wanted and sheet)):
        return []
    covariates = options.adjust_for or earlier.summary["parameters"].get("adjust_for", ())
    if absent := [name for name in covariates if name not in (*sheet, *options.adjust_for)]:
        run.warn(f"The result was adjusted for {listing(absent)}, which this sheet lacks.")
    options = replace(options, adjust_for=tuple(own for own in covariates if own not in absent))
    if not options.by and (by := earlier.summary["parameters"].get("by")) in sheet:
        options = replace(options, by=by)
    inherited = () if run.study.terms else [name for name in wanted if name in sheet]
    try:
        traits = choose_traits(
            replace(run, study=_inherited_study(run, earlier)), options, {}, by_default=inherited
        )
    except InputError as error:
        if asked_for:
            raise
        run.warn(f"The result's traits were not tested again. {error}")
        return []
    tested = {trait.name for trait in traits.tested}
    if not options.traits and (left := [name for name in wanted if name not in tested]):
        run.warn(f"These traits of the result could not be tested again: {listing(left)}.")
    return traits.tested


def _inherited_study(run: Run, earlier: Result) -> Study:
    """With the result's controls, design and survival, where this run declares none."""
    study, before = run.study, earlier.summary.get("study", {})
    study = study.declaring(control=before.get("control", {}) | study.declared.control)
    if not study.terms and (design := before.get("design")):
        try:
            study = study.declaring(design=design).checked()
        except InputError:
            run.warn(f"The result's design {design!r} does not fit here. Give --design.")
    if not study.survival and (names := before.get("survival")):
        try:
            study = study.declaring(survival=names).checked()
        except InputError:
            run.warn(f"This sheet has no survival in {listing(names)}. Give --survival TIME,EVENT.")
    return study


def _activities_to_test(
    run: Run, sets: list[GeneSet], activity: np.ndarray, traits: list[Trait]
) -> Activities:
    """The cells of donors are summed."""
    if not (run.cells and run.study.subject):
        return Activities(activity)
    tests = [test for trait in traits for test in trait.tests]
    genes = np.arange(len(run.matrix.genes))
    return Activities(
        activity, None, expression_for(run, tests, genes, weight_matrix(sets, len(genes)))
    )


def _repeated_traits(
    earlier: Result,
    kind: str,
    numbers: np.ndarray,
    activities: Activities,
    traits: list[Trait],
    fdr: float,
) -> Table:
    """The table `traits` of the new samples, beside what the result had found.

    A finding is `replicated` if it passes among the result's findings, and runs the same way.
    """
    tables = set_tables(kind, numbers, activities, traits)
    table = tables["traits"]
    then = earlier.tables.get(
        "traits", pd.DataFrame(columns=[kind, "trait", "level", "estimate", "q_value"])
    )
    rows = pd.MultiIndex.from_arrays([table[kind], table["trait"], levels_of_by(table)])
    then = _with_by(then).set_index([kind, "trait", "by"]).reindex(rows)
    original, original_q = (then[name].to_numpy(float) for name in ("estimate", "q_value"))
    claimed = original_q <= REPORTED_FDR

    has_sign = ~np.isnan(table["effect"])
    # The result may have had its levels the other way round. If it had others, signs say nothing.
    level_then = then["level"].to_numpy(object)
    turned = {trait.name: turned_sides(factors_of(trait.term)) for trait in traits if trait.term}
    keys = zip(table["trait"], level_then, strict=True)
    signs = np.array([turned.get(trait, {"": 1}).get(level, 0) for trait, level in keys])
    original = np.where(has_sign & (signs < 0), -original, original)
    same_levels = signs != 0
    same_way = ~has_sign | (same_levels & (original * table["estimate"] > 0))
    if "trait_levels" in tables and "trait_levels" in earlier.tables:
        agreement = _agreement_of_levels(earlier, kind, tables["trait_levels"]).reindex(rows)
        same_way = np.where(agreement.isna(), same_way, agreement > 0)
    q = np.ones(len(claimed))
    q[claimed] = q_values(table["p_value"][claimed])
    return table | {
        "original": original,
        "original_q_value": original_q,
        "replicated": claimed & same_way & (q <= fdr),
    }


def _with_by(table: pd.DataFrame) -> pd.DataFrame:
    return table if "by" in table else table.assign(by="")


def _agreement_of_levels(earlier: Result, kind: str, levels: Table) -> pd.Series:
    """For each set and trait, a number above 0 if the same levels are high as before."""
    now, then = _with_by(pd.DataFrame(levels)), _with_by(earlier.tables["trait_levels"])
    both = now.merge(then, on=[kind, "trait", "by", "level"])
    return (both.estimate_x * both.estimate_y).groupby([both[kind], both.trait, both.by]).sum()


def trait_sentence(kind: str, table: Table, fdr: float) -> str:
    if "original" not in table:
        tied = len(set(table[kind][table["q_value"] <= fdr]))
        return f"Tied {counted(tied, kind)} to a trait, at an FDR of {fdr:g}."
    claimed = table["original_q_value"] <= REPORTED_FDR
    if not claimed.any():
        return f"The result had tied no {kind} to the traits that were tested here."
    names = dict.fromkeys(table["trait"][table["replicated"]])
    return (
        f"Of {claimed.sum():,} ties between a {kind} and a trait, {table['replicated'].sum():,} "
        f"hold again at an FDR of {fdr:g}" + (f": those to {listing(names)}." if names else ".")
    )
