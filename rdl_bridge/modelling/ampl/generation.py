"""Generate the matrix of an AMPL model as it stands, and hand a solution back to its symbols."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rdl_bridge.modelling.ampl import restrictions, shapes
from rdl_bridge.modelling.ampl.columnwise import ColumnTerms
from rdl_bridge.modelling.ampl.declarations import Declaration, relation
from rdl_bridge.modelling.ampl.evaluation import Evaluator
from rdl_bridge.modelling.ampl.forms import Builder, Linear
from rdl_bridge.modelling.ampl.frames import Frame
from rdl_bridge.modelling.ampl.linear import Columns, Linearizer
from rdl_bridge.modelling.ampl.reformulation import AT_LEAST, AT_MOST, EXACT, scaled
from rdl_bridge.modelling.ampl.sets import INFINITE_SETS
from rdl_bridge.modelling.ampl.store import NOTHING, Entries
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.keys import Keys
from rdl_bridge.modelling.matrix import Family, Matrix, idle_levels
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.tables import ATTRIBUTES, Table

HINTS = ("priority", "direction", "sstatus")
"""A solver takes these suffixes as hints. Others, such as `sosno`, change the problem."""
OBJECTIVES = ("minimize", "maximize")
_NEEDS = {"<=": AT_LEAST, ">=": AT_MOST, "=": EXACT, "==": EXACT}


@dataclass
class Switches:
    """These say which members of a symbol are dropped or fixed: all, but for some `exceptions`."""

    all: bool = False
    exceptions: Entries = NOTHING

    def of(self, keys: Keys) -> np.ndarray:
        return self.exceptions.get(keys.columns, keys.size, lambda _, size: np.full(size, self.all))


@dataclass
class Problem:
    """This is what commands have made of a model. `switches` is by the name of a symbol."""

    switches: dict[str, Switches] = field(default_factory=dict)
    is_relaxed: bool = False
    # A named problem takes the variables outside it as constants, and has none of the rows.
    outside: set[str] = field(default_factory=set)

    def is_off(self, name: str, keys: Keys) -> np.ndarray:
        return self.switches[name].of(keys) if name in self.switches else np.zeros(keys.size, bool)


class _Part(NamedTuple):
    """A part is one symbol's share of the rows or the columns. A logical constraint has none.

    `body` computes the levels of rows with auxiliary columns, which need not be tight.
    """

    declaration: Declaration
    keys: Keys
    span: slice | None
    body: Callable[[], np.ndarray] | None = None


class Generation:
    """This is one solve's `matrix`. `name` is that of its objective."""

    def __init__(self, evaluator: Evaluator, problem: Problem) -> None:
        self._evaluator, self._problem, self._builder = evaluator, problem, Builder()
        self._linearizer = Linearizer(evaluator, self._builder)
        self._parts: list[_Part] = []
        self._objective: tuple[Declaration, Keys, Linear] | None = None
        declarations = list(evaluator.declarations.values())
        if fault := next(
            (
                declared.fault
                for declared in declarations
                if declared.fault and declared.kind not in ("set", "param")
            ),
            None,
        ):
            raise fault
        self._terms = ColumnTerms(evaluator)
        if any(declared.attribute("columnwise") for declared in declarations):
            declarations.sort(key=lambda declared: declared.kind != "var")
        for declaration in declarations:
            if declaration.kind not in ("set", "param", "other"):
                try:
                    self._add(declaration)
                except RecursionError:
                    raise declaration.statement.needs_ampl(
                        "an expression that is nested this deeply"
                    ) from None
        self.name = self._objective[0].name if self._objective else ""
        self.matrix, self._kept = self._assembled()

    def _add(self, declaration: Declaration) -> None:
        frame = self._evaluator.frame_of(declaration)
        self._check_text(declaration, frame)
        is_dropped = self._problem.switches.get(declaration.name) == Switches(True)
        if declaration.kind != "var" and (is_dropped or declaration.name in self._problem.outside):
            return
        if declaration.kind in OBJECTIVES and self._objective:
            return
        self._linearizer.require_constants([declaration.indexing], frame, "an indexing")
        frame, _, subscripts = self._evaluator.indexing.expand(declaration.indexing, frame)
        self._linearizer.reformulation.owner = declaration.name, list(frame.dummies)
        keys = Keys(subscripts, frame.size)
        if declaration.kind == "var":
            self._variable(declaration, frame, keys)
        elif declaration.kind == "check":
            if not (holds := self._evaluator.truth(declaration.body, frame)).all():
                raise frame.error(f"the check failed{self._evaluator.case(~holds, frame)}")
        else:
            rows = np.flatnonzero(~self._problem.is_off(declaration.name, keys))
            # A solver takes the first objective.
            rows = rows[:1] if declaration.kind in OBJECTIVES else rows
            if len(rows) < frame.size:
                frame, keys = (
                    frame.take(rows),
                    Keys([subscript[rows] for subscript in subscripts], len(rows)),
                )
            self._rows(declaration, frame, keys)

    def _rows(self, declaration: Declaration, frame: Frame, keys: Keys) -> None:
        given = self._terms.of(declaration, keys)
        self._linearizer.to_come = [(frame, given)]
        if declaration.body is None and declaration.kind in OBJECTIVES:
            self._objective = (declaration, keys, given) if frame.size else None
        elif declaration.body is None:
            # A node with no condition keeps its flow.
            span = self._builder.add_rows(self._family(declaration, keys), given, 0, 0)
            self._parts.append(_Part(declaration, keys, span))
        else:
            (self._goal if declaration.kind in OBJECTIVES else self._constraint)(
                declaration, frame, keys
            )
            if self._linearizer.to_come and len(given.rows):
                raise frame.needs_ampl(
                    f"giving terms to {declaration.name}, which has no `to_come`,"
                )

    def _check_text(self, declaration: Declaration, frame: Frame) -> None:
        """Refuse what only AMPL takes, and unknown names, even where no member is generated."""
        for attribute in declaration.attributes:
            if attribute.data == "suffix" and attribute.children[0] not in HINTS:
                raise frame.needs_ampl(f"the suffix `{attribute.children[0]}`")
        if "symbolic" in declaration.flags:
            raise frame.needs_ampl("a symbolic variable")
        trees = [
            tree
            for tree in (declaration.indexing, declaration.body, *declaration.attributes)
            if tree
        ]
        known = (
            frame.scope.declarations,
            self._evaluator.built_in,
            INFINITE_SETS,
            shapes.PLACEHOLDERS,
        )
        strange = {
            n for tree in trees for n in tree.names if not any(n in names for names in known)
        }
        for tree in trees if strange else ():
            for indexing in tree.find_data("indexing"):
                strange -= shapes.dummies_of(indexing)
        if strange:
            raise self._evaluator.unknown(min(strange), frame)

    def _family(self, declaration: Declaration, keys: Keys, is_auxiliary: bool = False) -> Family:
        return Family(
            declaration.name, self._evaluator.universe.table(keys.columns, keys.size), is_auxiliary
        )

    def _form(self, tree: Parsed, frame: Frame, need: np.ndarray | int) -> Linear:
        form = self._linearizer.form(tree, frame, np.broadcast_to(need, frame.size))
        is_bad = np.isnan(form.constant)
        is_bad[form.rows[~np.isfinite(form.coefficients)]] = True
        if is_bad.any():
            raise frame.error(f"a coefficient is infinite{self._evaluator.case(is_bad, frame)}")
        return form

    def _variable(self, declaration: Declaration, frame: Frame, keys: Keys) -> None:
        builder, store = self._builder, self._evaluator.store
        lower, upper = restrictions.bounds(self._evaluator, declaration, frame)
        if (is_fixed := self._problem.is_off(declaration.name, keys)).any():
            levels = store.values(
                declaration, [column[is_fixed] for column in keys.columns], frame.where(is_fixed)
            )
            lower[is_fixed] = np.maximum(lower[is_fixed], levels)
            upper[is_fixed] = np.minimum(upper[is_fixed], levels)
        is_integer = restrictions.is_integer(declaration) and not self._problem.is_relaxed
        if declaration.name in self._problem.outside and keys.size:
            lower = upper = store.values(declaration, keys.columns, frame)
            is_integer = False
        columns = builder.add_columns(self._family(declaration, keys), lower, upper, is_integer)
        first = builder.width - keys.size
        self._linearizer.variables[declaration.name] = Columns(keys, first)
        self._parts.append(_Part(declaration, keys, slice(first, builder.width)))
        self._terms.add(declaration, frame, columns)
        if declaration.definition:
            form = self._form(declaration.definition, frame, EXACT)
            builder.add_rows(
                self._family(declaration, keys, True), Linear.of_columns(columns) - form, 0, 0
            )
            self._linearizer.reformulation.note_definition(columns, form)

    def _goal(self, declaration: Declaration, frame: Frame, keys: Keys) -> None:
        form = self._form(
            declaration.body, frame, AT_LEAST if declaration.kind == "minimize" else AT_MOST
        )
        if not np.isfinite(form.constant).all():
            raise frame.error("the objective is infinite")
        self._objective = (declaration, keys, form) if frame.size else None

    def _constraint(self, declaration: Declaration, frame: Frame, keys: Keys) -> None:
        evaluator, width, body = self._evaluator, self._builder.width, declaration.body
        while body.data == "group" and len(body.children) == 1:
            body = body.children[0]
        signs = list(map(relation, body.children[1::2])) if body.data == "comparison" else []
        sides = body.children[::2]
        if len(signs) == 1 and signs[0] in _NEEDS:
            need = np.full(frame.size, _NEEDS[signs[0]])
            form = self._form(sides[0], frame, need) - self._form(sides[1], frame, scaled(need, -1))
            limits = [-np.inf if signs == ["<="] else 0.0, np.inf if signs == [">="] else 0.0]
        elif signs in (["<=", "<="], [">=", ">="]) and not any(
            shapes.has_variables(side, frame.scope.declarations) for side in sides[::2]
        ):
            form = self._form(sides[1], frame, EXACT)
            ends = sides[::2] if signs[0] == "<=" else sides[::-2]
            limits, sides = [evaluator.number(end, frame) for end in ends], sides[1:2]  # type: ignore[misc]
        else:
            self._linearizer.logic.enforce(body, frame)
            self._parts.append(_Part(declaration, keys, None))
            return

        def levels() -> np.ndarray:
            left, *right = (evaluator.number(side, frame) for side in sides)
            return left - sum(right) - form.constant

        if np.isnan(form.constant).any():
            raise frame.error("both sides are infinite")
        span = self._builder.add_rows(self._family(declaration, keys), form, *limits)
        self._parts.append(
            _Part(declaration, keys, span, levels if self._builder.width > width else None)
        )

    def _assembled(self) -> tuple[Matrix, np.ndarray]:
        """Assemble the matrix. As in AMPL, a variable that stands in no row is no column."""
        builder = self._builder
        coefficients, row_lower, row_upper = builder.rows()
        lower, upper, integer = builder.columns
        declaration, _, goal = self._objective or (None, None, Linear(np.zeros(1)))
        cost = np.bincount(goal.columns, goal.coefficients, builder.width) + 0.0
        matrix = Matrix(
            builder.row_names,
            builder.column_names,
            coefficients,
            *(row_lower, row_upper, lower, upper, integer != 0, cost),
            offset=float(goal.constant[0]),
            maximize=declaration is not None and declaration.kind == "maximize",
        )
        is_used = (np.bincount(coefficients.indices, minlength=builder.width) > 0) | (cost != 0)
        is_impossible = np.where(matrix.integer, np.ceil(lower), lower) > upper
        kept = np.flatnonzero(is_used | is_impossible)
        return matrix if len(kept) == builder.width else matrix.with_columns(kept), kept

    def stored(self, solution: Solution) -> Iterator[tuple[str, Table]]:
        """Give each variable and row its share of a solution, and yield their records."""
        assert solution.values is not None, "only a solution is stored"
        store, matrix = self._evaluator.store, self.matrix
        levels, reduced_costs = np.full(self._builder.width, np.nan), np.zeros(self._builder.width)
        levels[self._kept] = solution.values
        reduced_costs[self._kept] = (
            np.nan if solution.column_marginals is None else solution.column_marginals
        )
        duals = (
            np.full(len(matrix.rows), np.nan)
            if solution.row_marginals is None
            else solution.row_marginals
        )
        bodies = matrix.coefficients @ solution.values
        for declaration, keys, span, body in sorted(
            self._parts, key=lambda part: part.declaration.kind != "var"
        ):
            if declaration.kind == "var":
                lower, upper, integer = self._builder.columns[:, span]
                level = levels[span]
                if (is_idle := np.isnan(level)).any():
                    idle = idle_levels(np.zeros(keys.size), lower, upper, integer.any())
                    level = np.where(is_idle, idle, level)
                store.assign(declaration, Entries(keys, level))
                columns, suffixes = [level, reduced_costs[span], lower, upper], ["val", "rc"]
            elif span is None:
                columns, suffixes = (
                    [np.full(keys.size, one) for one in (1.0, 0.0, 1.0, 1.0)],
                    ["val"],
                )
            else:
                level = body() if body else bodies[span]
                columns = [level, duals[span], matrix.row_lower[span], matrix.row_upper[span]]
                suffixes = ["body", "dual", "lb", "ub"]
            slack = np.minimum(columns[0] - columns[2], columns[3] - columns[0])
            for suffix, values in (*zip(suffixes, columns), ("slack", slack)):
                store.suffixes[declaration.name, suffix] = Entries(keys, values)
            yield declaration.name, self._table(declaration, keys, columns)
        if self._objective:
            declaration, keys, _ = self._objective
            figures = (solution.objective, 0.0, -np.inf, np.inf)
            yield (
                declaration.name,
                self._table(declaration, keys, [np.array([one], float) for one in figures]),
            )

    def _table(self, declaration: Declaration, keys: Keys, columns: list[np.ndarray]) -> Table:
        return replace(
            self._family(declaration, keys).members, columns=dict(zip(ATTRIBUTES, columns))
        )
