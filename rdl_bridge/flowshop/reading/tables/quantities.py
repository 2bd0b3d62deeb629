"""Join a table of quantities to a table of times that names the same types."""

from dataclasses import replace

from rdl_bridge.flowshop.reading.tables import cells, evidence, headers
from rdl_bridge.flowshop.reading.tables.cells import quoted
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import Table


def is_only_demand(table: Table) -> bool:
    """Say whether a table has quantities, and no column of figures that could be a machine."""
    figures = [c for c in range(1, len(table.header)) if not evidence.is_text(table, c)]
    roles = {headers.role(table.header[column]) for column in figures}
    return "jobs" in roles and roles <= {*QUANTITIES, "other", "index", "type"}


def joined(times: Table, demand: Table) -> Table:
    """Add the quantities to the times. The two must have `keys`."""
    key_columns = keys(times, demand)
    assert key_columns is not None, "only tables that name the same types are joined"
    ours, theirs = key_columns
    names = _names(times, ours)
    row_of = _rows_by_name(demand, theirs, set(names))
    added = [c for c, header in enumerate(demand.header) if headers.role(header) in QUANTITIES]
    demand.settle(columns=[theirs, *added])
    demand.read_as(theirs, "type", "it names the types of the table of times")
    for column in sorted(set(range(len(demand.header))) - {theirs, *added}):
        demand.leave_column(column, "which holds no quantities")
    if absent := [row[ours] for row, name in zip(times.rows, names) if name not in row_of]:
        times.account.note(
            f"{len(absent)} of the types, such as {quoted(absent[0])}, have no quantity, and are "
            "not made"
        )
    times.account.use(demand.account.source, "quantities", "it names the same types")
    rows = [
        [*row, *(demand.whole(row_of[name], c) if name in row_of else 0 for c in added)]
        for row, name in zip(times.rows, names)
    ]
    header = [*times.header, *(demand.header[c] for c in added)]
    area = times.area and times.area.with_made_up_columns(len(added))
    return replace(times, header=header, rows=rows, area=area)


def _rows_by_name(demand: Table, column: int, known: set[str]) -> dict[str, int]:
    row_of: dict[str, int] = {}
    for row, name in enumerate(_names(demand, column)):
        if name not in known or name in row_of:
            cause = "is repeated; add its rows up" if name in known else "has no processing times"
            raise demand.cell_error(row, column, f"{quoted(demand.rows[row][column])} {cause}")
        row_of[name] = row
    return row_of


def _names(table: Table, column: int) -> list[str]:
    return [cells.folded(cells.text(cell)) for cell in table.column(column)]


def keys(times: Table, demand: Table) -> tuple[int, int] | None:
    """Find the two columns of names that share the most, unless the times have quantities too."""
    if any(headers.role(header) in ("jobs", "lots") for header in times.header):
        return None
    ours, theirs = (
        {
            c: set(_names(table, c))
            for c in range(len(table.header))
            if c == 0 or evidence.is_text(table, c)
        }
        for table in (times, demand)
    )
    distinct = [c for c, names in ours.items() if len(names) == len(times.rows)]
    shared = {(a, b): len(ours[a] & theirs[b]) for a in distinct for b in theirs}
    best = max(shared, key=shared.__getitem__, default=None)
    return best if best and 2 * shared[best] >= len(theirs[best[1]]) else None
