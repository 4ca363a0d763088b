"""What `diffnet` takes for one comparison."""

from daskgraph.analyses.diffnet.options import DiffnetOptions
from daskgraph.engine.cost import Cost


def cost(genes: int, samples: int, options: DiffnetOptions) -> Cost:
    paths = 10 + options.resamples + options.permutations
    seconds = paths * (0.05 + genes**2 * samples * 2e-9)
    return Cost(50, 96 * genes * samples + 9e7, 1e6, seconds)
