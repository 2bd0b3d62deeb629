"""Read an instance from a file. This is the one way in for every format."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rdl_bridge.common.atomic import PathLike
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem.lot_orders import listed_lots
from rdl_bridge.flowshop.reading import main_table, side_inputs
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import Declarations
from rdl_bridge.flowshop.reading.line import (
    changeover_tables,
    hour_tables,
    line_sheets,
    order_tables,
)
from rdl_bridge.flowshop.reading.line.line_fields import with_line, with_remarks
from rdl_bridge.flowshop.reading.opening import Opener
from rdl_bridge.flowshop.reading.replanning import entry as replanning
from rdl_bridge.flowshop.reading.replanning import saved_plans
from rdl_bridge.flowshop.reading.side_inputs import LineOptions
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.flowshop.reading.tables import dates as date_forms
from rdl_bridge.flowshop.reading.tables.table import Hints, Table
from rdl_bridge.instance import Instance


def read(
    path: PathLike,
    *,
    instance: int | str | None = None,
    sheet: int | str | None = None,
    machines: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    layout: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    totals_row: bool | None = None,
    remainder: str | None = None,
    strict: bool = False,
    changeovers: Any = None,
    buffers: int | Mapping[str, int | None] | None = None,
    previous: str | None = None,
    first: Sequence[str] | None = None,
    orders: Any = None,
    objective: str | None = None,
    begin: Any = None,
    unit: str | None = None,
    shifts: Any = None,
    closed: Any = None,
    timezone: str | None = None,
    dates: str | None = None,
    after: PathLike | None = None,
    status: Any = None,
    freeze: Any = None,
    down: Any = None,
    declared: bool = False,
    roles: PathLike | None = None,
) -> Instance:
    """Read an instance from a table, a workbook, JSON, a .dat or GDX file, or a benchmark.

    The keywords settle what a file leaves open; an error or an `InputWarning` says when one is
    needed.

    Parameters
    ----------
    path
        The file. Where no file has that name, a shipped instance: "example", "m10_n80_1", "ta001".
    instance
        One instance of several, by name or counted from 1.
    sheet
        The sheet of a workbook, by name or counted from 1.
    machines
        The machine columns, in line order.
    columns
        Roles by header, such as {"Stk": "jobs"}: "type", "jobs", "lot_size", "lots", "machine",
        "setup", "family", "stock" or "ignore", in a long table also "time" and "step", and for
        orders "order", "quantity", "due", "release", "weight", "delivered" and "status". A role
        may have a unit, a pack size or a zone, as in "quantity in packs of 12" or "due in UTC".
    layout
        What the rows are: "jobs" or "machines".
    header
        Whether the first line holds names or sizes, and no times.
    encoding
        The code page of a text file, such as "cp1250".
    decimal
        The decimal mark: "." or ",".
    totals_row
        Whether rows named like totals, or else the last row, are totals.
    remainder
        For a quantity that is no multiple of its lot: "round-up" makes whole lots, and "short"
        makes the rest one short lot.
    strict
        Whether to refuse a file that can be read only by an assumption.
    changeovers
        The path of a changeover table, or DataFrames as in `Instance.with_line`.
    buffers, previous, first
        As in `Instance.with_line`. They override what the file says.
    orders
        The path of a table of orders, or a DataFrame as in `Instance.with_orders`.
    objective
        "tardiness", which is the default with orders, or "makespan". Where it is given, due times,
        releases and weights in the table of times make each of its rows one order.
    begin, unit, shifts, closed, timezone
        As in `Instance.with_calendar`. They override what the file says. `shifts` may also be
        the path of a table.
    dates
        "day-first" or "month-first", where dates leave that in doubt; "serial" or "elapsed", for
        whether plain numbers are a spreadsheet's dates or working times.
    after
        The path of an earlier plan. Its lots that are finished by `begin` are taken off the
        demand, and those that are under way stay on the line.
    status
        The floor's report, in the place of that plan's forecast: the path of its filled-in
        workbook, or a path or DataFrame with the columns `lot`, `passed` and `good`.
    freeze
        Keep that plan's lots that start before a time, or within a span such as "8h".
    down
        The path of a table of machines' down time, or a DataFrame as in `Instance.with_line`.
    declared
        Whether to refuse all that is neither in the documented layout nor declared.
    roles
        The path of a file of declarations, as `show` saves one. Any NAME.roles.csv that lies
        beside an input is read too.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        For a bad cell or a doubtful table. The message names the row, the column and the remedy.
    """
    hints = Hints(machines, columns or {}, layout, header, totals_row, remainder, objective)
    calendar = begin, unit, shifts, closed, timezone, dates
    line = LineOptions(
        changeovers, buffers, previous, first, orders, *calendar, after, status, freeze, down, roles
    )
    where = instance, sheet, encoding, decimal
    return read_with_account(path, hints, *where, line, strict, declared=declared)[0]


def read_with_account(
    path: PathLike,
    hints: Hints,
    instance: int | str | None = None,
    sheet: int | str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    line: LineOptions | None = None,
    strict: bool = False,
    start: Sequence[str] | None = None,
    declared: bool = False,
) -> tuple[Instance, Account]:
    """Read an instance, and say how. A `start` matters only if it names an earlier plan."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be . or , and not {decimal!r}")
    account = Account(os.fspath(path), declarations=Declarations.given(hints.declared))
    line = line or LineOptions()
    if line.dates not in (None, *date_forms.FORMS):
        raise InputError(f"dates must be one of {', '.join(date_forms.FORMS)}, not {line.dates!r}")
    account.line.dates = line.dates
    if saved_plans.is_path(line.first):
        line = line._replace(first=[os.fspath(line.first)])
    opener = Opener(instance, sheet, encoding)
    hints = side_inputs.with_files_of_roles(hints, line, account)
    # The messages about the main table also name its sheet, and so it has an account of its own.
    main = replace(account)
    opened = opener.main_table(main, hints)
    has_file = isinstance(line.changeovers, str | os.PathLike)
    of_file = replace(account, source=os.fspath(line.changeovers)) if has_file else account
    pages, trust_point = opener.changeover_pages(of_file, hints) if has_file else ([], True)
    hints = opened.hints if opened.sheets else hints
    side_inputs.read_calendar(line, opener, opened, account)
    given = replanning.Replanning(
        line.after,
        line.status,
        line.freeze,
        side_inputs.plans_at_hand(line, opened, start, account),
    )
    account.line.floor = replanning.floor_of(given, opener, account)
    headers: Sequence[object] = ()
    if table := side_inputs.table_of(
        line_sheets.ORDERS, line.orders, opener, opened, hints, account
    ):
        # A bare number in --column means a column of the table of times.
        named = [cells.text(name) or f"unnamed {n}" for n, name in enumerate(table.header, 1)]
        table = replace(table, header=named)
        products, headers = main_table.names_in(opened.content), table.header
        account.line.orders = order_tables.entries(table, products, decimal)
    if table := side_inputs.table_of(
        line_sheets.DOWN_TIME, line.down, opener, opened, hints, account
    ):
        account.line.down = hour_tables.down_entries(
            replace(table, decimal=decimal or table.decimal)
        )
    as_read = main_table.instance_of(opened, [*opened.sheets, *pages], headers, decimal, main)
    sheets = line_sheets.taken(opened.sheets, hints, line.changeovers is not None, account)
    line_sheets.read(sheets, as_read.machines, hints, account)
    for page in pages:
        line_sheets.read_changeovers(page, as_read.machines, hints, of_file, decimal, trust_point)
    if line.changeovers is not None and not has_file:
        account.line.add(changeover_tables.of_frames(line.changeovers, as_read.machines, account))
    side_inputs.tell_of_idle_data(as_read, line, account)
    first = None if line.first is None else ()
    as_read = with_line(as_read, account, line.buffers, line.previous, first, hints.objective)
    if line.first is not None:
        as_read = replanning.with_first(as_read, listed_lots(line.first), account)
    main_table.refuse_unused_names(opened, account)
    if strict or declared:
        account.refuse_all_doubts(declared)
    main.settings = {"objective": hints.objective, "layout": hints.layout}
    return with_remarks(as_read, account), main


def plain_table(path: PathLike, may_be_one_number: bool = False) -> Table:
    """Read the cells of a CSV file or a workbook, under its header."""
    account = Account(os.fspath(path))
    table = Opener().plain_table(account, may_be_one_number)
    table.settle()
    account.read_as_names(table.header)
    account.close()
    return table
