"""Measures the search on lines with orders. docs/benchmarks.md gives the commands and figures."""

import argparse
import random
import statistics
import sys
import time
import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from lines import rows_of
from search import cp_sat

import rdl_bridge as rdl
from rdl_bridge.flowshop.problem import lot_orders, order_book
from rdl_bridge.flowshop.simulation.timetable import Timetable


def books(arguments):
    """The 48 reference order books, against CP-SAT if a Python with it is named."""
    data, ours, theirs = arguments.data, [], []
    for row in rows_of(data / "orders.csv", arguments.names):
        name, kind = row["name"], row["kind"]
        table = data / f"changeovers/{name}.csv" if kind == "changeovers" else None
        instance = rdl.read(name, orders=data / f"orders/{name}_{kind}.csv", changeovers=table)
        result = rdl.solve(instance, time_limit=arguments.limit)
        known = "optimal", int(row["tardiness"]), int(row["makespan"])
        if (result.status, result.tardiness, result.makespan) != known:
            sys.exit(f"{name} {kind}: {result} is not {known}")
        ours.append(result.seconds)
        if arguments.cp_sat_python:
            proven, tardiness, seconds = cp_sat(instance, arguments)
            if proven and tardiness != result.tardiness:
                sys.exit(f"{name} {kind}: CP-SAT proves {tardiness}")
            theirs.append(seconds if proven else arguments.limit)
        print(name, kind, f"{result.seconds:.3f}", *theirs[-1:], file=sys.stderr)
    mean = statistics.geometric_mean(ours)
    print(f"search: {len(ours)} proven, mean {mean:.3f} s, worst {max(ours):.2f} s")
    if theirs:
        other, proofs = statistics.geometric_mean(theirs), sum(t < arguments.limit for t in theirs)
        print(f"CP-SAT: {proofs} proven, mean {other:.1f} s, {other / mean:,.0f} times as long")


def _against_best_known(cases, limit):
    """Print each run, and by class the excess. A run stops once no order is late."""
    excesses = defaultdict(list)
    for group, instance, known in cases:
        result = rdl.solve(instance, time_limit=limit, callback=lambda now: now.tardiness == 0)
        excess = result.tardiness / known - 1 if known else float(result.tardiness > 0)
        excesses[group].append(excess)
        figures = known, result.tardiness, result.tardiness_bound, f"{excess:.2%}", result.status
        print(instance.name, *figures, f"{result.seconds:.2f} s", flush=True)
        if result.tardiness < known:
            print("  a record:", *(name.removeprefix("T") for name in result.lots))
    for group, shares in excesses.items():
        median, mean = statistics.median(shares), statistics.mean(shares)
        print(f"{group}: median {median:.2%}, mean {mean:.2%}, worst {max(shares):.2%}")


def vallada(arguments):
    """Total tardiness on the instances of Vallada, Ruiz and Minella. Name numbers of jobs."""
    folder = arguments.data / "public/tardiness"
    cases = (
        (
            f"{row['jobs']} jobs",
            rdl.read(folder / row["file"], objective="tardiness"),
            int(row["best_known"]),
        )
        for row in rows_of(folder / "best-known.csv", [])
        if not arguments.names or row["jobs"] in arguments.names
    )
    _against_best_known(cases, arguments.limit)


def completion(arguments):
    """Total completion time on Taillard's instances. Name classes, such as 20x5."""
    cases = []
    for row in rows_of(arguments.data / "public/taillard/completion-time.csv", []):
        if (group := f"{row['jobs']}x{row['machines']}") in arguments.names:
            plain = rdl.read(row["name"])
            instance = replace(plain, orders=[(name, name, 1, 0) for name in plain.types])
            cases.append((group, instance, int(row["best_known"])))
    _against_best_known(cases, arguments.limit)


def with_orders(instance, count, seed):
    """Share out the jobs among orders that are due at random within the input order's makespan."""
    draw, orders = random.Random(seed), []
    span = rdl.evaluate(instance, lot_orders.names_of(instance, lot_orders.input_order(instance)))
    jobs = [name for name, count in zip(instance.types, instance.jobs) for _ in range(count)]
    left = dict(zip(instance.types, instance.jobs))
    takers = draw.sample(jobs, count)
    for number, name in enumerate(takers):
        quantity = left[name] // takers[number:].count(name) if count < len(jobs) else 1
        left[name] -= quantity
        due = draw.randint(1, int(span.makespan * instance.scale))
        orders.append((f"O{number + 1}", name, quantity, due, 0, draw.randint(1, 3)))
    return replace(instance, orders=orders)


def first_plans(arguments):
    """The plan after 0.05 s for the bottling week with 40 orders, and after 1 s for 10,000."""
    bottling = rdl.read(arguments.data / "bottling-week.xlsx", columns={"Pallets": "jobs"})
    lines = {
        "bottling week": (bottling, 40, 0.05),
        "20 types": (rdl.generate(seed=1, jobs=10_000, types=20, lot_sizes=[5]), 10_000, 1),
        "10,000 types": (rdl.generate(seed=1, jobs=10_000, types=10_000), 10_000, 1),
    }
    for name, (line, count, limit) in lines.items():
        for seed in range(1, 4):
            instance = with_orders(line, count, seed)
            # This loads the compiled search.
            rdl.solve(replace(instance), time_limit=0.001)
            began = time.perf_counter()
            result = rdl.solve(instance, time_limit=limit)
            seconds = time.perf_counter() - began
            # This order may break a forbidden succession, which then costs it nothing.
            late = Timetable(instance, order_book.earliest_due_first(instance)).tardiness
            due_first = late / instance.scale
            print(f"{name}, {count:,} orders: {result} in {seconds:.3f} s; due first {due_first}")


def calendar(_):
    """Put a million operations on the clock, for a year of shifts with both clock changes."""
    line = rdl.generate(seed=1, machines=10, jobs=100_000, types=10, lot_sizes=[100], max_time=5)
    week = "Mon-Fri 06:00-14:00,14:30-22:00,22:00-06:00"
    lots = lot_orders.names_of(line, lot_orders.input_order(line))
    began = time.perf_counter()
    dated = line.with_calendar(
        begin="2027-01-04 06:00", unit="min", shifts=week, timezone="Europe/Rome"
    )
    schedule = rdl.evaluate(dated, lots).schedule
    seconds = time.perf_counter() - began
    print(f"{len(schedule):,} operations until {schedule.end_at.max()}, in {seconds:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rdl.InputWarning)
    commands = {
        function.__name__: function
        for function in (books, vallada, completion, first_plans, calendar)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("names", nargs="*", help="only these instances or classes")
    parser.add_argument("--limit", type=float, default=30, help="seconds for a run")
    parser.add_argument("--cp-sat-python", help="a Python with ortools")
    given = parser.parse_args()
    commands[given.command](given)
