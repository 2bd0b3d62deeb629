"""Open the inputs that stand beside the main table: further files, frames, sheets and flags."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rdl_bridge.common.atomic import PathLike
from rdl_bridge.flowshop.reading import roles as saved_roles
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import grid
from rdl_bridge.flowshop.reading.line import (
    calendar_settings,
    line_sheets,
)
from rdl_bridge.flowshop.reading.line.line_data import CALENDAR_SETTINGS
from rdl_bridge.flowshop.reading.line.line_sheets import SideTable
from rdl_bridge.flowshop.reading.opening import Opened, Opener
from rdl_bridge.flowshop.reading.tables import reshape
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, flag
from rdl_bridge.instance import Instance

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


def with_files_of_roles(hints: Hints, line: LineOptions, account: Account) -> Hints:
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


def read_calendar(line: LineOptions, opener: Opener, opened: Opened, account: Account) -> None:
    stored = opened.content if isinstance(opened.content, Instance) else None
    given = {name: getattr(line, name) for name in CALENDAR_SETTINGS}
    if _is_table_path(line.shifts):
        side_account = replace(account, source=os.fspath(line.shifts))
        given["shifts"] = opener.side_table(side_account, line_sheets.SHIFTS)
    calendar_settings.read(given, opened.sheets, stored, account)


def _is_table_path(text: object) -> bool:
    """Say whether what was given for the shifts names a file."""
    return isinstance(text, str | os.PathLike) and str(text).lower().endswith(_TABLE_SUFFIXES)


def plans_at_hand(
    line: LineOptions, opened: Opened, start: Sequence[str] | None, account: Account
) -> list[str]:
    """List what may be the path of an earlier plan, though `after` does not name it."""
    lists = (setting for setting in (start, line.first) if isinstance(setting, list | tuple))
    paths = [str(values[0]) for values in lists if len(values) == 1]
    return [*paths, account.source] if isinstance(opened.content, Instance) else paths


def table_of(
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


def tell_of_idle_data(instance: Instance, line: LineOptions, account: Account) -> None:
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
