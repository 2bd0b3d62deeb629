"""Convert between working time and the clock.

An instant is a number of seconds since 1970. Its local time is that number plus the offset of the
time zone then. The line works at an instant if its local time lies in a shift, and is not closed.
When the clocks go back, it goes on as it was until they have caught up.
"""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import shifts
from rdl_bridge.flowshop.problem.calendar import FURTHEST_YEARS, Calendar, Moment, local_time

DAY = 86_400
_YEAR_DAYS, _FIRST_DAYS = 366, 16
_LONGEST_WAIT_YEARS, _LONGEST_PLAN_YEARS = 5, 1000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# This is the weekday of the first day of 1970, where Monday is 0.
_THURSDAY = 3


def _local_seconds(moment: Moment, is_end: bool = False) -> int:
    return round(local_time(moment, is_end).replace(tzinfo=UTC).timestamp())


def _offset(calendar: Calendar, instant: int) -> int:
    local = (_EPOCH + timedelta(seconds=instant)).astimezone(calendar.zone)
    return round((local.utcoffset() or timedelta()).total_seconds())


def _clock_changes(calendar: Calendar, first: int, last: int) -> list[int]:
    """Find the instants at which the offset changes. No zone does so twice in a day."""
    days = range(first, last + DAY, DAY) if calendar.timezone else ()
    changes = []
    for (low, before), (high, after) in pairwise((day, _offset(calendar, day)) for day in days):
        while before != after and high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if _offset(calendar, middle) == before else (low, middle)
        changes += [high] * (before != after)
    return changes


