"""A calendar says when the plan begins, and when the line works."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo, available_timezones

from rdl_bridge.common.units import SECONDS
from rdl_bridge.common.wording import unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import shifts
from rdl_bridge.flowshop.problem.shifts import Shift

Moment = date | datetime
"""A moment is a local time, or a whole day. It has an offset only in an hour that comes twice."""

FURTHEST_YEARS = 100
"""No date of a calendar or of an order lies further from the beginning."""
_YEARS = range(1900, 3000)


def moment_of(text: str) -> Moment:
    """Open a stored moment, which is in ISO form."""
    try:
        return datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)
    except (ValueError, TypeError):
        raise InputError(f"{text!r} is no date in the form 2027-01-04T06:00:00") from None


def local_time(moment: Moment, is_end: bool = False) -> datetime:
    """Give a moment's time. That of a whole day is its first, or if it `is_end` its last."""
    if isinstance(moment, datetime):
        return moment
    return datetime.combine(moment, time()) + timedelta(days=is_end)


def zone_named(name: str | None) -> tzinfo:
    """Find a time zone. With no name the clocks never change."""
    if name is None:
        return UTC
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError):
        known = sorted(available_timezones())
        cities = (
            zone_name for zone_name in known if zone_name.lower().endswith(f"/{str(name).lower()}")
        )
        complaint = unknown("time zone", str(name), [*cities] or known)
        raise InputError(f"timezone: {complaint}") from None


@dataclass(frozen=True)
class Calendar:
    """A calendar holds its settings as text, in their normal form.

    `unit` is that of the instance's times. With no `shifts` the line runs round the clock. An entry
    of `closed` is a day, or two days or two times with a slash between them.
    """

    begin: str
    unit: str
    shifts: str = ""
    closed: tuple[str, ...] = ()
    timezone: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "closed", tuple(self.closed))
        if self.unit not in SECONDS:
            raise InputError(
                "a calendar needs the unit of the processing times, which the input does not "
                "state: give --unit s, --unit min or --unit h"
            )
        zone_named(self.timezone)
        if self.shifts:
            object.__setattr__(self, "shifts", shifts.written(self.pattern))
            if all(shift.is_dated for shift in self.pattern):
                raise InputError("shifts: say which shifts there are after the last date")
        if self.beginning.year not in _YEARS:
            raise InputError(f"begin: {self.begin} is not between {_YEARS[0]} and {_YEARS[-1]}")
        for text, (first, last) in zip(self.closed, self.closures):
            if max(first.year, last.year) > self.beginning.year + FURTHEST_YEARS:
                raise InputError(
                    f"closed: {text} leaves no working time for more than {FURTHEST_YEARS} years"
                )
            if local_time(last, is_end=True).timetuple() <= local_time(first).timetuple():
                raise InputError(f"closed: {text} does not end after it begins")

    @cached_property
    def zone(self) -> tzinfo:
        return zone_named(self.timezone)

    @cached_property
    def beginning(self) -> datetime:
        return local_time(moment_of(self.begin))

    @cached_property
    def pattern(self) -> tuple[Shift, ...]:
        return shifts.parsed(self.shifts) if self.shifts else shifts.EVERY_HOUR

    @cached_property
    def closures(self) -> list[tuple[Moment, Moment]]:
        """List the first and the last moment of each entry of `closed`."""
        parts = (str(text).split("/") for text in self.closed)
        return [(moment_of(part[0]), moment_of(part[-1])) for part in parts]

    def working_day(self, number: int) -> date:
        """Count the days with shifts from the beginning, and give the one with this number."""
        day = self.beginning.date() - timedelta(days=1)
        closed = [pair for pair in self.closures if not any(isinstance(m, datetime) for m in pair)]
        while number:
            day += timedelta(days=1)
            has_shifts = any(shift.end for shift in shifts.on_day(self.pattern, day.toordinal()))
            number -= has_shifts and not any(first <= day <= last for first, last in closed)
        return day

    def instant(self, moment: Moment, is_end: bool = False) -> int:
        """Give a moment in seconds since 1970. An hour that comes twice is taken as the first."""
        local = local_time(moment, is_end)
        return round((local if local.tzinfo else local.replace(tzinfo=self.zone)).timestamp())

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
