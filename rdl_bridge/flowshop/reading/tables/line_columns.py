"""Read the set-up times, families and buffers that stand in the main table."""

from collections.abc import Sequence

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.line.line_data import Changeover
from rdl_bridge.flowshop.reading.tables import cells, durations, headers, times
from rdl_bridge.flowshop.reading.tables.table import Table, flag

_BEFORE = {"before", "input", "inbound", "upstream", "vor", "avant", "przed"}
_UNLIMITED = ("", "-", "inf", "unlimited", "infinite", "none", "\u221e")


def holds_times(table: Table, column: int) -> bool:
    """Say whether a column holds times.

    A bad cell is then an error, as it is among the processing times.
    """
    return any(map(durations.is_figure, table.column(column)))


def _machines_of(
    table: Table, setups: Sequence[int], machine_columns: Sequence[int]
) -> dict[int, int | None]:
    """Give each set-up column its machine's column.

    None is all machines, and one in doubt is absent.
    """
    by_column: dict[int, int | None] = {}
    for column in setups:
        declared = table.account.declarations.of(table.name(column))
        spaced = f" {headers.words((declared and declared.machine) or table.header[column])} "
        named = [c for c in machine_columns if f" {headers.words(table.header[c])} " in spaced]
        if named:
            by_column[column] = max(named, key=lambda c: len(table.name(c)))
        elif declared and declared.machine:
            raise table.error(
                f"{table.title(column)} is on {declared.machine!r}, which is no machine"
            )
    if len(by_column) < len(setups) == len(machine_columns) > 1:
        return dict(zip(setups, machine_columns))
    is_general = len(setups) == 1 and not by_column and headers.role(table.header[setups[0]])
    return {setups[0]: None} if is_general else by_column


def setup_entry(table: Table, row: int, column: int, kind: str, machine: str) -> list[Changeover]:
    if cells.is_blank(table.rows[row][column]):
        return []
    time = times.duration(table, row, column, times.column_unit(table, column))
    place = table.account.about(f"{table.places[row]}, {table.title(column)}")
    return [Changeover("*", kind, machine, *time, place)]


def tell_of_setups(table: Table, column: int, where: str, machines: Sequence[str] = ()) -> None:
    table.settle(columns=[column])
    table.read_as(column, "setup", f"on {where}", machines)
    table.account.note(
        f"read {table.title(column)} as the time to change over to a type on {where}, which is not "
        f"charged before the first lot; {flag(table.name(column), 'ignore')} leaves it out"
    )


def read_setups(
    table: Table,
    setups: Sequence[int],
    machine_columns: Sequence[int],
    types: Sequence[str],
    machines: Sequence[str],
) -> None:
    owners = _machines_of(table, setups, machine_columns)
    names = dict(zip(machine_columns, machines))
    for column in setups:
        if column not in owners:
            remedy = (
                "name it in the header, or if it is one, say so with "
                f"{flag(table.name(column), 'machine')}"
            )
            table.leave_column(column, "taken for set-up times of no known machine", remedy)
            continue
        machine = "*" if (owner := owners[column]) is None else names[owner]
        tell_of_setups(table, column, "every machine" if owner is None else repr(machine), machines)
        table.account.line.add(
            entry
            for row, kind in enumerate(types)
            for entry in setup_entry(table, row, column, kind, machine)
        )


def says_before(label: str) -> bool:
    """Say whether a label of buffers puts them before a machine."""
    return bool(_BEFORE & set(headers.words(label).split()))


def buffer_cells(table: Table, row: int, label: str, machine_columns: Sequence[int]) -> list[int]:
    """Note the row of buffers, and return the column that holds each gap's places."""
    is_before = says_before(label)
    place, side = f"{table.places[row]} ({cells.quoted(label)})", "before" if is_before else "after"
    table.account.use(place, "buffers", "its label says so")
    table.account.read_places(place, label)
    table.account.note(
        f"read {place} as the places {side} each machine; {flag(label, 'ignore')} leaves it out, "
        f"and {flag(label, 'type')} makes it a job type"
    )
    return list(machine_columns[1:] if is_before else machine_columns[:-1])


def places(value: object, where: str) -> int | None:
    if cells.text(value).strip().lower() in _UNLIMITED:
        return None
    try:
        count = cells.number(value)
    except cells.CellError as cause:
        raise InputError(f"{where}: {cause}; give the number of places") from None
    if not isinstance(count, int):
        raise InputError(f"{where}: {cells.quoted(value)} is no whole number of places")
    return count
