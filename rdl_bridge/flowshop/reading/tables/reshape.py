"""Turn DataFrames and other table layouts into a table with a row per type."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rdl_bridge import limits
from rdl_bridge.common.units import unit_named
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.ledger import Area
from rdl_bridge.flowshop.reading.tables import (
    cells,
    durations,
    headers,
    long_roles,
    orientation,
    routings,
)
from rdl_bridge.flowshop.reading.tables.cells import quoted
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, numbered

if TYPE_CHECKING:
    import pandas as pd


def from_frame(frame: "pd.DataFrame", account: Account, *, keep_index: bool = False) -> Table:
    """Make a table of a DataFrame's cells. An index that carries labels becomes leading columns."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame, not {type(frame).__name__}")
    if frame.columns.empty:
        raise InputError("the DataFrame has no columns")
    limits.check("cells in the table", frame.size, limits.CELLS)
    levels = _levels(frame, keep_index)
    header = [*(frame.index.names[n] for n in levels), *frame.columns]
    # Array scalars keep their own precision, so a float32 0.1 still prints as 0.1.
    columns = [frame.index.get_level_values(n).array for n in levels]
    columns += [frame.iloc[:, c].array for c in range(len(frame.columns))]
    filled = [[None if gap else cell for cell, gap in zip(c, pd.isna(c))] for c in columns]
    rows = [(n, row) for n, row in enumerate(zip(*filled), 1) if not all(map(cells.is_blank, row))]
    return Table.entered(header, [row for _, row in rows], [f"row {n}" for n, _ in rows], account)


def _levels(frame: "pd.DataFrame", keep_index: bool) -> list[int]:
    """List the levels of the index that hold labels which no column has."""
    import pandas as pd

    names = frame.index.names
    is_labelled = any(names) or not pd.api.types.is_integer_dtype(frame.index)
    header = list(frame.columns)
    return [n for n, name in enumerate(names) if keep_index or (is_labelled and name not in header)]


def by_type(table: Table, hints: Hints) -> tuple[Table, Hints]:
    """Turn a table of any layout into a row per type.

    The hints that remain are those still to be applied.
    """
    if not table.header:
        raise table.error("the table has no columns")
    if table.known:
        return table, hints
    if plan := long_roles.recognise(table, hints):
        return routings.pivoted(table, plan, hints), Hints(
            totals_row=hints.totals_row, remainder=hints.remainder, objective=hints.objective
        )
    layout, why = orientation.of(table, hints)
    table.account.layout = f"a row per {'machine' if layout == 'machines' else 'type'}: {why}"
    return transposed(table) if layout == "machines" else _with_header(table), hints


def _with_header(table: Table) -> Table:
    if table.headed:
        return table
    names = ["type"] if orientation.has_labels(table) else []
    return replace(table, header=[*names, *numbered("M", len(table.header) - len(names))])


def transposed(table: Table, labelled: bool = False) -> Table:
    """Swap rows and columns.

    `labelled` says that the first column holds the machines' names, whatever they look like.
    """
    labelled = labelled or orientation.has_labels(table)
    columns = range(int(labelled), len(table.header))
    names = [table.header[c] for c in columns] if table.headed else numbered("T", len(columns))
    # A column of units or remarks is no type.
    kept = [(c, name) for c, name in zip(columns, names) if not _is_aside(table, c)]
    units = next((table.column(c) for c in columns if _holds_units(table, c)), [])
    table.settle(columns=range(int(labelled)))
    unit = durations.header_unit(table.header[0]) or table.unit
    table.account.read_as_names(table.header)
    if labelled and table.headed and (corner := cells.text(table.header[0])):
        table.account.read_title(f"the corner {quoted(corner)}", corner, unit)
    for cell in filter(unit_named, map(cells.text, units)):
        table.account.read_unit("the column of units", cell)
    area = table.area and Area(
        table.area.page,
        [table.area.columns[c] or 0 for c, _ in kept],
        [None, *table.area.rows],
        is_turned=True,
    )
    return replace(
        table,
        area=area,
        header=["type", *(table.column(0) if labelled else numbered("M", len(table.rows)))],
        rows=[[name, *table.column(c)] for c, name in kept],
        places=[f"column {c + 1}" for c, _ in kept],
        units={
            n: unit for n, cell in enumerate(units, 1) if (unit := unit_named(cells.text(cell)))
        },
        unit=unit,
        headed=labelled,
        noun="row",
        is_turned=True,
    )


def _holds_units(table: Table, column: int) -> bool:
    return headers.role(table.header[column]) == "unit"


def _is_aside(table: Table, column: int) -> bool:
    if not table.headed or any(map(durations.is_figure, table.column(column))):
        return False
    if _holds_units(table, column):
        named = (
            row for row, cell in enumerate(table.column(column)) if unit_named(cells.text(cell))
        )
        table.settle(named, [column])
    else:
        table.leave_column(column, "which holds no numbers")
    return True


def with_quantity(table: Table, role: str, values: Any) -> Table:
    """Add a `jobs` or `lot_size` column from one number, or from values labelled by type."""
    if values is None:
        return table
    if role in (
        *table.known.values(),
        *(headers.role(h, headers.PLAIN) for h in table.header if not table.known),
    ):
        raise InputError(f"{role} is given twice: in the table and as an argument")
    names = [cells.text(name) for name in table.column(0)]
    if cells.is_number(values):
        by_name = dict.fromkeys(names, values)
    elif hasattr(values, "items"):
        by_name = {cells.text(name): value for name, value in values.items()}
        if len(by_name) != len(values):
            raise InputError(f"{role} repeats a type")
    else:
        raise InputError(f"{role} must be one number, or a Series or dict labelled by type")
    for name in names:
        if name not in by_name:
            raise InputError(f"{role} has no value for the type {quoted(name)}")
    if strangers := by_name.keys() - set(names):
        raise InputError(f"{role} names {quoted(min(strangers))}, which has no processing times")
    rows = [[*row, by_name[name]] for name, row in zip(names, table.rows)]
    known = {**table.known, len(table.header): role} if table.known else {}
    area = table.area and table.area.with_made_up_columns(1)
    return replace(table, header=[*table.header, role], rows=rows, known=known, area=area)
