"""Turn a long table, as ERP systems give routings, into one with a row per type."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from rdl_bridge import limits
from rdl_bridge.common.units import unit_named
from rdl_bridge.flowshop.reading.declarations import GIVEN
from rdl_bridge.flowshop.reading.tables import (
    cells,
    column_notes,
    durations,
    evidence,
    headers,
    line_columns,
    measures,
    order_columns,
    other_tables,
    times,
)
from rdl_bridge.flowshop.reading.tables.cells import Number, quoted
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.long_roles import Plan, depends_on, filled_down
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, flag, given_columns, matches


def pivoted(table: Table, plan: Plan, hints: Hints) -> Table:
    at = {role: column for role, (column, _) in plan.items() if role not in order_columns.ROLES}
    extras = _line_columns(table, plan, hints)
    of_orders = _order_columns(table, plan, hints)
    _tell(table, plan, hints, [*extras.values(), *of_orders.values()])
    if table.decimal is None:
        table = replace(table, decimal=cells.decimal_mark(table.column(at["time"])))
    routes, quantities = _routes(table, at), [role for role in QUANTITIES if role in at]
    machines = _machine_order(table, at, routes, hints)
    limits.check("cells in the table", len(machines) * len(routes), limits.CELLS)
    times.tell_of_basis(table, at["time"])
    other_tables.refuse_changeovers(table, routes, machines)
    if hints.machines is None:
        other_tables.tell_of_lines(table, machines, table.name(at["machine"]))
    _refuse_gaps(table, routes, machines)
    _read_line_columns(table, extras, routes, machines)
    rows = [
        [
            name,
            *(_quantity(table, name, route, at[role]) for role in quantities),
            *_times(table, at, name, route, machines),
            *(_one_cell(table, name, route, column) for column in of_orders.values()),
        ]
        for name, route in routes.items()
    ]
    taken = (row for route in routes.values() for row in route.values())
    table.settle(taken, [*at.values(), *of_orders.values()])
    heads = [table.header[column] for column in of_orders.values()]
    for role, column in of_orders.items():
        table.read_as(column, role, "its header says so")
    return Table(
        ["type", *(table.header[at[role]] for role in quantities), *machines, *heads],
        rows,
        [table.places[min(route.values())] for route in routes.values()],
        table.account,
        table.decimal if of_orders else None,
        known=dict(enumerate(["type", *quantities, *["machine"] * len(machines), *of_orders])),
        noun="machine",
    )


def _times(
    table: Table, at: Mapping[str, int], name: str, route: Mapping[str, int], machines: list[str]
) -> Iterator[durations.Duration]:
    basis, lot_size = measures.basis(table.measured(at["time"])), 1
    if basis and basis.is_per_lot and "lot_size" in at:
        lot_size = _quantity(table, name, route, at["lot_size"]) or 1
        lot_size *= measures.pack_size(table.measured(at["lot_size"]))
    of_column = times.column_unit(table, at["time"])
    for row in map(route.__getitem__, machines):
        row_unit = cells.text(table.rows[row][at["unit"]]).lower() if "unit" in at else ""
        if row_unit:
            table.account.read_unit(table.title(at["unit"]), row_unit)
        yield times.of_one_job(table, row, at["time"], unit_named(row_unit) or of_column, lot_size)


def _read_line_columns(
    table: Table,
    at: Mapping[str, int],
    routes: Mapping[str, Mapping[str, int]],
    machines: list[str],
) -> None:
    if "setup" in at:
        line_columns.tell_of_setups(table, at["setup"], "its row's machine")
        table.account.line.add(
            entry
            for name, route in routes.items()
            for machine in machines
            for entry in line_columns.setup_entry(table, route[machine], at["setup"], name, machine)
        )
    if "family" not in at:
        return
    table.read_as(at["family"], "family", "for changeovers by family")
    for name, route in routes.items():
        families = {row: cells.text(table.rows[row][at["family"]]) for row in route.values()}
        first = table.account.line.families[name] = next(filter(None, families.values()), "")
        # A row that says otherwise stays open in the ledger.
        table.settle((row for row, family in families.items() if family == first), [at["family"]])


def _refuse_gaps(
    table: Table, routes: Mapping[str, Mapping[str, int]], machines: list[str]
) -> None:
    for name, route in routes.items():
        if lacking := next((machine for machine in machines if machine not in route), None):
            raise table.error(
                f"{quoted(name)} has no row for {lacking!r}. If it takes no time there, add a row "
                "with a time of 0"
            )


def _line_columns(table: Table, plan: Plan, hints: Hints) -> dict[str, int]:
    taken, given = {column for column, _ in plan.values()}, given_columns(table, hints)
    roles = {
        c: given.get(c) or ("family" if headers.is_family(header) else headers.role(header))
        for c, header in enumerate(table.header)
    }
    return {
        str(role): column
        for column, role in reversed(roles.items())
        if column not in taken
        and (role == "family" or (role == "setup" and line_columns.holds_times(table, column)))
    }


def _order_columns(table: Table, plan: Plan, hints: Hints) -> dict[str, int]:
    """Find the columns that make each type an order, if an objective is given."""
    if not hints.objective or table.account.line.orders is not None:
        return {}
    taken, given = {column for column, _ in plan.values()}, given_columns(table, hints)
    by_role = {role: plan[role][0] for role in order_columns.ROLES if role in plan}
    for column, header in enumerate(table.header):
        role = headers.order_role(header)
        if role in order_columns.ROLES and column not in (*taken, *given):
            by_role.setdefault(str(role), column)
    return by_role


def _one_cell(table: Table, name: str, route: Mapping[str, int], column: int) -> object:
    """Give the one value that a type's rows have in a column."""
    filled = [row for row in route.values() if not cells.is_blank(table.rows[row][column])]
    first = table.rows[filled[0]][column] if filled else None
    for row in filled:
        if cells.text(table.rows[row][column]) != cells.text(first):
            raise table.cell_error(row, column, f"{quoted(name)} had {quoted(first)} above")
    return first


