"""The iterated greedy takes a few lots out, puts each back where it fits best, and polishes.

It follows Ruiz and Stuetzle's method, with Taillard's insertion from heads and tails.
"""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import Engine, Findings, Turn
from rdl_bridge.flowshop.search.lanes import get
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.selection import UNLIMITED, random_below, random_loss
from rdl_bridge.flowshop.search.steps import BACK, FRONT, Steps, append, extend

# Rows of `orders`. The trial comes first, so that a flat offset is a position in it.
_TRIAL, _ACCEPTED, _BEST, _WAITING = range(4)
# Entries of `state`. _HEADS and _TAILS count the lots for which those are up to date.
_SIZE, _HEADS, _TAILS, _VALUE, _ACCEPTED_VALUE, _BEST_VALUE, _IDLE, _CURSOR, _RANDOM = range(9)
# A round takes out between so many lots, and puts them back one by one.
_LEAST_TAKEN, _MOST_TAKEN = 2, 6
# A prime step visits every position once, in a scattered order.
_SCATTER = 1_000_003
# The temperature is a share of the mean time, plus a share of the mean changeover. The hot
# temperature is a share of a whole lot's time. It is used for one in so many stretches with no
# improvement, to escape a deep local optimum.
_COOL_SHARES, _HOT_SHARES = (0.07, 0.15), (0.2, 0.4)
_TURNS_IN_A_SPELL, _SPELLS_IN_A_CYCLE = 12, 4
_LEAST_TEMPERATURE = 1e-9
# Past this many steps, improving a given schedule beats building one from nothing.
_LONGEST_BUILD = 4 * 10**9


class _Walk(NamedTuple):
    """A walk holds the orders in hand.

    `heads` and `tails` are the states of the trial order, from each end.
    """

    orders: np.ndarray
    heads: np.ndarray
    tails: np.ndarray
    scratch: np.ndarray
    state: np.ndarray


@helper
def _take_out(orders: np.ndarray, state: np.ndarray, position: int) -> None:
    size = state[_SIZE] = state[_SIZE] - 1
    orders[_WAITING, size] = orders[_TRIAL, position]
    for k in range(position, size):
        orders[_TRIAL, k] = orders[_TRIAL, k + 1]
    state[_HEADS] = min(state[_HEADS], position)
    state[_TAILS] = min(state[_TAILS], size - position)


@helper
def _update_ends(steps: Steps, walk: _Walk) -> None:
    """Bring the states of all the trial's prefixes and suffixes up to date."""
    orders, heads, tails, _, state = walk
    stride, size, end = steps.stride, state[_SIZE], steps.types
    for k in range(state[_HEADS], size):
        last, lot = get(orders, k - 1) if k else end, get(orders, k)
        append(steps, FRONT, last, lot, (heads, k * stride), (heads, (k + 1) * stride))
    for k in range(state[_TAILS], size):
        last, lot = get(orders, size - k) if k else end, get(orders, size - 1 - k)
        append(steps, BACK, last, lot, (tails, k * stride), (tails, (k + 1) * stride))


@helper
def _put_back(steps: Steps, walk: _Walk) -> None:
    """Insert the next waiting lot where it gives the least makespan."""
    _update_ends(steps, walk)
    orders, heads, tails, scratch, state = walk
    stride, size, end = steps.stride, state[_SIZE], steps.types
    kind = orders[_WAITING, size]
    best, best_total, best_position = UNLIMITED, 0.0, 0
    for position in range(size + 1):
        last = get(orders, position - 1) if position else end
        if last == kind:
            continue
        kinds = (last, kind, get(orders, position) if position < size else end)
        head, tail = position * stride, (size - position) * stride
        value = extend(steps, FRONT, kinds, (heads, head), (tails, tail), best + 1, (scratch, 0))
        if value <= best:
            # With a bottleneck most places give the same makespan, so ties go to the place with the
            # most slack on the other machines.
            total = 0.0
            for r in range(steps.machines):
                total += get(scratch, r) + get(tails, tail + r)
            if value < best or total < best_total:
                best, best_total, best_position = value, total, position
    for k in range(size, best_position, -1):
        orders[_TRIAL, k] = orders[_TRIAL, k - 1]
    orders[_TRIAL, best_position] = kind
    state[_SIZE], state[_VALUE] = size + 1, best
    state[_HEADS], state[_TAILS] = best_position, size - best_position


@helper
def _copy(orders: np.ndarray, source: int, target: int) -> None:
    for k in range(orders.shape[1]):
        orders[target, k] = orders[source, k]


