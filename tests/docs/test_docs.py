import doctest
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.registry import ANALYSES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert script["PAGE"].read_text() == script["reference"](), "run docs/make_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_signatures_are_current():
    stubs = runpy.run_path(str(ROOT / "docs" / "make_signatures.py"))["stubs"]()
    assert (ROOT / "daskgraph" / "signatures.pyi").read_text() == stubs, "run make_signatures.py"


def test_a_type_checker_sees_the_keywords(tmp_path):
    script = tmp_path / "use.py"
    script.write_text(
        "import daskgraph as dg\n"
        "dg.screen(data='x.tsv', min_strength=0.7, hub_strengths=[0.7, 0.8]).edges\n"
        "dg.screen('x.tsv', method='person')\n"
        "dg.read_expression('x.tsv', top_varible=9)\n"
    )
    line = [sys.executable, "-m", "mypy", script]
    found = subprocess.run(line, capture_output=True, text=True, cwd=ROOT).stdout
    assert re.findall(r"use.py:(\d): error", found) == ["3", "4"]


@pytest.mark.parametrize(
    "name", sorted({*dg.__all__} - {"InputError", "RunError", "Result", "__version__"})
)
def test_a_docstrings_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(getattr(dg, name).__doc__, {}, name, None, None)
    report = []
    failed, attempted = doctest.DocTestRunner().run(example, out=report.append)
    assert attempted and not failed, "".join(report)


def follow(tutorial):
    commands = runpy.run_path(str(ROOT / "docs" / "make_pictures.py"))["commands"](tutorial)
    for command in commands:
        no_page = ["--no-report"] * (command[0] in ANALYSES)  # the demo's test draws those
        assert run([*command, *no_page]) == 0, command
    return commands


def test_the_second_tutorial_runs_and_says_what_is_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = follow("experiment.md")
    assert len(commands) == 4
    assert shlex.join(commands[2]).endswith(dg.load("check").summary["recommended_options"])
    result = dg.load("programs")
    found = dg.score(result, "truth.tsv")
    assert found["n_modules"] == 3 and min(found["precision"], found["recall"]) > 0.8
    tests = result.tables["traits"].query("trait == 'treatment:hour' and q_value <= 0.05")
    assert len(tests) == 2
    early = result.tables["gene_contrasts"].query(
        "contrast == 'drug against control where hour is 2'"
    )
    assert 80 < (early.q_value <= 0.05).sum() < 130
    assert {"programs-courses.pdf", "programs-heat_maps.pdf"} <= {
        path.name for path in Path("figures").iterdir()
    }


def test_the_tutorial_runs_and_says_what_is_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("tutorial.md")
    assert not dg.load("check").summary["flagged"]
    said = " ".join(dg.load("programs").summary["headline"])
    assert all(word in said for word in ("CD3D", "LCK", "CD74 (−)", "RPS4Y", "BCR_ABL is present"))
    assert "BCR_ABL is present" in " ".join(dg.load("b-programs").summary["headline"])
    links = dg.load("network").edges.head(40)[["source_symbol", "target_symbol"]].to_numpy()
    assert all(pair in map(set, links) for pair in ({"HBA2", "HBB"}, {"HLA-DRA", "CD74"}))
    assert dg.load("diffcor").summary["n_edges"] > 1000
    again = dg.load("women").edges
    assert again.same_sign.mean() > 0.9 and 0.5 < again.replicated.mean() < 0.85
    assert again.replicated.sum() > 70
    assert "symbol" in Path("network.graphml").read_text() and any(Path("figures").glob("*.pdf"))


def test_the_tutorial_of_two_layers_runs_and_says_what_is_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / "make_layers.py"))
    page, names = (ROOT / "docs" / "layers.md").read_text(), {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.S):
        if language == "python":
            exec(code, names)
        else:
            assert run([*shlex.split(code)[1:], "--workers", "1"]) == 0
    numbers = names["with_a_marker"].gene.str[4:].astype(int)
    assert (numbers < 130).sum() > 100 and (numbers >= 130).mean() < 0.1
    near = dg.load("near").genes.query("partner_q_value <= 0.05").gene.str[4:].astype(int)
    assert (near < 100).sum() > (numbers < 100).sum()
    joint = names["joint"]
    members = set(joint.tables["members"].query("module == 1").gene)
    assert "m0250" in members and len(members & {f"gene{n:04d}" for n in range(100, 130)}) > 20
    assert joint.tables["modules"].top_trait[0] == "weight"
