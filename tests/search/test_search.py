import dataclasses
import os
import random
import shutil
from itertools import count
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from support import (
    EDGES,
    ROOT,
    SHARED,
    all_lots,
    brute_force,
    examples,
    finished,
    instances,
    is_allowed,
    lines,
    needs_shared,
    order_in,
    python,
    simulate,
    table_rows,
)

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.problem import lot_orders
from rdl_bridge.flowshop.search import entry, passes, turns
from rdl_bridge.flowshop.search.engine import Budget, Turn
from rdl_bridge.flowshop.search.makespan.beam import Beam, Guides
from rdl_bridge.flowshop.search.makespan.beam_pass import Guide
from rdl_bridge.flowshop.search.makespan.depth_first import Crew, Ladder, Worker
from rdl_bridge.flowshop.search.makespan.greedy import Greedy
from rdl_bridge.flowshop.search.makespan.layer_pass import table_pass
from rdl_bridge.flowshop.search.makespan.layers import Layers
from rdl_bridge.flowshop.search.makespan.tour_layers import TourLayers
from rdl_bridge.flowshop.search.multiset_bounds import MultisetBounds
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.progress import Stop

BEST_KNOWN = {row["name"]: int(row["best_known"]) for row in table_rows(ROOT / "data/taillard.csv")}


def tangled(seed):
    """Hard enough that the machine bound proves nothing, and small enough for brute force."""
    draw = random.Random(seed).randint
    counts, machines = [[1] * 7, [2, 2, 2, 1], [3, 3, 1], [4, 3]][seed % 4], draw(3, 35)
    ticks = [[draw(0, 99) for _ in range(machines)] for _ in counts]
    return numbered(ticks, [draw(1, 3) for _ in counts], counts)


cases = instances(lots=6, machines=6, size=6) | st.integers(0, 10**6).map(tangled)
open_lines = lines(cases).filter(lambda instance: len(instance.first) < sum(instance.lot_counts))


@settings(max_examples=examples(120))
@given(lines(cases))
def test_on_a_real_line_the_optimum_is_brute_forces(instance):
    result, best = rdl.solve(instance), brute_force(instance)
    assert (result.status, result.makespan) == ("infeasible" if best is None else "optimal", best)


@settings(max_examples=examples(30))
@given(cases, st.sampled_from([70, 3000]), st.randoms(use_true_random=True))
def test_lots_of_any_size_pass_finite_buffers(instance, size, random):
    small = numbered([row[:4] for row in instance.ticks[:2]], [size, 3][: len(instance.ticks)])
    small = small.with_line(
        buffers={name: random.choice([0, 1, 9]) for name in small.machines[:-1]}
    )
    assert rdl.solve(small).makespan == brute_force(small)


@pytest.mark.exhaustive
@given(cases, st.integers(0, 40))
def test_large_buffers_and_zero_changeovers_give_the_plain_optimum(instance, more):
    zeros = pd.DataFrame(0, instance.types, instance.types)
    line = instance.with_line(changeovers=zeros, buffers=sum(instance.jobs) - 2 + more + 1)
    assert rdl.solve(line).makespan == brute_force(instance)


@given(cases, st.integers(1, 4), st.integers(0, 99))
def test_the_optimum_is_brute_forces(instance, threads, seed):
    result = rdl.solve(instance, threads=threads, seed=seed)
    assert (result.status, result.makespan) == ("optimal", brute_force(instance))


@pytest.mark.parametrize("shape", EDGES)
def test_edge_shapes(shape):
    assert rdl.solve(EDGES[shape]).makespan == brute_force(EDGES[shape])


def crew_of(line, size):
    crew = Crew()
    return [Worker(line, crew) for _ in range(size)]


