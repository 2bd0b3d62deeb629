"""Check a back end's outcome, and make a result of it."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd

from rdl_bridge.errors import InputError, InputWarning, ModelError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Claims, Outcome, Status, finite
from rdl_bridge.modelling.protocols import Declared, ParsedModel, Request
from rdl_bridge.modelling.results import checking, conflicts, frames
from rdl_bridge.modelling.results.frames import Lazy, Relabel, tidy
from rdl_bridge.modelling.results.run_result import EXPLANATIONS, Details, RunResult

_CHECKED = "The answer was checked against every row and bound."


@dataclass(frozen=True, eq=False)
class Answer:
    """This is an outcome with all that it takes to judge it. The options name its back end."""

    model: ParsedModel
    request: Request
    options: SolverOptions
    outcome: Outcome
    relabel: Relabel

    @cached_property
    def _matrix(self) -> Matrix | str:
        """Give the matrix of the last solve, or else the reason why we have none."""
        if self.outcome.matrix is not None:
            return self.outcome.matrix
        if not self.request.solves_once:
            return "the program may change its model or its levels after a solve"
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)
                return self.request.text.matrix(
                    Allowance(self.options.time_limit, self.options.memory_limit)
                )
        except InputError as error:
            return f"our own reader cannot build it ({error})"

    @cached_property
    def _check(self) -> tuple[list[str] | None, str]:
        """Give the violations, or None where we cannot tell, and a note on that."""
        outcome = self.outcome
        if outcome.objective is None:
            return None, "There is no answer to check."
        if isinstance(matrix := self._matrix, str):
            return None, f"The answer was not checked, as {matrix}."
        try:
            values = (
                checking.values_in(outcome.records, matrix, self.model)
                if outcome.values is None
                else outcome.values
            )
        except ModelError as error:
            return None, f"The answer was not checked, as {error}."
        return checking.violations(matrix, values, outcome.objective), _CHECKED

    @property
    def status(self) -> Status:
        return "violated" if self._check[0] else self.outcome.status

    @cached_property
    def symbols(self) -> dict[str, Declared]:
        """Describe the symbols. GAMS may know some that our reader does not."""
        with suppress(ModelError):
            ours = dict(self.model.symbols)
            return ours | {
                name: symbol
                for name, symbol in self.outcome.symbols.items()
                if not self.model.find(name)
            }
        return dict(self.outcome.symbols)

    def frames(self) -> Lazy[pd.DataFrame]:
        """With no solution, the levels that a vendor holds would mislead, and are left out."""
        makers: dict[str, Callable[[], pd.DataFrame]] = {}
        has_levels = self.outcome.objective is not None or any(
            solve.claims.objective is not None for solve in self.outcome.solves
        )
        has_levels &= not (self.outcome.infeasible or self.outcome.unbounded)
        for name, symbol in self.symbols.items():
            if name in self.outcome.records and (has_levels or symbol.kind in ("set", "parameter")):
                makers[name] = partial(self._frame, symbol)
        return Lazy(makers)

    def _frame(self, symbol: Declared) -> pd.DataFrame:
        return frames.of(self.outcome.records[symbol.name](), symbol, self.relabel)

    def _explained(self, name: str) -> pd.DataFrame:
        rows: list[tuple[object, ...]] = []
        if isinstance(matrix := self._matrix, str):
            warnings.warn(InputWarning(f"there is no {name} to show, as {matrix}"), stacklevel=1)
        elif name == "ray":
            rows += conflicts.ray(self._in_users_labels(matrix))
        else:
            members, is_irreducible = conflicts.of(self._in_users_labels(matrix))
            rows += members
            if not is_irreducible:
                note = "the time ran out, so the conflict may hold more than it needs"
                warnings.warn(InputWarning(note), stacklevel=1)
        return pd.DataFrame(rows, columns=EXPLANATIONS[name])

    def _in_users_labels(self, matrix: Matrix) -> Matrix:
        def convert(name: str, size: int) -> list[Callable[[object], object]]:
            symbol = self.symbols.get(name)
            is_known = symbol and len(symbol.axes) == size
            return [
                self.relabel(symbol, n) if symbol and is_known else lambda label: label
                for n in range(size)
            ]

        return replace(
            matrix, rows=matrix.rows.relabelled(convert), columns=matrix.columns.relabelled(convert)
        )

    def result(self) -> RunResult:
        outcome, tables, (violations, note) = self.outcome, self.frames(), self._check
        names = (
            [name for name in tables if self.symbols[name].kind == "variable"]
            if outcome.objective is not None
            else []
        )
        explained = {"conflict": outcome.infeasible, "ray": outcome.unbounded}
        is_at_gap = (outcome.status, outcome.stop_reason) == (
            "feasible",
            "finished",
        ) and outcome.bound is not None
        return RunResult(
            status=self.status,
            stop_reason="gap" if is_at_gap else outcome.stop_reason,
            message=outcome.message,
            objective=tidy(outcome.objective),
            bound=self.bound,
            variables={
                name: frames.levels(table, name)
                for name, table in frames.available(
                    Lazy({name: partial(tables.__getitem__, name) for name in names})
                ).items()
            },
            backend=self.options.backend,
            model=self.model.file.name,
            solver=outcome.solver,
            seconds=outcome.seconds,
            settings=dict(outcome.settings),
            violations=violations,
            note=note,
            _details=Details(
                self.symbols,
                tables,
                Lazy(
                    {
                        name: partial(self._explained, name)
                        for name, applies in explained.items()
                        if applies
                    }
                ),
                [
                    (
                        name,
                        claims.status,
                        tidy(claims.objective),
                        _bound_of(claims),
                        claims.seconds,
                    )
                    for name, claims in outcome.solves
                ],
            ),
        )

    @property
    def bound(self) -> float | None:
        return _bound_of(self.outcome)


def _bound_of(claims: Claims) -> float | None:
    if claims.infeasible or claims.unbounded:
        return None
    return tidy(claims.bound if claims.status == "optimal" else finite(claims.bound))
