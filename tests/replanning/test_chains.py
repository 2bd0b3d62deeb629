"""Replanning day after day, against the first plan, against a count of jobs, and by brute force."""

from collections import Counter
from contextlib import suppress
from fractions import Fraction
from itertools import permutations

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from replanning.plant import MONDAY, Plant
from support import examples

import rdl_bridge as rdl

seeds = st.integers(0, 10**6)


def still_to_do(result, begin):
    """List the operations that take time after a moment. One that is running starts then."""
    rows = result.schedule.query("end > start and end_at > @begin")
    is_running = rows.start_at < pd.Timestamp(begin)
    starts = rows.start_at.astype(object).where(~is_running & (rows.start > 0), "running or first")
    return list(zip(rows.lot, rows.type, rows.machine, starts, rows.end_at))


def replanned(plant, begin, **options):
    try:
        return plant.read(begin, **options)
    except rdl.InputError as error:
        assert "nothing is left to plan" in str(error)
        return None


@settings(max_examples=examples(25))
@given(seeds)
@example(seed=17831).via("a lot has skipped a machine that is now down")
def test_a_frozen_replan_keeps_every_time(tmp_path, seed):
    plant, begin = Plant(seed, tmp_path), MONDAY
    first = latest = plant.shuffled(plant.read(begin))
    dates = dict(zip(first.orders.order, first.orders.done_at))
    for _ in range(4):
        begin = plant.moment(begin, plant.rng.choice([0, 0, 1]))
        today = replanned(plant, begin, after=plant.saved(latest), freeze="2027-12-31")
        if today is None:
            assert first.ends <= begin
            return
        latest = rdl.evaluate(today, today.first)
        now, before = still_to_do(latest, begin), still_to_do(first, begin)
        assert [(*operation[:3], operation[4]) for operation in now] == [
            (*operation[:3], operation[4]) for operation in before
        ]
        starts = [(new[3], old[3]) for new, old in zip(now, before) if not isinstance(new[3], str)]
        assert all(new == old for new, old in starts)
        still_open = latest.orders.query("quantity > 0")
        assert all(dates[name] == at for name, at in zip(still_open.order, still_open.done_at))
        assert rdl.Result.from_json(latest.to_json()).instance == today


def by_lot(result):
    """Give each lot's type and jobs, by its number."""
    instance, numbers = result.instance, result.to_dict().get("lot_numbers")
    sizes = [dict(zip(instance.types, instance.lot_sizes))[name] for name in result.lots]
    jobs = instance.under_way.jobs if instance.under_way else ()
    sizes[: len(jobs)] = jobs
    return dict(zip(numbers or range(1, len(sizes) + 1), zip(result.lots, sizes)))


