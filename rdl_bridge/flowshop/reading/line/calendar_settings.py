"""Join a calendar's settings: those of flags or keywords, of sheets, and of a stored instance."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rdl_bridge.common.units import SECONDS, unit_named
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import shifts
from rdl_bridge.flowshop.problem.calendar import local_time, moment_of, zone_named
from rdl_bridge.flowshop.reading import labels
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import grid
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line import (
    calendar_dates,
    calendar_sheet,
    hour_tables,
    machine_hours,
)
from rdl_bridge.flowshop.reading.line.line_data import CALENDAR_SETTINGS, WHOLE_LINE, CalendarEntry
from rdl_bridge.flowshop.reading.tables import cells, reshape
from rdl_bridge.flowshop.reading.tables.cells import CellError
from rdl_bridge.flowshop.reading.tables.table import Table
from rdl_bridge.instance import Instance

# A flag that names only machines leaves the rest of these settings as the file has them.
_BY_MACHINE = ("shifts", "closed")


class _ByMachine(list[tuple[str, Any]]):
    """These entries have been parted from their machines' names already."""


def read(
    given: Mapping[str, Any], sheets: Sequence[Page], stored: Instance | None, account: Account
) -> None:
    """Enter the calendar and the unit in the account. What is `given` wins over the input."""
    if unknown := given.keys() - set(CALENDAR_SETTINGS):
        raise InputError(f"a calendar has {', '.join(CALENDAR_SETTINGS)}, and no {unknown.pop()!r}")
    given = {name: value for name, value in given.items() if value is not None}
    if "shifts" in given:
        given["shifts"] = [given["shifts"]]
    stated = _stated(sheets, stored, "begin" in given, account)
    for name in (name for name in given if name in stated and name not in _BY_MACHINE):
        _tell_of_replacing(name, account)
    settings = stated | given
    if "unit" in settings:
        account.line.given_unit = _unit(settings.pop("unit"))
    if "begin" in settings:
        closed = _hours("closed", stated, given, account)
        # A table of dated shifts needs the beginning and the time zone for its own dates.
        account.line.calendar = entry = _without_shifts(settings, closed, account)
        if "shifts" in settings:
            entries = _hours("shifts", stated, given, account)
            is_stored = all(isinstance(part, _ByMachine) for part in settings["shifts"])
            account.line.calendar = _with_shifts(entry, entries, is_stored, account)
    elif settings:
        raise InputError(
            f"--{next(iter(settings))} needs the plan's beginning, as in "
            '--begin "2027-01-04 06:00"'
        )


def _stated(
    sheets: Sequence[Page], stored: Instance | None, is_begin_given: bool, account: Account
) -> dict[str, Any]:
    """Gather what the input itself says. Its `shifts` are a list of texts and tables."""
    stated, pages = _of_instance(stored), list(filter(calendar_sheet.is_sheet, sheets))
    tables = [page for page in pages if hour_tables.has_from_and_to(page, account.declarations)]
    calendars = [page for page in pages if page not in tables]
    if not (is_begin_given or any(map(calendar_sheet.gives_begin, calendars))):
        for page in pages:
            page.settle_all()
            why, remedy = "as the plan has no beginning", "--begin gives it one"
            account.leave_out(page.name, why, remedy, name=page.title, role="")
        tables, calendars = [], []
    if len(calendars) > 1:
        raise account.error(
            f"{calendars[0].name} and {calendars[1].name} both hold a calendar; keep one"
        )
    if calendars:
        stated |= calendar_sheet.settings_in(calendars[0], account)
    shift_parts = [stated["shifts"], *tables] if "shifts" in stated else tables
    return stated | {"shifts": shift_parts} if shift_parts else stated


def _of_instance(instance: Instance | None) -> dict[str, Any]:
    """Give the settings that make an instance's calendar and its machines' hours."""
    if instance is None or (calendar := instance.calendar) is None:
        return {}
    owners = [(WHOLE_LINE, calendar.shifts, calendar.closed)]
    owners += (
        (instance.machines[machine_hours.machine], machine_hours.shifts, machine_hours.closed)
        for machine_hours in instance.machine_hours
    )
    settings = {name: getattr(calendar, name) for name in CALENDAR_SETTINGS}
    settings["shifts"] = _ByMachine((name, text) for name, text, _ in owners if text)
    settings["closed"] = _ByMachine(
        (name, text.split("/")) for name, _, closed in owners for text in closed
    )
    return {name: value for name, value in settings.items() if value}


