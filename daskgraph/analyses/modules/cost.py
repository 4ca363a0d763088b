"""What `modules` takes."""

from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.engine.cost import Cost


def cost(genes: int, samples: int, options: ModulesOptions) -> Cost:
    rounds = options.most_rounds or 2 + genes**0.5 // 4
    fits = rounds * options.subsamples * options.partitions * (len(options.penalties) or 4) ** 2
    seconds = fits * (4e-5 + genes * (samples + 50) * 1e-9)
    seconds *= 10 if options.solver == "reweighted" else 1
    return Cost(70 * rounds, genes * (32 * samples + 2000), 400 * fits, seconds)
