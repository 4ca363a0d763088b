"""Which modalities of a MuData the options name."""

from dataclasses import replace
from typing import Any, TypeVar

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.mudata import Modality, modalities_of, modality_at
from daskgraph.options.layers import LayerOptions
from daskgraph.options.shared import DataOptions
from daskgraph.storage import is_path, locate

Chosen = TypeVar("Chosen", bound=DataOptions)


def with_modalities(sources: list[Any], options: Chosen) -> tuple[list[Any], Chosen]:
    """With a `Modality` for each MuData, and for a name in `against`.

    Where `layer` has named a modality, it names no layer of that modality's AnnData.
    """
    other = None
    if isinstance(options, LayerOptions) and options.against is not None:
        other = _second_layer(sources[0], options.against)
        options = replace(options, against=other)
    chosen = [_first_layer(source, options.layer, other) for source in sources]
    if any(map(modalities_of, sources)):
        options = replace(options, layer=None)
    if isinstance(other, Modality) and _is_same(chosen[0], other):
        raise InputError(f"Both layers are the modality {other.name!r}. Name two different ones.")
    return chosen, options


def names_a_modality(source: Any, against: Any) -> bool:
    """Whether `against` is that, and no path."""
    return isinstance(against, str) and against in modalities_of(_whole(source))


def _first_layer(source: Any, layer: str | None, other: Any) -> Any:
    if not (names := modalities_of(source)):
        return modality_at(source) or source
    whole = _whole(source)
    left = [name for name in names if not _is_same(Modality(whole, name), other)]
    if layer is None and len(left) != 1:
        raise InputError(
            f"The MuData has the modalities {listing(names, 20)}. Name the one to read, as in "
            f"--layer {(left or names)[0]}."
        )
    return Modality(whole, layer or left[0])


def _second_layer(first: Any, against: Any) -> Any:
    if names_a_modality(first, against):
        return Modality(_whole(first), against)
    if names := modalities_of(against):
        example = f"{against}/{names[-1]}" if is_path(against) else f"mdata[{names[-1]!r}]"
        raise InputError(
            f"--against is a MuData with the modalities {listing(names, 20)}. Give one of them, "
            f"as in {example}."
        )
    if modality := modality_at(against):
        return modality
    if (
        is_path(against)
        and (names := modalities_of(_whole(first)))
        and not locate(against).exists()
    ):
        raise InputError(
            f"--against: there is no file {against}, and no such modality. The MuData has "
            f"{listing(names, 20)}."
        )
    return against


def _whole(source: Any) -> Any:
    if modality := modality_at(source):
        return modality.whole
    return locate(source) if is_path(source) else source


def _is_same(first: Any, second: Any) -> bool:
    if not (isinstance(first, Modality) and isinstance(second, Modality)):
        return False
    if is_path(first.whole) and is_path(second.whole):
        return first.whole.absolute() / first.name == second.whole.absolute() / second.name
    return first.whole is second.whole and first.name == second.name
