"""Anneal an order: make random moves, and accept ever smaller losses.

On a real line a move carries a block of lots. On a plain line it carries one lot, mostly a short
way, and sixteen places are tried at once.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import KERNEL_CALL_EFFORT, Engine, Findings, Turn
from rdl_bridge.flowshop.search.forward import block_moves, insertion
from rdl_bridge.flowshop.search.forward.block_moves import Blocks
from rdl_bridge.flowshop.search.forward.dues import Dues
from rdl_bridge.flowshop.search.forward.insertion import EFFORT, Trial
from rdl_bridge.flowshop.search.lanes import WIDTH
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.selection import UNLIMITED, random_below, random_loss
from rdl_bridge.flowshop.search.steps import Steps

# These are the entries of `state`.
_BEST_COST, _BEST_MAKESPAN, _CURSOR, _RANDOM = range(4)
# For single lots, the temperatures are shares of a lot's mean time on a machine, for each unit of the late weight.
_HOT_SHARE, _COLD_SHARE = 0.08, 0.006
# The first cooling has the effort of so many runs through the order for each lot.
_FIRST_RUNS, _LENGTHENING = 100, 2
# A move skips up to so many places, and one in a few skips any number.
_MOST_SKIPPED, _ONE_FAR_MOVE_IN = 16, 3
_DRAW_EFFORT = 10
# A cooling of blocks has so many temperatures, unless that leaves each less than this effort.
_TEMPERATURES, _LEAST_EFFORT = 32, 100_000


class _Walk(NamedTuple):
    best_order: np.ndarray
    state: np.ndarray


@helper
def _places(state: np.ndarray, position: int, last: int) -> tuple[int, int]:
    """Draw up to sixteen places on one side of a position. The range may be empty."""
    is_far = random_below(state, _RANDOM, _ONE_FAR_MOVE_IN) == 0
    distance = 1 + random_below(
        state, _RANDOM, last + 1 if is_far else min(last + 1, _MOST_SKIPPED)
    )
    if random_below(state, _RANDOM, 2):
        return position + distance, min(position + distance + WIDTH - 1, last)
    return max(position - distance - WIDTH + 1, 0), position - distance


@helper
def _keep_if_best(trial: Trial, walk: _Walk, cost: int, makespan: int) -> None:
    state = walk.state
    if (cost, makespan) < (state[_BEST_COST], state[_BEST_MAKESPAN]):
        state[_BEST_COST], state[_BEST_MAKESPAN] = cost, makespan
        for k in range(len(trial.order)):
            walk.best_order[k] = trial.order[k]


@kernel
def _move_lots(
    steps: Steps, dues: Dues, trial: Trial, walk: _Walk, heat: float, effort: int
) -> None:
    state, lots = walk.state, len(trial.order)
    trial.state[EFFORT] = effort
    cost, makespan = insertion.refresh(steps, dues, trial)
    temperature = heat * insertion.late_weight(dues, trial)
    while trial.state[EFFORT] > 0:
        position = state[_CURSOR] = (state[_CURSOR] + 1) % lots
        kind, places = trial.order[position], _places(state, position, lots - 1)
        trial.state[EFFORT] -= _DRAW_EFFORT
        if places[0] > places[1]:
            continue
        limit = cost + int(random_loss(state, _RANDOM, temperature))
        insertion.take_out(trial, position)
        insertion.refresh(steps, dues, trial)
        place = insertion.best_place(steps, dues, trial, kind, places, limit)
        insertion.put_in(trial, kind, position if place < 0 else place)
        if place >= 0:
            cost, makespan = insertion.refresh(steps, dues, trial)
            _keep_if_best(trial, walk, cost, makespan)


@kernel
def _move_blocks(
    steps: Steps,
    dues: Dues,
    trial: Trial,
    blocks: Blocks,
    walk: _Walk,
    temperature: float,
    worth: float,
    effort: int,
) -> None:
    trial.state[EFFORT], is_stale = effort, True
    while trial.state[EFFORT] > 0 or is_stale:
        if is_stale:
            cost, makespan = insertion.refresh(steps, dues, trial)
            block_moves.survey(steps, dues, trial, blocks)
            _keep_if_best(trial, walk, cost, makespan)
        move, is_stale = block_moves.drawn(trial, blocks), False
        if (
            move[1] <= move[2]
            and trial.state[EFFORT] > 0
            and block_moves.lay_out(trial, blocks, move)
        ):
            loss = random_loss(walk.state, _RANDOM, temperature)
            is_stale = block_moves.is_within(steps, dues, trial, blocks, move, worth, loss)
            if is_stale:
                block_moves.make(trial, blocks, move)


class LotAnnealing(Engine):
    """This engine cools again and again, from the first allowed order until the cost is proven."""

    def __init__(self, problem: Problem, dues: Dues, seed: int) -> None:
        self._problem, self._dues = problem, dues
        self._trial = insertion.new_trial(problem, dues)
        self._mean_time = insertion.mean_time(problem)
        state = np.array([UNLIMITED, UNLIMITED, 0, seed])
        self._walk = _Walk(np.zeros(problem.lots, np.int64), state)
        self._spent = self._cooling_effort = 0

    def work(self, turn: Turn) -> Findings:
        problem, walk = self._problem, self._walk
        if not turn.order:
            return Findings()
        if problem.rank(turn.bound).tardiness >= problem.rank(turn.best).tardiness:
            return Findings(retired=True)
        if self._spent >= self._cooling_effort:
            first = _FIRST_RUNS * problem.lots**2 * problem.step_effort
            self._spent, self._cooling_effort = 0, max(_LENGTHENING * self._cooling_effort, first)
            insertion.start_from(self._trial, turn.order)
        share = _HOT_SHARE * (_COLD_SHARE / _HOT_SHARE) ** (self._spent / self._cooling_effort)
        _move_lots(
            problem.steps, self._dues, self._trial, walk, share * self._mean_time, turn.effort
        )
        self._spent += turn.effort
        return _findings(problem, walk, turn)


class _Cooling(NamedTuple):
    """The temperatures are shares of a lot's mean time on a machine.

    A unit of makespan is `worth` so much cost. A cooling takes its `length` times the usual effort.
    """

    hot: float
    cold: float
    worth: float
    length: float
    is_from_the_best: bool


_FOR_COST = (
    _Cooling(4.0, 0.02, 0.25, 1.0, is_from_the_best=False),
    _Cooling(1.0, 0.02, 0.1, 0.5, is_from_the_best=True),
    _Cooling(0.15, 0.003, 0.1, 0.5, is_from_the_best=True),
)
_FOR_MAKESPAN = (
    _Cooling(0.15, 0.003, 0.1, 1.0, is_from_the_best=True),
    _Cooling(1.5, 0.005, 0.25, 1.0, is_from_the_best=False),
)
# The usual effort begins as that of so many runs through the order for each lot, and grows.
_FIRST_BLOCK_RUNS, _BLOCK_LENGTHENING = 40, 1.25


class BlockAnnealing(Engine):
    """This engine takes its coolings in turn. Once the cost is proven, all are for the makespan."""

    def __init__(self, problem: Problem, dues: Dues, start: LotOrder, seed: int) -> None:
        self._problem, self._dues = problem, dues
        self._trial = insertion.new_trial(problem, dues)
        self._blocks = block_moves.new_blocks(problem, ~seed)
        self._mean_time = insertion.mean_time(problem)
        state = np.array([UNLIMITED, UNLIMITED, 0, seed])
        self._walk = _Walk(np.zeros(problem.lots, np.int64), state)
        self._for_cost, self._for_makespan = cycle(_FOR_COST), cycle(_FOR_MAKESPAN)
        self._usual_effort: float = _FIRST_BLOCK_RUNS * problem.lots**2 * problem.step_effort
        self._cooling, self._spent, self._effort = _FOR_COST[0], 0, 0.0
        insertion.start_from(self._trial, start)

    def _begin_cooling(self, turn: Turn) -> None:
        rank = self._problem.rank
        is_cost_proven = rank(turn.bound).tardiness >= rank(turn.best).tardiness
        self._cooling = next(self._for_makespan if is_cost_proven else self._for_cost)
        self._spent, self._effort = 0, self._cooling.length * self._usual_effort
        self._usual_effort *= _BLOCK_LENGTHENING
        if self._cooling.is_from_the_best and turn.order:
            insertion.start_from(self._trial, turn.order)

    def work(self, turn: Turn) -> Findings:
        problem, left = self._problem, turn.effort
        while left > 0:
            if self._spent >= self._effort:
                self._begin_cooling(turn)
            hot, cold, worth, *_ = self._cooling
            temperature = self._mean_time * hot * (cold / hot) ** (self._spent / self._effort)
            effort = min(left, max(int(self._effort / _TEMPERATURES), _LEAST_EFFORT))
            parts = problem.steps, self._dues, self._trial, self._blocks, self._walk
            _move_blocks(*parts, temperature, worth, effort)
            self._spent, left = self._spent + effort, left - effort - KERNEL_CALL_EFFORT
        return _findings(problem, self._walk, turn)


def _findings(problem: Problem, walk: _Walk, turn: Turn) -> Findings:
    rank = Rank(*walk.state[[_BEST_COST, _BEST_MAKESPAN]].tolist())
    if rank.makespan > problem.horizon or problem.value(rank) >= turn.best:
        return Findings()
    return Findings(problem.value(rank), tuple(walk.best_order.tolist()))
