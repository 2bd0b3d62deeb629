"""Prove the least cost by dynamic programming, and then the least makespan at that cost.

Where the multisets are many, the most urgent lots are solved by themselves first. What they must
cost is a bound, and often the whole cost.
"""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.flowshop.search import layering, passes
from rdl_bridge.flowshop.search.engine import MILLISECOND, Budget, Findings, PausingEngine, Turn
from rdl_bridge.flowshop.search.forward import cost_table, deadlines, layer_pass
from rdl_bridge.flowshop.search.forward import dues as due_tables
from rdl_bridge.flowshop.search.forward.dues import Dues
from rdl_bridge.flowshop.search.forward.layer_pass import Aim
from rdl_bridge.flowshop.search.multiset_bounds import MultisetBounds
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import BACK, FRONT
from rdl_bridge.flowshop.search.widening import ever_wider

_FIRST_WIDTH = 512
# The cost table is rebuilt with these numbers of levels, each once the next pass would take longer
# than building it.
_LEVELS = (12, 48, 96)
# The cost table and the tables for the makespan may each take this share of the memory. Where
# those for the makespan do not fit, the cost table has both shares.
_TABLE_SHARE = 0.3
# A pass takes about this effort for each node of its width. Further levels save this share of it.
_NODE_EFFORT, _SAVED_BY_LEVELS = 150, 0.1
# The first group of urgent lots has so many multisets, and each next one so many times more.
_FIRST_MULTISETS, _GROWTH = 2000, 3
# With no more multisets than this, the whole problem is solved at once.
_FEW_MULTISETS = 2**21
_LOT_EFFORT = 30_000


class _Passes:
    """This runs the passes over one problem, and holds the tables that fit its memory."""

    def __init__(self, problem: Problem, dues: Dues, memory: int) -> None:
        self._problem, self._dues, for_a_table = problem, dues, int(_TABLE_SHARE * memory)
        self.has_rests = MultisetBounds.bytes_needed(problem) <= for_a_table
        fitting = cost_table.most_levels(problem, for_a_table * (1 if self.has_rests else 2))
        wanted = (_LEVELS if len(dues.times) else (1,)) if due_tables.open_weight(dues) else ()
        self._levels = sorted({min(levels, fitting) for levels in wanted if fitting})
        memory -= cost_table.bytes_needed(problem, max(self._levels, default=0))
        memory -= MultisetBounds.bytes_needed(problem) if self.has_rests else 0
        self.widest = passes.widest(memory, problem.origin.nbytes, problem.types, problem.lots)
        self.has_tables = bool(self._levels) or (self.has_rests and not wanted)
        self.table_effort = cost_table.effort(problem, self._levels[0]) if self._levels else 0
        place_values = problem.place_values if self._levels or self.has_rests else None
        self._digits = layering.digits_for(problem.counts, place_values)
        self.can_run = self._digits is not None and self.widest > 1
        self._costs, self._deadlines = cost_table.none(problem), deadlines.none(problem)

    def is_worth(self, effort: float, width: int) -> bool:
        """Say whether a better table costs less than a pass of this width."""
        return effort < _NODE_EFFORT * width * self._problem.lots

    def _wants_new_table(self, width: int) -> bool:
        effort = cost_table.effort(self._problem, self._levels[0])
        if self._costs.levels:
            return self.is_worth(effort / _SAVED_BY_LEVELS, width)
        return self._problem.multisets <= _FEW_MULTISETS or self.is_worth(effort, width)

    def run(
        self, width: int, aim: Callable[[], Aim], rests: np.ndarray | None, budget: Budget
    ) -> Generator[None, None, Findings]:
        problem, dues, levels = self._problem, self._dues, self._levels
        if levels and self._wants_new_table(width):
            # The old table goes first, so that the two never take memory together.
            self._costs, self._deadlines = cost_table.none(problem), deadlines.none(problem)
            building = cost_table.built(problem, dues, levels.pop(0), aim().span, budget)
            self._costs = yield from building
        if (problem.has_down_time or not self._costs.levels) and not len(self._deadlines.sums):
            self._deadlines = deadlines.of(problem, dues)
        assert self._digits is not None, "no passes run whose multisets have no keys"
        bounds = layer_pass.bounds_of(problem, self._costs, self._deadlines, rests)
        passing = layer_pass.forward_pass(problem, dues, self._digits, bounds, width, aim, budget)
        return (yield from passing)


def _urgent_lots(problem: Problem, dues: Dues) -> Iterator[np.ndarray]:
    """Yield ever larger numbers of each type's lots, which are due before the others."""
    counts, least = np.zeros_like(problem.counts), _FIRST_MULTISETS
    for _, kind, count in deadlines.urgency(problem, dues):
        counts[kind] = max(counts[kind], count)
        if (multisets := math.prod((counts + 1).tolist())) == problem.multisets:
            return
        if multisets >= least:
            yield counts.copy()
            least = _GROWTH * multisets
    yield counts


