import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from support import COMMAND, assert_explained, factor_data, write_matrix

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.registry import ANALYSES


@pytest.fixture
def matrix(tmp_path):
    return write_matrix(factor_data(30, 40), tmp_path / "matrix.tsv.gz")


def test_a_run_ends_with_what_was_found_and_where(matrix, tmp_path):
    command = [*COMMAND, "screen", matrix, "-o", tmp_path / "run", "--min-strength", "0"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "780 gene pairs" in done.stdout and str(tmp_path / "run") in done.stdout
    assert "Counting pairs" in done.stderr and "Traceback" not in done.stderr
    assert dg.load(tmp_path / "run").summary["parameters"]["min_strength"] == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fdr", "5"], "--fdr must be above 0 and below 1; got 5"),
        (["--fdr", "nan"], "--fdr must be a number"),
        (["--method", "person"], "'pearson' or 'spearman'"),
        (["--where", "a=b"], "--samples"),
        (["--genes", "absent.txt"], "absent.txt"),
        (["--hub-strengths", "0.1"], "at least --min-strength"),
        (["--frd", "0.1"], "--fdr"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(matrix, tmp_path, capsys, flags, message):
    assert run(["screen", matrix, "-o", str(tmp_path / "run"), *flags]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "run").exists()


def test_import_writes_a_store_for_xarray_and_info_describes_it(matrix, tmp_path, capsys):
    store = str(tmp_path / "x.zarr")
    assert run(["import", matrix, "-o", store]) == 0
    expression = xr.open_zarr(store, consolidated=False).expression
    assert expression.dims == ("sample", "gene")
    np.testing.assert_array_equal(expression, factor_data(30, 40))
    assert run(["import", matrix, "-o", store]) == 2
    assert run(["import", matrix, "-o", str(tmp_path), "--overwrite"]) == 2
    assert run(["info", store]) == 0
    assert "40 ('g0000'" in capsys.readouterr().out


def test_help_imports_no_heavy_library():
    code = "import sys; from daskgraph.cli.main import run; run(['screen', '--help'])"
    code += "; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "--min-strength" in loaded and not {"numpy", "dask", "numba", "rich"} & set(loaded)


def test_a_misspelt_keyword_names_the_nearest():
    with pytest.raises(TypeError, match="Did you mean 'min_strength'"):
        dg.screen(np.eye(5), min_strenght=0.1)


def test_the_demo_finds_something_in_each_analysis(tmp_path):
    assert run(["demo", "-o", str(tmp_path), "--quiet"]) == 0
    page = (tmp_path / "index.html").read_text()
    shown = set(ANALYSES) - {"regulators"}  # no target of a regulator is known in these data
    for name in shown:
        result = dg.load(tmp_path / name)
        assert result.summary["n_edges"] > 10 or name == "check"
        assert f'href="{name}/report.html"' in page
        assert f"{name}</b> · {result.summary['n_genes']:,} genes" in page
        assert_explained(result)
    assert page.count("<img") == len(shown)
    assert "CD3D" in page and "where BCR_ABL is present" in page
    assert dg.load(tmp_path / "subsets").genes.set_index("symbol").cluster["ABL1"] == 1
    assert dg.load(tmp_path / "diffnet").summary["p_value"] < 0.01


def test_help_lists_only_the_flags_that_apply(matrix, tmp_path, capsys):
    for command, absent in (("submit", "--workers"), ("screen", "--seed "), ("check", "--seed")):
        assert run([command, "--help" if command == "submit" else "--help-all"]) == 0
        assert absent not in (text := capsys.readouterr().out) and "Run options:" in text
    assert run(["check", matrix, "-o", str(tmp_path / "run"), "--seed", "3", "--no-report"]) == 2
