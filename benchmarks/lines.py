"""Measures the search on real lines. docs/benchmarks.md has the commands and the figures."""

import argparse
import csv
import random
import statistics
import sys
import time
import warnings
from collections import defaultdict
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pandas as pd
from search import against_best_known, cp_sat

import rdl_bridge as rdl


def rows_of(path, names):
    with path.open(newline="") as file:
        return [row for row in csv.DictReader(file) if not names or row["name"] in names]


def reference(arguments):
    """The 48 variants of the paper's design, and CP-SAT on the line formulation if it is given."""
    ours, both, proven = [], [], [0, 0]
    for n, row in enumerate(rows_of(arguments.data / "real-line.csv", arguments.names)):
        table = arguments.data / "changeovers" / f"{row['name']}.csv"
        changeovers = table if row["changeovers"] == "yes" else None
        instance = rdl.read(row["name"], changeovers=changeovers, buffers=row["buffers"])
        result = rdl.solve(instance, time_limit=arguments.limit)
        if result.makespan < int(row["lower_bound"]) or result.lower_bound > int(row["best_known"]):
            sys.exit(f"{row} contradicts {result}")
        ours.append(result.seconds)
        proven[0] += result.status == "optimal"
        if arguments.cp_sat_python and n % arguments.every == 0:
            is_proven, makespan, seconds = cp_sat(instance, arguments)
            if makespan < result.lower_bound or (is_proven and makespan > result.makespan):
                sys.exit(f"CP-SAT's {makespan} contradicts {result}")
            both.append(seconds / result.seconds)
            proven[1] += is_proven
        print(
            *row.values(), result.makespan, result.status, f"{result.seconds:.3f}", file=sys.stderr
        )
    mean = statistics.geometric_mean
    print(
        f"search: {proven[0]} of {len(ours)} proven, mean {mean(ours):.4f} s, worst "
        f"{max(ours):.2f} s"
    )
    if both:
        print(f"CP-SAT: {proven[1]} of {len(both)} proven, in {mean(both):,.0f} times as long")


def _week(folder, row):
    return rdl.read(
        folder / f"{row['name']}.csv",
        changeovers=folder / f"{row['name']}_changeovers.csv",
        buffers=dict(pair.split("=") for pair in row["buffers"].split(",")),
    )


def weeks(arguments):
    """The bottling week, and the 16 reference weeks."""
    bottling = rdl.read(arguments.data / "bottling-week.xlsx", columns={"Pallets": "jobs"})
    cases = [("bottling", bottling, 2209, 2209)]
    for row in rows_of(arguments.data / "weeks.csv", arguments.names):
        known = int(row["lower_bound"]), int(row["best_known"])
        cases.append((row["name"], _week(arguments.data / "weeks", row), *known))
    for name, instance, lower, upper in cases:
        result = rdl.solve(instance, time_limit=arguments.limit)
        if result.makespan < lower or result.lower_bound > upper:
            sys.exit(f"{name} contradicts {result}")
        print(name, result.makespan, result.status, f"{result.seconds:.3f} s")


def invented_week(seed, products):
    """Make a week of products in families, on 4 to 8 machines with small buffers.

    One machine is slower on the whole, but each product has its own times. It and up to two others
    have changeovers, which are short within a family.
    """
    draw = random.Random(seed)
    machines = [f"M{number}" for number in range(1, draw.randint(4, 8) + 1)]
    speeds = [draw.uniform(5, 8) for _ in machines]
    with_changeovers = draw.sample(machines, draw.randint(1, 3))
    speeds[machines.index(with_changeovers[0])] = 8.5
    names, rows = [f"P{number}" for number in range(1, products + 1)], []
    for name in names:
        size, weight = draw.choice([4, 5, 6, 8, 10]), draw.uniform(0.8, 1.4)
        times = [round(speed * weight * draw.uniform(0.75, 1.3)) for speed in speeds]
        rows.append([name, size * draw.randint(1, 4), size, *times])
    family, changeovers = {name: draw.randrange(products // 4) for name in names}, []
    for machine in with_changeovers:
        between = defaultdict(lambda: 5 * draw.randint(6, 18))
        for before, after in permutations(names, 2):
            pair = family[before], family[after]
            minutes = 5 * draw.randint(1, 4) if pair[0] == pair[1] else between[pair]
            changeovers.append([before, after, machine, minutes])
    return rdl.Instance.from_frame(
        pd.DataFrame(rows, columns=["type", "jobs", "lot_size", *machines])
    ).with_line(
        changeovers=pd.DataFrame(changeovers, columns=["from", "to", "machine", "time"]),
        buffers={name: draw.randint(1, 4) for name in machines[:-1] if draw.random() < 0.7},
    )


def large_weeks(arguments):
    """Ten invented weeks of 25 products, and ten of 40."""
    for products in (25, 40):
        gaps = []
        for seed in range(arguments.seed, arguments.seed + 10):
            result = rdl.solve(invented_week(seed, products), time_limit=arguments.limit)
            print(products, seed, result, f"{result.seconds:.2f} s", file=sys.stderr)
            gaps.append(result.gap)
        print(
            f"{products} products: {gaps.count(0)} of {len(gaps)} proven, mean gap "
            f"{statistics.mean(gaps):.2%}, worst {max(gaps):.2%}"
        )


def blocking(arguments):
    """Taillard's 20-job instances with no buffers."""
    rows = rows_of(arguments.data / "public/taillard/blocking.csv", arguments.names)[:30]
    cases = [(rdl.read(row["name"], buffers=0), int(row["best_known"])) for row in rows]
    against_best_known(cases, arguments.limit)


def sdst(arguments):
    """Ruiz's instances with changeovers."""
    folder = arguments.data / "public/sdst"
    rows = rows_of(folder / "sdst.csv", arguments.names)
    cases = [(rdl.read(folder / f"{row['name']}.txt"), int(row["best_known"])) for row in rows]
    against_best_known(cases, arguments.limit)


def scale(arguments):
    """10,000 jobs in 500 lots on 30 machines, with changeovers and two places a gap."""
    rdl.solve(rdl.generate(seed=1).with_line(buffers=2), time_limit=0.1)
    for types, size in ((20, 20), (500, 20), (20, 2000)):
        plain = rdl.generate(
            seed=1, machines=30, jobs=500 * size, types=types, lot_sizes=[size], max_changeover=100
        )
        seen, instance, began = [], replace(plain, buffers=(2,) * 29), time.perf_counter()
        result = rdl.solve(instance, time_limit=arguments.limit, callback=seen.append)
        late, began = time.perf_counter() - began - arguments.limit, time.perf_counter()
        rdl.evaluate(instance, result.lots)
        print(
            f"{types} types, lots of {size}: first schedule {seen[0].seconds:.3f} s, then better "
            f"by {1 - result.makespan / seen[0].makespan:.1%}, gap {result.gap:.1%}, returned "
            f"{late:.2f} s late, simulated in {time.perf_counter() - began:.3f} s"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", rdl.InputWarning)
    commands = {
        function.__name__: function
        for function in (reference, weeks, large_weeks, blocking, sdst, scale)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*", help="only these instances")
    parser.add_argument("--limit", type=float, default=60, help="seconds for a run")
    parser.add_argument("--seed", type=int, default=1, help="of the first invented week")
    parser.add_argument("--cp-sat-python", help="a Python with ortools")
    parser.add_argument("--every", type=int, default=1, help="run CP-SAT on every so many")
    given = parser.parse_args()
    commands[given.command](given)
