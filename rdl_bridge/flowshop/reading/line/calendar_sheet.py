"""Read a workbook's calendar sheet, whose rows each hold a setting and its value."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from rdl_bridge.flowshop.problem import shifts
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line import hour_tables
from rdl_bridge.flowshop.reading.line.line_data import CALENDAR_SETTINGS
from rdl_bridge.flowshop.reading.tables import cells, dates, headers
from rdl_bridge.flowshop.reading.tables.cells import CellError
from rdl_bridge.flowshop.reading.tables.dates import is_time_of_day, text_of

_TITLES = ("calendar", "kalender", "calendrier", "calendario", "shifts")
_SYNONYMS = {"start": "begin", "begins": "begin", "beginning": "begin", "shift": "shifts"}
_SYNONYMS |= {"holiday": "closed", "holidays": "closed", "zone": "timezone"}
_NO_SHIFT = ("closed", "off", "-")


def is_sheet(page: Page) -> bool:
    return cells.folded(page.title) in _TITLES


def gives_begin(page: Page) -> bool:
    rows = ([cell for cell in row if not cells.is_blank(cell)] for _, row in page.rows)
    return any(_name_of(row[0]) == "begin" and len(row) > 1 for row in rows)


def _name_of(cell: object) -> str | None:
    word = cells.folded(cells.text(cell)).rstrip(":")
    return word if word in CALENDAR_SETTINGS else _SYNONYMS.get(word)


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


def settings_in(page: Page, account: Account) -> dict[str, Any]:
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
                f"{', '.join(CALENDAR_SETTINGS)}, or a weekday. A machine's hours go after "
                "`shifts`, as in Pack: Mon-Fri 06:00-14:00"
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
