"""Tell the user how each column was read, and refuse a reading that is too doubtful."""

import re

from rdl_bridge.common.wording import some
from rdl_bridge.flowshop.reading.declarations import GIVEN, UNUSED
from rdl_bridge.flowshop.reading.tables import (
    cells,
    evidence,
    headers,
    name_column,
    order_columns,
    other_tables,
)
from rdl_bridge.flowshop.reading.tables.evidence import ColumnReading
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import (
    PICK_MACHINES,
    Table,
    flag,
)

WHAT_IT_HOLDS = {
    "jobs": "quantities",
    "lot_size": "lot sizes",
    "lots": "numbers of lots",
    "index": "IDs or running numbers",
    "total": "totals",
    "setup": "set-up times",
    "buffer": "buffer sizes",
    "rule": "a rule for the order",
    "other": "something other than processing times",
    "text": "text",
}
_MOST_NAMED = 30


def tell_of_bare_numbers(
    table: Table, readings: dict[int, ColumnReading], machines: list[int]
) -> None:
    """Name the columns that are machines only because they hold numbers."""
    if table.has_our_layout or not table.headed or any(readings[c].why == GIVEN for c in machines):
        return
    other_tables.refuse_calendar(table, machines)
    # Among Saw and Drill, a Cleaning time is some other time.
    timed = [c for c in machines if headers.role(table.header[c], headers.PART) == "time"]
    odd = timed if 2 * len(timed) < len(machines) else []
    if bare := [c for c in machines if readings[c].why == evidence.ONLY_NUMBERS or c in odd]:
        listed = some([cells.quoted(table.name(c)) for c in bare], _MOST_NAMED)
        table.account.assume(
            f"read {listed} as machines, though no header says so; {PICK_MACHINES}",
            is_noted=False,
        )


def refuse_unnamed_machines(table: Table, readings: dict[int, ColumnReading]) -> None:
    seen = set()

    with_evidence = {
        table.name(column)
        for column, reading in readings.items()
        if reading.role == "machine"
        and not reading.suspected
        and reading.why != evidence.ONLY_NUMBERS
    }
    for column, reading in sorted(readings.items()):
        name = cells.text(table.header[column])
        if reading.role != "machine":
            continue
        if name_column.is_unheaded(table.header[column]):
            raise table.error(
                f"{table.noun} {column + 1} has numbers but no header: add one, leave it out with "
                f"{flag(str(column + 1), 'ignore')}, or {PICK_MACHINES}"
            )
        if name in seen and len(with_evidence) < 2 and not table.has_our_layout:
            raise other_tables.no_times(table, f"a record of something else, with {name!r} twice")
        if name in seen:
            raise table.error(
                f"header, {table.noun} {column + 1}: the machine {name!r} is repeated"
            )
        seen.add(name)


def refuse_doubtful_names(table: Table, readings: dict[int, ColumnReading]) -> None:
    first, roles = readings[0], {reading.role for reading in readings.values()}
    if first.role != "machine" or first.why == GIVEN or "type" in roles or not table.headed:
        return
    before_quantity = len(readings) > 1 and readings[1].role in QUANTITIES
    rest = table.header[1:3]
    stands_out = len(rest) == 2 and headers.in_series(*rest) and first.suspected
    if before_quantity or stands_out:
        raise table.error(
            f"{table.title(0)} may hold type names or times: say which with "
            f"{flag(table.name(0), 'type')} or {flag(table.name(0), 'machine')}"
        )


def tell(table: Table, column: int, reading: ColumnReading, is_spared: bool) -> None:
    title, name, account = table.title(column), table.name(column), table.account
    role, why, suspected = reading
    if role in UNUSED:
        table.leave_column(column, why, is_noted=False)
    elif role == "machine" and is_spared:
        remedy = f"if it holds quantities, say so with {flag(name, 'jobs')}"
        table.leave_column(column, "which --machines does not name", remedy)
    elif role == "text":
        shown = "it is only shown in the lists; " * bool(
            account.line.orders or account.line.calendar
        )
        remedy = f"{shown}if it names the types, say so with {flag(name, 'type')}"
        may_name_types = (
            name_column.is_distinct(table, column) and cells.text(table.header[0]) != "type"
        )
        table.leave_column(
            column, "which holds no numbers", remedy if may_name_types else shown.rstrip("; ")
        )
    elif role not in ("type", "machine", *QUANTITIES):
        remedy = f"if it is a machine, say so with {flag(name, 'machine')}"
        if order_columns.is_time_of_an_order(table.header[column]) and not account.line.orders:
            said = headers.order_role(table.header[column])
            how = "" if len(name) > 1 else f", with {flag(name, str(said))}"
            remedy = f"{order_columns.PLAN_BY_IT}{how}; {remedy}"
        table.leave_column(column, f"taken for {WHAT_IT_HOLDS[role]} ({why})", remedy)
    elif suspected and not (table.has_our_header and _is_plainly_a_machine(table, column)):
        table.read_as(column, role, f"in doubt: {why}")
        other = suspected if suspected in QUANTITIES else "ignore"
        other = "type" if suspected == "index" and column == 0 else other
        read_as = "a machine" if role == "machine" else "the type names"
        account.assume(
            f"read {title} as {read_as}, but it may hold {WHAT_IT_HOLDS[suspected]} ({why}); "
            f"settle it with {flag(name, role)} or {flag(name, other)}"
        )
    else:
        table.read_as(column, role, why)
        if role in QUANTITIES and why != GIVEN and not headers.role(table.header[column]):
            account.assume(
                f"read {title} as {WHAT_IT_HOLDS[role]} ({why}); if it is a machine, say so with "
                f"{flag(name, 'machine')}"
            )


def _is_plainly_a_machine(table: Table, column: int) -> bool:
    """Say whether no word of a header speaks for another role.

    In the documented layout, that is enough to make it a machine.
    """
    return headers.meaning(table.header[column]).role in (None, "machine", "stage")


def note_odd_order(table: Table, machines: list[object]) -> None:
    """Note an order of machines such as M1, M10, M2, which has been sorted as text."""
    stems = {headers.stem(name) for name in machines}
    if len(stems) > 1 or headers.numbers_what(stems.pop() or "" if stems else "") != "machine":
        return
    numbers = [[int(n[:9]) for n in re.findall("[0-9]+", cells.text(name))] for name in machines]
    is_as_documented = table.has_our_header and machines != sorted(machines, key=str)
    if numbers != sorted(numbers) and not is_as_documented:
        shown = ", ".join(map(cells.text, machines[:12]))
        table.account.assume(
            f"the machines stand in the order {shown}, which is taken as the line's; if it is "
            "not, give the line's order with --machines"
        )
