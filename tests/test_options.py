"""Options take what a shell or a notebook gives, and refuse the rest in plain words."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import daskgraph as dg
from daskgraph.analyses.screen.options import ScreenOptions


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("fdr", "1e-3", 0.001),
        ("fdr", np.float32(0.25), 0.25),
        ("min_strength", 0, 0.0),
        ("top_variable", "500", 500),
        ("top_variable", np.int64(500), 500),
        ("hidden_factors", "3", 3),
        ("hidden_factors", "auto", "auto"),
        ("method", np.str_("kendall"), "kendall"),
        ("scale_samples", np.True_, True),
        ("hub_strengths", "0.6, 0.7,", (0.6, 0.7)),
        ("hub_strengths", 0.6, (0.6,)),
        ("hub_strengths", np.array([0.6, 0.7]), (0.6, 0.7)),
        ("regress_out", pd.Index(["a", "b"]), ("a", "b")),
        ("regress_out", {"a": 1}.keys(), ("a",)),
    ],
)
def test_values_become_plain(name, given, value):
    converted = getattr(ScreenOptions(**{name: given}), name)
    assert converted == value and type(converted) is type(value)


@pytest.mark.parametrize(
    ("name", "given", "wanted"),
    [
        ("fdr", "inf", "a number"),
        ("fdr", None, "a number"),
        ("top_variable", 2.5, "a whole number"),
        ("workers", True, "a whole number"),
        ("hidden_factors", "many", "'auto' or a whole number"),
        ("subject", 3, "text"),
        ("hub_strengths", "0.6,nan", "a list, each entry a number"),
    ],
)
def test_a_wrong_value_gets_one_plain_sentence(name, given, wanted):
    with pytest.raises(dg.InputError) as refusal:
        ScreenOptions(**{name: given})
    assert str(refusal.value) == f"--{name.replace('_', '-')} must be {wanted}; got {given!r}."


def test_help_loads_no_large_library():
    code = "import sys; from daskgraph.cli.main import run; run(['screen', '--help']); "
    code += "sys.exit(bool({'numpy', 'pydantic', 'dask'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