@helper
def _begin_round(walk: _Walk, temperature: float) -> None:
    """Accept the polished trial or return to the accepted order, and take some lots out of it."""
    orders, state = walk.orders, walk.state
    lots, loss = orders.shape[1], state[_VALUE] - state[_ACCEPTED_VALUE]
    if loss <= 0 or loss < random_loss(state, _RANDOM, temperature):
        _copy(orders, _TRIAL, _ACCEPTED)
        state[_ACCEPTED_VALUE] = state[_VALUE]
    else:
        _copy(orders, _ACCEPTED, _TRIAL)
        state[_HEADS] = state[_TAILS] = 0
    taken = _LEAST_TAKEN + random_below(state, _RANDOM, _MOST_TAKEN - _LEAST_TAKEN + 1)
    for _ in range(min(lots, taken)):
        _take_out(orders, state, random_below(state, _RANDOM, state[_SIZE]))
    state[_CURSOR] = random_below(state, _RANDOM, lots)


@kernel
def _improve(
    steps: Steps, walk: _Walk, temperature: float, bound: int, step_effort: int, effort: int
) -> None:
    orders, state = walk.orders, walk.state
    lots = orders.shape[1]
    while effort > 0 and state[_BEST_VALUE] > bound:
        before = UNLIMITED
        if state[_SIZE] == lots and state[_IDLE] < lots:
            before = state[_VALUE]
            state[_CURSOR] = (state[_CURSOR] + _SCATTER) % lots
            _take_out(orders, state, state[_CURSOR])
        elif state[_SIZE] == lots:
            _begin_round(walk, temperature)
        _put_back(steps, walk)
        effort -= state[_SIZE] * (3 * step_effort + 4)
        state[_IDLE] = 0 if state[_VALUE] < before else state[_IDLE] + 1
        if state[_SIZE] == lots and state[_VALUE] < state[_BEST_VALUE]:
            _copy(orders, _TRIAL, _BEST)
            state[_BEST_VALUE] = state[_VALUE]


def _temperature(problem: Problem, total: int, of_times: float, of_changeovers: float) -> float:
    by_times = of_times * total / problem.times.size
    return by_times + of_changeovers * problem.mean_changeover + _LEAST_TEMPERATURE


class Greedy(Engine):
    """This engine walks from schedule to schedule, and takes up better ones that others find."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem = problem
        self._orders = np.zeros((4, problem.lots), np.int64)
        # The first schedule is built as in NEH: longest lots first.
        lengths = problem.work.sum(axis=1)
        longest = (-lengths).argsort(kind="stable")
        self._orders[_WAITING] = longest.repeat(problem.counts[longest])
        heads, tails = np.zeros((2, (problem.lots + 1) * problem.stride), problem.dtype)
        heads[: problem.stride] = problem.origin
        self._state = np.array([0, 0, 0, 0, UNLIMITED, UNLIMITED, 0, 0, seed])
        self._walk = _Walk(self._orders, heads, tails, problem.origin.copy(), self._state)
        self._cool = _temperature(problem, int(problem.times.sum()), *_COOL_SHARES)
        self._hot = _temperature(problem, sum(lengths.tolist()), *_HOT_SHARES)
        self._turns = self._last_success = 0

    @staticmethod
    def bytes_needed(problem: Problem) -> int:
        return (problem.lots + 1) * (2 * problem.origin.nbytes + 32)

    def work(self, turn: Turn) -> Findings:
        state, orders, problem = self._state, self._orders, self._problem
        may_adopt = (
            state[_BEST_VALUE] < UNLIMITED or problem.lots**2 * problem.step_effort > _LONGEST_BUILD
        )
        if turn.best < state[_BEST_VALUE] and may_adopt and turn.order:
            orders[[_TRIAL, _ACCEPTED, _BEST]] = turn.order
            state[[_VALUE, _ACCEPTED_VALUE, _BEST_VALUE]] = turn.best
            state[[_SIZE, _HEADS, _TAILS, _IDLE]] = problem.lots, 0, 0, 0
        spell = (self._turns - self._last_success) // _TURNS_IN_A_SPELL
        is_hot = spell % _SPELLS_IN_A_CYCLE == _SPELLS_IN_A_CYCLE - 1
        temperature = self._hot if is_hot else self._cool
        _improve(
            problem.steps, self._walk, temperature, turn.bound, problem.step_effort, turn.effort
        )
        self._turns += 1
        if state[_BEST_VALUE] >= turn.best:
            return Findings()
        self._last_success = self._turns
        return Findings(int(state[_BEST_VALUE]), tuple(orders[_BEST].tolist()))
