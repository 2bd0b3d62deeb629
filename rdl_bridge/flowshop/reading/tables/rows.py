"""Set aside the rows that are no job types: a repeated header, or figures about the machines."""

from collections.abc import Mapping, Sequence

from rdl_bridge.flowshop.reading.declarations import GIVEN
from rdl_bridge.flowshop.reading.tables import cells, durations, headers, line_columns, other_tables
from rdl_bridge.flowshop.reading.tables.column_notes import WHAT_IT_HOLDS
from rdl_bridge.flowshop.reading.tables.columns import Columns
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, flag, given_columns, matches

_SAMPLE = 50
_NO_JOB_ROLES = ("setup", "buffer", "rule", "other", "jobs", "lot_size", "lots")


def without_other_rows(table: Table, columns: Columns, hints: Hints) -> Table:
    names = table.column(columns.single["type"]) if "type" in columns.single else []
    given = _given_rows(table, names, hints)
    header, kept = list(map(cells.text, table.header)), []
    for row in range(len(table.rows)):
        if given.get(row) == "ignore":
            table.leave_row(row, GIVEN, label=cells.text(names[row]))
        elif row in given or not names or table.known:
            kept.append(row)
        elif cells.text(names[row]) == header[columns.single["type"]] and (
            list(map(cells.text, table.rows[row])) == header
        ):
            table.pass_row(row, "which repeats the header")
        elif len(names) == 1 or _is_job(table, row, names, columns):
            kept.append(row)
    return table.only_rows(kept)


def _given_rows(table: Table, names: list[object], hints: Hints) -> dict[int, str]:
    """Find the rows that `--column` names, as a type or to be left out."""
    given = {}
    for name, role in hints.columns.items():
        if given_columns(table, Hints(columns={name: role})):
            continue
        if not (matching := matches(names, name)) or role not in ("type", "ignore"):
            listed = [cells.text(header) for header in table.header[:60]]
            raise table.error(f"{name!r} is not a {table.noun}; the {table.noun}s are {listed}")
        given.update(dict.fromkeys(matching, role))
    return given


def _is_job(table: Table, row: int, names: list[object], columns: Columns) -> bool:
    """Say whether a row is a job type. Any other row is read for what it is, or left out."""
    name = cells.text(names[row])
    role, weight = _claim(name)
    # Figures about the machines stand above or below the jobs.
    outside = min(names[:row], names[row + 1 :], key=len) if role else []
    if not role or any(not (_claim(other)[0] or _is_sum(other)) for other in outside):
        return True
    if is_as_documented(table, row, columns.single, columns.machines):
        return True
    counts = (table.rows[row][column] for column in columns.machines)
    other_tables.refuse_parallel(name, counts, table.account)
    stems = {headers.stem(other) for other in names[:_SAMPLE] if not _claim(other)[0]}
    breaks_series = len(names) > 2 and len(stems) == 1 and None not in stems
    is_one_word = " " not in headers.words(name)
    # A single word such as "Weight" or "Buffer" may well be a product's name.
    is_phrase = weight >= headers.WHOLE and (role == "setup" or not is_one_word)
    if is_phrase or _is_unlike_times(table, row, columns, role, breaks_series):
        _set_aside(table, row, name, role, columns)
        return False
    if weight >= headers.WHOLE or is_one_word or breaks_series or _is_timed(name):
        is_documented = bool(table.account.source) and table.has_our_layout
        (table.account.note if is_documented else table.account.assume)(
            f"read {table.places[row]} ({cells.quoted(name)}) as a job type, but it may hold "
            f"{WHAT_IT_HOLDS[role]}; settle it with {flag(name, 'type')} or {flag(name, 'ignore')}"
        )
    return True


def is_as_documented(
    table: Table, row: int, roles: Mapping[str, int], machine_columns: Sequence[int]
) -> bool:
    """Say whether a row of our layout has quantities and all its times, as only a product has."""
    quantities = [table.rows[row][roles[quantity]] for quantity in QUANTITIES if quantity in roles]
    times = (table.rows[row][column] for column in machine_columns)
    return (
        table.has_our_header
        and all(cells.is_number(cell) and cells.text(cell) != "0" for cell in quantities)
        and all(map(durations.is_figure, times))
    )


def _is_unlike_times(
    table: Table, row: int, columns: Columns, role: str, breaks_series: bool
) -> bool:
    """Say whether a row has gaps, or else the figures that a row of buffers would have."""
    quantities = (columns.single[quantity] for quantity in QUANTITIES if quantity in columns.single)
    if not all(durations.is_figure(table.rows[row][c]) for c in (*columns.machines, *quantities)):
        return True
    figures = {cells.text(table.rows[row][column]) for column in columns.machines}
    is_flat = "0" in figures or len(figures) == 1 < len(columns.machines)
    return role == "buffer" and (is_flat or breaks_series)


def _set_aside(table: Table, row: int, name: str, role: str, columns: Columns) -> None:
    if role != "buffer" or columns.buffers is not None:
        remedy = f"if it is a job type, say so with {flag(name, 'type')}"
        table.leave_row(row, f"taken for {WHAT_IT_HOLDS[role]}", remedy, label=name)
        return
    gaps = line_columns.buffer_cells(table, row, name, columns.machines)
    place = table.account.about(f"{table.places[row]} ({cells.quoted(name)})")
    columns.buffers = [
        line_columns.places(table.rows[row][c], f"{place}, {table.title(c)}") for c in gaps
    ]
    table.settle([row], [columns.single["type"], *gaps])


def _is_sum(name: object) -> bool:
    return cells.is_blank(name) or headers.is_total(name) or headers.is_summary(name)


def _is_timed(name: object) -> bool:
    """Say whether a label is a phrase about time, such as the hours for which a machine runs."""
    words = headers.words(name).split()
    has_unit = durations.header_unit(name) or any(map(durations.is_unit, words))
    return bool(has_unit) or (len(words) > 1 and headers.role(name, headers.PART) == "time")


def _claim(name: object) -> tuple[str | None, int]:
    """Say what a row's label says that the row holds, if that is no job, and how surely."""
    role, weight, _ = headers.meaning(name)
    if _is_timed(name):
        role, weight = "other", headers.PART
    if role == "machine" or other_tables.counts_machines(cells.text(name)):
        role = "other"
    if role not in _NO_JOB_ROLES or weight < headers.PART or _is_sum(name):
        return None, 0
    return (
        (None, 0) if headers.stem(name) is not None or headers.is_station(name) else (role, weight)
    )
