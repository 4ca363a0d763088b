"""What `screen` takes, if a tenth of the pairs pass stage I and each gene has 100 edges."""

from daskgraph.analyses.screen.options import ScreenOptions
from daskgraph.engine.cost import Cost


def cost(genes: int, samples: int, options: ScreenOptions) -> Cost:
    pairs, side = genes**2 / 2, max(genes / 4096, 4)
    nanoseconds = 15 + 0.085 * samples
    if "kendall" in options.method:
        nanoseconds += 0.005 * samples**2 if samples <= 512 else 42 * samples
    tasks = 3 * side * (side + 1) / 2 + pairs / 2e7
    return Cost(
        tasks, 48e6 + 2000 * samples, 0.8 * pairs + 14_400 * genes, pairs * nanoseconds / 1e9
    )
