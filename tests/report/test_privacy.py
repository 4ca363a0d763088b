"""A page holds no value of a column that was skipped, and no sample's name beside its traits."""

import base64
import html
import json
import re

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import factor_data

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.report.privacy import Aliases, without_quoted
from daskgraph.report.sendable import sendable
from daskgraph.report.style import GREY

N = 48
NAMES = [f"Zqs{number:02d}" for number in range(N)]
PATIENTS = [f"Zqp{letter}" for letter in "abcdef" for _ in range(8)]
SHEET = pd.DataFrame(
    {
        "arm": ["drug", "sham"] * (N // 2),
        "age": [*(str(20 + number) for number in range(N - 1)), "ask Zqx"],
        "who": [f"Zqw O'Zqn{number}" for number in range(N)],
        "patient": [*PATIENTS[:-1], "ZQPF"],
        "notes": ["Zqt called", "Zqu moved away"] * (N // 2),
        "born": [f"1947-03-{number % 28 + 1:02d}" for number in range(N)],
        "hospital": "Zqh",
    },
    NAMES,
)
DATA = factor_data(N, 40, factors=2, strength=2).set_axis(NAMES)
DATA.iloc[::2, :12] += 3
DATA.iloc[:8, 20:32] += 6
DATA.iloc[5, 36:] += 30  # so that one sample carries some edges
QUICK = {"workers": 1, "quiet": True}
FEW = {"resamples": 5, "permutations": 5, "penalties": [1, 0.5], "genes": list(DATA)[10:16]}
RUNS = [
    ("check", {}),
    ("check", {"subject": "patient"}),
    ("screen", {"where": "who!=Zqw O'Zqn3", "drop_samples": "Zqs07,Zqs09"}),
    ("screen", {"clusters": 2, "where": {"patient": ["Zqpa", "Zqpb", "Zqpc"]}}),
    ("network", {"keep_samples": NAMES[:40]}),
    ("programs", {}),
    ("programs", {"design": "patient + arm"}),
    ("programs", {"subject": "patient"}),
    ("programs", {"cohort": "patient"}),
    ("modules", {"subsamples": 10, "keep_samples": NAMES[:30]}),
    ("modules", {"subsamples": 10, "experiment": "patient"}),
    ("subsets", {"min_abs_mean": 0.5, "resamples": 20, "group": "patient", "reference": "Zqpb"}),
    ("diffcor", {"group": "patient", "gene_sets": {"first": list(DATA)[:8]}}),
    ("diffcor", {"group": "patient", "contrast": ["Zqpa", "Zqpb"]}),
    ("diffnet", {"group": "arm", **FEW}),
    ("diffnet", {"group": "patient", "where": "patient=Zqpa,Zqpb,Zqpc", **FEW}),
    ("regulators", {"regulators": ["g0001", "g0021"]}),
    ("replicate", {}),
]


def text_of(page):
    """With its figures decoded. Pixels and the scripts of libraries could spell anything."""
    text = re.sub(r"(?s)<script>.*?</script>", "", page.read_text())
    text = re.sub(
        r"data:image/svg\+xml;base64,([^\"]+)", lambda svg: base64.b64decode(svg[1]).decode(), text
    )
    return html.unescape(re.sub(r"data:image/png;base64,[^\"]+", "", text))


def planted_in(result):
    text = text_of(result.path / "report.html").replace(str(result.path.parent), "")
    return set(re.findall(r"(?i)\bzq[a-z]+\d*|1947-03", text))


def flagged_in(result):
    lists = re.findall(r"add --drop-samples (\S+)", " ".join(result.summary["warnings"]))
    return {name for names in lists for name in names.split(",")}


def payload_of(result):
    page = (result.path / "report.html").read_text()
    return json.loads(re.search(r'id="result">(.*?)</script>', page)[1])


@pytest.mark.parametrize(("name", "options"), RUNS)
def test_no_planted_name_is_in_the_page(name, options):
    options = options | QUICK
    if name == "replicate":
        options["result"] = dg.programs(DATA, samples=SHEET, report=False, **QUICK)
    result = getattr(dg, name)(data=DATA, samples=SHEET, **options)
    assert planted_in(result) <= flagged_in(result) & set(NAMES)
    assert "Zq" in json.dumps(result.summary)


def test_traits_are_shown_but_not_in_the_order_of_the_samples():
    result = dg.programs(DATA, samples=SHEET, **QUICK)
    text, samples = text_of(result.path / "report.html"), payload_of(result)["samples"]
    assert {"drug (24)", "sham (24)", "patient #1"} <= set(
        re.findall(r"\w+ \(24\)|patient #\d", text)
    )
    ages = next(trait["values"] for trait in samples["traits"] if trait["name"] == "age")
    activity = pd.Series(samples["activities"]["1"], ages).loc[list(range(20, 19 + N))]
    assert activity.tolist() == pytest.approx(result.tables["activities"].program_1[:-1], 0.01)
    assert abs(pd.Series(ages).corr(pd.Series(range(N)))) < 0.5


def test_a_flagged_sample_is_named_and_has_no_colour():
    data = DATA.copy()
    data.loc["Zqs30"] = data.loc["Zqs02"]
    result = dg.check(data, samples=SHEET, **QUICK)
    flagged = set(result.summary["flagged"])
    assert "Zqs30" in flagged and planted_in(result) == flagged | {"Zqs02"}
    figures = dg.figures(sendable(result))
    axes = figures["distributions"].axes[0]
    assert {label.get_text() for label in axes.get_xticklabels()} == flagged
    colours = axes.collections[0].get_colors()[axes.get_xticks()]
    assert {bytes(np.uint8(np.round(255 * colour[:3]))).hex() for colour in colours} == {GREY[1:]}
    axes = figures["tree"].axes[0]
    assert set(axes.get_xticks()).isdisjoint(axes.collections[0].get_offsets()[:, 0])
    assert {label.get_text() for label in axes.get_xticklabels()} == flagged
    plain = dg.figures(result)["tree"].axes[0]
    assert axes.get_xticks().tolist() == [
        place for place, label in enumerate(plain.get_xticklabels()) if label.get_text() in flagged
    ]


@pytest.mark.parametrize("options", [{"subject": "mother"}, {"pseudobulk": "mother,kind"}])
def test_donors_of_cells_are_not_named(options):
    rng = np.random.default_rng(0)
    depth = np.repeat([0.1, 1, 1, 1, 1, 1, 1, 1], 60)[:, None]
    counts = rng.poisson(depth * rng.gamma(0.5, 2, 600), (480, 600))
    cells = pd.DataFrame(
        {"mother": np.repeat([f"Zqd{letter}" for letter in "abcdefgh"], 60), "kind": [*"BT"] * 240},
        [f"Zqc{number}" for number in range(480)],
    )
    data = anndata.AnnData(sparse.csr_matrix(counts, dtype=float), obs=cells)
    result = dg.check(data, **options, **QUICK)
    assert "Zqda" in " ".join(result.summary["headline"]) and not planted_in(result)


def test_a_result_that_does_not_describe_its_sheet_is_drawn_again_without_names():
    result = dg.programs(DATA, samples=SHEET, report=False, **QUICK)
    summary = {
        name: part for name, part in result.summary.items() if name not in ("sheet", "study")
    }
    (result.path / "summary.json").write_text(json.dumps(summary))
    assert run(["report", str(result.path)]) == 0 and planted_in(result) <= flagged_in(result)


def test_with_no_sheet_samples_keep_their_names():
    assert planted_in(dg.check(DATA, **QUICK)) == set(NAMES)


def test_only_known_names_stay_quoted():
    def shown(text):
        return without_quoted(text, {"dose", "arm", "MYC"})

    assert shown("The gene's 'MYC', \"O'Neil\", 'Al'") == "The gene's 'MYC', …"
    assert shown("add --design 'dose * arm'") == "add --design 'dose * arm'"
    assert shown("Read '1,250' in column 'dose' as 1250, so") == "Read … in column 'dose' as …, so"


def test_a_short_id_is_told_from_a_count_or_a_gene():
    aliases = Aliases("donor", ["1", "2", "C3"], {"C3"})
    assert aliases.in_label("2 against 1") == "donor #2 against donor #1"
    assert aliases.in_prose("Program 1 has C3. It is high where donor is 2. C3 (low depth)") == (
        "Program 1 has C3. It is high where donor is donor #2. donor #3 (low depth)"
    )
