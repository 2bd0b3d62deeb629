"""Anneal an order: make random moves, and accept ever smaller losses.

On a real line a move carries a block of lots. On a plain line it carries one lot, mostly a short
way, and sixteen places are tried at once.
"""

from collections.abc import Sequence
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
# A move skips up to so many places, and one in a few skips any number.
_MOST_SKIPPED, _ONE_FAR_MOVE_IN = 16, 3
_DRAW_EFFORT = 10
# A cooling has so many temperatures, unless that leaves each less than this effort.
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


class _Cooling(NamedTuple):
    """The temperatures are shares of a lot's mean time on a machine.

    A unit of makespan is `worth` so much cost. A cooling takes its `length` times the usual effort.
    """

    hot: float
    cold: float
    worth: float = 0.0
    length: float = 1.0
    is_from_the_best: bool = False


class _Programme(NamedTuple):
    """Coolings are taken in turn: those `for_cost` until that is proven, and then the others.

    The usual effort begins as that of `first_runs` through the order for each lot, and grows.
    """

    for_cost: Sequence[_Cooling]
    for_makespan: Sequence[_Cooling]
    first_runs: int
    lengthening: float


# These temperatures are for each unit of the weight that is late.
_OF_LOTS = _Programme([_Cooling(0.08, 0.006, is_from_the_best=True)], [], 100, 2)
# Many short coolings do better than a few long ones, which tend to end in the same local optimum.
_OF_BLOCKS = _Programme(
    for_cost=[
        _Cooling(2.0, 0.1, worth=0.02),
        _Cooling(2.0, 0.1, worth=0.25),
        _Cooling(2.0, 0.1, worth=0.02),
        _Cooling(0.5, 0.003, worth=0.1, is_from_the_best=True),
    ],
    for_makespan=[
        _Cooling(0.15, 0.003, worth=0.1, length=3, is_from_the_best=True),
        _Cooling(1.5, 0.005, worth=0.25, length=5),
    ],
    first_runs=20,
    lengthening=1.04,
)


class Annealing(Engine):
    """This engine cools again and again.

    It retires once the tardiness is proven, unless its programme has coolings for the makespan.
    """

    def __init__(self, problem: Problem, dues: Dues, start: LotOrder, seed: int) -> None:
        self._problem, self._dues = problem, dues
        self._trial = insertion.new_trial(problem, dues)
        self._blocks = block_moves.new_blocks(problem, ~seed)
        self._mean_time = insertion.mean_time(problem)
        state = np.array([UNLIMITED, UNLIMITED, 0, seed])
        self._walk = _Walk(np.zeros(problem.lots, np.int64), state)
        self._programme = _OF_BLOCKS if problem.is_real_line else _OF_LOTS
        step = dues.pauses.effort + (0 if dues.pauses.runs_every_job else problem.step_effort)
        self._usual_effort: float = self._programme.first_runs * problem.lots**2 * step
        self._cooling, self._coolings, self._spent, self._effort = _Cooling(1, 1), 0, 0, 0.0
        insertion.start_from(self._trial, start)

    def _begin_cooling(self, coolings: Sequence[_Cooling], best: LotOrder) -> None:
        self._cooling, self._coolings = coolings[self._coolings % len(coolings)], self._coolings + 1
        self._spent, self._effort = 0, self._cooling.length * self._usual_effort
        self._usual_effort *= self._programme.lengthening
        if self._cooling.is_from_the_best and best:
            insertion.start_from(self._trial, best)

    def _move(self, effort: int) -> None:
        steps, (hot, cold, worth, *_) = self._problem.steps, self._cooling
        temperature = self._mean_time * hot * (cold / hot) ** (self._spent / self._effort)
        if self._problem.is_real_line:
            walking = self._trial, self._blocks, self._walk
            _move_blocks(steps, self._dues, *walking, temperature, worth, effort)
        else:
            _move_lots(steps, self._dues, self._trial, self._walk, temperature, effort)
        self._spent += effort

    def work(self, turn: Turn) -> Findings:
        problem, left = self._problem, turn.effort
        is_cost_proven = problem.rank(turn.bound).tardiness >= problem.rank(turn.best).tardiness
        coolings = self._programme.for_makespan if is_cost_proven else self._programme.for_cost
        if not coolings:
            return Findings(retired=True)
        while left > 0:
            if self._spent >= self._effort:
                self._begin_cooling(coolings, turn.order)
            effort = min(left, max(int(self._effort / _TEMPERATURES), _LEAST_EFFORT))
            self._move(effort)
            left -= effort + KERNEL_CALL_EFFORT
        rank = Rank(*self._walk.state[[_BEST_COST, _BEST_MAKESPAN]].tolist())
        if rank.makespan > problem.horizon or problem.value(rank) >= turn.best:
            return Findings()
        return Findings(problem.value(rank), tuple(self._walk.best_order.tolist()))
