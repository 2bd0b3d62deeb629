"""Choose the bars, labels and marks of a Gantt chart, for matplotlib and the HTML report."""

import math
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.flowshop.writing.time_axis import Fold, TimeAxis
from rdl_bridge.instance import in_units

if TYPE_CHECKING:
    pass

MIXED = -1
"""The type of a bar that stands for lots of several types."""
# With more jobs than this, a bar stands for a lot.
MOST_JOBS = 200
_MOST_BARS, _MOST_DUE_MARKS, _MOST_FOLDS = 40_000, 2000, 400


@dataclass(frozen=True)
class Bars:
    """A bar is one job, one lot or a run of lots, whichever stays legible. Jobs count from 0.

    `starts` and `ends` are [machine, bar], as positions on the time axis. A machine may wait
    between the jobs of a lot, so a bar's height is the share of its span in which it works.
    """

    unit: str
    kinds: np.ndarray
    jobs: np.ndarray
    lots: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    heights: np.ndarray

    @property
    def caption(self) -> str:
        height = "" if self.unit == "job" else ", lower where the machine waits between its jobs"
        return f"Each bar is one {self.unit}{height}"


def bars(timetable: Timetable, axis: TimeAxis) -> Bars:
    jobs, lots = len(timetable.job_types), len(timetable.order)
    most = max(1, _MOST_BARS // len(timetable.instance.machines))
    if jobs <= min(MOST_JOBS, most):
        unit, first = "job", np.arange(jobs)
    else:
        step = math.ceil(lots / most)
        unit, first = "lot" if step == 1 else f"run of {step} lots", timetable.first_jobs[::step]
    last = np.r_[first[1:], jobs] - 1
    by_machine = zip(timetable.machines(), timetable.passed)
    starts, ends, work = np.array(
        [
            (s[np.clip(passed, first, last)], e[last], np.add.reduceat(e - s, first))
            for (s, e), passed in by_machine
        ]
    ).transpose(1, 0, 2)
    low, high = (f.reduceat(timetable.job_types, first) for f in (np.minimum, np.maximum))
    ranges = np.c_[first, last]
    return Bars(
        unit=unit,
        kinds=np.where(low == high, low, MIXED),
        jobs=ranges,
        lots=np.repeat(timetable.lot_numbers, timetable.lot_sizes)[ranges],
        starts=axis.positions(starts),
        ends=axis.positions(ends),
        heights=np.maximum(work / np.maximum(ends - starts, 1), 0.1),
    )


class Label(NamedTuple):
    """This names the product of some consecutive bars on one machine."""

    machine: int
    start: float
    end: float
    text: str


def labels(timetable: Timetable, drawn: Bars, least_length: float) -> list[Label]:
    """Label each run of a product on each machine that works on it, and down time, if long."""
    firsts = np.flatnonzero(np.diff(drawn.kinds, prepend=MIXED - 1))
    lasts, instance = np.r_[firsts[1:], len(drawn.kinds)] - 1, timetable.instance
    all_labels: list[Label] = []
    for machine, (starts, ends) in enumerate(zip(drawn.starts[:, firsts], drawn.ends[:, lasts])):
        down = timetable.in_units(
            np.minimum(timetable.availability[machine].spans, timetable.makespan)
        )
        all_labels += (Label(machine, start, end, "down") for start, end in down.tolist())
        for run in np.flatnonzero(ends - starts > least_length).tolist():
            if (kind := drawn.kinds[firsts[run]]) != MIXED and instance.ticks[kind][machine]:
                part = _longest_part(float(starts[run]), float(ends[run]), down)
                all_labels.append(Label(machine, *part, instance.types[kind]))
    return [label for label in all_labels if label.end - label.start > least_length]


def _longest_part(start: float, end: float, down: np.ndarray) -> tuple[float, float]:
    """Give the longest stretch between two positions in which a machine is up."""
    edges = [start, *np.clip(down, start, end).ravel().tolist(), end]
    return max(zip(edges[::2], edges[1::2]), key=lambda part: part[1] - part[0])


def folds(axis: TimeAxis) -> list[Fold]:
    """List the times in which the line is closed. Of too many, the longest are kept."""
    return sorted(sorted(axis.folds, key=lambda fold: fold.closes - fold.opens)[:_MOST_FOLDS])


def losses(timetable: Timetable, axis: TimeAxis) -> dict[str, list[np.ndarray]]:
    """List each machine's `changeover`, `blocked` and `down` spans, as rows of start and end.

    Where there are too many to draw, the longest are kept.
    """
    if not (timetable.shows_losses or any(timetable.availability)):
        return {}
    spans_by_kind: dict[str, list[np.ndarray]] = {"changeover": [], "blocked": [], "down": []}
    most = max(1, _MOST_BARS // 2 // len(timetable.instance.machines))
    for machine, station in enumerate(timetable.stations()):
        down = np.minimum(timetable.availability[machine].spans, timetable.makespan)
        setting_up = np.column_stack(timetable.changeover_spans(machine, station))
        for kind, spans in zip(
            spans_by_kind, (setting_up, np.c_[station.ends, station.leaves], down)
        ):
            spans = spans[spans[:, 1] > spans[:, 0]]
            longest = np.argsort(spans[:, 0] - spans[:, 1], kind="stable")[:most]
            spans_by_kind[kind].append(axis.positions(spans[np.sort(longest)]))
    return {kind: rows for kind, rows in spans_by_kind.items() if any(map(len, rows))}


class DueMark(NamedTuple):
    """This marks an order's due time on the axis, and says by how much the order misses it."""

    name: str
    due: float
    delay: float


def due_marks(timetable: Timetable, axis: TimeAxis) -> list[DueMark]:
    """List the due times within the chart. Where there are too many, the latest orders are kept."""
    instance = timetable.instance
    if not instance.orders:
        return []
    latest = sorted(zip(instance.orders, timetable.delays), key=lambda pair: -pair[1])
    return [
        DueMark(order.name, due, in_units(instance, delay))
        for order, delay in latest[:_MOST_DUE_MARKS]
        if (due := axis.due(order)) is not None
    ]


def late_lots(timetable: Timetable, axis: TimeAxis) -> np.ndarray:
    """Give the start and the end, on the last machine, of each lot that completes a late order."""
    if not timetable.instance.orders:
        return np.zeros((0, 2))
    lots = np.unique(timetable.last_lots[np.array(timetable.delays) > 0])[:_MOST_DUE_MARKS]
    starts, ends = deque(timetable.machines(), maxlen=1)[0]
    firsts = timetable.first_jobs[lots]
    return axis.positions(np.c_[starts[firsts], ends[firsts + timetable.lot_sizes[lots] - 1]])
