"""Read and write shifts, such as `Mon-Fri 06:00-14:00,14:30-22:00; 2027-01-09 06:00-12:00`.

The shifts of a date take the place of those of its weekday.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from itertools import groupby, pairwise
from typing import NamedTuple

from rdl_bridge.common.wording import WEEKDAYS
from rdl_bridge.errors import InputError

DAY_MINUTES = 24 * 60
_NOON_HOUR = 12
_FIRST_DATE = date(1900, 1, 1)

_DASH = r"\s*(?:[-\u2013\u2014]|\bto\b)\s*"
_TIME = r"([0-9]{1,2})(?:[:.]([0-5][0-9])(?::00)?)?(?: ?([aApP])\.?[mM]\b\.?)?"
_WORD = r"[^\W\d_]+"
_PART = re.compile(
    r"(?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2}):?"
    rf"|(?P<hours>{_TIME}{_DASH}{_TIME}(?![0-9:.]))"
    r"|(?P<closed>(?i:closed|off)\b)"
    rf"|(?P<first>{_WORD})\.?(?:{_DASH}(?P<last>{_WORD})\.?)?:?"
    r"|(?P<end>;|\n)|[ \t\r,]+"
)
_EXAMPLE = 'write them as in "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00"'


class Shift(NamedTuple):
    """A shift begins on a `day`: a weekday, where Monday is 0, or else a date's ordinal.

    Its minutes count from that midnight. One with no length says that a date has no shifts.
    """

    day: int
    start: int
    end: int

    @property
    def is_dated(self) -> bool:
        return self.day >= len(WEEKDAYS)


EVERY_HOUR = tuple(Shift(day, 0, DAY_MINUTES) for day in range(len(WEEKDAYS)))


def weekday(word: str) -> int | None:
    """Find the weekday whose name begins with a word of at least two letters."""
    matching = (day for day, name in enumerate(WEEKDAYS) if name.lower().startswith(word.lower()))
    return next(matching, None) if len(word) > 1 else None


def _days(first: str, last: str | None) -> list[int]:
    if first.lower() == "daily" and last is None:
        return list(range(len(WEEKDAYS)))
    start, stop = weekday(first), weekday(last or first)
    if start is None or stop is None:
        raise InputError(
            f"shifts: {(first if start is None else last)!r} is no weekday; {_EXAMPLE}. Put a "
            'colon after a machine, as in "Pack: Mon-Fri 06:00-14:00"'
        )
    return [(start + n) % len(WEEKDAYS) for n in range((stop - start) % len(WEEKDAYS) + 1)]


def _days_in(part: re.Match[str]) -> list[int]:
    if part["first"]:
        return _days(part["first"], part["last"])
    try:
        return [max(date.fromisoformat(part["date"]), _FIRST_DATE).toordinal()]
    except ValueError:
        raise InputError(f"shifts: {part['date']!r} is no day of the calendar") from None


def _minutes(hour: str, minute: str, half: str) -> int:
    """Count the minutes since midnight. `half` is the first letter of am or pm, if there is one."""
    if half and not 1 <= int(hour) <= _NOON_HOUR:
        return 2 * DAY_MINUTES
    hours = int(hour) % _NOON_HOUR + _NOON_HOUR * (half.lower() == "p") if half else int(hour)
    return 60 * hours + int(minute or 0)


def may_end_in_the_afternoon(start: int, end: int) -> bool:
    """Say whether hours such as 8-5 would also make sense on a clock of twelve hours."""
    return 60 <= end < start < 60 * (_NOON_HOUR + 1)


def _hours(part: re.Match[str]) -> tuple[int, int]:
    times = re.findall(_TIME, part["hours"])
    start, end = (_minutes(*time) for time in times)
    halves = [bool(half) for *_, half in times]
    is_written_out = all(halves) or all(len(hour) == 2 and minute for hour, minute, _ in times)
    if halves[0] != halves[1]:
        raise InputError(f"shifts: {part[0]!r} needs am or pm after both times, or after neither")
    if may_end_in_the_afternoon(start, end) and not is_written_out:
        first, afternoon = _clock(start), _clock(end + 60 * _NOON_HOUR)
        raise InputError(
            f"shifts: {part[0]!r} may end in the afternoon or after midnight; write "
            f"{first}-{afternoon} or {first}-{_clock(end)}"
        )
    if start >= DAY_MINUTES or end > DAY_MINUTES:
        raise InputError(f"shifts: {part[0]!r} has a time that no clock shows")
    if start == end:
        raise InputError(
            f"shifts: {part[0]!r} has no working time. For a whole day, write 00:00-24:00, or two "
            "shifts such as 06:00-18:00,18:00-06:00"
        )
    return start, end if end > start else end + DAY_MINUTES


def parsed(text: str) -> tuple[Shift, ...]:
    """Read shifts. Where the text names no day at all, they hold for every day."""
    return checked(listed(text))


def checked(given: Collection[Shift]) -> tuple[Shift, ...]:
    """Sort what `listed` has found, and refuse it if it has no hours or contradicts itself."""
    if not any(shift.end for shift in given):
        raise InputError(f"shifts: there is no working time; {_EXAMPLE}")
    if both := {shift.day for shift in given if shift.end} & {
        shift.day for shift in given if not shift.end
    }:
        raise InputError(f"shifts: {_name(min(both))} is closed, and has hours too")
    return tuple(sorted(shift for shift in given if shift.end or shift.is_dated))


def listed(text: str) -> set[Shift]:
    """List what a text says, with a shift of no length for each day that it calls closed."""
    parsed_shifts, at, has_hours = set[Shift](), 0, False
    names_days = any(part["first"] or part["date"] for part in _PART.finditer(text))
    days = [] if names_days else _days("daily", None)
    while at < len(text):
        if not (part := _PART.match(text, at)):
            raise InputError(f"shifts: cannot read {text[at : at + 30]!r}; {_EXAMPLE}")
        at = part.end()
        if part["hours"] or part["closed"]:
            if not days:
                raise InputError(f"shifts: {part[0]!r} has no days before it; {_EXAMPLE}")
            parsed_shifts |= {
                Shift(day, *(_hours(part) if part["hours"] else (0, 0))) for day in days
            }
            has_hours = True
        elif part["first"] or part["date"]:
            days, has_hours = [*([] if has_hours else days), *_days_in(part)], False
        elif part["end"] and names_days:
            _require_hours(days, has_hours)
            days, has_hours = [], False
    _require_hours(days, has_hours)
    return parsed_shifts


def _require_hours(days: list[int], has_hours: bool) -> None:
    if days and not has_hours:
        raise InputError(f"shifts: {_name(days[-1])} has no working time; {_EXAMPLE}")


def _name(day: int) -> str:
    return WEEKDAYS[day] if day < len(WEEKDAYS) else date.fromordinal(day).isoformat()


def overlap(shifts: Collection[Shift]) -> str:
    """Describe two shifts of one day that overlap, unless they only hand over on all their days."""
    days: dict[tuple[int, int], set[int]] = {}
    for day, start, end in shifts:
        days.setdefault((start, end), set()).add(day)
    for first, second in pairwise(sorted(shifts)):
        is_inside = second.start == first.start or second.end <= first.end
        is_handover = not is_inside and days[first[1:]] == days[second[1:]]
        if first.day == second.day and second.start < first.end and not is_handover:
            hours = (f"{_clock(shift.start)}-{_clock(shift.end)}" for shift in (first, second))
            return f"on {_name(first.day)} the hours {' and '.join(hours)} overlap"
    return ""


def on_day(shifts: Sequence[Shift], day: int) -> list[Shift]:
    """List the shifts that begin on a weekday, or on a date."""
    of_the_day = [shift for shift in shifts if shift.day == day]
    if of_the_day or day < len(WEEKDAYS):
        return of_the_day
    return [shift._replace(day=day) for shift in on_day(shifts, date.fromordinal(day).weekday())]


def united(patterns: Sequence[Sequence[Shift]]) -> list[Shift]:
    """Give the shifts in which any of some machines works. Those that overlap are joined."""
    merged: list[Shift] = []
    for day in sorted({shift.day for pattern in patterns for shift in pattern}):
        working = sorted(
            shift for pattern in patterns for shift in on_day(pattern, day) if shift.end
        )
        for shift in working or [Shift(day, 0, 0)]:
            last = merged[-1] if merged and merged[-1].day == day else None
            if last and shift.start < last.end and shift.end - last.start < DAY_MINUTES:
                merged[-1] = last._replace(end=max(last.end, shift.end))
            elif not (last and shift.end <= last.end):
                merged.append(shift)
    return merged


def _clock(minutes: int) -> str:
    hour, minute = divmod(minutes if minutes <= DAY_MINUTES else minutes - DAY_MINUTES, 60)
    return f"{hour:02}:{minute:02}"


def written(shifts: Iterable[Shift]) -> str:
    """Write shifts so that `parsed` gives them back. Like days in a row share one entry."""
    hours = {
        day: ",".join(
            f"{_clock(s.start)}-{_clock(s.end)}" if s.end else "closed" for s in day_shifts
        )
        for day, day_shifts in groupby(sorted(shifts), key=lambda shift: shift.day)
    }
    entries = []
    for text, days in groupby(range(len(WEEKDAYS)), key=hours.get):
        first, *others = (WEEKDAYS[day][:3] for day in days)
        if text:
            entries.append(f"{'-'.join([first, *others[-1:]])} {text}")
    entries += (f"{_name(day)} {text}" for day, text in hours.items() if day >= len(WEEKDAYS))
    return "; ".join(entries)
