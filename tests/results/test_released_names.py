"""What each release wrote still opens, and the names that it offered are still there."""

import inspect
import json
import re
import shutil

import click
import pandas as pd
import pytest

import daskgraph as dg
from daskgraph.cli.main import commands, run
from daskgraph.registry import ANALYSES


@pytest.fixture(scope="module")
def releases(shared, tmp_path_factory):
    folders = []
    for archive in sorted(shared.glob("released/*.zip")):
        folders.append(tmp_path_factory.mktemp(archive.stem))
        shutil.unpack_archive(archive, folders[-1])
    return folders


def names_in(result):
    analysis = result.summary["analysis"]
    parts = {"edges": result.edges, "genes": result.genes, "summary": result.summary}
    parts |= {"array": result.dataset.variables, **result.tables}
    return {f"{analysis} {part} {name}" for part, names in parts.items() for name in names}


def unnumbered(names):
    """How many sets there are, each with a column, depends on the data."""
    return {re.sub(r" (program|module|cluster)_\d+$", r" \1_N", name) for name in names}


@pytest.mark.parametrize("analysis", ANALYSES)
def test_results_open_report_and_export(analysis, releases):
    for release in (own for own in releases if (own / analysis).exists()):
        assert run(["report", str(release / analysis)]) == 0
        result = dg.load(release / analysis)
        result.export(release / f"{analysis}.xlsx")
        assert len(result.edges) == result.summary["n_edges"] and names_in(result)


def test_a_network_can_be_cut_again(releases):
    for release in releases:
        earlier = dg.load(release / "network")
        # The fitted null differs in its last digits from one processor to another.
        pd.testing.assert_frame_equal(
            dg.recut(earlier, fdr=0.05, report=False).edges, earlier.edges
        )


def test_functions_and_flags_are_still_there(releases):
    offered = {f"Result.{name}" for name in dir(dg.Result)}
    for name in dg.__all__:
        offered.add(f"dg.{name}")
        if inspect.isfunction(own := getattr(dg, name)) or name == "SparsePartialCorrelation":
            offered |= {f"dg.{name}({keyword})" for keyword in inspect.signature(own).parameters}
    for name, command in commands().commands.items():
        accepted = command.get_params(click.Context(command))
        offered |= {f"{name} {flag}" for parameter in accepted for flag in parameter.opts}
        offered |= {f"{name} {flag}" for flag in re.findall(r"--[\w-]+", command.help)}
    for release in releases:
        names = json.loads((release / "names.json").read_text())
        wanted = {name for name in names if name.startswith(("dg.", "Result.")) or " --" in name}
        assert wanted - offered == set()


@pytest.mark.parametrize("analysis", ANALYSES)
def test_results_have_every_released_name(analysis, releases, quick):
    data, sheet, _ = dg.simulate_data("diffnet", n_genes=30, n_samples=60)
    data.iloc[:, :10] += 5 * data.iloc[:, [10]].to_numpy()
    groups = {"samples": sheet, "group": "group"}
    options = {
        "modules": {"subsamples": 10},
        "diffnet": groups | {"resamples": 5, "permutations": 5},
        "diffcor": groups,
        "programs": {"samples": sheet},
        "subsets": {"min_abs_mean": 0.1, "resamples": 20},
    }.get(analysis, {})
    if analysis == "replicate":
        options = {"result": dg.network(data, **quick)}
    found = names_in(getattr(dg, analysis)(data=data, **options, **quick))
    for release in releases:
        names = json.loads((release / "names.json").read_text())
        wanted = {name for name in names if name.startswith(f"{analysis} ") and "--" not in name}
        assert unnumbered(wanted) - unnumbered(found) == set()
