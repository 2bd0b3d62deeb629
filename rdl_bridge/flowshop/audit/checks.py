"""Run the audit's checks on one instance."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from rdl_bridge.errors import (
    ModelError,
    OutOfTimeError,
    TooLargeError,
    WrongAnswerError,
)
from rdl_bridge.flowshop.audit import assignments, cases, conflicts
from rdl_bridge.flowshop.audit.solver import BlurredError, Solver, UndecidedError
from rdl_bridge.flowshop.milp import contract, formulation
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.milp.sequences import SequenceVariable
from rdl_bridge.flowshop.problem import lot_orders, objectives
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, order_of
from rdl_bridge.flowshop.simulation.timetable import Timetable, value_of
from rdl_bridge.flowshop.solving.entry import solve_in_series
from rdl_bridge.flowshop.validation.findings import Counterexample
from rdl_bridge.instance import Instance, in_units, in_weighted_units
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.result import PROVEN, timetable

_MOST_NONZEROS = 1_000_000


class InstanceCheck:
    """This checks a model on one instance, until the `deadline` on the clock of time.monotonic."""

    def __init__(
        self,
        binding: Binding,
        instance: Instance,
        seed: int,
        deadline: float,
        optima_only: bool = False,
    ) -> None:
        self._binding, self._instance, self._seed = binding, instance, seed
        self._solver, self._optima_only = Solver(instance, deadline), optima_only
        self._objective, self.sequences = objectives.of(instance), 0

    def build(self) -> Matrix:
        allowance = Allowance(self._solver.options().time_limit)
        try:
            self._model = formulation.build(
                MilpRequest.of(self._instance, self._binding), allowance
            )
        except OutOfTimeError:
            raise UndecidedError("The model is too slow to generate; raise --time-limit.") from None
        except TooLargeError as error:
            raise UndecidedError(f"The model is too large to judge: {error}") from None
        if (nonzeros := self._model.matrix.coefficients.nnz) > _MOST_NONZEROS:
            raise UndecidedError(f"The model is too large to judge: it has {nonzeros:,} non-zeros.")
        return self._model.matrix

    def run(self) -> Counterexample | None:
        try:
            self.build()
        except ModelError as error:
            return Counterexample("does_not_build", self._instance, str(error))
        if self._optima_only:
            return self._optimum() or self._second_solve()
        for order in cases.sequences(self._instance, self._seed):
            self.sequences += 1
            if fault := self._fixed(order):
                return fault
        return self._invalid_assignment() or self._free() or self._second_solve()

    def _in_units(self, objective: float) -> float:
        return _tidy(objective / self._objective.divisor(self._instance))

    def _fault(self, order: LotOrder) -> Counterexample:
        """Begin a counterexample with the true figures of an order, which may be empty."""
        instance = self._instance
        fault = Counterexample("cuts_off", instance, "", objective=self._objective.name)
        if not order:
            return fault
        table = Timetable(instance, order)
        return replace(
            fault,
            lots=lot_orders.names_of(instance, order),
            makespan=in_units(instance, table.makespan),
            tardiness=in_weighted_units(instance, table.tardiness) if instance.orders else None,
        )

    @property
    def _sequence(self) -> SequenceVariable:
        assert self._model.sequence is not None, "with no sequence, only optima are checked"
        return self._model.sequence

    def values(self) -> dict[LotOrder | None, float]:
        """Give the model's objective under some fixed orders, or else its optimum under None.

        It is empty if one of them has no value.
        """
        matrices: dict[LotOrder | None, Matrix] = {None: self.build()}
        if not self._optima_only:
            orders = cases.sequences(self._instance, self._seed)
            allowed = (
                candidate
                for candidate in orders
                if not lot_orders.order_fault(self._instance, candidate)
            )
            matrices = {order: self._model.with_order(order) for order in allowed}
        by_order = {}
        for order, matrix in matrices.items():
            if (solution := self._solver.solve(matrix)) is None or solution.objective is None:
                return {}
            by_order[order] = solution.objective
        return by_order

    def offsets(self) -> set[tuple[int, float]]:
        """List true values, and how far the model is from each."""
        pairs = (
            (value_of(self._instance, at), modelled) for at, modelled in self.values().items() if at
        )
        return {(value, _tidy(modelled - value)) for value, modelled in pairs}

    def _fixed(self, order: LotOrder) -> Counterexample | None:
        """Check that, with the sequence fixed, the least objective is the simulated one."""
        instance = self._instance
        if broken := lot_orders.order_fault(instance, order):
            return self._refuses(order, broken)
        value, fault = value_of(instance, order), self._fault(order)
        if obstacle := self._absent_cell(order) or self._violated_bound(order):
            return replace(fault, detail=obstacle)
        solution = self._solver.solve(self._model.with_order(order))
        if solution is None:
            detail = "With this order fixed, the model's objective is unbounded."
            return replace(fault, kind="underestimates", detail=detail)
        if solution.objective is None:
            return replace(fault, detail="With this order fixed, the model is infeasible.")
        if abs(solution.objective - value) <= self._solver.tolerance:
            return None
        fault = replace(fault, model_value=self._in_units(solution.objective))
        if solution.objective > value:
            return replace(
                fault, detail="With this order fixed, the model cannot finish that early."
            )
        detail = "No schedule in this order ends that early: a constraint is missing or too weak."
        return replace(fault, kind="underestimates", detail=detail)

    def _absent_cell(self, order: LotOrder) -> str | None:
        absent = set(self._sequence.cells_of(order)) - set(self._model.cells.values())
        if not absent or not self._sequence.is_assignment:
            return None
        kind, position = min(absent)
        return f"No row holds {self._sequence.name}[{kind},{position}], which it needs."

    def _violated_bound(self, order: LotOrder) -> str | None:
        matrix = self._model.matrix
        for column, value in self._model.column_values(order).items():
            if not matrix.lower[column] <= value <= matrix.upper[column]:
                return f"It needs {matrix.columns[column]} = {value:g}, which a bound forbids."
        return None

    def _refuses(self, order: LotOrder, broken: str) -> Counterexample | None:
        """Check that the model does not accept an order that the line does not allow."""
        if self._violated_bound(order) or self._solver.is_infeasible(self._model.with_order(order)):
            return None
        lots = ", ".join(lot_orders.names_of(self._instance, order))
        return Counterexample(
            "admits_invalid", self._instance, f"It accepts {lots}, although {broken}."
        )

    def _invalid_assignment(self) -> Counterexample | None:
        model, sequence = self._model, self._sequence
        if not sequence.is_assignment or sequence.is_by_machine:
            return None
        solution = self._solver.solve(assignments.only_invalid(model))
        if solution is None or solution.values is None:
            return None
        values = {cell: float(solution.values[column]) for column, cell in model.cells.items()}
        cause = contract.assignment_fault(self._instance, sequence.kind, values, sequence.name)
        exact = {column: _tidy(values[cell]) for column, cell in model.cells.items()}
        again = self._solver.solve(self._model.matrix.fixed(exact))
        if cause is None or (again is not None and again.infeasible):
            raise BlurredError
        listed = ", ".join(f"{model.matrix.columns[c]} = {v:g}" for c, v in exact.items() if v)
        listed = listed or f"{sequence.name} = 0 everywhere"
        fault = Counterexample(
            "admits_invalid", self._instance, f"It accepts {listed}, although {cause}."
        )
        if again is None or again.objective is None:
            return fault
        return replace(fault, model_value=self._in_units(again.objective))

    @cached_property
    def _best(self) -> LotOrder:
        """Give the search's optimal order, which is empty if none is allowed."""
        best = solve_in_series(self._instance, replace(self._solver.options(), backend="search"))
        if best.status not in PROVEN:
            raise UndecidedError("The search could not prove the optimum; raise --time-limit.")
        return timetable(best).order if best.lots else ()

    def _second_solve(self) -> Counterexample | None:
        """Check that, given the least tardiness, the model finds the least makespan at it."""
        if not (self._model.request.has_second_solve and self._best):
            return None
        instance, best = self._instance, Timetable(self._instance, self._best)
        request = MilpRequest.of(contract.settled(instance, best.tardiness), self._binding)
        solution = self._solver.solve(matrix := formulation.build(request).matrix)
        fault = replace(self._fault(self._best), objective="makespan")
        given = f"This order is optimal. With allowedTardiness at {best.tardiness}, the model"
        if solution is None:
            return replace(fault, kind="underestimates", detail=f"{given} is unbounded.")
        if solution.objective is None:
            return replace(fault, detail=f"{given} is infeasible.")
        if abs(solution.objective - best.makespan) <= self._solver.tolerance:
            return None
        self._solver.confirm(solution, matrix)
        return replace(
            fault,
            kind="cuts_off" if solution.objective > best.makespan else "underestimates",
            model_value=_tidy(solution.objective / instance.scale),
            detail=f"{given} must give its makespan.",
        )

    def _against_the_search(self) -> tuple[Counterexample, Solution | None] | None:
        """Compare the two optima.

        If they differ, give a fault to fill in and the model's solution.
        """
        fault, solution = self._fault(self._best), self._solver.solve(self._model.matrix)
        if not self._best:
            return None if solution and solution.infeasible else (fault, solution)
        if solution is None or solution.objective is None:
            return fault, solution
        if abs(solution.objective - value_of(self._instance, self._best)) <= self._solver.tolerance:
            return None
        return replace(fault, model_value=self._in_units(solution.objective)), solution

    def _optimum(self) -> Counterexample | None:
        if (difference := self._against_the_search()) is None:
            return None
        fault, solution = difference
        if not fault.lots:
            return replace(
                fault, kind="admits_invalid", detail="No order is allowed, yet it has a solution."
            )
        if solution is None:
            return replace(fault, kind="underestimates", detail="The model is unbounded.")
        if fault.model_value is None:
            return replace(fault, detail="This order is optimal, and the model is infeasible.")
        self._solver.confirm(solution, self._model.matrix)
        if fault.model_value > fault.true_value:
            return replace(fault, detail="This order is optimal, and the model's optimum is worse.")
        detail = "This order is optimal: no order ends as early as the model's optimum."
        return replace(fault, kind="underestimates", detail=detail)

    def _free(self) -> Counterexample | None:
        """Check that the free optimum is the search's. If it is not, some order shows why."""
        if (difference := self._against_the_search()) is None:
            return None
        (fault, solution), solved_orders = difference, list[LotOrder]()
        if solution is not None and solution.values is not None:
            with suppress(WrongAnswerError):
                solved_orders = self._sequence.orders(
                    self._model.levels(self._sequence.name, solution.values)
                )
            if len(set(solved_orders)) > 1 and (fault.model_value or 0) < fault.true_value:
                self._solver.confirm(solution, self._model.matrix)
                listed = "; ".join(
                    f"{', '.join(self._instance.types[i] for i in order)} on {machine}"
                    for machine, order in zip(self._instance.machines, solved_orders)
                )
                detail = f"This order is optimal. The model beats it by taking {listed}."
                return replace(fault, kind="admits_invalid", detail=detail, cause="overtaking")
        optimal = [order_of(self._instance, fault.lots)] if fault.lots else []
        for order in (*optimal, *solved_orders[:1]):
            if shown := self._fixed(order):
                return shown
        raise BlurredError

    def with_rows(self, fault: Counterexample) -> Counterexample:
        """Add the rows that cut the counterexample's schedule off."""
        self.build()
        order = order_of(self._instance, fault.lots)
        matrix = self._model.with_order(order)
        rows, lead = conflicts.violated_rows(matrix), "It violates"
        if not rows:
            most = value_of(self._instance, order) + self._solver.tolerance
            rows = conflicts.conflicting_rows(matrix, most, self._solver.is_infeasible)
            lead = f"At the true {fault.objective}, these rows cannot all hold:"
        if not rows:
            return fault
        return replace(fault, rows=rows, detail=f"{fault.detail}\n{lead} {', '.join(rows)}.")


def _tidy(value: float) -> float:
    return round(value) if abs(value - round(value)) < 1e-6 else value
