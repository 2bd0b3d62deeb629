"""Lay out a result as a workbook."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from rdl_bridge.common import spreadsheets, stored_sheet
from rdl_bridge.common.spreadsheets import Rows
from rdl_bridge.flowshop.headlines import headline
from rdl_bridge.flowshop.simulation import deliveries
from rdl_bridge.flowshop.simulation.operations import frame_of
from rdl_bridge.flowshop.writing import dispatch, summary
from rdl_bridge.flowshop.writing.details import Details
from rdl_bridge.instance import machine_labels
from rdl_bridge.result import Result, timetable


def operations(result: Result) -> Rows:
    frame = frame_of(timetable(result))
    return chain([list(frame.columns)], frame.itertuples(index=False, name=None))


def content(result: Result) -> bytes:
    instance = result.instance
    sheets: dict[str, Rows] = {
        "summary": [
            ("item", "value"),
            *([("Plan", headline(result))] if instance.calendar else []),
            *summary.figures(result),
            *summary.facts(result),
            (),
            *summary.machine_table(result),
        ]
    }
    if deliveries.has_orders(instance):
        sheets["orders"] = summary.order_list(result)
    sheets["lots"], page_ends = _lots(result), {}
    if dispatch.is_wanted(instance):
        sheets["dispatch"] = rows = list(_dispatch(result))
        # Each machine's list, and on a calendar each of its days, begins a new page.
        pages = [row[: 2 if instance.calendar else 1] for row in rows[1:]]
        page_ends["dispatch"] = [n for n, (a, b) in enumerate(pairwise(pages), 2) if a != b]
    sheets["operations"] = frame_of(timetable(result))
    if instance.calendar:
        sheets[stored_sheet.TITLE] = stored_sheet.rows_of(result.to_json())
    choices = {("lots", "passed"): ["begun", *machine_labels(instance), "done"]}
    return spreadsheets.xlsx_bytes(
        sheets, page_ends, choices, to_the_minute=("orders", "lots", "dispatch")
    )


def _lots(result: Result) -> Rows:
    """List the lots. On a calendar, two blank columns are ready for the floor's report."""
    header, rows = ("lot", "type", "jobs", "start", "end"), summary.lot_rows(result)
    if not result.instance.calendar:
        return [header, *rows]
    dated = ((*row, *dates) for row, dates in zip(rows, summary.lot_dates(result)))
    return [(*header, "start_at", "end_at", "passed", "good"), *dated]


def _dispatch(result: Result) -> Iterator[Sequence[object]]:
    """Yield one machine's rows after another's, without the columns that the line cannot fill."""
    instance = result.instance
    can_fill = {
        "day": instance.calendar,
        "orders": instance.orders,
        "changeover": instance.changeovers,
        "last": False,
        "details": False,
    }
    names = [
        name for name in dispatch.DispatchRow._fields if can_fill.get(name.split("_")[0], True)
    ]
    yield ["machine", *(name.replace("_", " ") for name in names), *Details(instance).headers]
    for machine, entries in dispatch.by_machine(timetable(result)):
        for entry in entries:
            yield [machine, *(getattr(entry, name) for name in names), *entry.details]
