"""Hold the members of several sets in one group of arrays."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rdl_bridge.modelling.ampl.frames import NO_ROWS
from rdl_bridge.modelling.keys import Columns, Keys, ranges


class Members:
    """These are the members of `count` sets, one set after another, each in its own order.

    `owners` has the number of each member's set. With no members, there may be no `columns`.
    """

    def __init__(self, columns: Columns, owners: np.ndarray, count: int) -> None:
        self.columns, self.owners, self.count = list(columns), owners, count
        self._indices: dict[tuple[int, ...], Keys] = {}

    @classmethod
    def of_one(cls, columns: Columns) -> "Members":
        return cls(columns, np.zeros(len(columns[0]), np.int64) if columns else NO_ROWS, 1)

    @classmethod
    def gathered(cls, parts: Sequence[tuple[np.ndarray, Columns]], count: int) -> "Members":
        """Gather owners and their members from several parts. A repeated member counts once."""
        filled = [part for part in parts if len(part[0])]
        if not filled:
            return cls([], NO_ROWS, count)
        owners = np.concatenate([part_owners for part_owners, _ in filled])
        columns = [
            np.concatenate(pieces)
            for pieces in zip(*(part_columns for _, part_columns in filled), strict=True)
        ]
        kept = Keys([owners, *columns], len(owners)).distinct()[0]
        kept = kept[np.argsort(owners[kept], kind="stable")]
        return cls([column[kept] for column in columns], owners[kept], count)

    def __len__(self) -> int:
        return len(self.owners)

    @cached_property
    def starts(self) -> np.ndarray:
        return self.owners.searchsorted(np.arange(self.count + 1))

    def index(self, components: Sequence[int]) -> Keys:
        """Index the members by their owners and some of their components."""
        if (key := tuple(components)) not in self._indices:
            self._indices[key] = Keys([self.owners, *(self.columns[n] for n in key)], len(self))
        return self._indices[key]

    def take(self, kept: np.ndarray) -> "Members":
        return Members([column[kept] for column in self.columns], self.owners[kept], self.count)

    def split(self) -> np.ndarray:
        """Make an array of objects, with the members of each set by themselves."""
        sets = np.empty(self.count, object)
        for number, (start, stop) in enumerate(pairwise(self.starts.tolist())):
            sets[number] = Members.of_one([column[start:stop] for column in self.columns])
        return sets


class Sets(NamedTuple):
    """This is the value of a set expression: for each row of a frame, `which` of the sets."""

    members: Members
    which: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.members.starts)[self.which]

    def spread(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """List every member of every row's set, with its row."""
        starts = self.members.starts
        rows, picks = ranges(starts[self.which], starts[self.which + 1])
        return rows, [column[picks] for column in self.members.columns]

    def find(self, columns: Columns) -> np.ndarray:
        """Find one tuple in each row's set, and give its place among all the members, or ABSENT."""
        index = self.members.index(range(len(self.members.columns)))
        return index.find([self.which, *columns], len(self.which))

    def take(self, rows: np.ndarray) -> "Sets":
        return Sets(self.members, self.which[rows])
