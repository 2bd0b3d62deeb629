"""List the members of an indexing such as `{i in I, (i,j) in ARCS: j > 1}`, for a whole frame.

A slice is a join, and so is a condition that a tuple be in a set. So the cost of a sparse model
follows its members, and not the product of its sets.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.ampl import frames, shapes
from rdl_bridge.modelling.ampl.frames import NO_ROWS, Frame
from rdl_bridge.modelling.ampl.members import Members, Sets
from rdl_bridge.modelling.ampl.shapes import IndexEntry
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.keys import ABSENT, Columns, Keys, ranges

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.evaluation import Evaluator

# More combinations than this are listed in parts, so that conditions can thin them on the way.
_ROWS_AT_A_TIME = 4_000_000


class Expansion(NamedTuple):
    """Each row of this `frame` is a member with these `columns`, for an outer row at `origin`."""

    frame: Frame
    origin: np.ndarray
    columns: list[np.ndarray]


class _Step(NamedTuple):
    """A step is an entry with the name of each component's new dummy, or None where it slices."""

    entry: IndexEntry
    dummies: list[str | None]


class Indexing:
    def __init__(self, evaluator: "Evaluator") -> None:
        self._evaluator = evaluator

    def expand(self, indexing: Parsed, frame: Frame) -> Expansion:
        """List the members of an indexing. With None, each row has one, with no components."""
        steps = _steps(indexing, frame)
        inner, origin = self._extended(
            frame, np.arange(frame.size), steps, _conditions(indexing, frame)
        )
        names = (name for step in steps for name in step.dummies if name)
        return Expansion(inner, origin, [inner.dummies[name] for name in names])

    def bind(self, indexing: Parsed, columns: Columns, frame: Frame) -> tuple[np.ndarray, Frame]:
        """Say which rows' tuples are members. For those rows, also give the dummies' values."""
        evaluator, rows, left = self._evaluator, np.arange(frame.size), list(columns)
        is_member = np.zeros(frame.size, bool)
        for entry, dummies in _steps(indexing, frame):
            new = {name: left.pop(0)[rows] for name in dummies if name}
            inner = frame.bound(new, entry.over if len(dummies) == 1 else None)
            member = [
                new[name] if name else evaluator.label(entry.members[n], inner)
                for n, name in enumerate(dummies)
            ]
            holds = evaluator.sets.contains(entry.over, member, frame)
            frame, rows = inner.where(holds), rows[holds]
        for condition in _conditions(indexing, frame):
            holds = evaluator.truth(condition, frame)
            frame, rows = frame.where(holds), rows[holds]
        is_member[rows] = True
        return is_member, frame

    def _extended(
        self, frame: Frame, origin: np.ndarray, steps: Sequence[_Step], conditions: Sequence[Parsed]
    ) -> tuple[Frame, np.ndarray]:
        frame, origin, conditions = self._thinned(frame, origin, steps, conditions)
        if not steps:
            return frame, origin
        entry, dummies = steps[0]
        sets = self._evaluator.sets.value(entry.over, frame)
        if not len(sets.members):
            unbound = {name: NO_ROWS for step in steps for name in step.dummies if name}
            return frame.take(NO_ROWS).bound(unbound), NO_ROWS
        if len(sets.members.columns) != len(dummies):
            raise frame.error(
                f"the members of `{frame.source(entry.over)}` have {len(sets.members.columns)} "
                f"components, not {len(dummies)}"
            )
        order, first, stop = self._candidates(steps[0], sets, frame, conditions)
        total = int((stop - first).sum())
        if total > _ROWS_AT_A_TIME and frame.size > 1:
            return self._in_halves(frame, origin, steps, conditions)
        self._evaluator.check_size(total, frame)
        rows, picks = ranges(first, stop)
        picks = picks if order is None else order[picks]
        new = {name: column[picks] for name, column in zip(dummies, sets.members.columns) if name}
        frame = frame.take(rows).bound(new, entry.over if len(dummies) == 1 else None)
        origin = origin[rows]
        for n in _dependent_slices(steps[0]):
            fits = self._evaluator.label(entry.members[n], frame) == sets.members.columns[n][picks]
            frame, origin, picks = frame.where(fits), origin[fits], picks[fits]
        return self._extended(frame, origin, steps[1:], conditions)

    def _in_halves(
        self, frame: Frame, origin: np.ndarray, steps: Sequence[_Step], conditions: Sequence[Parsed]
    ) -> tuple[Frame, np.ndarray]:
        parts, total = [], 0
        for rows in np.array_split(np.arange(frame.size), 2):
            parts.append(self._extended(frame.take(rows), origin[rows], steps, conditions))
            self._evaluator.check_size(total := total + parts[-1][0].size, frame)
        inner, origins = zip(*parts)
        return frames.joined(sorted(inner, key=lambda part: not part.size)), np.concatenate(origins)

    def _thinned(
        self, frame: Frame, origin: np.ndarray, steps: Sequence[_Step], conditions: Sequence[Parsed]
    ) -> tuple[Frame, np.ndarray, Sequence[Parsed]]:
        """Apply the leading conditions whose dummies have values, and return the others too."""
        unbound = {name for step in steps for name in step.dummies}
        # AMPL tests a condition last, so it may be undefined for a row that has no members.
        with suppress(*([ModelError] if steps else [])):
            while conditions and conditions[0].names.isdisjoint(unbound):
                holds = self._evaluator.truth(conditions[0], frame)
                frame, origin, conditions = frame.where(holds), origin[holds], conditions[1:]
        return frame, origin, conditions

    def _candidates(
        self, step: _Step, sets: Sets, frame: Frame, conditions: Sequence[Parsed]
    ) -> tuple[np.ndarray | None, np.ndarray, np.ndarray]:
        """Give an order of the members, if not their own, and the range in it for each row."""
        entry, dummies = step
        later = _dependent_slices(step)
        if slices := [n for n, name in enumerate(dummies) if name is None and n not in later]:
            wanted = [self._evaluator.label(entry.members[n], frame) for n in slices]
            return sets.members.index(slices).find_all([sets.which, *wanted], frame.size)
        for condition in conditions if len(dummies) == 1 and dummies[0] else ():
            if (pairs := self._sparse_pairs(condition, str(dummies[0]), frame)) is not None:
                rows, labels = pairs
                picks = sets.take(rows).find([labels])
                rows, picks = rows[picks != ABSENT], picks[picks != ABSENT]
                edges = rows.searchsorted(np.arange(frame.size + 1))
                return picks[np.lexsort((picks, rows))], edges[:-1], edges[1:]
        starts = sets.members.starts
        return None, starts[sets.which], starts[sets.which + 1]

    def _sparse_pairs(
        self, condition: Parsed, dummy: str, frame: Frame
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """List the rows, and the labels of a new dummy, that a condition `(i,j) in S` leaves."""
        if condition.data != "membership" or condition.children[1] != "in":
            return None
        member, _, over = condition.children
        names = list(map(shapes.bare_name, member.children)) if member.data == "group" else []
        known = [n for n, name in enumerate(names) if name in frame.dummies]
        is_named_set = shapes.bare_name(over) in frame.scope.declarations
        if not (known and dummy in names and is_named_set):
            return None
        members: Members = self._evaluator.sets.value(over, frame).members
        if len(members.columns) != len(names):
            return None
        columns = [members.columns[n] for n in (*known, names.index(dummy))]
        kept = Keys(columns, len(members)).distinct()[0]
        *bound, labels = (column[kept] for column in columns)
        wanted = [frame.dummies[str(names[n])] for n in known]
        order, first, stop = Keys(bound, len(kept)).find_all(wanted, frame.size)
        if (stop - first).sum() > max(_ROWS_AT_A_TIME, len(members)):
            return None
        rows, picks = ranges(first, stop)
        return rows, labels[order[picks]]


def _steps(indexing: Parsed, frame: Frame) -> list[_Step]:
    declarations, bound, steps = frame.scope.declarations, set(frame.dummies), []
    if indexing is None:
        return []
    entries = shapes.entries(indexing)
    if indexing.data == "crossing":
        entries = [IndexEntry([], part) for part in indexing.children]
    elif shapes.is_listed(indexing, declarations):
        entries = [IndexEntry([], indexing)]
    for entry in entries:
        if not entry.members:
            # These names are no user's, and they stay in scope only within this indexing.
            size = shapes.dimension(entry.over, declarations, bound)
            dummies: list[str | None] = [f"#{len(bound) + n}" for n in range(size)]
        else:
            dummies = shapes.new_dummies(entry, declarations, bound)
        for name in filter(None, dummies):
            declaration = declarations.get(name)
            if name in bound or (
                declaration and declaration.statement is not frame.scope.statement
            ):
                raise frame.error(f"{name} cannot be an index here, as it is in use")
        bound.update(filter(None, dummies))
        steps.append(_Step(entry, dummies))
    return steps


def _dependent_slices(step: _Step) -> list[int]:
    """Find the components that depend on a new dummy of their own tuple, as in `(i, i+1)`."""
    entry, dummies = step
    slices = (n for n, name in enumerate(dummies) if name is None)
    return [n for n in slices if not entry.members[n].names.isdisjoint(dummies)]


def _conditions(indexing: Parsed, frame: Frame) -> list[Parsed]:
    if indexing is None or indexing.data == "crossing":
        return []
    return _conjuncts(test) if (test := shapes.condition(indexing)) else []


def _conjuncts(tree: Parsed) -> list[Parsed]:
    if tree.data == "conjunction" or (tree.data == "group" and len(tree.children) == 1):
        return [part for child in tree.children for part in _conjuncts(child)]
    return [tree]
