"""Write a made-up cross of 150 animals: read counts, genotypes, their positions and a sheet.

There are 1,000 genes and 500 markers on five chromosomes. The first 100 genes follow the marker at
their own place. The next 30 all follow the marker m0250, wherever they lie, and the animals'
weight follows those.
"""

import numpy as np
import pandas as pd

rng = np.random.default_rng(0)
animals = [f"animal{number:03d}" for number in range(150)]
markers = [f"m{number:04d}" for number in range(500)]
genes = [f"gene{number:04d}" for number in range(1000)]

# Each parent's chromosome changes its origin between two markers in 3% of the animals.
chances = np.where(np.arange(500) % 100 == 0, 0.5, 0.03)[:, None]
genotypes = ((rng.random((2, 500, 150)) < chances).cumsum(axis=1) % 2).sum(axis=0)
nearest = rng.integers(500, size=1000)
batch = rng.integers(2, size=150)

logs = rng.normal(5, 1, (1000, 1)) + rng.normal(0, 0.3, (1000, 150))
logs += rng.normal(0, 0.3, (1000, 1)) * batch
logs[:100] += rng.uniform(0.1, 0.5, (100, 1)) * genotypes[nearest[:100]]
logs[100:130] += 0.5 * genotypes[250]
counts = rng.poisson(np.exp(logs) * rng.uniform(0.5, 2, 150))
weight = 30 + 4 * logs[100:130].mean(axis=0) + rng.normal(0, 1, 150)

places = np.concatenate([nearest, np.arange(500)])
positions = {"chromosome": places // 100 + 1, "start": (places % 100 + 1) * 1_000_000}
tables = {
    "counts": pd.DataFrame(counts, genes, animals),
    "genotypes": pd.DataFrame(genotypes, markers, animals),
    "positions": pd.DataFrame(positions, genes + markers),
    "samples": pd.DataFrame(
        {"batch": np.array(["a", "b"])[batch], "weight": weight.round(1)}, animals
    ),
}
for name, table in tables.items():
    table.to_csv(f"{name}.tsv", sep="\t", index_label="name")
