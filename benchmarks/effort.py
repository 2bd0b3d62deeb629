"""Measure what each engine and each rule for sharing effort is worth, by leaving it out."""

import argparse
import random
import statistics
import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from unittest import mock

from busy_weeks import invented
from orders import with_orders

import rdl_bridge as rdl
from rdl_bridge.common.text_table import text_table
from rdl_bridge.flowshop.search import effort, turns
from rdl_bridge.flowshop.search.engine import Entrant, Method

QUICK_SECONDS, REPEATS = 0.3, 3


def line(draw, machines, jobs, types, lot_sizes=None, changeover=0, places=None):
    instance = rdl.generate(
        seed=draw.randrange(1, 2**31 - 1),
        machines=machines,
        jobs=jobs,
        types=types,
        lot_sizes=lot_sizes,
        max_changeover=changeover,
    )
    return instance.with_line(buffers=places)


def book(draw, orders, *shape):
    return with_orders(line(draw, *shape), orders, draw.random())


def all_due_at_once(draw, *shape):
    instance = line(draw, *shape)
    return replace(instance, orders=[(name, name, 1, 0) for name in instance.types])


def week(draw, products, has_orders, has_down_time=False):
    instance = invented(draw.random(), products, has_down_time)
    return instance if has_orders else replace(instance, orders=(), objective=None)


def cases(make, *shapes):
    return [partial(lambda shape, draw: make(draw, *shape), shape) for shape in shapes]


CLASSES = {
    "paper's design": 6 * cases(line, (10, 80, 5), (15, 100, 5)),
    "with changeovers or buffers": 3
    * cases(line, (15, 100, 5, None, 100), (10, 100, 5, None, 100, 1), (15, 100, 5, None, 0, 0)),
    "plant lines": 3 * cases(line, (15, 120, 8, [5]), (20, 150, 6, [5])),
    "single jobs": 2 * cases(line, (10, 20, 20), (12, 20, 20), (10, 50, 50), (5, 20, 20, None, 10)),
    "left open": cases(
        line, (20, 50, 50), (20, 100, 100), (10, 50, 50, None, 50), (25, 150, 10, [5])
    ),
    "weeks": 2 * cases(week, (18, False), (30, False)),
    "order books": 4 * cases(book, (20, 10, 80, 5), (20, 15, 100, 5, None, 100)),
    "tardiness of single jobs": cases(
        book,
        (50, 10, 50, 50),
        (150, 20, 150, 150),
        (50, 10, 50, 50, None, 50),
        (300, 10, 600, 60, [2], 50),
    ),
    "completion time": cases(all_due_at_once, (5, 18, 18), (20, 100, 100), (10, 50, 50, None, 50)),
    "busy weeks": cases(
        week, (12, True), (20, True), (30, True), (20, True, True), (12, False, True)
    ),
}


def kind_of(engine):
    return type(engine).__name__


def without_engine(name, met):
    """Patch the search so that no engine of a kind joins, and note in `met` all that do."""
    standings = turns.standings

    def built(entrant):
        method = entrant.build()
        met.update(map(kind_of, filter(None, [*method.engines, method.gauge])))
        if kind_of(method.engines[0]) == name:
            return Method([])
        return replace(method, gauge=None) if kind_of(method.gauge) == name else method

    def patched(entrants, *others):
        kept = [Entrant(entrant.effort, partial(built, entrant)) for entrant in entrants]
        while len(kept) > 1 and not kept[0].build().engines:
            kept.pop(0)
        return standings(kept, *others)

    return mock.patch.object(turns, "standings", patched)


def run(instance, left_out, limit, met):
    with ExitStack() as patches:
        rules = [rule for rule in effort.RULES if rule.__name__ != left_out]
        patches.enter_context(mock.patch.object(effort, "RULES", rules))
        patches.enter_context(without_engine(left_out, met))
        runs = [rdl.solve(instance, time_limit=limit)]
        # Short runs are repeated and the quickest kept, against noise.
        while len(runs) < REPEATS and runs[0].seconds < QUICK_SECONDS:
            runs.append(rdl.solve(instance, time_limit=limit))
    return min(runs, key=lambda attempt: attempt.seconds)


def compared(runs, baseline):
    def change(name):
        pairs = [(getattr(a, name), getattr(b, name)) for a, b in zip(runs, baseline)]
        return f"{statistics.mean((a - b) / max(a, b) if a != b else 0 for a, b in pairs):+.2%}"

    times = (attempt.seconds / base.seconds for attempt, base in zip(runs, baseline))
    return [
        f"{sum(attempt.status == 'optimal' for attempt in runs)} of {len(runs)}",
        f"{statistics.geometric_mean(times):.2f}",
        *map(change, ("makespan", "lower_bound", "tardiness", "tardiness_bound")),
    ]


def main(seed, limit, titles, only):
    rows = []
    for title in titles or CLASSES:
        draw, met = random.Random(seed), set()
        instances = [make(draw) for make in CLASSES[title]]
        baseline = [run(instance, None, limit, met) for instance in instances]
        rows.append([title, "nothing", *compared(baseline, baseline)])
        for name in (*sorted(met), *(rule.__name__ for rule in effort.RULES)):
            if name in (only or [name]):
                runs = [run(instance, name, limit, set()) for instance in instances]
                rows.append([title, name, *compared(runs, baseline)])
        print(title, "done", file=sys.stderr)
    header = [
        "class",
        "without",
        "proven",
        "time",
        "makespan",
        "its bound",
        "tardiness",
        "its bound",
    ]
    print(text_table(header, rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("classes", nargs="*", help=f"any of: {', '.join(CLASSES)}")
    parser.add_argument("--seed", type=int, default=1, help="for the instances")
    parser.add_argument("--limit", type=float, default=1, help="seconds for a run")
    parser.add_argument("--without", nargs="*", help="only these engines or rules")
    given = parser.parse_args()
    main(given.seed, given.limit, given.classes, given.without)
