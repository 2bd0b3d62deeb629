"""Read a table of orders, from a file of its own, a sheet or a DataFrame."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from rdl_bridge import limits
from rdl_bridge.flowshop.reading.declarations import GIVEN, STATUSES, flag
from rdl_bridge.flowshop.reading.line import order_roles
from rdl_bridge.flowshop.reading.line.line_data import OrderEntry
from rdl_bridge.flowshop.reading.tables import cells, dates, headers, order_columns
from rdl_bridge.flowshop.reading.tables.table import Table

_STATUS_WORDS = {
    "cancelled": ("cancelled", "canceled", "cancel", "void", "storniert"),
    "shipped": ("shipped", "delivered", "closed", "complete", "completed", "done", "invoiced"),
    "open": (
        *("", "open", "new", "confirmed", "firm", "planned", "released", "active", "pending"),
        *("started", "notstarted", "inprogress", "inproduction"),
        *("partial", "partlydelivered", "partiallydelivered"),
    ),
}
_FIGURES = ("quantity", *order_columns.ROLES, "delivered")


def _with_progress(
    table: Table, columns: Mapping[str, int], row: int, entry: OrderEntry
) -> OrderEntry:
    """Add what has been delivered, and whether the order is cancelled."""
    said = {role: table.rows[row][column] for role, column in columns.items()}
    delivered = (
        0 if cells.is_blank(said.get("delivered")) else table.count(row, columns["delivered"])
    )
    status = _status(table, said.get("status"))
    delivered = entry.quantity if status == "shipped" else min(delivered, entry.quantity)
    return entry._replace(delivered=delivered, is_cancelled=status == "cancelled")


def _status(table: Table, cell: object) -> str:
    if (declared := table.account.declarations.role(cell)) in STATUSES:
        return str(declared)
    word = "".join(filter(str.isalnum, cells.folded(cells.text(cell))))
    if status := next((meaning for meaning, words in _STATUS_WORDS.items() if word in words), None):
        return status
    table.account.assume(
        f"took the status {cells.quoted(cell)} for open; settle it with "
        f"{flag(cells.text(cell), 'open')}, or in its place shipped or cancelled"
    )
    table.account.infer("", cells.text(cell))
    return "open"


def _with_times_of_day(table: Table, pairs: Mapping[int, int]) -> Table:
    """Join each column of dates with its column of times."""
    rows = [list(row) for row in table.rows] if pairs else []
    for row in rows:
        for day, time in pairs.items():
            row[day] = dates.with_time(row[day], row[time])
    return replace(table, rows=rows or table.rows)


def _is_sum_of_the_rest(table: Table, row: int, column: int) -> bool:
    figure = table.rows[row][column]
    if row < 2 or row != len(table.rows) - 1 or not cells.is_number(figure):
        return False
    above = (r for r in range(row) if cells.is_number(table.rows[r][column]))
    return table.number(row, column) == sum(table.number(r, column) for r in above)


def _is_order(
    table: Table, row: int, columns: Mapping[str, int], products: Collection[str]
) -> bool:
    """Say whether a row is an order, and leave out a total or a row that the user ignores."""
    values = table.rows[row]
    kind = cells.text(values[columns["type"]])
    label = next(cells.text(cell) for cell in values if not cells.is_blank(cell))
    is_sum = _is_sum_of_the_rest(table, row, columns["quantity"])
    if kind:
        is_total = headers.is_total(kind) and (is_sum or cells.folded(kind) not in products)
    else:
        is_total = is_sum or any(map(headers.is_total, values))
    name = cells.text(values[columns["order"]]) if "order" in columns else ""
    if table.account.declarations.role(name or label) == "ignore":
        table.leave_row(row, GIVEN, label=name or label)
    elif is_total:
        table.leave_row(row, "a totals row", label=label)
    else:
        return True
    return False


def entries(
    table: Table,
    products: Collection[str] = (),
    decimal: str | None = None,
) -> list[OrderEntry]:
    """Read the orders. `products` has the names in the table of times, folded, if it is known."""
    limits.check(table.account.about("orders"), len(table.rows), limits.ORDERS)
    columns, times_of_day, carried = order_roles.of(table, products)
    figures = [columns[role] for role in _FIGURES if role in columns]
    mark = decimal or cells.decimal_mark(row[c] for row in table.rows for c in figures)
    table = replace(_with_times_of_day(table, times_of_day), decimal=mark or table.decimal)
    by_row = {}
    for row, values in enumerate(table.rows):
        if all(cells.is_blank(values[column]) for column in columns.values()):
            continue
        if not _is_order(table, row, columns, products):
            continue
        if not (kind := cells.text(values[columns["type"]])):
            raise table.cell_error(row, columns["type"], "the order has no type")
        name = cells.text(values[columns["order"]]) if "order" in columns else ""
        if quantity := table.count(row, columns["quantity"]):
            by_row[row] = name or f"O{row + 1}", kind, quantity
        else:
            table.pass_row(row, "as it orders nothing", label=name)
    table.settle(columns=[*columns.values(), *times_of_day.values()])
    if not by_row:
        raise table.error("the table of orders has none")
    line, names = table.account.line, table.column(columns["order"]) if "order" in columns else []
    line.has_read_orders = True
    line.unnamed_orders = [
        n for n, row in enumerate(by_row) if not names or cells.is_blank(names[row])
    ]
    for row, (name, kind, _) in by_row.items():
        line.details += table.details(row, carried, kind, name)
    listed = order_columns.entries(table, columns, by_row)
    return [_with_progress(table, columns, row, entry) for row, entry in zip(by_row, listed)]
