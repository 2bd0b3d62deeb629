"""Recognise and read the columns that give an order its due time, its release and its weight."""

from collections.abc import Mapping

from rdl_bridge.reading.line.line_data import OrderEntry, Time
from rdl_bridge.reading.tables import cells, durations, headers, times
from rdl_bridge.reading.tables.table import Table

ROLES = ("due", "release", "weight")
PLAN_BY_IT = "--objective tardiness plans by it"


def entry(
    table: Table, row: int, columns: Mapping[str, int], name: str, kind: str, quantity: int
) -> OrderEntry:
    """Read one row as an order. `columns` is by role, and a blank cell has the default."""
    filled = {
        role: columns[role]
        for role in ROLES
        if role in columns and not cells.is_blank(table.rows[row][columns[role]])
    }
    due, release = (_time(table, row, filled.get(role)) for role in ("due", "release"))
    weight = table.number(row, filled["weight"]) if "weight" in filled else 1
    place = table.account.about(table.places[row])
    return OrderEntry(name, kind, quantity, due, release, weight, place)


def _time(table: Table, row: int, column: int | None) -> Time | None:
    if column is None:
        return None
    cell = table.rows[row][column]
    if not durations.is_figure(cell):
        cause = f"{cells.quoted(cell)} is no time; count it from the beginning of the plan"
        raise table.cell_error(row, column, cause)
    return Time(*times.duration(table, row, column, times.column_unit(table, column)))


def is_time_of_an_order(header: object) -> bool:
    return headers.order_role(header) in ("due", "release")
