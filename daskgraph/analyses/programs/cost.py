"""What `programs` takes."""

from daskgraph.analyses.programs.options import GENES_OF_CELLS, MOST_DEGREES, ProgramsOptions
from daskgraph.engine.cost import Cost, Stage, of_counts


def cost(genes: int, samples: int, options: ProgramsOptions) -> Cost:
    if options.transform == "umi":
        searched = min(genes, GENES_OF_CELLS)
        more = [
            Stage(samples * 1e-4, 1),  # the client tests the activities
            Stage(searched**3 * 1e-10, 1),
            Stage(searched * 5e-5 * options.resamples, options.resamples),
        ]
        return of_counts(genes, samples, searched**2 / 2, more)
    rank, deepest = min(samples, 400), min(0.9 * samples, genes / 5, 200)
    reading = genes * samples * (1.2e-7 + min(samples, 2400) * 3e-11)
    fitting = options.resamples * (genes * deepest * (deepest + 60) * 1.8e-9 + 4e-8 * deepest**3)
    if samples - 1 <= MOST_DEGREES:
        fitting += options.resamples * (0.01 + genes * 2e-6)
    task_bytes = 4 * genes * (rank + 3 * deepest) + 24 * samples * rank + 100e6
    stages = [Stage(reading, genes * samples / 1e6), Stage(fitting, options.resamples)]
    return Cost(stages, task_bytes, 16 * genes * rank)
