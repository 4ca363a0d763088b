"""Gene networks with controlled errors, on a laptop or a Dask cluster."""

from typing import TYPE_CHECKING

import lazy_loader as _lazy_loader

from daskgraph.registry import ANALYSES as _ANALYSES

if TYPE_CHECKING:
    from daskgraph.analyses.modules.cca import sparse_cca as sparse_cca
    from daskgraph.analyses.network.api import recut as recut
    from daskgraph.analyses.network.binco.estimator import (
        SparsePartialCorrelation as SparsePartialCorrelation,
    )
    from daskgraph.analyses.network.binco.selection import select_by_counts as select_by_counts
    from daskgraph.analyses.network.binco.selection import select_features as select_features
    from daskgraph.errors import InputError as InputError
    from daskgraph.errors import RunError as RunError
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
    from daskgraph.version import __version__ as __version__

# Imported on first use, so that `import daskgraph` and `daskgraph --help` stay instant.
__getattr__, __dir__, __all__ = _lazy_loader.attach(
    __name__,
    submod_attrs={
        **{f"analyses.{name}.api": [name] for name in _ANALYSES},
        "analyses.modules.cca": ["sparse_cca"],
        "analyses.network.api": ["network", "recut"],
        "analyses.network.binco.estimator": ["SparsePartialCorrelation"],
        "analyses.network.binco.selection": ["select_by_counts", "select_features"],
        "analyses.subsets.sample_size": ["sample_size", "uniform_band"],
        "errors": ["InputError", "RunError"],
        "prepare.labelled": ["read_expression"],
        "report.api": ["figures"],
        "results.result": ["Result", "load"],
        "simulate.api": ["simulate_data"],
        "simulate.scoring": ["score"],
        "version": ["__version__"],
    },
)