PROVERS = {
    "one worker": lambda line: crew_of(line, 1),
    "three workers": lambda line: crew_of(line, 3),
    "ladder": lambda line: [Ladder(line)],
    "layers": lambda line: [Layers(line, 2**26)],
    "tour layers": lambda line: [TourLayers(line, 2**26)],
    "beam": lambda line: [Beam(line, Guides([Guide(1.0, 0.0)], [Guide(0.0, 0.003)]), 2**26)],
}


@pytest.mark.exhaustive
@pytest.mark.parametrize("prover", PROVERS)
@settings(max_examples=examples(50), suppress_health_check=list(HealthCheck))
@given(cases | open_lines, st.sampled_from([130, 900, 20_000]))
def test_each_prover_alone_is_exact_and_its_bound_valid_at_every_pause(prover, instance, effort):
    """With no heuristic and no schedule, and with turns so short that each pauses all the time."""
    line = Problem(instance)
    assume(prover != "tour layers" or TourLayers.suits(line))
    optimum = brute_force(instance)
    assume(optimum is not None or not lot_orders.why_no_order(instance))
    # Trying tracks takes many turns of that length, and tells nothing more for it.
    effort *= 20 if prover == "tour layers" else 1
    engines, best, order, bound = PROVERS[prover](line), line.horizon + 1, (), 0
    optimum = best if optimum is None else optimum // line.unit
    for turn in count():
        engine = engines[turn % len(engines)]
        findings = engine.work(Turn(effort, best, order, bound))
        engine.settle(findings)
        if findings.value is not None:
            best, order = findings.value, findings.order
            assert sorted(whole := line.whole_order(order)) == all_lots(instance)
            assert is_allowed(instance, whole)
            assert simulate(instance, whole) == best * line.unit
        bound = max(bound, min(best, findings.bound))
        assert max(bound, line.machine_bound()) <= optimum
        assert turn < 10**6
        if bound == best:
            break
    assert best == optimum


@pytest.mark.exhaustive
@given(
    cases | open_lines.filter(brute_force),
    st.lists(st.tuples(st.integers(0, 1), st.integers(1, 6)), min_size=1, max_size=4),
    st.sampled_from([2, 10**6]),
)
def test_narrow_passes_keep_the_tables_valid(instance, narrow_passes, sharded_width):
    line, optimum, budget = Problem(instance), brute_force(instance), Budget()
    tables, budget.effort, budget.cutoff = MultisetBounds(line), 10**12, optimum // line.unit + 3
    for side, width in [*narrow_passes, (0, 10_000)]:
        finished(tables.sweep(1 - side, budget))
        with mock.patch.object(passes, "_SHARDED_WIDTH", sharded_width):
            findings = finished(table_pass(line, tables, side, width, budget))
        bound = min(findings.bound, budget.cutoff if findings.value is None else findings.value)
        assert max(bound, tables.bound(1 - side, budget.cutoff)) * line.unit <= optimum
    assert (
        findings.value * line.unit
        == simulate(instance, line.whole_order(findings.order))
        == optimum
    )


def test_types_that_change_lanes_keep_the_search_exact():
    """Two machines have Johnson's rule, at sizes that fill several blocks of lanes."""
    for jobs in (17, 33, 50):
        instance = rdl.generate(seed=jobs, machines=2, jobs=jobs, types=jobs)
        order = sorted(
            range(jobs),
            key=lambda i: (
                instance.ticks[i][0] >= instance.ticks[i][1],
                min(instance.ticks[i]) * (1 if instance.ticks[i][0] < instance.ticks[i][1] else -1),
            ),
        )
        line = Problem(instance)
        findings = Worker(line, Crew()).work(Turn(10**8, line.horizon + 1, (), 0))
        assert findings.value == simulate(instance, findings.order) == simulate(instance, order)


def test_a_turn_can_end_in_the_middle_of_a_dive():
    line = Problem(rdl.generate(seed=5, machines=3, jobs=400, types=400))
    findings = Worker(line, Crew()).work(Turn(1, line.horizon + 1, (), 0))
    assert (findings.nodes, findings.value) == (1, None)


