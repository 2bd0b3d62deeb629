"""Hold what a solver or a back end claims, before anything has checked it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    import numpy as np

    from rdl_bridge.modelling.matrix import Matrix
    from rdl_bridge.modelling.protocols import Declared
    from rdl_bridge.modelling.tables import Table

# CPLEX writes 1e75, and GAMS up to 1e300, for "none".
_SOLVERS_INFINITY = 1e19
# An objective this near to its bound, relatively, counts as proven.
_CLOSED_GAP = 1e-6

Status = Literal["optimal", "feasible", "no_solution", "infeasible", "unbounded", "violated"]
StopReason = Literal[
    "finished",
    "gap",
    "time_limit",
    "patience",
    "memory_limit",
    "other_limit",
    "interrupt",
    "callback",
]
Records = Mapping[str, Callable[[], "Table"]]
"""By symbol, a function that gives its final records. It may raise ModelError."""


@dataclass(frozen=True, kw_only=True)
class Claims:
    """These are the figures of one solve. There is an `objective` only with a solution.

    A floating-point `bound` may be too high by the fraction `precision`. With nearly equal large
    coefficients, CPLEX's default tolerances give bounds that are up to 1e-6 above the optimum.
    """

    stop_reason: StopReason
    message: str
    seconds: float = 0.0
    objective: float | None = None
    bound: float | None = None
    precision: float = 2e-6
    infeasible: bool = False
    unbounded: bool = False
    nodes: int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    def claims(self) -> "Claims":
        """Copy the figures alone, without what a subclass adds."""
        return Claims(**{claim.name: getattr(self, claim.name) for claim in fields(Claims)})

    @property
    def status(self) -> Status:
        """Give the status that the figures support. Only a closed gap makes a solution optimal."""
        if self.objective is None:
            return (
                "infeasible"
                if self.infeasible
                else "unbounded"
                if self.unbounded
                else "no_solution"
            )
        # Near 0 an absolute gap counts as closed, but only if the solver has not been stopped.
        allowed = _CLOSED_GAP * max(1 if self.stop_reason == "finished" else 0, abs(self.objective))
        is_closed = self.bound is not None and abs(self.objective - self.bound) <= allowed
        return "optimal" if is_closed else "feasible"


@dataclass(frozen=True, kw_only=True)
class Solution(Claims):
    """This is a solver's answer for a matrix.

    A marginal is the rate at which the objective changes as the active limit or bound rises.
    """

    values: "np.ndarray | None" = None
    row_marginals: "np.ndarray | None" = None
    column_marginals: "np.ndarray | None" = None


class Solved(NamedTuple):
    """This is one solve of a program: the name of what was solved, and how that ended."""

    model: str
    claims: Claims


@dataclass(frozen=True, kw_only=True)
class Outcome(Claims):
    """An outcome has the claims of a program's last solve, and the records at its end.

    An open back end also gives that solve's `matrix`, and the `values` of its columns. A vendor's
    program may know `symbols` that we could not read.
    """

    solver: str | None = None
    records: Records = field(default_factory=dict)
    solves: Sequence[Solved] = ()
    symbols: "Mapping[str, Declared]" = field(default_factory=dict)
    matrix: "Matrix | None" = None
    values: "np.ndarray | None" = None


def finite(value: float | None) -> float | None:
    """Return a solver's figure, or None where it is the solver's way to say that there is none."""
    return value if value is not None and abs(value) < _SOLVERS_INFINITY else None
