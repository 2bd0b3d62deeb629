"""Evaluate AMPL's set expressions, and test for membership without listing a set where possible."""

from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge.modelling.ampl import shapes
from rdl_bridge.modelling.ampl.frames import NO_ROWS, Frame
from rdl_bridge.modelling.ampl.members import Members, Sets
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.keys import ABSENT, Columns, Keys, ranges

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.evaluation import Evaluator

INFINITE_SETS = ("Integers", "Reals", "ASCII", "EBCDIC", "Display")
# Rounding must not cost a range such as 0..0.3 by 0.1 its last member.
_RANGE_SLACK = 1e-12


class SetEvaluator:
    """Each rule of the grammar that gives a set has a method here."""

    def __init__(self, evaluator: "Evaluator") -> None:
        self._evaluator = evaluator
        self.constants: dict[int, Members] = {}
        """These are the expressions that hold no dummy index, by their identity."""

    def value(self, tree: Parsed, frame: Frame) -> Sets:
        if not frame.size:
            return Sets(Members([], NO_ROWS, 0), NO_ROWS)
        if not shapes.is_set(tree, frame.scope.declarations):
            self._evaluator.value(tree, frame)
            raise frame.error(f"`{frame.source(tree)}` stands where a set is expected")
        if not tree.names.isdisjoint(frame.dummies):
            cases, which = frame.narrowed(tree)
            return Sets(self._members(tree, cases), which)
        if id(tree) not in self.constants:
            self.constants[id(tree)] = self._members(tree, Frame(frame.scope))
        return Sets(self.constants[id(tree)], np.zeros(frame.size, np.int64))

    def _members(self, tree: Parsed, frame: Frame) -> Members:
        if tree.data == "indexing":
            return self._of_braces(tree, frame)
        members: Members = getattr(self, f"_{tree.data}")(frame, *tree.children)
        return members

    def _gathered(self, parts: list[tuple[np.ndarray, Columns]], frame: Frame) -> Members:
        if len({len(columns) for rows, columns in parts if len(rows)}) > 1:
            raise frame.error("the members of a set must all have the same number of components")
        return Members.gathered(parts, frame.size)

    def _by_row(self, tree: Parsed, frame: Frame) -> Members:
        rows, columns = self.value(tree, frame).spread()
        return Members(columns, rows, frame.size)

    def _reference(
        self, frame: Frame, name: str, subscripts: Parsed, suffix: str | None
    ) -> Members:
        evaluator = self._evaluator
        declaration, columns = (
            frame.scope.declarations[name],
            evaluator.subscripts(subscripts, frame),
        )
        sets = evaluator.store.values(declaration, columns, frame)
        if frame.size == 1:
            only: Members = sets[0]
            return only
        filled = [members.columns for members in sets if len(members)]
        owners = np.repeat(np.arange(frame.size), [len(members) for members in sets])
        return Members([np.concatenate(parts) for parts in zip(*filled)], owners, frame.size)

    def _group(self, frame: Frame, inner: Parsed) -> Members:
        return self._by_row(inner, frame)

    def _range_parts(self, frame: Frame, *parts: Parsed) -> tuple[np.ndarray, ...]:
        """Give the first member of a range, its step and its size."""
        low, high, step = (
            self._evaluator.number(part, frame) if part else np.ones(frame.size) for part in parts
        )
        if not step.all():
            raise frame.error("the step of a range is 0")
        steps = (high - low) / step
        return (
            low,
            step,
            np.maximum(np.floor(steps + _RANGE_SLACK * np.minimum(abs(steps), 1e3)) + 1, 0),
        )

    def _range(self, frame: Frame, *parts: Parsed) -> Members:
        low, step, sizes = self._range_parts(frame, *parts)
        self._evaluator.check_size(sizes.sum(), frame)
        rows, steps = ranges(np.zeros(frame.size, np.int64), sizes.astype(np.int64))
        codes = self._evaluator.universe.of_numbers(low[rows] + steps * step[rows])
        return Members([codes], rows, frame.size)

    def _of_braces(self, tree: Parsed, frame: Frame) -> Members:
        evaluator = self._evaluator
        if not shapes.is_listed(tree, frame.scope.declarations):
            expansion = evaluator.indexing.expand(tree, frame)
            return Members(expansion.columns, expansion.origin, frame.size)
        rows = np.arange(frame.size)
        listed = (evaluator.components(entry.over, frame) for entry in shapes.entries(tree))
        return self._gathered([(rows, columns) for columns in listed], frame)

    def _conditional(self, frame: Frame, test: Parsed, then: Parsed, otherwise: Parsed) -> Members:
        holds, parts = self._evaluator.truth(test, frame), []
        for branch, rows in ((then, np.flatnonzero(holds)), (otherwise, np.flatnonzero(~holds))):
            if branch:
                inner, columns = self.value(branch, frame.take(rows)).spread()
                parts.append((rows[inner], columns))
        return self._gathered(parts, frame)  # type: ignore[arg-type]

    def _setof(self, frame: Frame, indexing: Parsed, member: Parsed) -> Members:
        expansion = self._evaluator.indexing.expand(indexing, frame)
        columns = self._evaluator.components(member, expansion.frame)
        return self._gathered([(expansion.origin, columns)], frame)

    def _set_reduction(self, frame: Frame, word: str, indexing: Parsed, body: Parsed) -> Members:
        expansion = self._evaluator.indexing.expand(indexing, frame)
        rows, columns = self.value(body, expansion.frame).spread()
        owners = expansion.origin[rows]
        if word == "inter":
            operands = np.bincount(expansion.origin, minlength=frame.size)
            if not operands.all():
                raise frame.error("`inter` runs over an empty set")
            numbers = Keys([owners, *columns], len(owners)).distinct()[1]
            is_common = np.bincount(numbers)[numbers] == operands[owners]
            owners, columns = owners[is_common], [column[is_common] for column in columns]
        return self._gathered([(owners, columns)], frame)

    def _crossing(self, frame: Frame, *parts: Parsed) -> Members:
        owners, columns = np.arange(frame.size), list[np.ndarray]()
        for part in parts:
            sets = self.value(part, frame).take(owners)
            self._evaluator.check_size(sets.sizes.sum(), frame)
            rows, added = sets.spread()
            owners, columns = owners[rows], [*(column[rows] for column in columns), *added]
        return Members(columns, owners, frame.size)

    def _intersection(self, frame: Frame, first: Parsed, *others: Parsed) -> Members:
        members = self._by_row(first, frame)
        for other in others:
            members = members.take(
                self.contains(other, members.columns, frame.take(members.owners))
            )
        return members

    def _value(self, frame: Frame, first: Parsed, *rest: Parsed) -> Members:
        """Evaluate a chain of `union`, `diff` and `symdiff`."""
        members = self._by_row(first, frame)
        for operator, other in zip(rest[::2], rest[1::2]):
            kept, added = members, Members([], NO_ROWS, frame.size)
            if operator != "union":
                kept = kept.take(~self.contains(other, kept.columns, frame.take(kept.owners)))
            if operator != "diff":
                added = self._by_row(other, frame)
            if operator == "symdiff" and len(added):
                added = added.take(Sets(members, added.owners).find(added.columns) == ABSENT)
            members = self._gathered(
                [(members.owners, members.columns) for members in (kept, added)], frame
            )
        return members

    def contains(self, tree: Parsed, columns: Columns, frame: Frame) -> np.ndarray:
        """Say, for each row, whether its tuple is a member of a set expression."""
        declarations = frame.scope.declarations
        tree = shapes.unwrapped(tree, declarations)
        if not frame.size:
            return np.zeros(0, bool)
        if tree.data in ("range", "interval") or is_infinite(tree, frame):
            self._require_components(1, columns, tree, frame)
            return self.holds_numbers(tree, self._evaluator.universe.numbers(columns[0]), frame)
        is_product = tree.data == "indexing" and not shapes.is_listed(tree, declarations)
        if is_product or tree.data == "crossing":
            self._require_components(
                shapes.dimension(tree, declarations, frame.dummies), columns, tree, frame
            )
            return self._evaluator.indexing.bind(tree, columns, frame)[0]
        sets = self.value(tree, frame)
        if len(sets.members):
            self._require_components(len(sets.members.columns), columns, tree, frame)
        return sets.find(columns) != ABSENT

    def _require_components(self, size: int, columns: Columns, tree: Parsed, frame: Frame) -> None:
        if size != len(columns):
            raise frame.error(
                f"the members of `{frame.source(tree)}` have {size} components, not {len(columns)}"
            )

    def holds_numbers(self, tree: Parsed, numbers: np.ndarray, frame: Frame) -> np.ndarray:
        """Test for membership in a range or an infinite set. NaN stands for a string."""
        if tree.data == "range":
            low, step, sizes = self._range_parts(frame, *tree.children)
            steps = np.round((numbers - low) / step)
            return (steps >= 0) & (steps < sizes) & (low + steps * step == numbers)
        if tree.data == "interval":
            is_whole, opening, low, high, closing = shapes.interval(tree)
            low, high = (self._evaluator.number(end, frame) for end in (low, high))
            above = numbers >= low if opening == "[" else numbers > low
            below = numbers <= high if closing == "]" else numbers < high
            return above & below & (not is_whole or numbers == np.floor(numbers))
        by_name = {"Integers": numbers == np.floor(numbers), "Reals": ~np.isnan(numbers)}
        return by_name.get(tree.children[0], np.ones(len(numbers), bool))

    def is_within(self, left: Parsed, right: Parsed, frame: Frame) -> np.ndarray:
        rows, columns = self.value(left, frame).spread()
        outside = ~self.contains(right, columns, frame.take(rows))
        return np.bincount(rows[outside], minlength=frame.size) == 0


def is_infinite(tree: Parsed, frame: Frame) -> bool:
    name = shapes.bare_name(tree)
    return name in INFINITE_SETS and name not in frame.scope.declarations
