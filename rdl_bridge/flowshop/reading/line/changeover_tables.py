"""Read changeover tables as planners keep them: a long list, or a from-to matrix."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import chain
from typing import Any

from rdl_bridge.common.units import without_unit
from rdl_bridge.common.wording import unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading import labels
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import GIVEN
from rdl_bridge.flowshop.reading.line.line_data import Changeover
from rdl_bridge.flowshop.reading.tables import cells, durations, headers, measures, reshape, times
from rdl_bridge.flowshop.reading.tables.columns import is_text
from rdl_bridge.flowshop.reading.tables.long_roles import filled_down
from rdl_bridge.flowshop.reading.tables.table import DIRECTIONS, Hints, Table, flag, matches

ANY = "*"
_FROM = "from previous prev before predecessor after von vorganger de da z van fran"
_TO = "to next successor nach nachfolger zu vers a do naar till para"
_FORBIDDEN = ("forbidden", "x", "never", "not allowed", "inf", "infinity", "\u221e", "verboten")
ROLES = (*DIRECTIONS, "machine", "time", "ignore")
"""`--column` can give these roles in a changeover table."""
_BANDS = {"from": "from", "von": "from", "to": "to", "nach": "to"}
_DEFAULT_NAME = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|arkusz|munka|list) ?[0-9]+")
# By difflib's measure, Cooker is this much like Cook, and M3 is less like M1.
_NEARLY_A_NAME = 0.7
_IN_A_LIST = "in the list of changeovers"
_MOST_WORDS_IN_A_BAND = 2
_NO_ENTRY = ("-", "\u2013", "\u2014", "n/a")
_NOT_APPLICABLE = (*_NO_ENTRY, "x")


def _directions(cell: object) -> set[str]:
    """Find the words for from and to in a header, also where one is joined to a noun: fromitem."""
    both, directions = set(f"{_FROM} {_TO}".split()), set()
    for word in headers.words(cell).split():
        joined = (direction for direction in ("from", "to") if word.startswith(direction))
        directions |= {word} & both or {
            o for o in joined if headers.role(word.removeprefix(o)) == "type"
        }
    return directions


def is_direction(cell: object) -> bool:
    return bool(_directions(cell) & _BANDS.keys())


def band(cell: object) -> str | None:
    """Say whether a cell beside a matrix calls that side `from` or `to`."""
    said = {_BANDS[word] for word in _directions(cell) & _BANDS.keys()}
    is_short = len(headers.words(cell).split()) <= _MOST_WORDS_IN_A_BAND
    return said.pop() if is_short and len(said) == 1 else None


def given_role(header: object, hints: Hints) -> str | None:
    """Give the role that `--column` states for a header of a changeover table."""
    stated = (role for name, role in hints.columns.items() if matches([header], name))
    return next((role for role in stated if role in ROLES), None)


def _direction_column(header: Sequence[object], direction: str, hints: Hints) -> int | None:
    """Find the column `from` or `to`. A corner such as `from / to` names no column."""
    given = [given_role(cell, hints) for cell in header]
    if direction in given:
        return given.index(direction)
    words = set((_FROM if direction == "from" else _TO).split())
    said = (set() if role else _directions(cell) for cell, role in zip(header, given))
    return next(
        (c for c, directions in enumerate(said) if len(directions) == 1 and directions <= words),
        None,
    )


def is_list(header: Sequence[object], hints: Hints) -> bool:
    if any(_direction_column(header, direction, hints) is None for direction in DIRECTIONS):
        return False
    is_timed = any(headers.role(cell, headers.PART) in ("time", "setup") for cell in header)
    names = {headers.words(cell).partition(" ")[0] for cell in header}
    is_given = any(given_role(cell, hints) for cell in header)
    return is_timed or is_given or names >= {"from", "to"} or names >= {"von", "nach"}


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


def is_machine(cell: object, machines: Sequence[str]) -> bool:
    name = cells.folded(cells.text(cell))
    return any(name == cells.folded(spell(m)) for m in machines for spell in (str, without_unit))


def _machine_column(table: Table, among: Sequence[int], machines: Sequence[str]) -> int | None:
    """Find the column of the machines: by the user's word, its header, or the names in it."""
    given = (c for c in among if table.known.get(c) == "machine")
    named = (c for c in among if headers.role(table.header[c]) in ("machine", "stage"))
    holding = (
        c
        for c in among
        if is_text(table, c) and any(is_machine(name, machines) for name in set(table.column(c)))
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
        _direction_column(table.header, direction, hints) or 0 for direction in DIRECTIONS
    )
    rest = [c for c in range(len(table.header)) if c not in (source, target)]
    by_machine = {c: m for c in rest if (m := machine_in(table.name(c), machines))}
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
            _read_name(table, f"the corner {cells.quoted(text)}", text, unit, machines)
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


