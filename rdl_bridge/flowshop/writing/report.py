"""Render self-contained HTML pages, from the templates beside this file."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from rdl_bridge.common.wording import shown_cell
from rdl_bridge.flowshop.headlines import headline
from rdl_bridge.flowshop.simulation import critical_path
from rdl_bridge.flowshop.simulation.deliveries import Delivery
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.flowshop.writing import (
    dispatch,
    gantt,
    gantt_layout,
    planner_summary,
    summary,
    time_axis,
)
from rdl_bridge.flowshop.writing.details import Details
from rdl_bridge.flowshop.writing.line_facts import line_facts
from rdl_bridge.flowshop.writing.time_axis import ClockAxis, TimeAxis
from rdl_bridge.instance import Instance, machine_labels
from rdl_bridge.result import Result, timetable

_MOST_LOT_ROWS, _MOST_DISPATCH_ROWS = 2000, 20_000
_MOST_PATH_POINTS = 20_000
_ROW_PIXELS, _LABELLED_ROW_PIXELS = 26, 44
_CHART_WIDTH, _MOST_LABELS_IN_A_ROW = 10_000, 500


def render(template: str, **values: Any) -> str:
    """Fill a template, escaping every value."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shown"] = shown_cell
    page = environment.get_template(template).render(values)
    return page.encode(errors="replace").decode()


def html(result: Result) -> str:
    instance, table = result.instance, timetable(result)
    axis, path = time_axis.of(table), critical_path.of(table)
    spans = axis.positions(
        np.array([(stretch.start, stretch.end) for stretch in path]).reshape(-1, 2)
    ).tolist()
    lots: Sequence[tuple[Any, ...]] = summary.lot_rows(result)[:_MOST_LOT_ROWS]
    if instance.calendar:
        lots = [(*row[:3], *dates) for row, dates in zip(lots, summary.lot_dates(result))]
    return render(
        "schedule.html",
        title=instance.name or "Schedule",
        headline=headline(result),
        is_good=not any(table.delays) if instance.calendar else result.status == "optimal",
        facts=summary.facts(result, lists_late_orders=not instance.calendar),
        line=line_facts(instance),
        instance=instance,
        machine_labels=machine_labels(instance),
        kind_of={name: kind for kind, name in enumerate(instance.types)},
        orders=summary.late_first(result)[:_MOST_LOT_ROWS],
        details=Details(instance),
        delay=partial(_delay, instance),
        time=partial(planner_summary.span, instance) if instance.calendar else shown_cell,
        listed_lots=_lots_dispatched(table),
        runs=summary.runs(result),
        lots=lots,
        lot_count=len(result.lots),
        machines=summary.machine_table(result),
        path=list(zip(path[:_MOST_LOT_ROWS], spans)),
        path_length=len(path),
        dispatch=_dispatch(table) if dispatch.is_wanted(instance) else [],
        label=axis.label,
        **_chart(table, axis, [(stretch.machine, *span) for stretch, span in zip(path, spans)]),
    )


def _delay(instance: Instance, row: Delivery) -> str:
    return planner_summary.delay(instance, row) if instance.calendar else shown_cell(row.tardiness)


def _lots_dispatched(table: Timetable) -> int:
    return min(_MOST_LOT_ROWS, _MOST_DISPATCH_ROWS // len(table.instance.machines))


def _dispatch(table: Timetable) -> list[tuple[str, list[tuple[Any, list[dispatch.DispatchRow]]]]]:
    """List each machine's entries by day."""
    return [
        (name, [(day, list(rows)) for day, rows in groupby(entries, key=attrgetter("day"))])
        for name, entries in dispatch.by_machine(table, _lots_dispatched(table))
    ]


def _chart(table: Timetable, axis: TimeAxis, path: list[tuple[Any, ...]]) -> dict[str, Any]:
    """Give what the chart draws. `path` has the critical path's machines, starts and ends."""
    instance, bars, span = table.instance, gantt_layout.bars(table, axis), axis.end or 1

    def x(position: float) -> float:
        return round(_CHART_WIDTH * position / span, 3)

    def boxes(spans: np.ndarray) -> list[tuple[float, ...]]:
        return [(x(a), round(x(b) - x(a), 3), a, b) for a, b in spans.tolist()]

    kinds, heights = bars.kinds.tolist(), (0.8 * bars.heights).round(2).tolist()
    drawn = path[:: 1 + len(path) // _MOST_PATH_POINTS]
    clock = axis if isinstance(axis, ClockAxis) else None
    labels = gantt_layout.labels(table, bars, span / _MOST_LABELS_IN_A_ROW) if clock else []
    return {
        "colours": {kind: gantt.colour(kind) for kind in set(kinds) | set(table.order)},
        "has_legend": len(instance.types) <= gantt.LEGEND_ENTRIES,
        "due_marks": [(x(mark.due), mark) for mark in gantt_layout.due_marks(table, axis)],
        "late_lots": boxes(gantt_layout.late_lots(table, axis)),
        "due_colours": {"late": gantt.LATE_COLOUR, "met": gantt.ON_TIME_COLOUR},
        "folds": [(x(fold.position), fold) for fold in gantt_layout.folds(axis)],
        "fold_colour": gantt.FOLD_COLOUR,
        "labels": [
            (label, x(label.start) / _CHART_WIDTH, x(label.end) / _CHART_WIDTH) for label in labels
        ],
        "losses": {
            kind: (gantt.LOSS_COLOURS[kind], gantt.LOSS_HEIGHTS[kind], list(map(boxes, rows)))
            for kind, rows in gantt_layout.losses(table, axis).items()
        },
        "path_points": " ".join(f"{x(a)},{r + 0.5} {x(b)},{r + 0.5}" for r, a, b in drawn),
        "row_height": _LABELLED_ROW_PIXELS if clock else _ROW_PIXELS,
        "caption": bars.caption,
        "width": _CHART_WIDTH,
        "rows": [
            [(*box[:2], *fields) for box, *fields in zip(boxes(np.c_[starts, ends]), row, kinds)]
            for starts, ends, row in zip(bars.starts, bars.ends, heights)
        ],
        "data": {
            "span": span,
            "clock": clock and {"unit": clock.unit_seconds, "stretches": clock.stretches},
            "types": instance.types,
            "machines": machine_labels(instance),
            "kinds": kinds,
            "jobs": (bars.jobs + 1).tolist(),
            "lots": bars.lots.tolist(),
            "starts": bars.starts.tolist(),
            "ends": bars.ends.tolist(),
        },
    }