def _is_within(times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Say for each time whether it lies in any of some spans, which may overlap."""
    begun, ended = (np.searchsorted(np.sort(side), times, "right") for side in spans.T)
    return begun > ended


class Clock:
    """A clock knows a calendar's first so many days.

    The line works from each of `opens` to the same entry of `closes`. `totals` has the seconds that
    it has worked by each of those ends.
    """

    def __init__(self, calendar: Calendar, days: int) -> None:
        self.begin = calendar.instant(calendar.beginning)
        end = self.begin + days * DAY
        self.changes = np.array([self.begin, *_clock_changes(calendar, self.begin, end)])
        self.offsets = np.array([_offset(calendar, instant) for instant in self.changes.tolist()])
        closed_days, periods = self._closures(calendar)
        spans = self._shifts(calendar, days, closed_days)
        self._shift_starts = np.sort(spans[:, 0])
        edges = np.r_[spans.ravel(), periods.ravel()][:, None] - np.unique(self.offsets)
        edges = np.unique(np.clip(np.r_[edges.ravel(), self.changes, end], self.begin, end))
        local = self._furthest_local_seconds(edges[:-1])
        works = np.r_[False, _is_within(local, spans) & ~_is_within(local, periods), False]
        self.opens, self.closes = edges[np.flatnonzero(np.diff(works))].reshape(-1, 2).T
        self.totals = np.cumsum(self.closes - self.opens)

    @staticmethod
    def _closures(calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
        """Give the spans of whole days, and the other periods, in local seconds."""
        days, periods = list[tuple[int, int]](), list[tuple[int, int]]()
        for first, last in calendar.closures:
            has_time = isinstance(first, datetime) or isinstance(last, datetime)
            span = _local_seconds(first), _local_seconds(last, is_end=True)
            (periods if has_time else days).append(span)
        return np.array(days, np.int64).reshape(-1, 2), np.array(periods, np.int64).reshape(-1, 2)

    def _shifts(self, calendar: Calendar, days: int, closed_days: np.ndarray) -> np.ndarray:
        """List the shifts in local seconds. A closed day has none, not even past its midnight."""
        # The day before may have a night shift, and the offset may be up to a day either way.
        numbers = self.begin // DAY + np.arange(-2, days + 2)
        numbers = numbers[~_is_within(DAY * numbers, closed_days)]
        weekdays, ordinals = (numbers + _THURSDAY) % 7, numbers + _EPOCH.toordinal()
        has_own_shifts = np.isin(ordinals, [shift.day for shift in calendar.pattern])
        keys = np.where(has_own_shifts, ordinals, weekdays)
        return np.concatenate(
            [
                DAY * numbers[keys == day, None] + [60 * start, 60 * end]
                for day, start, end in calendar.pattern
                if end
            ]
        )

    def local_seconds(self, instants: np.ndarray) -> np.ndarray:
        latest = np.maximum(np.searchsorted(self.changes, instants, "right") - 1, 0)
        return instants + self.offsets[latest]

    def _furthest_local_seconds(self, instants: np.ndarray) -> np.ndarray:
        """Give the latest time that the clocks have shown, so that no shift begins twice."""
        shown_before = np.r_[np.iinfo(np.int64).min, self.changes[1:] + self.offsets[:-1] - 1]
        latest = np.maximum(np.searchsorted(self.changes, instants, "right") - 1, 0)
        return np.maximum(self.local_seconds(instants), shown_before[latest])

    def local(self, instants: np.ndarray) -> np.ndarray:
        """Give the local times of instants, as numpy's dates."""
        return self.local_seconds(instants).astype("datetime64[s]")

    def working_days(self, instants: np.ndarray) -> np.ndarray:
        """Give the day on which the shift of each instant began."""
        latest = np.searchsorted(self._shift_starts, self.local_seconds(instants), "right") - 1
        return (self._shift_starts[np.maximum(latest, 0)] // DAY).astype("datetime64[D]")

    def worked_by(self, instants: np.ndarray) -> np.ndarray:
        """Count the working seconds from the beginning up to each instant."""
        begun = np.searchsorted(self.opens, instants, "right")
        totals, closes = np.r_[0, self.totals], np.r_[0, self.closes]
        return totals[begun] - np.where(begun > 0, np.maximum(closes[begun] - instants, 0), 0)

    def instants(self, ticks: np.ndarray, tick: Fraction, are_ends: bool) -> np.ndarray:
        """Give the instants, to the nearest second, of working times in ticks of so many seconds.

        A time that falls on a break is its beginning for an end, and its end for a start.
        """
        # Whole numbers of any size decide the side of a break, so that rounding cannot.
        exact = self.totals.astype(object) * tick.denominator
        rounded = exact // tick.numerator if are_ends else -(-exact // tick.numerator)
        limits = np.minimum(rounded, np.iinfo(np.int64).max).astype(np.int64)
        spans = np.searchsorted(limits, ticks, "left" if are_ends else "right")
        worked = np.rint(ticks * float(tick)).astype(np.int64)
        return self.closes[spans] - (self.totals[spans] - worked)

    def breaks(self, until: int) -> np.ndarray:
        """List the times in which the line stands, up to an instant, as rows of start and end."""
        spans = np.c_[np.r_[self.begin, self.closes[:-1]], self.opens]
        return np.minimum(spans[(spans[:, 0] < until) & (spans[:, 0] < spans[:, 1])], until)


@lru_cache(maxsize=32)
def _of_days(calendar: Calendar, days: int) -> Clock:
    return Clock(calendar, days)


def reaching(calendar: Calendar, instant: int) -> Clock:
    """Give a clock that reaches an instant."""
    days = max((instant - calendar.instant(calendar.beginning)) // DAY + 1, _FIRST_DAYS)
    return _of_days(calendar, 1 << days.bit_length())


def working_for(calendar: Calendar, seconds: Fraction) -> Clock:
    """Give a clock with more than so many seconds of working time."""
    days = _FIRST_DAYS
    while (clock := _of_days(calendar, days)).totals[-1:].sum() <= seconds:
        days *= 2
    return clock


def check_room(calendar: Calendar, seconds: Fraction) -> None:
    """Refuse a calendar that has no working time, or too little for so many seconds of work."""
    begin = calendar.instant(calendar.beginning)
    if not len(_of_days(calendar, _FIRST_DAYS).opens):
        clock = reaching(calendar, begin + _LONGEST_WAIT_YEARS * _YEAR_DAYS * DAY)
        if not (clock.opens < begin + _LONGEST_WAIT_YEARS * _YEAR_DAYS * DAY).any():
            raise InputError(
                f"the calendar has no working time in the {_LONGEST_WAIT_YEARS} years from "
                f"{calendar.begin}; check --shifts and --closed"
            )
    # The second week has no night shift that the beginning cuts short.
    week = shifts.written(shift for shift in calendar.pattern if not shift.is_dated)
    usual = _of_days(replace(calendar, shifts=week, closed=(), timezone=None), _FIRST_DAYS)
    weekly = int(np.diff(usual.worked_by(usual.begin + 7 * DAY * np.array([1, 2])))[0])
    if seconds > weekly * 52 * (_LONGEST_PLAN_YEARS - FURTHEST_YEARS):
        raise InputError(
            f"on this calendar the work could take centuries; is its unit really {calendar.unit}?"
        )
