"""Each part of the bound by tours, alone and against an exact oracle."""

from dataclasses import replace
from itertools import pairwise, permutations
from unittest import mock

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import (
    all_lots,
    brute_force,
    examples,
    finished,
    instances,
    is_allowed,
    lines,
    simulate,
)

import rdl_bridge as rdl
from rdl_bridge.flowshop.search import layering, passes
from rdl_bridge.flowshop.search.engine import Budget
from rdl_bridge.flowshop.search.makespan import tour_pass, tours
from rdl_bridge.flowshop.search.makespan.tour_layers import TourLayers
from rdl_bridge.flowshop.search.makespan.tracks import Tracks
from rdl_bridge.flowshop.search.problem import Problem

real_lines = lines(instances(lots=6, machines=11, size=5)).filter(
    lambda line: len(line.first) < sum(line.lot_counts)
)


@st.composite
def cost_matrices(draw):
    """Costs obey no triangle inequality, and some successions are all but forbidden."""
    counts = draw(instances(lots=6)).lot_counts
    row = st.lists(
        st.integers(0, 60) | st.just(900), min_size=len(counts) + 1, max_size=len(counts) + 1
    )
    return np.array([draw(row) for _ in range(len(counts) + 1)]), np.array(counts)


def cost_of(costs, order):
    return sum(costs[a, b] for a, b in pairwise([*order, -1]))


@settings(max_examples=examples(150))
@given(cost_matrices(), st.integers(1, 6))
def test_a_tour_bounds_every_order_and_every_rest_of_one(case, most_groups):
    costs, counts = case
    tour = tours.of(costs, counts, most_groups, np.int32(10**4))
    orders = set(permutations(np.arange(len(counts)).repeat(counts).tolist()))
    assert tour.bound <= min(cost_of(costs, (-1, *order)) for order in orders)
    for rest in {order[cut:] for order in orders for cut in range(len(order))}:
        kinds = sorted(set(rest))
        groups = sum(1 << group for group in set(tour.groups[kinds].tolist()))
        prices = tour.by_lot[list(rest)].sum() + tour.by_type[kinds].sum() + tour.by_next[rest[0]]
        assert prices + tour.walks[groups, tour.groups[rest[0]]] <= cost_of(costs, rest)


@given(cost_matrices())
def test_with_one_lot_of_each_type_and_no_grouping_the_tour_is_the_cheapest(case):
    costs, counts = case
    tour = tours.of(costs, np.ones_like(counts), tours.MOST_GROUPS, np.int32(10**4))
    orders = permutations(range(len(counts)))
    assert tour.bound == min(cost_of(costs, (-1, *order)) for order in orders)


def explored(instance, groups):
    problem = Problem(instance)
    assume(TourLayers.suits(problem))
    tracks = Tracks(problem)
    finished(tracks.explore(groups))
    return problem, tracks


@settings(max_examples=examples(80))
@given(real_lines, st.randoms(use_true_random=True))
def test_no_track_is_longer_than_a_schedule(instance, random):
    instance = replace(instance, forbidden=())
    problem, tracks = explored(instance, 3)
    assert tracks.costs
    for _ in range(5):
        shuffled = random.sample(
            np.arange(problem.types).repeat(problem.counts).tolist(), problem.lots
        )
        makespan = simulate(instance, problem.whole_order(tuple(shuffled)))
        for costs in tracks.costs.values():
            assert cost_of(costs, (-1, *shuffled)) * problem.unit <= makespan


@settings(max_examples=examples(80))
@given(real_lines, st.integers(1, 6), st.integers(2, 5), st.sampled_from([2, 10**6]))
def test_a_pass_needs_no_slack_to_keep_the_optimum(instance, groups, width, sharded_width):
    optimum = brute_force(instance)
    assume(optimum is not None)
    problem, tracks = explored(instance, groups)
    chosen = {track: tracks.tour(track, groups) for track in tracks.best(tour_pass.MOST_TRACKS)}
    tables, digits = (
        tour_pass.tables_of(problem, tracks, chosen),
        layering.digits_for(problem.counts),
    )
    budget = Budget(10**12, optimum // problem.unit + 1)
    with mock.patch.object(passes, "_SHARDED_WIDTH", sharded_width):
        narrow = finished(tour_pass.tour_pass(problem, digits, tables, width, budget))
        wide = finished(tour_pass.tour_pass(problem, digits, tables, 2000, budget))
    bound = min(narrow.bound, budget.cutoff if narrow.value is None else narrow.value)
    assert max(bound, *tracks.bounds.values()) * problem.unit <= optimum
    assert wide.bound >= wide.value
    order = problem.whole_order(wide.order)
    assert sorted(order) == all_lots(instance)
    assert is_allowed(instance, order)
    assert wide.value * problem.unit == simulate(instance, order) == optimum


def test_the_two_shards_of_a_wide_pass_share_its_nodes(monkeypatch):
    started, run = [], passes.Pass.run
    monkeypatch.setattr(passes, "_SHARDED_WIDTH", 2)
    monkeypatch.setattr(passes.Pass, "run", lambda self, *a: started.append(self) or run(self, *a))
    rdl.solve(rdl.generate(seed=7, machines=15, jobs=100, max_changeover=100).with_line(buffers=1))
    kept = [sum(one.shards[n].state[layering.NODES_KEPT] for one in started) for n in (0, 1)]
    assert min(kept) > max(kept) / 2 > 20
