"""Find what a planner has changed in a saved workbook. Each edit is either honoured or named."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from itertools import groupby
from typing import Any

from rdl_bridge.common.wording import counted, shown_cell
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import lot_orders
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.flowshop.simulation import deliveries
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.instance import Instance, machine_labels

Rows = list[dict[str, Any]]
_REMEDIES = {
    "lots": "report scrap under `good` and progress under `passed`, or move whole rows",
    "dispatch": "report scrap under `good` on the sheet `lots`",
    "orders": "change orders in the file that you plan from",
}
# A spreadsheet keeps numbers to about this relative accuracy, and times to within a second.
_ROUNDING = 1e-9


def timetable_of(instance: Instance, lots: Sequence[str], account: Account) -> Timetable:
    try:
        return Timetable(instance, lot_orders.order_of(instance, lots))
    except InputError as error:
        raise account.error(str(error)) from None


def _is_rising(values: Sequence[Any]) -> bool:
    numbers = [value for value in values if isinstance(value, int | float)]
    return numbers == sorted(numbers)


def as_reordered(lots: Rows, dispatch: Rows, saved: Timetable | None, account: Account) -> Rows:
    """Give the lots' rows as they stand on their sheet, or in the dispatch lists that differ."""
    numbers = saved.lot_numbers.tolist() if saved else range(1, len(lots) + 1)
    places = {number: place for place, number in enumerate(numbers)}

    def is_as_saved(rows: Rows) -> bool:
        return _is_rising([places.get(row["lot"]) for row in rows])

    # Lots that are under way all start at 0, so only their ends tell them apart.
    has_moved = not all(_is_rising([row.get(name) for row in lots]) for name in ("start", "end"))
    if "start" in lots[0] and not has_moved and not is_as_saved(lots):
        raise account.error(
            "on the sheet `lots`, the numbers have changed but no row has moved; move the rows, or "
            "sort them by `lot`"
        )
    names = [cells.text(row["type"]) for row in lots]
    if not all(names):
        raise account.error(f"on the sheet `lots`, lot {names.index('') + 1} has no type")
    by_machine = ([*rows] for _, rows in groupby(dispatch, key=lambda row: row["machine"]))
    moved = [_in_the_order_of(rows, lots, account) for rows in by_machine if not is_as_saved(rows)]
    is_untouched = is_as_saved(lots) and not has_moved
    candidates = moved if moved and is_untouched else [lots, *moved]
    if len({tuple(cells.text(row["type"]) for row in rows) for rows in candidates}) > 1:
        raise _in_different_orders(account)
    return candidates[0]


def _in_different_orders(account: Account) -> InputError:
    return account.error(
        "its sheets have the lots in different orders, and all machines share one; move the "
        "rows on the sheet `lots` alone"
    )


def _in_the_order_of(listed: Rows, lots: Rows, account: Account) -> Rows:
    """Reorder the lots of one dispatch list. Those that skip its machine keep their places."""
    by_number, numbers = {row["lot"]: row for row in lots}, [row["lot"] for row in listed]
    if len(by_number) < len(lots) or len(by_number.keys() & set(numbers)) < len(numbers):
        raise _in_different_orders(account)
    following, is_listed = iter(numbers), set(numbers)
    return [by_number[next(following)] if row["lot"] in is_listed else row for row in lots]


def numbers_of(lots: Rows, saved: Timetable) -> list[int]:
    """Give the lots' numbers as the rows have them, or none if those are not the saved ones."""
    numbers = [row["lot"] for row in lots]
    is_whole = all(isinstance(number, int) for number in numbers)
    return numbers if is_whole and sorted(numbers) == sorted(saved.lot_numbers.tolist()) else []


def without_effect(sheets: Mapping[str, Rows], saved: Timetable) -> Iterator[str]:
    """Name, for each sheet, the cells that differ from what was saved."""
    expected = {"lots": _lots(saved), "dispatch": _dispatch(saved), "orders": _orders(saved)}
    keys = {"lots": ("lot",), "dispatch": ("machine", "lot"), "orders": ("order", "type")}
    for title, rows in sheets.items():
        changes = []
        for row in rows:
            key = tuple(cells.text(row[name]) for name in keys[title])
            versions = expected[title].get(key, [{}])
            changed = [
                [n for n, value in version.items() if n in row and _differs(row[n], value)]
                for version in versions
            ]
            changes += [(key, name, row[name]) for name in min(changed, key=len)]
        if changes:
            (key, name, value), more = changes[0], len(changes) - 1
            where = ", ".join(f"{noun} {text}" for noun, text in zip(keys[title], key))
            others = f", and so it is with {counted(more, 'more cell')}" if more else ""
            yield (
                f"on the sheet `{title}`, `{name}` of {where} was changed to {shown_cell(value)}, "
                f"which has no effect{others}; {_REMEDIES[title]}"
            )


def _differs(cell: Any, saved: Any) -> bool:
    if isinstance(saved, datetime) and isinstance(cell, datetime):
        return abs((cell - saved.replace(tzinfo=None)).total_seconds()) >= 1
    if isinstance(saved, int | float) and isinstance(cell, int | float):
        return abs(cell - saved) > _ROUNDING * abs(saved)
    if isinstance(cell, datetime) and cell.time() == time():
        return bool(cell.date() != saved)
    return cells.text(cell) != cells.text(saved)


_Expected = dict[tuple[str, ...], list[dict[str, Any]]]


def _lots(saved: Timetable) -> _Expected:
    spans = saved.lot_spans()
    columns = {
        "jobs": saved.lot_sizes,
        **dict(zip(("start", "end"), map(saved.in_units, spans))),
        **dict(zip(("start_at", "end_at"), saved.dating.local_spans(*spans))),
    }
    rows = zip(saved.lot_numbers.tolist(), *(values.tolist() for values in columns.values()))
    return {(str(number),): [dict(zip(columns, values))] for number, *values in rows}


def _dispatch(saved: Timetable) -> _Expected:
    return {
        (name, str(number)): [{"quantity": jobs}]
        for machine, name in enumerate(machine_labels(saved.instance))
        for number, jobs in zip(saved.lot_numbers.tolist(), saved.jobs_left(machine).tolist())
    }


def _orders(saved: Timetable) -> _Expected:
    by_order: _Expected = {}
    for delivery in deliveries.of(saved):
        row = {
            "quantity": delivery.quantity,
            "due": delivery.due_at,
            "release": delivery.release_at,
            "weight": delivery.weight,
        }
        by_order.setdefault((delivery.order, delivery.type), []).append(row)
    return by_order
