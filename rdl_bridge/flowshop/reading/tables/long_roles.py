"""Recognise a long table, with a row for each type on each machine, and its columns' roles."""

from collections.abc import Mapping, Sequence
from itertools import permutations

from rdl_bridge.common.units import unit_named
from rdl_bridge.flowshop.reading.declarations import GIVEN, UNUSED
from rdl_bridge.flowshop.reading.tables import (
    cells,
    durations,
    evidence,
    headers,
    orientation,
)
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, flag, given_columns, matches

Plan = dict[str, tuple[int, str]]
"""By role, its column and why."""

_SYMBOLS = {"j": "type", "m": "machine", "k": "machine", "r": "machine", "p": "time", "t": "time"}
_SAID = "its header says so"
# Wider tables are not searched for the pair of columns that tells their rows apart.
_MOST_COLUMNS, _MOST_COLUMNS_IF_INSISTED, _MOST_PAIRS = 40, 200, 60
_LEAST_ROWS_OF_A_GRID = 6
# The user's word outweighs all other evidence, and a role outweighs a list of machines.
_GIVEN_ROLE, _GIVEN_MACHINES = 100, 50
_SAMPLE = 20


def recognise(table: Table, hints: Hints) -> Plan | None:
    """Give the roles of a long table's columns, or None if this is no such table."""
    given = given_columns(table, hints)
    insisted = bool({"time", "step"} & set(given.values()))
    if (hints.layout and table.headed and not insisted) or not table.rows:
        return None
    plain = {headers.role(header, headers.PLAIN) for header in table.header}
    is_plain = {"type", "machine", "time"} <= plain
    if not (insisted or is_plain or 3 <= len(table.header) <= _MOST_COLUMNS):
        return None
    plan = _keys(table, hints, given, insisted or is_plain)
    return None if plan is None else _completed(table, plan, given)


def required(table: Table, hints: Hints) -> Plan:
    given = given_columns(table, hints)
    if plan := _keys(table, hints, given, True) if table.rows else None:
        return _completed(table, plan, given)
    raise table.error(
        "a long table needs rows, and columns 'type', 'machine' and 'time'; found "
        f"{list(table.header)}"
    )


def _said(table: Table, column: int) -> tuple[str | None, int]:
    header = table.header[column]
    role, weight, _ = headers.meaning(header)
    if symbol := _SYMBOLS.get(headers.words(header)):
        return symbol, headers.PART
    return ("type" if role == "jobs" and headers.words(header) == "jobs" else role), weight


