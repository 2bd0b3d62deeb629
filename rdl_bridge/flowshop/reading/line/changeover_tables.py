"""Read changeover tables as planners keep them: a long list, or a from-to matrix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import GIVEN
from rdl_bridge.flowshop.reading.line import changeover_headers, changeover_titles, machine_names
from rdl_bridge.flowshop.reading.line.line_data import Changeover
from rdl_bridge.flowshop.reading.tables import cells, durations, headers, measures, reshape, times
from rdl_bridge.flowshop.reading.tables.evidence import is_text
from rdl_bridge.flowshop.reading.tables.long_roles import filled_down
from rdl_bridge.flowshop.reading.tables.table import DIRECTIONS, Hints, Table, flag

ANY = "*"
_FORBIDDEN = ("forbidden", "x", "never", "not allowed", "inf", "infinity", "\u221e", "verboten")
_IN_A_LIST = "in the list of changeovers"
_NO_ENTRY = ("-", "\u2013", "\u2014", "n/a")
_NOT_APPLICABLE = (*_NO_ENTRY, "x")


def _entry(table: Table, row: int, column: int, names: tuple[str, str, str]) -> Changeover:
    place = table.account.about(f"{table.places[row]}, {table.title(column)}")
    if cells.text(table.rows[row][column]).lower() in _FORBIDDEN:
        return Changeover(*names, None, "", place)
    unit = times.column_unit(table, column) or durations.header_unit(table.header[0]) or ""
    if not durations.is_figure(cell := table.rows[row][column]):
        fault = (
            "the cell is blank" if cells.is_blank(cell) else f"{cells.quoted(cell)} is not a number"
        )
        raise table.cell_error(row, column, f"{fault}; write a time, 0, or `forbidden`")
    return Changeover(*names, *times.duration(table, row, column, unit), place)


def is_entry(cell: object) -> bool:
    return durations.is_figure(cell) or cells.text(cell).lower() in _FORBIDDEN


def _label(table: Table, row: int, column: int) -> str:
    if not (label := cells.text(table.rows[row][column])):
        raise table.cell_error(row, column, f"the cell is blank; write {ANY} for any")
    return label


def _machine_column(table: Table, among: Sequence[int], machines: Sequence[str]) -> int | None:
    """Find the column of the machines: by the user's word, its header, or the names in it."""
    given = (c for c in among if table.known.get(c) == "machine")
    named = (c for c in among if headers.role(table.header[c]) in ("machine", "stage"))
    holding = (
        c
        for c in among
        if is_text(table, c)
        and any(machine_names.is_machine(name, machines) for name in set(table.column(c)))
    )
    return next(chain(given, named, holding), None)


def _time_column(table: Table, among: list[int]) -> int:
    given = [c for c in among if table.known.get(c) == "time"]
    named = [c for c in among if headers.role(table.header[c], headers.PART) in ("time", "setup")]
    numeric = [c for c in among if any(map(durations.is_figure, table.column(c)))]
    if len(candidates := given or named or numeric or among) != 1:
        raise table.error(
            "a changeover list needs the columns from, to, time and perhaps machine; name the one "
            f"with the times, "
            f"as in {flag(table.name(candidates[0]) if candidates else 'HEADER', 'time')}"
        )
    return candidates[0]


def _of_list(
    table: Table, machine: str, machines: Sequence[str], hints: Hints
) -> Iterator[Changeover]:
    source, target = (
        changeover_headers.direction_column(table.header, direction, hints) or 0
        for direction in DIRECTIONS
    )
    rest = [c for c in range(len(table.header)) if c not in (source, target)]
    by_machine = {c: m for c in rest if (m := machine_names.named_in(table.name(c), machines))}
    at = _machine_column(table, [c for c in rest if c not in by_machine], machines)
    rest = [c for c in rest if c != at]
    owners = by_machine or {_time_column(table, rest): machine}
    for column in sorted(set(rest) - set(owners)):
        table.leave_column(column, "which has no role in a changeover list")
    table.read_as(source, "from", _IN_A_LIST, holds_names=True)
    table.read_as(target, "to", _IN_A_LIST, holds_names=True)
    if at is not None:
        table.read_as(at, "machine", _IN_A_LIST, holds_names=True)
    for column in owners:
        table.read_as(column, "time", _IN_A_LIST, machines)
        if measures.basis(table.measured(column)):
            raise table.error(f"{table.title(column)} must give the time of one changeover")
    # Where each machine has a column of times, a column of machines says nothing.
    at = None if by_machine else at
    for row in range(len(table.rows)):
        for column, owner in owners.items():
            yield _of_row(table, row, (source, target, at), column, owner)
    table.settle(columns=[source, target, *owners, *([] if at is None else [at])])


def _of_row(
    table: Table, row: int, keys: tuple[int, int, int | None], column: int, machine: str
) -> Changeover:
    """Read an entry of a list. `keys` are the columns of its source, its target and its machine."""
    source, target, at = keys
    machine = machine if at is None else cells.text(table.rows[row][at]) or machine
    blamed = source, target, column if at is None else at
    a, b, c = (table.account.about(f"{table.places[row]}, {table.title(k)}") for k in blamed)
    names = _label(table, row, source), _label(table, row, target), machine
    return _entry(table, row, column, names)._replace(label_places=(a, b, c))


