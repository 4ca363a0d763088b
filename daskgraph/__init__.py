"""Gene networks with controlled errors, on a laptop or a Dask cluster."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from daskgraph.errors import InputError, RunError
from daskgraph.version import __version__

if TYPE_CHECKING:
    from daskgraph.analyses.screen.api import screen
    from daskgraph.data.labelled import read_expression
    from daskgraph.results.result import Result, load

__all__ = ["InputError", "Result", "RunError", "__version__", "load", "read_expression", "screen"]

# Imported on first use, so that `import daskgraph` and `daskgraph --help` stay instant.
_HOMES = {
    "Result": "results.result",
    "load": "results.result",
    "read_expression": "data.labelled",
    "screen": "analyses.screen.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'daskgraph' has no attribute {name!r}")
    return getattr(import_module(f"daskgraph.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
