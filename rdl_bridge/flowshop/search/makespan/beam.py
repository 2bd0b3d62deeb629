"""Find schedules, and raise the bound, with ever wider beam passes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rdl_bridge.flowshop.search.engine import KERNEL_CALL_EFFORT, Budget, Engine, Findings, Turn
from rdl_bridge.flowshop.search.makespan.beam_pass import BeamPass, Guide
from rdl_bridge.flowshop.search.problem import Problem

FIRST_WIDTH = 4
# A move, which is its parent's place times twice the number of types, has 32 bits.
_LARGEST_MOVE = 2**29
# After a pass that found a schedule, the cutoff lies below the best makespan by at least the
# makespan divided by this.
_LEAST_AIM = 2000
# Below this relative gap, the bound counts as near.
_NEAR_GAP = 0.025
# After a pass that found none, the cutoff's distance below the best makespan is divided by this.
_RETREAT = 3
_MOST_FAILURES_AT_FULL_WIDTH = 3
_PASS_EFFORT = 4 * KERNEL_CALL_EFFORT


class Guides(NamedTuple):
    """A beam takes these guides in turn, by whether the bound is far from the best or near it.

    A bound near the best makespan ranks nodes well, so idle time then gets less weight.
    """

    far: Sequence[Guide]
    near: Sequence[Guide]


class Beam(Engine):
    """This engine runs beam passes, each under a cutoff some way below the best makespan.

    Ranked by idle time, a beam often ends just under whatever cutoff it is given. The next cutoff
    is then set further below the best makespan. After a pass that finds nothing it is set nearer,
    and the beam is widened.
    """

    def __init__(self, problem: Problem, guides: Guides, memory: int) -> None:
        self._problem, self._guides = problem, guides
        fitting = memory // BeamPass.bytes_needed(problem, 1)
        self._widest = min(fitting, _LARGEST_MOVE // problem.types)
        self._width = min(FIRST_WIDTH, self._widest)
        self._budget, self._findings, self._turn = Budget(), Findings(), Turn(0, 0, (), 0)
        # The cutoff of the pass in hand, and how far below the best makespan the next one lies.
        self._cutoff, self._aim = problem.horizon + 1, 0
        self._failures = self._failures_at_full_width = 0
        self._pauses = self._run()

    def work(self, turn: Turn) -> Findings:
        self._budget.effort, self._budget.cutoff = turn.effort, min(turn.best, self._cutoff)
        self._turn, self._findings = turn, Findings()
        self._findings.retired = next(self._pauses, True) is True
        return self._findings

    def _run(self) -> Iterator[None]:
        """Do all the engine's work, and pause at the end of each turn."""
        budget = self._budget
        while True:
            best = min(self._turn.best, self._findings.value or self._turn.best)
            gap = best - max(self._turn.bound, self._findings.bound)
            self._aim = max(0, min(self._aim, gap // 2))
            self._cutoff = budget.cutoff = best - self._aim
            guides = self._guides.near if gap < _NEAR_GAP * best else self._guides.far
            beam_pass = BeamPass(self._problem, guides[self._failures % len(guides)], self._width)
            yield from beam_pass.run(budget)
            self._findings.nodes += beam_pass.nodes
            self._findings.bound = max(self._findings.bound, beam_pass.bound)
            budget.effort -= _PASS_EFFORT
            if beam_pass.best is not None:
                self._findings.value, self._findings.order = beam_pass.best, beam_pass.order
                self._after_success(budget.cutoff - beam_pass.best, max(1, best // _LEAST_AIM))
            elif beam_pass.bound < budget.cutoff:
                self._after_failure()
            if self._failures_at_full_width > _MOST_FAILURES_AT_FULL_WIDTH:
                return
            if budget.effort <= 0 or beam_pass.bound >= (beam_pass.best or best):
                yield

    def _after_success(self, below_cutoff: int, least_aim: int) -> None:
        self._failures_at_full_width = 0
        if below_cutoff <= least_aim:
            self._aim = max(2 * self._aim, least_aim)
        else:
            self._aim, self._width = 0, min(2 * self._width, self._widest)

    def _after_failure(self) -> None:
        self._failures += 1
        if self._width == self._widest:
            self._failures_at_full_width += 1
        more = self._width // 2 if self._aim else self._width
        self._aim, self._width = self._aim // _RETREAT, min(self._width + more, self._widest)
