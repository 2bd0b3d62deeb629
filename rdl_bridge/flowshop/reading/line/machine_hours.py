"""Give each machine its hours and its down time, and the line the hours in which any works."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from rdl_bridge.common.units import without_unit
from rdl_bridge.common.wording import WEEKDAYS, unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.derived import with_finer_ticks
from rdl_bridge.flowshop.problem import down_time, shifts
from rdl_bridge.flowshop.problem.calendar import Calendar
from rdl_bridge.flowshop.problem.down_time import Hours, Span
from rdl_bridge.flowshop.problem.shifts import Shift
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line import machine_names, order_fields
from rdl_bridge.flowshop.reading.line.line_data import WHOLE_LINE, CalendarEntry, DownEntry
from rdl_bridge.instance import Instance

_TIME_OF_DAY = re.compile(r"(?:(?<!\w)|(?<=[0-9]T))[0-9]{1,2}(?::[0-9]{2}){1,2}(?![0-9])")


def split_off_machine(text: str) -> tuple[str, str]:
    """Part an entry such as `Pack: Mon 06:00-14:00` at its last colon that is in no time."""
    colon = _TIME_OF_DAY.sub(lambda time: " " * len(time[0]), text).rfind(":")
    return (text[:colon].strip(), text[colon + 1 :].strip()) if colon > 0 else (WHOLE_LINE, text)


def shifts_in(text: str, account: Account) -> Iterator[tuple[str, str]]:
    """Yield each entry of `--shifts` with its machine."""
    owner, days = WHOLE_LINE, set[int]()
    for entry in filter(str.strip, re.split("[;\n]", text)):
        name, hours = _with_machine(entry)
        own_days = {shift.day for shift in shifts.listed(hours)}
        if owner and not name and days.isdisjoint(own_days):
            account.assume(
                f"took the shifts {entry.strip()!r} for the whole line; if they are for {owner}, "
                f"put `{owner}:` before them, and if not put them first"
            )
        owner, days = name, own_days
        yield name, hours


def _with_machine(entry: str) -> tuple[str, str]:
    """A colon may also follow a day, so the shortest name wins that leaves shifts after it."""
    masked = _TIME_OF_DAY.sub(lambda time: " " * len(time[0]), entry)
    for colon in (-1, *(match.start() for match in re.finditer(":", masked))):
        try:
            shifts.listed(entry[colon + 1 :])
        except InputError:
            continue
        return entry[: max(colon, 0)].strip(), entry[colon + 1 :]
    return split_off_machine(entry)


def without_machines(
    entries: Iterable[tuple[str, Any]], owners: Iterable[str]
) -> tuple[list[tuple[str, Any]], list[str]]:
    """Give the entries that are left without the `owners`, and the names of those taken out."""
    unwanted = {machine_names.plain(name) for owner in owners for name in owner.split(",")}
    kept, taken_out = [], []
    for owner, hours in entries:
        names = owner.split(",")
        taken_out += [name.strip() for name in names if machine_names.plain(name) in unwanted]
        if others := [name for name in names if machine_names.plain(name) not in unwanted]:
            kept.append((",".join(others).strip(), hours))
    return kept, list(dict.fromkeys(taken_out))


def tell_of_overlaps(entries: Iterable[tuple[str, str]], account: Account) -> None:
    """Doubt hours that overlap, since they may be meant as a short day or as a break."""
    by_machine: dict[str, set[Shift]] = {}
    for name, text in entries:
        by_machine.setdefault(name, set()).update(shifts.listed(text))
    for name, machine_shifts in by_machine.items():
        if overlap := shifts.overlap(machine_shifts):
            account.assume(
                f"{overlap}, and {name or 'the line'} is taken to work in both; give each day's "
                "hours once, as in `Mon-Thu 08:00-12:00,12:30-16:00; Fri 08:00-12:00`"
            )


def normal_shifts(
    entries: Iterable[tuple[str, str]], first_day: date, account: Account
) -> dict[str, str]:
    """Join each machine's entries, and say what holds on the days that dated shifts leave out."""
    texts: dict[str, list[str]] = {}
    for name, text in entries:
        texts.setdefault(name, []).append(text)
    patterns: dict[str, Sequence[Shift]] = {
        name: shifts.parsed("; ".join(entries)) for name, entries in texts.items()
    }
    if not patterns:
        return {}
    last = max(shift.day for week in patterns.values() for shift in week)
    line = patterns.get(WHOLE_LINE, ())
    for name, pattern in patterns.items():
        if not all(shift.is_dated for shift in pattern):
            continue
        if all(shift.is_dated for shift in line):
            patterns[name] = _repeated(pattern, first_day.toordinal(), last, account)
        else:
            patterns[name] = _as_exceptions(name, pattern, line, account)
    return {name: shifts.written(week) for name, week in patterns.items()}


