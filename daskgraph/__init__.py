"""Gene networks with controlled errors, on a laptop or a Dask cluster."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from daskgraph.errors import InputError, RunError
from daskgraph.registry import ANALYSES as _ANALYSES
from daskgraph.version import __version__

if TYPE_CHECKING:
    from daskgraph.analyses.modules.cca import sparse_cca as sparse_cca
    from daskgraph.analyses.network.api import recut as recut
    from daskgraph.analyses.network.binco.estimator import (
        SparsePartialCorrelation as SparsePartialCorrelation,
    )
    from daskgraph.analyses.network.binco.selection import select_by_counts as select_by_counts
    from daskgraph.analyses.network.binco.selection import select_features as select_features
    from daskgraph.report.api import figures as figures
    from daskgraph.results.result import Result as Result
    from daskgraph.results.result import load as load
    from daskgraph.signatures import check as check
    from daskgraph.signatures import diffcor as diffcor
    from daskgraph.signatures import diffnet as diffnet
    from daskgraph.signatures import modules as modules
    from daskgraph.signatures import network as network
    from daskgraph.signatures import programs as programs
    from daskgraph.signatures import read_expression as read_expression
    from daskgraph.signatures import regulators as regulators
    from daskgraph.signatures import replicate as replicate
    from daskgraph.signatures import sample_size as sample_size
    from daskgraph.signatures import screen as screen
    from daskgraph.signatures import simulate_data as simulate_data
    from daskgraph.signatures import subsets as subsets
    from daskgraph.signatures import uniform_band as uniform_band
    from daskgraph.simulate.scoring import score as score

# Imported on first use, so that `import daskgraph` and `daskgraph --help` stay instant.
_HOMES = {
    **{name: f"analyses.{name}.api" for name in _ANALYSES},
    "Result": "results.result",
    "SparsePartialCorrelation": "analyses.network.binco.estimator",
    "figures": "report.api",
    "load": "results.result",
    "read_expression": "prepare.labelled",
    "recut": "analyses.network.api",
    "sample_size": "analyses.subsets.sample_size",
    "score": "simulate.scoring",
    "select_by_counts": "analyses.network.binco.selection",
    "select_features": "analyses.network.binco.selection",
    "simulate_data": "simulate.api",
    "sparse_cca": "analyses.modules.cca",
    "uniform_band": "analyses.subsets.sample_size",
}

__all__ = ["InputError", "RunError", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'daskgraph' has no attribute {name!r}")
    return getattr(import_module(f"daskgraph.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
