"""Arrays that are kept in the result, so that any FDR can be cut from them."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

from daskgraph.results.findings import Variable


def array(dims: str, description: str) -> Any:
    return field(metadata={"dims": tuple(dims.split()), "description": description})


@dataclass(frozen=True)
class Stored:
    """Each field is declared with `array`, and is a variable of result.zarr."""

    @classmethod
    def from_dataset(cls, dataset: Any) -> Self:
        return cls(*(dataset[declared.name].values for declared in fields(cls)))

    def variables(self) -> dict[str, Variable]:
        return {
            declared.name: Variable(values=getattr(self, declared.name), **declared.metadata)
            for declared in fields(self)
        }
