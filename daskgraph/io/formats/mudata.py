"""MuData, on disk or in memory: several AnnData of the same samples, called its modalities.

On disk a modality has a path, as in muon: data.h5mu/rna.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError, listing, require
from daskgraph.io.formats.h5ad import opened, stream_anndata
from daskgraph.io.formats.memory import stream_anndata_object
from daskgraph.io.stream import Stream
from daskgraph.io.tables.damage import reading
from daskgraph.io.texts import as_text, marked_levels
from daskgraph.storage import is_path, locate


@dataclass(frozen=True, eq=False)
class Modality:
    """`whole` is the MuData, or its path."""

    whole: Any
    name: str


def modalities_of(source: Any) -> list[str]:
    """Empty if the source is no MuData."""
    if not is_path(source):
        return list(source.mod) if hasattr(source, "obs_names") and hasattr(source, "mod") else []
    if not _is_mudata(path := locate(source)):
        return []
    with reading(path, "MuData"), opened(path) as root:
        return list(map(str, root["mod"].attrs.get("mod-order", sorted(root["mod"]))))


def modality_at(source: Any) -> Modality | None:
    """That which a path such as data.h5mu/rna or data.h5mu/mod/rna leads to."""
    if not is_path(source):
        return None
    path = locate(source)
    whole = path.parent.parent if path.parent.name == "mod" else path.parent
    return Modality(whole, path.name) if _is_mudata(whole) else None


def stream_modality(modality: Modality, layer: str | None) -> Stream:
    """Its sheet gains the columns that describe the samples of the whole."""
    whole, name = modality.whole, modality.name
    if name not in (names := modalities_of(whole)):
        raise InputError(f"The MuData has no modality {name!r}. It has {listing(names, 20)}.")
    if is_path(whole):
        stream = stream_anndata(whole, layer, f"mod/{name}")
        with reading(whole, "MuData"), opened(whole) as root:
            obs = require("anndata", "anndata").io.read_elem(root["obs"])
    else:
        stream, obs = stream_anndata_object(whole.mod[name], layer, "AnnData"), whole.obs
    copied = tuple(f"{modality}:" for modality in names)  # MuData repeats their columns so
    shared = [
        title for title in obs if not (title in stream.sheet or str(title).startswith(copied))
    ]
    obs = obs.loc[~obs.index.duplicated(), shared].reindex(stream.samples)
    levels = marked_levels(obs) | stream.study.get("levels", {})
    return replace(
        stream,
        layout=f"the modality {name} of a MuData, layer {layer or 'X'}",
        sheet={str(title): as_text(obs[title]) for title in obs} | stream.sheet,
        study={"levels": levels} if levels else {},
    )


def _is_mudata(path: Path) -> bool:
    if path.suffix.lower() == ".h5mu":
        return path.exists()
    return path.suffix.lower() == ".zarr" and (path / "mod").is_dir()
