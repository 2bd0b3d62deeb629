"""Read a calendar's settings: from flags or keywords, and from a workbook's sheet."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from rdl_bridge.common.units import SECONDS, unit_named
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import shifts
from rdl_bridge.flowshop.problem.calendar import Moment, local_time, moment_of, zone_named
from rdl_bridge.flowshop.reading import labels
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import grid
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line import hour_tables, machine_hours
from rdl_bridge.flowshop.reading.line.line_data import WHOLE_LINE, CalendarEntry
from rdl_bridge.flowshop.reading.tables import cells, dates, headers, reshape
from rdl_bridge.flowshop.reading.tables.cells import CellError
from rdl_bridge.flowshop.reading.tables.dates import is_time_of_day, text_of
from rdl_bridge.flowshop.reading.tables.table import Table
from rdl_bridge.instance import Instance

NAMES = ("begin", "unit", "shifts", "closed", "timezone")
"""These are the settings, as flags, as keywords and as the rows of a sheet."""

_TITLES = ("calendar", "kalender", "calendrier", "calendario", "shifts")
_SYNONYMS = {"start": "begin", "begins": "begin", "beginning": "begin", "shift": "shifts"}
_SYNONYMS |= {"holiday": "closed", "holidays": "closed", "zone": "timezone"}
_NO_SHIFT = ("closed", "off", "-")
# A comma may also follow a weekday, or stand before a year.
_BETWEEN_ENTRIES = re.compile(r"(?<![^\W\d_]),(?! *[0-9]{4}(?![-./0-9]))|(?<=[ap]m),")
_TO = re.compile(r"\s+(?:to|-|\u2013)\s+|\s*\.\.\s*")


def is_sheet(page: Page) -> bool:
    return cells.folded(page.title) in _TITLES


def _name_of(cell: object) -> str | None:
    word = cells.folded(cells.text(cell)).rstrip(":")
    return word if word in NAMES else _SYNONYMS.get(word)


def _shifts_in(values: Sequence[object], account: Account) -> str:
    """Join a row's cells. A start and an end may stand in a cell each."""
    left, shift_texts = list(values), []
    if len(left) == 2 and text_of(left[1]).lower() in _NO_SHIFT:
        left[1] = "closed"
    while left:
        if len(left) > 1 and all(map(is_time_of_day, left[:2])):
            shift_texts.append(hour_tables.hours_between(left.pop(0), left.pop(0), account))
        else:
            shift_texts.append(text_of(left.pop(0)))
    return " ".join(shift_texts)


def _joined(values: Sequence[object]) -> list[object]:
    """Give each date the time that stands in the cell after it."""
    joined: list[object] = []
    for value in values:
        before = joined[-1] if joined else None
        is_bare_day = dates.is_date(before) and ":" not in text_of(before).removesuffix(" 00:00:00")
        if is_bare_day and is_time_of_day(value):
            joined[-1] = dates.with_time(before, value)
        else:
            joined.append(value)
    return joined


def _of_sheet(page: Page, account: Account) -> dict[str, Any]:
    """Gather a sheet's settings. An unknown row is an error, as it may close the line."""
    settings: dict[str, Any] = {}
    for number, row in page.rows:
        filled = [c for c, cell in enumerate(row) if not cells.is_blank(cell)]
        first, *values = (row[c] for c in filled)
        name, place = _name_of(first), f"row {number} of {page.name}"
        if any(headers.role(cell) == "machine" for cell in (first, *values)):
            raise account.error(
                f"{place} gives hours by machine, which need the columns machine, days, from and to"
            )
        if name is None and shifts.weekday(re.split(r"\W", text_of(first))[0]) is not None:
            name, values = "shifts", [first, *values]
        is_title = not settings and not any(re.search("[0-9]", text_of(cell)) for cell in row)
        if name is None and not is_title:
            raise account.error(
                f"{place} begins with {cells.quoted(first)}, and must begin with one of "
                f"{', '.join(NAMES)}, or a weekday. A machine's hours go after `shifts`, as in "
                "Pack: Mon-Fri 06:00-14:00"
            )
        if name is None and [text_of(row[c]).lower() for c in filled] != ["what", "value"]:
            title = " ".join(text_of(row[c]) for c in filled)
            account.read_title(f"{place} ({cells.quoted(title)})", title, None)
        values = [_as_date(value, page) for value in values] if name != "shifts" else values
        taken = len(filled) if name is None else 1 + _take(name, values, settings, place, account)
        page.settle([number], filled[:taken])
    return settings


def _as_date(cell: object, page: Page) -> object:
    """Convert a serial number that counts from another day than the usual one."""
    with suppress(CellError):
        if page.days_later and dates.is_plain_number(cell):
            return dates.of_serial(cells.number(cell), page.days_later)
    return cell


