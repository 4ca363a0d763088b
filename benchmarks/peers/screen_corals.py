"""Stage I with CorALS. Prints the number of pairs that pass."""

import sys

import numpy as np
import pandas as pd
from corals.correlation.full.default import cor_full
from corals.correlation.utils import derive_pvalues
from scipy import stats

values = pd.read_csv(sys.argv[1], sep="\t", index_col=0).to_numpy().T
r = cor_full(values)[np.triu_indices(values.shape[1], 1)]
print((stats.false_discovery_control(derive_pvalues(r, len(values))) <= 0.05).sum())
