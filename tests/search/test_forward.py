"""The search on lines with orders, against brute force and the reference values."""

from dataclasses import replace
from itertools import count
from unittest import mock

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import (
    SHARED,
    all_lots,
    best_rank,
    done_times,
    examples,
    instances,
    is_allowed,
    lines,
    needs_shared,
    order_books,
    order_in,
    rank,
    table_rows,
    with_down_time,
)

import rdl_bridge as rdl
from rdl_bridge.flowshop.problem import lot_orders, order_book
from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.flowshop.search import passes, turns
from rdl_bridge.flowshop.search.engine import Turn
from rdl_bridge.flowshop.search.forward import cost_table, layers, pauses
from rdl_bridge.flowshop.search.forward import dues as due_tables
from rdl_bridge.flowshop.search.forward.annealing import Annealing
from rdl_bridge.flowshop.search.forward.beam import Beam
from rdl_bridge.flowshop.search.forward.greedy import Greedy
from rdl_bridge.flowshop.search.problem import Problem

small = instances(lots=6, machines=5, size=4) | instances(lots=5, machines=19)
books = order_books(small | lines(small))
books |= with_down_time(books | small | lines(instances(lots=4, size=20, longest=4)))
open_books = books.filter(lambda line: len(line.first) < sum(line.lot_counts))


@settings(max_examples=examples(300))
@given(books)
def test_the_optimum_is_brute_forces(instance):
    result, best = rdl.solve(instance), best_rank(instance)
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert rank(instance, order_in(result)) == best
        assert list(result.orders.done) == done_times(instance, order_in(result))
        assert result.makespan == result.lower_bound == best[1]
        is_judged = instance.objective == "tardiness"
        assert result.tardiness_bound == (best[0] if is_judged else None)


def in_ticks(problem, value):
    return tuple(figure * problem.unit for figure in problem.rank(value))


def checked_order(problem, findings):
    order = problem.whole_order(findings.order)
    assert sorted(order) == all_lots(problem.instance)
    assert is_allowed(problem.instance, order)
    assert in_ticks(problem, findings.value) == rank(problem.instance, order)


@settings(max_examples=examples(400))
@given(
    open_books,
    st.sampled_from([0, 0.3]),
    st.sampled_from([2, 10**6]),
    st.sampled_from([900, 10**5]),
    st.sampled_from([0, 10**6]),
)
def test_the_layers_alone_are_exact_and_their_bound_valid_at_every_pause(
    instance, table_share, sharded_width, effort, few_multisets
):
    """They begin with a width of 2, may have no tables, and may take urgent lots first."""
    optimum = best_rank(instance)
    assume(optimum is not None or not lot_orders.why_no_order(instance))
    problem = Problem(instance)
    dues = due_tables.of(problem)
    best = nothing = due_tables.no_schedule(problem, dues)
    bound = problem.value(Rank(due_tables.least_cost(problem, dues), problem.machine_bound()))
    with (
        mock.patch.multiple(layers, _FIRST_WIDTH=2, _TABLE_SHARE=table_share, _NODE_EFFORT=30),
        mock.patch.multiple(
            layers, _FIRST_MULTISETS=2, _FEW_MULTISETS=few_multisets, _LOT_EFFORT=1
        ),
        mock.patch.object(passes, "_SHARDED_WIDTH", sharded_width),
    ):
        engine = layers.Layers(problem, dues, 2**26)
        for turn in count():
            assert optimum is None or in_ticks(problem, bound) <= optimum
            assert turn < 10**5
            if bound >= best:
                break
            findings = engine.work(Turn(effort, best, (), bound))
            if findings.value is not None:
                checked_order(problem, findings)
                best = findings.value
            bound = max(bound, findings.bound)
    assert (None if best == nothing else in_ticks(problem, best)) == optimum


@settings(max_examples=examples(100))
@given(open_books.filter(lambda line: not line.forbidden))
def test_each_heuristic_reports_true_ranks_and_the_walks_find_the_best(instance):
    problem = Problem(instance)
    dues = due_tables.of(problem)
    turn = Turn(10**6, due_tables.no_schedule(problem, dues), (), 0)
    checked_order(problem, Beam(problem, dues, 2**20).work(turn))
    start = problem.own_order(lot_orders.input_order(instance))
    walk = (Annealing if problem.is_real_line else Greedy)(problem, dues, start, 1)
    checked_order(problem, findings := walk.work(turn))
    assert in_ticks(problem, findings.value) == best_rank(instance)


