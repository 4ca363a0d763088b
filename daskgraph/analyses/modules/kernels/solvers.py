"""The fit that each value of `--solver` starts with."""

from collections.abc import Callable

from daskgraph.analyses.modules.kernels.capped import capped_fits
from daskgraph.analyses.modules.kernels.reweighted import reweighted_fits
from daskgraph.analyses.modules.kernels.scca import soft_fits

SOLVERS: dict[str, Callable[..., None]] = {
    "auto": soft_fits,
    "soft": soft_fits,
    "capped": capped_fits,
    "reweighted": reweighted_fits,
}
