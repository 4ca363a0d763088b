"""The one recipe for each kind of values, and what becomes of a transform that the user names."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from daskgraph.errors import InputError, counted
from daskgraph.io.tables.textfile import Warn
from daskgraph.io.tiles import Tile
from daskgraph.options.shared import DataOptions
from daskgraph.prepare import reads
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.genes import Moments
from daskgraph.prepare.kinds import Kind, Verdict
from daskgraph.prepare.profile import Profile
from daskgraph.prepare.size_factors import median_offsets
from daskgraph.prepare.values import Values

# In a smaller panel the typical gene may move with the biology, and says little of the sample.
FEWEST_GENES_TO_CENTRE = 100

Recipe = Literal["none", "log2", "log-cpm", "umi", "tpm", "intensities", "glog", "gaps"]

_RECIPES: dict[Kind, Recipe] = {
    Kind.READS: "log-cpm",
    Kind.CELLS: "umi",
    Kind.NORMALISED_CELLS: "umi",
    Kind.TPM: "tpm",
    Kind.INTENSITIES: "intensities",
    Kind.SUBTRACTED: "glog",
    Kind.GAPPED_LOGARITHMS: "gaps",
}


def recipe_of(kind: Kind) -> Recipe:
    return _RECIPES.get(kind, "none")


def choose_recipe(
    verdict: Verdict, options: DataOptions, layer_of_counts: Callable[[], str | None], warn: Warn
) -> Recipe:
    asked, usual = options.transform, recipe_of(verdict.kind)
    if asked == "auto" and verdict.kind is Kind.UNDECIDED:
        raise InputError(
            f"The values may be {verdict}. If they are logarithms, add --transform none. If they "
            "are amounts, such as FPKM, add --transform log2."
        )
    recoverable = asked == "auto" and verdict.kind is Kind.NORMALISED_CELLS
    if (options.pseudobulk or asked == "umi") and _are_no_counts(verdict) and not recoverable:
        needing = "--pseudobulk sums" if options.pseudobulk else "--transform umi needs"
        remedy = "Give the counts, which --layer may name, or use --transform auto."
        if layer := layer_of_counts():
            remedy = f"To read the layer that is nearest to them, add --layer {shlex.quote(layer)}"
        raise InputError(f"{needing} raw counts, and these are {verdict}. {remedy}")
    if options.pseudobulk:
        usual = "log-cpm"
    if asked == "auto":
        return usual
    if asked == "normal-scores":  # ranks undo any other transform, but not unequal depths
        return usual if usual in ("log-cpm", "umi") else "none"
    if asked in ("log2", "log-cpm") and verdict.logged and options.pseudocount is None:
        warn(
            f"The values are logarithms already ({verdict.why}), so --transform {asked} was not "
            "applied. If they are not, give --pseudocount too."
        )
        return "none"
    _warn_of_what_is_left(verdict, usual, options, warn)
    return asked or "none"


def _are_no_counts(verdict: Verdict) -> bool:
    """Estimated counts need not be whole, so only what is surely something else is refused."""
    others = Kind.LOGARITHMS, Kind.NORMALISED_CELLS, Kind.PROPORTIONS, Kind.SUBTRACTED
    return verdict.logged or verdict.kind in others or verdict.total > 0


def _warn_of_what_is_left(
    verdict: Verdict, usual: Recipe, options: DataOptions, warn: Warn
) -> None:
    """Where a transform that was named, or a step without one, does not suit the values."""
    asked = options.transform
    if usual == "umi" and asked in ("log2", "log-cpm"):
        warn(
            f"The values look like {verdict.kind.value}. Unequal depths then make unrelated genes "
            "agree, whatever other transform is used. Use --transform "
            f"{'umi' if verdict.kind is Kind.CELLS else 'auto'}."
        )
    elif usual == "log-cpm" and asked == "log2":
        warn(
            "The values look like read counts. With log2, every gene is higher in a sample with "
            "more reads. In its place, add --transform log-cpm"
        )
    elif usual == "intensities" and asked == "log2" and verdict.has_zeros:
        warn(
            "The values look like intensities in which 0 means not measured, and log2 takes it for "
            "an amount. Leave the transform out, or add --missing 0"
        )
    elif usual != "none" and asked is None and options.takes_logarithms_for_granted:
        warn(
            f"The values look like {verdict.kind.value}, and were prepared further just as they "
            "are. To take logarithms first, add --transform auto"
        )


def with_zeros_as_gaps(draft: Draft) -> Draft:
    """Genes that have no value at all are dropped, unless a frozen reference chooses the genes."""
    values = draft.values.in_blocks()
    zeros, seen = values.of_genes(
        "Counting gaps", lambda array, _: np.array([(array == 0).sum(1), (array > 0).sum(1)])
    )
    draft = replace(draft, values=values)
    if not zeros.any():
        return draft
    gapped = values.changed(lambda array, _: np.where(array == 0, np.nan, array))
    step = f"zeros as gaps, in the {counted(int((seen > 0).sum()), 'gene')} with any value"
    return draft.after(step, gapped).with_genes((seen > 0) | draft.reference.frozen)


def transformed(
    draft: Draft,
    recipe: Recipe,
    verdict: Verdict,
    profile: Profile,
    options: DataOptions,
    warn: Warn,
) -> Draft:
    """Dense values on the scale that they are analysed on. `profile` is of them as they came."""
    if recipe == "log-cpm":
        return reads.log_cpm(draft, profile.totals, options, warn)
    if recipe == "tpm":
        return _of_tpm(draft, verdict.total, profile, options)
    if recipe == "log2":
        added = 1.0 if options.pseudocount is None else options.pseudocount
        return draft.after(f"log2, pseudocount {added:g}", reads.logged(draft, added))
    if recipe == "intensities":
        return _centred(draft.after("log2", reads.logged(draft, options.pseudocount or 0)))
    if recipe == "glog":
        return _centred(_generalised_logarithms(draft, profile))
    return draft


def _of_tpm(draft: Draft, total: float, profile: Profile, options: DataOptions) -> Draft:
    """Shares of a total are taken per million. What is added is at least the smallest step."""
    compared = np.ones(len(draft.genes), bool)
    if draft.reference.frozen:
        scale, added = (draft.reference.numbers[name] for name in ("scale", "added"))
        draft = reads.with_the_first_genes(draft)
    else:
        scale = 1e6 / total if total else 1.0
        least = profile.sample.min(axis=0, where=profile.sample > 0, initial=np.inf)
        step = scale * np.median(least[np.isfinite(least)])
        added = max(1.0, step) if options.pseudocount is None else options.pseudocount
        draft = draft.noting(numbers={"scale": scale, "added": added})
        if not (options.min_samples or options.min_count):
            cutoffs = (profile.totals > 0) * added / scale
            enough = f"{added / scale:.2g} or more"
            draft, compared = reads.only_expressed(draft, cutoffs, options, enough)
    name = f"log2, pseudocount {added:.2g}"
    draft, offsets = _offsets(draft, draft.values.changed(_logarithms_with_gaps), compared)
    if offsets is None:
        return draft.after(name, reads.logged(draft, added, scale))
    name += ", samples scaled to their typical gene"
    return draft.after(name, reads.logged(draft, added, scale / 2**offsets))


def _logarithms_with_gaps(array: np.ndarray, _: Tile) -> np.ndarray:
    return np.log2(array, out=np.full(array.shape, np.nan), where=array > 0)


def _generalised_logarithms(draft: Draft, profile: Profile) -> Draft:
    """They are straight within the noise, which the values below 0 show (Durbin et al. 2002)."""
    if not draft.reference.frozen:
        below = np.median(-profile.sample[profile.sample < 0])
        draft = draft.noting(numbers={"background_noise": 2 * below / 0.6745})
    noise = draft.reference.numbers["background_noise"]
    values = draft.values.changed(
        lambda array, _: np.arcsinh(array / noise) / np.log(2) + np.log2(noise / 2)
    )
    return draft.after(f"log2, made straight below {noise:.3g}", values)


def _centred(draft: Draft) -> Draft:
    draft, offsets = _offsets(draft, draft.values, np.ones(len(draft.genes), bool))
    if offsets is None:
        return draft
    values = draft.values.changed(lambda array, _: array - offsets)
    return draft.after("samples centred on their typical gene", values)


def _offsets(
    draft: Draft, logarithms: Values, compared: np.ndarray
) -> tuple[Draft, np.ndarray | None]:
    """Of each sample's typical gene among the `compared` ones, if those are enough."""
    if draft.reference.frozen:
        typical = draft.as_in_the_reference(draft.reference.typical)
        enough = np.isfinite(typical).sum() >= FEWEST_GENES_TO_CENTRE
        return draft, median_offsets(logarithms, typical) if enough else None
    if compared.sum() < FEWEST_GENES_TO_CENTRE:
        return draft.noting(typical=np.full(len(compared), np.nan)), None
    means = np.where(compared, Moments.of(logarithms).mean, np.nan)
    offsets = median_offsets(logarithms, means)
    return draft.noting(typical=means + offsets.mean()), offsets - offsets.mean()
