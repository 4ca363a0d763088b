"""The screen as a NumPy and SciPy script. Prints the stage I and stage II counts."""

import sys

import numpy as np
import pandas as pd
from scipy import stats

FDR, STRENGTH = 0.05, 0.5

values = pd.read_csv(sys.argv[1], sep="\t", index_col=0).to_numpy()
n = values.shape[1]
r = np.corrcoef(values)[np.triu_indices(len(values), 1)]
p = 2 * stats.t.sf(np.abs(r) * np.sqrt((n - 2) / (1 - r * r)), n - 2)
passed = stats.false_discovery_control(p) <= FDR
margin = stats.norm.isf(FDR * passed.mean() / 2) / np.sqrt(n - 3)
print(passed.sum(), (np.tanh(np.arctanh(np.abs(r[passed])) - margin) > STRENGTH).sum())
