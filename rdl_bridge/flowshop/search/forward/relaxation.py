"""Bound the makespan of a real line as if it had no orders, once the tardiness is proven."""

from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.flowshop.search.engine import Engine, Findings, Turn
from rdl_bridge.flowshop.search.forward import dues as due_tables
from rdl_bridge.flowshop.search.forward.dues import Dues
from rdl_bridge.flowshop.search.problem import Problem


class Relaxation(Engine):
    """This engine runs one of the makespan family.

    Where the due times do not bind, its optimum is also that with orders.
    """

    def __init__(self, problem: Problem, dues: Dues, inner: Engine) -> None:
        self._problem, self._dues, self._inner = problem, dues, inner
        self._shortest = problem.horizon + 1

    def work(self, turn: Turn) -> Findings:
        problem = self._problem
        best = problem.rank(turn.best)
        if problem.rank(turn.bound).tardiness < best.tardiness:
            return Findings()
        self._shortest = min(self._shortest, best.makespan)
        findings = self._inner.work(turn._replace(best=self._shortest, order=(), bound=0))
        if findings.value is not None:
            self._shortest = findings.value
            findings.value = due_tables.value(problem, self._dues, findings.order)
        findings.retired = findings.retired or findings.bound >= self._shortest
        findings.bound = problem.value(Rank(best.tardiness, findings.bound))
        return findings
