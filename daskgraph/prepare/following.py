"""Whether new values can be prepared by a frozen `Reference`, and under which options."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from daskgraph.options.shared import DataOptions
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.kinds import FEWEST_CELLS, FEWEST_DEEP_CELLS, Kind, Verdict, form_of
from daskgraph.prepare.profile import Profile
from daskgraph.prepare.recipes import recipe_of
from daskgraph.prepare.reference import Reference
from daskgraph.statistics.counts import recovered_counts

Chosen = TypeVar("Chosen", bound=DataOptions)

_OF_THE_SCALE = "transform", "pseudocount", "size_factors", "scale_samples"
_OF_THE_GENES_AND_DEPTHS = "duplicates", "collapse", "depth"
BULK_OVER_CELL = 100  # in depth. Cells of two protocols differ less, and bulk samples far more.


def with_kind_noted(
    draft: Draft, verdict: Verdict, recipe: str, measured: Profile, options: DataOptions
) -> Draft:
    """`measured` is of the values once counts were recovered and summed."""
    names = [*_OF_THE_SCALE, *_OF_THE_GENES_AND_DEPTHS]
    return draft.noting(
        kind=_as_measured(verdict.kind, options.transform, options),
        form=form_of(measured.sample),
        recipe=recipe,
        options={name: getattr(options, name) for name in names},
    )


def following(
    draft: Draft, verdict: Verdict, profile: Profile, options: Chosen
) -> tuple[Draft, Verdict, Chosen]:
    """With the kind and options of the draft's frozen reference, or else without that reference."""
    reference = draft.reference
    judged = _judged_like(reference, verdict, profile)
    if not (_allow(options, reference) and _is_alike(judged, reference, options)):
        return replace(draft, reference=Reference()), verdict, options
    compared = np.isfinite(draft.as_in_the_reference(reference.typical))
    if np.isfinite(reference.typical).any() and compared.sum() < 2:
        return replace(draft, reference=Reference()), verdict, options
    if not options.pseudobulk and judged.kind is not Kind.NORMALISED_CELLS:
        judged = _as_the_first(reference)
    return draft, judged, replace(options, **_inherited(draft, options))


def _as_the_first(reference: Reference) -> Verdict:
    return Verdict(reference.kind, "as in the result", logged=reference.recipe == "none")


def _as_measured(kind: Kind, transform: str | None, options: DataOptions) -> Kind:
    if options.pseudobulk:
        return Kind.READS
    return Kind.CELLS if kind is Kind.NORMALISED_CELLS and transform == "auto" else kind


def _judged_like(reference: Reference, verdict: Verdict, profile: Profile) -> Verdict:
    """The kind of a few samples cannot be told. It is the first's, if they have its form."""
    are_cells = reference.kind is Kind.CELLS
    if len(profile.totals) >= (FEWEST_DEEP_CELLS if are_cells else FEWEST_CELLS):
        return verdict
    if form_of(profile.sample) == reference.form:
        depth_over_first = np.median(profile.totals) * reference.numbers.get("counting_noise", 0)
        return verdict if depth_over_first > BULK_OVER_CELL else _as_the_first(reference)
    if are_cells and np.nanmin(profile.sample) >= 0 and (found := recovered_counts(profile.sample)):
        return Verdict(Kind.NORMALISED_CELLS, found.how, found.base > 0)
    return verdict


def _allow(options: DataOptions, reference: Reference) -> bool:
    """Whether they ask for nothing else. Normal scores have no scale but their samples' ranks."""
    if reference.options["transform"] == "normal-scores":
        return False
    if reference.recipe == "umi" and not options.on_counts:
        return False
    first = reference.options
    return (
        options.transform in ("auto", first["transform"], reference.recipe)
        and options.size_factors in (None, first["size_factors"] or "tmm")
        and options.pseudocount in (None, first["pseudocount"])
        and options.scale_samples in (False, first["scale_samples"])
    )


def _is_alike(verdict: Verdict, reference: Reference, options: DataOptions) -> bool:
    kind = _as_measured(verdict.kind, reference.options["transform"], options)
    # Without their faintest genes, TPM have neither zeros nor a common total to be told by.
    if kind is reference.kind or (kind, reference.kind) == (Kind.INTENSITIES, Kind.TPM):
        return True
    if kind in (Kind.NORMALISED_CELLS, Kind.Z_SCORES) or reference.kind is Kind.NORMALISED_CELLS:
        return False
    if recipe_of(kind) == recipe_of(reference.kind):
        return True
    is_called_for = reference.recipe in (options.transform, recipe_of(kind))
    return is_called_for and reference.recipe != "none" and not verdict.logged


def _inherited(draft: Draft, options: DataOptions) -> dict[str, Any]:
    first = draft.reference.options
    inherited = first | {
        "collapse": first["collapse"] if draft.symbols else None,
        "depth": first["depth"] if first["depth"] in draft.study.sheet else None,
    }
    given = {name: getattr(options, name) for name in _OF_THE_GENES_AND_DEPTHS}
    return inherited | {name: value for name, value in given.items() if value}
