"""Draw a Gantt chart with matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.flowshop.writing import gantt_layout, time_axis
from rdl_bridge.flowshop.writing.gantt_layout import MIXED, MOST_JOBS, Bars
from rdl_bridge.flowshop.writing.time_axis import ClockAxis, TimeAxis
from rdl_bridge.instance import machine_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
_SHORTEST_LABEL, _LABEL_LINES = 4, 3
LEGEND_ENTRIES = 40
_MOST_MACHINE_LABELS, _LONGEST_LABEL = 50, 30
# An outline would hide a bar that is narrower than this share of the chart.
_LEAST_OUTLINED = 1 / 350


def colour(kind: int) -> str:
    palette = _COLOURS.split()
    return _MIXED_COLOUR if kind == MIXED else palette[kind % len(palette)]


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
    drawn, lost, machines = (
        gantt_layout.bars(timetable, axis),
        gantt_layout.losses(timetable, axis),
        len(instance.machines),
    )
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
    marks, closed = axis.marks(_CLOCK_MARKS), gantt_layout.folds(axis)
    ax.set_xticks([position for position, _ in marks], [text for _, text in marks], fontsize=9)
    for fold in closed:
        is_overnight = fold.opens.date() > fold.closes.date()
        ax.axvline(fold.position, color=FOLD_COLOUR, lw=1.2 if is_overnight else 0.5, ls="--")
    return [("closed", FOLD_COLOUR)] if closed else []


def _draw_labels(ax: "Axes", timetable: Timetable, drawn: Bars, character_width: float) -> None:
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=1.6, foreground="white")]
    for machine, start, end, text in gantt_layout.labels(
        timetable, drawn, _SHORTEST_LABEL * character_width
    ):
        width = int((end - start) / character_width)
        lines = textwrap.wrap(_label(text), width, break_long_words=False)[:_LABEL_LINES]
        shown = "\n".join(line[:width] for line in lines)
        style: dict[str, Any] = {"fontsize": 6, "linespacing": 0.9, "path_effects": halo}
        ax.text(
            (start + end) / 2, machine, shown, ha="center", va="center", parse_math=False, **style
        )


def _draw_orders(ax: "Axes", timetable: Timetable, axis: TimeAxis) -> list[tuple[str, str]]:
    """Mark due times and late lots below the last machine. Return the entries for the legend."""
    last, marks, entries = (
        len(timetable.instance.machines) - 1,
        gantt_layout.due_marks(timetable, axis),
        [],
    )
    if len(late := gantt_layout.late_lots(timetable, axis)):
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
    outline = 0.5 if len(colours) <= MOST_JOBS else 0.0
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
