"""The filter in 8-bit integers."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from onnx import TensorProto, helper
from support import frame

import daskgraph as dg
from daskgraph.analyses.screen import pairs, passes
from daskgraph.analyses.screen.kernels import eight_bits
from daskgraph.analyses.screen.kernels.eight_bits import Levels, Rounded
from daskgraph.statistics.correlation import unit_rows

needs_dot_products = pytest.mark.skipif(
    not eight_bits.are_fast(), reason="needs 8-bit dot products"
)


def test_the_model_is_one_product_of_integers():
    types = {"a": TensorProto.UINT8, "b": TensorProto.INT8, "c": TensorProto.INT32}
    a, b, c = (helper.make_tensor_value_info(name, kind, None) for name, kind in types.items())
    node = helper.make_node("MatMulInteger", ["a", "b", "z"], ["c"])
    graph = helper.make_graph(
        [node], "g", [a, b], [c], [helper.make_tensor("z", TensorProto.UINT8, [], [128])]
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)
    assert model.SerializeToString() == eight_bits.MODEL


def test_the_library_keeps_no_record_of_the_user(tmp_path):
    code = "from daskgraph.analyses.screen.kernels.eight_bits import are_fast; are_fast()"
    environment = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    environment.pop("ORT_DISABLE_TELEMETRY", None)
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
    assert not list(tmp_path.rglob("*onnxruntime*"))


@needs_dot_products
@pytest.mark.parametrize("samples", [4, 61, 500, 5000])
def test_no_product_is_over_its_bound(samples):
    rng = np.random.default_rng(samples)
    values = rng.standard_t(rng.choice([1, 3, 100], (150, 1)), (150, samples))
    values[:10], values[10] = values[:10] > 0, 0
    rows = unit_rows(values)
    rounded = Rounded.of(rows)
    # A row along another's rounding error is the worst case.
    rows = np.vstack([rows, unit_rows(rows - rounded.whole * rounded.steps[:, None].astype(float))])
    rounded = Rounded.of(rows)
    found = Levels.of(rounded.as_rows(), rounded.as_columns(), 1, 0.5, np.array([1, 100]))
    levels, exact = np.hstack(found.values)[:, :300], np.triu(np.abs(rows @ rows.T), 1)
    assert ((exact < (levels + 1.0) * 0.5 / 255) | (levels == 255)).all()
    assert np.median((levels * 0.5 / 255 - exact)[exact > 0]) < 0.1 and not np.tril(levels).any()
    assert found.reaching.tolist() == [(levels >= 1).sum(), (levels >= 100).sum()]
    assert (found.tops == found.values.max(axis=2)).all()


@needs_dot_products
@pytest.mark.parametrize("case", ["one layer", "two layers", "plain", "spearman", "misleading"])
def test_results_are_the_same_with_and_without_it(case, quick, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.standard_t(6, (150, 1500))
    values[:, :100] += rng.uniform(0.3, 1.5, 100) * values[:, -100:]
    if case == "misleading":  # only the genes that are not sampled share a factor
        values += 0.4 * rng.normal(size=(150, 1)) * (np.arange(1500) % 6 > 0)
    data, options = frame(values), quick | {"min_strength": 0.1}
    if case not in ("one layer", "misleading"):
        data, options["against"] = data.iloc[:, :900], data.iloc[:, 900:]
    options |= {"plain": {"test": "plain"}, "spearman": {"method": "spearman"}}.get(case, {})
    monkeypatch.setattr(pairs, "BLOCK_GENES", 70)
    monkeypatch.setattr(passes, "FEWEST_PAIRS_TO_SAMPLE", 0)
    without, precisions, scan = dg.screen(data, **options), [], passes.scan

    def recorded(engine, stage, screen, plan, *rest):
        precisions.append(plan.precision)
        return scan(engine, stage, screen, plan, *rest)

    monkeypatch.setattr(passes, "scan", recorded)
    monkeypatch.setattr(passes, "FEWEST_PAIRS_IN_EIGHT_BITS", 0)
    found = dg.screen(data, **options)
    assert precisions[1] == "8 bits" and (len(precisions) > 2) == (case == "misleading")
    assert len(found.edges) > 30 and found.summary["stage_one"] == without.summary["stage_one"]
    edges = (
        result.edges.sort_values(["source", "target"], ignore_index=True)
        for result in (found, without)
    )
    pd.testing.assert_frame_equal(*edges, check_exact=True)
    pd.testing.assert_frame_equal(found.genes, without.genes, check_exact=True)
