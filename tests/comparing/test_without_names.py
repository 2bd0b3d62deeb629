"""Models with no names in common, and with too many columns to try every matching."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from matrices import SEEDS, matrix, report, under_other_names
from support import examples

WIDTH = 24
ONES = np.ones(WIDTH)
EQUAL_ROWS = [
    (([4, 6, 1], 6), ([3, 5, 3], 6)),
    (([5, 2, 2, 2], 6), ([6, 1, 1, 1], 6)),
    (([1, 3, 5, 4], 11), ([5, 7, 6, 6], 18)),
    (([3, 2], 4), ([2, 3], 4)),
]


def at_most(factors, limit, start=0):
    row = np.zeros(WIDTH)
    row[start : start + len(factors)] = factors
    return row, -np.inf, limit


def one_of_each(size):
    return [(np.arange(WIDTH) // size == group, 1, 1) for group in range(WIDTH // size)]


def model(rows, cost, is_integer=True):
    return matrix(*zip(*rows), 0 * ONES, ONES, is_integer * ONES, cost)


def binary_points(factors, limit):
    points = itertools.product((0, 1), repeat=len(factors))
    return {point for point in points if np.dot(point, factors) <= limit}


@pytest.mark.parametrize("versions", EQUAL_ROWS)
@pytest.mark.parametrize("seed", range(4))
def test_a_reformulated_row_among_symmetric_columns_is_equivalent(versions, seed):
    assert binary_points(*versions[0]) == binary_points(*versions[1])
    first, second = (model([(ONES, 3, np.inf), at_most(*row)], ONES) for row in versions)
    outcome = report(first, under_other_names(second, np.random.default_rng(seed)))
    assert outcome.verdict in ("same", "equivalent")


@settings(max_examples=examples(30))
@given(SEEDS)
def test_several_reformulated_rows_are_never_different(rng):
    shared = [(ONES, 3, np.inf)] if rng.random() < 0.5 else one_of_each(3)
    rows = [(EQUAL_ROWS[n], rng.integers(5)) for n in rng.integers(len(EQUAL_ROWS), size=3)]
    cost = rng.choice([0 * ONES, ONES, np.arange(WIDTH) // 3])
    first, second = (
        model([*shared, *(at_most(*versions[rng.integers(2)], at) for versions, at in rows)], cost)
        for _ in range(2)
    )
    assert report(first, under_other_names(second, rng)).verdict != "different"


@pytest.mark.parametrize("seed", range(8))
def test_a_row_written_with_the_complement_of_a_column_is_not_different(seed):
    first, second = (
        model([*one_of_each(2), row], 0 * ONES)
        for row in (at_most([-1, 0, 1], 0), at_most([0, 1, 1], 1))
    )
    outcome = report(first, under_other_names(second, np.random.default_rng(seed)))
    assert outcome.verdict != "different"


def test_equal_costs_are_no_evidence_where_equations_can_shift_them():
    # Two groups exchange their costs, which the equations make a change by a constant.
    rows = [*one_of_each(4), at_most([1, 1], 1, start=3), at_most([2, 1], 2, start=7)]
    cost = np.arange(WIDTH)
    first = model(rows, cost)
    second = model(rows, np.r_[cost[4:8], cost[:4], cost[8:]])
    for seed in range(4):
        other = under_other_names(second, np.random.default_rng(seed))
        assert report(first, other).verdict != "different"


def test_a_higher_cost_is_a_difference_under_every_matching():
    cost = np.arange(WIDTH)
    first, second = (model([(ONES, 1, 1)], each) for each in (cost, cost + (cost == WIDTH - 1)))
    second = under_other_names(second, np.random.default_rng(1))
    for pair in ((first, second), (second, first)):
        outcome = report(*pair)
        assert outcome.verdict == "different"
        assert "too many to try" not in str(outcome)


@pytest.mark.parametrize("seed", range(6))
def test_one_wrong_coefficient_is_found_in_its_row_alone(seed):
    rng = np.random.default_rng(seed)
    entries = rng.integers(1, 50, (5, WIDTH)).astype(float)
    limits = entries.sum(axis=1) / 2
    lower = np.r_[limits[0], np.full(4, -np.inf)]
    first = model(zip(entries, lower, limits), 0 * ONES, is_integer=False)
    entries[0, 0] = 99
    second = model(zip(entries, lower, limits), 0 * ONES, is_integer=False)
    outcome = report(first, under_other_names(second, rng))
    assert outcome.verdict == "different"
    assert ["in 1 row" in finding for finding in outcome.differences] == [True]
    assert "too many to try" in str(outcome)
