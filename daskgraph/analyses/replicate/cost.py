"""What `replicate` takes, if each gene is in a set and has ten edges."""

from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.engine.cost import Cost, Stage


def cost(genes: int, samples: int, options: ReplicateOptions) -> Cost:
    seconds = genes * samples * (options.random_sets * 3e-10 + 1e-7)
    return Cost([Stage(seconds, options.random_sets)], 24 * genes * samples, 1000 * genes)
