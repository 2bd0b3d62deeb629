"""Oracles that share no code with the package, and other helpers."""

import csv
import json
import subprocess
import sys
import time
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import openpyxl
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from rdl_bridge.cli import app
from rdl_bridge.flowshop.derived import numbered

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"
MODELS = ("ts2", "wilson", "lot")
AWKWARD_NAMES = ["=SUM(A1)", "<script>", "$x$", "NA", "007", 'it\'s "x"', "Tür", "door", "Door"]
TABLE = "type,jobs,lot_size,Press,Weld,Paint\nDoor,6,3,5,3,4\nHood,4,2,2,7,1\n"
COMMAND = [sys.executable, "-m", "rdl_bridge"]
USUAL_EXAMPLES = 60

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or modes")


def examples(count):
    """Scale a property test's number of examples as the profile scales the usual one."""
    return count * settings.default.max_examples // USUAL_EXAMPLES


def walked(instance, machine, moment, work):
    """Go on tick by tick until a machine has worked so long."""
    spans = [range(start, end) for r, start, end in instance.down if r == machine]
    while work and spans:
        work, moment = work - (not any(moment in span for span in spans)), moment + 1
    return moment + work


def finish_times(instance, order):
    """By job and machine, straight from the problem's definition."""
    names, width = (*instance.types, *instance.idle_types), len(instance.machines)
    before = names.index(instance.previous) if instance.previous else None
    leave, starts, table, has_down_time = [0] * width, [], [], bool(instance.down)
    made, takers = [0] * len(instance.types), list(zip(instance.orders, order_jobs(instance)))
    for kind in order:
        held = range(made[kind], made[kind] + instance.lot_sizes[kind])
        made[kind] = held.stop
        inside = (taker for taker, (k, jobs) in takers if k == kind and set(jobs) & set(held))
        release = max((taker.release for taker in inside), default=0)
        for job in range(instance.lot_sizes[kind]):
            is_charged = instance.changeovers and not job and before is not None
            setups = instance.changeovers[before][kind] if is_charged else [0] * width
            start, end = [], []
            for r, ticks in enumerate(instance.ticks[kind]):
                arrival = end[-1] if r else release
                if has_down_time:
                    ready = max(arrival, walked(instance, r, leave[r], setups[r]))
                    start.append(walked(instance, r, ready, 1) - 1)
                    end.append(walked(instance, r, start[r], ticks))
                else:
                    start.append(max(arrival, leave[r] + setups[r]))
                    end.append(start[r] + ticks)
            starts.append(start)
            table.append(end)
            leave = list(end)
            for r, places in enumerate(instance.buffers):
                if places is not None and places < len(starts):
                    leave[r] = max(end[r], starts[-1 - places][r + 1])
        before = kind
    return table


def is_allowed(instance, order):
    names = [instance.types[kind] for kind in order]
    pairs = set(zip([instance.previous, *names], names))
    return tuple(names[: len(instance.first)]) == instance.first and not pairs & set(
        instance.forbidden
    )


def simulate(instance, order):
    return finish_times(instance, order)[-1][-1]


def all_lots(instance):
    return [kind for kind, count in enumerate(instance.lot_counts) for _ in range(count)]


def brute_force(instance):
    """None where no order is allowed."""
    orders = (o for o in set(permutations(all_lots(instance))) if is_allowed(instance, o))
    return min((simulate(instance, order) for order in orders), default=None)


def order_in(result):
    return [result.instance.types.index(name) for name in result.lots]


@st.composite
def instances(draw, lots=5, machines=4, size=3, longest=20):
    counts = draw(st.lists(st.integers(1, 3), min_size=1, max_size=lots))
    while sum(counts) > lots:
        counts.pop()
    width = draw(st.integers(1, machines))
    row = st.lists(st.integers(0, longest), min_size=width, max_size=width)
    sizes = [draw(st.integers(1, size)) for _ in counts]
    return numbered([draw(row) for _ in counts], sizes, counts)


@st.composite
def lines(draw, plain=None):
    """Any mix of changeovers, forbidden successions, buffers, a previous type and first lots."""
    instance = draw(instances() if plain is None else plain)
    types, machines, random = (
        instance.types,
        instance.machines,
        draw(st.randoms(use_true_random=True)),
    )
    sources = (*types, "Idle")

    def perhaps(value):
        return value if draw(st.booleans()) else ()

    lots = [types[kind] for kind in all_lots(instance)]
    return replace(
        instance,
        changeovers=perhaps(
            [[[random.choice([0, 1, 7, 30]) for _ in machines] for _ in types] for _ in sources]
        ),
        forbidden=perhaps([(a, b) for a in sources for b in types if random.random() < 0.3]),
        buffers=perhaps([random.choice([0, 0, 1, 2, 3, None]) for _ in machines[1:]]),
        previous=perhaps(random.choice(sources)) or None,
        first=perhaps(random.sample(lots, random.randint(1, min(2, len(lots))))),
        idle_types=["Idle"],
    )


