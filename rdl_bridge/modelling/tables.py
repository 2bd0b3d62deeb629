"""Hold the records of a symbol as arrays: labels for each index, and columns of values."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

Label = Any
"""In a model, a label is a string or a number. The user may also give others, such as dates."""

VALUE = "value"
ATTRIBUTES = ("level", "marginal", "lower", "upper")
"""These are the columns of a variable or an equation."""
_LARGEST_WHOLE = 2**53


def plain(label: Label) -> Label:
    """Make an int of a whole number, so that it shows with no decimal point."""
    is_whole = isinstance(label, float) and label.is_integer() and abs(label) < _LARGEST_WHOLE
    return int(label) if is_whole else label


def label_text(label: Label) -> str:
    return str(plain(label))


def spelled(name: str, labels: Iterable[Label]) -> str:
    """Write one member of a symbol for a reader, as in `ship[Győr,'Paris, TX']`."""
    texts = [f"'{text}'" if "," in text else text for text in map(label_text, labels)]
    return f"{name}[{','.join(texts)}]" if texts else name


@dataclass(frozen=True, eq=False)
class Labels:
    """This is a column of labels. Each of its `codes` is a position in `distinct`.

    In one that `is_compact`, those are the labels that occur, in the order of first appearance.
    """

    distinct: Sequence[Label]
    codes: np.ndarray
    is_compact: bool = False

    @classmethod
    def of(cls, labels: Iterable[Label]) -> "Labels":
        positions: dict[Label, int] = {}
        codes = [positions.setdefault(label, len(positions)) for label in labels]
        return cls(list(positions), np.array(codes, np.int64), True)

    def __getitem__(self, row: int) -> Label:
        return self.distinct[self.codes[row]]

    def take(self, rows: np.ndarray | slice) -> "Labels":
        return Labels(self.distinct, self.codes[rows])

    def compacted(self) -> "Labels":
        """Keep only the labels that occur, in the order of their first appearance."""
        if self.is_compact:
            return self
        size = len(self.codes)
        first = np.full(len(self.distinct), size)
        np.minimum.at(first, self.codes, np.arange(size))
        used = np.flatnonzero(first < size)
        used = used[np.argsort(first[used])]
        if np.array_equal(used, np.arange(len(self.distinct))):
            # A reader's list of all labels goes on growing, so it must be copied.
            return Labels(self.distinct[:], self.codes, True)
        renumbered = np.zeros(len(self.distinct), np.int64)
        renumbered[used] = np.arange(len(used))
        return Labels([self.distinct[code] for code in used.tolist()], renumbered[self.codes], True)

    def mapped(self, convert: Callable[[Label], Label]) -> "Labels":
        """Convert each label that occurs. Those that become equal share a code."""
        compact = self.compacted()
        converted = Labels.of(map(convert, compact.distinct))
        return Labels(converted.distinct, converted.codes[compact.codes], True)

    def tolist(self) -> list[Label]:
        return [self.distinct[code] for code in self.codes.tolist()]


@dataclass(frozen=True, eq=False)
class Table:
    """A table has `size` records. A set has no `columns`, and a parameter has `VALUE`.

    A `default` holds for the entries that are not listed. In an indexed collection of sets,
    `empty_sets` has the subscripts of those with no members.
    """

    labels: tuple[Labels, ...]
    size: int
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    default: Label = None
    empty_sets: tuple[tuple[Label, ...], ...] = ()

    @classmethod
    def of(cls, records: Mapping[tuple[Label, ...], float], is_set: bool = False) -> "Table":
        columns = {} if is_set else {VALUE: np.array(list(records.values()), float)}
        return cls(tuple(map(Labels.of, zip(*records))), len(records), columns)

    @classmethod
    def of_members(cls, members: Iterable[Label]) -> "Table":
        labels = Labels.of(members)
        return cls((labels,), len(labels.codes))

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        """Put the records of some tables for one symbol in a row. The last default holds."""
        filled = [table for table in tables if table.size] or tables[:1]
        labels = tuple(
            Labels.of(label for part in parts for label in part.tolist()) if parts[1:] else parts[0]
            for parts in zip(*(table.labels for table in filled))
        )
        columns = {
            name: np.concatenate([table.columns[name] for table in filled])
            for name in filled[0].columns
        }
        default = next(
            (table.default for table in reversed(tables) if table.default is not None), None
        )
        empty_sets = tuple(at for table in tables for at in table.empty_sets)
        return cls(labels, sum(table.size for table in filled), columns, default, empty_sets)

    def at(self, row: int) -> tuple[Label, ...]:
        return tuple(labels[row] for labels in self.labels)

    def keys(self) -> list[tuple[Label, ...]]:
        if not self.labels:
            return [()] * self.size
        return list(zip(*(labels.tolist() for labels in self.labels)))

    def as_dict(self, column: str = VALUE) -> dict[tuple[Label, ...], Any]:
        """Give one column by its labels. Each member of a set has the value 1."""
        values = self.columns[column].tolist() if self.columns else [1.0] * self.size
        return dict(zip(self.keys(), values))

    def take(self, rows: np.ndarray) -> "Table":
        columns = {name: values[rows] for name, values in self.columns.items()}
        labels = tuple(labels.take(rows) for labels in self.labels)
        return replace(self, labels=labels, size=len(rows), columns=columns)


Data = Mapping[str, Table]
"""By the declared name of each set or parameter, the table that takes the place of its own data."""
