"""What `check` takes: one pass over the matrix."""

from daskgraph.analyses.check.options import CheckOptions
from daskgraph.engine.cost import Cost, Stage


def cost(genes: int, samples: int, options: CheckOptions) -> Cost:
    return Cost([Stage(5e-8 * genes * samples, min(64, genes * samples / 1e6))], 8e7, 100 * genes)
