import numpy as np
import pytest
from scipy import stats

from daskgraph.statistics.traits import Design, Trait, associate

N = 60
EVERY = np.arange(N)
PLAIN = Design.of(EVERY, EVERY, np.empty((0, N)))


def tested(rows, values, levels=(), design=PLAIN):
    return associate(rows, [Trait.of("trait", list(levels), np.atleast_2d(values), design)])[0]


tested.__test__ = False


def blom(values):
    return stats.norm.ppf((stats.rankdata(values) - 3 / 8) / (len(values) + 1 / 4))


def test_a_number_is_tested_on_normal_scores():
    x, y = np.random.default_rng(0).lognormal(size=(2, N))
    found = tested(x[None], x + 2 * y)
    assert found.estimate[0] == pytest.approx(stats.pearsonr(x, x + 2 * y).statistic)
    assert found.p_value[0] == pytest.approx(stats.pearsonr(blom(x), blom(x + 2 * y)).pvalue)


def test_levels_are_tested_by_analysis_of_variance():
    level = EVERY % 3
    x = np.random.default_rng(0).normal(size=N) + (level == 1)
    found = tested(x[None], np.eye(3)[:, level], "abc")
    assert found.p_value[0] == pytest.approx(stats.f_oneway(*blom(x).reshape(-1, 3).T).pvalue)
    assert found.estimate[0] ** 2 == pytest.approx(x.reshape(-1, 3).mean(axis=0).var() / x.var())
    against_the_rest = stats.ttest_ind(blom(x)[level == 1], blom(x)[level != 1])
    assert found.p_value_by_level[0, 1] == pytest.approx(against_the_rest.pvalue)


def test_the_estimate_is_the_partial_correlation():
    c, a, b = np.random.default_rng(0).normal(size=(3, N))
    precision = np.linalg.inv(np.cov([a + c, a + b + c, c]))
    found = tested((a + c)[None], a + b + c, design=Design.of(EVERY, EVERY, c[None]))
    expected = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    assert found.estimate[0] == pytest.approx(expected)


@pytest.mark.parametrize("case", ["skewed", "rare level", "sparse", "confounded", "replicates"])
def test_the_level_holds(case):
    rng = np.random.default_rng(0)
    rows, trait = rng.lognormal(0, 2, (40_000, N)), rng.lognormal(0, 2, N)
    design, levels = PLAIN, ""
    if case in ("rare level", "sparse"):
        trait, levels = 1.0 * (EVERY < 3), "a"
    if case == "sparse":
        rows *= rng.random(rows.shape) < 0.05
    if case == "confounded":
        covariate = rng.lognormal(0, 1, N)
        rows, trait = 5 * covariate + np.log(rows), 5 * covariate + np.log(trait)
        design = Design.of(EVERY, EVERY, covariate[None])
    if case == "replicates":
        rows, trait = rows[:, EVERY // 3], trait[EVERY // 3]
        design = Design.of(EVERY, EVERY // 3, np.empty((0, N)))
    p = tested(rows, trait, levels, design).p_value
    assert (p <= 0.05).mean() < 0.055 and (p <= 0.001).mean() < 0.0015


def test_three_against_three_prove_nothing():
    design = Design.of(EVERY[:6], EVERY, np.empty((0, N)))
    assert tested(1.0 * EVERY[None], 1.0 * (EVERY < 3), "a", design).p_value[0] == pytest.approx(
        0.1
    )
