"""Recognise and read the columns that give an order its due time, its release and its weight."""

from collections.abc import Iterable, Mapping

from rdl_bridge.flowshop.reading.line.line_data import OrderEntry
from rdl_bridge.flowshop.reading.tables import cells, dates, headers
from rdl_bridge.flowshop.reading.tables.order_times import TimeColumns
from rdl_bridge.flowshop.reading.tables.table import Table

ROLES = ("due", "release", "weight")
OF_PROGRESS = ("stock", "delivered", "status")
PLAN_BY_IT = "--objective tardiness plans by it"


def entries(
    table: Table, columns: Mapping[str, int], orders: Mapping[int, tuple[str, str, int]]
) -> list[OrderEntry]:
    """Read rows as orders, given the name, the type and the quantity of each.

    `columns` is by role, and a blank cell has the default.
    """
    timed = [columns[role] for role in ("due", "release") if role in columns]
    reader, rows_read = TimeColumns(table, timed, list(orders)), []
    dues, releases = (
        reader.read(columns[r], r) if r in columns else {} for r in ("due", "release")
    )
    for row, order in orders.items():
        has_weight = "weight" in columns and not cells.is_blank(table.rows[row][columns["weight"]])
        weight = table.number(row, columns["weight"]) if has_weight else 1
        place = table.account.about(table.places[row])
        rows_read.append(OrderEntry(*order, dues.get(row), releases.get(row), weight, place))
    return rows_read


def is_time_of_an_order(header: object) -> bool:
    return headers.order_role(header) in ("due", "release")


def doubt_dates(table: Table, left_out: Iterable[int]) -> None:
    """Make an assumption of each column of dates that orders with no due dates do without."""
    for column in left_out:
        header, values = table.header[column], table.column(column)
        says_date = headers.order_role(header) == "wanted" or dates.is_in_header(header)
        says_date |= "due" in headers.words(header).split()
        if any(map(dates.is_date, values)) or (says_date and any(map(cells.is_number, values))):
            table.doubt_left_out(column, "it holds dates, and the orders have no due dates", "due")
