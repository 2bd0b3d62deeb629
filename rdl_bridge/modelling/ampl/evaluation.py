"""Evaluate an AMPL expression for all the rows of a frame at once.

The type of the resulting array says what it holds: floats are numbers, booleans are truths, and
integers are the codes of labels, which may be numbers or strings.
"""

import math
import operator
import time
from collections.abc import Callable, Mapping

import numpy as np

from rdl_bridge.common.wording import unknown
from rdl_bridge.errors import ModelError, OutOfTimeError, TooLargeError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.ampl import functions, piecewise, shapes, syntax
from rdl_bridge.modelling.ampl.declarations import Declaration, relation
from rdl_bridge.modelling.ampl.frames import Frame, Scope, Universe
from rdl_bridge.modelling.ampl.indexing import Indexing
from rdl_bridge.modelling.ampl.sets import SetEvaluator
from rdl_bridge.modelling.ampl.shapes import Visible
from rdl_bridge.modelling.ampl.store import Store
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.tables import Label, label_text

RELATIONS: dict[str, Callable[..., np.ndarray]] = {
    "<": operator.lt,
    "<=": operator.le,
    **dict.fromkeys(("=", "=="), operator.eq),
    **dict.fromkeys(("<>", "!="), operator.ne),
    ">=": operator.ge,
    ">": operator.gt,
}
_OPERATORS: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    "less": lambda a, b: np.maximum(a - b, 0.0),
    "*": np.multiply,
    "/": np.divide,
    "div": lambda a, b: np.trunc(a / b),
    "mod": np.fmod,
    "^": np.power,
}
_REDUCTIONS = {
    **dict.fromkeys(("prod", "product"), (np.multiply, 1.0)),
    "min": (np.minimum, math.inf),
    "max": (np.maximum, -math.inf),
}
_ONLY_IN_AMPL = {
    "complementarity": "`complements`",
    "counting": "a counting constraint",
}
PLACEHOLDERS = ("to_come", "net_in", "net_out")
# A row of a frame takes about this much, with its dummies and the values on the way.
_BYTES_PER_ROW = 100


