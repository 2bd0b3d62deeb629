"""Find a table of orders among a workbook's sheets, and give its columns their roles."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from rdl_bridge.common.wording import some
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading import labels
from rdl_bridge.flowshop.reading.declarations import GIVEN, UNUSED, Declarations, flag
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.tables import cells, dates, durations, headers, order_columns
from rdl_bridge.flowshop.reading.tables.table import Table

_ROLES = ("type", "order", "quantity", *order_columns.ROLES, "delivered", "status")
_TIMED = ("due", "wanted", "release")
_HEADER_ROWS = 10
# These words may as well mean money or litres.
_VAGUE_QUANTITIES = ("amount", "volume")


class Roles(NamedTuple):
    """`times_of_day` pairs a column of dates with that of its times. `carried` are only shown."""

    columns: dict[str, int]
    times_of_day: dict[int, int]
    carried: list[int]


def _role(header: object, declared: Declarations) -> str | None:
    role = declared.role(header) or headers.order_role(header) or headers.progress_role(header)
    role = role or {"type": "type", "jobs": "jobs"}.get(headers.role(header) or "")
    return "quantity" if role == "jobs" else role


def is_header(row: Sequence[object], declared: Declarations) -> bool:
    return {"type", "quantity"} <= {_role(cell, declared) for cell in row}


def has_header(page: Page, declared: Declarations) -> bool:
    return any(is_header(row, declared) for _, row in page.rows[:_HEADER_ROWS])


def is_titled(page: Page) -> bool:
    return headers.words(page.title).split()[-1:] in (["orders"], ["book"], ["backlog"])


def is_sheet(page: Page, declared: Declarations) -> bool:
    """Say whether a sheet has types, quantities and their times, and no figures of machines."""
    for at, (_, header) in enumerate(page.rows[:_HEADER_ROWS]):
        roles = [_role(cell, declared) for cell in header]
        if {"type", "quantity"} <= set(roles) and set(_TIMED) & set(roles):
            filled = [
                (role, name, cell)
                for _, row in page.rows[at + 1 :]
                for role, name, cell in zip(roles, header, row)
                if not cells.is_blank(cell)
            ]
            with_figures = {n for role, n, cell in filled if not role and durations.is_figure(cell)}
            times = [cell for role, _, cell in filled if role in _TIMED]
            has_times = any(durations.is_figure(cell) or dates.is_date(cell) for cell in times)
            has_machines = any(_may_be_machine(name, is_titled(page)) for name in with_figures)
            return not has_machines and (has_times or not times)
    return False


def _may_be_machine(header: object, needs_evidence: bool) -> bool:
    has_evidence = headers.may_be_station(header) or durations.header_unit(header)
    is_likely = bool(has_evidence) or headers.stem(header) is not None
    return headers.role(header) in (None, "machine") and (is_likely or not needs_evidence)


def _holds(table: Table, column: int, test: Callable[[object], bool]) -> bool:
    filled = [cell for cell in table.column(column) if not cells.is_blank(cell)]
    return bool(filled) and all(map(test, filled))


def _times_of_day(table: Table, claims: dict[int, str | None]) -> dict[int, int]:
    """Pair each column of dates with a column of times that has its role, or that follows it."""
    by_role = {}
    for day in (c for c, role in claims.items() if role in _TIMED):
        for time, role in claims.items() if _holds(table, day, dates.is_date) else ():
            follows = (
                time == day + 1 and not role and "time" in headers.concepts_in(table.name(time))
            )
            has_role = role == claims[day] or (role, claims[day]) == ("due", "wanted")
            if (has_role or follows) and _holds(table, time, dates.is_time_of_day):
                by_role[day] = time
    return by_role


def _rivals(table: Table, role: str, claims: dict[int, str | None]) -> list[int]:
    """List the columns with the best claim: the user's word, our own header, or any other."""
    claimants = [c for c, claim in claims.items() if claim == role]
    if role == "delivered":
        # A column of that name may as well hold dates.
        claimants = [c for c in claimants if _holds(table, c, cells.is_number)]
    if role == "due" and not claimants:
        wanted = [c for c, claim in claims.items() if claim == "wanted"]
        return wanted if len(wanted) == 1 and _holds(table, wanted[0], _is_moment) else []
    declared = [c for c in claimants if table.declared(c)]
    return declared or [c for c in claimants if table.name(c).lower() == role] or claimants


def _is_moment(cell: object) -> bool:
    return dates.is_date(cell) or durations.is_figure(cell)


