"""Hold labels, and the values of the dummy indices, for many cases of an expression at once."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.syntax import Parsed, Statement
from rdl_bridge.modelling.keys import Columns, Keys
from rdl_bridge.modelling.tables import Label, Labels, Table, plain

NO_ROWS = np.zeros(0, np.int64)


class Universe:
    """The universe gives each label a code. As in AMPL, the number 1 is not the string '1'."""

    def __init__(self) -> None:
        self.labels: list[Label] = []
        self._codes: dict[Label, int] = {}
        self._numbers = np.zeros(0)

    def code(self, label: Label) -> int:
        code = self._codes.setdefault(label, len(self.labels))
        if code == len(self.labels):
            self.labels.append(plain(label))
        return code

    def codes(self, labels: Iterable[Label]) -> np.ndarray:
        return np.array([self.code(label) for label in labels], np.int64)

    def of_column(self, column: Labels) -> np.ndarray:
        return self.codes(column.distinct)[column.codes]

    def of_numbers(self, numbers: np.ndarray) -> np.ndarray:
        if len(numbers) == 1:
            return self.codes(numbers.tolist())
        distinct = np.unique(numbers)
        return self.codes(distinct.tolist())[distinct.searchsorted(numbers)]

    def numbers(self, codes: np.ndarray) -> np.ndarray:
        """Give the number that each code stands for, or NaN for a string."""
        if new := self.labels[len(self._numbers) :]:
            added = [math.nan if isinstance(label, str) else label for label in new]
            self._numbers = np.concatenate([self._numbers, added])
        return self._numbers[codes]

    def table(self, columns: Columns, size: int) -> Table:
        return Table(tuple(Labels(self.labels, column) for column in columns), size)

    def at(self, columns: Columns, row: int) -> list[Label]:
        return [self.labels[column[row]] for column in columns]


class Scope(NamedTuple):
    """A scope is the statement in which an expression stands, with the names that it can see."""

    statement: Statement
    declarations: Mapping[str, Declaration]


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame has `size` rows. In each, every dummy index has the code of a label.

    `sets` has the set that a dummy runs over, unless the dummy is part of a tuple.
    """

    scope: Scope
    size: int = 1
    dummies: Mapping[str, np.ndarray] = field(default_factory=dict)
    sets: Mapping[str, Parsed] = field(default_factory=dict)

    def error(self, cause: str) -> ModelError:
        return self.scope.statement.error(cause)

    def needs_ampl(self, construct: str) -> ModelError:
        return self.scope.statement.needs_ampl(construct)

    def source(self, tree: Parsed) -> str:
        return " ".join(self.scope.statement.text[tree.meta.start_pos : tree.meta.end_pos].split())

    def take(self, rows: np.ndarray) -> "Frame":
        dummies = {name: codes[rows] for name, codes in self.dummies.items()}
        return Frame(self.scope, len(rows), dummies, self.sets)

    def where(self, holds: np.ndarray) -> "Frame":
        return self if holds.all() else self.take(np.flatnonzero(holds))

    def bound(self, dummies: Mapping[str, np.ndarray], over: Parsed = None) -> "Frame":
        sets = {**self.sets, **dict.fromkeys(dummies, over)}
        return Frame(self.scope, self.size, {**self.dummies, **dummies}, sets)

    def narrowed(self, tree: Parsed) -> tuple["Frame", np.ndarray]:
        """Keep one row for each case that an expression tells apart, and say which each row is."""
        names = {name for name in self.dummies if name in tree.names}
        for name in reversed(list(self.dummies)):
            if name in names and self.sets.get(name):
                names |= self.sets[name].names & self.dummies.keys()
        if len(names) == len(self.dummies) or self.size < 2:
            return self, np.arange(self.size)
        kept = {name: codes for name, codes in self.dummies.items() if name in names}
        if not kept:
            return Frame(self.scope), np.zeros(self.size, np.int64)
        firsts, cases = Keys(list(kept.values()), self.size).distinct()
        return Frame(self.scope, self.size, kept, self.sets).take(firsts), cases


def joined(frames: Sequence[Frame]) -> Frame:
    first = frames[0]
    dummies = {
        name: np.concatenate([frame.dummies[name] for frame in frames]) for name in first.dummies
    }
    return Frame(first.scope, sum(frame.size for frame in frames), dummies, first.sets)
