"""Place a timetable's ticks along a chart, and label them: as working time, or by the clock."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from rdl_bridge.common.units import SECONDS
from rdl_bridge.common.wording import WEEKDAYS, shown, shown_minute
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.simulation.timetable import Timetable

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_STEPS = (_MINUTE, 5 * _MINUTE, 15 * _MINUTE, 30 * _MINUTE, *(n * _HOUR for n in (1, 2, 4, 6, 12)))


class Fold(NamedTuple):
    """The line is closed for a while at this position."""

    position: float
    closes: datetime
    opens: datetime


class TimeAxis:
    """A position is a working time, in the instance's units. So closed time takes no room."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self.end = timetable.makespan / timetable.instance.scale

    def positions(self, ticks: np.ndarray) -> np.ndarray:
        return self._timetable.in_units(ticks)

    def due(self, order: Order) -> float | None:
        """Place an order's due time, unless it has none within the chart."""
        if order.due is None or order.due > self._timetable.makespan:
            return None
        return order.due / self._timetable.instance.scale

    def label(self, position: float, is_end: bool = False) -> str:
        return shown(position)

    @property
    def folds(self) -> list[Fold]:
        return []


class ClockAxis(TimeAxis):
    """This axis names its positions by the calendar."""

    def __init__(self, timetable: Timetable) -> None:
        super().__init__(timetable)
        self._dating, self.unit_seconds = timetable.dating, float(SECONDS[timetable.instance.unit])
        self._clock = self._dating.clock
        self._last = int(self._dating.ends(np.array([timetable.makespan]))[0])

    def label(self, position: float, is_end: bool = False) -> str:
        ticks = np.array([round(position * self._timetable.instance.scale)])
        local = self._dating.local_ends if is_end else self._dating.local_starts
        return shown_minute(local(ticks)[0])

    def _at(self, instants: np.ndarray) -> list[float]:
        return (self._clock.worked_by(instants) / self.unit_seconds).tolist()

    @property
    def folds(self) -> list[Fold]:
        breaks = self._clock.breaks(self._last)
        ends = (self._clock.local(side).tolist() for side in breaks.T)
        return list(map(Fold, self._at(breaks[:, 0]), *ends))

    @property
    def stretches(self) -> list[tuple[float, int]]:
        """List where the clock jumps: the position, and the local time in seconds since 1970."""
        clock = self._clock
        instants = np.unique(np.r_[clock.opens, clock.changes[1:]])
        is_open = clock.worked_by(instants + 1) > clock.worked_by(instants)
        instants = instants[is_open & (instants <= max(self._last, clock.opens[0]))]
        return list(zip(self._at(instants), clock.local_seconds(instants).tolist()))

    def marks(self, most: int) -> list[tuple[float, str]]:
        """Label each day where it begins, and round times between, as far as they have room."""
        room, stretches = self.end / most, self.stretches
        step = next((step for step in _STEPS if step >= room * self.unit_seconds), _DAY)
        days, hours = dict[int, tuple[float, str]](), []
        for (position, local), (end, _) in zip(stretches, [*stretches[1:], (self.end, 0)]):
            stop = local + (end - position) * self.unit_seconds
            for seconds in (local, *range(local - local % step + step, int(stop), step)):
                at, moment = (
                    position + (seconds - local) / self.unit_seconds,
                    np.datetime64(seconds, "s").item(),
                )
                day = (
                    f"{WEEKDAYS[moment.weekday()][:3]} {moment.day:02} {_MONTHS[moment.month - 1]}"
                )
                days.setdefault(seconds // _DAY, (at, f"{moment:%H:%M}\n{day}"))
                hours += [(at, f"{moment:%H:%M}")] if seconds % step == 0 else []
        kept: list[tuple[float, str]] = []
        for mark in (*days.values(), *hours):
            if all(abs(mark[0] - other) >= room for other, _ in kept):
                kept.append(mark)
        return sorted(kept)


def of(timetable: Timetable) -> TimeAxis:
    return ClockAxis(timetable) if timetable.instance.calendar else TimeAxis(timetable)
