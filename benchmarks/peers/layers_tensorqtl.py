"""python layers_tensorqtl.py FIRST SECOND SAMPLES P

The files hold doubles, feature after feature. Prints the seconds of the tests alone.
"""

import sys
import time

import numpy as np
import pandas as pd
from tensorqtl import trans

first, second = (
    pd.DataFrame(np.fromfile(path).reshape(-1, int(sys.argv[3]))).add_prefix("f", axis=0)
    for path in sys.argv[1:3]
)
start = time.perf_counter()
trans.map_trans(
    first,
    second,
    pval_threshold=float(sys.argv[4]),
    maf_threshold=0,
    batch_size=2000,
    verbose=False,
)
print(time.perf_counter() - start)
