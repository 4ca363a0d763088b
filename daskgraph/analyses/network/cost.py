"""What `network` takes."""

from daskgraph.analyses.network.options import NetworkOptions
from daskgraph.engine.cost import Cost


def cost(genes: int, samples: int, options: NetworkOptions) -> Cost:
    if options.rule == "test":
        steps = min(2 + samples / 40, 10)
        seconds = genes * (genes * steps * (samples + 100) * 1e-10 + options.resamples * 8e-6)
        return Cost(genes / 40, genes * (56 * samples + 4000), 2000 * genes, seconds)
    fits = options.resamples * (len(options.penalties) or 6) * (1 + (options.weakness == "auto"))
    seconds = fits * (genes * samples**0.5 * 7e-7 + genes**2 * samples * 2.5e-11)
    memory = 64 * genes * samples + 32 * min(genes, 1500) ** 2
    return Cost(fits / (2 if genes > 800 else 12), memory, 100 * fits * genes, seconds)
