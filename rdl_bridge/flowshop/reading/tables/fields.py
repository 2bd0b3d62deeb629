"""Turn a table with a row per type into the fields of an instance."""

import math
from dataclasses import replace
from typing import NamedTuple

from rdl_bridge import limits
from rdl_bridge.flowshop.reading.line import order_fields
from rdl_bridge.flowshop.reading.replanning import identity
from rdl_bridge.flowshop.reading.tables import (
    cells,
    columns,
    line_columns,
    order_columns,
    rows,
    times,
    totals,
)
from rdl_bridge.flowshop.reading.tables.cells import quoted
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, given_columns
from rdl_bridge.instance import Instance


class _Demand(NamedTuple):
    """A type with fewer jobs than its `stated_lot_size` is one short lot."""

    jobs: int
    lot_size: int
    stated_lot_size: int


def instance_of(table: Table, hints: Hints, instance_name: str = "") -> Instance:
    """Build the instance. What the table says of a real line is left in its account."""
    if not table.rows:
        raise table.error("the table has a header but no rows")
    limits.check("job types", len(table.rows) - 1, limits.TYPES)
    assigned = columns.assign(table, hints)
    table, roles = _only_types(table, assigned, hints), assigned.single
    names = _type_names(table, roles.get("type"))
    if "type" in roles:
        table = replace(table, places=[f"{p} ({quoted(n)})" for p, n in zip(table.places, names)])
    demand = _demands(table, names, roles, hints)
    lot_sizes = {row: wanted.stated_lot_size for row, wanted in demand.items()}
    machines, values, unit = times.read(table, lot_sizes, assigned.machines)
    if hints.machines is None and not table.known:
        totals.refuse_column(table, assigned.machines, values, given_columns(table, hints))
    line_columns.read_setups(table, assigned.setups, assigned.machines, names, machines)
    if assigned.buffers is not None:
        table.account.line.buffers = dict(zip(machines, assigned.buffers))
    if assigned.of_orders:
        stated = table.account.line.own_jobs or {}
        orders = {
            row: (names[row], names[row], wanted.jobs)
            for row, wanted in demand.items()
            if stated[names[row]]
        }
        table.account.line.orders = order_columns.entries(table, assigned.of_orders, orders)
        table.account.line.own_jobs = {}
    _read_stock_and_details(table, names, assigned)
    table.settle(demand, [*assigned.machines, *roles.values(), *assigned.of_orders.values()])
    scale = math.lcm(*{time.denominator for row in values for time in row})
    return Instance(
        types=tuple(names[row] for row in demand),
        machines=tuple(machines),
        jobs=tuple(wanted.jobs for wanted in demand.values()),
        lot_sizes=tuple(wanted.lot_size for wanted in demand.values()),
        ticks=tuple(tuple(int(time * scale) for time in row) for row in values),
        scale=scale,
        name=instance_name,
        unit=unit,
        families=_families(table, names, roles.get("family"), len(demand) < len(names)),
    )


def _read_stock_and_details(table: Table, names: list[str], assigned: columns.Columns) -> None:
    line = table.account.line
    for row, name in enumerate(names):
        line.details += table.details(row, assigned.carried, name)
        if assigned.stock is not None and not cells.is_blank(table.rows[row][assigned.stock]):
            line.stock[name] = table.count(row, assigned.stock)
    table.settle(columns=[] if assigned.stock is None else [assigned.stock])


def _only_types(table: Table, assigned: columns.Columns, hints: Hints) -> Table:
    """Settle the decimal mark, and take out the rows that are no types."""
    if not assigned.machines:
        raise table.error("no machine columns: each machine needs a column of processing times")
    limits.check("machines", len(assigned.machines), limits.MACHINES)
    roles = {role: column for role, column in assigned.single.items() if role != "family"}
    numeric = [*assigned.machines, *(roles[role] for role in QUANTITIES if role in roles)]
    if table.decimal is None:
        mark = cells.decimal_mark(row[c] for row in table.rows for c in numeric)
        table = replace(table, decimal=mark)
    table = rows.without_other_rows(table, assigned, hints)
    if not table.rows or (table.known and hints.totals_row is None):
        return table
    return totals.without_rows(table, roles, assigned.machines, hints)