def _holding_products(table: Table, products: Collection[str]) -> list[int]:
    """List the columns in which most cells are known products, the one with the most first."""
    counts = {
        column: sum(cells.folded(cells.text(cell)) in products for cell in table.column(column))
        for column in range(len(table.header))
    }
    most = [column for column, count in counts.items() if 2 * count > len(table.rows)]
    return sorted(most, key=lambda column: -counts[column])


def _with_products(table: Table, rivals: list[int], products: Collection[str]) -> list[int]:
    """Keep the rivals for the types that hold products. If only another column does, name that."""
    holding = _holding_products(table, products)
    names = table.column(rivals[0]) if len(rivals) == 1 else []
    if any(map(table.declared, rivals)) or any(
        cells.folded(cells.text(n)) in products for n in names
    ):
        return rivals
    if kept := [column for column in rivals if column in holding]:
        return kept
    if others := [column for column in holding if not table.declared(column)]:
        raise table.error(
            f"no header says which column has the types, and {table.title(others[0])} holds "
            f"their names; if it is that, say so with {flag(table.name(others[0]), 'type')}"
        )
    return rivals


def _lacking(table: Table, role: str, claims: dict[int, str | None]) -> InputError:
    free = [c for c, claim in claims.items() if claim is None]
    fitting = [c for c in free if _holds(table, c, cells.is_number) == (role == "quantity")]
    fitting = [c for c in fitting if not _holds(table, c, dates.is_date)]
    named = [c for c in fitting if role == "quantity" and _names_quantity(table, c)] or fitting
    return table.error(
        f"a table of orders needs a column `{role}`; name yours with "
        + (flag(table.name(named[0]), role) if len(named) == 1 else f"--column HEADER={role}")
        + (f". It may be {some([cells.quoted(table.name(c)) for c in named])}" if named[1:] else "")
    )


def _names_quantity(table: Table, column: int) -> bool:
    return bool({"quantity", "tally"} & headers.concepts_in(table.name(column)))


def of(table: Table, products: Collection[str]) -> Roles:
    claims = {c: _role(name, table.account.declarations) for c, name in enumerate(table.header)}
    times_of_day = _times_of_day(table, claims)
    claims = {c: role for c, role in claims.items() if c not in times_of_day.values()}
    by_role = {}
    for role in _ROLES:
        rivals = _rivals(table, role, claims)
        if role == "type":
            rivals = _with_products(table, rivals, products)
        if len(rivals) > 1:
            raise table.error(
                f"{table.title(rivals[0])} and {table.title(rivals[1])} both look like {role}; "
                f"leave one out, as in {flag(table.name(rivals[1]), 'ignore')}"
            )
        if rivals:
            by_role[role] = rivals[0]
            table.read_as(rivals[0], role, "in the table of orders")
            if rivals[0] in times_of_day:
                table.read_as(times_of_day[rivals[0]], role, "it has the time of day")
        elif role in ("type", "quantity"):
            raise _lacking(table, role, claims)
    times_of_day = {day: time for day, time in times_of_day.items() if day in by_role.values()}
    rest = sorted(set(range(len(table.header))) - {*by_role.values(), *times_of_day.values()})
    doubted = [column for column in rest if _leave_out(table, column, by_role)]
    if "due" not in by_role:
        order_columns.doubt_dates(table, doubted)
    return Roles(by_role, times_of_day, [c for c in rest if table.declared(c) != "ignore"])


def _leave_out(table: Table, column: int, by_role: dict[str, int]) -> bool:
    """Leave a column out, and say whether that is our choice and not the user's."""
    if table.declared(column) in UNUSED:
        return table.leave_column(column, GIVEN)
    name, is_figures = table.name(column), _holds(table, column, cells.is_number)
    remedy = "it is only shown in the lists"
    if is_figures and "weight" not in by_role and headers.may_be_weight(name):
        remedy = f"if it multiplies the cost of being late, say so with {flag(name, 'weight')}"
    if not table.leave_column(column, "which an order has no use for", remedy):
        return False
    quantity = table.name(by_role["quantity"])
    is_stated = table.declared(by_role["quantity"]) or labels.is_documented(quantity, "quantity")
    is_vague = headers.words(quantity) in _VAGUE_QUANTITIES
    if is_figures and not is_stated and (is_vague or _names_quantity(table, column)):
        table.doubt_left_out(
            column, f"it may hold the quantities, and not {quantity!r}", "quantity"
        )
    elif "due" in by_role and _holds(table, column, dates.is_time_of_day):
        table.doubt_left_out(column, "it may hold the due times of day", "due")
    return True