class Layers(PausingEngine):
    """This engine runs ever wider passes, and builds better tables for them as they grow."""

    def __init__(self, problem: Problem, dues: Dues, memory: int) -> None:
        super().__init__()
        self._problem, self._dues, self._memory = problem, dues, memory
        self._whole, self._known, self._order = (
            _Passes(problem, dues, memory),
            Rank(0, 0),
            LotOrder(),
        )
        self.has_tables = self._whole.has_tables
        self._has_parts = problem.multisets > _FEW_MULTISETS and len(dues.times) > 0
        self.can_run = self._whole.can_run or (self._has_parts and self._whole.widest > 1)
        self.warm_up = MILLISECOND + 2 * self._whole.table_effort

    def work(self, turn: Turn) -> Findings:
        self._known, self._order = max(self._known, self._problem.rank(turn.bound)), turn.order
        return super().work(turn)

    def _best(self) -> Rank:
        return self._problem.rank(self._budget.cutoff)

    def _is_cost_proven(self) -> bool:
        return self._known.tardiness >= self._best().tardiness

    def _run(self) -> Iterator[None]:
        problem, whole = self._problem, self._whole
        for counts in _urgent_lots(problem, self._dues) if self._has_parts else ():
            if self._is_cost_proven() or not (yield from self._solve_part(counts)):
                break
        if not whole.can_run:
            return
        for_cost = partial(self._pass, rests=None, is_for_makespan=False)
        yield from ever_wider(for_cost, _FIRST_WIDTH, whole.widest, self._is_cost_proven)
        # The cost may yet be proven by a schedule that another engine finds.
        while not self._is_cost_proven():
            yield
        bounds = MultisetBounds(problem) if whole.has_rests else None

        def for_makespan(width: int) -> Generator[None, None, None]:
            rests = None if bounds is None else (yield from self._rests(bounds, width))
            yield from self._pass(width, rests, is_for_makespan=True)

        yield from ever_wider(for_makespan, _FIRST_WIDTH, whole.widest)

    def _solve_part(self, counts: np.ndarray) -> Generator[None, None, bool]:
        """Bound the cost by that of so many lots of each type. Say whether it has been proven."""
        part = self._problem.with_fewer_lots(counts)
        dues = due_tables.of(part)
        passes = _Passes(part, dues, self._memory)
        self._budget.effort -= _LOT_EFFORT * part.lots
        if not passes.can_run or (self._whole.has_tables and not passes.has_tables):
            return False
        # The lots that are left out cost at least what moving their due times has.
        others = self._dues.opening - dues.opening
        best = part.rank(due_tables.no_schedule(part, dues))
        if self._order:
            order = _restricted(self._order, counts)
            best = part.rank(due_tables.value(part, dues, order))

        def one_pass(width: int) -> Generator[None, None, bool]:
            nonlocal best
            known = self._known.tardiness
            aim = Aim(best.tardiness, 0, part.horizon, False, best.makespan)
            findings = yield from passes.run(width, lambda: aim, None, self._budget)
            best = (
                part.rank(due_tables.value(part, dues, findings.order)) if findings.order else best
            )
            yield from self._report_least(Rank(min(findings.bound, best.tardiness) + others, 0))
            return self._known.tardiness == known

        def is_done() -> bool:
            return self._known.tardiness >= best.tardiness + others or self._is_cost_proven()

        yield from ever_wider(one_pass, _FIRST_WIDTH, passes.widest, is_done)
        return is_done()

    def _report_least(self, least: Rank) -> Iterator[None]:
        self._known = max(self._known, least)
        return self._report_bound(self._problem.value(least))

    def _rests(self, bounds: MultisetBounds, width: int) -> Generator[None, None, np.ndarray]:
        """Tighten the tables of the makespan, which know nothing of orders."""
        is_worth = self._whole.is_worth(MultisetBounds.sweep_effort(self._problem), width)
        for side in (BACK,) if width <= _FIRST_WIDTH else (FRONT, BACK) * is_worth:
            budget = Budget(self._budget.effort, self._best().makespan)
            for _ in bounds.sweep(side, budget):
                self._budget.effort = budget.effort
                yield
                budget.effort = self._budget.effort
            self._budget.effort = budget.effort
            yield from self._report_least(
                Rank(self._best().tardiness, bounds.bound(side, budget.cutoff))
            )
        return bounds.sides[BACK]

    def _pass(
        self, width: int, rests: np.ndarray | None, is_for_makespan: bool
    ) -> Generator[None, None, bool]:
        problem, budget, before = self._problem, self._budget, self._budget.cutoff

        def aim() -> Aim:
            best = self._best()
            return Aim(*best, problem.horizon, is_for_makespan, best.makespan)

        findings = yield from self._whole.run(width, aim, rests, budget)
        value = (
            due_tables.value(problem, self._dues, findings.order)
            if findings.order
            else budget.cutoff
        )
        best = problem.rank(min(value, budget.cutoff))
        least = min(
            Rank(best.tardiness, findings.bound) if is_for_makespan else Rank(findings.bound, 0),
            best,
        )
        self._known = max(self._known, least)
        yield from self._report(
            Findings(value, findings.order, problem.value(least), findings.nodes)
        )
        return budget.cutoff == before


def _restricted(order: LotOrder, counts: np.ndarray) -> LotOrder:
    """Keep each type's first so many lots, and number the types that have any."""
    left, numbers, kept = counts.tolist(), (np.cumsum(counts > 0) - 1).tolist(), []
    for kind in order:
        if left[kind]:
            left[kind] -= 1
            kept.append(numbers[kind])
    return tuple(kept)
