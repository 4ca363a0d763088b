"""What `programs` takes."""

from daskgraph.analyses.programs.options import ProgramsOptions
from daskgraph.engine.cost import Cost, Stage


def cost(genes: int, samples: int, options: ProgramsOptions) -> Cost:
    rank, deepest = min(samples, 400), min(0.9 * samples, genes / 5, 200)
    reading = genes * samples * (1e-7 + min(samples, 2400) * 3e-11)
    fitting = options.resamples * (genes * deepest * (deepest + 60) * 1.3e-9 + 2e-8 * deepest**3)
    task_bytes = 4 * genes * (rank + 3 * deepest) + 24 * samples * rank + 100e6
    stages = [Stage(reading, genes * samples / 1e6), Stage(fitting, options.resamples)]
    return Cost(stages, task_bytes, 16 * genes * rank)
