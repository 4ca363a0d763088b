"""A result written into an AnnData or a MuData. `Result.annotate` has the description."""

import sys
from typing import Any

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.formats.mudata import modalities_of
from daskgraph.results.confidence import doubtful_sets, tell_left_out
from daskgraph.results.contents import Contents
from daskgraph.results.conversions import adjacency


def annotated(result: Contents, data: Any, layer: str | None) -> Any:
    layers = result._names.layers
    if layer is not None and layer not in layers:
        raise InputError(f"The result has no layer {layer!r}. Its layers are: {listing(layers)}.")
    copy = data.copy()
    if modalities_of(data):
        _add_to_mudata(result, copy)
        return copy
    if layers:
        layer = layer or _best_fit(
            {name: _likeness(result, name, data) for name in layers},
            f"Say which layer it is, as in layer={layers[0]!r}.",
        )
    add_genes(result, copy, _distinct(result, copy, layer), with_edges=not layers)
    add_activities(result, copy)
    return copy


def add_genes(result: Contents, adata: Any, names: list[str], with_edges: bool = True) -> None:
    """`names` are the distinct names of its variables."""
    analysis, genes = result.summary["analysis"], result._names.in_table(result.genes)
    if not adata.var_names.is_unique or not genes["gene"].isin(names).any():
        raise InputError("The AnnData's var_names must be unique, and include this result's genes.")
    numbers = genes.set_index("gene").select_dtypes(["number", "bool"])
    numbers = numbers.convert_dtypes(convert_floating=False).reindex(names)
    adata.var = adata.var.assign(**numbers.set_axis(adata.var_names).add_prefix(f"{analysis}_"))
    if with_edges:
        adata.varp[analysis] = adjacency(result, names, result.summary["ranked_by"])
    if kind := result.summary.get("set_kind"):
        members = result._names.in_table(result.tables["members"])
        titles = result.tables["activities"].columns[1:]
        weights = members.pivot(index="gene", columns=kind, values="weight")
        weights = weights.reindex(index=names, columns=range(1, len(titles) + 1)).fillna(0.0)
        weights = weights.set_axis(titles, axis=1).set_axis(adata.var_names)
        adata.varm[analysis] = weights.drop(columns=_doubtful(result))


def add_activities(result: Contents, data: Any) -> None:
    if "activities" not in result.tables:
        return
    activities, doubtful = result.tables["activities"].set_index("sample"), _doubtful(result)
    tell_left_out(len(doubtful), activities.shape[1], "set")
    data.obsm[result.summary["analysis"]] = activities.drop(columns=doubtful).reindex(
        data.obs_names
    )
    unseen = int((~data.obs_names.isin(activities.index)).sum())
    if unseen and result.summary.get("set_kind"):
        print(
            f"The result has no activities for {counted(unseen, 'sample')}. To score all on "
            "its scale, use dg.replicate(result, adata).annotate(adata).",
            file=sys.stderr,
        )


def _add_to_mudata(result: Contents, mdata: Any) -> None:
    """Each layer goes to its modality. Activities and edges between layers go to the whole."""
    names = {modality: [""] * adata.n_vars for modality, adata in mdata.mod.items()}
    left, layers = dict(mdata.mod), result._names.layers
    for layer in layers or [""]:
        modality = layer if layer in left else _modality_of(result, layer, left)
        adata = left.pop(modality)
        names[modality] = _distinct(result, adata, layer)
        add_genes(result, adata, names[modality], with_edges=not layers)
    add_activities(result, mdata)
    if layers:
        # The variables of other modalities need names too, which no feature has.
        every = [name for of_modality in names.values() for name in of_modality]
        keys = [name or place for place, name in enumerate(every)]
        summary = result.summary
        mdata.varp[summary["analysis"]] = adjacency(result, keys, summary["ranked_by"])


def _modality_of(result: Contents, layer: str, modalities: dict[str, Any]) -> str:
    likeness = {name: _likeness(result, layer, adata) for name, adata in modalities.items()}
    return _best_fit(likeness, "Annotate each modality's AnnData by itself.")


def _likeness(result: Contents, layer: str, adata: Any) -> float:
    """The share of all their names that both have."""
    genes = result.genes
    ours, theirs = (
        set(genes.gene[genes.layer == layer] if layer else genes.gene),
        set(adata.var_names),
    )
    return len(ours & theirs) / len(ours | theirs)


def _best_fit(likeness: dict[str, float], remedy: str) -> str:
    if not (highest := max(likeness.values(), default=0)):
        raise InputError("The var_names must include this result's features.")
    best = [name for name, share in likeness.items() if share == highest]
    if best[1:]:
        raise InputError(f"The var_names fit {listing(best)} alike. {remedy}")
    return best[0]


def _distinct(result: Contents, adata: Any, layer: str | None) -> list[str]:
    """A variable that only the other layer has is none of this one's."""
    if not layer:
        return adata.var_names.tolist()
    own = set(result.genes.gene[result.genes.layer == layer])
    return [result._names.name(gene, layer) if gene in own else "" for gene in adata.var_names]


def _doubtful(result: Contents) -> list[str]:
    """The columns of activities whose sets are only candidates."""
    if not (kind := result.summary.get("set_kind")):
        return []
    return [result.tables["activities"].columns[number] for number in doubtful_sets(result, kind)]
