"""Write a result as GDX, under the names and labels of the data contract."""

from itertools import product

import numpy as np

from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.modelling.gams import gdx
from rdl_bridge.result import Result, order_rows, timetable

_OF_ORDERS = ["lot_releases", "order_lots"]
_DOMAINS = {"X": "ik", "start": "rj", "finish": "rj", "leave": "rj", "done": "o", "delay": "o"} | {
    parameter.name: parameter.axes for parameter in contract.PARAMETERS.values()
}


def content(result: Result) -> bytes:
    """Write the file. Times are in the user's units, and the user's names are the labels' texts."""
    instance, table = result.instance, timetable(result)
    roles = [*contract.REAL_LINE_ROLES] if table.shows_losses else []
    data = contract.gams_data(instance, roles + (_OF_ORDERS if instance.orders else []))
    for parameter in contract.PARAMETERS.values():
        if parameter.is_time and (ticks := data.get(parameter.name)):
            data[parameter.name] = {at: time / instance.scale for at, time in ticks.items()}
    data["X"] = {(f"t{i}", f"k{k}"): 1 for i, k in contract.cells_of(instance, "X", table.order)}
    # A lot under way may have another number of jobs than its type's lots.
    data["j"] = {(f"j{job + 1}",): 1.0 for job in range(len(table.job_types))}
    data |= _operation_times(
        table, [machine + job for machine, job in product(data["r"], data["j"])]
    )
    if instance.orders:
        data |= _of_orders(result, list(data[contract.ORDER_SET]))
    figures = {
        "tardiness": result.tardiness,
        "tardiness_bound": result.tardiness_bound,
        "makespan": result.makespan,
        "lower_bound": result.lower_bound,
        "proven": result.status == "optimal",
    }
    data |= {name: {(): value} for name, value in figures.items() if value is not None}
    kinds = [instance.types[kind] for kind in table.job_types]
    texts = {"r": instance.machines, "i": instance.types, "j": kinds, "k": result.lots}
    texts["o"] = [order.name for order in instance.orders]
    return gdx.as_bytes(
        gdx.Stored(name, "parameter", table, list(_DOMAINS[name]) if table.labels else [])
        if table.columns
        else gdx.Stored(name, "set", table, ["*"], member_texts=texts[name])
        for name, table in contract.gams_tables(data).items()
    )


def _of_orders(
    result: Result, labels: list[tuple[str, ...]]
) -> dict[str, dict[tuple[str, ...], float]]:
    """Give the orders' figures in the user's units. One with no due time has no weight."""
    rows = [row for row in order_rows(result) if row.quantity]
    columns = {
        "orderDue": [row.due or 0 for row in rows],
        "orderWeight": [0 if row.due is None else row.weight for row in rows],
        "done": [row.done for row in rows],
        "delay": [row.tardiness for row in rows],
    }
    return {name: dict(zip(labels, values)) for name, values in columns.items()}


def _operation_times(
    table: Timetable, operations: list[tuple[str, ...]]
) -> dict[str, dict[tuple[str, ...], float]]:
    _, starts, ends, leaves = zip(*table.stations())
    times = {"start": starts, "finish": ends}
    if table.shows_losses:
        times["leave"] = leaves
    return {
        name: dict(zip(operations, table.in_units(np.concatenate(rows)).tolist()))
        for name, rows in times.items()
    }
