"""Keep what the search knows so far, report it, and decide when the search stops."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from rdl_bridge.common.wording import shown
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.instance import Instance, in_units, in_weighted_units
from rdl_bridge.modelling.outcome import StopReason
from rdl_bridge.result import Progress

_HEARTBEAT_SECONDS = 0.25


class Stop(Exception):
    """This ends the search from wherever it is."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


class Watch:
    """A watch holds the best order of the instance, its rank and the least rank, both in ticks.

    `floor` is a makespan that no schedule beats, whatever its tardiness.
    """

    def __init__(self, instance: Instance, options: Options) -> None:
        self._instance, self._options, self._began = instance, options, time.perf_counter()
        self.order: LotOrder | None = None
        self.rank: Rank | None = None
        self.least, self.floor, self.nodes = Rank(0, 0), 0, 0
        self._counts_tardiness = objectives.of(instance) is objectives.TARDINESS
        self._reported: tuple[Rank | None, Rank] | None = None
        self._reported_at = self._improved_at = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def seconds_unimproved(self) -> float:
        return 0.0 if self.order is None else self.seconds - self._improved_at

    @property
    def gap(self) -> float:
        return 1.0 if self.rank is None else self.rank.gap(self.bound)

    @property
    def bound(self) -> Rank:
        """Bound the tardiness, and the makespan of the orders that have no more tardiness."""
        is_settled = (
            self.least.tardiness == self.rank.tardiness if self.rank else not self._counts_tardiness
        )
        return Rank(self.least.tardiness, max(self.floor, self.least.makespan if is_settled else 0))

    @contextmanager
    def not_counting(self) -> Iterator[None]:
        """Leave the time that is spent in here out of the search's."""
        before = self.seconds
        try:
            yield
        finally:
            self._began += self.seconds - before

    def offer(self, order: LotOrder, rank: Rank) -> None:
        if self.rank is None or rank < self.rank:
            self.order, self.rank, self._improved_at = order, rank, self.seconds

    def look(self) -> None:
        """Report the progress, and raise Stop if there is a reason to."""
        options, gap = self._options, self.gap
        is_told_to_stop = (options.log is not None or options.callback) and self._report()
        if gap <= options.gap:
            raise Stop("gap" if gap else "finished")
        if is_told_to_stop:
            raise Stop("callback")
        if self.seconds >= options.time_limit:
            raise Stop("time_limit")
        if options.patience is not None and self.seconds_unimproved >= options.patience:
            raise Stop("patience")

    def _report(self) -> bool:
        """Tell the log of a change, and the callback at intervals too. Return its wish to stop."""
        log, callback, seconds = self._options.log, self._options.callback, self.seconds
        has_changed = (self.rank, self.bound) != self._reported
        if not has_changed and seconds < self._reported_at + _HEARTBEAT_SECONDS:
            return False
        self._reported, self._reported_at = (self.rank, self.bound), seconds
        now = self._progress(seconds)
        if has_changed and log is not None:
            figures = (
                f"best {shown(now.makespan)}  bound {shown(now.lower_bound)}  gap {now.gap:.2%}"
            )
            if self._counts_tardiness:
                late, least = shown(now.tardiness), shown(now.tardiness_bound)
                figures = f"tardiness {late}  bound {least}  {figures}"
            log.write(f"{seconds:9.3f} s  {figures}\n")
        answer = callback and callback(now)
        # Other true values do not count, since `file.write` and its like return some.
        return isinstance(answer, bool | np.bool_) and bool(answer)

    def _progress(self, seconds: float) -> Progress:
        instance, rank, bound = self._instance, self.rank, self.bound
        best = math.inf if rank is None else in_units(instance, rank.makespan)
        now = Progress(
            best, in_units(instance, bound.makespan), self.gap, seconds, self._improved_at
        )
        if not self._counts_tardiness:
            return now
        late = math.inf if rank is None else in_weighted_units(instance, rank.tardiness)
        least = in_weighted_units(instance, bound.tardiness)
        return replace(now, tardiness=late, tardiness_bound=least)
