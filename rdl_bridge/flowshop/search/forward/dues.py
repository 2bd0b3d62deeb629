"""Say what each lot costs by when it ends, and when it is released."""

from collections import Counter
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.forward import pauses
from rdl_bridge.flowshop.search.forward.pauses import Pauses
from rdl_bridge.flowshop.search.lanes import get
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import Slot, Steps, append_released, is_of_a_real_line

# These are the columns of `lots`. LINEAR is the weight that is due at 0, which costs in proportion
# to the end. OPEN and OPEN_LINEAR add up the weights of this lot and its type's later ones.
RELEASE, LINEAR, FIRST_DUE, OPEN, OPEN_LINEAR, _LOT_COLUMNS = range(6)
# These are the columns of `times`. The last two add up the lot's entries so far.
DUE, WEIGHT, _WEIGHTS, _WEIGHTED_DUES = range(4)


class Dues(NamedTuple):
    """Dues have a row of `lots` for each lot that is left, and a blank one after each type's.

    `first_lots` has each type's first row. A lot's due times after 0 stand in `times`, in rising
    order, from its FIRST_DUE up to the next lot's. A due time that no schedule can meet is moved to
    the lot's earliest end. `opening` is the cost that every order has: of those moves, and of the
    lots that are fixed at the start.
    """

    first_lots: np.ndarray
    lots: np.ndarray
    times: np.ndarray
    opening: int
    pauses: Pauses


_known: "WeakKeyDictionary[Problem, Dues]" = WeakKeyDictionary()


def of(problem: Problem) -> Dues:
    if problem not in _known:
        _known[problem] = _built(problem)
    return _known[problem]


