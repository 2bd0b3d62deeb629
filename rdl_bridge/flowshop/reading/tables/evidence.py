"""Weigh what speaks for and against a column of numbers being a machine."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from rdl_bridge.flowshop.reading.tables import cells, durations, headers, measures
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import Table

SURE, DOUBT = 3, 2
"""The weight against a machine from which a column is read otherwise, and from which we say so."""

ONLY_NUMBERS = "it holds numbers, and little speaks for another role"

# More rows would add no certainty.
_SAMPLE, _SAMPLED_COLUMNS = 200, 12
# A column is unlike the times if its least figure and its median are so many times their usual
# largest. It is so too if its figures are small, and the times are so many times larger.
_LEAST_ABOVE, _MEDIAN_ABOVE = 1.5, 2.5
_LARGEST_SMALL, _SMALL_BELOW = 5, 8
# IDs have at least so many digits, and are so many times larger than the times.
_ID_DIGITS, _ID_ABOVE = 4, 20
_NO_MACHINE_ROLES = (*QUANTITIES, "type", "index", "total", "setup", "buffer", "rule", "other")
_WIDE_ROLE = {"type": "index", "sequence": "rule", "family": "other", "unit": "other"}


class Clue(NamedTuple):
    """A clue speaks for a role.

    `role` is None where it says only that the column differs from the machines.
    """

    weight: float
    why: str
    role: str | None = None


class ColumnReading(NamedTuple):
    """This gives a column its role, and the reason.

    `suspected` is set for a machine that may well be something else.
    """

    role: str
    why: str
    suspected: str | None = None


def is_running(values: Sequence[object]) -> bool:
    """Say whether numbers count up, as 0, 1, 2 or 1, 2, 3 or 10, 20, 30 do."""
    texts = [cells.text(value) for value in values]
    if len(texts) < 2 or not all(t.isascii() and t.isdigit() and len(t) < 16 for t in texts):
        return False
    numbers = list(map(int, texts))
    step = numbers[1] - numbers[0]
    is_even = all(b - a == step for a, b in pairwise(numbers))
    return is_even and (numbers[0], step) in ((0, 1), (1, 1), (10, 10))


class Scales:
    """This judges the columns of figures, given the column of the type `names`, if there is one."""

    def __init__(self, table: Table, candidates: Sequence[int], names: int | None) -> None:
        self._table, self._candidates, self._names = table, list(candidates), names
        self._samples: dict[int, list[float]] = {}
        self._words = {headers.words(table.header[c]) for c in candidates}
        # Columns that their headers do not rule out.
        self._machine_columns = [c for c in candidates if self._word_clue(c).weight < SURE]
        self._stems = Counter(headers.stem(table.header[c]) for c in self._machine_columns)
        del self._stems[None]
        self._with_unit = {c for c in self._machine_columns if self._has_unit(c)}

    def verdict(self, column: int) -> ColumnReading:
        words, kinship = self._word_clue(column), self._machine_clue(column)
        if words.weight >= SURE:
            return ColumnReading(str(words.role), words.why)
        if not kinship:
            return self._by_circumstances(column, words)
        if words.weight >= DOUBT and not (self._in_series(column) and len(self._stems) == 1):
            # A header such as "Paint cost" or "Weight check" has words for a machine and for
            # another role.
            return ColumnReading("machine", words.why, words.role)
        if self._shadows_series(column):
            return ColumnReading("machine", "its series is as long as another", "setup")
        return ColumnReading("machine", kinship)

    def _by_circumstances(self, column: int, words: Clue) -> ColumnReading:
        """Judge a column of which neither its header nor its unit says that it is a machine."""
        numbering, others = list(self._numbering(column)), list(self._circumstances(column, words))
        clues = [clue for clue in (words, *numbering, *others) if clue.weight]
        weight, why = sum(clue.weight for clue in clues), ", and ".join(c.why for c in clues)
        if weight < DOUBT:
            return ColumnReading("machine", ONLY_NUMBERS)
        role = max(clues, key=lambda clue: (clue.role is not None, clue.weight)).role or "other"
        if sum(clue.weight for clue in numbering) >= SURE and self._table.headed:
            return ColumnReading("index", why)
        # Unusual figures alone never rule a machine out, since a real machine may be far slower
        # than the others.
        is_sure = words.weight >= DOUBT and weight >= SURE
        if is_sure and (role not in QUANTITIES or self._is_whole(column)):
            return ColumnReading(role, why)
        return ColumnReading("machine", why, role)

    def _word_clue(self, column: int) -> Clue:
        if (basis := measures.basis(self._table.header[column])) and basis.unit:
            return Clue(0, "")
        said = headers.meaning(self._table.header[column])
        role = _WIDE_ROLE.get(str(said.role), said.role)
        if role not in _NO_MACHINE_ROLES or (
            len(self._table.name(column)) == 1 and self._letters()
        ):
            return Clue(0, "")
        if said.rest and any(f" {said.rest} " in f" {words} " for words in self._others(column)):
            weight = SURE if role in ("setup", "buffer") else max(DOUBT, said.weight)
            return Clue(weight, "its header says so, and names another column", role)
        return Clue(
            said.weight,
            "its header says so" if said.weight >= SURE else "a word in its header suggests so",
            role,
        )

    def _others(self, column: int) -> set[str]:
        return self._words - {headers.words(self._table.header[column])}

    def _letters(self) -> bool:
        """Say whether the machines are A, B, C, D, among which D is no due date."""
        return "a" in self._words or all(len(words) == 1 for words in self._words)

    def _has_unit(self, column: int) -> bool:
        table = self._table
        basis = measures.basis(table.header[column])
        if (
            column in table.units
            or durations.header_unit(table.header[column])
            or (basis and basis.unit)
        ):
            return True
        return any(
            not cells.is_number(c) and durations.is_figure(c) for c in table.column(column)[:3]
        )

    def _in_series(self, column: int) -> bool:
        return self._table.headed and self._stems[headers.stem(self._table.header[column])] > 1  # type: ignore[index]

    def _shadows_series(self, column: int) -> bool:
        """Say whether a column belongs to a second series, as S1, S2 do beside P1, P2."""
        stem = headers.stem(self._table.header[column])
        return stem in ("s", "st") and list(self._stems.values()).count(self._stems[stem]) > 1

    def _machine_clue(self, column: int) -> str:
        header = self._table.header[column]
        if self._in_series(column):
            return "its header is one of a series"
        if self._table.headed and (
            headers.may_be_station(header)
            or headers.numbers_what(headers.stem(header) or "") == "machine"
        ):
            return "its header names a machine or an operation"
        return "it has a unit of time" if column in self._with_unit else ""

    def _values(self, column: int) -> list[float]:
        if column not in self._samples:
            values = self._samples[column] = []
            for row in self._table.rows[:_SAMPLE]:
                try:
                    values.append(float(cells.number(row[column], self._table.decimal)))
                except cells.CellError:
                    values.append(math.nan)
        return self._samples[column]

    def _is_whole(self, column: int) -> bool:
        return all(value.is_integer() for value in self._values(column))

    def _breaks_series(self) -> bool:
        if not self._table.headed or not self._stems:
            return False
        stem, size = self._stems.most_common(1)[0]
        if size < 2:
            return False
        is_generic = headers.numbers_what(str(stem)) == "machine"
        return is_generic or (size > 2 and 2 * size > len(self._machine_columns))

    def _numbering(self, column: int) -> Iterator[Clue]:
        values, rows = self._values(column), len(self._table.rows)
        before_names = self._names is not None and column < self._names
        leads = before_names or (self._names is None and column == 0)
        if rows > 2 - before_names and is_running(self._table.column(column)):
            yield Clue(1 if rows < 5 else 2, "it counts the rows", "index")
            if leads:
                yield Clue(2 if before_names or self._breaks_series() else 1, "it stands first")
        elif before_names:
            yield Clue(2, "it stands before the names", "index")
        elif self._is_whole(column) and len(set(values)) == len(values) > 1:
            digits = {len(str(int(value))) for value in values}
            is_large = min(values) > _ID_ABOVE * self._typical(column)
            if len(digits) == 1 and digits.pop() >= _ID_DIGITS and is_large:
                yield Clue(2, "its numbers look like IDs", "index")

    def _typical(self, column: int) -> float:
        """Find the usual largest time of the other machines."""
        others = [c for c in self._machine_columns[:_SAMPLED_COLUMNS] if c != column]
        peaks = [max((v for v in self._values(c) if v == v), default=0) for c in others]
        return median(peaks) if peaks else math.inf

    def _circumstances(self, column: int, words: Clue) -> Iterator[Clue]:
        if self._breaks_series():
            yield Clue(2, "its header breaks the machines' series")
        if len(self._with_unit) == len(self._machine_columns) - 1 > 1:
            yield Clue(2, "it alone has no unit of time")
        yield from self._multiples(column)
        unlike = list(self._unlike(column)) if len(self._machine_columns) > 2 else []
        yield from unlike
        is_first, is_last = column == self._machine_columns[0], column == self._machine_columns[-1]
        if unlike and (is_first or is_last) and self._table.headed:
            yield Clue(
                1, "it stands at one end", "jobs" if is_first and self._is_whole(column) else None
            )
        elif words.role in QUANTITIES and is_first and len(self._machine_columns) > 1:
            yield Clue(1, "it stands before the machines")
        elif is_first and not words.weight and self._is_foreign(column):
            yield Clue(2, "its header is unknown to us, and it stands where quantities do", "jobs")

    def _is_foreign(self, column: int) -> bool:
        """Say whether this is the one unknown word before known machines, or all are unknown."""
        table = self._table
        if (
            self._names is None
            or len(self._machine_columns) < 3
            or not table.headed
            or not self._is_whole(column)
        ):
            return False
        if headers.stem(table.header[column]) is not None or any(
            self._word_clue(c).role == "jobs" for c in self._candidates
        ):
            return False
        known = [bool(self._machine_clue(c)) for c in self._machine_columns[1:_SAMPLED_COLUMNS]]
        names = table.header[self._names]
        is_unknown_language = not (
            any(known) or cells.is_blank(names) or headers.meaning(names).role
        )
        values = self._values(column)
        return is_unknown_language or (
            all(known) and len(known) > 2 and len(set(values)) < len(values)
        )

    def _unlike(self, column: int) -> Iterator[Clue]:
        values = [value for value in self._values(column) if value == value]
        if len(values) < 3:
            return
        typical = self._typical(column)
        others = [c for c in self._machine_columns[:_SAMPLED_COLUMNS] if c != column]
        if min(values) > _LEAST_ABOVE * typical and median(values) > _MEDIAN_ABOVE * typical:
            yield Clue(1, "its numbers are far larger than the times")
        elif max(values) <= _LARGEST_SMALL and typical > _SMALL_BELOW * max(values) > 0:
            yield Clue(1, "its numbers are far smaller than the times")
        elif set(values) == {0, 1} and typical > 3:
            yield Clue(1, "it holds only 0 and 1", "rule")
        elif self._is_whole(column) and not any(map(self._is_whole, others)):
            yield Clue(1, "it alone holds whole numbers")

    def _multiples(self, column: int) -> Iterator[Clue]:
        """Find the jobs and the lot size: whole multiples that stand side by side, in front."""
        if not self._table.headed or len(self._table.rows) < 3:
            return
        for pair in pairwise(
            self._candidates[: self._candidates.index(self._machine_columns[0]) + 2]
        ):
            if column not in pair or any(self._machine_clue(c) for c in pair):
                continue
            other = pair[0] if column == pair[1] else pair[1]
            for (jobs, size), role in (((column, other), "jobs"), ((other, column), "lot_size")):
                said = self._word_clue(other)
                fits = said.weight < SURE or said.role == ("lot_size" if role == "jobs" else "jobs")
                taken = any(
                    self._word_clue(c)[::2] == (headers.PLAIN, role) for c in self._candidates
                )
                if fits and not taken and self._divides(size, jobs):
                    relation = "multiples" if role == "jobs" else "divisors"
                    yield Clue(
                        2,
                        f"its numbers are whole {relation} of those in {self._table.title(other)}",
                        role,
                    )
                    return

    def _divides(self, size: int, jobs: int) -> bool:
        pairs = list(zip(self._values(size), self._values(jobs)))
        if not all(s >= 1 and s.is_integer() and n % s == 0 for s, n in pairs):
            return False
        return math.prod(min(s, 4) for s, _ in pairs) >= 4 and any(s != n for s, n in pairs)


def is_text(table: Table, column: int) -> bool:
    filled = [cell for cell in table.column(column) if not cells.is_blank(cell)]
    return 2 * sum(map(durations.is_figure, filled)) < len(filled)
