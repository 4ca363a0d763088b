"""Reports as a reader uses them, in Chromium."""

import csv
import io
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from layered import two_layers
from playwright.sync_api import expect, sync_playwright
from support import frame, write_matrix

import daskgraph as dg
from daskgraph.report.page import write_report

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
MARKUP = "</script><img src=x onerror=alert(1)>"
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium")


def study():
    """Two programs of 60 genes, a looser one of 20, and 460 genes of noise."""
    rng = np.random.default_rng(0)
    activity, values = rng.normal(size=(3, 400, 1)), rng.normal(size=(400, 600))
    arm = np.array(["<b>drug", "control", "sham", "control"] * 100)
    activity[0, arm == "<b>drug"] += 3
    values[:, :60] += np.geomspace(5, 10, 60) * activity[0]
    values[:, 60:120] += 3 * activity[1]
    values[:, 120:140] += 1.4 * activity[2]
    data = frame(values).rename(columns={"g0000": "=1+1", "g0001": MARKUP, "g0120": "MYCN"})
    return data, pd.DataFrame({"arm": arm, "dose": rng.random(400)}, data.index)


DATA, SHEET = study()


@pytest.fixture(scope="module")
def programs():
    return dg.programs(DATA, samples=SHEET, gene_sets={"known": list(DATA)[:40]}, quiet=True)


@pytest.fixture(scope="module")
def pairs():
    return dg.screen(DATA, test="plain", quiet=True)