def _demands(
    table: Table, names: list[str], roles: dict[str, int], hints: Hints
) -> dict[int, _Demand]:
    """Read the demand, by row, of each type that has jobs."""
    demands, line = {}, table.account.line
    if line.orders is not None:
        line.orders = order_fields.with_types_of(line.orders, names)
    ordered = order_fields.ordered_by_type(line.orders or ())
    line.own_jobs, line.makes_short_lots = {}, hints.remainder == "short"
    staying = line.floor.products_staying if line.floor else ()
    for row, name in enumerate(names):
        stated = (table.rows[row][roles[role]] for role in ("jobs", "lots") if role in roles)
        if line.orders and all(map(cells.is_blank, stated)):
            size = _lot_size(table, row, roles) if ordered[name] else 1
            jobs = -(-ordered[name] // size) * size
        else:
            jobs, size = _demand(table, row, roles, hints)
            line.own_jobs[name] = jobs
        if not jobs and identity.canonical(name) in staying:
            # Its times are needed for the lots that stay on the line.
            jobs = size = _lot_size(table, row, roles)
        if jobs:
            demands[row] = _Demand(*_in_whole_lots(table, name, jobs, size, hints), size)
        else:
            table.settle(rows=[row])
            table.account.pass_over(f"type {quoted(name)}", "it has no jobs")
    if not demands:
        raise table.error("there are no jobs to schedule")
    return demands


def _families(
    table: Table, names: list[str], column: int | None, has_idle_types: bool
) -> tuple[tuple[str, str], ...]:
    """Pair each type with its family. Types with no jobs are remembered in this way too."""
    if column is not None:
        return tuple(zip(names, map(cells.text, table.column(column))))
    return tuple((name, "") for name in names) if has_idle_types else ()


def _type_names(table: Table, column: int | None) -> list[str]:
    if column is None:
        return [f"T{row + 1}" for row in range(len(table.rows))]
    first_row: dict[str, int] = {}
    for row, name in enumerate(map(cells.text, table.column(column))):
        if not name:
            raise table.cell_error(row, column, "the type has no name")
        if name in first_row:
            earlier = table.places[first_row[name]]
            raise table.cell_error(row, column, f"{quoted(name)} is repeated from {earlier}")
        first_row[name] = row
    return list(first_row)


def _lot_size(table: Table, row: int, roles: dict[str, int]) -> int:
    size = table.count(row, roles["lot_size"]) if "lot_size" in roles else 1
    if size == 0:
        raise table.cell_error(row, roles["lot_size"], "a lot needs at least one job")
    return size


def _demand(table: Table, row: int, roles: dict[str, int], hints: Hints) -> tuple[int, int]:
    """Read a row's jobs and lot size. With no jobs, the rest of the row may be unfilled."""
    jobs = table.count(row, roles["jobs"]) if "jobs" in roles else None
    if jobs == 0:
        return 0, 1
    size = _lot_size(table, row, roles)
    if "lots" in roles:
        lots = table.whole(row, roles["lots"])
        if jobs is not None and "lot_size" not in roles and lots:
            size = max(1, jobs // lots)
        if jobs not in (None, lots * size):
            raise table.cell_error(row, roles["lots"], f"{lots} lots of {size} are not {jobs} jobs")
        return lots * size, size
    jobs = 1 if jobs is None else jobs
    if jobs % size and "jobs" not in roles:
        raise table.cell_error(
            row,
            roles["lot_size"],
            f"lots of {size} need a column 'jobs' too: name it with --column HEADER=jobs",
        )
    if jobs % size and not hints.remainder:
        raise table.cell_error(
            row,
            roles["jobs"],
            f"{jobs} jobs are not divisible by the lot size {size} "
            f"({table.title(roles['lot_size'])}). --remainder round-up makes whole lots, and "
            "--remainder short makes the rest one short lot",
        )
    return jobs, size


def _in_whole_lots(table: Table, name: str, jobs: int, size: int, hints: Hints) -> tuple[int, int]:
    """Round a type's jobs up to whole lots, or set the rest aside as a short lot."""
    if not (rest := jobs % size):
        return jobs, size
    if hints.remainder == "round-up":
        table.account.note(f"the {jobs} jobs of {name!r} are rounded up to {jobs - rest + size}")
        return jobs - rest + size, size
    if jobs < size:
        return jobs, jobs
    if hints.objective or table.account.line.orders:
        raise table.error(f"orders are made in whole lots, so {name!r} needs --remainder round-up")
    table.account.line.short_lots[name] = rest
    return jobs - rest, size