@given(cases | open_lines.filter(lambda instance: not instance.forbidden))
def test_the_heuristic_reports_true_makespans(instance):
    line = Problem(instance)
    findings = Greedy(line, 1).work(Turn(50_000, line.horizon + 1, (), 0))
    assert sorted(order := line.whole_order(findings.order)) == all_lots(instance)
    assert findings.value * line.unit == simulate(instance, order)


@given(cases, st.randoms(use_true_random=False))
def test_reversing_the_line_or_reordering_the_types_keeps_the_optimum(instance, random):
    kinds = random.sample(range(len(instance.types)), len(instance.types))
    columns = (instance.ticks, instance.lot_sizes, instance.lot_counts)
    shuffled = numbered(*([column[kind] for kind in kinds] for column in columns))
    mirrored = numbered([row[::-1] for row in instance.ticks], *columns[1:])
    assert len({rdl.solve(each).makespan for each in (instance, shuffled, mirrored)}) == 1


@given(cases, st.sampled_from([7, 10**12]))
def test_renaming_types_or_scaling_times_keeps_the_schedule(instance, factor):
    ticks = [[time * factor for time in row] for row in instance.ticks]
    other = dataclasses.replace(
        instance, ticks=ticks, types=[f"z{-len(instance.types) - n}" for n in range(len(ticks))]
    )
    before, after = rdl.solve(instance), rdl.solve(other)
    assert (order_in(after), after.makespan) == (order_in(before), before.makespan * factor)


@pytest.mark.exhaustive
@settings(max_examples=examples(30))
@given(instances(lots=6, machines=5, longest=10**15))
def test_very_large_times_do_not_overflow(instance):
    result = rdl.solve(instance)
    assert (result.status, result.makespan) == ("optimal", brute_force(instance))


@settings(max_examples=examples(10))
@given(st.integers(1, 2**31 - 2))
def test_the_optimum_is_the_milps_beyond_brute_force(seed):
    instance = rdl.generate(seed=seed, machines=4, jobs=24, lot_sizes=[2, 3, 2, 3])
    assert (
        rdl.solve(instance).makespan
        == rdl.solve(instance, backend="mod-open", model="lot").makespan
    )


def test_all_twenty_of_the_papers_design_are_proven():
    for row in table_rows(ROOT / "data/paper-design.csv"):
        result = rdl.solve(rdl.read(row["name"]))
        assert (result.status, result.makespan) == ("optimal", int(row["optimum"]))


@pytest.mark.parametrize("number", [*range(1, 21), *range(31, 41)])
def test_taillards_optima_are_proven(number):
    result = rdl.solve(rdl.read(f"ta{number:03}"))
    assert (result.status, result.makespan) == ("optimal", BEST_KNOWN[f"ta{number:03}"])


def test_the_plant_instances_with_a_reference_proof():
    for row in table_rows(ROOT / "data/plant.csv"):
        if row["best_known"] == row["lower_bound"]:
            result = rdl.solve(rdl.read(ROOT / "data/plant" / f"{row['name']}.csv"))
            assert (result.status, result.makespan) == ("optimal", int(row["best_known"]))


@needs_shared
@pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")
def test_the_reference_values_of_real_lines():
    for row in table_rows(SHARED / "real-line.csv"):
        if float(row["reference_ms"]) < 60:
            table = (
                SHARED / f"changeovers/{row['name']}.csv" if row["changeovers"] == "yes" else None
            )
            result = rdl.solve(rdl.read(row["name"], changeovers=table, buffers=row["buffers"]))
            assert (result.status, result.makespan) == ("optimal", int(row["best_known"]))
    assert rdl.solve(rdl.read(SHARED / "public/sdst/SDST10_ta001.txt")).makespan == 1330


