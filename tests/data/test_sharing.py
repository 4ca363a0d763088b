"""A store that the workers import equals the one that the client would."""

import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from support import factor_data

import daskgraph as dg
from daskgraph.engine.cluster import Cluster
from daskgraph.engine.fanout import Engine
from daskgraph.engine.progress import Progress
from daskgraph.engine.scratch import Scratch
from daskgraph.errors import InputError, RunError
from daskgraph.io.digest import CHUNKS_IN_A_RUN
from daskgraph.options.shared import DataOptions
from daskgraph.prepare import sharing
from daskgraph.prepare.reading import import_matrix


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    counts = np.exp(factor_data(12, 5000) + 2).round()
    counts = counts.mask(np.random.default_rng(0).random(counts.shape) < 0.01)
    sheet = pd.DataFrame({"batch": list("abc") * 4}, counts.index)
    path = tmp_path_factory.mktemp("large") / "store.zarr"
    import_matrix(counts, DataOptions(samples=sheet), path, print)
    return path


@pytest.fixture
def engine(processes, tmp_path, monkeypatch):
    monkeypatch.setattr(sharing, "FEWEST_VALUES", 1)
    return Engine(Cluster(processes), Scratch(tmp_path / "parts"), Progress(quiet=True))


@pytest.mark.parametrize(
    ("keywords", "on_workers"),
    [
        ({}, True),
        ({"transform": "log2", "where": ["batch!=a"], "top_variable": 2100}, True),
        ({"regress_out": ["batch"], "max_missing": 0, "min_variance": 30}, True),
        ({"transform": "normal-scores", "impute": "mean", "min_expression": 9}, True),
        ({"transform": "normal-scores", "top_variable": 10}, False),
        ({"transform": "log-cpm", "min_count": 30}, True),
        ({"size_factors": "tmm"}, True),
        ({"transform": "log2", "hidden_factors": 2, "top_variable": 4500}, True),
    ],
)
def test_it_equals_the_clients_import(keywords, on_workers, store, engine, tmp_path):
    options, warnings, expected_warnings = DataOptions.from_keywords(keywords), [], []
    found = sharing.import_with(engine, store, options, tmp_path / "a.zarr", warnings.append)
    expected = import_matrix(store, options, tmp_path / "b.zarr", expected_warnings.append)
    assert (engine.progress.state["stage"] in ("Tidying up", "Reading the store")) == on_workers
    assert (found.store.path == store) == (not keywords)
    np.testing.assert_equal(vars(found) | {"store": 0}, vars(expected) | {"store": 0})
    np.testing.assert_array_equal(found.store.read(), expected.store.read())
    assert warnings == expected_warnings and not engine.scratch.path.exists()


def test_a_digest_of_several_runs_is_the_same_and_sees_each(engine, tmp_path):
    values = np.random.default_rng(0).normal(size=(4, 2048 * CHUNKS_IN_A_RUN + 9))
    first = import_matrix(values, DataOptions(), tmp_path / "a.zarr", print)
    shared = sharing.import_with(engine, first.store.path, DataOptions(), tmp_path / "b", print)
    options = DataOptions(min_variance=1e-99)
    copied = sharing.import_with(engine, first.store.path, options, tmp_path / "copy", print)
    values[0, 0] += 1
    changed = import_matrix(values, DataOptions(), tmp_path / "c.zarr", print)
    assert first.digest == shared.digest == copied.digest != changed.digest


def test_a_store_that_is_replaced_during_a_run_gives_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr(sharing, "FEWEST_VALUES", 1)
    path, others = tmp_path / "store.zarr", [factor_data(12, 30) + 1]
    import_matrix(factor_data(12, 30), DataOptions(), path, print)

    def replace_it(key, *_):
        if others and "Checking" in key[0]:
            import_matrix(others.pop(), DataOptions(), path, print)

    with Callback(posttask=replace_it), pytest.raises(RunError, match="was replaced"):
        dg.check(path, quiet=True, report=False, output=tmp_path / "result")
    assert (
        dg.check(path, quiet=True, report=False, output=tmp_path / "result").summary["n_genes"]
        == 30
    )


def test_bad_input_is_named_as_on_the_client(store, engine, tmp_path):
    with pytest.raises(InputError, match="No gene passes"):
        sharing.import_with(engine, store, DataOptions(min_variance=1e99), tmp_path / "a", print)
