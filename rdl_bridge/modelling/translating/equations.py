"""Declare the variables, the objective and the constraints of a solve, and the program's checks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.symbols import SOS_WIDTHS, Symbol
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.translating import indexing, phrases
from rdl_bridge.modelling.translating.definitions import Definitions
from rdl_bridge.modelling.translating.document import (
    CONSTRAINTS,
    DATA,
    OBJECTIVE,
    VARIABLES,
    Declaration,
    Document,
)
from rdl_bridge.modelling.translating.expressions import Expressions, Scope
from rdl_bridge.modelling.translating.history import Check, Formula, Input, Version
from rdl_bridge.modelling.translating.indexing import Dummy
from rdl_bridge.modelling.translating.phrases import TRUE, Level, Phrase, Range

_RELATIONS = {"=e=": "=", "=l=": "<=", "=g=": ">="}
_Use = dict[tuple[int, ...], list[Range]]
"""For one use of a variable: by some of its indices, the sets that hold the labels there."""


class Equations:
    def __init__(
        self, solve: nodes.Solve, matrix: Matrix, definitions: Definitions, document: Document
    ) -> None:
        self._solve, self._matrix = solve, matrix
        self._definitions, self._document = definitions, document
        self._history, self._names = definitions.history, definitions.names
        self._expressions = Expressions(definitions, self._variable)
        self._uses: dict[Symbol, list[_Use]] = {}

    def declare(self, checks: Iterable[Check]) -> None:
        """Equations come first, as the variables are declared over what those use of them."""
        defining = self._declare_objective()
        for definition in self._solve.definitions:
            if definition is not defining and definition.relation in _RELATIONS:
                self._declare_constraint(definition)
        for check in checks:
            if (fails := self._expressions.passes(check.tests, Scope({}))) is not phrases.FALSE:
                self._add(
                    check, (DATA, math.inf), "check:", phrases.inverse(fails).text, check.message
                )

    def _add(
        self, key: object, rank: tuple[float, ...], head: str, body: str, comment: str
    ) -> None:
        def write(declaration: Declaration) -> None:
            declaration.rank, declaration.head = rank, head
            declaration.body, declaration.comment = body, comment

        self._document.require(self._document.refer(id(key), write))

    def _scope(self, definition: nodes.Definition) -> Scope:
        trees = (*nodes.expressions(definition), *definition.domain.slots)
        return Scope(self._history.versions_in(trees))

    def _declare_constraint(self, definition: nodes.Definition) -> None:
        symbol, target = definition.target.symbol, definition.target
        dummies, condition, scope = self._expressions.bound(
            definition.domain, self._scope(definition)
        )
        shifts = (shift for shift in target.indices if isinstance(shift, nodes.Shift))
        guard = self._expressions.labels(shifts, scope)[1]
        condition, scope = phrases.all_of([guard, condition]), scope.given(guard)
        if not dummies and condition is not TRUE:
            # MathProg has no `{if ...}`.
            dummies = [Dummy(self._names.dummy("k", None, ()), Range("1..1"))]
            scope = scope.within(dummies)
        over = f" {indexing.written(dummies, condition, keeps_order=True)}" if dummies else ""
        left, right = (self._expressions.value(side, scope) for side in _sides(definition))
        self._add(
            definition,
            (CONSTRAINTS, self._names.rank(symbol)),
            f"subject to {self._names.of(symbol)}{over}:",
            phrases.relation(left, _RELATIONS[definition.relation], right).text,
            symbol.text,
        )

    def _declare_objective(self) -> nodes.Definition | None:
        """Declare the objective, and give the equation that it stands for, if there is one."""
        goal, sense = self._solve.objective, "maximize" if self._solve.maximize else "minimize"
        if goal is None:
            return None
        for definition in self._defining_equations(goal):
            if value := self._solved_for(goal, definition):
                equation = definition.target.symbol
                about = f"{equation.name}: {equation.text}" if equation.text else equation.name
                comment = (
                    f"{goal.text} (the equation {about})" if goal.text else f"the equation {about}"
                )
                head = f"{sense} {self._names.of(goal)}:"
                self._add(goal, (OBJECTIVE,), head, value.at(Level.TERMS), comment)
                return definition
        name = self._names.fresh(f"{'greatest' if self._solve.maximize else 'least'}_{goal.name}")
        self._add(
            goal, (OBJECTIVE,), f"{sense} {name}:", self._variable(goal, (), Scope({})).text, ""
        )
        return None

    def _defining_equations(self, goal: Symbol) -> list[nodes.Definition]:
        """List the one equation that holds the objective variable, if that is all its use."""
        uses = [
            definition
            for definition in self._solve.definitions
            for part in nodes.walk(definition.body)
            if isinstance(part, nodes.Unknown) and part.symbol is goal
        ]
        is_free = all(isinstance(self._history.current((goal, end)), Input) for end in ("lo", "up"))
        is_one_row = len(uses) == 1 and not (uses[0].domain.slots or uses[0].domain.conditions)
        return uses if is_free and is_one_row else []

    def _solved_for(self, goal: Symbol, definition: nodes.Definition) -> Phrase | None:
        """Solve an equation for the objective variable, if that is one of its terms."""
        terms = list(_terms(definition.body, 1))
        matching = (term for term in terms if _factor_of(goal, term[1]) is not None)
        if (chosen := next(matching, None)) is None:
            return None
        (sign, term), scope = chosen, self._scope(definition)
        pushes_against = "=l=" if (sign > 0) == self._solve.maximize else "=g="
        is_plain = isinstance(term, nodes.Unknown)
        is_tight = is_plain and definition.relation == pushes_against
        if definition.relation != "=e=" and (not is_tight or self._is_only_a_bound()):
            return None
        others = [
            (term[0], self._expressions.value(term[1], scope))
            for term in terms
            if term is not chosen
        ]
        value = phrases.total(
            phrase if term_sign != sign else phrases.negative(phrase)
            for term_sign, phrase in others
        )
        if isinstance(term, nodes.Apply) and (factor := _factor_of(goal, term)):
            operator = "/" if term.operator == "*" else "*"
            return phrases.product(value, self._expressions.value(factor, scope), operator)
        return value

    def _is_only_a_bound(self) -> bool:
        """Say whether the objective variable has its one row to itself."""
        entries = self._matrix.coefficients
        return entries[entries[:, np.flatnonzero(self._matrix.cost)].nonzero()[0]].nnz <= 1

    def _variable(self, symbol: Symbol, labels: Sequence[Phrase], scope: Scope) -> Phrase:
        """Write a use of a variable, and note in which sets its labels are known to lie."""
        texts, use = [phrase.at(Level.TERMS) for phrase in labels], _Use()
        for membership in filter(None, (phrase.membership for phrase in scope.facts)):
            at = (
                [n for n, text in enumerate(texts) if text == label] for label in membership.labels
            )
            for places in product(*at):
                use.setdefault(places, []).append(membership.set)
        self._uses.setdefault(symbol, []).append(use)
        name = self._document.refer(
            symbol, lambda declaration: self._declare_variable(declaration, symbol)
        )
        return phrases.subscripted(name, labels)

    def _declare_variable(self, declaration: Declaration, symbol: Symbol) -> None:
        self._refuse_if_special(symbol)
        ends = [self._history.current((symbol, end)) for end in ("lo", "up")]
        dummies = self._definitions.dummies(
            max(ends, key=lambda version: isinstance(version, Formula))
        )
        condition = phrases.all_of(
            phrases.is_member([dummies[n].label for n in places], over)
            for places, over in _restrictions(self._uses[symbol])
            if len(places) > 1 or not dummies[places[0]].over.lies_in(over)
        )
        scope = Scope({}).within(dummies).given(condition)
        lower, upper = (
            self._definitions.assignments.value(version, dummies, scope) for version in ends
        )
        is_integer = self._solve.has_integers and symbol.subtype in ("binary", "integer")
        attributes = list(_attributes(ends, lower, upper, is_integer))
        over = indexing.written(dummies, condition, keeps_order=True)
        over = indexing.without_unused(dummies, over, " ".join(attributes))
        declaration.head = f"var {declaration.placeholder}{f' {over}' if dummies else ''}"
        declaration.body, declaration.comment = ", ".join(attributes), symbol.text
        declaration.rank = (VARIABLES, self._names.rank(symbol))
        declaration.name_when_all_is_known = lambda: self._names.of(symbol)

    def _refuse_if_special(self, symbol: Symbol) -> None:
        """AMPL states these by suffixes, which neither MathProg nor our reader takes."""
        is_relaxed = np.isinf(self._history.current((symbol, "prior")).records.values).any()
        is_discrete = symbol.subtype in ("binary", "integer")
        if self._solve.has_integers and (
            symbol.subtype in SOS_WIDTHS or (is_relaxed and is_discrete)
        ):
            kind = symbol.subtype if symbol.subtype in SOS_WIDTHS else "partly relaxed"
            raise symbol.place.error(
                f"the {kind} variable {symbol.name} is not translated: use --to mps or --to lp"
            )


def _restrictions(uses: Sequence[_Use]) -> Iterator[tuple[tuple[int, ...], Range]]:
    """List the sets, or unions of sets of tuples, within which all uses of a variable stay."""
    for places, ranges in uses[0].items():
        if all(places in use for use in uses):
            common = [
                shared_range
                for shared_range in ranges
                if all(shared_range in use[places] for use in uses)
            ]
            yield from ((places, shared_range) for shared_range in common)
            if len(places) > 1 and not common:
                parts = list(dict.fromkeys(use[places][0] for use in uses))
                within = (
                    frozenset.intersection(*sets) for sets in zip(*(one.within for one in parts))
                )
                yield places, Range(" union ".join(part.text for part in parts), tuple(within))


def _attributes(
    ends: Sequence[Version], lower: Phrase, upper: Phrase, is_integer: bool
) -> Iterator[str]:
    values = [np.r_[version.records.values, version.records.default] for version in ends]
    is_binary = is_integer and ends[0].symbol.subtype == "binary"
    is_binary = is_binary and values[0].min() >= 0 and values[1].max() <= 1
    if is_integer:
        yield "binary" if is_binary else "integer"
    implied = (0, 1) if is_binary else (-math.inf, math.inf)
    for sign, rounding, bound, value, none in zip(
        (">=", "<="), ("ceil", "floor"), (lower, upper), values, implied
    ):
        if is_integer and (value != np.round(value)).any():
            # GLPK refuses an integer variable whose bound is not whole.
            bound = replace(phrases.call(rounding, bound), constant=None)
        if bound.constant != none:
            yield f"{sign} {bound.at(Level.TERMS)}"


def _sides(definition: nodes.Definition) -> tuple[nodes.Node, nodes.Node]:
    """The reader keeps an equation as its left side less its right."""
    assert isinstance(definition.body, nodes.Apply)
    left, negated = definition.body.operands
    assert isinstance(negated, nodes.Apply)
    return left, negated.operands[0]


def _terms(node: nodes.Node, sign: int) -> Iterator[tuple[int, nodes.Node]]:
    if isinstance(node, nodes.Apply) and node.operator in ("+", "negate"):
        for operand in node.operands:
            yield from _terms(operand, sign if node.operator == "+" else -sign)
    else:
        yield sign, node


def _factor_of(goal: Symbol, term: nodes.Node) -> nodes.Node | None:
    """Give what a variable is multiplied or divided by, if a term is no more than that."""

    def is_goal(node: nodes.Node) -> bool:
        return isinstance(node, nodes.Unknown) and node.symbol is goal

    if isinstance(term, nodes.Apply) and term.operator in ("*", "/"):
        left, right = term.operands
        return right if is_goal(left) else left if is_goal(right) else None
    return nodes.Constant(1.0) if is_goal(term) else None
