"""Choose the bars of a Gantt chart, and draw them with matplotlib."""

import io
import math
import textwrap
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.flowshop.writing import time_axis
from rdl_bridge.flowshop.writing.time_axis import ClockAxis, Fold, TimeAxis
from rdl_bridge.instance import in_units, machine_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MIXED = -1
"""The type of a bar that stands for lots of several types."""

_COLOURS = (
    "#4c78a8 #f58518 #54a24b #e45756 #b279a2 #72b7b2 #eeca3b #9d755d #ff9da6 #3b4a9b "
    "#9ecae9 #ffbf79 #88d27a #a33a3a #d6a5c9 #2f7f7a #b79a20 #d8b5a5 #d14f8f #7a9a01"
)
_MIXED_COLOUR = "#a8a8a8"
# Down time is drawn last, over the work that it interrupts.
LOSS_COLOURS = {"changeover": "#1d2430", "blocked": "#c4c9d2", "down": "#e4e6ea"}
LOSS_HEIGHTS = {"changeover": 0.4, "blocked": 0.4, "down": 0.9}
LATE_COLOUR, ON_TIME_COLOUR = "#d1001f", "#2f7f3a"
FOLD_COLOUR = "#5b6575"
# About so many characters of a bar's label fit across the chart, and so many marks of the clock.
_LABEL_CHARACTERS, _CLOCK_MARKS = 210, 16
_SHORTEST_LABEL, _LABEL_LINES, _MOST_FOLDS = 4, 3, 400
LEGEND_ENTRIES = 40
_MOST_DUE_MARKS = 2000
_MOST_JOBS, _MOST_BARS, _MOST_MACHINE_LABELS, _LONGEST_LABEL = 200, 40_000, 50, 30
# An outline would hide a bar that is narrower than this share of the chart.
_LEAST_OUTLINED = 1 / 350


def colour(kind: int) -> str:
    palette = _COLOURS.split()
    return _MIXED_COLOUR if kind == MIXED else palette[kind % len(palette)]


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
    if jobs <= min(_MOST_JOBS, most):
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


def _label(name: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in name)
    return shown if len(shown) <= _LONGEST_LABEL else shown[: _LONGEST_LABEL - 1] + "\u2026"


def _size(timetable: Timetable) -> tuple[float, float]:
    legend_rows = math.ceil(min(len(timetable.instance.types), LEGEND_ENTRIES) / 8)
    row_height = 0.42 if timetable.instance.calendar else 0.32
    return 12, min(1.5 + row_height * len(timetable.instance.machines), 14) + 0.25 * legend_rows


def draw(timetable: Timetable, title: str, ax: "Axes | None" = None) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=_size(timetable), layout="constrained").add_subplot()
    instance, axis = timetable.instance, time_axis.of(timetable)
    drawn, lost, machines = bars(timetable, axis), losses(timetable, axis), len(instance.machines)
    _draw_bars(ax, drawn, axis.end)
    for kind, by_machine in lost.items():
        for row, spans in enumerate(by_machine):
            lengths = [(start, stop - start) for start, stop in spans.tolist()]
            height = LOSS_HEIGHTS[kind]
            ax.broken_barh(
                lengths, (row - height / 2, height), color=LOSS_COLOURS[kind], linewidth=0
            )
    of_orders = _draw_orders(ax, timetable, axis)
    limits = 0, 1.005 * axis.end or 1
    ax.set(xlim=limits, ylim=(machines - (0 if of_orders else 0.4), -0.6))
    rows = range(0, machines, math.ceil(machines / _MOST_MACHINE_LABELS))
    # A name such as $x$ is text, and no formula.
    names = machine_labels(instance)
    ax.set_yticks(rows, [_label(names[r]) for r in rows], parse_math=False)
    what = f"Time in {instance.unit}" if instance.unit else "Time"
    if isinstance(axis, ClockAxis):
        what = "Local time, with closed time folded away"
        _draw_labels(ax, timetable, drawn, axis.end / _LABEL_CHARACTERS)
        of_orders += _draw_clock(ax, axis)
    ax.set_xlabel(f"{what}. {drawn.caption}.", parse_math=False)
    ax.set_title(title, loc="left", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    named = instance.types if len(instance.types) <= LEGEND_ENTRIES else ()
    entries = [(_label(name), colour(kind)) for kind, name in enumerate(named)]
    if entries := entries + [(kind, LOSS_COLOURS[kind]) for kind in lost] + of_orders:
        _draw_legend(ax, entries)
    return ax


def _draw_clock(ax: "Axes", axis: ClockAxis) -> list[tuple[str, str]]:
    """Label the axis with dates, and mark the closed times. Return the entries for the legend."""
    marks, closed = axis.marks(_CLOCK_MARKS), folds(axis)
    ax.set_xticks([position for position, _ in marks], [text for _, text in marks], fontsize=9)
    for fold in closed:
        is_overnight = fold.opens.date() > fold.closes.date()
        ax.axvline(fold.position, color=FOLD_COLOUR, lw=1.2 if is_overnight else 0.5, ls="--")
    return [("closed", FOLD_COLOUR)] if closed else []


def _draw_labels(ax: "Axes", timetable: Timetable, drawn: Bars, character_width: float) -> None:
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=1.6, foreground="white")]
    for machine, start, end, text in labels(timetable, drawn, _SHORTEST_LABEL * character_width):
        width = int((end - start) / character_width)
        lines = textwrap.wrap(_label(text), width, break_long_words=False)[:_LABEL_LINES]
        shown = "\n".join(line[:width] for line in lines)
        style: dict[str, Any] = {"fontsize": 6, "linespacing": 0.9, "path_effects": halo}
        ax.text(
            (start + end) / 2, machine, shown, ha="center", va="center", parse_math=False, **style
        )


