"""Read the dates of a calendar: its beginning, and the days and periods that are closed."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from rdl_bridge.flowshop.problem.calendar import Moment, local_time
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line import machine_hours
from rdl_bridge.flowshop.reading.line.line_data import WHOLE_LINE
from rdl_bridge.flowshop.reading.tables import cells, dates
from rdl_bridge.flowshop.reading.tables.cells import CellError
from rdl_bridge.flowshop.reading.tables.dates import is_time_of_day

# A comma may also follow a weekday, or stand before a year.
_BETWEEN_ENTRIES = re.compile(r"(?<![^\W\d_]),(?! *[0-9]{4}(?![-./0-9]))|(?<=[ap]m),")
_TO = re.compile(r"\s+(?:to|-|\u2013)\s+|\s*\.\.\s*")


def closed_entries(closed: Any, account: Account) -> Iterator[tuple[str, Sequence[object]]]:
    """Split what is closed into days, and pairs of a first and a last moment, each by machine."""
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


class DateReader:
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