def _take(
    name: str, values: list[object], settings: dict[str, Any], place: str, account: Account
) -> int:
    """Enter a row's values in `settings`, and count their cells. Remarks may follow them."""
    if not values:
        return 0
    if name == "shifts":
        settings[name] = (
            "; ".join(filter(None, [settings.get(name), _shifts_in(values, account)])) or ";"
        )
        return len(values)
    used = [values[0], *_leading_times(values[1:])] if name in ("begin", "closed") else values[:1]
    first, *others = _joined(used)
    if name == "closed" and len(others) < 2:
        settings.setdefault(name, []).append((first, others[0]) if others else first)
    elif name in settings or others:
        advice = "; give each closed day or period a row" if name == "closed" else ""
        raise account.error(f"{place} gives {name} more than once{advice}")
    else:
        settings[name] = first
    return len(used)


def _leading_times(values: Sequence[object]) -> Iterator[object]:
    for value in values:
        if not (dates.is_date(value) or cells.is_number(value) or is_time_of_day(value)):
            return
        yield value


class _ByMachine(list[tuple[str, Any]]):
    """These entries have been parted from their machines' names already."""


def _entries(closed: Any, account: Account) -> Iterator[tuple[str, Sequence[object]]]:
    """Split what is closed into days, and pairs of a first and a last moment, each by machine."""
    if isinstance(closed, _ByMachine):
        yield from closed
        return
    is_list = isinstance(closed, Iterable) and not isinstance(closed, str)
    for item in closed if is_list else [closed]:
        if isinstance(item, str):
            yield from _entries_in(item, account)
            continue
        first, *others = item if isinstance(item, tuple | list) and item else [item]
        name, text = (
            machine_hours.split_off_machine(first) if isinstance(first, str) else ("", first)
        )
        yield name, [text, *others]


def _entries_in(whole: str, account: Account) -> Iterator[tuple[str, Sequence[object]]]:
    for group in re.split("[;\n]", whole):
        owner = WHOLE_LINE
        for entry in filter(None, map(str.strip, _BETWEEN_ENTRIES.split(group))):
            name, text = machine_hours.split_off_machine(entry)
            if owner and not name:
                account.assume(
                    f"took {text!r} as closed for the whole line; if it is for {owner}, put "
                    f"`{owner}:` before it, and if not a semicolon"
                )
            owner, parts = name, text.split("/")
            # A date such as 6/1/2027 has two slashes of its own.
            middle = len(parts) // 2 if len(parts) in (2, 6) else 3 if len(parts) == 4 else 0
            halves = ["/".join(parts[:middle]), "/".join(parts[middle:])]
            yield name, [half.strip() for half in halves] if middle else _TO.split(text)


class _Dates:
    """This class reads a calendar's own dates, which share one order of day and month."""

    def __init__(self, texts: Sequence[object], timezone: str | None, account: Account) -> None:
        self._form, self._timezone = account.line.dates, timezone
        self._year = dates.short_year(texts[0])
        if self._form in (dates.DAY_FIRST, dates.MONTH_FIRST):
            return
        self._form = next(iter(dates.orders_shown(texts)), None)
        if not self._form and (doubtful := dates.points_mean_day_first(texts)):
            self._form = dates.DAY_FIRST
            account.assume(
                f"read {cells.quoted(doubtful)} with its day first, as dates with points have it; "
                f"settle it with {dates.PICK_ORDER}"
            )
        if self._year:
            account.assume(f"read {cells.quoted(texts[0])} as in {self._year}; write that in full")

    def _moment(self, cell: object) -> Moment:
        if dates.is_plain_number(cell):
            return dates.of_serial(cells.number(cell))
        moment = dates.moment(cell, self._form, self._year)
        if word := dates.stray_word(cell, moment):
            raise CellError(
                f"{word!r} in {cells.quoted(cell)} is not the weekday of that date. Put a colon "
                'after a machine, as in --closed "Weld: 2027-01-06"'
            )
        return moment

    def begin(self, cell: object) -> str:
        moment = local_time(self._moment(cell))
        self._year = moment.year
        return dates.stored(moment, self._timezone)

    def closure(self, ends: Sequence[object]) -> str:
        if not 1 <= len(ends) <= 2:
            raise CellError("a period has a first and a last moment")
        first = self._moment(ends[0])
        if len(ends) == 1:
            if isinstance(first, datetime):
                raise CellError(f"{first} has no end; write a period as 2027-01-08 10:00/12:00")
            return first.isoformat()
        day = first.date() if isinstance(first, datetime) else first
        last = self._moment(dates.with_time(day, ends[1]) if is_time_of_day(ends[1]) else ends[1])
        # After a time of day, a cell at 00:00 is a time too.
        if isinstance(first, datetime) and dates.is_midnight_cell(ends[1]) and last > day:
            last = local_time(last)
        return f"{self._on_the_wall(first)}/{self._on_the_wall(last)}"

    def _on_the_wall(self, moment: Moment) -> str:
        """Write a local time. It need not exist, since a closure goes by what the clocks show."""
        if isinstance(moment, datetime) and moment.tzinfo:
            return (
                datetime.fromisoformat(dates.stored(moment, self._timezone))
                .replace(tzinfo=None)
                .isoformat()
            )
        return moment.isoformat()


