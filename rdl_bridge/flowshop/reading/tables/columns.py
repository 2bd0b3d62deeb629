"""Give each column of a table with a row per type its role."""

import re
from dataclasses import dataclass, field

from rdl_bridge.flowshop.reading.declarations import GIVEN, UNUSED
from rdl_bridge.flowshop.reading.tables import (
    cells,
    column_notes,
    durations,
    evidence,
    headers,
    line_columns,
    name_column,
    order_columns,
    other_tables,
)
from rdl_bridge.flowshop.reading.tables.column_notes import WHAT_IT_HOLDS
from rdl_bridge.flowshop.reading.tables.evidence import ColumnReading
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import (
    Hints,
    Table,
    flag,
    given_columns,
    matches,
)

_PANDAS_INDEX = re.compile(r"Unnamed: 0(\.[0-9]+)?")
_IN_THIS_LAYOUT = {"time": "machine", "step": "ignore", "order": "type", "quantity": "jobs"}
_ROLES = (
    *("type", "machine", "setup", "family", *QUANTITIES, *UNUSED),
    *(*order_columns.ROLES, *order_columns.OF_PROGRESS),
)


@dataclass
class Columns:
    """These are the columns' roles.

    `single` holds the columns of the names and the quantities, by role.
    """

    machines: list[int]
    single: dict[str, int] = field(default_factory=dict)
    setups: list[int] = field(default_factory=list)
    buffers: list[int | None] | None = None
    of_orders: dict[str, int] = field(default_factory=dict)
    stock: int | None = None
    carried: list[int] = field(default_factory=list)


def assign(table: Table, hints: Hints) -> Columns:
    picked = None if hints.machines is None else _named_columns(table, hints)
    readings = _stated(table, hints, picked)
    if hints.objective and table.account.line.orders is None:
        readings = _of_orders(table) | readings
    if table.account.line.orders is not None or hints.objective:
        readings = _of_stock(table) | readings
    open_columns = [c for c in range(len(table.header)) if c not in readings]
    if not any(reading.role == "type" for reading in readings.values()):
        readings |= name_column.find(table, open_columns)
    readings |= _weighed(table, [c for c in open_columns if c not in readings], readings)
    _settle_rivals(table, readings)
    if picked is None:
        column_notes.refuse_unnamed_machines(table, readings)
        column_notes.refuse_doubtful_names(table, readings)
    assigned = Columns(picked or [c for c in sorted(readings) if readings[c].role == "machine"])
    for column, reading in sorted(readings.items()):
        if reading.role in order_columns.ROLES:
            _take_for_orders(table, column, reading, assigned, hints)
        elif reading.role in order_columns.OF_PROGRESS:
            _take_for_stock(table, column, reading, assigned)
        elif not _is_taken_for_the_line(table, column, reading, assigned):
            assigned.carried += [column] if reading.role in ("text", "detail") else []
            column_notes.tell(
                table, column, reading, is_spared=picked is not None and column not in picked
            )
    if assigned.of_orders and "due" not in assigned.of_orders:
        unused = (
            c for c, column_reading in readings.items() if column_reading.role in ("text", "other")
        )
        order_columns.doubt_dates(table, unused)
    if picked is None and not table.known:
        column_notes.note_odd_order(table, [table.header[column] for column in assigned.machines])
        column_notes.tell_of_bare_numbers(table, readings, assigned.machines)
        other_tables.tell_of_lines(table, [table.name(column) for column in assigned.machines])
    return assigned


def _stated(table: Table, hints: Hints, picked: list[int] | None) -> dict[int, ColumnReading]:
    """Give the roles that the format or the user has settled."""
    readings = {c: ColumnReading(role, "the layout says so") for c, role in table.known.items()}
    readings |= dict.fromkeys(picked or (), ColumnReading("machine", GIVEN))
    for column, role in given_columns(table, hints).items():
        role = _IN_THIS_LAYOUT.get(role, role)
        if role not in _ROLES:
            raise table.error(f"{flag(table.name(column), role)} is for another kind of table")
        if picked is not None and (role == "machine") != (column in picked):
            raise table.error(f"--column and --machines disagree about {table.title(column)}")
        readings[column] = ColumnReading(role, GIVEN)
    return readings


def _of_orders(table: Table) -> dict[int, ColumnReading]:
    """Find the columns that make each row an order. A single letter may as well be a machine."""
    roles = {c: headers.order_role(name) for c, name in enumerate(table.header)}
    return {
        column: ColumnReading(role, "its header says so")
        for column, role in roles.items()
        if role in order_columns.ROLES and len(table.name(column)) > 1
    }


def _of_stock(table: Table) -> dict[int, ColumnReading]:
    columns = (c for c, name in enumerate(table.header) if headers.progress_role(name) == "stock")
    return {
        c: ColumnReading("stock", "its header says so")
        for c in columns
        if not evidence.is_text(table, c)
    }


def _take_for_stock(table: Table, column: int, reading: ColumnReading, assigned: Columns) -> None:
    if reading.role != "stock":
        table.leave_column(column, "which belongs in a table of orders")
    elif assigned.stock is not None:
        raise table.error(
            f"{table.title(assigned.stock)} and {table.title(column)} both look like stock; "
            f"leave one out, as in {flag(table.name(column), 'ignore')}"
        )
    else:
        assigned.stock = column
        table.read_as(column, "stock", reading.why)


