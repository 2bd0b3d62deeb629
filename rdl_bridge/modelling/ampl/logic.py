"""Write AMPL's logical constraints as linear rows over binaries."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from lark import Token

from rdl_bridge.modelling.ampl import forms, shapes
from rdl_bridge.modelling.ampl.declarations import relation
from rdl_bridge.modelling.ampl.evaluation import RELATIONS
from rdl_bridge.modelling.ampl.forms import Linear
from rdl_bridge.modelling.ampl.frames import Frame
from rdl_bridge.modelling.ampl.reformulation import AT_LEAST, AT_MOST, EXACT, scaled
from rdl_bridge.modelling.ampl.syntax import Node, Parsed

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.linear import Linearizer

_OPPOSITE = {"<": ">=", "<=": ">", "=": "!=", "!=": "=", ">=": "<", ">": "<="}
_SYNONYMS = {"==": "=", "<>": "!="}
_ZERO = Node("number", [Token("NUMBER", "0")])


class _Relation(NamedTuple):
    left: Parsed
    sign: str
    right: Parsed


class _Constant(NamedTuple):
    """This holds where an expression without variables has the truth `wanted`."""

    tree: Parsed
    wanted: bool


class _Junction(NamedTuple):
    """All of these parts must hold, or else one. With an `indexing`, one part runs over that."""

    needs_all: bool
    parts: "Sequence[_Formula]"
    indexing: Parsed = None


_Formula = _Relation | _Constant | _Junction


def _formula(tree: Parsed, wanted: bool, frame: Frame) -> _Formula:
    """Say what it takes for an expression to be true, or false, with every `not` moved inwards."""

    def of(part: Parsed, is_kept: bool = True) -> _Formula:
        return _formula(part, wanted == is_kept, frame)

    def implies(test: Parsed, then: Parsed, if_true: bool = True) -> _Formula:
        return _Junction(not wanted, [of(test, not if_true), of(then)])

    parts = tree.children
    if tree.data == "counting" or not shapes.has_variables(tree, frame.scope.declarations):
        return _Constant(tree, wanted)
    if tree.data == "inverse" or (tree.data == "group" and len(parts) == 1):
        return of(parts[0], tree.data == "group")
    if tree.data in ("conjunction", "disjunction"):
        return _Junction((tree.data == "conjunction") == wanted, list(map(of, parts)))
    if tree.data == "quantified":
        if parts[0] == "alldiff":
            raise frame.needs_ampl("`alldiff`")
        return _Junction((parts[0] == "forall") == wanted, [of(parts[2])], parts[1])
    if tree.data == "implication":
        left, arrow, right, otherwise = parts
        cases = [implies(left, right)] if arrow != "<==" else []
        cases += [implies(right, left)] if arrow != "==>" else []
        cases += [implies(left, otherwise, if_true=False)] if otherwise else []
        return _Junction(wanted, cases)
    links: Parsed = parts if tree.data == "comparison" else [tree, "!=", _ZERO]
    signs = (_SYNONYMS.get(sign, sign) for sign in map(relation, links[1::2]))
    signs = (sign if wanted else _OPPOSITE[sign] for sign in signs)
    relations = list(map(_Relation, links[::2], signs, links[2::2]))
    return relations[0] if len(relations) == 1 else _Junction(wanted, relations)


class Logic:
    """A switch is a form that is 0 or 1. Where it is 1, its formula must hold."""

    def __init__(self, linearizer: "Linearizer") -> None:
        self._linearizer, self._rows = linearizer, linearizer.reformulation

    def enforce(self, tree: Parsed, frame: Frame) -> None:
        self._enforce(_formula(tree, True, frame), frame, Linear(np.ones(frame.size)))

    def truth(self, tree: Parsed, frame: Frame) -> Linear:
        """Give forms that are 1 where an expression is true, and 0 where it is false."""
        switch = self._switch(_formula(tree, True, frame), frame)
        self._enforce(_formula(tree, False, frame), frame, -switch + 1.0)
        return switch

    def _holds(self, formula: _Constant, frame: Frame) -> np.ndarray:
        return self._linearizer.evaluator.truth(formula.tree, frame) == formula.wanted

    def _enforce(self, formula: _Formula, frame: Frame, switch: Linear) -> None:
        if not frame.size:
            return
        if isinstance(formula, _Relation):
            self._relate(self._difference(formula, frame), formula.sign, frame, switch)
        elif isinstance(formula, _Constant):
            rows = np.flatnonzero(~self._holds(formula, frame))
            self._rows.require(switch.take(rows), frame.take(rows))
        elif formula.indexing:
            inner, origin = self._linearizer.expand(formula.indexing, frame)
            if formula.needs_all:
                self._enforce(formula.parts[0], inner, switch.take(origin))
            else:
                cases = self._switch(formula.parts[0], inner).summed(origin, frame.size)
                self._rows.require(switch - cases, frame)
        else:
            self._join(formula, frame, switch)

    def _join(self, formula: _Junction, frame: Frame, switch: Linear) -> None:
        """Enforce a junction.

        As in AMPL, a constant part that decides it keeps the later parts from being evaluated.
        """
        cases: list[Linear] = []
        for part in formula.parts:
            if formula.needs_all:
                self._enforce(part, frame, switch)
            if isinstance(part, _Constant):
                rows = np.flatnonzero(self._holds(part, frame) == formula.needs_all)
                frame, switch = frame.take(rows), switch.take(rows)
                cases = [case.take(rows) for case in cases]
            elif formula.needs_all:
                continue
            elif part is formula.parts[-1] and not cases:
                self._enforce(part, frame, switch)
                return
            else:
                cases.append(self._switch(part, frame))
        if not formula.needs_all:
            self._rows.require(forms.total([switch, *(-case for case in cases)]), frame)

    def _switch(self, formula: _Formula, frame: Frame) -> Linear:
        """Make switches for a formula. A test of one binary variable needs no further one."""
        if isinstance(formula, _Constant):
            return Linear(self._holds(formula, frame).astype(float))
        if not isinstance(formula, _Relation):
            self._enforce(formula, frame, switch := self._rows.binaries(frame))
            return switch
        form = self._difference(formula, frame).merged()
        lower, upper, is_integer = self._rows.builder.columns[:, form.columns]
        if np.array_equal(form.rows, np.arange(frame.size)) and all(
            (lower >= 0) & (upper <= 1) & (is_integer == 1)
        ):
            at_zero, at_one = (
                RELATIONS[formula.sign](form.constant + level * form.coefficients, 0).astype(float)
                for level in (0, 1)
            )
            return Linear(at_zero, form.rows, form.columns, at_one - at_zero)
        self._relate(form, formula.sign, frame, switch := self._rows.binaries(frame))
        return switch

    def _difference(self, formula: _Relation, frame: Frame) -> Linear:
        need = np.full(frame.size, {"<": AT_LEAST, ">": AT_MOST}.get(formula.sign[0], EXACT))
        left = self._linearizer.form(formula.left, frame, need)
        return left - self._linearizer.form(formula.right, frame, scaled(need, -1))

    def _relate(self, form: Linear, sign: str, frame: Frame, switch: Linear) -> None:
        """Make each form stand in this relation to 0, wherever its switch is 1."""
        rows = self._rows
        if sign == "!=":
            below, above = rows.binaries(frame), rows.binaries(frame)
            rows.require(switch - below - above, frame)
            self._relate(form, "<", frame, below)
            self._relate(form, ">", frame, above)
            return
        for side in {"<": [form], ">": [-form], "=": [form, -form]}[sign[0]]:
            rows.require_if(
                switch, side if "=" in sign else rows.strictly_below(side, frame), frame
            )
