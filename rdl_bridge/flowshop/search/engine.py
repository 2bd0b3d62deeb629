"""Define an engine, what it is told and reports, and a family of engines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem.features.feature import Feature
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.search.problem import Problem

MILLISECOND = 1_000_000
"""Effort is counted in steps of about a nanosecond, and never by the clock."""
KERNEL_CALL_EFFORT = 15_000
"""Python spends about this much on starting one more kernel."""


USABLE_SHARE = 0.85
"""The rest of the memory limit is for temporary arrays, and for passes that briefly overlap."""
_MOST_LOADING_TURNS = 200

Tasks = Sequence[Callable[[], int]]


def one_by_one(tasks: Tasks) -> list[int]:
    return [task() for task in tasks]


class Turn(NamedTuple):
    """A turn tells an engine how much effort it may spend, and what is known so far.

    The engine learns nothing more until its next turn, which keeps runs repeatable. `order` is
    empty until an allowed one is known. `run_all` runs independent tasks, on idle threads if there
    are any, and returns their results in order.
    """

    effort: int
    best: int
    order: LotOrder
    bound: int
    run_all: Callable[[Tasks], list[int]] = one_by_one


@dataclass
class Findings:
    """Findings are what an engine reports after a turn.

    `value` and `order` are set if it found a better schedule. `bound` is valid whatever the
    other engines find. An engine that has `retired` takes no more turns.
    """

    value: int | None = None
    order: LotOrder = ()
    bound: int = 0
    nodes: int = 0
    retired: bool = False


class Standing(NamedTuple):
    """The standing is the best value, its order and the best bound, over all engines so far.

    A value is a rank, as `Problem.value` writes it. With no tardiness, that is the makespan.
    """

    best: int
    order: LotOrder
    bound: int
    nodes: int = 0

    @property
    def gap(self) -> float:
        """Return the relative gap. With no order yet, only a proof that there is none closes it."""
        if not self.order:
            return float(self.bound < self.best)
        return (self.best - self.bound) / max(1, self.best)


@dataclass
class Budget:
    """A budget holds what is left of a turn's effort, and the value to beat."""

    effort: int = 0
    cutoff: int = 0
    run_all: Callable[[Tasks], list[int]] = one_by_one


class Engine(Protocol):
    """An engine searches in short turns, and keeps its place from one to the next."""

    def work(self, turn: Turn) -> Findings:
        """Take a turn. This runs on any thread, and touches nothing that another engine does."""

    def settle(self, findings: Findings) -> None:
        """Exchange work with other engines. This runs on the main thread, after each turn."""
        return


def run_until_schedule(engine: Engine, best: int) -> None:
    """Give an engine short turns until it has a schedule. By then it has used all its kernels."""
    for _ in range(_MOST_LOADING_TURNS):
        if engine.work(Turn(MILLISECOND // 10, best, (), 0)).order:
            return


class PausingEngine(Engine):
    """An engine of this kind is one generator, which yields whenever its budget is spent."""

    def __init__(self) -> None:
        self._budget, self._findings = Budget(), Findings()
        self._pauses = self._run()

    def _run(self) -> Iterator[None]:
        """Do all the engine's work. The engine retires when this returns."""
        raise NotImplementedError

    def work(self, turn: Turn) -> Findings:
        budget, self._findings = self._budget, Findings()
        # Effort that the last turn spent beyond its budget is deducted from this one.
        budget.effort = turn.effort + min(budget.effort, 0)
        budget.cutoff, budget.run_all = turn.best, turn.run_all
        if budget.effort > 0:
            self._findings.retired = next(self._pauses, True) is True
        return self._findings

    def _report(self, findings: Findings) -> Iterator[None]:
        """Add what a part of the work has found to the findings of this turn."""
        self._findings.nodes += findings.nodes
        if findings.value is not None and findings.value < self._budget.cutoff:
            self._findings.value, self._findings.order = findings.value, findings.order
            self._budget.cutoff = findings.value
        yield from self._report_bound(findings.bound)

    def _report_bound(self, bound: int) -> Iterator[None]:
        """Add a bound to the findings, and end the turn at once if it is a proof."""
        self._findings.bound = max(self._findings.bound, min(bound, self._budget.cutoff))
        self._budget.effort -= KERNEL_CALL_EFFORT
        if bound >= self._budget.cutoff or self._budget.effort <= 0:
            yield


@dataclass(frozen=True, eq=False)
class Method:
    """A method is a group of engines that work as one, and are given effort as one.

    Its `gauge` is the engine from whose rising bounds the cost of a proof is estimated. That is one
    of its `engines`, or a further one. Those bounds say little before it has had the effort
    `warm_up`. A method that `may_stall` takes most of its bound from tables at the start, and that
    steep rise says nothing of what follows.
    """

    engines: Sequence[Engine]
    gauge: Engine | None = None
    finds_schedules: bool = field(default=False, kw_only=True)
    warm_up: float = field(default=MILLISECOND, kw_only=True)
    may_stall: bool = field(default=False, kw_only=True)


class Entrant(NamedTuple):
    """An entrant is a method that is built once turns have grown to `effort`.

    Once they have stopped growing, the effort of all turns counts. An easy instance thus ends
    before most methods have cost anything.
    """

    effort: int
    build: Callable[[], Method]


@dataclass(frozen=True)
class Family:
    """A family is the engines for lines with any of the `features`.

    `trial_runs` lists the runs on a tiny problem that compile them. `first_standing` judges the
    orders at hand. `entrants` lists the methods that fit in memory, in the order in which they
    join.
    """

    features: Sequence[Feature]
    trial_runs: Callable[[Problem], list[Callable[[], object]]]
    first_standing: Callable[[Problem, Sequence[LotOrder]], Standing]
    entrants: Callable[[Problem, Options], list[Entrant]]
