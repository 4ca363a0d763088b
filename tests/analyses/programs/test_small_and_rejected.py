"""Small programs, the two sides of a component, and the sets that are turned down."""

import numpy as np
import pandas as pd
import pytest
from support import frame

import daskgraph as dg
from daskgraph.analyses.programs.kernels import members, overlaps
from daskgraph.analyses.programs.kernels.components import Factors
from daskgraph.statistics.correlation import unit_rows


def sets_of(result):
    table = result.tables["members"]
    return [{int(gene[1:]) for gene in genes} for _, genes in table.groupby("program").gene]


def with_a_large_program(samples, genes=2000):
    rng = np.random.default_rng(samples)
    values, activity = rng.normal(size=(samples, genes)), rng.normal(size=(samples, 1))
    values[:, 100:300] += 1.5 * activity
    return rng, values, activity


@pytest.mark.parametrize(("samples", "size", "r"), [(24, 3, 0.97), (60, 4, 0.8), (500, 3, 0.6)])
def test_small_programs_of_ordinary_variance_are_found(samples, size, r, quick):
    rng, values, _ = with_a_large_program(samples)
    shared = rng.normal(size=(samples, 3)).repeat(size, axis=1)
    values[:, : 3 * size] = r**0.5 * shared + (1 - r) ** 0.5 * values[:, : 3 * size]
    result = dg.programs(frame(values), resamples=6, **quick)
    hubs = result.tables["members"].query(f"program > 1 and hub_rank <= {size}")
    found = sorted(sorted(genes.str[1:].astype(int)) for _, genes in hubs.groupby("program").gene)
    assert found == np.arange(3 * size).reshape(3, size).tolist()
    assert result.tables["programs"]["size"][1:].median() == size


def test_genes_that_are_on_or_off_are_a_program_and_join_no_other(quick):
    rng, values, _ = with_a_large_program(22)
    male = np.arange(22)[:, None] < 10
    values[:, :5] = 0.3 * values[:, :5] + 8 * np.hstack([male] * 4 + [~male])
    values[:, 300:400] += 1.5 * (rng.normal(size=(22, 1)) + 1.5 * male)
    result = dg.programs(frame(values), **quick)
    holders = [genes for genes in sets_of(result) if genes & set(range(5))]
    assert len(holders) == 1 and holders[0] >= set(range(5)) and len(holders[0]) < 12
    assert any(len(genes & set(range(300, 400))) > 60 for genes in sets_of(result))


def test_a_weight_follows_agreement_and_not_variance(quick):
    rng, values, activity = with_a_large_program(150, 600)
    loudness = np.r_[np.full(20, 3), np.ones(180)]
    noise = rng.normal(size=(150, 200)) * np.linspace(1.3, 0.5, 200)
    values[:, 100:300] = loudness * (activity + noise)
    weights = dg.programs(frame(values), **quick).tables["members"].set_index("gene").weight
    r = frame(values)[weights.index].corrwith(pd.Series(activity[:, 0], frame(values).index))
    np.testing.assert_allclose(weights, r / r.max(), atol=0.03)
    assert len(weights) > 100 and weights[weights.index < "g0120"].max() < weights.median()


def test_two_sides_that_do_not_mirror_each_other_are_two_programs():
    rng = np.random.default_rng(0)
    signs = np.repeat([1.0, -1.0], [20, 10])
    for types, count in ((2, 1), (4, 2)):
        cell_types = rng.integers(types, size=400)
        values = rng.normal(size=(30, 400)) + 2 * (cell_types == (signs < 0)[:, None])
        genes, strengths, _ = np.linalg.svd(unit_rows(values), full_matrices=False)
        sides = members._sides(
            Factors(genes, strengths, np.ones(30)), np.ones(30, bool), signs, False
        )
        assert len(sides) == count and sides[0][:20].all()


def test_probes_of_one_gene_are_no_program(quick):
    rng, values, _ = with_a_large_program(60, 600)
    values[:, :4] += 4 * rng.normal(size=(60, 1))
    data = frame(values)
    symbols = ["ACTB"] * 4 + [f"S{gene}" for gene in range(596)]
    notes = pd.DataFrame({"symbol": symbols}, data.columns)
    assert dg.programs(data, **quick).summary["n_programs"] == 2
    result = dg.programs(data, gene_annotation=notes, **quick)
    assert result.summary["n_programs"] == 1
    assert "under 3 genes" in set(result.tables["candidates"].query("hubs == 'ACTB'").reason)


def test_an_empty_result_names_its_cause_and_its_nearest_miss(quick):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(14, 1000))
    values[:, :6] = 2 * values[:, :6] + 4 * rng.normal(size=(14, 1))
    result = dg.programs(frame(values), **quick)
    table = result.tables["candidates"]
    assert result.summary["n_programs"] == 0 and result.summary["rejected_programs"] == len(table)
    tested = table[table.reason == "unrelated genes could agree as well"]
    assert (tested.p_value > 0.05).all() and tested.hubs.str.contains("g000[0-5]").any()
    assert f"{len(tested)} set" in result.summary["headline"][0]


def test_a_side_of_new_genes_is_kept_though_the_others_explain_it():
    def members_of(genes, activity):
        return members.Members(
            np.array(genes), np.full(len(genes), 0.8), np.ones(len(genes)), activity
        )

    first, second = np.eye(20)[:2]
    programs = [members_of(range(50), first), members_of(range(50, 100), second)]
    rest = -(0.8 * first + 0.6 * second)
    held, new = members_of(range(45, 55), rest), members_of([0, *range(100, 105)], rest)
    assert overlaps.explained_by(members.Candidate(held, 1, 1), programs, 19) == 0
    assert overlaps.explained_by(members.Candidate(new, 1, 1), programs, 19) is None
    assert overlaps.explained_by(members.Candidate(new, 1, 1, is_core=True), programs, 19) == 0