def _repeated(listed: Sequence[Shift], first: int, last: int, account: Account) -> list[Shift]:
    """Close the days that a roster leaves out, and repeat its last week after it."""
    if last < first:
        raise InputError(f"shifts: the last is on {date.fromordinal(last)}, before the plan begins")
    last_week = [shift for shift in listed if shift.end and shift.day > last - len(WEEKDAYS)]
    if not last_week:
        raise InputError(f"shifts: a machine has none in the week up to {date.fromordinal(last)}")
    note = f"the shifts are listed up to {date.fromordinal(last)}; then their last week repeats"
    if note not in account.notes:
        account.note(note)
    days = {shift.day for shift in listed}
    return [
        *(shift._replace(day=date.fromordinal(shift.day).weekday()) for shift in last_week),
        *(shift for shift in listed if shift.day >= first - 1),
        # The night shift of the day before may reach into the plan.
        *(Shift(day, 0, 0) for day in range(first - 1, last + 1) if day not in days),
    ]


def _as_exceptions(
    name: str, listed: Sequence[Shift], line: Sequence[Shift], account: Account
) -> list[Shift]:
    days = {shift.day for shift in listed}
    between = (day for day in range(min(days), max(days)) if day not in days)
    if gap := next(
        (day for day in between if any(shift.end for shift in shifts.on_day(line, day))), 0
    ):
        account.assume(
            f"{name} has no shift listed for {date.fromordinal(gap)}, and so has the line's on "
            "such days; list them as closed, or give it weekly shifts of its own"
        )
    return [*listed, *(shift for shift in line if shift.day not in days)]


def _numbers(name: str, machines: Sequence[str], place: str) -> list[int]:
    """Find the machines that a name stands for. It may list several."""
    if name == WHOLE_LINE:
        return list(range(len(machines)))
    if (number := machine_names.position(name, machines)) is not None:
        return [number]
    if "," not in name:
        raise InputError(f"{place}: {unknown('machine', name, list(map(without_unit, machines)))}")
    parts = filter(None, map(str.strip, name.split(",")))
    return [number for part in parts for number in _numbers(part, machines, place)]


def _patterns(texts: Mapping[str, str], machines: Sequence[str]) -> list[tuple[Shift, ...]]:
    patterns: dict[int, set[Shift]] = {}
    for name, text in texts.items():
        for number in _numbers(name, machines, "shifts") if name else ():
            patterns.setdefault(number, set()).update(shifts.parsed(text))
    line = shifts.parsed(texts[WHOLE_LINE]) if WHOLE_LINE in texts else shifts.EVERY_HOUR
    return [shifts.checked(patterns[n]) if n in patterns else line for n in range(len(machines))]


def line_calendar(entry: CalendarEntry, unit: str, machines: Sequence[str]) -> Calendar:
    """Give the calendar of a line, which works whenever any of its machines does."""
    text = entry.shifts.get(WHOLE_LINE, "")
    if entry.shifts.keys() - {WHOLE_LINE}:
        joined = shifts.united(_patterns(entry.shifts, machines))
        is_as_stated = joined == shifts.united([shifts.parsed(text) if text else shifts.EVERY_HOUR])
        text = text if is_as_stated else shifts.written(joined)
    return Calendar(entry.begin, unit, text, entry.closed.get(WHOLE_LINE, ()), entry.timezone)


def with_hours(instance: Instance, before: Sequence[Hours], account: Account) -> Instance:
    """Give the machines what the account says. Where it is silent, the hours `before` stay."""
    said, machines = account.line, instance.machines
    hours = [Hours(number) for number in range(len(machines))]
    for machine_hours in before:
        hours[machine_hours.machine] = machine_hours
    if said.calendar and instance.calendar:
        hours = list(_of_calendar(said.calendar, instance.calendar, hours, machines))
    if said.down is not None:
        instance, hours = _with_down_time(instance, hours, said.down)
    hours = [kept for kept in hours if kept != Hours(kept.machine)]
    if tuple(hours) == instance.machine_hours:
        return instance
    instance = with_finer_ticks(instance, down_time.tick_factor(instance, hours))
    return replace(instance, machine_hours=tuple(hours))


def _of_calendar(
    entry: CalendarEntry, line: Calendar, hours: Sequence[Hours], machines: Sequence[str]
) -> Iterator[Hours]:
    closed: list[list[str]] = [[] for _ in machines]
    for name, periods in entry.closed.items():
        for number in _numbers(name, machines, "closed") if name else ():
            closed[number] += periods
    for machine_hours, pattern, own_closed in zip(hours, _patterns(entry.shifts, machines), closed):
        is_the_lines = shifts.united([pattern]) == shifts.united([line.pattern])
        yield machine_hours._replace(
            shifts="" if is_the_lines else shifts.written(pattern), closed=tuple(own_closed)
        )


def _with_down_time(
    instance: Instance, hours: Sequence[Hours], entries: Sequence[DownEntry]
) -> tuple[Instance, list[Hours]]:
    dated: list[list[str]] = [[] for _ in hours]
    spans = []
    for name, period, place in entries:
        for machine in _numbers(name, instance.machines, place):
            if isinstance(period, str):
                dated[machine].append(period)
                continue
            start, end = (order_fields.in_unit(time, instance.unit, place) for time in period)
            if end <= start:
                raise InputError(f"{place} does not end after it begins")
            spans.append((machine, start * instance.scale, end * instance.scale))
    factor = math.lcm(*(time.denominator for _, *times in spans for time in times))
    down = tuple(Span(r, int(start * factor), int(end * factor)) for r, start, end in spans)
    instance = replace(with_finer_ticks(instance, factor), down=down)
    return instance, [
        machine_hours._replace(down=tuple(periods)) for machine_hours, periods in zip(hours, dated)
    ]
