"""Measures the search on weeks with orders. docs/benchmarks.md has the commands and the figures."""

import argparse
import random
import statistics
import warnings
from dataclasses import replace
from pathlib import Path

from lines import invented_week, rows_of

import rdl_bridge as rdl

DAYS = 5
# The best known plans of the two furniture weeks have this tardiness and, where known, makespan.
FURNITURE = {"furniture-week": (0, 226_780), "furniture-week-tight": (275_020, float("inf"))}


def invented(seed, products, has_down_time=False):
    """Give a week orders that are due at the ends of its days, a few of them released late.

    With down time, one machine stops for the last fifth of each day, and another once.
    """
    line, draw, orders = invented_week(seed, products), random.Random(seed), []
    busiest = max(
        sum(n * row[r] for n, row in zip(line.jobs, line.ticks)) for r in range(len(line.machines))
    )
    day = round(1.2 * busiest / DAYS)
    for name, left in zip(line.types, line.jobs):
        while left:
            quantity = draw.randint(min(left, 3), left)
            due = draw.choices(range(1, DAYS + 1), range(1, DAYS + 1))[0]
            release = day * draw.randrange(due) if draw.random() < 0.1 else 0
            orders.append(
                (f"O{len(orders)}", name, quantity, day * due, release, draw.choice([1, 1, 2, 5]))
            )
            left -= quantity
    daily, once = draw.sample(range(len(line.machines)), 2)
    down = [(daily, day * n - day // 5, day * n) for n in range(1, 2 * DAYS)]
    down.append((once, start := draw.randrange(4 * day), start + day // 4))
    return replace(line, orders=orders, down=down if has_down_time else ())


def _reference_weeks(data, names):
    for row in rows_of(data / "busy-weeks.csv", names):
        stem = data / "busy-weeks" / row["name"]
        files = {kind: f"{stem}_{kind}.csv" for kind in ("orders", "changeovers")}
        buffers = dict(pair.split("=") for pair in row["buffers"].split(","))
        for down, ending in ((None, ""), (f"{stem}_down.csv", "_with_down_time")):
            known = int(row[f"tardiness{ending}"]), int(row[f"makespan{ending}"])
            yield rdl.read(f"{stem}.csv", buffers=buffers, down=down, **files), known


def _against(cases, limit):
    """Print each run, and by whether there is down time, how it compares with the known plan."""
    outcomes = {}
    for instance, known in cases:
        result = rdl.solve(instance, time_limit=limit)
        figures = result.tardiness, result.makespan
        print(
            instance.name,
            *known,
            "|",
            *figures,
            "|",
            result.tardiness_bound,
            result.status,
            flush=True,
        )
        outcome = (
            figures < known,
            figures == known,
            figures > known,
            result.tardiness == result.tardiness_bound,
        )
        outcomes.setdefault("with" if instance.down else "without", []).append(outcome)
    for kind, compared in outcomes.items():
        better, equal, worse, proven = map(sum, zip(*compared))
        print(f"{kind} down time: {better} better, {equal} equal, {worse} worse; {proven} proven")


def reference(arguments):
    """The 12 reference weeks, with and without down time, against their table."""
    _against(_reference_weeks(arguments.data, arguments.names), arguments.limit)


def proofs(arguments):
    """The same weeks without down time. A run stops once its tardiness is proven."""
    for instance, _ in _reference_weeks(arguments.data, arguments.names):
        if not instance.down:
            result = rdl.solve(
                instance,
                time_limit=arguments.limit,
                callback=lambda now: now.tardiness == now.tardiness_bound,
            )
            print(
                instance.name, result.tardiness, result.tardiness_bound, f"{result.seconds:.2f} s"
            )


def furniture(arguments):
    weeks = (
        (rdl.read(arguments.data / f"{name}.xlsx"), known) for name, known in FURNITURE.items()
    )
    _against(weeks, arguments.limit)


def own(arguments):
    """Invented weeks, which nothing was tuned on. Set two releases' lines side by side."""
    for products in (12, 20, 30):
        for seed in range(arguments.seed, arguments.seed + 4):
            result = rdl.solve(invented(seed, products), time_limit=arguments.limit)
            print(
                products,
                seed,
                result.tardiness,
                result.makespan,
                result.tardiness_bound,
                flush=True,
            )


def buffers(arguments):
    """The furniture weeks with buffers, against the plan without them simulated on that line."""
    for name in FURNITURE:
        unlimited = rdl.read(arguments.data / f"{name}.xlsx")
        lots = rdl.solve(unlimited, time_limit=arguments.limit).lots
        for places in (0, 4, 20, 100, 400):
            line = unlimited.with_line(buffers=places)
            plans = rdl.evaluate(line, lots), rdl.solve(line, time_limit=arguments.limit)
            before, after = ((plan.tardiness, plan.makespan) for plan in plans)
            print(name, places, *before, "|", *after, "WORSE" * (after > before), flush=True)


def paper(arguments):
    """The paper's design with down time: two machines stop daily, and one once."""
    seconds, proven, draw = [], 0, random.Random(arguments.seed)
    for machines, jobs in 5 * [(10, 80), (10, 100), (15, 80), (15, 100)]:
        line = rdl.generate(seed=draw.randrange(1, 2**31 - 1), machines=machines, jobs=jobs)
        *daily, once = draw.sample(range(machines), 3)
        down = [
            (r, 1440 * n + 960 + 120 * k, 1440 * (n + 1))
            for k, r in enumerate(daily)
            for n in range(12)
        ]
        down.append((once, start := draw.randrange(5000), start + 240))
        result = rdl.solve(replace(line, down=down), time_limit=arguments.limit)
        print(machines, jobs, result, f"{result.seconds:.2f} s", flush=True)
        seconds.append(result.seconds)
        proven += result.status == "optimal"
    mean = statistics.geometric_mean(seconds)
    print(f"{proven} of {len(seconds)} proven, mean {mean:.2f} s, worst {max(seconds):.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rdl.InputWarning)
    commands = {
        command.__name__: command for command in (reference, proofs, furniture, own, buffers, paper)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("names", nargs="*", help="only these weeks")
    parser.add_argument("--limit", type=float, default=5, help="seconds for a run")
    parser.add_argument("--seed", type=int, default=1, help="for invented instances")
    given = parser.parse_args()
    commands[given.command](given)
