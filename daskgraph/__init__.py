"""Gene networks with controlled errors, on a laptop or a Dask cluster."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from daskgraph.errors import InputError, RunError
from daskgraph.version import __version__

if TYPE_CHECKING:
    from daskgraph.analyses.diffnet.api import diffnet
    from daskgraph.analyses.modules.api import modules
    from daskgraph.analyses.modules.cca import sparse_cca
    from daskgraph.analyses.network.api import network, recut
    from daskgraph.analyses.network.estimator import SparsePartialCorrelation
    from daskgraph.analyses.network.selection import select_by_counts, select_features
    from daskgraph.analyses.screen.api import screen
    from daskgraph.analyses.subsets.api import subsets
    from daskgraph.analyses.subsets.sample_size import sample_size, uniform_band
    from daskgraph.data.labelled import read_expression
    from daskgraph.report.api import figures
    from daskgraph.results.result import Result, load
    from daskgraph.simulate.api import simulate_data
    from daskgraph.simulate.scoring import score

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "SparsePartialCorrelation",
    "__version__",
    "diffnet",
    "figures",
    "load",
    "modules",
    "network",
    "read_expression",
    "recut",
    "sample_size",
    "score",
    "screen",
    "select_by_counts",
    "select_features",
    "simulate_data",
    "sparse_cca",
    "subsets",
    "uniform_band",
]

# Imported on first use, so that `import daskgraph` and `daskgraph --help` stay instant.
_HOMES = {
    "Result": "results.result",
    "SparsePartialCorrelation": "analyses.network.estimator",
    "diffnet": "analyses.diffnet.api",
    "figures": "report.api",
    "load": "results.result",
    "modules": "analyses.modules.api",
    "network": "analyses.network.api",
    "read_expression": "data.labelled",
    "recut": "analyses.network.api",
    "sample_size": "analyses.subsets.sample_size",
    "score": "simulate.scoring",
    "screen": "analyses.screen.api",
    "select_by_counts": "analyses.network.selection",
    "select_features": "analyses.network.selection",
    "simulate_data": "simulate.api",
    "sparse_cca": "analyses.modules.cca",
    "subsets": "analyses.subsets.api",
    "uniform_band": "analyses.subsets.sample_size",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'daskgraph' has no attribute {name!r}")
    return getattr(import_module(f"daskgraph.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