def _tell(table: Table, plan: Plan, hints: Hints, told: Collection[int]) -> None:
    table.account.layout = "a long table, with a row for each type and machine"
    given = given_columns(table, hints)
    used = {column: (role, why) for role, (column, why) in plan.items()}
    used = {column: use for column, use in used.items() if use[0] not in order_columns.ROLES}
    for name in hints.columns:
        if not given_columns(table, Hints(columns={name: "ignore"})):
            raise table.error(
                f"{name!r} is not a column; the columns are {[cells.text(h) for h in table.header]}"
            )
    for column in (c for c in range(len(table.header)) if c not in told):
        if column in used:
            table.read_as(column, *used[column], holds_names=used[column][0] == "machine")
        elif column in given and given[column] not in (
            *order_columns.ROLES,
            *order_columns.OF_PROGRESS,
        ):
            table.leave_column(column, GIVEN, is_noted=False)
        elif column == 0 and evidence.is_running(table.column(0)):
            table.leave_column(column, "it only numbers the rows", is_noted=False)
        else:
            other_tables.refuse_parallel(table.name(column), table.column(column), table.account)
            remedy = _remedy(table, column, plan["type"][0])
            is_ours = table.leave_column(column, "which has no role in a long table", remedy)
            are_several = len(set(filled_down(table.column(column)))) > 1
            if is_ours and are_several and other_tables.is_line(table.name(column)):
                table.doubt_left_out(column, "its rows may belong to parallel lines")


def _remedy(table: Table, column: int, types: int) -> str:
    """Name the flag that would take up a column, if its figures could be of any use."""
    header = table.header[column]
    if headers.progress_role(header) == "stock":
        return "stock is read from a table with a row for each type"
    if order_columns.is_time_of_an_order(header) and table.account.line.orders is None:
        return order_columns.PLAN_BY_IT
    if evidence.is_text(table, column) or headers.role(header) in ("setup", "other", "type"):
        return ""
    is_quantity = depends_on(table, column, types) and not durations.header_unit(header)
    what, role = ("quantities", "jobs") if is_quantity else ("times", "time")
    return f"if it holds the {what}, say so with {flag(table.name(column), role)}"


