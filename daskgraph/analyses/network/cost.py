"""What `network` takes."""

from daskgraph.analyses.network.options import NetworkOptions
from daskgraph.engine.cost import Cost


def cost(genes: int, samples: int, options: NetworkOptions) -> Cost:
    fits = options.resamples * (len(options.penalties) or 6) * (1 + (options.weakness == "auto"))
    seconds = fits * (genes * samples**0.5 * 7e-7 + genes**2 * samples * 2.5e-11)
    memory = 64 * genes * samples + 32 * min(genes, 1500) ** 2
    return Cost(fits / (2 if genes > 800 else 12), memory, 100 * fits * genes, seconds)
