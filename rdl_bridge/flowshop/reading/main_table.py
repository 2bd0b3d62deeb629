"""Make an instance of an input's main table, or take over one that it holds in stored form."""

from collections.abc import Sequence
from dataclasses import replace

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import STATUSES, UNUSED
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line import (
    changeover_headers,
    line_sheets,
    order_fields,
)
from rdl_bridge.flowshop.reading.opening import Opened
from rdl_bridge.flowshop.reading.replanning import netting
from rdl_bridge.flowshop.reading.tables import cells, fields, other_tables, reshape
from rdl_bridge.flowshop.reading.tables.table import DIRECTIONS, Hints, Table, matches
from rdl_bridge.instance import Instance, as_rows

# Names of products stand in one of so many columns.
_LEADING_COLUMNS = 6
_OF_HOURS = (*DIRECTIONS, "days", "date")


def names_in(content: Table | Instance) -> set[str]:
    """Gather the texts that may name products, before the table of times is interpreted."""
    if isinstance(content, Instance):
        return set(map(cells.folded, order_fields.all_types(content)))
    leading = (cell for row in content.rows for cell in row[:_LEADING_COLUMNS])
    texts = {cell for cell in (*content.header, *leading) if isinstance(cell, str)}
    names = {text for text in texts if not cells.is_number(text)}
    return set(map(cells.folded, names | set(map(cells.text, content.column(0))))) - {""}


def refuse_unused_names(opened: Opened, account: Account) -> None:
    declared = account.declarations
    for name in sorted(declared.of_flags - declared.used):
        if declared.by_name[name].role in ("", *UNUSED):
            header = opened.content.header if isinstance(opened.content, Table) else ()
            listed = f"; the columns are {list(map(cells.text, header[:60]))}" if header else ""
            raise account.error(f"{name!r} is not a column, a row, a title or a sheet{listed}")


def instance_of(
    opened: Opened,
    others: Sequence[Page],
    headers: Sequence[object],
    decimal: str | None,
    account: Account,
) -> Instance:
    """Interpret the main table. `--column` may be meant for `others` or for `headers` instead."""
    table, hints = opened.content, opened.hints
    elsewhere = [
        *headers,
        *account.headers_read,
        *(page.title for page in account.pages),
        *(name for page in others for name in line_sheets.texts_in(page)),
    ]

    def is_for_this_table(name: str, role: str) -> bool:
        if role in STATUSES:
            return False
        if role in UNUSED:
            return isinstance(table, Table) and _has_label(table, name, account)
        if not matches(elsewhere, name):
            # A file of roles may also speak of a table that is not given today.
            return name in account.declarations.of_flags or _has_label(table, name, account)
        is_header = isinstance(table, Table) and matches(table.header, name)
        return bool(is_header and role not in _OF_HOURS) or (
            role == "type" and not matches([*headers, *account.headers_read], name)
        )

    columns = {name: role for name, role in hints.columns.items() if is_for_this_table(name, role)}
    hints = replace(hints, columns=columns)
    if isinstance(table, Instance):
        return _stored(table, account, hints)
    try:
        by_type = reshape.by_type(replace(table, decimal=decimal or table.decimal), hints)
        return fields.instance_of(*by_type, opened.name)
    except InputError:
        has_no_hints = not hints.columns and hints.machines is None
        if has_no_hints and changeover_headers.is_list(table.header, hints):
            raise other_tables.changeover_list(table) from None
        raise


def _has_label(table: Table | Instance, name: str, account: Account) -> bool:
    """Say whether a name is that of a column or a row of the main table, which then uses it."""
    if isinstance(table, Instance):
        return False
    leading = [cell for row in table.rows for cell in row[:_LEADING_COLUMNS]]
    is_number = name.isdecimal() and 1 <= int(name) <= len(table.header)
    is_row = not cells.is_number(name) and matches(leading, name)
    if is_found := bool(is_number or is_row or matches(table.header, name)):
        account.declarations.of(name)
    return is_found


def _stored(instance: Instance, account: Account, hints: Hints) -> Instance:
    """Take an instance that needs no interpreting. Doubts about its own source still hold."""
    account.layout = "a stored or shipped instance"
    for text in dict.fromkeys([*instance.notes, *instance.assumptions]):
        if text in instance.assumptions:
            account.assume(text, is_noted=text in instance.notes)
        else:
            account.note(text)
    if hints.layout == "machines":
        raise account.error("--layout is for tables and matrices, and this is a finished instance")
    if hints.machines is None and not hints.columns:
        orders = account.line.orders
        if orders is None or not instance.orders:
            return instance
        account.pass_over("the orders in the file", "as --orders takes their place", is_noted=True)
        is_netted = account.line.floor or netting.carries_over(instance)
        return instance if is_netted else order_fields.resized_for(instance, orders)
    if features.of(instance):
        raise account.error(
            "--machines and --column cannot change a stored instance of a real line"
        )
    header, *rows = as_rows(instance)
    known = dict(enumerate([*header[:3], *["machine"] * len(instance.machines)]))
    places = [f"row {n + 1}" for n in range(len(rows))]
    table = Table(header, rows, places, account, known=known, unit=instance.unit)
    return fields.instance_of(table, hints, instance.name)