def _built(problem: Problem) -> Dues:
    instance, unit = problem.instance, problem.unit
    book, counts = instance._order_book, np.array(instance.lot_counts)
    by_lot: dict[int, Counter[int]] = {}
    if features.DUE_TIMES.is_in(instance):
        for order, lot in zip(instance.orders, book.last_lots.tolist()):
            if order.due is not None and order.weight and order.due // unit < problem.horizon:
                by_lot.setdefault(lot, Counter())[order.due // unit] += order.weight
    following, opening = (counts.cumsum() - counts).tolist(), 0
    for kind, end in zip(problem.lead, problem.lead_ends):
        weights = by_lot.get(following[kind], Counter())
        opening += sum(weight * max(0, end - due) for due, weight in weights.items())
        following[kind] += 1
    first_lots = (problem.counts + 1).cumsum() - problem.counts - 1
    lots = np.zeros((problem.lots + problem.types + 1, _LOT_COLUMNS), np.int64)
    times: list[tuple[int, int, int, int]] = []
    by_type = zip(problem.kinds.tolist(), first_lots.tolist(), problem.counts.tolist())
    ways = heads(problem), passages(problem)
    for number, (kind, first, count) in enumerate(by_type):
        of_kind = lots[first : first + count]
        of_kind[:, RELEASE] = book.releases[following[kind] : following[kind] + count] // unit
        earliest = _earliest_ends(problem, number, of_kind[:, RELEASE], ways).tolist()
        for row, lot, end in zip(
            of_kind, range(following[kind], following[kind] + count), earliest
        ):
            weights = Counter[int]()
            for due, weight in by_lot.get(lot, {}).items():
                moved = due and max(due, end)
                weights[moved], opening = weights[moved] + weight, opening + weight * (moved - due)
            row[OPEN], row[LINEAR], row[FIRST_DUE] = weights.total(), weights.pop(0, 0), len(times)
            times += _with_running_sums(weights)
        of_kind[::-1, [OPEN, OPEN_LINEAR]] = of_kind[::-1, [OPEN, LINEAR]].cumsum(axis=0)
        lots[first + count :, FIRST_DUE][:2] = len(times)
    return Dues(
        first_lots, lots, np.array(times, np.int64).reshape(-1, 4), opening, pauses.of(problem)
    )


def _earliest_ends(
    problem: Problem, kind: int, releases: np.ndarray, ways: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """Give the ends of a type's lots if nothing else ran. `ways` are all heads and passages."""
    head, passage = (way[kind] for way in ways)
    queued = np.arange(len(releases))[:, None] * problem.work[kind]
    released = releases[:, None] + problem.times[kind].cumsum() - problem.times[kind]
    starts = np.maximum.accumulate(np.maximum(head, released) - queued) + queued
    return (starts + passage).max(axis=1)


def _with_running_sums(weights: Counter[int]) -> list[tuple[int, int, int, int]]:
    rows, total, weighted = [], 0, 0
    for due, weight in sorted(weights.items()):
        total, weighted = total + weight, weighted + weight * due
        rows.append((due, weight, total, weighted))
    return rows


def open_weight(dues: Dues) -> int:
    return int(dues.lots[dues.first_lots, OPEN].sum())


def most_due_times(dues: Dues) -> int:
    """Count the due times after 0 of the lot that has the most."""
    return int(np.diff(dues.lots[:, FIRST_DUE]).max())


def no_schedule(problem: Problem, dues: Dues) -> int:
    """Give a value above that of every allowed order."""
    return problem.value(
        Rank(dues.opening + open_weight(dues) * problem.horizon, problem.horizon + 1)
    )


@helper
def of_lot(dues: Dues, lot: int, column: int) -> int:
    return get(dues.lots, lot * _LOT_COLUMNS + column)


@helper
def cost(dues: Dues, lot: int, end: int) -> int:
    first = low = of_lot(dues, lot, FIRST_DUE)
    high, total = of_lot(dues, lot + 1, FIRST_DUE), of_lot(dues, lot, LINEAR) * end
    while low < high:
        middle = (low + high) // 2
        if dues.times[middle, DUE] < end:
            low = middle + 1
        else:
            high = middle
    if low > first:
        total += dues.times[low - 1, _WEIGHTS] * end - dues.times[low - 1, _WEIGHTED_DUES]
    return total


@helper
def has_down_time(steps: Steps, dues: Dues) -> bool:
    return is_of_a_real_line(steps.matrices) and dues.pauses.has_spans


@helper
def append_lot(
    steps: Steps, dues: Dues, kinds: tuple[int, int], lot: int, before: Slot, after: Slot
) -> int:
    """Append a lot, given the last type and its own. Return its cost."""
    release = of_lot(dues, lot, RELEASE)
    is_by_job = is_of_a_real_line(steps.matrices) and dues.pauses.runs_every_job
    if not is_by_job:
        append_released(steps, kinds[0], kinds[1], release, before, after)
        is_by_job = has_down_time(steps, dues) and pauses.are_met(steps, dues.pauses, before, after)
    if is_by_job:
        pauses.run_lot(steps, dues.pauses, kinds, release, before, after)
    return cost(dues, lot, get(after[0], after[1] + steps.machines - 1))


@kernel
def _run(
    steps: Steps, dues: Dues, order: np.ndarray, following: np.ndarray, states: np.ndarray
) -> tuple[int, int]:
    last, at, total = steps.types, 0, dues.opening
    for kind in order:
        other = steps.stride - at
        total += append_lot(
            steps, dues, (last, kind), following[kind], (states, at), (states, other)
        )
        following[kind] += 1
        last, at = kind, other
    return total, get(states, at + steps.machines - 1)


def value(problem: Problem, dues: Dues, order: LotOrder) -> int:
    states = np.concatenate([problem.origin, problem.origin])
    rank = Rank(
        *_run(problem.steps, dues, np.array(order, np.int64), dues.first_lots.copy(), states)
    )
    return problem.value(rank) if rank.makespan <= problem.horizon else no_schedule(problem, dues)


def heads(problem: Problem) -> np.ndarray:
    """Give, as [type, machine], the earliest start of a lot there."""
    ways_in = problem.times.cumsum(axis=1) - problem.times
    return np.maximum.accumulate(problem.origin[: problem.machines] - ways_in, axis=1) + ways_in


def passages(problem: Problem) -> np.ndarray:
    """Give, as [type, machine], the least time from a lot's start there until it is done."""
    ends = problem.times.cumsum(axis=1)
    by_slowest = problem.work - problem.times + ends[:, -1:]
    return np.maximum.accumulate(by_slowest[:, ::-1], axis=1)[:, ::-1] - (ends - problem.times)


def least_cost(problem: Problem, dues: Dues) -> int:
    """Bound the cost in two ways: each type alone on the line, and all lots on one machine."""
    kinds = np.arange(problem.types + 1).repeat(np.r_[problem.counts + 1, 1])
    is_lot = (
        np.arange(len(kinds)) - np.r_[dues.first_lots, 0][kinds] < np.r_[problem.counts, 0][kinds]
    )
    rows, kinds, passage = np.flatnonzero(is_lot), kinds[is_lot], passages(problem)
    lots, starts = dues.lots[rows], heads(problem)
    queued = (rows - dues.first_lots[kinds])[:, None] * problem.work[kinds]
    ends = (starts[kinds] + queued + passage[kinds]).max(axis=1)
    # The other due times have been moved so that a lot can meet them.
    alone = int(np.maximum(ends, lots[:, RELEASE] + passage[kinds, 0]) @ lots[:, LINEAR])

    # Each lot counts with its first due time only, and with the least weight of any.
    firsts = np.r_[dues.times[:, :2], [[0, 0]]][lots[:, FIRST_DUE]]
    firsts[lots[:, FIRST_DUE] == dues.lots[rows + 1, FIRST_DUE]] = 0
    firsts = np.where(lots[:, LINEAR, None] > 0, lots[:, [LINEAR]] * [0, 1], firsts)
    is_due = firsts[:, WEIGHT] > 0
    if not is_due.any():
        return dues.opening + alone
    done = np.sort(problem.work[kinds[is_due]], axis=0).cumsum(axis=0)
    done = (done + starts.min(axis=0) + (passage - problem.work).min(axis=0)).max(axis=1)
    together = (
        np.maximum(done - np.sort(firsts[is_due, DUE]), 0).sum() * firsts[is_due, WEIGHT].min()
    )
    return dues.opening + max(alone, int(together))
