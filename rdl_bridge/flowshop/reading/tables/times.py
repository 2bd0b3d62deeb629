"""Read the processing times of a table, all in one unit."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from rdl_bridge.common.units import RATE, SECONDS, without_unit
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.tables import cells, durations, measures
from rdl_bridge.flowshop.reading.tables.cells import Number
from rdl_bridge.flowshop.reading.tables.durations import CLOCK, Duration
from rdl_bridge.flowshop.reading.tables.table import PICK_MACHINES, Table

_BRACKETS = re.compile(r"\s*[(\[][^(\[]*[)\]]$")
_FirstSeen = dict[str, tuple[int, int]]
"""This gives, for each unit, the row and the column of its first time."""


class Times(NamedTuple):
    """These are the times.

    `unit` is empty where it is not known. Converted machines lose the unit in their names.
    """

    machines: list[str]
    values: list[list[Number]]
    unit: str


def column_unit(table: Table, column: int) -> str:
    header = table.measured(column)
    is_overruled = header != cells.text(table.header[column]) or measures.basis(header)
    apart = None if is_overruled else table.units.get(column)
    unit = apart or measures.unit(header) or table.units.get(column) or table.unit
    if unit == RATE:
        raise table.error(f"{table.title(column)} holds a rate, and we need the time of one job")
    return unit or ""


def of_one_job(table: Table, row: int, column: int, unit: str, lot_size: int) -> Duration:
    """Read a processing time, which its header may give for a lot, for many pieces or as a rate."""
    figure = duration(table, row, column, unit)
    basis = None if table.known else measures.basis(table.measured(column))
    return basis.of_one_job(figure, lot_size) if basis else figure


def tell_of_basis(table: Table, column: int) -> None:
    if basis := None if table.known else measures.basis(table.measured(column)):
        table.account.note(f"{table.title(column)} is {basis}, and is converted to one job's time")


def duration(table: Table, row: int, column: int, unit: str) -> Duration:
    """Read how long some work takes."""
    length, calendar = span(table, row, column, unit), table.account.line.calendar
    if calendar and calendar.has_breaks and counts_days(table, row, column, length):
        table.account.assume(
            f"a day in {table.title(column)} is taken for 24 working hours; write it in hours"
        )
    return length


def counts_days(table: Table, row: int, column: int, length: Duration) -> bool:
    return length.unit == "d" or durations.counts_days(table.rows[row][column])


def span(table: Table, row: int, column: int, unit: str) -> Duration:
    """Read one cell as a duration. `unit` is the column's, for a cell that has none of its own."""
    try:
        length = durations.parsed(table.rows[row][column], table.decimal)
    except cells.CellError as cause:
        raise table.cell_error(row, column, str(cause)) from None
    if length is None:
        return Duration(_number(table, row, column), unit)
    if length.unit == CLOCK and unit:
        return Duration(length.value * (60 if unit == "h" else 1), "s")
    return length


def _number(table: Table, row: int, column: int) -> Number:
    try:
        return table.number(row, column)
    except InputError as error:
        if not any(map(durations.is_figure, table.column(column))):
            raise InputError(
                f"{error}. If this {table.noun} is no machine, {PICK_MACHINES}"
            ) from None
        if cells.is_blank(table.rows[row][column]):
            raise InputError(f"{error}. Write 0 if the type takes no time there") from None
        raise


def read(table: Table, lot_sizes: Mapping[int, int], machine_columns: Sequence[int]) -> Times:
    """Read the times of the rows that `lot_sizes` has."""
    for column in machine_columns:
        tell_of_basis(table, column)
    stated = [column_unit(table, column) for column in machine_columns]
    lengths = [
        [of_one_job(table, row, c, unit, size) for c, unit in zip(machine_columns, stated)]
        for row, size in lot_sizes.items()
    ]
    first_seen: _FirstSeen = {}
    for row, times in zip(lot_sizes, lengths):
        for column, (value, unit) in zip(machine_columns, times):
            if value and unit not in first_seen:
                first_seen[unit] = row, column
    unit, factors = _common_unit(table, first_seen, stated)
    values = [
        [value * factors.get(stated_unit, 1) for value, stated_unit in times] for times in lengths
    ]
    is_converted = (
        bool(unit)
        and CLOCK not in first_seen
        and any(stated_unit not in ("", unit) for stated_unit in stated)
    )
    return Times(_names(table, machine_columns, is_converted), values, unit)


def _common_unit(
    table: Table, first_seen: _FirstSeen, stated: list[str]
) -> tuple[str, Mapping[str, Number]]:
    """Choose one unit for all times, and give the factor from each other unit to it."""
    if first_seen.keys() == {CLOCK}:
        row, column = first_seen[CLOCK]
        table.account.assume(
            f"read times such as {cells.quoted(table.rows[row][column])} as hours and minutes; if "
            "they are minutes and seconds, end each header with (min)"
        )
        return "s", {CLOCK: SECONDS["min"]}
    if len(first_seen) < 2:
        return next(iter(first_seen), ""), {}
    if first_seen.keys() & {"", CLOCK}:
        _tell_of_vague_unit(table, first_seen, stated)
        return "", {}
    finest = min(first_seen, key=SECONDS.__getitem__)
    listed = ", ".join(f"{unit} in {table.title(c)}" for unit, (_, c) in first_seen.items())
    table.account.note(f"the units differ ({listed}), so all times are converted to {finest}")
    return finest, {unit: Fraction(SECONDS[unit]) / SECONDS[finest] for unit in first_seen}


def _tell_of_vague_unit(table: Table, first_seen: _FirstSeen, stated: list[str]) -> None:
    """Assume that bare columns have the one unit that a header names. Refuse any other mix."""
    vague = "" if "" in first_seen else CLOCK
    other = next(unit for unit in first_seen if unit != vague)
    (row, column), known = first_seen[vague], table.title(first_seen[other][1])
    if vague or first_seen.keys() != {"", *stated} or len(first_seen) > 2:
        raise table.cell_error(
            row,
            column,
            f"the unit of {cells.quoted(table.rows[row][column])} is not known, and that of "
            f"{known} may differ; end the header with (s), (min) or (h)",
        )
    table.account.assume(
        f"{known} is in {other}, and {table.title(column)} names no unit, so it is taken to have "
        "the same; if it has not, put its unit in its header"
    )


def _names(table: Table, machine_columns: Sequence[int], is_converted: bool) -> list[str]:
    """Name the machines. A unit or a basis goes once it no longer tells the truth."""
    names = [table.name(column) for column in machine_columns]
    bare = names if table.known else [_without_measure(table, c) for c in machine_columns]
    bare = list(map(without_unit, bare)) if is_converted else bare
    return bare if all(bare) and len(set(bare)) == len(bare) else names


def _without_measure(table: Table, column: int) -> str:
    name = table.name(column)
    is_declared = table.measured(column) != cells.text(table.header[column])
    return _BRACKETS.sub("", without_unit(name)) if is_declared else measures.without_basis(name)