def _keys(table: Table, hints: Hints, given: Mapping[int, str], insisted: bool) -> Plan | None:
    """Find the columns of the types and the machines: the pair that best tells the rows apart."""
    usable = [
        c
        for c in range(min(len(table.header), _MOST_COLUMNS_IF_INSISTED))
        if given.get(c) in (None, "type", "machine", "step")
    ]
    texts = {c: filled_down(table.column(c)) for c in usable}
    distinct = {c: len(set(texts[c])) for c in usable}
    rows = len(table.rows)
    if not insisted:
        if any(distinct[c] == rows and _names_rows(table, c) for c in usable):
            return None
        usable = [c for c in usable if 1 < distinct[c] <= (rows + 1) // 2]
    claims = {
        (c, role): _claim(table, c, role, hints, given, texts[c])
        for c in usable
        for role in ("type", "machine")
    }
    ranked = sorted(
        ((claims[a, "type"] + claims[b, "machine"], -a, -b) for a, b in permutations(usable, 2)),
        reverse=True,
    )
    for a, b in ((-a, -b) for _, a, b in ranked[:_MOST_PAIRS]):
        weights = claims[a, "type"], claims[b, "machine"]
        if why := _why_keys(table, {a: texts[a], b: texts[b]}, weights, insisted):
            if claims[b, "type"] + claims[a, "machine"] >= sum(weights):
                table.account.assume(
                    f"read this as a long table with the types in {table.title(a)} and the "
                    f"machines in {table.title(b)}; if it is the other way round, say so with "
                    f"{flag(table.name(b), 'type')}"
                )
            return {"type": (a, why), "machine": (b, why)}
    return None


def _why_keys(
    table: Table, texts: Mapping[int, list[str]], weights: tuple[float, float], insisted: bool
) -> str:
    """Say why two columns hold the types and the machines, or give the empty text."""
    rows, (first, second) = len(table.rows), texts.values()
    is_distinct = len(set(zip(first, second))) == rows
    has_names = any(evidence.is_text(table, column) for column in texts)
    if min(weights) >= headers.PART and (insisted or has_names or is_distinct):
        return _SAID
    is_grid = is_distinct and rows == len(set(first)) * len(set(second)) and min(weights) >= 0
    # Two columns of small times may form a grid by chance.
    counts_up = rows >= _LEAST_ROWS_OF_A_GRID and _count_up(first, second)
    is_beyond_chance = has_names or sum(weights) >= headers.PART or counts_up
    return "each pair of type and machine has one row" if is_grid and is_beyond_chance else ""


def _names_rows(table: Table, column: int) -> bool:
    """Say whether a column gives each row a name of its own, as in a table with a row per type."""
    return _said(table, column)[0] == "type" or (
        column == 0 and evidence.is_text(table, 0) and _said(table, 0)[0] != "index"
    )


def _count_up(*keys: Sequence[str]) -> bool:
    return all(evidence.is_running(list(dict.fromkeys(key))) for key in keys)


def _claim(
    table: Table, column: int, role: str, hints: Hints, given: Mapping[int, str], texts: list[str]
) -> float:
    """Weigh how much speaks for a column holding the types, or the machines."""
    if (given.get(column), role) == ("step", "machine"):
        return headers.PART
    if column in given:
        return _GIVEN_ROLE if given[column] == role else -_GIVEN_ROLE
    labels, (said, weight) = list(dict.fromkeys(texts)), _said(table, column)
    is_listed = hints.machines and all(matches(labels, name) for name in hints.machines[:_SAMPLE])
    if is_listed and role == "machine" and said != "type":
        return _GIVEN_MACHINES + (said == "machine")
    is_text = evidence.is_text(table, column)
    is_numbered = any(letter.isdigit() for letter in cells.text(table.header[column]))
    if weight < headers.WHOLE and is_numbered and not is_text:
        return -evidence.SURE
    by_labels = _claim_of_labels(labels, role) if is_text and said != role else 0
    return _claim_of_header(table, column, role, is_text) + by_labels


def _claim_of_header(table: Table, column: int, role: str, is_text: bool) -> float:
    header, (said, weight) = table.header[column], _said(table, column)
    if said == role:
        return weight
    if said in ("stage", "sequence") and role == "machine":
        # Steps stand for machines, and more likely so if they are names.
        return weight - (0.5 if is_text else 1)
    if weight >= headers.WHOLE and said != "index" and not (said == "other" and is_text):
        return -weight
    holds_times = not is_text and (headers.is_station(header) or headers.stem(header))
    return -evidence.SURE if holds_times else 0


def _claim_of_labels(labels: list[str], role: str) -> float:
    kind, certainty = orientation.named_like(labels)
    return certainty if kind == role else -certainty / 2


def filled_down(column: Sequence[object]) -> list[str]:
    """Fill empty cells from above, since a merged cell is saved in its first row only."""
    texts = [""]
    for cell in column:
        texts.append(cells.text(cell) or texts[-1])
    return texts[1:]


def _completed(table: Table, keys: Plan, given: Mapping[int, str]) -> Plan:
    """Give the other columns their roles, first by their headers and then by their figures."""
    stated = {role: (c, GIVEN) for c, role in given.items() if role not in UNUSED}
    plan = keys | stated
    taken = {column for column, _ in plan.values()} | set(given)
    choice = _Choice(table, plan, [c for c in range(len(table.header)) if c not in taken])
    choice.by_headers()
    choice.by_figures()
    if "time" not in plan:
        raise table.error(
            "this is a long table, with a row for each type and machine, but no column holds the "
            "times; name it with --column HEADER=time"
        )
    return plan


class _Choice:
    """This class adds roles to a plan, from the `rest` of the columns."""

    def __init__(self, table: Table, plan: Plan, rest: list[int]) -> None:
        self._table, self._plan, self._rest = table, plan, rest
        self._said = {column: _said(table, column) for column in rest}
        # These columns hold figures, and have no role yet.
        self._numeric = [
            c
            for c in rest
            if not evidence.is_text(table, c) and any(map(durations.is_figure, table.column(c)))
        ]

    def _choose(self, role: str, candidates: list[int], why: str = _SAID) -> None:
        if role in self._plan or not candidates:
            return
        table, best = self._table, max(self._said[c][1] for c in candidates)
        first, *rivals = (c for c in candidates if self._said[c][1] == best)
        if rivals and (best < headers.PLAIN or role != "time"):
            raise table.error(
                f"this is a long table, in which {table.title(first)} and "
                f"{table.title(rivals[0])} both look like {role}; say which one is, as in "
                f"{flag(table.name(first), role)}"
            )
        self._plan[role] = first, why
        self._numeric = [c for c in self._numeric if c != first]

    def by_headers(self) -> None:
        table, header = self._table, self._table.header
        self._choose(
            "time", [c for c in self._rest if headers.role(header[c], headers.PLAIN) == "time"]
        )
        self._choose("time", [c for c in self._numeric if self._said[c][0] == "time"])
        for role in QUANTITIES:
            self._choose(role, [c for c in self._numeric if headers.role(header[c]) == role])
        units = [c for c in self._rest if _holds_units(table, c)]
        self._choose("unit", units[:1], "it holds units of time")
        steps = [
            c
            for c in self._numeric
            if self._said[c][0] in ("stage", "sequence") or headers.words(header[c]) == "order"
        ]
        self._choose("step", steps[:1])

    def by_figures(self) -> None:
        table, plan = self._table, self._plan
        if "time" in plan or len(self._unexplained()) > 1:
            steps = [c for c in self._unexplained() if _numbers_steps(table, c, plan)]
            self._choose("step", steps[:1], "it numbers the machines")
        varying = [
            c
            for c in self._unexplained()
            if self._said[c][0] != "index" and not evidence.is_running(table.column(c))
        ]
        by_machine = [c for c in varying if not depends_on(table, c, plan["type"][0])]
        candidates = by_machine or varying or self._unexplained()
        if "time" not in plan and len(candidates) == 1:
            name = table.name(candidates[0])
            table.account.assume(
                f"read {table.title(candidates[0])} as the times, "
                "though its header does not say so; "
                f"settle it with {flag(name, 'time')}",
                is_noted=False,
            )
        self._choose("time", candidates, "it is the one other column of numbers")

    def _unexplained(self) -> list[int]:
        said = self._said
        return [c for c in self._numeric if said[c][1] < headers.WHOLE or said[c][0] == "index"]


def _holds_units(table: Table, column: int) -> bool:
    return all(
        unit_named(cells.text(c)) or unit_named(cells.text(c).lower()) for c in table.column(column)
    ) and (
        _said(table, column)[0] in ("unit", "time")
        or all(len(cells.text(c)) > 1 for c in table.column(column))
    )


def depends_on(table: Table, column: int, key: int) -> bool:
    keys = filled_down(table.column(key))
    return len(set(zip(keys, filled_down(table.column(column))))) == len(set(keys))


def _numbers_steps(table: Table, column: int, plan: Plan) -> bool:
    steps = sorted(
        {cells.text(cell).lstrip("0") or "0" for cell in table.column(column)},
        key=lambda s: (len(s), s),
    )
    machine = plan["machine"][0]
    return (
        evidence.is_running(steps)
        and depends_on(table, column, machine)
        and depends_on(table, machine, column)
    )
