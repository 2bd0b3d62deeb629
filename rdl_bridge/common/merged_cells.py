"""Give a merged cell's value to its whole range. A workbook saves it in the first cell only."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

Row = tuple[int, Sequence[object]]
"""A row has its number in the file, and its cells."""


class Merge(NamedTuple):
    """A merged range covers these `rows`, as numbered in the file, and `columns`, from 0."""

    rows: range
    columns: range


def filled(
    rows: list[Row], merges: Sequence[Merge], is_value: Callable[[object], bool]
) -> list[Row]:
    """Fill the ranges that begin in these rows. Only a value is spread across, and no heading."""
    by_number = {number: list(row) for number, row in rows} if merges else {}
    for merge in merges:
        first = by_number.get(merge.rows.start, [])
        value = first[merge.columns.start] if merge.columns.start < len(first) else None
        if value is None or not str(value).strip():
            continue
        columns = merge.columns if is_value(value) else merge.columns[:1]
        for number in merge.rows[: rows[-1][0] - merge.rows.start + 1]:
            if row := by_number.get(number):
                row += [None] * (columns.stop - len(row))
                row[columns.start : columns.stop] = [value] * len(columns)
    return list(by_number.items()) or rows
