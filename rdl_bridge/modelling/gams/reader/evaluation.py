"""Evaluate an expression for all the rows of a frame at once."""

import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from rdl_bridge.modelling.gams.reader import functions, grid, nodes, sparsity
from rdl_bridge.modelling.gams.reader.frames import Expander, Frame
from rdl_bridge.modelling.gams.reader.nodes import Index, Node, has_variables
from rdl_bridge.modelling.gams.reader.random_numbers import Stream
from rdl_bridge.modelling.gams.reader.symbols import NOWHERE, Symbol, Universe, is_rising

_REDUCTIONS = {
    "sum": (np.add, 0.0),
    "prod": (np.multiply, 1.0),
    "smin": (np.minimum, np.inf),
    "smax": (np.maximum, -np.inf),
    "sor": (np.maximum, 0.0),
    "sand": (np.minimum, 1.0),
}
_DAY_ZERO = datetime(1899, 12, 31)
_UNDEFINED = {"/": "division by zero", "**": "x**y needs x >= 0; use power(x, n)"}


class Terms(NamedTuple):
    """Terms are the coefficients of one variable in some rows.

    With no variable, they are constants.
    """

    variable: Symbol | None
    rows: np.ndarray
    keys: np.ndarray
    coefficients: np.ndarray


class Evaluator:
    def __init__(self, universe: Universe) -> None:
        self._universe = universe
        self.expand = Expander(universe, self.value, self.label).expand
        self.stream, self.grid, self.has_solved = Stream(), grid.Grid(), False
        self._began = time.monotonic()

    def label(self, index: Index, frame: Frame) -> np.ndarray:
        if isinstance(index, int):
            return np.full(len(frame), index)
        if isinstance(index, nodes.Slot):
            return frame.labels[index]
        if isinstance(index, nodes.Member):
            code = index.over.decode(index.over.records().keys)[index.position]
            return np.full(len(frame), code[0] if len(code) else NOWHERE)
        offset, members = self.value(index.offset, frame), index.over.members()
        if not np.all((np.abs(offset - np.round(offset)) < 1e-9) & (np.abs(offset) < 2**31)):
            raise index.place.error("a lag or lead must be a whole number")
        position = index.over.positions[self.label(index.index, frame)]
        position = position + np.round(offset).astype(np.int64)
        if index.circular:
            position %= max(1, len(members))
        inside = (position >= 0) & (position < len(members))
        return np.r_[members, NOWHERE][np.where(inside, position, NOWHERE)]

    def keys(self, node: nodes.Lookup | nodes.Unknown, frame: Frame) -> np.ndarray:
        return node.symbol.encode([self.label(i, frame) for i in node.indices], len(frame))

    def rows(
        self, target: nodes.Lookup, domain: nodes.Domain, outer: Frame
    ) -> tuple[Frame, np.ndarray]:
        """List the rows of a left-hand side, in order. A lag off the end drops its row."""
        frame = self.expand(domain, outer)
        keys = self.keys(target, frame)
        if is_rising(keys) and (not len(keys) or keys[0] != NOWHERE):
            return frame.as_outer(), keys
        rows = np.argsort(keys, kind="stable")
        rows = rows[keys[rows] != NOWHERE]
        return frame.take(rows).as_outer(), keys[rows]

    def value(self, node: Node, frame: Frame) -> np.ndarray:
        match node:
            case nodes.Constant():
                return np.full(len(frame), node.value)
            case nodes.Lookup():
                return node.symbol.records(node.suffix).get(self.keys(node, frame))
            case nodes.Ord():
                return node.over.positions[self.label(node.index, frame)] + 1.0
            case nodes.Card():
                return np.full(len(frame), float(len(node.symbol.records().keys)))
            case nodes.ModelAttribute():
                return np.full(len(frame), node.model.attributes.get(node.name, np.nan))
            case nodes.Clock():
                days = (datetime.now() - _DAY_ZERO) / timedelta(days=1)
                return np.full(len(frame), days if node.is_date else time.monotonic() - self._began)
            case nodes.SameLabel():
                left, right = (self.label(index, frame) for index in node.indices)
                return ((left == right) & (left != NOWHERE)).astype(float)
            case nodes.LabelValue():
                return self._label_values(node, frame)
            case nodes.Indexed():
                return self._reduced(node, frame)
            case nodes.Apply():
                return self._applied(node, frame)
        raise AssertionError("the compiler lets variables into linear terms only")

    def _applied(self, node: nodes.Apply, frame: Frame) -> np.ndarray:
        result = np.zeros(len(frame))
        if node.operator == "$":
            rows = np.flatnonzero(self.value(node.operands[1], frame))
            result[rows] = self.value(node.operands[0], frame.take(rows))
            return result
        if node.operator == "ifthen":
            # Only the branch that is taken is evaluated.
            holds = self.value(node.operands[0], frame) != 0
            for branch, rows in zip(node.operands[1:], map(np.flatnonzero, (holds, ~holds))):
                result[rows] = self.value(branch, frame.take(rows))
            return result
        operands = [self.value(operand, frame) for operand in node.operands]
        if node.operator in functions.RANDOM:
            first, second = (functions.without_eps(values).tolist() for values in operands)
            return np.array(list(map(getattr(self.stream, node.operator), first, second)), float)
        if node.operator in grid.FUNCTIONS:
            return np.array(list(map(getattr(self.grid, node.operator), operands[0])), float)
        return _apply(node, operands)

    def _reduced(self, node: nodes.Indexed, frame: Frame) -> np.ndarray:
        is_sum = node.operator in ("sum", "sor")
        domain = sparsity.where_not_zero(node.domain, node.body) if is_sum else node.domain
        inner = self.expand(domain, frame)
        values, (operation, identity) = self.value(node.body, inner), _REDUCTIONS[node.operator]
        result = np.full(len(frame), identity)
        with np.errstate(all="ignore"):
            operation.at(
                result, inner.origin, values != 0 if node.operator in ("sor", "sand") else values
            )
        return np.where((result != 0) & (functions.without_eps(result) == 0), functions.EPS, result)

    def terms(self, node: Node, frame: Frame, factor: np.ndarray) -> Iterator[Terms]:
        """List the linear terms of `factor * node`, in the rows that `frame.origin` names."""
        if not has_variables(node):
            yield Terms(None, frame.origin, frame.origin, factor * self.value(node, frame))
        elif isinstance(node, nodes.Unknown):
            keys = self.keys(node, frame)
            kept = keys != NOWHERE if keys.min(initial=0) == NOWHERE else slice(None)
            yield Terms(node.symbol, frame.origin[kept], keys[kept], factor[kept])
        elif isinstance(node, nodes.Indexed):
            inner = self.expand(sparsity.where_not_zero(node.domain, node.body), frame)
            within = Frame(inner.labels, frame.origin[inner.origin])
            yield from self.terms(node.body, within, factor[inner.origin])
        elif isinstance(node, nodes.Apply):
            yield from self._operator_terms(node, frame, factor)

    def _operator_terms(
        self, node: nodes.Apply, frame: Frame, factor: np.ndarray
    ) -> Iterator[Terms]:
        left, right = node.operands[0], node.operands[-1]
        if node.operator == "$":
            rows = np.flatnonzero(self.value(right, frame))
            yield from self.terms(left, frame.take(rows), factor[rows])
        elif node.operator in ("*", "/"):
            unknown, known = (left, right) if has_variables(left) else (right, left)
            yield from self.terms(unknown, frame, _apply(node, [factor, self.value(known, frame)]))
        else:
            for operand in node.operands:
                yield from self.terms(operand, frame, factor if node.operator == "+" else -factor)

    def _label_values(self, node: nodes.LabelValue, frame: Frame) -> np.ndarray:
        labels, where = np.unique(self.label(node.index, frame), return_inverse=True)
        if node.suffix != "val":
            return np.array(
                [n + 1 if node.suffix == "uel" else len(self._universe.labels[n]) for n in labels],
                float,
            )[where]
        try:
            return np.array([float(self._universe.labels[n]) for n in labels])[where]
        except ValueError:
            raise node.place.error(f"{node.over.name}.val needs labels that are numbers") from None


def _apply(node: nodes.Apply, operands: list[np.ndarray]) -> np.ndarray:
    with np.errstate(all="ignore"):
        result = functions.applied(node.operator, operands)
    undefined = np.isnan(result)
    if undefined.any() and np.any(undefined & ~np.isnan(operands).any(axis=0)):
        raise node.place.error(_UNDEFINED.get(node.operator, f"{node.operator} is undefined here"))
    return result
