"""Verdicts on random matrices agree with how they were made, and with enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matrices import SEEDS, matrix, qualities_of, report, under_other_names
from scipy import sparse
from support import examples

LARGEST = 3


def drawn(rng, most_columns, is_integer):
    """Few distinct numbers make for many ties."""
    height, width = rng.integers(1, 5), rng.integers(2, most_columns + 1)
    entries = rng.integers(-2, 3, (height, width))
    levels = entries @ rng.integers(0, LARGEST, width)
    return matrix(
        entries,
        levels - rng.choice([0, 2, np.inf, np.inf], height),
        levels + rng.choice([0, 1, 3], height),
        np.zeros(width),
        rng.integers(LARGEST - 1, LARGEST + 1, width),
        np.ones(width) if is_integer else rng.integers(0, 2, width),
        rng.integers(-1, 3, width),
    )


def disguised(model, rng):
    """Give the same model, with other names, orders, scales and habits."""
    width, upper = len(model.cost), model.upper.copy()
    rows = list(zip(model.coefficients.toarray(), model.row_lower, model.row_upper))
    for n in np.flatnonzero(rng.random(width) < 0.3):
        rows.append((np.eye(width)[n], -np.inf, upper[n]))
        upper[n] = np.inf
    a, low, high = rows.pop(0)
    rows += [(a, low, np.inf), (a, -np.inf, high), (np.zeros(width), -1, 1)]
    rows.append(rows[rng.integers(len(rows))])
    # A further column is fixed at 2.
    shifts = rng.integers(0, 2, len(rows))
    rows = [(np.r_[a, k], low + 2 * k, high + 2 * k) for (a, low, high), k in zip(rows, shifts)]
    factors = rng.choice([1, -1, 0.1, -7], len(rows))
    rows = [(a * k, *sorted([low * k, high * k])) for (a, low, high), k in zip(rows, factors)]
    entries, low, high = zip(*(rows[n] for n in rng.permutation(len(rows))))
    order, sign = rng.permutation(width + 1), rng.choice([1, -1])
    columns = (
        np.r_[model.lower, 2],
        np.r_[upper, 2],
        np.r_[model.integer, 0],
        np.r_[model.cost, 0],
    )
    made = matrix(
        np.array(entries)[:, order], low, high, *(values[order] for values in columns), "y"
    )
    made = replace(made, cost=sign * made.cost, maximize=sign < 0)
    return with_objective_variable(made, rng) if rng.random() < 0.5 else made


def with_objective_variable(model, rng):
    """Inequalities may be written with that variable too."""
    entries = np.c_[model.coefficients.toarray(), np.zeros(len(model.rows))]
    is_one_sided = np.isinf(model.row_lower) | np.isinf(model.row_upper)
    sizes = (entries != 0).sum(axis=1)
    if len(rows := np.flatnonzero(is_one_sided & (sizes > 1))) and rng.random() < 0.5:
        entries[rng.choice(rows)] += 0.37 * np.r_[model.cost, -1]
    made = matrix(
        np.r_[entries, [np.r_[model.cost, -1]]],
        np.r_[model.row_lower, 0],
        np.r_[model.row_upper, 0],
        np.r_[model.lower, -np.inf],
        np.r_[model.upper, np.inf],
        np.r_[model.integer, 0],
        np.r_[np.zeros(len(model.cost)), 1],
        "y",
    )
    return replace(made, maximize=model.maximize)


def changed(model, rng):
    """Change one coefficient, limit, sense, bound, cost or integrality."""
    row, column = rng.integers(len(model.rows)), rng.integers(len(model.cost))
    kind = rng.choice(["entry", "row_upper", "sense", "lower", "upper", "cost", "integer"])
    if kind == "entry":
        entries = model.coefficients.toarray()
        entries[row, column] += rng.choice([-1, 1])
        return replace(model, coefficients=sparse.csr_array(entries))
    if kind == "sense":
        lower, upper = model.row_lower.copy(), model.row_upper.copy()
        lower[row], upper[row] = upper[row], np.inf
        return replace(model, row_lower=lower, row_upper=upper)
    values = getattr(model, kind).copy()
    at = row if kind == "row_upper" else column
    values[at] = not values[at] if kind == "integer" else values[at] + 1
    return replace(model, **{kind: values})


def allowed(model):
    """Give the cost of each allowed point. A continuous column takes halves too."""
    steps = [np.arange(0, LARGEST + 1.5, 1 if is_whole else 0.5) for is_whole in model.integer]
    points = np.array(list(itertools.product(*steps)))
    levels = points @ model.coefficients.toarray().T
    is_allowed = ((model.row_lower <= levels) & (levels <= model.row_upper)).all(axis=1)
    is_allowed &= ((model.lower <= points) & (points <= model.upper)).all(axis=1)
    return {tuple(point): point @ model.cost for point in points[is_allowed]}


def are_equal_in_some_order(first, second):
    ours, theirs = allowed(first), allowed(second)
    return any(
        ours == {tuple(point[n] for n in order): cost for point, cost in theirs.items()}
        for order in itertools.permutations(range(len(first.cost)))
    )


def has_no_idle_column(model):
    """`diff` leaves out a column that is fixed, or that meets no other and costs nothing."""
    entries = model.coefficients.toarray() != 0
    return entries[entries.sum(axis=1) > 1].any(axis=0).all() and (entries.sum(axis=1) != 1).all()


@settings(max_examples=examples(150))
@given(SEEDS)
def test_any_disguise_is_the_same(rng):
    model = drawn(rng, most_columns=7, is_integer=False)
    assert report(model, disguised(model, rng)).verdict == "same"
    assert report(disguised(model, rng), disguised(model, rng)).verdict == "same"


@given(SEEDS)
def test_names_that_mislead_do_not_hide_a_matching(rng):
    model = drawn(rng, most_columns=4, is_integer=False)
    order = rng.permutation(len(model.cost))
    qualities = (each[order] for each in qualities_of(model))
    entries = model.coefficients.toarray()[:, order]
    shuffled = matrix(entries, model.row_lower, model.row_upper, *qualities)
    assert report(model, shuffled).verdict == "same"


@settings(max_examples=examples(150))
@given(SEEDS)
def test_a_change_of_the_model_is_never_the_same_nor_equivalent(rng):
    model = drawn(rng, most_columns=3, is_integer=False)
    other = changed(model, rng)
    assume(has_no_idle_column(model) and not are_equal_in_some_order(model, other))
    assert report(model, disguised(other, rng)).verdict in ("different", "undecided")


@settings(max_examples=examples(150))
@given(SEEDS)
def test_verdicts_on_integer_models_agree_with_enumeration(rng):
    model = drawn(rng, most_columns=3, is_integer=True)
    other = changed(model, rng)
    assume(other.integer.all() and has_no_idle_column(model) and has_no_idle_column(other))
    outcome, points = report(model, other), {"a": allowed(model), "b": allowed(other)}
    if points["a"] == points["b"]:
        assert outcome.verdict in ("same", "equivalent")
    elif not are_equal_in_some_order(model, other):
        assert outcome.verdict == "different"
        point = tuple(outcome.witness.point.get(name, 0) for name in model.columns)
        assert point in points[outcome.witness.allowed_by]
        assert points["a"].get(point) != points["b"].get(point)


def reformulated(model, rng):
    """Give the same points at the same costs by other rows, and by other costs where possible."""
    wanted, width = allowed(model), len(model.cost)
    points = np.array(list(wanted))
    rows = [(a, -np.inf, (points @ a).max()) for a in rng.integers(-2, 3, (3, width))]
    spare = list(zip(model.coefficients.toarray(), model.row_lower, model.row_upper))
    while allowed(made := matrix(*zip(*rows), *qualities_of(model))) != wanted:
        rows.append(spare.pop())
    for change in rng.integers(-1, 2, (4, width)):
        if len(set(points @ change)) == 1:
            made = replace(made, cost=made.cost + change, offset=made.offset - points[0] @ change)
    return made


@settings(max_examples=examples(100))
@given(SEEDS)
def test_a_reformulation_under_other_names_is_never_different(rng):
    model = drawn(rng, most_columns=4, is_integer=True)
    assume(allowed(model))
    first, second = reformulated(model, rng), under_other_names(reformulated(model, rng), rng)
    assert report(first, second).verdict != "different"


@settings(max_examples=examples(60))
@given(SEEDS)
def test_verdicts_without_names_agree_with_enumeration(rng):
    model = drawn(rng, most_columns=4, is_integer=True)
    other = changed(model, rng)
    assume(other.integer.all() and has_no_idle_column(model) and has_no_idle_column(other))
    outcome = report(model, under_other_names(other, rng))
    if outcome.verdict == "undecided":
        assert "found no partner" in str(outcome)
    else:
        assert (outcome.verdict != "different") == are_equal_in_some_order(model, other)


@settings(max_examples=examples(30))
@given(SEEDS)
def test_an_equation_added_to_a_row_and_to_the_costs_is_no_difference(rng):
    model = drawn(rng, most_columns=26, is_integer=True)
    equation, point = rng.integers(0, 2, (2, len(model.cost)))
    entries, level = np.r_[model.coefficients.toarray(), [equation]], equation @ point
    lower, upper = np.r_[model.row_lower, level], np.r_[model.row_upper, level]
    first = matrix(entries, lower, upper, *qualities_of(model))
    entries[0], lower[0], upper[0] = entries[0] + equation, lower[0] + level, upper[0] + level
    second = matrix(entries, lower, upper, *qualities_of(model))
    second = replace(second, cost=model.cost + equation, offset=-level)
    assert report(first, under_other_names(second, rng)).verdict != "different"


def test_columns_of_other_costs_are_exchanged_too():
    # Both allow only the point (1, 0), in some order, at a cost of 1.
    first = matrix([[1, 1]], [1], [np.inf], [-1, -1], [1, 0], [1, 1], [1, 0])
    second = matrix([[1, 1]], [1], [np.inf], [-1, -1], [0, 1], [1, 1], [2, 1], "y")
    assert report(first, second).verdict == report(second, first).verdict == "equivalent"


def test_a_column_in_a_redundant_row_may_be_the_partner_of_an_idle_one():
    first, second = (
        matrix([row], [-np.inf], [9], [0, 0, 0], [1, 2, 3], [1, 1, 1], [1, 0, 0], prefix)
        for row, prefix in (([1, 1, 0], "x"), ([1, 0, 1], "y"))
    )
    assert report(first, second).verdict == "equivalent"


def cycles(*lengths):
    """Give the model of the largest independent set in some cycles. All its nodes look alike."""
    starts = np.repeat(np.cumsum([0, *lengths[:-1]]), lengths)
    nodes = np.arange(sum(lengths))
    following = starts + (nodes - starts + 1) % np.repeat(lengths, lengths)
    ones = np.ones(len(nodes))
    entries = np.eye(len(nodes)) + np.eye(len(nodes))[following]
    return matrix(entries, -np.inf * ones, ones, 0 * ones, ones, ones, -ones)


def with_an_implied_row(model, rng):
    entries, two = model.coefficients.toarray(), rng.choice(len(model.rows), 2)
    return matrix(
        np.r_[entries, [entries[two].sum(axis=0)]],
        np.r_[model.row_lower, -np.inf],
        np.r_[model.row_upper, model.row_upper[two].sum()],
        *qualities_of(model),
    )


@settings(max_examples=examples(40))
@given(SEEDS, st.booleans())
def test_implied_rows_are_no_difference_however_the_columns_are_matched(rng, is_symmetric):
    model = cycles(*rng.integers(3, 8, 2)) if is_symmetric else drawn(rng, 9, is_integer=True)
    other = with_an_implied_row(with_an_implied_row(model, rng), rng)
    assert report(model, disguised(other, rng)).verdict != "different"


@pytest.mark.parametrize("lengths", [(60,), (6,) * 10, (4, 6, 8, 4, 6)])
def test_symmetric_models_are_matched(lengths):
    model = cycles(*lengths)
    assert report(model, disguised(model, np.random.default_rng(1))).verdict == "same"


@pytest.mark.parametrize("lengths", [(6, 6), (4, 8), (4, 4, 4)])
def test_models_that_only_look_alike_are_not_the_same(lengths):
    other = disguised(cycles(*lengths), np.random.default_rng(2))
    assert report(cycles(12), other).verdict in ("different", "undecided")


def test_with_no_time_nothing_is_claimed():
    other = disguised(cycles(*[6] * 9, 12), np.random.default_rng(3))
    outcome = report(cycles(*[6] * 11), other, seconds=0)
    assert outcome.verdict == "undecided"
    assert "time ran out" in str(outcome)


def test_a_limit_just_past_the_tolerance_is_not_equivalent():
    first, second = (
        matrix([[1, 1]], [limit], [np.inf], [0, 0], [9, 9], [0, 0], [1, 2])
        for limit in (3, 3 + 1e-7)
    )
    assert report(first, second).verdict in ("different", "undecided")


@pytest.mark.parametrize(
    ("lower", "upper", "integer"), [(0, 2, False), (1, 1, False), (0, 1, True)]
)
def test_names_show_that_a_column_in_no_row_has_changed(lower, upper, integer):
    def model(low, high, is_integer, prefix="x"):
        bounds = [0, 0, low], [9, 9, high]
        return matrix([[1, 3, 0]], [-np.inf], [6], *bounds, [0, 0, is_integer], [-3, -2, 0], prefix)

    assert report(model(0, 1, False), model(lower, upper, integer)).verdict == "different"
    assert report(model(0, 1, False), model(lower, upper, integer, "y")).verdict == "same"


@given(SEEDS, st.sampled_from([2**-30, 2**-20, 2**20]))
def test_the_unit_of_the_objective_does_not_change_a_verdict(rng, unit):
    model = drawn(rng, most_columns=3, is_integer=True)
    pair = model, changed(model, rng)
    first, second = (replace(each, cost=unit * each.cost) for each in pair)
    assert report(first, second).verdict == report(*pair).verdict


def test_a_tiny_cost_of_a_fixed_column_is_a_difference():
    first, second = (
        matrix([[1, 1]], [-np.inf], [3], [1, 0], [1, 9], [1, 1], [cost, 0]) for cost in (2**-30, 0)
    )
    assert report(first, second).verdict == "different"