def _tell_of_replacing(name: str, account: Account, whose: str = "") -> None:
    # A new beginning is what every replanning gives.
    account.pass_over(
        f"what the file says of {name!r}{whose}", f"as --{name} takes its place", name != "begin"
    )


def _hours(
    name: str, stated: Mapping[str, Any], given: Mapping[str, Any], account: Account
) -> list[tuple[str, Any]]:
    """List the entries of `shifts` or `closed`. A flag for some machines replaces only theirs."""
    entries_of = _entries if name == "closed" else _shift_entries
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


def _normal(stated: Mapping[str, Any], given: Mapping[str, Any], account: Account) -> CalendarEntry:
    said = {**stated, **given}
    timezone = cells.text(said.get("timezone")).strip() or None
    zone_named(timezone)
    closed = _hours("closed", stated, given, account)
    moments = [said["begin"], *(end for _, ends in closed for end in ends)]
    reader, closures = _Dates(moments, timezone, account), dict[str, tuple[str, ...]]()
    name = "begin"
    try:
        begin, name = reader.begin(said["begin"]), "closed"
        for machine, ends in closed:
            closures[machine] = (*closures.get(machine, ()), reader.closure(ends))
    except CellError as cause:
        raise InputError(f"{name}: {cause}") from None
    # A table of dated shifts needs the beginning and the time zone for its own dates.
    account.line.calendar = entry = CalendarEntry(begin, {}, closures, timezone)
    entries = _hours("shifts", stated, given, account)
    if "shifts" in said and not entries:
        shifts.parsed("")
    if not all(isinstance(part, _ByMachine) for part in said.get("shifts", ())):
        machine_hours.tell_of_overlaps(entries, account)
    first_day = local_time(moment_of(begin)).date()
    return entry._replace(shifts=machine_hours.normal_shifts(entries, first_day, account))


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


def of(instance: Instance | None) -> dict[str, Any]:
    """Give the settings that make an instance's calendar and its machines' hours."""
    if instance is None or (calendar := instance.calendar) is None:
        return {}
    owners = [(WHOLE_LINE, calendar.shifts, calendar.closed)]
    owners += (
        (instance.machines[machine_hours.machine], machine_hours.shifts, machine_hours.closed)
        for machine_hours in instance.machine_hours
    )
    settings = {name: getattr(calendar, name) for name in NAMES}
    settings["shifts"] = _ByMachine((name, text) for name, text, _ in owners if text)
    settings["closed"] = _ByMachine(
        (name, text.split("/")) for name, _, closed in owners for text in closed
    )
    return {name: value for name, value in settings.items() if value}


def read(
    given: Mapping[str, Any], sheets: Sequence[Page], stored: Instance | None, account: Account
) -> None:
    """Enter the calendar and the unit in the account. What is `given` wins over the input."""
    if unknown := given.keys() - set(NAMES):
        raise InputError(f"a calendar has {', '.join(NAMES)}, and no {unknown.pop()!r}")
    given = {name: value for name, value in given.items() if value is not None}
    said, pages = of(stored), [page for page in sheets if is_sheet(page)]
    tables = [page for page in pages if hour_tables.has_from_and_to(page, account.declarations)]
    settings = [page for page in pages if page not in tables]
    has_begin = "begin" in given or any(
        _name_of(row[0]) == "begin" and len(row) > 1
        for page in settings
        for row in ([cell for cell in row if not cells.is_blank(cell)] for _, row in page.rows)
    )
    if len(settings) > 1 and has_begin:
        raise account.error(
            f"{settings[0].name} and {settings[1].name} both hold a calendar; keep one"
        )
    for page in pages:
        if not has_begin:
            page.settle_all()
            why, remedy = "as the plan has no beginning", "--begin gives it one"
            account.leave_out(page.name, why, remedy, name=page.title, role="")
        elif page in settings:
            said |= _of_sheet(page, account)
    shift_parts = [said["shifts"]] if "shifts" in said else []
    shift_parts += tables if has_begin else []
    said |= {"shifts": shift_parts} if shift_parts else {}
    if "shifts" in given:
        given["shifts"] = [given["shifts"]]
    for name in (name for name in given if name in said and name not in ("shifts", "closed")):
        _tell_of_replacing(name, account)
    merged = said | given
    if "unit" in merged:
        account.line.given_unit = _unit(merged.pop("unit"))
    if "begin" in merged:
        account.line.calendar = _normal(said, given, account)
    elif merged:
        raise InputError(
            f'--{next(iter(merged))} needs the plan\'s beginning, as in --begin "2027-01-04 06:00"'
        )
