"""Build instances from pandas objects, for the methods of `Instance`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import Declarations
from rdl_bridge.flowshop.reading.line import (
    calendar_settings,
    changeover_tables,
    hour_tables,
    line_fields,
    order_fields,
    order_tables,
)
from rdl_bridge.flowshop.reading.tables import cells, fields, long_roles, reshape, routings
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, matches
from rdl_bridge.instance import Instance

if TYPE_CHECKING:
    import pandas as pd


def by_type(
    frame: "pd.DataFrame",
    machines: Sequence[str] | None,
    columns: Mapping[str, str] | None,
    layout: str | None,
    totals_row: bool | None,
    orders: "pd.DataFrame | None",
    objective: str | None,
    calendar: Mapping[str, Any],
) -> Instance:
    hints = Hints(machines, columns or {}, layout, totals_row=totals_row, objective=objective)
    account = Account(declarations=Declarations.given(hints.declared))
    calendar_settings.read(calendar, (), None, account)
    table = reshape.from_frame(frame, account)
    if orders is not None:
        others = {
            n: declaration
            for n, declaration in hints.declared.items()
            if not matches(table.header, n)
        }
        of_orders = Declarations(others)
        _enter_orders(orders, replace(account, declarations=of_orders), table.column(0))
        left = {name: role for name, role in hints.columns.items() if name not in of_orders.used}
        hints = replace(hints, columns=left)
    return _of_table(*reshape.by_type(table, hints))


def _enter_orders(orders: "pd.DataFrame", account: Account, types: Iterable[object]) -> None:
    table = reshape.from_frame(orders, replace(account, source="orders"))
    products = {cells.folded(cells.text(name)) for name in types}
    account.line.orders = order_tables.entries(table, products)


def with_orders(instance: Instance, orders: "pd.DataFrame", objective: str | None) -> Instance:
    account = _account_of(instance)
    calendar_settings.read({}, (), instance, account)
    _enter_orders(orders, account, order_fields.all_types(instance))
    return line_fields.with_line(instance, account, objective=objective)


def with_calendar(instance: Instance, settings: Mapping[str, Any]) -> Instance:
    account = _account_of(instance)
    calendar_settings.read(settings, (), instance, account)
    return line_fields.with_line(instance, account)


def _account_of(instance: Instance) -> Account:
    return Account(notes=list(instance.notes), assumptions=list(instance.assumptions))


def by_machine(times: "pd.DataFrame", jobs: Any, lot_size: Any) -> Instance:
    table = reshape.transposed(reshape.from_frame(times, Account(), keep_index=True), labelled=True)
    return _with_demand(table, jobs, lot_size)


def long(
    frame: "pd.DataFrame",
    jobs: Any,
    lot_size: Any,
    machines: Sequence[str] | None,
    columns: Mapping[str, str] | None,
) -> Instance:
    hints = Hints(machines, columns or {})
    table = reshape.from_frame(frame, Account(declarations=Declarations.given(hints.declared)))
    table = routings.pivoted(table, long_roles.required(table, hints), hints)
    return _with_demand(table, jobs, lot_size)


def with_line(
    instance: Instance,
    changeovers: Any,
    buffers: Any,
    previous: str | None,
    first: Sequence[str] | None,
    families: Any,
    down: "pd.DataFrame | None",
) -> Instance:
    account = _account_of(instance)
    if down is not None:
        calendar_settings.read({}, (), instance, account)
        table = reshape.from_frame(down, replace(account, source="down"))
        account.line.down = hour_tables.down_entries(table)
    if changeovers is not None:
        entries = changeover_tables.of_frames(changeovers, instance.machines, account)
        account.line.changeovers = entries
    if families is not None:
        if not hasattr(families, "items"):
            raise InputError("families must be a Series or dict labelled by type")
        account.line.families = {cells.text(k): cells.text(v) for k, v in families.items()}
    return line_fields.with_line(instance, account, buffers, previous, first)


def _with_demand(table: Table, jobs: Any, lot_size: Any) -> Instance:
    table = reshape.with_quantity(table, "jobs", jobs)
    return _of_table(reshape.with_quantity(table, "lot_size", lot_size), Hints())


def _of_table(table: Table, hints: Hints) -> Instance:
    return line_fields.with_line(
        fields.instance_of(table, hints), table.account, objective=hints.objective
    )
