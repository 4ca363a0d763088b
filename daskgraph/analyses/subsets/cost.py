"""What `subsets` takes, if some hundreds of genes pass its rule."""

from daskgraph.analyses.subsets.options import SubsetsOptions
from daskgraph.engine.cost import Cost


def cost(genes: int, samples: int, options: SubsetsOptions) -> Cost:
    sizes = [samples, *options.sample_sizes]
    products = genes * sum(sizes) * (samples + 100 + genes * options.pair_deviations)
    seconds = options.resamples * (1e-3 + products * 7e-11)
    return Cost(16 * len(sizes) + seconds, 32 * genes * max(sizes), 1e7, seconds)
