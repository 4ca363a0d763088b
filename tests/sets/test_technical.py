import numpy as np
import pandas as pd
import pytest
from support import frame

import daskgraph as dg
from daskgraph.sets.activity import GeneSet
from daskgraph.sets.technical import technical_kind


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("MT-CO1 MT-ND2 MALAT1", "mitochondrial"),
        ("mt-Co1 mt-Cytb Rpl13", "mitochondrial"),
        ("RPL10A RPS4X RPL18AP3 EEF1A1", "ribosomal"),
        ("MT.CO1 MTCO1P12 MTRNR2L8 ACTB", "mitochondrial"),
        ("RNA5-8SP6 RNA28S5 Rn45s", "ribosomal"),
        ("rplA rpsB rpmC", "ribosomal"),
        ("ERCC-00002 ERCC-00074 ACTB", "spike-in"),
        ("MT1X MT2A MTOR", ""),
        ("RPS6KA1 RPS6KB1 ERCC1 ERCC2 RPS4Y1", ""),
    ],
)
def test_the_kind_of_a_set_is_that_of_most_of_its_genes(names, kind):
    labels = np.array(names.split(), object)
    assert technical_kind(labels, GeneSet(np.arange(len(labels)), np.ones(len(labels)))) == kind


def test_shares_are_adjusted_r_squares_and_a_technical_program_does_not_lead(quick):
    rng = np.random.default_rng(0)
    sheet = pd.DataFrame(
        {
            "patient": [f"p{sample // 3}" for sample in range(90)],
            "batch": rng.choice(list("abc"), 90),
            "dose": rng.normal(size=90),
        }
    )
    values = rng.normal(size=(90, 400))
    values[:, :60] += 3 * sheet[["dose"]].to_numpy()
    values[:, 60:90] += sheet[["dose"]].to_numpy() + 1.5 * rng.normal(size=(90, 1))
    values[:, 90:120] += 3 * (sheet[["batch"]] == "a").to_numpy() + rng.normal(size=(90, 1))
    data = frame(values).rename(columns={f"g{gene:04d}": f"RPL{gene}" for gene in range(60)})
    sheet.index = data.index
    result = dg.programs(data, samples=sheet, subject="patient", traits=["dose"], **quick)
    table, activities = result.tables["programs"], result.tables["activities"].iloc[:, 1:]
    assert table.technical.fillna("").tolist() == ["", "", "ribosomal"]
    assert [found["set"] for found in result.summary["leading_findings"]] in ([1], [2])
    assert table.depth_share.isna().all() and table.batch_share.max() > 0.5
    for column, name in (("batch_share", "batch"), ("subject_share", "patient")):
        groups = activities.groupby(sheet[name].to_numpy())
        within = ((activities - groups.transform("mean")) ** 2).sum() / (90 - groups.ngroups)
        np.testing.assert_allclose(table[column], (1 - within).clip(0), atol=1e-4)
