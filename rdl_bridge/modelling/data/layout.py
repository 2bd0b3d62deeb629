"""Hold one reading of a user's value: which parts of it are labels, and which are values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from rdl_bridge.errors import InputError
from rdl_bridge.modelling.data import numbers
from rdl_bridge.modelling.data.grids import Grid
from rdl_bridge.modelling.keys import Keys
from rdl_bridge.modelling.protocols import Declared
from rdl_bridge.modelling.tables import VALUE, Label, Labels, Table

Members = Sequence[Sequence[Label] | None]
"""For each index, these are the labels that it may have, or None where its set has no members."""
Standing = Literal["plain", "numbered", "unlikely"]
"""A "numbered" reading takes pandas's own row numbers for labels, and holds unless other data has
other labels or a long table fits. An "unlikely" one holds only if the sets or other data confirm
its labels."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Its table has the labels and values as they were given.

    `titles` are the headers of the labels, and `lines` has each record's place in a file.
    """

    table: Table
    description: str = ""
    titles: Sequence[Any] = ()
    standing: Standing = "plain"
    place: str = ""
    lines: np.ndarray | None = None
    grid: Grid | None = None
    is_from_text: bool = False
    is_long: bool = False

    def where(self, row: int) -> str:
        """Give the place of a record, to begin a message with."""
        if self.grid and self.lines is not None:
            return f"{self.place}, {self.grid.noun} {self.grid.numbers[self.lines[row] + 1]}: "
        return f"{self.place}: " if self.place else ""

    def is_sound(self, symbol: Declared) -> bool:
        """Say whether this reading has no record twice, and no text where a number must be."""
        table = self.table
        if Keys([label.codes for label in table.labels], table.size).first_repeat() is not None:
            return False
        if symbol.is_symbolic or not table.columns or table.columns[VALUE].dtype.kind in "fiub":
            return True
        texts = (value for value in table.columns[VALUE].tolist() if isinstance(value, str))
        return all(numbers.parsed(text) is not None for text in texts)


def objects(values: Sequence[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))


def label_column(values: Any) -> Labels:
    """Code a column of labels. One that is missing stays among them, to be refused later."""
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:
        raise InputError("a label must be a string or a number") from None
    return Labels(distinct.tolist(), codes.astype(np.int64, copy=False), is_compact=True)


def index_levels(index: pd.Index) -> list[Labels]:
    if isinstance(index, pd.RangeIndex):
        row_numbers = range(index.start, index.stop, index.step)
        return [Labels(row_numbers, np.arange(len(index)), is_compact=True)]
    if not isinstance(index, pd.MultiIndex):
        return [label_column(index)]
    # A code of -1 is a missing label.
    return [
        Labels([*level.tolist(), None], np.where(codes < 0, len(level), codes).astype(np.int64))
        for level, codes in zip(index.levels, index.codes)
    ]
