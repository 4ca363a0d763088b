"""The one way in: from any input and the data options to prepared values, step by step."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from daskgraph.errors import InputError, in_words
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import GROUP_OF_THE_FILE, DataOptions
from daskgraph.pairs.kernels.positions import Positions
from daskgraph.prepare import cells, genes, recipes, samples, scaling
from daskgraph.prepare.covariates import held_fixed, regressed
from daskgraph.prepare.draft import Depths, Draft
from daskgraph.prepare.following import following, with_kind_noted
from daskgraph.prepare.kinds import Kind, Verdict
from daskgraph.prepare.profile import Profile
from daskgraph.prepare.reading import NO_TRANSFORM, Input, verdict_on
from daskgraph.prepare.recipes import Recipe
from daskgraph.prepare.reference import Reference
from daskgraph.study.study import Study

Chosen = TypeVar("Chosen", bound=DataOptions)


@dataclass(frozen=True)
class Prepared:
    """The `draft` after its last step. `verdict` and `profile` are of the values before the first.

    `done` are the steps that the input did not have already. `positions` are of the draft's genes.
    """

    draft: Draft
    verdict: Verdict
    recipe: Recipe
    profile: Profile
    done: tuple[str, ...]
    positions: Positions | None = None

    @property
    def unlogged(self) -> bool:
        """Whether the values are amounts that were left as they are."""
        usual = recipes.recipe_of(self.verdict.kind)
        are_amounts = usual != "none" and not self.verdict.logged
        return are_amounts and self.recipe == "none" and "normal scores" not in self.done

    def settled(self, options: Chosen) -> Chosen:
        """With `umi` in the place of `auto` for cells, since some analyses treat those apart."""
        is_umi = self.recipe == "umi" and options.transform == "auto"
        return replace(options, transform="umi") if is_umi else options

    def in_a_sentence(self) -> str:
        """What was found and what was done."""
        if not self.done:
            return f"The values are {self.verdict}, and were left as they are."
        return f"The values are {self.verdict}, and were prepared so: {'; '.join(self.done)}."


def prepare(read: Input, options: DataOptions, warn: Warn, to_keep: bool = False) -> Prepared:
    """Values that are `to_keep` in a store stay sparse wherever no step needs them dense."""
    draft, profile = read.draft, Profile.of(read.draft)
    verdict = verdict_on(draft, profile)
    if cells.STEP in draft.steps:
        options = _for_a_store_of_cells(options)
    if draft.reference.frozen:
        draft, verdict, options = following(draft, verdict, profile, options)
    recipe = recipes.choose_recipe(verdict, options, read.layer_of_counts, warn)
    if recipe != draft.reference.recipe:
        draft = replace(draft, reference=Reference())
    if read.are_cohorts and not (options.cohort or options.pseudobulk):
        declared = draft.study.declaring(**options.declared())
        if not (recipe == "umi" and _are_libraries(declared)):
            options = replace(options, cohort=GROUP_OF_THE_FILE)
    stays_sparse = _stays_sparse(draft, recipe, options, to_keep)

    draft, counted = _as_measured(draft, verdict, recipe, profile, options, warn)
    draft = with_kind_noted(draft, verdict, recipe, counted, options)
    draft = replace(draft, study=draft.study.declaring(**options.declared()))
    if recipe == "umi":
        draft = cells.with_depths(draft, counted, options, warn)
    elif stays_sparse:
        draft = replace(draft, depths=draft.depths or Depths(counted.totals, counted.totals))
    else:
        draft = replace(draft, values=draft.values.in_blocks(), depths=None)
    draft = _merged_and_seen(draft, options)

    if draft.values.is_sparse:
        draft = _chosen_genes(draft, options, warn)
        if options.top_variable:
            draft = cells.most_dispersed(draft, options.top_variable)
    if stays_sparse:
        draft = _as_counts(draft, recipe, options)
    elif recipe == "umi":
        done = replace(options, genes=None, top_variable=None)
        draft = _dense_steps(cells.free_of_depth(draft), done, "", warn)
    else:
        draft = recipes.transformed(draft, recipe, verdict, counted, options, warn)
        draft = _dense_steps(draft, options, read.draft.study.cohort, warn)
    is_unusual = recipes.recipe_of(verdict.kind) != "none" or verdict.kind is Kind.UNDECIDED
    if to_keep and options.transform == "none" and is_unusual:
        draft = draft.after(NO_TRANSFORM)
    draft.study.checked()
    steps = tuple(step for step in draft.steps if step not in read.draft.steps)
    return Prepared(draft, verdict, recipe, profile, steps)


def _for_a_store_of_cells(options: DataOptions) -> DataOptions:
    """It remembers that it holds umi counts."""
    if options.pseudobulk or options.transform in ("auto", "umi"):
        return options
    if options.transform is not None:
        raise InputError(
            f"The store was imported with --transform umi, so it cannot take {options.transform}. "
            "Leave the option out, or give the original file."
        )
    return replace(options, transform="umi")


def _are_libraries(study: Study) -> bool:
    """Whether each input of cells has one donor or one condition, which cohorts would erase."""
    files = study.sheet[GROUP_OF_THE_FILE]
    return any(
        len(set(zip(files, study.sheet[name], strict=True))) == len(set(files))
        for name in (study.subject, *study.design_columns)
        if name in study.sheet
    )


def _stays_sparse(draft: Draft, recipe: Recipe, options: DataOptions, to_keep: bool) -> bool:
    dense_steps = options.needing_dense_values()
    if recipe == "umi":  # counts are compared within their cohorts instead
        dense_steps = [step for step in dense_steps if step != "--cohort"]
    if recipe == "umi" and options.on_counts and options.transform != "normal-scores":
        if dense_steps:
            raise InputError(
                f"This analysis works on the counts of cells themselves, so it cannot take "
                f"{in_words(dense_steps)}. Name donors with --subject and batches with "
                "--regress-out, or sum the cells with --pseudobulk."
            )
        return True
    if dense_steps or options.regress_out or options.pseudobulk or not to_keep:
        return False
    as_they_are = recipe == "none" and not options.top_variable
    return recipe == "umi" or (as_they_are and draft.values.is_sparse)


def _as_measured(
    draft: Draft,
    verdict: Verdict,
    recipe: Recipe,
    profile: Profile,
    options: DataOptions,
    warn: Warn,
) -> tuple[Draft, Profile]:
    """The counts or amounts of each sample, with their gaps marked, and the profile of those."""
    if verdict.kind is Kind.NORMALISED_CELLS and options.transform in ("auto", "normal-scores"):
        draft = cells.recovered(draft, profile)
    if options.pseudobulk:
        draft = samples.summed(draft, options.pseudobulk, warn)
    if draft.values is not profile.values:
        profile = Profile.of(draft)
    if recipe in ("intensities", "gaps"):
        draft = recipes.with_zeros_as_gaps(draft)
    return draft, profile


def _merged_and_seen(draft: Draft, options: DataOptions) -> Draft:
    """What must come before the transform."""
    if how := options.duplicates:
        draft = genes.merged(draft, how).after(f"duplicates: {how}")
    if options.collapse == "sum":
        draft = genes.collapsed(draft, "sum")
    if options.min_samples or options.min_count:
        draft = genes.with_enough_seen(draft, options)
    return draft


def _chosen_genes(draft: Draft, options: DataOptions, warn: Warn) -> Draft:
    return draft if options.genes is None else genes.listed(draft, options.genes, warn)


def _as_counts(draft: Draft, recipe: Recipe, options: DataOptions) -> Draft:
    """Each analysis of counts holds the cohorts and --regress-out fixed in its own way."""
    if recipe == "umi" and cells.STEP not in draft.steps:
        draft = draft.after(cells.STEP)
    if options.cohort:
        samples.checked_cohorts(draft.study)
        draft = draft.after(f"the cohorts of {options.cohort} held fixed")
    if columns := options.regress_out:
        for name in columns:
            draft.study.to_remove(name)
        draft = held_fixed(draft, columns).after(f"{', '.join(columns)} held fixed")
    return draft


def _dense_steps(draft: Draft, options: DataOptions, matched_cohort: str, warn: Warn) -> Draft:
    """All that follows the transform. The input has its `matched_cohort` on one scale already."""
    if options.scale_samples:
        draft = scaling.scaled_samples(draft)
    if options.collapse and options.collapse != "sum":
        draft = genes.collapsed(draft, options.collapse)
    if (most := options.max_missing) < 1:
        n_samples, step = len(draft.samples), f"missing share at most {most:g}"
        draft = genes.with_moments(
            draft, step, lambda of: (n_samples - of.present) / n_samples <= most
        )
    if options.impute:
        draft = scaling.imputed(draft, options.impute)
    if (level := options.min_expression) is not None:
        step = f"mean at least {level:g}"
        draft = genes.with_moments(draft, step, lambda of: ~np.less(of.mean, level))
    draft = _chosen_genes(draft, options, warn)

    if options.averaged and draft.study.experiment:
        draft = samples.averaged(draft, warn)
    if draft.study.cohort != matched_cohort:
        draft = samples.on_one_scale(draft)
    if options.regress_out:
        draft = regressed(draft, options.regress_out, warn)

    if (least := options.min_variance) is not None:
        step = f"variance at least {least:g}"
        draft = genes.with_moments(draft, step, lambda of: of.variance >= least)
    if options.top_variable:
        draft = genes.most_variable(draft, options.top_variable, warn)
    if options.transform == "normal-scores":  # late, since it gives all genes one mean and variance
        draft = scaling.normal_scores(draft)
    if options.hidden_factors:
        from daskgraph.prepare.factors import without_hidden_factors  # Numba is slow to load

        draft = without_hidden_factors(draft, options, warn)
    return draft
