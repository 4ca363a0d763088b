from functools import reduce
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from daskgraph.analyses.subsets.pairs import SavedLabels, write_pairs
from daskgraph.analyses.subsets.quality import Draws, clusters_table
from daskgraph.engine.batches import spans
from daskgraph.engine.scratch import Scratch


def in_runs(labels, observed, folder):
    """As the workers leave them, 50 draws at a time."""
    runs, parts = spans(range(len(labels)), 50), []
    for run in runs:
        folder.save(run.start, own := sparse.csr_array(labels[run]))
        parts.append(Draws.of(own, observed, np.zeros(len(run)), {}))
    return SavedLabels(folder, runs), reduce(Draws.joined, parts)


@pytest.mark.parametrize(("draws", "clusters"), [(1, 1), (64, 2), (130, 5), (1200, 9)])
def test_shares_of_pairs_equal_a_plain_count(draws, clusters, tmp_path):
    engine = SimpleNamespace(map=lambda stage, units, work: list(map(work, units)))
    rng = np.random.default_rng(draws)
    selected = rng.random((draws, 30)) < rng.random(30)
    labels = (selected * rng.integers(1, clusters + 1, selected.shape)).astype(np.int16)
    genes, found = rng.permutation(30), {}

    def write(part, source, target, columns):
        shares = zip(columns["both_selected"], columns["same_cluster"], strict=True)
        found.update(zip(zip(source, target, strict=True), shares, strict=True))

    saved = in_runs(labels, labels[0], Scratch(tmp_path))
    write_pairs(engine, SimpleNamespace(write=write), *saved, genes, 0.25)
    expected = {
        (genes[i], genes[j]): (both.mean(), (both & (labels[:, i] == labels[:, j])).mean())
        for i, j in combinations(range(30), 2)
        if (both := selected[:, i] & selected[:, j]).mean() >= 0.25
    }
    assert expected
    assert found == expected


def test_the_table_of_clusters_equals_a_plain_count(tmp_path):
    rng = np.random.default_rng(0)
    labels, observed = rng.choice(3, (170, 8), p=[0.6, 0.3, 0.1]), np.arange(8) % 3
    _, draws = in_runs(labels, observed, Scratch(tmp_path))
    table = clusters_table(draws, observed, ["a", "b", "never drawn"])
    for row, label in enumerate([1, 2]):
        drawn, own = labels == label, observed == label
        assert table["mean_size"][row] == pytest.approx(drawn.sum(axis=1).mean())
        assert table["sensitivity"][row] == pytest.approx(drawn[:, own].mean())
        ppv = [own[genes].mean() for genes in drawn if genes.any()]
        assert table["ppv"][row] == pytest.approx(np.mean(ppv))
    assert table["mean_size"][2] == 0
    assert np.isnan([table["sensitivity"][2], table["ppv"][2]]).all()
