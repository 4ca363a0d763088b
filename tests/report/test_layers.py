"""The figures and the data of a page of two layers. test_browser.py opens such a page."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from support import frame

import daskgraph as dg
from daskgraph.report import payload
from daskgraph.report.page import write_report

QUICK = {"workers": 1, "quiet": True, "report": False}


def cross():
    """Each of 300 markers moves the gene at its place, and the last moves the first ten too."""
    rng = np.random.default_rng(0)
    markers = frame(rng.integers(3, size=(100, 300))).rename(columns=lambda name: f"m{name[1:]}")
    genes = frame(rng.normal(0, 0.4, (100, 300)) + markers.to_numpy())
    genes.iloc[:, :10] += 1.3 * markers.iloc[:, [-1]].to_numpy()
    places = {"chr": np.repeat([2, 10, 1], 100), "pos": np.tile(np.arange(1, 101) * 1000, 3)}
    return genes, markers, [pd.DataFrame(places, list(data)) for data in (genes, markers)]


GENES, MARKERS, PLACES = cross()


@pytest.fixture(scope="module")
def result():
    return dg.screen(GENES, against=MARKERS, positions=PLACES, min_strength=0.2, **QUICK)


def test_the_map_has_local_edges_on_its_diagonal(result):
    axes = dg.figures(result)["positions"].axes[1]
    x, y = axes.collections[0].get_offsets().T
    assert len(x) == result.summary["n_edges"] and (x == y).sum() > 290
    assert set(x[x != y]) == {100_000} and y[x != y].max() == 110_000
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "2", "10"]
    assert axes.get_xlabel().endswith("second") and axes.get_ylabel().endswith("first")


def test_one_layer_has_a_map_too_and_a_window_has_distances():
    figures = dg.figures(dg.screen(GENES, positions=PLACES[0], min_strength=0.2, **QUICK))
    points = figures["positions"].axes[1].collections[0].get_offsets().tolist()
    assert (
        sorted(points) == sorted(point[::-1] for point in points) and "pair_points" not in figures
    )
    near = dg.screen(MARKERS, against=GENES, positions=PLACES, window=5000, **QUICK)
    figures = dg.figures(near)
    assert "positions" not in figures and "distances" in figures
    assert figures["pair_points"].axes[0].get_xlabel().startswith("m")  # genotypes lie across


def test_a_pairs_points_are_its_samples_by_genotype(result):
    panel, best = dg.figures(result)["pair_points"].axes[0], result.edges.iloc[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == (
        f"{best.target}\n(second)",
        f"{best.source}\n(first)",
    )
    x, y = panel.lines[0].get_data()
    np.testing.assert_allclose(y, GENES[best.source])
    assert x.round().tolist() == MARKERS[best.target].tolist() and len(set(x)) == 100


def test_a_page_with_no_edge_is_written(tmp_path):
    apart = MARKERS.set_axis(np.roll(MARKERS.index, 1))
    result = dg.screen(GENES, against=apart, positions=PLACES, **QUICK | {"report": True})
    assert not result.summary["n_edges"] and (result.path / "report.html").exists()


def test_a_page_keeps_the_names_that_it_has_room_for(result, tmp_path, monkeypatch):
    monkeypatch.setattr(payload, "NAME_BYTES", 2000)
    write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    data = json.loads(re.search(r'id="result">(.*?)</script>', page, re.DOTALL)[1])
    ids, edges = data["ids"], data["tables"]["edges"]
    assert len(json.dumps(ids, separators=(",", ":"))) < 2010 and data["total"] == 600
    assert [layer["count"] for layer in data["layers"]] == [
        sum(name[0] == start for name in ids) for start in "gm"
    ]
    source, target = ([ids[row] for row in column["values"]] for column in edges["columns"][:2])
    assert (source[:50], target[:50]) == (
        result.edges.source[:50].tolist(),
        result.edges.target[:50].tolist(),
    )
    assert f"of {result.summary['n_edges']} rows" in edges["coverage"]
