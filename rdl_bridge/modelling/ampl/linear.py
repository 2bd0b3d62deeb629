"""Turn AMPL's expressions with variables into linear forms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdl_bridge.modelling.ampl import forms, piecewise, shapes
from rdl_bridge.modelling.ampl.evaluation import Evaluator
from rdl_bridge.modelling.ampl.forms import Builder, Linear
from rdl_bridge.modelling.ampl.frames import Frame
from rdl_bridge.modelling.ampl.logic import Logic
from rdl_bridge.modelling.ampl.reformulation import EXACT, Reformulation, scaled
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.keys import ABSENT, Keys

_LOGICAL = ("comparison", "conjunction", "disjunction", "inverse", "implication", "quantified")
_ONLY_IN_AMPL = {
    "power": "a variable in a power, which is nonlinear,",
    "complementarity": "`complements`",
    "counting": "a counting constraint",
}


class Columns(NamedTuple):
    """These are a variable's subscripts. Its columns follow each other from the `first`."""

    keys: Keys
    first: int


class Linearizer:
    """Each rule of the grammar that may hold variables has a method here.

    `need` says, for each row, whether a form may exceed the expression's true value or fall short
    of it without changing the problem. That decides whether `abs` or `max` needs binaries.
    `to_come` has the terms that variables have given to the rows in hand, until those take them.
    """

    def __init__(self, evaluator: Evaluator, builder: Builder) -> None:
        self.evaluator, self.variables = evaluator, dict[str, Columns]()
        self.reformulation = Reformulation(builder, evaluator.universe)
        self.logic, self.to_come = Logic(self), list[tuple[Frame, Linear]]()

    def form(self, tree: Parsed, frame: Frame, need: np.ndarray) -> Linear:
        if not frame.size:
            return Linear(np.zeros(0))
        if tree.data == "counting" or not shapes.has_variables(tree, frame.scope.declarations):
            return Linear(self.evaluator.number(tree, frame))
        if tree.data in _LOGICAL:
            return self.logic.truth(tree, frame)
        if (method := getattr(self, f"_{tree.data}", None)) is None:
            raise frame.needs_ampl(_ONLY_IN_AMPL.get(tree.data, "a variable in this place"))
        return method(frame, need, *tree.children)  # type: ignore[no-any-return]

    def require_constants(self, trees: Sequence[Parsed], frame: Frame, place: str) -> None:
        if any(tree and shapes.has_variables(tree, frame.scope.declarations) for tree in trees):
            raise frame.needs_ampl(f"a variable in {place}")

    def expand(self, indexing: Parsed, frame: Frame) -> tuple[Frame, np.ndarray]:
        self.require_constants([indexing], frame, "an indexing")
        return self.evaluator.indexing.expand(indexing, frame)[:2]

    def _reference(
        self, frame: Frame, need: np.ndarray, name: str, listed: Parsed, suffix: str | None
    ) -> Linear:
        if name not in frame.scope.declarations:
            if not (self.to_come and self.to_come[-1][0] is frame):
                raise frame.needs_ampl(f"`{name}` in this place")
            return self.to_come.pop()[1] * np.full(frame.size, shapes.PLACEHOLDERS[name])
        self.require_constants([listed], frame, "a subscript")
        declaration, subscripts = (
            self.evaluator.declared(name, frame),
            self.evaluator.subscripts(listed, frame),
        )
        keys, first = self.variables[name]
        if (
            len(subscripts) != len(keys.columns)
            or (at := keys.find(subscripts, frame.size)).min() == ABSENT
        ):
            self.evaluator.store.bound(declaration, subscripts, frame.size, frame)
            raise frame.error(f"{name} has no such member")
        return Linear.of_columns(at + first)

    def _group(self, frame: Frame, need: np.ndarray, *parts: Parsed) -> Linear:
        if len(parts) > 1:
            raise frame.error("a tuple stands where one value is expected")
        return self.form(parts[0], frame, need)

    def _sign(self, frame: Frame, need: np.ndarray, sign: str, operand: Parsed) -> Linear:
        if sign == "-":
            return -self.form(operand, frame, scaled(need, -1))
        return self.form(operand, frame, need)

    def _addition(self, frame: Frame, need: np.ndarray, first: Parsed, *rest: Parsed) -> Linear:
        parts = [self.form(first, frame, need)]
        for sign, operand in zip(rest[::2], rest[1::2]):
            parts.append(self._sign(frame, need, "+" if sign == "+" else "-", operand))
            if sign == "less":
                parts = [self._hinge(forms.total(parts), frame, need)]
        return forms.total(parts)

    def _product(self, frame: Frame, need: np.ndarray, *parts: Parsed) -> Linear:
        evaluator, signs, operands = self.evaluator, ["*", *parts[1::2]], parts[::2]
        at, *others = (
            n
            for n, operand in enumerate(operands)
            if shapes.has_variables(operand, frame.scope.declarations)
        )
        for n in (*others, *range(at, len(operands))):
            if n in others or signs[n] not in (("*",) if n == at else ("*", "/")):
                raise frame.needs_ampl(f"a nonlinear term (`{signs[n]}` on variables)")
        factors = np.ones(frame.size)
        for sign, operand in zip(signs[:at], operands):
            factors = evaluator.applied(sign, factors, evaluator.number(operand, frame), frame)
        later = [
            (signs[n], evaluator.number(operands[n], frame)) for n in range(at + 1, len(signs))
        ]
        whole = factors
        for sign, values in later:
            whole = evaluator.applied(sign, whole, values, frame)
        form = self.form(operands[at], frame, scaled(need, whole)) * factors
        for sign, values in later:
            form = form * values if sign == "*" else form / values
        return form

    def _conditional(
        self, frame: Frame, need: np.ndarray, test: Parsed, then: Parsed, otherwise: Parsed
    ) -> Linear:
        def branch(tree: Parsed, rows: np.ndarray) -> Linear:
            if tree is None:
                return Linear(np.zeros(frame.size))
            return self.form(tree, frame.take(rows), need[rows]).summed(rows, frame.size)

        if shapes.has_variables(test, frame.scope.declarations):
            first, second = (branch(tree, np.arange(frame.size)) for tree in (then, otherwise))
            return self.reformulation.choice(self.logic.truth(test, frame), first, second, frame)
        holds = self.evaluator.truth(test, frame)
        return branch(then, np.flatnonzero(holds)) + branch(otherwise, np.flatnonzero(~holds))

    def _reduction(
        self, frame: Frame, need: np.ndarray, word: str, indexing: Parsed, body: Parsed
    ) -> Linear:
        inner, origin = self.expand(indexing, frame)
        if word == "sum":
            return self.form(body, inner, need[origin]).summed(origin, frame.size)
        if word == "count":
            return self.logic.truth(body, inner).summed(origin, frame.size)
        if word not in ("min", "max"):
            raise frame.needs_ampl(f"a nonlinear term (`{word}` of variables)")
        if not np.bincount(origin, minlength=frame.size).all():
            raise frame.needs_ampl(f"`{word}` of variables over an empty set")
        return self._extreme(word, self.form(body, inner, need[origin]), origin, frame, need)

    def _call(self, frame: Frame, need: np.ndarray, name: str, *arguments: Parsed) -> Linear:
        if name == "abs" and len(arguments) == 1:
            inner = self.form(arguments[0], frame, np.full(frame.size, EXACT))
            name, operands = "max", [inner, -inner]
        elif name in ("min", "max"):
            operands = [self.form(argument, frame, need) for argument in arguments]
        else:
            raise frame.needs_ampl(f"a variable in `{name}`, which is nonlinear,")
        owners = np.tile(np.arange(frame.size), len(operands))
        return self._extreme(name, forms.stacked(operands), owners, frame, need)

    def _extreme(
        self, word: str, operands: Linear, owners: np.ndarray, frame: Frame, need: np.ndarray
    ) -> Linear:
        if word == "max":
            return self.reformulation.maximum(operands, owners, frame, need)
        return -self.reformulation.maximum(-operands, owners, frame, scaled(need, -1))

    def _hinge(self, form: Linear, frame: Frame, need: np.ndarray) -> Linear:
        """Give the greater of a form and 0."""
        operands = forms.stacked([form, Linear(np.zeros(frame.size))])
        return self._extreme("max", operands, np.tile(np.arange(frame.size), 2), frame, need)

    def _piecewise(
        self, frame: Frame, need: np.ndarray, breaks: Parsed, slopes: Parsed, argument: Parsed
    ) -> Linear:
        """Write the term as its first slope, plus a hinge at each breakpoint."""
        self.require_constants([breaks, slopes], frame, "a breakpoint or a slope")
        term = piecewise.read(self.evaluator, frame, breaks, slopes, argument)
        inner, owners = self.form(term.argument, frame, np.full(frame.size, EXACT)), term.owners
        past = inner.take(owners) - term.breakpoints
        hinges = self._hinge(past, frame.take(owners), scaled(need[owners], term.bends))
        bent = (hinges * term.bends).summed(owners, frame.size)
        return inner * term.first_slopes + bent - term.unshifted(term.zeros)
