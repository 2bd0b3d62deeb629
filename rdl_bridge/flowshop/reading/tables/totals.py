"""Find rows and columns of totals, which must not become a type or a machine."""

from collections.abc import Collection, Sequence

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.declarations import GIVEN
from rdl_bridge.flowshop.reading.tables import cells, headers, rows, times
from rdl_bridge.flowshop.reading.tables.cells import Number, quoted
from rdl_bridge.flowshop.reading.tables.table import PICK_MACHINES, Hints, Table


def without_rows(
    table: Table, roles: dict[str, int], machine_columns: Sequence[int], hints: Hints
) -> Table:
    totals_row = hints.totals_row
    last = len(table.rows) - 1
    if totals_row is False or last == 0:
        return table
    labels = table.column(roles["type"]) if "type" in roles else [None] * (last + 1)
    suspects = _suspects(labels, hints)
    totals = {
        row
        for row in suspects
        if totals_row or _is_total(table, row, labels, roles, machine_columns)
    }
    for row in suspects if totals_row else ():
        table.leave_row(row, GIVEN)
    keep = [row for row in range(last + 1) if row not in totals] or [0]
    return table.only_rows(keep)


def _suspects(labels: Sequence[object], hints: Hints) -> list[int]:
    """List the rows that are named like totals, or else the last. A stated type is none."""
    total_rows = [row for row, label in enumerate(labels) if headers.is_total(label)]
    last = len(labels) - 1
    if last not in total_rows and (not total_rows or headers.is_summary(labels[last])):
        total_rows.append(last)
    return [row for row in total_rows if hints.columns.get(cells.text(labels[row])) != "type"]


def _is_total(
    table: Table,
    row: int,
    labels: Sequence[object],
    roles: dict[str, int],
    machine_columns: Sequence[int],
) -> bool:
    """Say whether this is a total, by both its name and its figures.

    One without the other is an error.
    """
    label, sums = labels[row], _column_sums_in(table, row, roles, machine_columns)
    named_so = headers.is_total(label) or headers.is_summary(label)
    unnamed = "type" in roles and cells.is_blank(label)
    unfilled = any(cells.is_blank(table.rows[row][c]) for c in [*machine_columns, *roles.values()])
    if (named_so and (sums or unfilled)) or (unnamed and sums):
        remedy = "--no-totals-row keeps it, and --totals-row confirms it"
        table.leave_row(row, "a totals row", remedy, label=cells.text(label))
        return True
    if named_so and _is_a_product(table, row, roles, machine_columns):
        table.account.note(f"read {table.places[row]} ({quoted(label)}) as a job type")
        return False
    if named_so or (_no_accident(sums) and not headers.in_series(label, labels[row - 1])):
        raise table.error(
            f"{table.places[row]} ({quoted(label)}) may be a totals row: leave it out with "
            "--totals-row, or keep it with --no-totals-row (totals_row= in Python)"
        )
    return False


def _is_a_product(
    table: Table, row: int, roles: dict[str, int], machine_columns: Sequence[int]
) -> bool:
    """Say whether a row is in the documented layout, and its figures add no rows up."""
    summed = [*machine_columns, *([roles["jobs"]] if "jobs" in roles else [])]
    for part in (table, table.only_rows(range(row + 1))):
        sums = [column for column in summed if _column_sums_in(part, row, roles, [column])]
        # Two products often share a figure.
        is_beyond_chance = len(part.rows) > 2 and (len(sums) > 1 or roles.get("jobs") in sums)
        if is_beyond_chance or sums == summed:
            return False
    return rows.is_as_documented(table, row, roles, machine_columns)


def _column_sums_in(
    table: Table, row: int, roles: dict[str, int], machine_columns: Sequence[int]
) -> list[Number]:
    """Give the row's times, if each is the plain or the job-weighted sum of its column."""
    others = [r for r in range(len(table.rows)) if r != row]
    sums = []
    try:
        jobs = [table.number(r, roles["jobs"]) if "jobs" in roles else 1 for r in others]
        for column in machine_columns:
            sums.append(times.duration(table, row, column, "").value)
            above = [times.duration(table, r, column, "").value for r in others]
            if sums[-1] not in (sum(above), sum(n * time for n, time in zip(jobs, above))):
                return []
    except InputError:
        return []
    return sums if len(others) > 1 else sums[:1]


def _no_accident(sums: Sequence[Number]) -> bool:
    """Say whether a sum is beyond chance, since small or repeated numbers add up to each other."""
    return len({value for value in sums if value > 5}) >= (2 if sum(sums) > 24 else 3)


def refuse_column(
    table: Table, machine_columns: Sequence[int], values: list[list[Number]], given: Collection[int]
) -> None:
    if len(machine_columns) < 3:
        return
    for position in (-1, 0):
        if machine_columns[position] in given or headers.in_series(
            table.header[machine_columns[position]], table.header[machine_columns[1]]
        ):
            continue
        if all(2 * row[position] == sum(row) for row in values) and _no_accident(
            [row[position] for row in values if sum(map(bool, row)) > 2]
        ):
            raise table.error(
                f"{table.title(machine_columns[position])} is the sum of the other machines, so it "
                f"may be a total: {PICK_MACHINES}"
            )