@needs_shared
@pytest.mark.filterwarnings("ignore::rdl_bridge.InputWarning")
def test_a_plants_ordinary_weeks_are_proven():
    bottling = rdl.solve(rdl.read(SHARED / "bottling-week.xlsx", columns={"Pallets": "jobs"}))
    assert (bottling.status, bottling.makespan) == ("optimal", 2209)
    for row in table_rows(SHARED / "weeks.csv"):
        week = rdl.read(
            SHARED / f"weeks/{row['name']}.csv",
            changeovers=SHARED / f"weeks/{row['name']}_changeovers.csv",
            buffers=dict(pair.split("=") for pair in row["buffers"].split(",")),
        )
        result = rdl.solve(week)
        assert result.status == "optimal"
        assert int(row["lower_bound"]) <= result.makespan <= int(row["best_known"])


@pytest.mark.parametrize(
    "instance",
    [
        rdl.read("ta014"),
        rdl.generate(seed=7, machines=12, jobs=100, max_changeover=100).with_line(buffers=1),
        rdl.generate(seed=7, machines=4, jobs=42, types=14, lot_sizes=[3], max_changeover=90),
        rdl.generate(seed=7, machines=6, jobs=100).with_line(buffers=6),
    ],
)
def test_a_finished_run_is_the_same_every_time(monkeypatch, instance):
    monkeypatch.setattr(passes, "_SHARDED_WIDTH", 64)
    monkeypatch.setattr(turns, "_THREADED_EFFORT", 0)
    runs = [rdl.solve(instance, threads=threads) for threads in (1, 2, 2, 2, 2)]
    assert len({(tuple(run.lots), run.nodes) for run in runs}) == 1


def test_every_report_brackets_the_optimum_and_only_improves():
    seen = []
    rdl.solve(rdl.read("ta017"), callback=seen.append)
    assert len(seen) > 5
    assert all(now.lower_bound <= BEST_KNOWN["ta017"] <= now.makespan for now in seen)
    assert np.all(np.diff([(-now.makespan, now.lower_bound) for now in seen], axis=0) >= 0)


def ctrl_c(_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"time_limit": 1e-9}, "time_limit"),
        ({"time_limit": 0.2}, "time_limit"),
        ({"time_limit": 0.2, "memory_limit": 0.08}, "time_limit"),
        ({"memory_limit": 0.001}, "memory_limit"),
        ({"gap": 0.1}, "gap"),
        ({"patience": 0.05}, "patience"),
        ({"callback": lambda now: np.float64(now.gap) < 0.12}, "callback"),
        ({"callback": lambda now: now.gap < 0.12}, "callback"),
        ({"callback": lambda now: now.gap < 0.12 and ctrl_c(now)}, "interrupt"),
    ],
)
def test_any_stop_gives_a_valid_bound_and_nothing_worse_than_the_start(settings, reason):
    instance = rdl.read("ta056")
    start = rdl.solve(instance, gap=0.15)
    result = rdl.solve(instance, start=start.lots, **settings)
    assert (result.status, result.stop_reason) == ("feasible", reason)
    assert result.lower_bound <= BEST_KNOWN["ta056"] <= result.makespan <= start.makespan


def test_patience_runs_from_the_last_better_schedule_and_is_for_the_search():
    instance, seen = rdl.read("ta056"), []
    result = rdl.solve(instance, patience=0.1, callback=seen.append)
    first_best = next(now for now in seen if now.makespan == result.makespan)
    assert 0 < seen[-1].improved_at == first_best.improved_at <= first_best.seconds
    assert result.seconds >= first_best.improved_at + 0.1
    assert rdl.Result.from_json(result.to_json()).stop_reason == "patience"
    with pytest.raises(rdl.InputError, match="--patience is for the search"):
        rdl.solve(instance, model="lot", patience=1)
    with pytest.raises(rdl.InputError, match="patience must be a positive number"):
        rdl.solve(instance, patience=0)