def _draw_orders(ax: "Axes", timetable: Timetable, axis: TimeAxis) -> list[tuple[str, str]]:
    """Mark due times and late lots below the last machine. Return the entries for the legend."""
    last, marks, entries = len(timetable.instance.machines) - 1, due_marks(timetable, axis), []
    if len(late := late_lots(timetable, axis)):
        lengths = [(start, stop - start) for start, stop in late.tolist()]
        ax.broken_barh(lengths, (last - 0.4, 0.8), facecolor="none", edgecolor=LATE_COLOUR, lw=1.5)
    kinds = (("due, met", ON_TIME_COLOUR, False), ("due, missed; late lot", LATE_COLOUR, True))
    for label, colour, is_late in kinds:
        if dues := [mark.due for mark in marks if (mark.delay > 0) == is_late]:
            ax.plot(dues, [last + 0.7] * len(dues), "^", color=colour, markersize=6, clip_on=False)
            entries.append((label, colour))
    return entries


def _draw_bars(ax: "Axes", drawn: Bars, span: float) -> None:
    from matplotlib.collections import PolyCollection

    colours = [colour(kind) for kind in drawn.kinds]
    outline = 0.5 if len(colours) <= _MOST_JOBS else 0.0
    for row, (starts, ends, heights) in enumerate(zip(drawn.starts, drawn.ends, drawn.heights)):
        edges = np.where(ends - starts > _LEAST_OUTLINED * span, outline, 0.0)
        xs = np.c_[starts, ends, ends, starts]
        ys = row + 0.4 - np.outer(heights, [0.8, 0.8, 0, 0])
        boxes = list(np.dstack([xs, ys]))
        ax.add_collection(
            PolyCollection(boxes, facecolors=colours, edgecolors="white", linewidths=edges)
        )


def _draw_legend(ax: "Axes", entries: list[tuple[str, str]]) -> None:
    """Draw each label beside its colour, below the chart."""
    from matplotlib.patches import Patch

    # matplotlib drops a label that begins with an underscore, so the real ones are set afterwards.
    legend = ax.legend(
        [Patch(color=colour) for _, colour in entries],
        ["type"] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.6 if "\n" in ax.get_xticklabels()[0].get_text() else 3.6,
        ncols=min(10, 110 // (max(len(label) for label, _ in entries) + 7)),
        frameon=False,
    )
    for text, (label, _) in zip(legend.get_texts(), entries):
        text.set(text=label, parse_math=False)


@contextmanager
def _portable_text() -> Iterator[None]:
    import matplotlib

    with (
        matplotlib.rc_context({"svg.fonttype": "none", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        # A letter that the font lacks is drawn as a box, which the user sees.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def saved(figure: "Figure", suffix: str) -> bytes:
    with _portable_text(), io.BytesIO() as buffer:
        figure.savefig(buffer, format=suffix, dpi=130)
        return buffer.getvalue()


def inline_svg(figure: "Figure") -> str:
    text = saved(figure, "svg").decode()
    return text[text.index("<svg") :].replace(
        "<svg ", '<svg style="max-width:100%;height:auto" ', 1
    )


def figure_of(timetable: Timetable, title: str) -> "Figure":
    """Make a figure that needs no display, and that pyplot does not keep."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=_size(timetable), layout="constrained")
    draw(timetable, title, figure.add_subplot())
    return figure


def notebook_html(timetable: Timetable | None, title: str, caption: str) -> str:
    chart = (
        f"<b>{escape(title)}</b>" if timetable is None else inline_svg(figure_of(timetable, title))
    )
    return f"<div>{chart}<p>{escape(caption)}</p></div>"
