"""The rules that share out effort, the selection of nodes, and numba without its private parts."""

import math
import os

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import python

from rdl_bridge.flowshop.search import effort, selection
from rdl_bridge.flowshop.search.effort import Forecast, Outlook
from rdl_bridge.flowshop.search.engine import Method

PROVER = Method([])
HEURISTIC = Method([], finds_schedules=True)


def test_every_engine_gets_the_same_opening_and_nothing_from_it_later():
    shares = {effort.opening(Outlook(method, is_opening=True)) for method in (PROVER, HEURISTIC)}
    assert len(shares) == 1
    assert shares.pop() > effort.LEAST_SHARE > effort.opening(Outlook(PROVER))


def test_the_cheapest_proof_gets_a_thread_once_it_is_in_reach():
    in_reach = Outlook(PROVER, hope=1, promise=1)
    assert effort.cheapest_proof(in_reach) == 1
    assert effort.cheapest_proof(in_reach._replace(hope=0)) == 0
    assert 0 < effort.cheapest_proof(in_reach._replace(promise=0.5)) < 1
    assert 0 < effort.cheapest_proof(in_reach._replace(only_gauges=True)) < 1


def test_schedules_get_what_the_proofs_leave():
    assert effort.better_schedules(Outlook(HEURISTIC, hope=0.25)) == 0.75
    assert effort.better_schedules(Outlook(HEURISTIC, hope=1)) == 0
    assert effort.better_schedules(Outlook(PROVER)) == 0
    assert 0 < effort.better_schedules(Outlook(HEURISTIC, is_stale=True)) < 1


def test_a_gauge_raises_the_bound_while_no_proof_is_in_reach():
    assert effort.better_bound(Outlook(PROVER, only_gauges=True)) > effort.LEAST_SHARE
    assert effort.better_bound(Outlook(PROVER, only_gauges=True, hope=1)) == 0
    assert effort.better_bound(Outlook(PROVER)) == 0
    assert effort.better_bound(Outlook(PROVER, leads=True, hope=0.25)) == 0.75


def test_a_bound_is_stuck_only_if_it_is_weak_and_has_never_moved():
    forecast = Forecast(warm_up=5)
    forecast.record(10, 40)
    assert not forecast.is_stuck(100)
    forecast.record(1e9, 40)
    assert (forecast.is_stuck(100), forecast.is_stuck(50)) == (True, False)
    forecast.record(10, 41)
    assert not forecast.is_stuck(100)


def test_a_forecast_goes_on_as_the_effort_has_grown():
    forecast = Forecast(warm_up=5)
    assert forecast.cost_of_proof(130) == 5
    forecast.record(10, 0)
    assert forecast.cost_of_proof(130) == math.inf
    # The effort grows tenfold for every ten units of the bound.
    forecast.record(90, 100)
    forecast.record(900, 110)
    assert forecast.cost_of_proof(130) == pytest.approx(100_000)


def test_a_steep_start_gives_no_hope_once_a_bound_that_may_stall_stands_still():
    forecast = Forecast(warm_up=5, may_stall=True)
    forecast.record(10, 600)
    forecast.record(90, 800)
    assert forecast.cost_of_proof(850) < 2 * forecast.effort
    forecast.record(1900, 800)
    assert forecast.cost_of_proof(850) > 1000 * forecast.effort


@numba.njit
def cut(nodes, width, sample):
    return selection.cut_all_but_best(nodes, len(nodes), width, sample)


@settings(deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 99)), min_size=1, max_size=40),
    st.integers(1, 20),
    st.sampled_from([3, 1000]),
)
def test_selection_keeps_the_best_and_remembers_the_least_bound_that_it_cut(rows, width, sample):
    nodes = np.array(rows, np.int64)
    _, least_cut = cut(nodes, width, sample)
    is_kept = nodes[:, selection.SCORE] != selection.UNLIMITED
    kept = sorted(score for (score, _), keep in zip(rows, is_kept) if keep)
    bounds = [bound for (_, bound), keep in zip(rows, is_kept) if not keep]
    assert len(kept) <= width
    assert least_cut == min(bounds, default=selection.UNLIMITED)
    if sample > len(rows):
        assert kept == sorted(score for score, _ in rows)[:width]


@pytest.mark.exhaustive
def test_the_search_runs_on_a_numba_without_the_private_names(tmp_path):
    code = """if True:
        import numba.core.caching, numba.core.cpu, numba.core.event
        for name in ("_nrt", "forceinline", "no_cfunc_wrapper"):
            setattr(numba.core.cpu.CPUTargetOptions, name, None)
        del numba.core.event  # numba keeps its own reference to the module.
        import rdl_bridge as rdl
        result = rdl.solve(rdl.generate(seed=216771124))
        print(result.status, result.makespan)"""
    run = python(code, env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)})
    assert (run.stdout, run.stderr) == ("optimal 7364\n", "")
