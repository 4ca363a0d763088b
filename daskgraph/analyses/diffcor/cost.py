"""What `diffcor` takes, if each gene has 100 edges."""

from daskgraph.analyses.diffcor.options import DiffcorOptions
from daskgraph.engine.cost import Cost


def cost(genes: int, samples: int, options: DiffcorOptions) -> Cost:
    pairs = genes**2 / 2
    nanoseconds = 30 + 0.1 * samples + options.permutations * (0.5 + 0.02 * samples)
    seconds = pairs * nanoseconds / 1e9 + options.permutations * genes * samples * 2e-8
    return Cost(30 + seconds, 60e6 + 60_000 * samples, 7000 * genes, seconds)
