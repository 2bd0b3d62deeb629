"""Render self-contained HTML pages, from the templates beside this file."""

from pathlib import Path
from typing import Any

from rdl_bridge.common.wording import shown
from rdl_bridge.instance import in_units, machine_labels
from rdl_bridge.result import Result, headline, timetable
from rdl_bridge.simulation import critical_path
from rdl_bridge.writing import gantt, summary

_MOST_LOT_ROWS = 2000
_MOST_PATH_POINTS = 20_000
_CHART_WIDTH = 10_000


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
    environment.filters["shown"] = shown
    page = environment.get_template(template).render(values)
    return page.encode(errors="replace").decode()


def html(result: Result) -> str:
    instance, table = result.instance, timetable(result)
    bars, span = gantt.bars(table), result.makespan or 1

    def x(time: float) -> float:
        return round(_CHART_WIDTH * time / span, 3)

    path = [
        (
            s.machine,
            s.first_job + 1,
            s.last_job + 1,
            in_units(instance, s.start),
            in_units(instance, s.end),
            s.kind,
        )
        for s in critical_path.of(table)
    ]
    drawn = path[:: 1 + len(path) // _MOST_PATH_POINTS]
    starts, ends, kinds = bars.starts.tolist(), bars.ends.tolist(), bars.kinds.tolist()
    return render(
        "schedule.html",
        title=instance.name or "Schedule",
        headline=headline(result),
        proven=result.status == "optimal",
        facts=summary.facts(result),
        instance=instance,
        machine_labels=machine_labels(instance),
        colours={kind: gantt.colour(kind) for kind in set(kinds) | set(table.order)},
        kind_of={name: kind for kind, name in enumerate(instance.types)},
        has_legend=len(instance.types) <= gantt.LEGEND_ENTRIES,
        orders=summary.late_first(result)[:_MOST_LOT_ROWS],
        due_marks=[(x(mark.due), mark) for mark in gantt.due_marks(table)],
        late_lots=[(x(a), x(b - a)) for a, b in gantt.late_lots(table).tolist()],
        due_colours={"late": gantt.LATE_COLOUR, "met": gantt.ON_TIME_COLOUR},
        runs=summary.runs(result),
        lots=summary.lot_rows(result)[:_MOST_LOT_ROWS],
        lot_count=len(result.lots),
        machines=summary.machine_table(result),
        path=path[:_MOST_LOT_ROWS],
        path_length=len(path),
        losses={
            kind: (
                gantt.LOSS_COLOURS[kind],
                [[(x(a), x(b - a), a, b) for a, b in row.tolist()] for row in rows],
            )
            for kind, rows in gantt.losses(table).items()
        },
        path_points=" ".join(f"{x(a)},{r + 0.5} {x(b)},{r + 0.5}" for r, _, _, a, b, _ in drawn),
        caption=bars.caption,
        width=_CHART_WIDTH,
        rows=[
            [(x(a), x(b - a), h, k) for a, b, h, k in zip(*row, kinds)]
            for row in zip(starts, ends, (0.8 * bars.heights).round(2).tolist())
        ],
        data={
            "span": span,
            "types": instance.types,
            "machines": machine_labels(instance),
            "kinds": kinds,
            "jobs": (bars.jobs + 1).tolist(),
            "lots": (bars.lots + 1).tolist(),
            "starts": starts,
            "ends": ends,
        },
    )
