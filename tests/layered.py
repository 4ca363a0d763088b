"""Two layers of the same samples, for the tests."""

import numpy as np
import pandas as pd
from support import frame

from daskgraph.analyses.screen.options import ScreenOptions
from daskgraph.engine.local import LocalThreads
from daskgraph.engine.progress import Progress
from daskgraph.prepare.layers import matrix_of, prepared_layers
from daskgraph.prepare.reading import preparing, read_input
from daskgraph.prepare.steps import prepare


def two_layers(samples=80, seed=0):
    """40 genes and 12 proteins. Five genes and three proteins follow one factor, and four and two
    another. EGFR is in both layers and follows the first. MYC is in both, and only its protein
    follows the second.
    """
    rng = np.random.default_rng(seed)
    factors = 2.5 * rng.normal(size=(2, samples, 1))
    rna, protein = rng.normal(size=(samples, 40)), rng.normal(size=(samples, 12))
    rna[:, :5] += factors[0]
    protein[:, :3] += factors[0] * [1, 1, -1]
    rna[:, 5:9] += factors[1]
    protein[:, 3:5] += factors[1]
    rna = frame(rna).rename(columns={"g0000": "EGFR", "g0020": "MYC"})
    protein = frame(protein).set_axis([f"p{number}" for number in range(12)], axis=1)
    sheet = {
        "age": rng.uniform(20, 80, samples).round(),
        "batch": np.repeat(["a", "b"], samples // 2),
        "pair": [f"pair {number // 2}" for number in range(samples)],
    }
    return rna, protein.rename(columns={"p0": "EGFR", "p3": "MYC"}), pd.DataFrame(sheet, rna.index)


def matrix_of_layers(folder, data, **keywords):
    """The matrix that `screen` would get, and the warnings."""
    options, warnings = ScreenOptions.from_keywords(keywords), []
    with preparing(LocalThreads(1), Progress(quiet=True), folder / "work") as engine:
        read = read_input(engine, data, options, folder / "work", warnings.append)
        layers = prepared_layers(prepare, read, options, warnings.append)
        return matrix_of(read, layers, folder / "work", None), warnings