@pytest.fixture(scope="module")
def browser():
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=offline)


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails on an error in the console, a dialog or a request."""
    page, troubles, opened = browser.new_page(), [], set()
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)
    page.on(
        "request", lambda request: request.url.split("#")[0] in opened or troubles.append(request)
    )

    def open_report(folder, view=""):
        opened.add(address := (folder / "report.html").as_uri())
        page.goto(address + view)
        return page

    yield open_report
    page.close()
    assert troubles == []


def download(page, place, label):
    with page.expect_download() as started:
        place.get_by_role("button", name=label).first.click()
    return Path(started.value.path()).read_bytes()


def look_up(page, name):
    page.fill("#find", name)
    page.keyboard.press("Enter")
    return page.locator("#view")


def cells(place, column):
    return place.locator(f'.tabulator-cell[tabulator-field="{column}"]')


def program_of(result, gene):
    return int(result.genes.set_index("gene").program[gene])


def test_a_sets_view_gives_all_its_genes(visit, programs):
    number = program_of(programs, MARKUP)
    genes = programs.tables["members"].query("program == @number").gene.tolist()
    page = visit(programs.path)
    expect(page.locator("#table-programs")).to_contain_text("arm: higher in <b>drug")
    page.locator("#table-programs").get_by_role("link", name=f"Program {number}").click()
    view = page.locator("#view")
    expect(view.locator("h1")).to_have_text(f"Program {number}: 60 genes")
    assert page.url.endswith(f"#set={number}")
    assert page.input_value("#gene-list").splitlines() == genes
    saved = download(page, view, "Download all genes").decode().splitlines()
    assert saved == ["'=1+1" if gene == "=1+1" else gene for gene in genes]
    expect(cells(view, "gene_set")).to_have_text(["known"])
    expect(cells(page.locator("#view-traits"), "trait")).to_have_text(["arm", "dose"])
    view.locator("select").select_option(label="dose")
    expect(view.get_by_role("img", name="Activity by dose").locator("circle")).to_have_count(400)
    page.go_back()
    expect(page.locator("#table-programs")).to_be_visible()
    expect(page.locator(":focus")).to_have_text(f"Program {number}")


def test_searching_the_sets_finds_any_member(visit, programs):
    page = visit(programs.path)
    members = page.locator("#table-members")
    members.get_by_role("searchbox").fill("mycn")
    expect(cells(members, "program")).to_have_text([str(program_of(programs, "MYCN"))])
    expect(members.get_by_role("status")).to_have_text("1 of 140 rows match.")


def test_a_table_sorts_by_keyboard_and_downloads(visit, pairs):
    page = visit(pairs.path)
    table = page.locator("#table-edges")
    table.get_by_role("button", name="p value", exact=True).press("Enter")
    expect(cells(table, "p_value").first).to_have_text("<1e-300")
    saved = download(page, table, "Download these rows").decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(saved)))
    found = [float(row["p value"]) for row in rows]
    assert found == pytest.approx(sorted(pairs.edges.p_value), rel=0.01, abs=1e-300)
    assert {"'=1+1", MARKUP} <= {row["source"] for row in rows}
    table.get_by_role("button", name="p value", exact=True).press("Enter")
    assert float(cells(table, "p_value").first.inner_text()) == pytest.approx(found[-1], 0.05, 0)


def test_genes_that_are_not_drawn_can_be_looked_up(visit, pairs):
    page = visit(pairs.path)
    drawn = page.locator("#graph circle title").all_text_contents()
    assert len(pairs.edges) > 1500 and drawn and "MYCN" not in drawn
    page.keyboard.press("Tab")
    page.keyboard.type("mycn\n")
    expect(page.locator("#view h1")).to_have_text("MYCN")
    degree = pairs.genes.set_index("gene").degree["MYCN"]
    expect(page.locator("#view-edges").get_by_role("status")).to_have_text(f"{degree} rows.")
    expect(look_up(page, "g0150")).to_contain_text("It has no edge.")
    expect(look_up(page, MARKUP).locator("h1")).to_have_text(MARKUP)


def test_a_near_name_is_offered_and_not_taken(visit, programs):
    view = visit(programs.path, "#gene=MYC").locator("#view")
    expect(view.locator("h1")).to_have_text("No gene is named MYC")
    view.get_by_role("link", name="MYCN").click()
    expect(view).to_contain_text(f"It is in Program {program_of(programs, 'MYCN')}.")
    expect(cells(view.locator("#view-gene_traits"), "trait")).to_have_count(2)


def test_a_page_says_what_it_holds_of_a_large_table(visit, pairs, tmp_path, monkeypatch):
    monkeypatch.setattr("daskgraph.report.tables.MOST_EDGES", 100)
    monkeypatch.setattr("daskgraph.report.tables.NEIGHBOURS_OF_A_GENE", 3)
    write_report(pairs, tmp_path / "report.html")
    page = visit(tmp_path)
    page.locator("#table-edges").get_by_role("searchbox").fill("MYCN")
    said = f"only the 100 strongest, of {len(pairs.edges):,} rows. All are in edges.tsv."
    expect(page.locator("#table-edges").get_by_role("status")).to_contain_text(said)
    best = pairs.edges.query("source == 'MYCN' or target == 'MYCN'").iloc[0]
    row = look_up(page, "MYCN").locator("#view-neighbours .tabulator-row").first
    expect(row.get_by_role("link")).to_have_text([best.source, best.target])


def test_figures_are_saved_and_the_wheel_scrolls_the_page(visit, pairs):
    page = visit(pairs.path)
    for place in (page.locator("figure").first, page.locator("#graph")):
        assert ElementTree.fromstring(download(page, place, "Save SVG")).tag.endswith("svg")
        assert download(page, place, "Save PNG").startswith(b"\x89PNG")
    page.locator("#graph svg").hover()
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"scrollY < {before}")


@pytest.mark.parametrize("view", ["", "#set=1", "#gene=MYCN", "#set=99", "#gene=100%"])
def test_a_page_fits_a_phone(view, visit, programs):
    page = visit(programs.path, view)
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("h1:visible")).to_have_count(1)
    page.wait_for_function("document.documentElement.scrollWidth <= 360")


def test_check_shows_its_flagged_samples_and_the_sheet(visit):
    data = DATA[:40].copy()
    data.loc["s30"] = data.loc["s1"]
    result = dg.check(data, samples=SHEET[:40], quiet=True)
    page = visit(result.path)
    first = page.locator("#table-sample_quality .tabulator-row").first
    expect(first).to_contain_text("s30")
    expect(first).to_contain_text("duplicated")
    expect(page.locator("#table-sheet")).to_contain_text("control (20), sham (10), <b>drug (10)")
    assert "`" not in page.inner_text("main")


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    rna, protein, sheet = two_layers()
    folder = tmp_path_factory.mktemp("layers")
    paths = (
        write_matrix(rna, folder / "genes.tsv"),
        write_matrix(protein, folder / "<img src=x>$.tsv"),
    )
    return dg.screen(
        paths[0], against=paths[1], samples=sheet[["age"]], clusters=2, workers=1, quiet=True
    )


def test_a_name_in_both_layers_leads_to_each(visit, layers):
    page, second = visit(layers.path), "<img src=x>$"
    view = look_up(page, "myc")
    expect(view).to_contain_text("2 rows of the two layers measure MYC")
    view.get_by_role("link", name="MYC (genes)").first.click()
    expect(view).to_contain_text("It has no edge.")
    view.get_by_role("link", name=f"MYC ({second})").first.click()
    expect(view).to_contain_text(f"A feature of {second}.")
    expect(cells(view.locator("#view-edges"), "target")).to_have_text([f"MYC ({second})"] * 4)


def test_a_page_shows_the_layers_apart(visit, layers):
    page = visit(layers.path)
    expect(page.locator("h1")).to_have_text("Which features are strongly correlated?")
    expect(page.locator("#table-genes h3")).to_have_text("Features of genes, hubs first")
    expect(page.locator("#overview")).to_contain_text(
        "The second, <img src=x>$, was read from text"
    )
    expect(page.locator("#graph svg circle")).to_have_count(9)
    expect(page.locator("#graph svg g rect")).to_have_count(5)
    expect(page.locator("#graph .key")).to_contain_text("genes<img src=x>$")
    page = visit(layers.path, f"#set={layers.genes.cluster[0]}")
    assert set(page.locator("#gene-list").input_value().split()) == set(layers.genes.gene[:5])
    assert set(page.locator("#second-list").input_value().split()) == {"EGFR", "p1", "p2"}