def test_other_true_values_than_true_do_not_stop_the_search():
    assert rdl.solve(rdl.read("ta014"), callback=lambda _: 12).stop_reason == "finished"


@settings(max_examples=examples(25))
@given(open_lines, st.integers(5, 9), st.integers(1, 6))
def test_with_roomy_buffers_the_first_reports_are_true_and_can_stop(instance, places, calls):
    # Lots of this size fill the buffers, which are first taken as unlimited.
    sizes, buffers = [4 * n for n in instance.lot_sizes], [places] * len(instance.machines[1:])
    jobs, seen = [4 * n for n in instance.jobs], []
    line = dataclasses.replace(instance, jobs=jobs, lot_sizes=sizes, buffers=buffers)
    optimum = brute_force(line)
    assume(optimum is not None)
    result = rdl.solve(line, callback=lambda now: seen.append(now) or len(seen) == calls)
    assert 1 <= len(seen) <= calls
    assert all(now.lower_bound <= optimum <= now.makespan for now in seen)
    assert result.makespan is None or optimum <= result.makespan <= seen[-1].makespan


def test_a_callback_hears_of_a_hard_line_with_roomy_buffers_before_any_search():
    line = rdl.generate(seed=3, machines=20, jobs=150, types=50, lot_sizes=[3]).with_line(buffers=5)
    result = rdl.solve(line, callback=lambda _: True)
    assert (result.stop_reason, result.nodes) == ("callback", 0)


def test_no_size_is_capped_and_lots_may_be_huge():
    wide = rdl.generate(seed=5, machines=300, jobs=4, types=4)
    assert rdl.solve(wide).makespan == brute_force(wide)
    many = rdl.generate(seed=5, machines=1, jobs=700, types=700)
    assert rdl.solve(many).makespan == sum(row[0] for row in many.ticks)
    plant = rdl.generate(seed=5, machines=30, jobs=1_000_000, types=20, lot_sizes=[2000])
    assert rdl.solve(plant, gap=0.01).gap <= 0.01


@pytest.mark.exhaustive
def test_it_compiles_once_with_a_notice_where_nothing_can_be_written(tmp_path):
    shutil.copytree(
        ROOT / "rdl_bridge", tmp_path / "rdl_bridge", ignore=shutil.ignore_patterns("__pycache__")
    )
    # Files in the place of the cache folders stop even root from making them.
    for folder in ("flowshop/search", "flowshop/search/makespan"):
        blocked = tmp_path / "rdl_bridge" / folder / "__pycache__"
        blocked.touch()
    (tmp_path / "tmp").mkdir()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {
        "HOME": str(blocked),
        "XDG_CACHE_HOME": str(blocked),
        "TMPDIR": str(tmp_path / "tmp"),
    }
    # One small kernel stands for them all, since each is cached in the same way.
    code = """if True:
        import numpy as np
        from rdl_bridge.flowshop.search import lot_matrices as lots
        lots.load_kernel()
        print(lots.matrices(np.array([[3, 5]]), np.array([2]), [0, None])[0, 1, 0])"""
    first, second = (python(code, cwd=tmp_path, env=environment) for _ in range(2))
    assert first.stdout == second.stdout == "13\n"
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")


@pytest.mark.parametrize(("places", "do_buffers_matter"), [(3, True), (190, False)])
def test_the_search_without_buffers_goes_on_while_they_cost_nothing(
    monkeypatch, places, do_buffers_matter
):
    def real_search(search):
        raise Stop("memory_limit")

    monkeypatch.setattr(entry, "_UNLIMITED_SHARE", 0)
    monkeypatch.setattr(entry._Search, "_search", real_search)
    line = rdl.generate(seed=3, machines=3, jobs=200, types=10, lot_sizes=[10])
    result = rdl.solve(line.with_line(buffers=places))
    assert result.stop_reason == ("memory_limit" if do_buffers_matter else "finished")