def _tell_of_replacing(name: str, account: Account, whose: str = "") -> None:
    # Every replan gives a new beginning, and `with_calendar` has no file to speak of.
    is_noted = name != "begin" and bool(account.source)
    what = f"what the file says of {name!r}{whose}"
    account.pass_over(what, f"as --{name} takes its place", is_noted)


def _hours(
    name: str, stated: Mapping[str, Any], given: Mapping[str, Any], account: Account
) -> list[tuple[str, Any]]:
    """List the entries of `shifts` or `closed`. A flag for some machines replaces only theirs."""
    entries_of = _closed_entries if name == "closed" else _shift_entries
    if name not in given:
        return list(entries_of(stated.get(name, ()), account))
    entries: list[tuple[str, Any]] = list(entries_of(given[name], account))
    if name not in stated:
        return entries
    owners = [owner for owner, _ in entries]
    if not owners or WHOLE_LINE in owners:
        _tell_of_replacing(name, account)
        for part in stated[name]:
            if isinstance(part, Page):
                part.settle_all()
        return entries
    kept, replaced = machine_hours.without_machines(entries_of(stated[name], account), owners)
    if replaced:
        _tell_of_replacing(name, account, f" for {', '.join(replaced)}")
    return [*kept, *entries]


def _without_shifts(
    settings: Mapping[str, Any], closed: Sequence[tuple[str, Sequence[object]]], account: Account
) -> CalendarEntry:
    timezone = cells.text(settings.get("timezone")).strip() or None
    zone_named(timezone)
    moments = [settings["begin"], *(end for _, ends in closed for end in ends)]
    reader = calendar_dates.DateReader(moments, timezone, account)
    name, closures = "begin", dict[str, tuple[str, ...]]()
    try:
        begin, name = reader.begin(settings["begin"]), "closed"
        for machine, ends in closed:
            closures[machine] = (*closures.get(machine, ()), reader.closure(ends))
    except CellError as cause:
        raise InputError(f"{name}: {cause}") from None
    return CalendarEntry(begin, {}, closures, timezone)


def _with_shifts(
    calendar: CalendarEntry, entries: Sequence[tuple[str, str]], is_stored: bool, account: Account
) -> CalendarEntry:
    if not entries:
        # The grammar has the message for shifts that hold no working time.
        shifts.parsed("")
    if not is_stored:
        machine_hours.tell_of_overlaps(entries, account)
    first_day = local_time(moment_of(calendar.begin)).date()
    return calendar._replace(shifts=machine_hours.normal_shifts(entries, first_day, account))


def _closed_entries(closed: Any, account: Account) -> Iterable[tuple[str, Sequence[object]]]:
    if isinstance(closed, _ByMachine):
        return closed
    return calendar_dates.closed_entries(closed, account)


def _shift_entries(parts: Sequence[Any], account: Account) -> Iterator[tuple[str, str]]:
    for part in parts:
        yield from _shift_entries_in(part, account)


def _shift_entries_in(given: Any, account: Account) -> Iterable[tuple[str, str]]:
    if isinstance(given, _ByMachine):
        return given
    if isinstance(given, Page):
        sheet_account = replace(account, source=f"{account.source}, sheet {given.title!r}")
        given = grid.table_in(given, sheet_account, True, hour_tables.is_header)
    if hasattr(given, "columns"):
        given = reshape.from_frame(given, replace(account, source="shifts"))
    if isinstance(given, Table):
        return hour_tables.shift_entries(given)
    return machine_hours.shifts_in(str(given), account)


def _unit(given: object) -> str:
    unit = unit_named(text := cells.text(given))
    if unit not in SECONDS or labels.unknown_in_title(text, unit):
        raise InputError(f"unit must be s, min or h, not {cells.quoted(given)}")
    return str(unit)
