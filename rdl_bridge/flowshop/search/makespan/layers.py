"""Prove the optimum by dynamic programming, within tables over all the multisets of lots."""

from collections.abc import Generator, Iterator
from itertools import cycle

from rdl_bridge.flowshop.search import passes
from rdl_bridge.flowshop.search.engine import MILLISECOND, PausingEngine
from rdl_bridge.flowshop.search.makespan.layer_pass import table_pass
from rdl_bridge.flowshop.search.multiset_bounds import MultisetBounds
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import BACK, FRONT
from rdl_bridge.flowshop.search.widening import ever_wider

# The bounds say little before this many sweeps, and this much effort for the passes between them.
_WARM_UP_SWEEPS, _WARM_UP_PASSES = 4, 5 * MILLISECOND
# An easy instance should end before large tables take any memory, so they wait for some effort.
_BYTES_PER_EFFORT_WAITED = 100
# The first width makes a pass cheaper than the sweep before it.
_LEAST_WIDTH, _MULTISETS_PER_WIDTH = 16, 400


class Layers(PausingEngine):
    """This engine tightens the multisets' bounds, and runs ever wider passes from each end."""

    def __init__(self, problem: Problem, memory: int) -> None:
        super().__init__()
        self._problem, self._widest = problem, self.widest(problem, memory)
        self.warm_up = _WARM_UP_SWEEPS * MultisetBounds.sweep_effort(problem) + _WARM_UP_PASSES

    @staticmethod
    def widest(problem: Problem, memory: int) -> int:
        """Return the greatest width that fits beside the tables. It may be negative."""
        left = memory - MultisetBounds.bytes_needed(problem)
        return passes.widest(left, problem.origin.nbytes, problem.types, problem.lots)

    def _run(self) -> Iterator[None]:
        problem, budget = self._problem, self._budget
        waited = budget.effort
        while waited < MultisetBounds.bytes_needed(problem) // _BYTES_PER_EFFORT_WAITED:
            yield
            waited += budget.effort
        bounds, sides = MultisetBounds(problem), cycle((FRONT, BACK))
        yield from bounds.claim_memory(FRONT, budget)

        def one_pass(width: int) -> Generator[None, None, None]:
            side = next(sides)
            yield from bounds.sweep(1 - side, budget)
            yield from self._report_bound(bounds.bound(1 - side, budget.cutoff))
            yield from self._report((yield from table_pass(problem, bounds, side, width, budget)))

        first = max(_LEAST_WIDTH, problem.multisets // _MULTISETS_PER_WIDTH)
        yield from ever_wider(one_pass, first, self._widest)
        # The other end has not had the greatest width yet.
        yield from one_pass(self._widest)