@settings(max_examples=examples(100))
@given(open_books)
def test_the_annealing_reports_only_allowed_orders_with_their_true_ranks(instance):
    problem = Problem(instance)
    dues = due_tables.of(problem)
    start = problem.own_order(lot_orders.input_order(instance))
    nothing, engine = due_tables.no_schedule(problem, dues), Annealing(problem, dues, start, 1)
    for _ in range(3):
        if (findings := engine.work(Turn(10**5, nothing, start, 0))).order:
            checked_order(problem, findings)


def test_the_annealing_alone_nears_a_published_optimum_and_retires_at_a_proof():
    problem = Problem(with_an_order_for_each_job(rdl.read("ta002")))
    dues, order = due_tables.of(problem), tuple(range(20))
    engine, best = Annealing(problem, dues, order, 1), due_tables.value(problem, dues, order)
    for _ in range(500):
        findings = engine.work(Turn(10**5, best, order, 0))
        best, order = findings.value or best, findings.order or order
    assert 15151 <= rank(problem.instance, order)[0] <= 1.01 * 15151
    assert not findings.retired
    proven = problem.value(Rank(problem.rank(best).tardiness, 0))
    assert engine.work(Turn(10**5, best, order, proven)).retired


@given(open_books, st.integers(0, 10**7))
def test_the_cost_table_takes_as_many_levels_as_fit(instance, memory):
    problem = Problem(instance)
    levels = cost_table.most_levels(problem, memory)
    assert cost_table.bytes_needed(problem, levels) <= memory
    assert cost_table.bytes_needed(problem, levels + 1) > memory


def with_an_order_for_each_job(instance, due=0):
    return replace(instance, orders=[(name, name, 1, due) for name in instance.types])


def test_with_every_due_time_0_it_proves_the_published_total_completion_time():
    result = rdl.solve(with_an_order_for_each_job(rdl.read("ta002")))
    assert (result.status, result.tardiness) == ("optimal", 15151)


def test_any_stop_has_valid_bounds_and_is_no_worse_than_earliest_due_first():
    instance, seen = with_an_order_for_each_job(rdl.read("ta031")), []
    result = rdl.solve(instance, time_limit=0.1, callback=seen.append)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert all(now.tardiness_bound <= 64802 <= now.tardiness for now in [*seen, result])
    assert result.lower_bound <= 2724
    assert result.gap == pytest.approx(1 - result.tardiness_bound / result.tardiness)
    assert result.tardiness <= rank(instance, order_book.earliest_due_first(instance))[0]


@settings(max_examples=examples(100))
@given(books, st.integers(1, 4))
def test_a_search_that_is_stopped_early_has_valid_bounds(instance, stop):
    assume(best := best_rank(instance))
    reports = count(1)
    result = rdl.solve(instance, callback=lambda now: next(reports) >= stop)
    assert (result.tardiness_bound or 0) <= best[0]
    if result.lots:
        reached = rank(instance, order_in(result))
        assert reached[1] == result.makespan
        assert reached[0] > best[0] or result.lower_bound <= best[1]
        assert reached == best or result.status == "feasible"


@settings(max_examples=examples(20))
@given(order_books(instances(lots=4, machines=2, size=40, longest=6)), st.integers(20, 40))
def test_lots_that_are_run_job_by_job_through_large_buffers_are_exact(instance, places):
    instance = replace(instance, buffers=(places,) * (len(instance.machines) - 1))
    with mock.patch.object(pauses, "_OPERATION_EFFORT", 0):
        assert rank(instance, order_in(rdl.solve(instance))) == best_rank(instance)


def test_a_finished_run_is_the_same_every_time(monkeypatch):
    instance = with_an_order_for_each_job(rdl.generate(seed=4, machines=6, jobs=13, types=13), 500)
    monkeypatch.setattr(turns, "_THREADED_EFFORT", 0)
    monkeypatch.setattr(passes, "_SHARDED_WIDTH", 64)
    runs = [rdl.solve(instance, threads=threads) for threads in (1, 2, 2)]
    assert len({(tuple(run.lots), run.nodes) for run in runs}) == 1


@needs_shared
@pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")
@pytest.mark.exhaustive
def test_the_reference_order_books_are_proven():
    for row in table_rows(SHARED / "orders.csv"):
        name, kind = row["name"], row["kind"]
        table = SHARED / f"changeovers/{name}.csv" if kind == "changeovers" else None
        result = rdl.solve(
            rdl.read(name, orders=SHARED / f"orders/{name}_{kind}.csv", changeovers=table)
        )
        wanted = "optimal", int(row["tardiness"]), int(row["makespan"])
        assert (result.status, result.tardiness, result.makespan) == wanted