class Evaluator:
    """Each rule of the grammar that gives no set has a method here."""

    def __init__(self, declarations: Mapping[str, Declaration], allowance: Allowance) -> None:
        self.declarations, self.universe, self._allowance = declarations, Universe(), allowance
        self._deadline = time.monotonic() + allowance.seconds
        self.sets, self.indexing, self.store = SetEvaluator(self), Indexing(self), Store(self)
        self.built_in: dict[str, Label] = {
            "Infinity": math.inf,
            "solve_result": "?",
            "solve_result_num": -1,
            "solve_exitcode": -1,
            "_solve_elapsed_time": 0,
            "_total_solve_elapsed_time": 0,
        }

    def frame_of(self, declaration: Declaration, size: int = 1) -> Frame:
        return Frame(
            Scope(declaration.statement, Visible(self.declarations, declaration.rank)), size
        )

    def lift_deadline(self) -> None:
        """Allow any time from now on. Records may be asked for long after the run."""
        self._deadline = math.inf

    def check_size(self, rows: float, frame: Frame) -> None:
        """Keep to the allowance. Call this before so many rows are made."""
        statement = frame.scope.statement
        if time.monotonic() > self._deadline:
            raise OutOfTimeError(f"the time ran out in {statement.file}, line {statement.line}")
        if rows * _BYTES_PER_ROW > self._allowance.megabytes * 2**20:
            cause = f"this needs more than {self._allowance.megabytes:,.0f} MB; see --memory-limit"
            raise TooLargeError(*statement.error(cause).args)

    def value(self, tree: Parsed, frame: Frame) -> np.ndarray:
        if not frame.size:
            return np.zeros(0)
        if tree.data in _ONLY_IN_AMPL:
            raise frame.needs_ampl(_ONLY_IN_AMPL[tree.data])
        if (method := getattr(self, f"_{tree.data}", None)) is None:
            raise frame.error(f"the set `{frame.source(tree)}` stands where a value is expected")
        if tree.data in ("reduction", "quantified"):
            cases, which = frame.narrowed(tree)
            return method(cases, *tree.children)[which]  # type: ignore[no-any-return]
        return method(frame, *tree.children)  # type: ignore[no-any-return]

    def number(self, tree: Parsed, frame: Frame) -> np.ndarray:
        return self.as_numbers(self.value(tree, frame), frame)

    def as_numbers(self, values: np.ndarray, frame: Frame) -> np.ndarray:
        if values.dtype.kind != "i":
            return values.astype(float, copy=False)
        numbers = self.universe.numbers(values)
        if np.isnan(numbers).any():
            text = self.universe.labels[values[np.isnan(numbers)][0]]
            raise frame.error(f"the string {text!r} stands where a number is expected")
        return numbers

    def label(self, tree: Parsed, frame: Frame) -> np.ndarray:
        return self.as_labels(self.value(tree, frame))

    def as_labels(self, values: np.ndarray) -> np.ndarray:
        return values if values.dtype.kind == "i" else self.universe.of_numbers(values + 0.0)

    def truth(self, tree: Parsed, frame: Frame) -> np.ndarray:
        values = self.value(tree, frame)
        return values if values.dtype.kind == "b" else self.as_numbers(values, frame) != 0

    def subscripts(self, listed: Parsed, frame: Frame) -> list[np.ndarray]:
        return [self.label(tree, frame) for tree in listed.children] if listed else []

    def components(self, tree: Parsed, frame: Frame) -> list[np.ndarray]:
        """Evaluate a tuple, or a single label."""
        return self.subscripts(tree, frame) if tree.data == "group" else [self.label(tree, frame)]

    def declared(self, name: str, frame: Frame) -> Declaration:
        if (declaration := frame.scope.declarations.get(name)) is None:
            raise self.unknown(name, frame)
        if declaration.fault:
            raise declaration.fault
        return declaration

    def unknown(self, name: str, frame: Frame) -> ModelError:
        if name in PLACEHOLDERS:
            return frame.needs_ampl(f"a model that is built by columns (`{name}`)")
        if name.startswith(("_", "solve_")):
            return frame.needs_ampl(f"the built-in name `{name}`")
        declared = frame.scope.declarations.values()
        known = [
            declaration.name
            for declaration in declared
            if declaration.kind in ("set", "param", "var")
        ]
        return frame.error(unknown("symbol declared so far", str(name), known))

    def _number(self, frame: Frame, token: str) -> np.ndarray:
        return np.full(frame.size, float(token.lower().replace("d", "e")))

    def _string(self, frame: Frame, token: str) -> np.ndarray:
        return np.full(frame.size, self.universe.code(syntax.unquoted(token)))

    def _reference(self, frame: Frame, name: str, listed: Parsed, suffix: str | None) -> np.ndarray:
        if name in frame.dummies and not (listed or suffix):
            return frame.dummies[name]
        if name in self.built_in and name not in frame.scope.declarations:
            return np.full(frame.size, self.universe.code(self.built_in[name]))
        declaration, columns = self.declared(name, frame), self.subscripts(listed, frame)
        if declaration.kind == "set":
            raise frame.error(f"the set {name} stands where a value is expected")
        if declaration.kind == "param" and not suffix:
            return self.store.values(declaration, columns, frame)
        return self.store.attribute(declaration, (suffix or "").removeprefix("."), columns, frame)

    def _call(self, frame: Frame, name: str, *arguments: Parsed) -> np.ndarray:
        return functions.call(self, str(name), arguments, frame)

    def _card(self, frame: Frame, indexing: Parsed) -> np.ndarray:
        return self._call(frame, "card", indexing)

    def _group(self, frame: Frame, *parts: Parsed) -> np.ndarray:
        if len(parts) > 1:
            raise frame.error("a tuple stands where one value is expected")
        return self.value(parts[0], frame)

    def _conditional(self, frame: Frame, test: Parsed, then: Parsed, other: Parsed) -> np.ndarray:
        holds = self.truth(test, frame)
        first = self.value(then, frame.where(holds))
        second = self.value(other, frame.where(~holds)) if other else np.zeros((~holds).sum())
        if "i" in (first.dtype.kind, second.dtype.kind):
            first, second = self.as_labels(first), self.as_labels(second)
        values = np.zeros(frame.size, np.int64 if first.dtype.kind == "i" else float)
        values[holds], values[~holds] = first, second
        return values

    def _reduction(self, frame: Frame, word: str, indexing: Parsed, body: Parsed) -> np.ndarray:
        inner, origin, _ = self.indexing.expand(indexing, frame)
        values = self.truth(body, inner) if word == "count" else self.number(body, inner)
        if word in ("sum", "count"):
            return self.defined(np.bincount(origin, values, frame.size) + 0.0, word, frame)
        operation, neutral = _REDUCTIONS[word]
        result = np.full(frame.size, neutral)
        operation.at(result, origin, values)
        return self.defined(result, word, frame)

    def defined(self, values: np.ndarray, operation: str, frame: Frame) -> np.ndarray:
        if np.isnan(values).any():
            raise frame.error(f"`{operation}` is undefined{self.case(np.isnan(values), frame)}")
        return values

    def case(self, is_meant: np.ndarray, frame: Frame) -> str:
        """Give the dummies' values in the first of some rows, to end a message with."""
        row, labels = int(np.argmax(is_meant)), self.universe.labels
        named = ((name, codes) for name, codes in frame.dummies.items() if name[0] != "#")
        listed = ", ".join(f"{name} = {labels[codes[row]]!r}" for name, codes in named)
        return f" for {listed}" if listed else ""

    def applied(self, sign: str, left: np.ndarray, right: np.ndarray, frame: Frame) -> np.ndarray:
        if sign in ("/", "div", "mod") and not right.all():
            raise frame.error(f"division by zero{self.case(right == 0, frame)}")
        values = _OPERATORS[sign](left, right)
        if sign == "^":
            values[np.isinf(values) & np.isfinite(left) & np.isfinite(right)] = math.nan
        return self.defined(values, sign, frame)

    def _sign(self, frame: Frame, sign: str, operand: Parsed) -> np.ndarray:
        values = self.number(operand, frame)
        return -values if sign == "-" else values

    def _power(self, frame: Frame, base: Parsed, exponent: Parsed) -> np.ndarray:
        return self.applied("^", self.number(base, frame), self.number(exponent, frame), frame)

    def _addition(self, frame: Frame, first: Parsed, *rest: Parsed) -> np.ndarray:
        total = self.number(first, frame)
        for sign, operand in zip(rest[::2], rest[1::2]):
            total = self.applied(sign, total, self.number(operand, frame), frame)
        return total

    _product = _addition

    def _piecewise(self, frame: Frame, *parts: Parsed) -> np.ndarray:
        term = piecewise.read(self, frame, *parts)
        return term.at(self.number(term.argument, frame))

    def _joined(self, frame: Frame, *parts: Parsed) -> np.ndarray:
        columns = [self.label(part, frame) for part in parts]
        return functions.on_labels(self, lambda *parts: "".join(map(label_text, parts)), columns)

    def _membership(self, frame: Frame, left: Parsed, word: str, right: Parsed) -> np.ndarray:
        if word.endswith("within"):
            holds = self.sets.is_within(left, right, frame)
        else:
            holds = self.sets.contains(right, self.components(left, frame), frame)
        return holds if word in ("in", "within") else ~holds

    def _comparison(self, frame: Frame, *parts: Parsed) -> np.ndarray:
        if shapes.is_set(parts[0], frame.scope.declarations):
            raise frame.needs_ampl("a comparison of sets")
        values, holds = [self.value(part, frame) for part in parts[::2]], np.ones(frame.size, bool)
        for left, sign, right in zip(values, map(relation, parts[1::2]), values[1:]):
            holds &= self.compared(left, sign, right, frame)
        return holds

    def compared(self, left: np.ndarray, sign: str, right: np.ndarray, frame: Frame) -> np.ndarray:
        compare, universe = RELATIONS[sign], self.universe
        a, b = (
            universe.numbers(side) if side.dtype.kind == "i" else side for side in (left, right)
        )
        holds = compare(a, b)
        are_strings = np.isnan(a) & np.isnan(b)
        if compare in (operator.eq, operator.ne):
            return np.where(are_strings, compare(left, right), holds)
        if (is_mixed := np.isnan(a) != np.isnan(b)).any():
            raise frame.error(
                f"`{sign}` compares a string with a number{self.case(is_mixed, frame)}"
            )
        if are_strings.any():
            pairs = [left[are_strings], right[are_strings]]
            holds[are_strings] = universe.numbers(functions.on_labels(self, compare, pairs))
        return holds

    def _inverse(self, frame: Frame, operand: Parsed) -> np.ndarray:
        return ~self.truth(operand, frame)

    def _conjunction(self, frame: Frame, *parts: Parsed) -> np.ndarray:
        holds = np.ones(frame.size, bool)
        for part in parts:
            holds[holds.copy()] = self.truth(part, frame.where(holds))
        return holds

    def _disjunction(self, frame: Frame, *parts: Parsed) -> np.ndarray:
        holds = np.zeros(frame.size, bool)
        for part in parts:
            holds[~holds] = self.truth(part, frame.where(~holds))
        return holds

    def _implication(
        self, frame: Frame, left: Parsed, arrow: str, right: Parsed, otherwise: Parsed
    ) -> np.ndarray:
        if arrow == "<==>":
            return self.truth(left, frame) == self.truth(right, frame)
        test, then = (left, right) if arrow == "==>" else (right, left)
        applies, holds = self.truth(test, frame), np.ones(frame.size, bool)
        holds[applies] = self.truth(then, frame.where(applies))
        if otherwise:
            holds[~applies] = self.truth(otherwise, frame.where(~applies))
        return holds

    def _quantified(self, frame: Frame, word: str, indexing: Parsed, body: Parsed) -> np.ndarray:
        if word == "alldiff":
            raise frame.needs_ampl("`alldiff`")
        inner, origin, _ = self.indexing.expand(indexing, frame)
        holds = self.truth(body, inner)
        if word == "exists":
            return np.bincount(origin[holds], minlength=frame.size) > 0
        return np.bincount(origin[~holds], minlength=frame.size) == 0
