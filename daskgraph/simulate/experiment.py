"""Raw counts of a designed experiment: each donor's cells, with and without a drug, over time."""

from itertools import product

import numpy as np

TREATMENTS, HOURS = ("control", "drug"), (0, 2, 8, 24)
SAMPLES_OF_A_DONOR = len(TREATMENTS) * len(HOURS)
SHARE_IN_A_PROGRAM = 0.05
SHARE_AGAINST = 0.25
DISPERSION, DONOR_SD, ACTIVITY_SD = 0.02, 0.3, 0.1

# Each program's activity at the four times, without the drug and with it.
COURSES = np.array(
    [
        [[0, 0, 0, 0], [0, 1, 0.3, 0]],  # a response that passes
        [[0, 0, 0, 0], [0, 0.1, 0.6, 1]],  # one that builds up
        [[0, 0.1, 0.4, 1], [0, 0.1, 0.4, 1]],  # the ageing of the culture, whatever the treatment
    ]
)


def designed_counts(
    genes: int, donors: int, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
    """Counts of shape (samples, genes), the sample sheet, and each gene's program, or 0."""
    cells = product(range(donors), range(len(TREATMENTS)), range(len(HOURS)))
    donor, treatment, time = np.array(list(cells)).T
    logs = rng.normal(7, 2, genes) + rng.normal(0, DONOR_SD, (donors, genes))[donor]
    size, labels = max(int(SHARE_IN_A_PROGRAM * genes), 3), np.zeros(genes, int)
    in_any_order = rng.permutation(genes)
    for number, course in enumerate(COURSES, 1):
        members = in_any_order[(number - 1) * size : number * size]
        activity = course[treatment, time] + rng.normal(0, ACTIVITY_SD, len(donor))
        signs = np.where(rng.random(size) < SHARE_AGAINST, -1, 1)
        logs[:, members] += np.outer(activity, signs * rng.uniform(1.5, 3, size))
        labels[members] = number
    means = 2**logs * rng.lognormal(0, 0.3, (len(donor), 1))
    counts = rng.poisson(means * rng.gamma(1 / DISPERSION, DISPERSION, means.shape))
    sheet = {
        "donor": np.array([f"D{number + 1}" for number in donor]),
        "treatment": np.array(TREATMENTS)[treatment],
        "hour": np.array(HOURS)[time],
    }
    return counts, sheet, labels
