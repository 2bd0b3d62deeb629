"""Prove the optimum by depth-first branch and bound, with workers and a ladder of cutoffs."""

from functools import cached_property

from rdl_bridge.flowshop.search.engine import KERNEL_CALL_EFFORT, Engine, Findings, Turn
from rdl_bridge.flowshop.search.makespan.tree import OPEN_BOUND, Subtree, Tree
from rdl_bridge.flowshop.search.problem import Problem

# Each rung of the ladder should cost between these multiples of the one before.
_LEAST_GROWTH, _MOST_GROWTH = 3, 8
_NEGLIGIBLE_NODES = 1000


class Crew:
    """A crew is the workers that share one search. Only their `settle` may touch it."""

    def __init__(self) -> None:
        self.spare: list[Subtree] = []
        # This has None for a worker that has no subtree to search.
        self.open_bounds: dict[Worker, int | None] = {}

    def bound(self, best: int) -> int:
        busy = [bound for bound in self.open_bounds.values() if bound is not None]
        return min([best, *busy, *(subtree.bound for subtree in self.spare)])


class _TreeEngine(Engine):
    """An engine of this kind builds its tree on first use, as an easy instance may not need it."""

    _problem: Problem

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self._problem)

    def _explore(self, cutoff: int, effort: int) -> Findings:
        best, nodes = self._tree.explore(cutoff, effort)
        return Findings(best, () if best is None else tuple(self._tree.order.tolist()), nodes=nodes)


class Worker(_TreeEngine):
    """A worker searches subtrees for its crew. The first one begins with the whole tree."""

    def __init__(self, problem: Problem, crew: Crew) -> None:
        self._problem, self._crew, self._best = problem, crew, problem.horizon
        is_first = not crew.open_bounds
        if is_first:
            self._tree.start()
        crew.open_bounds[self] = 0 if is_first else None

    def work(self, turn: Turn) -> Findings:
        self._best = turn.best
        return Findings() if self._tree.is_idle else self._explore(turn.best, turn.effort)

    def settle(self, findings: Findings) -> None:
        tree, crew = self._tree, self._crew
        crew.open_bounds[self] = None if tree.is_idle else int(tree.state[OPEN_BOUND])
        if tree.is_idle and crew.spare:
            subtree = crew.spare.pop()
            tree.take_over(subtree)
            crew.open_bounds[self] = subtree.bound
        elif len(crew.spare) < len(crew.open_bounds) - 1 and (spare := tree.give_away()):
            crew.spare.append(spare)
        findings.bound = crew.bound(self._best if findings.value is None else findings.value)


class Ladder(_TreeEngine):
    """The ladder is iterative deepening: complete searches, its rungs, under a rising cutoff.

    A depth-first search's own bound hardly moves until it ends. Each rung ends, and proves its
    cutoff. A tight cutoff also leads quickly to any schedule that lies close to the bound.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._cutoff, self._step = 0, 1
        self._nodes = self._last_nodes = 0

    def work(self, turn: Turn) -> Findings:
        findings, effort = Findings(), turn.effort
        while effort > 0 and findings.value is None and findings.bound < turn.best:
            bound = max(turn.bound, findings.bound)
            if self._tree.is_idle or self._cutoff <= bound:
                self._cutoff = min(bound + self._step, (bound + turn.best + 1) // 2)
                self._nodes = 0
                self._tree.start()
            self._cutoff = min(self._cutoff, turn.best)
            explored = self._explore(self._cutoff, effort)
            findings.nodes += explored.nodes
            self._nodes += explored.nodes
            effort -= KERNEL_CALL_EFFORT + explored.nodes * self._tree.node_effort
            if explored.value is not None:
                findings.value, findings.order = explored.value, explored.order
                self._cutoff = explored.value
            if self._tree.is_idle:
                findings.bound = self._cutoff
                self._adjust_step()
        return findings

    def _adjust_step(self) -> None:
        if self._nodes < _LEAST_GROWTH * self._last_nodes + _NEGLIGIBLE_NODES:
            self._step *= 2
        elif self._nodes > _MOST_GROWTH * self._last_nodes:
            self._step = max(1, self._step // 2)
        self._last_nodes = self._nodes
