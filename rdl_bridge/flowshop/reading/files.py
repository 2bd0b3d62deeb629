"""Read an instance from a file. This is the one way in for every format."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rdl_bridge.common.atomic import PathLike
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.lot_orders import listed_lots
from rdl_bridge.flowshop.reading import roles as saved_roles
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import STATUSES, UNUSED, Declarations
from rdl_bridge.flowshop.reading.formats import grid
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line import (
    calendar_settings,
    changeover_tables,
    hour_tables,
    line_sheets,
    order_fields,
    order_tables,
)
from rdl_bridge.flowshop.reading.line.line_data import CALENDAR_SETTINGS
from rdl_bridge.flowshop.reading.line.line_fields import with_line, with_remarks
from rdl_bridge.flowshop.reading.line.line_sheets import SideTable
from rdl_bridge.flowshop.reading.opening import Opened, Opener
from rdl_bridge.flowshop.reading.replanning import entry as replanning
from rdl_bridge.flowshop.reading.replanning import netting, saved_plans
from rdl_bridge.flowshop.reading.tables import cells, fields, other_tables, reshape
from rdl_bridge.flowshop.reading.tables import dates as date_forms
from rdl_bridge.flowshop.reading.tables.table import DIRECTIONS, Hints, Table, flag, matches
from rdl_bridge.instance import Instance, as_rows

# Names of products stand in one of so many columns.
_LEADING_COLUMNS = 6
_OF_HOURS = (*DIRECTIONS, "days", "date")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


class LineOptions(NamedTuple):
    changeovers: Any = None
    buffers: Any = None
    previous: str | None = None
    first: Sequence[str] | None = None
    orders: Any = None
    begin: Any = None
    unit: str | None = None
    shifts: Any = None
    closed: Any = None
    timezone: str | None = None
    dates: str | None = None
    after: PathLike | None = None
    status: Any = None
    freeze: Any = None
    down: Any = None
    roles: PathLike | None = None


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
    hints = _with_files_of_roles(hints, line, account)
    # The messages about the main table also name its sheet, and so it has an account of its own.
    main = replace(account)
    opened = opener.main_table(main, hints)
    has_file = isinstance(line.changeovers, str | os.PathLike)
    of_file = replace(account, source=os.fspath(line.changeovers)) if has_file else account
    pages, trust_point = opener.changeover_pages(of_file, hints) if has_file else ([], True)
    hints = opened.hints if opened.sheets else hints
    _read_calendar(line, opener, opened, account)
    given = replanning.Replanning(
        line.after, line.status, line.freeze, _plans_at_hand(line, opened, start, account)
    )
    account.line.floor = replanning.floor_of(given, opener, account)
    headers: Sequence[object] = ()
    if table := _side_table(line_sheets.ORDERS, line.orders, opener, opened, hints, account):
        # A bare number in --column means a column of the table of times.
        named = [cells.text(name) or f"unnamed {n}" for n, name in enumerate(table.header, 1)]
        table = replace(table, header=named)
        products, headers = _names_in(opened.content), table.header
        account.line.orders = order_tables.entries(table, products, decimal)
    if table := _side_table(line_sheets.DOWN_TIME, line.down, opener, opened, hints, account):
        account.line.down = hour_tables.down_entries(
            replace(table, decimal=decimal or table.decimal)
        )
    as_read = _instance_of(opened, [*opened.sheets, *pages], headers, decimal, main)
    sheets = line_sheets.taken(opened.sheets, hints, line.changeovers is not None, account)
    line_sheets.read(sheets, as_read.machines, hints, account)
    for page in pages:
        line_sheets.read_changeovers(page, as_read.machines, hints, of_file, decimal, trust_point)
    if line.changeovers is not None and not has_file:
        account.line.add(changeover_tables.of_frames(line.changeovers, as_read.machines, account))
    _tell_of_idle_data(as_read, line, account)
    first = None if line.first is None else ()
    as_read = with_line(as_read, account, line.buffers, line.previous, first, hints.objective)
    if line.first is not None:
        as_read = replanning.with_first(as_read, listed_lots(line.first), account)
    _refuse_unused_names(opened, account)
    if strict or declared:
        account.refuse_all_doubts(declared)
    main.settings = {"objective": hints.objective, "layout": hints.layout}
    return with_remarks(as_read, account), main


def _with_files_of_roles(hints: Hints, line: LineOptions, account: Account) -> Hints:
    shifts = line.shifts if _is_table_path(line.shifts) else None
    inputs = account.source, line.orders, line.changeovers, line.down, line.status, shifts
    for path in [
        *([os.fspath(line.roles)] if line.roles else []),
        *saved_roles.files_beside(inputs),
    ]:
        side_account = replace(account, source=path)
        hints = saved_roles.with_page(Opener().roles_page(side_account), hints, side_account)
        account.use(path, "roles", "it holds declarations")
    return hints


def _names_in(content: Table | Instance) -> set[str]:
    """Gather the texts that may name products, before the table of times is interpreted."""
    if isinstance(content, Instance):
        return set(map(cells.folded, order_fields.all_types(content)))
    leading = (cell for row in content.rows for cell in row[:_LEADING_COLUMNS])
    texts = {cell for cell in (*content.header, *leading) if isinstance(cell, str)}
    names = {text for text in texts if not cells.is_number(text)}
    return set(map(cells.folded, names | set(map(cells.text, content.column(0))))) - {""}


def _refuse_unused_names(opened: Opened, account: Account) -> None:
    declared = account.declarations
    for name in sorted(declared.of_flags - declared.used):
        if declared.by_name[name].role in ("", *UNUSED):
            header = opened.content.header if isinstance(opened.content, Table) else ()
            listed = f"; the columns are {list(map(cells.text, header[:60]))}" if header else ""
            raise account.error(f"{name!r} is not a column, a row, a title or a sheet{listed}")


def _read_calendar(line: LineOptions, opener: Opener, opened: Opened, account: Account) -> None:
    stored = opened.content if isinstance(opened.content, Instance) else None
    given = {name: getattr(line, name) for name in CALENDAR_SETTINGS}
    if _is_table_path(line.shifts):
        side_account = replace(account, source=os.fspath(line.shifts))
        given["shifts"] = opener.side_table(side_account, line_sheets.SHIFTS)
    calendar_settings.read(given, opened.sheets, stored, account)


def _is_table_path(text: object) -> bool:
    """Say whether what was given for the shifts names a file."""
    return isinstance(text, str | os.PathLike) and str(text).lower().endswith(_TABLE_SUFFIXES)


def _plans_at_hand(
    line: LineOptions, opened: Opened, start: Sequence[str] | None, account: Account
) -> list[str]:
    """List what may be the path of an earlier plan, though `after` does not name it."""
    lists = (setting for setting in (start, line.first) if isinstance(setting, list | tuple))
    paths = [str(values[0]) for values in lists if len(values) == 1]
    return [*paths, account.source] if isinstance(opened.content, Instance) else paths


def _side_table(
    kind: SideTable, given: Any, opener: Opener, opened: Opened, hints: Hints, account: Account
) -> Table | None:
    """Give the table of orders or of down time: the one that is `given`, or else its sheet."""
    name, declared = kind.name, account.declarations
    sheets = [page for page in opened.sheets if line_sheets.kind_of(page, hints, declared) == name]
    if given is not None:
        for page in sheets:
            page.settle_all()
            account.pass_over(page.name, f"as --{name.split()[0]} takes its place", is_noted=True)
        if isinstance(given, str | os.PathLike):
            return opener.side_table(replace(account, source=os.fspath(given)), kind)
        return reshape.from_frame(given, replace(account, source=name))
    if len(sheets) > 1:
        raise account.error(
            f"{sheets[0].name} and {sheets[1].name} both hold {name}; leave one out, as in "
            f"{flag(sheets[1].title, 'ignore')}"
        )
    if not sheets:
        return None
    side_account = replace(account, source=f"{account.source}, sheet {sheets[0].title!r}")
    return grid.table_in(sheets[0], side_account, True, kind.is_header)


def _instance_of(
    opened: Opened,
    others: Sequence[Page],
    headers: Sequence[object],
    decimal: str | None,
    account: Account,
) -> Instance:
    """Interpret the main table. `--column` may be meant for `others` or for `headers` instead."""
    table, hints = opened.content, opened.hints
    elsewhere = [
        *headers,
        *account.headers_read,
        *(page.title for page in account.pages),
        *(name for page in others for name in line_sheets.texts_in(page)),
    ]

    def is_for_this_table(name: str, role: str) -> bool:
        if role in STATUSES:
            return False
        if role in UNUSED:
            return isinstance(table, Table) and _has_label(table, name, account)
        if not matches(elsewhere, name):
            # A file of roles may also speak of a table that is not given today.
            return name in account.declarations.of_flags or _has_label(table, name, account)
        is_header = isinstance(table, Table) and matches(table.header, name)
        return bool(is_header and role not in _OF_HOURS) or (
            role == "type" and not matches([*headers, *account.headers_read], name)
        )

    columns = {name: role for name, role in hints.columns.items() if is_for_this_table(name, role)}
    hints = replace(hints, columns=columns)
    if isinstance(table, Instance):
        return _stored(table, account, hints)
    try:
        by_type = reshape.by_type(replace(table, decimal=decimal or table.decimal), hints)
        return fields.instance_of(*by_type, opened.name)
    except InputError:
        has_no_hints = not hints.columns and hints.machines is None
        if has_no_hints and changeover_tables.is_list(table.header, hints):
            raise other_tables.changeover_list(table) from None
        raise


def _has_label(table: Table | Instance, name: str, account: Account) -> bool:
    """Say whether a name is that of a column or a row of the main table, which then uses it."""
    if isinstance(table, Instance):
        return False
    leading = [cell for row in table.rows for cell in row[:_LEADING_COLUMNS]]
    is_number = name.isdecimal() and 1 <= int(name) <= len(table.header)
    is_row = not cells.is_number(name) and matches(leading, name)
    if is_found := bool(is_number or is_row or matches(table.header, name)):
        account.declarations.of(name)
    return is_found


def _tell_of_idle_data(instance: Instance, line: LineOptions, account: Account) -> None:
    """Name what the file says, but what a flag overrides or nothing makes use of."""
    said = account.line
    stated = {
        "changeovers": instance.changeovers or instance.forbidden,
        "buffers": said.buffers or instance.buffers,
        "previous": said.previous or instance.previous,
        "first": said.first or instance.first,
        "down": instance.down or any(hours.down for hours in instance.machine_hours),
    }
    for name, value in stated.items():
        if value and getattr(line, name) is not None:
            what = f"what the file says of {name!r}"
            account.pass_over(what, f"as --{name} takes its place", is_noted=True)
    if said.changeovers is None and not instance.changeovers:
        for use in (use for use in account.uses if use.role == "family"):
            account.note(f"{use.what} gives families, which have no effect without changeovers")


def _stored(instance: Instance, account: Account, hints: Hints) -> Instance:
    """Take an instance that needs no interpreting. Doubts about its own source still hold."""
    account.layout = "a stored or shipped instance"
    for text in dict.fromkeys([*instance.notes, *instance.assumptions]):
        if text in instance.assumptions:
            account.assume(text, is_noted=text in instance.notes)
        else:
            account.note(text)
    if hints.layout == "machines":
        raise account.error("--layout is for tables and matrices, and this is a finished instance")
    if hints.machines is None and not hints.columns:
        orders = account.line.orders
        if orders is None or not instance.orders:
            return instance
        account.pass_over("the orders in the file", "as --orders takes their place", is_noted=True)
        is_netted = account.line.floor or netting.carries_over(instance)
        return instance if is_netted else order_fields.resized_for(instance, orders)
    if features.of(instance):
        raise account.error(
            "--machines and --column cannot change a stored instance of a real line"
        )
    header, *rows = as_rows(instance)
    known = dict(enumerate([*header[:3], *["machine"] * len(instance.machines)]))
    places = [f"row {n + 1}" for n in range(len(rows))]
    table = Table(header, rows, places, account, known=known, unit=instance.unit)
    return fields.instance_of(table, hints, instance.name)


def plain_table(path: PathLike, may_be_one_number: bool = False) -> Table:
    """Read the cells of a CSV file or a workbook, under its header."""
    account = Account(os.fspath(path))
    table = Opener().plain_table(account, may_be_one_number)
    table.settle()
    account.read_as_names(table.header)
    account.close()
    return table
