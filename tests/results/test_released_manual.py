"""A program that follows the last release's manual keeps working, or the changelog has its step.

Names that the manual did not show are no part of the promise.
"""

import inspect
import json
import re
import subprocess
import tarfile
import zipfile
from io import BytesIO
from pathlib import Path

import click
import pytest

import daskgraph as dg
from daskgraph.cli.main import commands
from daskgraph.registry import ANALYSES

RELEASE = "82b0bce"
ROOT = Path(__file__).parents[2]
FLAG = r"--[a-z][\w-]*"


@pytest.fixture(scope="module")
def manual():
    """The release's pages, by name."""
    line = ["git", "archive", RELEASE, "README.md", "docs/*.md"]
    try:
        archive = subprocess.run(line, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs the commit {RELEASE}")
    with tarfile.open(fileobj=BytesIO(archive)) as pages:
        return {
            Path(page.name).stem: pages.extractfile(page).read().decode()
            for page in pages
            if page.isfile() and not page.name.endswith("architecture.md")
        }


@pytest.fixture(scope="module")
def offered_then(shared):
    with zipfile.ZipFile(shared / "released" / f"{RELEASE}.zip") as archive:
        return json.loads(archive.read("names.json"))


def words_in_code(text):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`+([^`]+)`+", text))))


def removed():
    """For each row of the changelog's tables "Removed", the names in its first cell."""
    text = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    tables = "".join(re.findall(r"(?s)### Removed\n(.*?)(?=\n#|$)", text))
    return [words_in_code(cell) for cell in re.findall(r"(?m)^\|([^|]+)\|", tables)]


def has_a_step(name, owner):
    """A row that names any commands excuses only those."""
    owners = {*commands().commands, *dg.__all__}
    rows = [row for row in removed() if name in row]
    return any(owner in row or owners.isdisjoint(row - {name}) for row in rows)


def flags_shown(manual):
    """By command, as its section of the reference has them."""
    sections = {part.split()[0]: part for part in manual["reference"].split("\n## ")[1:]}
    shown = {}
    for name, text in sections.items():
        for group in re.findall(r"\[(\w+) options\]", text):
            text += sections[group.capitalize()]
        if name.islower():
            shown[name] = set(re.findall(rf"(?m)^\| `(?:-\w )?({FLAG})", text))
    return shown


def test_commands_take_their_flags_and_functions_their_keywords(manual):
    lost, shown = [], flags_shown(manual)
    assert {"--min-strength", "--samples", "--output"} <= shown["screen"]
    for name, flags in shown.items():
        command = commands().commands[name]
        accepted = {
            flag for option in command.get_params(click.Context(command)) for flag in option.opts
        }
        for flag in flags:
            is_kept = flag in accepted
            if name in ANALYSES and flag != "--dry-run":
                keyword = flag.removeprefix("--").removeprefix("no-").replace("-", "_")
                is_kept &= keyword in inspect.signature(getattr(dg, name)).parameters
            if not is_kept and not has_a_step(flag, name):
                lost.append(f"{name} {flag}")
    assert lost == []


def test_the_names_of_python_are_there(manual, offered_then):
    shown, lost = words_in_code(" ".join(manual.values())), []
    for name in offered_then:
        if not (parts := re.fullmatch(r"(dg|Result)\.(\w+)(?:\((\w+)\))?", name)):
            continue
        home, function, keyword = parts.groups()
        if function not in shown or (keyword and (function in ANALYSES or keyword not in shown)):
            continue
        found = getattr(dg if home == "dg" else dg.Result, function, None)
        is_kept = found is not None and (
            not keyword or keyword in inspect.signature(found).parameters
        )
        if not is_kept and not has_a_step(keyword or function, function):
            lost.append(name)
    assert lost == []


@pytest.mark.parametrize("analysis", ANALYSES)
def test_results_have_the_columns_that_were_shown(analysis, manual, offered_then, quick):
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
    result = getattr(dg, analysis)(data=data, **options, **quick)
    parts = {"edges": result.edges, "genes": result.genes, "summary": result.summary}
    parts |= {"array": result.dataset.variables, **result.tables}
    pages = (manual[page] for page in (analysis, "results", "interpretation"))
    shown, lost = words_in_code(" ".join(pages)), []
    for name in offered_then:
        if name.startswith(f"{analysis} ") and "--" not in name:
            _, part, column = name.split(" ", 2)
            is_numbered = re.fullmatch(r"\w+_\d+", column)  # how many sets there are may change
            is_lost = column in shown and not is_numbered and column not in parts.get(part, ())
            if is_lost and not has_a_step(column, analysis):
                lost.append(name)
    assert lost == []
