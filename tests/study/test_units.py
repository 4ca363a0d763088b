"""Shuffles, resamples and folds keep subjects whole, and correlations count what is independent."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.nesting import Nesting
from daskgraph.study.units import Units

SAMPLES = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 1)), min_size=2, max_size=20)


@given(SAMPLES, st.integers(0, 99))
def test_a_subject_stays_whole(samples, seed):
    subjects, groups = np.array(samples).T
    units, rng = Units(subjects, subjects % 2), np.random.default_rng(seed)
    shuffled, counts, folds = units.shuffled(groups, rng), units.bootstrap(rng), units.folds(3, rng)
    for a, b in product(range(len(samples)), repeat=2):
        if subjects[a] == subjects[b]:
            assert (shuffled[a] == shuffled[b]) == (groups[a] == groups[b])
            assert counts[a] == counts[b] and all(fold[a] == fold[b] for fold in folds)
    assert (np.sum(folds, axis=0) == 1).all()
    for cohort, group in product(range(2), repeat=2):
        before, after = (
            set(subjects[(subjects % 2 == cohort) & (own == group)]) for own in (groups, shuffled)
        )
        assert len(before) == len(after)


@pytest.mark.parametrize(
    ("subjects", "groups"),
    [
        ("aabbccdd", "01010101"),
        ("aabbccdd", "00001111"),
        ("abcde", "00011"),
        ("aabbcde", "0101001"),
    ],
)
def test_the_shufflings_are_counted(subjects, groups):
    units = Units(np.array(list(map(ord, subjects))), np.zeros(len(subjects), int))
    groups, rng = np.array(list(map(int, groups))), np.random.default_rng(0)
    drawn = (units.shuffled(groups, rng) for _ in range(400))
    assert len({tuple(own ^ own[0]) for own in drawn}) == round(units.shufflings(groups))


@pytest.mark.parametrize("sizes", [[4] * 10, [1, 1, 2, 2, 3, 3, 5, 8, 15]])
@pytest.mark.parametrize("spread", [0, 1, 10])
def test_the_degrees_give_the_variance_of_unrelated_correlations(sizes, spread):
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    values = rng.normal(size=(600, 40)) + spread * rng.normal(size=(600, len(sizes)))[:, subjects]
    nesting, rows = Nesting.of(subjects), unit_rows(values)
    shares = nesting.shares(values)
    squares = (rows[:300] @ rows[300:].T) ** 2 * nesting.degrees(shares[:300, None], shares[300:])
    assert (0.95 if len(set(sizes)) == 1 else 0.75) < squares.mean() < 1.03