def machine_in(title: str, machines: Sequence[str]) -> str | None:
    """Find the machine that a title such as `Changeovers Press` names."""
    if title in machines:
        return title
    spaced = f" {headers.words(title)} "
    named = [name for name in machines if f" {headers.words(name)} " in spaced]
    return max(named, key=len, default=None)


def _machine_above(
    table: Table, machines: Sequence[str], hints: Hints, is_alone: bool
) -> str | None:
    """Find the machine that the text above a table names, if it names just one."""
    title = table.title_text
    given = given_role(title, hints)
    named = [name for name in machines if machine_in(title, [name])]
    # Press is also named wherever Press 2 is.
    named = [a for a in named if not any(a != b and machine_in(b, [a]) for b in named)]
    if given == "ignore" or table.account.declarations.role(title) in ("ignore", "setup"):
        return None
    if len(named) == 1 and is_alone and not given:
        table.account.assume(
            f"the changeovers under {cells.quoted(title)} are taken for {named[0]!r} alone; "
            f"settle it with {flag(title, 'machine')} or {flag(title, 'ignore')}"
        )
    elif len(named) != 1 and (named or headers.is_station(title)):
        table.account.assume(
            f"the changeovers under {cells.quoted(title)} are taken for every machine, as that "
            f"title names no single one; settle it with {flag(title, 'ignore')}, or name one there"
        )
    return named[0] if len(named) == 1 else None


def _read_name(
    table: Table, what: str, text: str, unit: str | None, machines: Sequence[str]
) -> None:
    """Account for the words of a sheet's name or a corner, any of which may mean a machine."""
    account = table.account
    account.read_title(what, text, unit, machines, is_name=True)
    doubted = labels.doubtful_in_title(text, unit, machines)
    words = labels.unknown_in_title(text, unit, machines)
    odd = " ".join(word for word in words if word not in doubted and not _directions(word))
    if not odd or account.declarations.of(text) or _DEFAULT_NAME.fullmatch(text):
        return
    names = [] if machine_in(text, machines) else list(map(without_unit, machines))
    if near := get_close_matches(odd, names, n=1, cutoff=_NEARLY_A_NAME):
        raise table.error(
            f"{odd!r} in {what} is no machine; say {flag(text, f'setup on {near[0]}')}, or for "
            f"every machine {flag(text, 'setup')}"
        )
    account.assume(
        f"{odd!r} in {what} had no effect, as it is no machine; settle it with "
        + flag(text, "setup")
    )
    account.infer("", text)


def _declared_machine(table: Table, texts: Sequence[object], machines: Sequence[str]) -> str | None:
    for text in texts:
        if (declaration := table.account.declarations.of(text)) and declaration.machine:
            if named := [name for name in machines if is_machine(declaration.machine, [name])]:
                return named[0]
            raise table.error(
                unknown("machine", declaration.machine, list(map(without_unit, machines)))
            )
    return None


def _without_ignored(table: Table, hints: Hints) -> Table:
    """Apply `--column`: drop the columns that it leaves out, and note the roles of the others."""
    roles = [given_role(header, hints) for header in table.header]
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
        _read_name(table, f"the sheet's name {title!r}", title, table.unit, machines)
    machine = _declared_machine(table, [table.header[0], table.title_text, title], machines)
    machine = machine or (machine_in(title, machines) if is_alone else None)
    if is_list(table.header, hints):
        machine = machine or _machine_above(table, machines, hints, is_alone)
        return list(_of_list(table, machine or ANY, machines, hints))
    machine = machine or machine_in(cells.text(table.header[0]), machines)
    machine = machine or _machine_above(table, machines, hints, is_alone)
    return list(_of_matrix(table, machine or machine_in(title, machines) or ANY, machines))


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