def _routes(table: Table, at: Mapping[str, int]) -> dict[str, dict[str, int]]:
    """Find the row of each type and machine."""
    routes: dict[str, dict[str, int]] = {}
    for row, name in enumerate(filled_down(table.column(at["type"]))):
        machine = cells.text(table.rows[row][at["machine"]])
        if not machine and headers.is_total(name):
            table.leave_row(row, "a totals row")
            continue
        if not name or not machine:
            raise table.cell_error(row, at["machine" if name else "type"], "the cell is blank")
        if machine in routes.setdefault(name, {}):
            raise table.cell_error(row, at["machine"], f"{quoted(name)} on {machine!r} is repeated")
        routes[name][machine] = row
    return routes


def _quantity(table: Table, name: str, route: Mapping[str, int], column: int) -> int | None:
    value = None
    for row in route.values():
        if not cells.is_blank(table.rows[row][column]):
            if value not in (None, table.whole(row, column)):
                raise table.cell_error(row, column, f"{quoted(name)} had {value} above")
            value = table.whole(row, column)
    return value


def _machine_order(
    table: Table, at: Mapping[str, int], routes: Mapping[str, Mapping[str, int]], hints: Hints
) -> list[str]:
    def step(row: int) -> Number:
        return table.number(row, at["step"]) if "step" in at else row

    def in_order(route: Mapping[str, int]) -> list[str]:
        return sorted(route, key=lambda machine: step(route[machine]))

    machine_names = _agreed([in_order(route) for route in routes.values()])
    if hints.machines is not None:
        return list(
            _picked(
                table, routes, hints.machines, is_job_shop=machine_names is None and "step" in at
            )
        )
    for name, route in routes.items():
        # One number for all the rows of a type says nothing of their order.
        if 1 < len(set(map(step, route.values()))) < len(route):
            sign = f"as two rows of {quoted(name)} share a step in {table.title(at['step'])}"
            raise other_tables.parallel(sign, table.account)
    if machine_names is None and "step" in at:
        raise table.error(
            f"by {table.title(at['step'])}, the types pass the machines in different orders: this "
            "is a job shop, and in a flow shop all pass them in one order"
        )
    if machine_names is None:
        raise table.error(
            "the types list their machines in different orders; "
            "give the line's order with --machines (machines= in Python)"
        )
    if "step" not in at:
        _note_sorted(table, machine_names, list(routes))
    return machine_names


def _agreed(routes: Sequence[Sequence[str]]) -> list[str] | None:
    order: TopologicalSorter[str] = TopologicalSorter()
    for route in routes:
        order.add(route[0])
        for earlier, later in pairwise(route):
            order.add(later, earlier)
    try:
        return list(order.static_order())
    except CycleError:
        return None


def _picked(
    table: Table,
    routes: Mapping[str, Mapping[str, int]],
    machines: Sequence[str],
    is_job_shop: bool,
) -> Iterator[str]:
    present = list(Counter(machine for route in routes.values() for machine in route))
    picked = []
    for name in machines:
        if not (matching := matches(present, name)) or present[matching[0]] in picked:
            raise table.error(
                f"machine {name!r} is {'repeated' if matching else 'in no row'}; the machines are "
                f"{present[:60]}"
            )
        picked.append(present[matching[0]])
    table.settle(
        row for route in routes.values() for machine, row in route.items() if machine not in picked
    )
    if spared := [quoted(machine) for machine in present if machine not in picked]:
        table.account.leave_out(
            f"the rows of {', '.join(spared[:20])}", "which --machines does not name"
        )
    if is_job_shop:
        table.account.note(
            "the step numbers give each type its own order, which --machines overrides"
        )
    yield from picked


def _note_sorted(table: Table, machine_names: list[str], types: list[str]) -> None:
    if (
        len({headers.stem(name) for name in machine_names} | {None}) == 2
        and headers.stem(machine_names[0]) is not None
    ):
        column_notes.note_odd_order(table, list(machine_names))
    elif (
        min(len(machine_names), len(types)) > 2
        and machine_names == sorted(machine_names)
        and (types == sorted(types) or len(machine_names) > 4)
    ):
        table.account.assume(
            "no column gives the machines' order, and they stand alphabetically "
            f"({', '.join(machine_names[:12])}); "
            "if that is not the line's order, give it with --machines"
        )
