from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from daskgraph.analyses.subsets.pairs import write_pairs


@pytest.mark.parametrize(("draws", "clusters"), [(1, 1), (64, 2), (130, 5), (200, 9)])
def test_shares_of_pairs_equal_a_plain_count(draws, clusters):
    engine = SimpleNamespace(map=lambda stage, units, work: list(map(work, units)))
    rng = np.random.default_rng(draws)
    selected = rng.random((draws, 30)) < rng.random(30)
    labels = (selected * rng.integers(1, clusters + 1, selected.shape)).astype(np.int16)
    genes, found = rng.permutation(30), {}

    def write(part, source, target, columns):
        shares = zip(columns["both_selected"], columns["same_cluster"], strict=True)
        found.update(zip(zip(source, target, strict=True), shares, strict=True))

    write_pairs(engine, SimpleNamespace(write=write), sparse.csr_array(labels), genes, 0.25)
    expected = {
        (genes[i], genes[j]): (both.mean(), (both & (labels[:, i] == labels[:, j])).mean())
        for i, j in combinations(range(30), 2)
        if (both := selected[:, i] & selected[:, j]).mean() >= 0.25
    }
    assert expected
    assert found == expected
