"""The usual test of a change in correlation: Fisher's z, then Benjamini and Hochberg."""

import sys

import numpy as np
import pandas as pd
from scipy import stats

data = pd.read_csv(sys.argv[1], sep="\t", index_col=0)
groups = pd.read_csv(sys.argv[2], sep="\t", dtype=str, index_col=0)[sys.argv[3]]
x, y = (data[samples].to_numpy() for samples in groups.groupby(groups).groups.values())
upper = np.triu(np.ones((len(data), len(data)), bool), 1)
change = np.arctanh(np.corrcoef(y)[upper]) - np.arctanh(np.corrcoef(x)[upper])
z = change / np.sqrt(1 / (x.shape[1] - 3) + 1 / (y.shape[1] - 3))
print((stats.false_discovery_control(2 * stats.norm.sf(np.abs(z))) <= 0.05).sum())
