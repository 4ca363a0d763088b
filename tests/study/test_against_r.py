"""Effects and statistics equal those of limma and survival, which `from_r/make.R` wrote down."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import daskgraph as dg
from daskgraph.statistics.survival import SurvivalTest, kaplan_meier

HERE = Path(__file__).parent / "from_r"
ANSWERS = pd.read_csv(HERE / "answers.tsv", sep="\t")
SHEET = pd.read_csv(HERE / "sheet.tsv", sep="\t", index_col=0)
VALUES = pd.read_csv(HERE / "values.tsv", sep="\t", index_col=0).T
CASES = {
    "adjusted": ({"traits": "visit", "adjust_for": "age"}, "visit", None),
    "number": ({"design": "~ visit + age"}, "age", None),
    "levels": ({"traits": "tissue"}, "tissue", None),
    "contrast": ({"design": "tissue"}, "tissue", "skin against gut"),
    "interaction": ({"design": "arm * visit"}, "arm:visit", None),
    "simple_effect": ({"design": "arm * visit"}, "arm:visit", "b against a where arm is x"),
    "paired": ({"subject": "patient", "traits": "visit"}, "visit", None),
    "between": ({"subject": "patient", "traits": "arm"}, "arm", None),
    "cox": ({"survival": "months,dead", "adjust_for": "age,tissue"}, "survival", None),
}


@pytest.mark.parametrize("case", CASES)
def test_genes_have_the_statistics_of_r(case, quick):
    options, trait, contrast = CASES[case]
    tables = dg.programs(VALUES, samples=SHEET, **options, **quick).tables
    found = (
        tables["gene_contrasts"].query("contrast == @contrast")
        if contrast
        else tables["gene_traits"]
    )
    found, expected = found[found.trait == trait].sort_values("gene"), ANSWERS[ANSWERS.case == case]
    if case == "levels":  # for a gene with gaps, limma's F is an approximation
        whole = VALUES.notna().all().to_numpy()
        found, expected = found[whole], expected[whole]
    np.testing.assert_allclose(found.effect, expected.effect, rtol=1e-5, atol=1e-9)
    np.testing.assert_allclose(found.statistic, expected.statistic, rtol=1e-5, atol=1e-9)
    degrees = (expected.degrees - 1).clip(upper=1e9)
    several = case == "levels"
    plain = stats.f.sf(expected.statistic ** (1 if several else 2), 1 + several, degrees)
    assert (found.p_value.to_numpy() >= 0.9999 * plain).all()
    assert np.median(found.p_value / plain) < (1.1 if case in ("number", "cox") else 1.001)


def test_cox_with_strata_equals_that_of_r():
    every, strata = np.arange(len(SHEET)), pd.factorize(SHEET.site)[0]
    time, event = SHEET.months.to_numpy(float), SHEET.dead.to_numpy(bool)
    found = SurvivalTest(every, every, time, event, np.empty((0, len(every))), strata)
    fit, expected = found.fit(VALUES.to_numpy().T), ANSWERS[ANSWERS.case == "stratified"]
    np.testing.assert_allclose(fit.effect, expected.effect, rtol=1e-5)
    np.testing.assert_allclose(fit.effect / fit.error, expected.statistic, rtol=1e-5)


def test_kaplan_meier_equals_that_of_scipy():
    times, left = kaplan_meier(SHEET.months.to_numpy(), SHEET.dead.to_numpy())
    expected = stats.ecdf(stats.CensoredData.right_censored(SHEET.months, SHEET.dead == 0)).sf
    np.testing.assert_allclose(left, expected.evaluate(times))


@pytest.mark.parametrize("option", ["subject", "adjust_for"])
def test_airway_has_the_genes_of_limma(option, shared, quick):
    folder = shared / "data" / "studies"
    tables = dg.programs(
        folder / "airway_counts.tsv.gz",
        samples=folder / "airway_samples.tsv",
        traits="dex",
        **{option: "celltype", "size_factors": "tmm", "min_count": 10, "min_samples": 4},
        **quick,
    ).tables
    assert tables["traits"].q_value.min() <= 0.01
    limma = pd.read_csv(shared / "reference" / "airway_limma.tsv.gz", sep="\t")
    genes = tables["gene_traits"].query("q_value <= 0.05").gene
    assert len(genes) >= 4500 and genes.isin(limma.gene[limma["adj.P.Val"] <= 0.05]).mean() > 0.9