def _of_matrix(table: Table, machine: str, machines: Sequence[str]) -> Iterator[Changeover]:
    """Read a matrix whose rows are from, and whose columns are to, unless it is turned.

    A first column may name the machine.
    """
    if all(map(cells.is_number, table.header)) and len(table.header) == len(table.rows) + 1:
        raise table.error(
            "this matrix has no labels. Write the types above its columns and before its rows"
        )
    leading = range(min(2, len(table.header) - 1))
    at = _machine_column(table, leading, machines if is_text(table, 1) else ())
    first = int(at == 0)
    owners = [machine] * len(table.rows) if at is None else filled_down(table.column(at))
    corner = headers.words(table.header[first]).split()
    is_turned = table.is_turned or corner == ["to", "from"] or table.known.get(first) == "to"
    targets = set(map(cells.text, table.header))
    table.account.read_as_names(table.header)
    unit = durations.header_unit(table.header[0]) or table.unit
    for text in filter(None, map(cells.text, table.header[: 1 + (at is not None)])):
        if not cells.is_number(text):
            changeover_titles.read_name(
                table, f"the corner {cells.quoted(text)}", text, unit, machines
            )
    for row, owner in enumerate(owners):
        source = _label(table, row, first)
        if source in targets or any(map(is_entry, table.rows[row][first + 1 :])):
            for column in range(1 + (at is not None), len(table.header)):
                yield from _of_cell(table, row, column, (source, owner), is_turned)
            table.settle(rows=[row])


def _of_cell(
    table: Table, row: int, column: int, names: tuple[str, str], is_turned: bool
) -> Iterator[Changeover]:
    """Yield the entry of a matrix's cell, if it has one. `names` are its row's and machine's."""
    source, machine = names
    target, text = cells.text(table.header[column]), cells.text(table.rows[row][column])
    if not target:
        raise table.error(f"{table.title(column)} of the changeover matrix has no header")
    is_diagonal = cells.folded(source) == cells.folded(target)
    if text and text.lower() not in (_NOT_APPLICABLE if is_diagonal else _NO_ENTRY):
        pair = (target, source) if is_turned else (source, target)
        yield _entry(table, row, column, (*pair, machine))._replace(is_of_matrix=True)
    elif not is_diagonal:
        cause = "the cell is blank; write 0 for no changeover, or `forbidden`"
        raise table.cell_error(row, column, cause)


def _without_ignored(table: Table, hints: Hints) -> Table:
    """Apply `--column`: drop the columns that it leaves out, and note the roles of the others."""
    roles = [changeover_headers.given_role(header, hints) for header in table.header]
    kept = [column for column, role in enumerate(roles) if role != "ignore"]
    for column in sorted(set(range(len(roles))) - set(kept)):
        table.leave_column(column, GIVEN)
    return replace(
        table,
        header=[table.header[c] for c in kept],
        rows=[[row[c] for c in kept] for row in table.rows],
        known={n: role for n, c in enumerate(kept) if (role := roles[c])},
        area=table.area and replace(table.area, columns=[table.area.columns[c] for c in kept]),
    )


def entries(
    table: Table, machines: Sequence[str], hints: Hints, title: str = "", is_alone: bool = True
) -> list[Changeover]:
    """Read a table's entries.

    `title` is that of its sheet. It, the text above the table or a matrix's corner may name a
    machine. A table `is_alone` unless its sheet holds others.
    """
    table = _without_ignored(table, hints)
    if not table.rows or len(table.header) < 2:
        raise table.error("there is no changeover table: a from-to matrix, or from, to and time")
    if table.decimal is None:
        figures = (cell for row in table.rows for cell in row[1:] if durations.is_figure(cell))
        table = replace(table, decimal=cells.decimal_mark(figures))
    if title:
        changeover_titles.read_name(
            table, f"the sheet's name {title!r}", title, table.unit, machines
        )
    machine = changeover_titles.declared_machine(
        table, [table.header[0], table.title_text, title], machines
    )
    machine = machine or (machine_names.named_in(title, machines) if is_alone else None)
    if changeover_headers.is_list(table.header, hints):
        machine = machine or changeover_titles.machine_above(table, machines, hints, is_alone)
        return list(_of_list(table, machine or ANY, machines, hints))
    machine = machine or machine_names.named_in(cells.text(table.header[0]), machines)
    machine = machine or changeover_titles.machine_above(table, machines, hints, is_alone)
    return list(
        _of_matrix(table, machine or machine_names.named_in(title, machines) or ANY, machines)
    )


def of_frames(given: Any, machines: Sequence[str], account: Account) -> list[Changeover]:
    if not isinstance(given, Mapping) and not hasattr(given, "columns"):
        raise InputError("changeovers must be a DataFrame, or a dict of them by machine")
    all_entries = []
    for machine, frame in given.items() if isinstance(given, Mapping) else [(None, given)]:
        frame_account = replace(
            account, source="changeovers" + ("" if machine is None else f" of {machine}")
        )
        is_square = hasattr(frame, "columns") and set(frame.index) == set(frame.columns)
        listed = entries(
            reshape.from_frame(frame, frame_account, keep_index=is_square), machines, Hints()
        )
        all_entries += (
            listed if machine is None else [e._replace(machine=str(machine)) for e in listed]
        )
    return all_entries