def _take_for_orders(
    table: Table, column: int, reading: ColumnReading, assigned: Columns, hints: Hints
) -> None:
    if table.account.line.orders is not None:
        table.leave_column(column, "as the orders have a table of their own")
    elif not hints.objective:
        table.leave_column(column, "which belongs to orders", order_columns.PLAN_BY_IT)
    elif reading.role in assigned.of_orders:
        other = table.title(assigned.of_orders[reading.role])
        raise table.error(
            f"{other} and {table.title(column)} both look like {reading.role}; leave one out, as "
            f"in {flag(table.name(column), 'ignore')}"
        )
    else:
        assigned.of_orders[reading.role] = column
        table.read_as(column, reading.role, reading.why)


def _is_taken_for_the_line(
    table: Table, column: int, reading: ColumnReading, assigned: Columns
) -> bool:
    """Enter a column in `assigned`, and say whether it holds set-ups or families."""
    role = reading.role
    if role in ("type", *QUANTITIES):
        assigned.single[role] = column
    if role == "setup" and line_columns.holds_times(table, column):
        assigned.setups.append(column)
        return True
    may_be_family = (
        role not in ("type", "machine", *UNUSED, *QUANTITIES) and "family" not in assigned.single
    )
    if role == "family" or (may_be_family and headers.is_family(table.header[column])):
        assigned.single["family"] = column
        table.read_as(column, "family", "for changeovers by family")
        return True
    return False


def _named_columns(table: Table, hints: Hints) -> list[int]:
    columns: list[int] = []
    for machine in hints.machines or ():
        matching = matches(table.header, machine)
        if len(matching) != 1 or matching[0] in columns:
            problem = "is repeated" if matching else f"is not a {table.noun}"
            names = [cells.text(name) for name in table.header[:60]]
            raise table.error(f"machine {machine!r} {problem}; the {table.noun}s are {names}")
        columns.append(matching[0])
    return columns


def _weighed(
    table: Table, columns: list[int], settled: dict[int, ColumnReading]
) -> dict[int, ColumnReading]:
    names = next((c for c, reading in settled.items() if reading.role == "type"), None)
    readings, numeric = {}, []
    for column in columns:
        header, values = table.header[column], table.column(column)
        if _says_nothing(table, column, has_names=names is not None):
            readings[column] = ColumnReading("ignore", "it only numbers the rows, or is empty")
        elif any(map(durations.is_figure, values)) or _should_hold_numbers(header):
            numeric.append(column)
        else:
            readings[column] = ColumnReading("text", "none of its cells is a number")
    machines = [c for c, reading in settled.items() if reading.role == "machine"]
    scales = evidence.Scales(table, sorted([*numeric, *machines]), names)
    readings |= {column: scales.verdict(column) for column in numeric}
    if names is None:
        readings |= name_column.among_numbers(table, readings)
    if not machines and all(reading.role != "machine" for reading in readings.values()):
        readings |= _forced_machines(table, numeric, readings)
    return readings


def _says_nothing(table: Table, column: int, has_names: bool) -> bool:
    """Say whether a column only numbers the rows, or is empty."""
    header = table.header[column]
    is_unheaded = name_column.is_unheaded(header)
    is_index = column == 0 and has_names and (is_unheaded or headers.role(header) == "index")
    is_empty = is_unheaded and all(map(cells.is_blank, table.column(column)))
    return bool(_PANDAS_INDEX.fullmatch(str(header)) or is_index or is_empty)


def _forced_machines(
    table: Table, numeric: list[int], readings: dict[int, ColumnReading]
) -> dict[int, ColumnReading]:
    """Take the doubtful columns for machines where no column is one, unless all is orders."""
    roles = {headers.role(table.header[column]) for column in numeric}
    if "other" in roles and roles <= {"other", "index", "total", *QUANTITIES}:
        raise other_tables.no_times(table, "a list of orders or of other figures")
    return {
        column: ColumnReading("machine", readings[column].why, readings[column].role)
        for column in numeric
        if readings[column].role != "type" and not headers.role(table.header[column], headers.PLAIN)
    }


def _should_hold_numbers(header: object) -> bool:
    if said := headers.role(header):
        return said in QUANTITIES
    return headers.is_station(header) or headers.stem(header) is not None


def _settle_rivals(table: Table, readings: dict[int, ColumnReading]) -> None:
    """Give a role that several columns claim to the one with the plainest header."""
    for role in ("type", *QUANTITIES):

        def claim(column: int, role: str = role) -> tuple[bool, bool, int]:
            header = table.header[column]
            is_exact = cells.text(header).lower() == role
            return readings[column].why == GIVEN, is_exact, headers.meaning(header).weight

        rivals = sorted((c for c in readings if readings[c].role == role), key=claim, reverse=True)
        if len(rivals) > 1 and claim(rivals[0]) == claim(rivals[1]):
            raise table.error(
                f"{table.title(rivals[0])} and {table.title(rivals[1])} both look like {role}; "
                f"say which one is, as in {flag(table.name(rivals[0]), role)}"
            )
        for column in rivals[1:]:
            readings[column] = ColumnReading(
                "other", f"{table.title(rivals[0])} holds the {WHAT_IT_HOLDS.get(role, 'names')}"
            )
