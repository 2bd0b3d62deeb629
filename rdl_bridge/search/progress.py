"""Keep what the search knows so far, report it, and decide when the search stops."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rdl_bridge.common.wording import shown
from rdl_bridge.instance import Instance, in_units
from rdl_bridge.options import Options
from rdl_bridge.problem.lot_orders import LotOrder
from rdl_bridge.result import Progress, StopReason

_HEARTBEAT_SECONDS = 0.25


class Stop(Exception):
    """This ends the search from wherever it is."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


class Watch:
    """A watch holds the best order of the instance, its value and the bound, both in ticks."""

    def __init__(self, instance: Instance, options: Options) -> None:
        self._instance, self._options, self._began = instance, options, time.perf_counter()
        self.order: LotOrder | None = None
        self.value: int | None = None
        self.bound = self.nodes = 0
        self._reported: tuple[int | None, int] | None = None
        self._reported_at = self._improved_at = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def seconds_unimproved(self) -> float:
        return 0.0 if self.order is None else self.seconds - self._improved_at

    @property
    def gap(self) -> float:
        return 1.0 if self.value is None else (self.value - self.bound) / max(1, self.value)

    @contextmanager
    def not_counting(self) -> Iterator[None]:
        """Leave the time that is spent in here out of the search's."""
        before = self.seconds
        try:
            yield
        finally:
            self._began += self.seconds - before

    def offer(self, order: LotOrder, value: int) -> None:
        if self.value is None or value < self.value:
            self.order, self.value, self._improved_at = order, value, self.seconds

    def look(self) -> None:
        """Report the progress, and raise Stop if there is a reason to."""
        options, is_told_to_stop = self._options, self._report()
        if self.gap <= options.gap:
            raise Stop("gap" if self.gap else "finished")
        if is_told_to_stop:
            raise Stop("callback")
        if self.seconds >= options.time_limit:
            raise Stop("time_limit")
        if options.patience is not None and self.seconds_unimproved >= options.patience:
            raise Stop("patience")

    def _report(self) -> bool:
        """Tell the log of a change, and the callback at intervals too. Return its wish to stop."""
        log, callback, seconds = self._options.log, self._options.callback, self.seconds
        has_changed = (self.value, self.bound) != self._reported
        if not has_changed and seconds < self._reported_at + _HEARTBEAT_SECONDS:
            return False
        self._reported, self._reported_at = (self.value, self.bound), seconds
        best = math.inf if self.value is None else in_units(self._instance, self.value)
        bound = in_units(self._instance, self.bound)
        if has_changed and log is not None:
            figures = f"best {shown(best)}  bound {shown(bound)}  gap {self.gap:.2%}"
            log.write(f"{seconds:9.3f} s  {figures}\n")
        answer = callback and callback(Progress(best, bound, self.gap, seconds, self._improved_at))
        # Other true values do not count, since `file.write` and its like return some.
        return isinstance(answer, bool | np.bool_) and bool(answer)
