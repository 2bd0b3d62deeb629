"""Hold linear forms, and collect the rows and columns of a matrix from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.ampl.frames import NO_ROWS
from rdl_bridge.modelling.keys import Keys, ranges
from rdl_bridge.modelling.matrix import Family, Names


@dataclass(frozen=True, eq=False)
class Linear:
    """This has a linear form for each row of a frame: a constant, and any number of terms."""

    constant: np.ndarray
    rows: np.ndarray = field(default_factory=lambda: NO_ROWS)
    columns: np.ndarray = field(default_factory=lambda: NO_ROWS)
    coefficients: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of_columns(cls, columns: np.ndarray) -> "Linear":
        return cls(np.zeros(len(columns)), np.arange(len(columns)), columns, np.ones(len(columns)))

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Linear | np.ndarray | float") -> "Linear":
        if isinstance(other, Linear):
            return total([self, other])
        return Linear(self.constant + other, self.rows, self.columns, self.coefficients)

    def __neg__(self) -> "Linear":
        return Linear(-self.constant, self.rows, self.columns, -self.coefficients)

    def __sub__(self, other: "Linear | np.ndarray | float") -> "Linear":
        return self + -other

    def __mul__(self, factors: np.ndarray) -> "Linear":
        coefficients = self.coefficients * factors[self.rows]
        return Linear(self.constant * factors, self.rows, self.columns, coefficients)

    def __truediv__(self, divisors: np.ndarray) -> "Linear":
        coefficients = self.coefficients / divisors[self.rows]
        return Linear(self.constant / divisors, self.rows, self.columns, coefficients)

    def summed(self, targets: np.ndarray, size: int) -> "Linear":
        """Add each form to its target among `size` rows."""
        constant = np.bincount(targets, self.constant, size) + 0.0
        return Linear(constant, targets[self.rows], self.columns, self.coefficients)

    def take(self, picked: np.ndarray) -> "Linear":
        order, first, stop = Keys([self.rows], len(self.rows)).find_all([picked], len(picked))
        rows, terms = ranges(first, stop)
        terms = order[terms]
        return Linear(self.constant[picked], rows, self.columns[terms], self.coefficients[terms])

    def merged(self) -> "Linear":
        """Add up the terms of one variable, and leave out those that cancel."""
        firsts, numbers = Keys([self.rows, self.columns], len(self.rows)).distinct()
        sums = np.bincount(numbers, self.coefficients, len(firsts))
        kept = firsts[sums != 0]
        return Linear(self.constant, self.rows[kept], self.columns[kept], sums[sums != 0] + 0.0)


def total(forms: Sequence[Linear]) -> Linear:
    return Linear(
        np.sum([form.constant for form in forms], axis=0),
        np.concatenate([form.rows for form in forms]),
        np.concatenate([form.columns for form in forms]),
        np.concatenate([form.coefficients for form in forms]),
    )


def stacked(forms: Sequence[Linear]) -> Linear:
    starts = np.cumsum([0, *map(len, forms)])
    return Linear(
        np.concatenate([np.zeros(0), *(form.constant for form in forms)]),
        np.concatenate([NO_ROWS, *(form.rows + start for form, start in zip(forms, starts))]),
        np.concatenate([NO_ROWS, *(form.columns for form in forms)]),
        np.concatenate([np.zeros(0), *(form.coefficients for form in forms)]),
    )


class Builder:
    """A builder collects columns and rows.

    `columns` has a row each for the lower bounds, the upper bounds and integrality. `implied` has
    the same for what a column stands for, which may be tighter than what a solver is told.
    """

    def __init__(self) -> None:
        self._column_families: list[Family] = []
        self._row_families: list[Family] = []
        self._columns, self.width, self.height = np.zeros((6, 0)), 0, 0
        self._forms: list[Linear] = []
        self._limits: list[np.ndarray] = [np.zeros((2, 0))]

    @property
    def columns(self) -> np.ndarray:
        return self._columns[:3, : self.width]

    @property
    def implied(self) -> np.ndarray:
        return self._columns[3:, : self.width]

    @property
    def column_names(self) -> Names:
        return Names(self._column_families)

    @property
    def row_names(self) -> Names:
        return Names(self._row_families)

    def add_columns(
        self,
        family: Family,
        lower: np.ndarray | float,
        upper: np.ndarray | float,
        is_integer: bool = False,
        is_whole: np.ndarray | bool = False,
    ) -> np.ndarray:
        first, self.width = self.width, self.width + family.members.size
        if self.width > self._columns.shape[1]:
            self._columns = np.hstack(
                [self._columns[:, :first], np.zeros((6, 2 * self.width - first))]
            )
        rows = (lower, upper, is_integer, lower, upper, is_whole | is_integer)
        for row, values in zip(self._columns, rows):
            row[first : self.width] = values
        self._column_families.append(family)
        return np.arange(first, self.width)

    def tighten(
        self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray, is_whole: np.ndarray
    ) -> None:
        low, high, whole = self.implied[:, columns]
        self.implied[:, columns] = (
            np.maximum(low, lower),
            np.minimum(high, upper),
            np.maximum(whole, is_whole),
        )

    def add_rows(
        self, family: Family, form: Linear, lower: np.ndarray | float, upper: np.ndarray | float
    ) -> slice:
        """Keep the forms within these limits. An infinite limit stays so, whatever the constant."""
        limits = [
            np.where(np.isinf(limit), limit, limit - form.constant) for limit in (lower, upper)
        ]
        self._row_families.append(family)
        self._forms.append(form)
        self._limits.append(np.array(limits) + 0.0)
        first, self.height = self.height, self.height + len(form)
        return slice(first, self.height)

    def rows(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        form = stacked(self._forms)
        entries = (form.coefficients, (form.rows, form.columns))
        coefficients = sparse.csr_array(entries, shape=(self.height, self.width))
        coefficients.eliminate_zeros()
        return coefficients, *np.hstack(self._limits)

    def span(self, form: Linear) -> tuple[np.ndarray, np.ndarray]:
        """Give the least and the greatest value that the bounds allow each form."""
        form = form.merged()
        ends = form.coefficients * self.implied[:2, form.columns]
        least, most = (
            np.bincount(form.rows, extreme, len(form)) for extreme in np.sort(ends, axis=0)
        )
        return least + form.constant, most + form.constant
