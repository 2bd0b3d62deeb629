"""Hold a mixed-integer program as a sparse matrix, with the labels of its rows and columns."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.tables import Label, Labels, Table, spelled

# A sum below this share of its terms is what rounding has left of terms that cancel.
NOISE = 1e-13


@dataclass(frozen=True, eq=False)
class Family:
    """A family is the rows of one equation, or the columns of one variable, with their labels.

    One that `is_auxiliary` is ours, and stays out of results. In one that `is_flat`, as from an MPS
    file, each label is a whole name.
    """

    name: str
    members: Table
    is_auxiliary: bool = False
    is_flat: bool = False

    def spelled(self, labels: Sequence[Label]) -> str:
        return str(labels[0]) if self.is_flat else spelled(self.name, labels)


class Names:
    """These are the families of all rows or all columns. Each name is spelled only on demand."""

    def __init__(self, families: Iterable[Family]) -> None:
        self.families = [family for family in families if family.members.size]
        self._starts = [0, *accumulate(family.members.size for family in self.families)]

    @classmethod
    def numbered(cls, name: str, size: int) -> "Names":
        members = Table((Labels(range(size), np.arange(size)),), size)
        return cls([Family(name, members, is_auxiliary=True)])

    @classmethod
    def flat(cls, symbol: str, names: Iterable[str]) -> "Names":
        return cls([Family(symbol, Table.of_members(names), is_flat=True)])

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, position: int | np.integer) -> str:
        family, labels = self.locate(int(position))
        return family.spelled(labels)

    def __iter__(self) -> Iterator[str]:
        for family in self.families:
            yield from map(family.spelled, family.members.keys())

    def __add__(self, other: "Names") -> "Names":
        return Names([*self.families, *other.families])

    def locate(self, position: int) -> tuple[Family, tuple[Label, ...]]:
        number = bisect_right(self._starts, position) - 1
        family = self.families[number]
        return family, family.members.at(position - self._starts[number])

    def spans(self) -> Iterator[tuple[Family, slice]]:
        return zip(self.families, map(slice, self._starts, self._starts[1:]))

    def auxiliary(self) -> np.ndarray:
        """Say of each member whether it is ours, and not the user's."""
        marks = np.array([family.is_auxiliary for family in self.families], bool)
        return np.repeat(marks, np.diff(self._starts))

    def take(self, positions: np.ndarray | Sequence[int]) -> "Names":
        positions = np.asarray(positions, np.int64)
        owners = np.searchsorted(self._starts, positions, "right") - 1
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        return Names(
            replace(self.families[n], members=self.families[n].members.take(run - self._starts[n]))
            for n, run in zip(owners[starts].tolist(), np.split(positions, starts[1:]))
        )

    def relabelled(
        self, converters: Callable[[str, int], Sequence[Callable[[Label], Label]]]
    ) -> "Names":
        """`converters` is given a family's name and its number of indices, and has one for each."""

        def converted(family: Family) -> Family:
            labels = family.members.labels
            mapped = map(Labels.mapped, labels, converters(family.name, len(labels)))
            return replace(family, members=replace(family.members, labels=tuple(mapped)))

        return Names(map(converted, self.families))


@dataclass(frozen=True, eq=False)
class Matrix:
    """A matrix asks for the best cost @ x + offset, with each row within its limits."""

    rows: Names
    columns: Names
    coefficients: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    cost: np.ndarray
    offset: float = 0.0
    maximize: bool = False

    def fixed(self, values: Mapping[int, float]) -> "Matrix":
        """Copy the matrix with some columns held at these values."""
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[list(values)] = upper[list(values)] = list(values.values())
        integer[list(values)] = False
        return replace(self, lower=lower, upper=upper, integer=integer)

    def relaxed(self) -> "Matrix":
        return replace(self, integer=np.zeros_like(self.integer))

    def with_rows(self, rows: np.ndarray) -> "Matrix":
        return replace(
            self,
            rows=self.rows.take(rows),
            coefficients=self.coefficients[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    def with_columns(self, columns: np.ndarray) -> "Matrix":
        return replace(
            self,
            columns=self.columns.take(columns),
            coefficients=self.coefficients[:, columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            cost=self.cost[columns],
        )

    def statistics(self) -> dict[str, int]:
        return {
            "rows": len(self.rows),
            "columns": len(self.columns),
            "integer_columns": int(self.integer.sum()),
            "nonzeros": int(self.coefficients.nnz),
        }


def by_row(
    reduction: np.ufunc, entries: sparse.csr_array, figures: np.ndarray, if_empty: float
) -> np.ndarray:
    """Reduce some figures, of which there is one for each entry, to one for each row."""
    reduced = np.full(entries.shape[0], float(if_empty))
    if len(filled := np.flatnonzero(np.diff(entries.indptr))):
        reduced[filled] = reduction.reduceat(figures, entries.indptr[filled])
    return reduced


def idle_levels(
    level: np.ndarray, lower: np.ndarray, upper: np.ndarray, is_integer: bool
) -> np.ndarray:
    """Move the levels of variables that stand in no row to the nearest that their bounds allow."""
    if is_integer:
        lower, upper = np.ceil(lower), np.floor(upper)
    return np.minimum(np.maximum(level, lower), upper) + 0.0