@st.composite
def with_down_time(draw, instances):
    """Spans that may overlap, touch, begin at 0 or lie after the end."""
    instance, random = draw(instances), draw(st.randoms(use_true_random=True))
    span, down = simulate(instance, all_lots(instance)) + 2, []
    for _ in range(random.randint(1, 6)):
        start = random.choice([0, *random.choices(range(span), k=5)])
        length = random.choice([1, 2, 5, random.randint(1, span // 2)])
        down.append((random.randrange(len(instance.machines)), start, start + length))
    return replace(instance, down=down)


EDGES = {
    "one machine": numbered([[4], [2]], [2, 3], [2, 1]),
    "one job": numbered([[3, 5, 2]]),
    "one job on one machine": numbered([[3]]),
    "one type": numbered([[3, 5, 2]], [2], [3]),
    "some zero times": numbered([[0, 5, 0], [4, 0, 3], [0, 0, 6]], [2, 1, 2], [1, 2, 1]),
    "all zero times": numbered([[0, 0], [0, 0]], [2, 1], [1, 2]),
}


def finished(pausing):
    """Run a generator to its end, and give what it returns."""
    try:
        while True:
            next(pausing)
    except StopIteration as end:
        return end.value


def table_rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def cli(*arguments):
    """In this process. An exception that escaped would be a traceback for a user."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def cli_json(*arguments, code=0):
    run = cli(*arguments, "--json")
    assert run.exit_code == code, run.output
    return json.loads(run.stdout)


def python(code, **options):
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert run.returncode == 0, run.stderr
    return run


def canonical(name):
    return (ROOT / ("gms" if name.endswith(".gms") else "ampl") / name).read_text()


def edited(folder, name, old, new, save_as=None):
    """A copy of a canonical file with one change."""
    text = canonical(name)
    assert old in text
    path = folder / (save_as or name)
    path.write_text(text.replace(old, new, 1))
    return path


def wait_until(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "the condition never came true"
        time.sleep(0.05)


def order_jobs(instance):
    """For each order, its type and the range of that type's jobs which it takes."""
    taken, done_at = dict.fromkeys(instance.types, 0), {}
    urgency = [(entry.due is None, entry.due or 0, entry.release) for entry in instance.orders]
    for number in sorted(range(len(urgency)), key=urgency.__getitem__):
        customer_order = instance.orders[number]
        done_at[number] = range(
            taken[customer_order.type], taken[customer_order.type] + customer_order.quantity
        )
        taken[customer_order.type] += customer_order.quantity
    return [
        (instance.types.index(entry.type), done_at[n]) for n, entry in enumerate(instance.orders)
    ]


def done_times(instance, order):
    ends, last, lot_ends = finish_times(instance, order), -1, {}
    for kind in order:
        last += instance.lot_sizes[kind]
        lot_ends.setdefault(kind, []).append(ends[last][-1])
    return [lot_ends[k][jobs[-1] // instance.lot_sizes[k]] for k, jobs in order_jobs(instance)]


def rank(instance, order):
    """The weighted tardiness, where it counts, and the makespan."""
    pairs = zip(instance.orders, done_times(instance, order))
    late = sum(
        entry.weight * max(0, done - entry.due) for entry, done in pairs if entry.due is not None
    )
    return late if instance.objective == "tardiness" else 0, simulate(instance, order)


def best_rank(instance):
    orders = (o for o in set(permutations(all_lots(instance))) if is_allowed(instance, o))
    return min((rank(instance, order) for order in orders), default=None)


@st.composite
def order_books(draw, line=None):
    """A line with orders: some with no due time, overdue, released late, or of no weight."""
    instance = draw(lines() if line is None else line)
    random, orders = draw(st.randoms(use_true_random=True)), []
    span = simulate(instance, all_lots(instance)) + 1
    has_releases, slack = draw(st.booleans()), draw(st.sampled_from([0, 0.5, 1, 1, 2]))
    for name, left in zip(instance.types, instance.jobs):
        while left and (not orders or random.random() < 0.85):
            quantity, due = random.randint(1, left), int(slack * random.randint(0, span))
            release = random.choice([0, random.randint(0, span // 2)]) * has_releases
            due = random.choice([due] * 6 + [0, None])
            weight = random.choice([0, 1, 1, 2, 5])
            orders.append((f"O{len(orders)}", name, quantity, due, release, weight))
            left -= quantity
    random.shuffle(orders)
    objective = draw(st.sampled_from(["tardiness", "tardiness", "tardiness", "makespan"]))
    return replace(instance, orders=orders, objective=objective)


def workbook_with(path, title, rows, merges=()):
    """Save `TABLE` and one more sheet."""
    book = openpyxl.Workbook()
    for line in TABLE.splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
    for merge in merges:
        sheet.merge_cells(merge)
    book.save(path)
    return path


def gdx_records(path):
    """By lower-case name, a set's members, a parameter's values or a variable's levels."""
    import gams.transfer as transfer
    import gamspy_base

    best = {}
    for name, symbol in transfer.Container(str(path), gamspy_base.directory).data.items():
        rows = () if symbol.records is None else symbol.records.itertuples(index=False)
        size, is_set = symbol.dimension, isinstance(symbol, transfer.Set)
        best[name.lower()] = {row[:size]: 1.0 if is_set else float(row[size]) for row in rows}
    return best


def in_language_of(backend, gams, ampl):
    return gams if backend in ("gams", "gms-open") else ampl


def saved_workbook(path, sheets, epoch=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