@settings(max_examples=examples(40))
@given(seeds)
def test_no_job_is_lost_or_made_twice(tmp_path, seed):
    """The test keeps its own count of the jobs on the shelves, and reports as a floor does."""
    plant, begin = Plant(seed, tmp_path), MONDAY
    rng = plant.rng
    plant.stock = {name: rng.choice([0, 0, 1, 3]) for name in plant.products}
    shelves, progress, numbers_used = Counter(plant.stock), {}, set()
    today = replanned(plant, begin)
    for day in range(4):
        wanted = Counter()
        for order in (entry for entry in plant.orders if entry["status"] != "cancelled"):
            wanted[order["type"]] += order["quantity"] - order["delivered"]
        if today is None:
            assert not progress and not wanted - shelves
            return
        plan = plant.shuffled(today)
        lots = by_lot(plan)
        assert progress.keys() <= lots.keys() and numbers_used.isdisjoint(lots)
        for name in plant.products:
            on_the_line = sum(lots[n][1] for n in progress if lots[n][0] == name)
            lacking = max(0, wanted[name] - shelves[name] - on_the_line)
            new_lots = sum(kind == name for n, (kind, _) in lots.items() if n not in progress)
            assert new_lots == -(-lacking // plant.sizes[name])
        report, furthest = [], len(plant.machines)
        waiting = [number for number in lots if number not in progress]
        for number in [*progress, *rng.sample(waiting, rng.randint(0, min(3, len(waiting))))]:
            name, jobs = lots[number]
            furthest = progress[number] = rng.randint(
                min(progress.get(number, 0), furthest), furthest
            )
            good = rng.choice([jobs, jobs, rng.randint(0, jobs)])
            report.append([number, ["begun", *plant.machines][furthest], good])
            if not good or not any(plant.times[name][furthest:]):
                shelves[name] += good
                numbers_used.add(number)
                del progress[number]
        for order in (entry for entry in plant.orders if entry["status"] != "cancelled"):
            jobs = rng.randint(
                0, min(order["quantity"] - order["delivered"], shelves[order["type"]])
            )
            order["delivered"] += jobs
            shelves[order["type"]] -= jobs
            order["status"] = "cancelled" if rng.random() < 0.15 else ""
        plant.orders.insert(rng.randint(0, len(plant.orders)), plant.order(f"B{day}"))
        if not report:
            return
        begin, status = plant.moment(begin), pd.DataFrame(report, columns=["lot", "passed", "good"])
        today = replanned(plant, begin, after=plant.saved(plan), status=status)


def continued(plant, earlier, now, lots, releases):
    """Simulate from `now`, in working minutes, by the rules of the problem. Give the lots' ends.

    `lots` are all the earlier plan's that have begun, and then the new ones.
    """
    old = {(row.job - 1, row.machine): row for row in earlier.schedule.itertuples()}
    begun = len(lots) - len(releases)
    starts, leaves, ends, job = {}, dict.fromkeys(plant.machines, 0), [], 0
    for position, name in enumerate(lots):
        for member in range(plant.sizes[name]):
            arrival = 0 if position < begun else max(now, releases[position - begun])
            for machine, time in zip(plant.machines, plant.times[name]):
                is_first = position > 0 and member == 0
                setup = plant.changeovers.get((lots[position - 1], name, machine), 0) * is_first
                is_as_planned = (job, machine) in old and old[job, machine].type == name
                changes_from = leaves[machine] if is_as_planned else max(leaves[machine], now)
                start = max(arrival, changes_from + setup)
                if position < begun:
                    start = Fraction(old[job, machine].start).limit_denominator(60)
                starts[job, machine] = start
                arrival = leaves[machine] = start + time
            for machine, following in zip(plant.machines, plant.machines[1:]):
                if (places := plant.buffers.get(machine)) is not None and places <= job:
                    leaves[machine] = max(leaves[machine], starts[job - places, following])
            job += 1
        ends.append(arrival)
    return ends


def working_minutes(moment):
    days, minutes = divmod(Fraction(int((moment - MONDAY).total_seconds()), 60), 24 * 60)
    return 105 * days + min(minutes, 60) + max(0, min(minutes, 120) - 75)


def best_rank(plant, earlier, today, begin):
    """Try every order of the lots that have not begun."""
    now, under_way = working_minutes(begin), len(today.under_way.jobs) if today.under_way else 0
    finished = min(number for _, number in today.earlier.lots or [(0, len(earlier.lots) + 1)]) - 1
    begun, best = earlier.lots[: finished + under_way], None
    rest = Counter(dict(zip(today.types, today.lot_counts))) - Counter(today.first)
    for order in set(permutations(rest.elements())):
        lots, last_lots, taken = [*begun, *order], [], Counter()
        releases = [0] * len(lots)
        for entry in plant.orders:
            places = [n for n, name in enumerate(lots) if name == entry["type"]]
            first = taken[entry["type"]] // plant.sizes[entry["type"]]
            taken[entry["type"]] += entry["quantity"]
            last = (taken[entry["type"]] - 1) // plant.sizes[entry["type"]]
            for place in places[first : last + 1]:
                releases[place] = max(releases[place], working_minutes(entry["release"] or MONDAY))
            last_lots.append(places[last])
        ends = continued(plant, earlier, now, lots, releases[len(begun) :])
        late = sum(
            order["weight"] * max(0, ends[place] - max(now, working_minutes(order["due"])))
            for order, place in zip(plant.orders, last_lots)
        )
        best = min(best or (late, ends[-1] - now), (late, ends[-1] - now))
    return tuple(map(float, best))


@settings(max_examples=examples(40))
@given(seeds, st.sampled_from(["search", "search", "gms-open", "mod-open"]))
def test_a_small_replan_is_brute_forces(tmp_path, seed, backend):
    plant = Plant(seed, tmp_path, most_orders=3, may_have_hours=False)
    # The orders stand by urgency, and no two are due together.
    for number, order in enumerate(plant.orders):
        order |= {
            "due": MONDAY + pd.Timedelta(minutes=10 + 22 * number),
            "quantity": min(order["quantity"], 2),
        }
    earlier = plant.shuffled(plant.read(MONDAY))
    begin = MONDAY + pd.Timedelta(seconds=20 * plant.rng.randint(1, 150))
    if today := replanned(plant, begin, after=plant.saved(earlier)):
        result = rdl.solve(today, backend=backend)
        assert result.status == "optimal"
        expected = best_rank(plant, earlier, today, begin)
        assert (result.tardiness, result.makespan) == pytest.approx(expected)


@settings(max_examples=examples(30))
@given(seeds, st.sampled_from(["search", "search", "gms-open", "mod-open"]))
def test_scrap_and_new_rules_leave_the_best_sequence_the_best(tmp_path, seed, backend):
    """Lots under way may have other sizes now, and may break today's buffers and rules."""
    plant = Plant(seed, tmp_path, most_orders=3, may_have_hours=backend == "search")
    rng, earlier = plant.rng, plant.shuffled(plant.read(MONDAY))
    plant.sizes = {name: rng.randint(2, 3) for name in plant.products}
    plant.buffers = {name: rng.choice([0, 1, 3, None]) for name in plant.machines[:-1]}
    banned = rng.choice(plant.products), rng.choice(plant.products)
    plant.changeovers |= {key: "forbidden" for key in plant.changeovers if key[:2] == banned}
    machines = sorted(rng.choices(range(len(plant.machines)), k=2), reverse=True)
    sizes = [jobs for _, jobs in by_lot(earlier).values()]
    report = [
        [number, ["begun", *plant.machines][passed], rng.randint(1, jobs)]
        for number, (passed, jobs) in enumerate(zip(machines, sizes), 1)
    ]
    status = pd.DataFrame(report, columns=["lot", "passed", "good"])
    options = rng.choice([{}, {"status": status}]) | rng.choice([{}, {"objective": "makespan"}])
    today = replanned(
        plant, MONDAY + pd.Timedelta(minutes=20), after=plant.saved(earlier), **options
    )
    if today is None:
        return
    rest, ranks = Counter(dict(zip(today.types, today.lot_counts))) - Counter(today.first), []

    def rank(result):
        return result.tardiness if today.objective == "tardiness" else 0, result.makespan

    for order in set(permutations(rest.elements())):
        with suppress(rdl.InputError):
            ranks.append(rank(rdl.evaluate(today, [*today.first, *order])))
    result = rdl.solve(today, backend=backend)
    assert result.status == ("optimal" if ranks else "infeasible")
    assert not ranks or rank(result) == min(ranks)
