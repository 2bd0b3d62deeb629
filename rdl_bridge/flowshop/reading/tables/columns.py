"""Give each column of a table with a row per type its role, and say where that is in doubt."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from rdl_bridge.common.wording import some
from rdl_bridge.flowshop.reading.declarations import GIVEN, UNUSED
from rdl_bridge.flowshop.reading.tables import (
    cells,
    durations,
    evidence,
    headers,
    line_columns,
    order_columns,
    other_tables,
)
from rdl_bridge.flowshop.reading.tables.evidence import ColumnReading
from rdl_bridge.flowshop.reading.tables.headers import QUANTITIES
from rdl_bridge.flowshop.reading.tables.table import (
    PICK_MACHINES,
    Hints,
    Table,
    flag,
    given_columns,
    matches,
)

WHAT_IT_HOLDS = {
    "jobs": "quantities",
    "lot_size": "lot sizes",
    "lots": "numbers of lots",
    "index": "IDs or running numbers",
    "total": "totals",
    "setup": "set-up times",
    "buffer": "buffer sizes",
    "rule": "a rule for the order",
    "other": "something other than processing times",
    "text": "text",
}
_PANDAS_INDEX = re.compile(r"Unnamed: 0(\.[0-9]+)?")
_IN_THIS_LAYOUT = {"time": "machine", "step": "ignore", "order": "type", "quantity": "jobs"}
_ROLES = (
    *("type", "machine", "setup", "family", *QUANTITIES, *UNUSED),
    *(*order_columns.ROLES, *order_columns.OF_PROGRESS),
)
_MOST_NAMED = 30
_LEADING_COLUMNS = 6


@dataclass
class Columns:
    """These are the columns' roles.

    `single` holds the columns of the names and the quantities, by role.
    """

    machines: list[int]
    single: dict[str, int] = field(default_factory=dict)
    setups: list[int] = field(default_factory=list)
    buffers: list[int | None] | None = None
    of_orders: dict[str, int] = field(default_factory=dict)
    stock: int | None = None
    carried: list[int] = field(default_factory=list)


def assign(table: Table, hints: Hints) -> Columns:
    picked = None if hints.machines is None else _named_columns(table, hints)
    verdicts = _stated(table, hints, picked)
    if hints.objective and table.account.line.orders is None:
        verdicts = _of_orders(table) | verdicts
    if table.account.line.orders is not None or hints.objective:
        verdicts = _of_stock(table) | verdicts
    open_columns = [c for c in range(len(table.header)) if c not in verdicts]
    if not any(verdict.role == "type" for verdict in verdicts.values()):
        verdicts |= _names(table, open_columns)
    verdicts |= _weighed(table, [c for c in open_columns if c not in verdicts], verdicts)
    _settle_rivals(table, verdicts)
    if picked is None:
        _refuse_unnamed_machines(table, verdicts)
        _refuse_doubtful_names(table, verdicts)
    assigned = Columns(picked or [c for c in sorted(verdicts) if verdicts[c].role == "machine"])
    for column, verdict in sorted(verdicts.items()):
        if verdict.role in order_columns.ROLES:
            _take_for_orders(table, column, verdict, assigned, hints)
        elif verdict.role in order_columns.OF_PROGRESS:
            _take_for_stock(table, column, verdict, assigned)
        elif not _is_taken_for_the_line(table, column, verdict, assigned):
            assigned.carried += [column] if verdict.role in ("text", "detail") else []
            _tell(table, column, verdict, is_spared=picked is not None and column not in picked)
    if assigned.of_orders and "due" not in assigned.of_orders:
        unused = (
            c for c, column_reading in verdicts.items() if column_reading.role in ("text", "other")
        )
        order_columns.doubt_dates(table, unused)
    if picked is None and not table.known:
        note_odd_order(table, [table.header[column] for column in assigned.machines])
        _tell_of_bare_numbers(table, verdicts, assigned.machines)
        other_tables.tell_of_lines(table, [table.name(column) for column in assigned.machines])
    return assigned


def _stated(table: Table, hints: Hints, picked: list[int] | None) -> dict[int, ColumnReading]:
    """Give the roles that the format or the user has settled."""
    verdicts = {c: ColumnReading(role, "the layout says so") for c, role in table.known.items()}
    verdicts |= dict.fromkeys(picked or (), ColumnReading("machine", GIVEN))
    for column, role in given_columns(table, hints).items():
        role = _IN_THIS_LAYOUT.get(role, role)
        if role not in _ROLES:
            raise table.error(f"{flag(table.name(column), role)} is for another kind of table")
        if picked is not None and (role == "machine") != (column in picked):
            raise table.error(f"--column and --machines disagree about {table.title(column)}")
        verdicts[column] = ColumnReading(role, GIVEN)
    return verdicts


def _of_orders(table: Table) -> dict[int, ColumnReading]:
    """Find the columns that make each row an order. A single letter may as well be a machine."""
    roles = {c: headers.order_role(name) for c, name in enumerate(table.header)}
    return {
        column: ColumnReading(role, "its header says so")
        for column, role in roles.items()
        if role in order_columns.ROLES and len(table.name(column)) > 1
    }


def _of_stock(table: Table) -> dict[int, ColumnReading]:
    columns = (c for c, name in enumerate(table.header) if headers.progress_role(name) == "stock")
    return {
        c: ColumnReading("stock", "its header says so") for c in columns if not is_text(table, c)
    }


def _take_for_stock(table: Table, column: int, verdict: ColumnReading, assigned: Columns) -> None:
    if verdict.role != "stock":
        table.leave_column(column, "which belongs in a table of orders")
    elif assigned.stock is not None:
        raise table.error(
            f"{table.title(assigned.stock)} and {table.title(column)} both look like stock; "
            f"leave one out, as in {flag(table.name(column), 'ignore')}"
        )
    else:
        assigned.stock = column
        table.read_as(column, "stock", verdict.why)


def _take_for_orders(
    table: Table, column: int, verdict: ColumnReading, assigned: Columns, hints: Hints
) -> None:
    if table.account.line.orders is not None:
        table.leave_column(column, "as the orders have a table of their own")
    elif not hints.objective:
        table.leave_column(column, "which belongs to orders", order_columns.PLAN_BY_IT)
    elif verdict.role in assigned.of_orders:
        other = table.title(assigned.of_orders[verdict.role])
        raise table.error(
            f"{other} and {table.title(column)} both look like {verdict.role}; leave one out, as "
            f"in {flag(table.name(column), 'ignore')}"
        )
    else:
        assigned.of_orders[verdict.role] = column
        table.read_as(column, verdict.role, verdict.why)


def _is_taken_for_the_line(
    table: Table, column: int, verdict: ColumnReading, assigned: Columns
) -> bool:
    """Enter a column in `assigned`, and say whether it holds set-ups or families."""
    role = verdict.role
    if role in ("type", *QUANTITIES):
        assigned.single[role] = column
    if role == "setup" and line_columns.holds_times(table, column):
        assigned.setups.append(column)
        return True
    may_be_family = (
        role not in ("type", "machine", *UNUSED, *QUANTITIES) and "family" not in assigned.single
    )
    if role == "family" or (may_be_family and headers.is_family(table.header[column])):
        assigned.single["family"] = column
        table.read_as(column, "family", "for changeovers by family")
        return True
    return False


def _tell_of_bare_numbers(
    table: Table, verdicts: dict[int, ColumnReading], machines: list[int]
) -> None:
    """Name the columns that are machines only because they hold numbers."""
    if table.has_our_layout or not table.headed or any(verdicts[c].why == GIVEN for c in machines):
        return
    other_tables.refuse_calendar(table, machines)
    # Among Saw and Drill, a Cleaning time is some other time.
    timed = [c for c in machines if headers.role(table.header[c], headers.PART) == "time"]
    odd = timed if 2 * len(timed) < len(machines) else []
    if bare := [c for c in machines if verdicts[c].why == evidence.ONLY_NUMBERS or c in odd]:
        listed = some([cells.quoted(table.name(c)) for c in bare], _MOST_NAMED)
        table.account.assume(
            f"read {listed} as machines, though no header says so; {PICK_MACHINES}",
            is_noted=False,
        )


def _named_columns(table: Table, hints: Hints) -> list[int]:
    columns: list[int] = []
    for machine in hints.machines or ():
        matching = matches(table.header, machine)
        if len(matching) != 1 or matching[0] in columns:
            problem = "is repeated" if matching else f"is not a {table.noun}"
            names = [cells.text(name) for name in table.header[:60]]
            raise table.error(f"machine {machine!r} {problem}; the {table.noun}s are {names}")
        columns.append(matching[0])
    return columns


def is_text(table: Table, column: int) -> bool:
    filled = [cell for cell in table.column(column) if not cells.is_blank(cell)]
    return 2 * sum(map(durations.is_figure, filled)) < len(filled)


def is_distinct(table: Table, column: int) -> bool:
    names = [name for name in map(cells.text, table.column(column)) if name]
    return len(set(names)) == len(names) >= len(table.rows) - 1


def _is_unheaded(header: object) -> bool:
    return cells.is_blank(header) or str(header).startswith("Unnamed: ")


def _names(table: Table, open_columns: list[int]) -> dict[int, ColumnReading]:
    """Find the column of the type names."""
    headed = _headed_as_names(table, open_columns)
    # Names stand at the left, unless a header says otherwise.
    leading = open_columns[:_LEADING_COLUMNS]
    text = [c for c in leading if is_text(table, c) and not _is_mistyped(table, c)]
    ranked = list(_ranked_as_names(table, headed, text))
    corner = table.header[0]
    if 0 in open_columns and (
        _is_unheaded(corner) or headers.corner_role(corner) in ("index", "type")
    ):
        ranked.append((0, "it stands first, where names do"))
    # Repeated names are an error, unless another column tells the rows apart.
    better = [(c, why) for c, why in ranked if c in headed or c in text]
    for column, why in [*ranked[:1], *better]:
        if is_distinct(table, column):
            return {column: ColumnReading("type", why)}
    return {column: ColumnReading("type", why) for column, why in ranked[:1]}


def _headed_as_names(table: Table, columns: list[int]) -> list[int]:
    headed = [c for c in columns if headers.role(table.header[c]) == "type"]
    return [c for c in headed if not headers.is_family(table.header[c])] or headed


def _ranked_as_names(table: Table, headed: list[int], text: list[int]) -> Iterator[tuple[int, str]]:
    """Yield the columns that may hold the names, the likeliest first, each with its reason."""
    by_header, by_cells = "its header says so", "it holds names"
    plain = [c for c in headed if headers.role(table.header[c], headers.PLAIN)]
    yield from ((c, by_header) for c in plain if table.name(c).lower() == "type")
    yield from ((c, by_header) for c in plain)
    yield from ((c, by_cells) for c in text if c == 0 or c in headed)
    yield from (
        (c, by_cells) for c in text if c == 1 or headers.meaning(table.header[c]).role != "other"
    )
    yield from ((c, by_header) for c in headed)


def _is_mistyped(table: Table, column: int) -> bool:
    """Say whether a machine's cells are no numbers, which is an error and no list of names."""
    return column > 0 and headers.is_station(table.header[column])


def _weighed(
    table: Table, columns: list[int], settled: dict[int, ColumnReading]
) -> dict[int, ColumnReading]:
    names = next((c for c, verdict in settled.items() if verdict.role == "type"), None)
    verdicts, numeric = {}, []
    for column in columns:
        header, values = table.header[column], table.column(column)
        if _says_nothing(table, column, has_names=names is not None):
            verdicts[column] = ColumnReading("ignore", "it only numbers the rows, or is empty")
        elif any(map(durations.is_figure, values)) or _should_hold_numbers(header):
            numeric.append(column)
        else:
            verdicts[column] = ColumnReading("text", "none of its cells is a number")
    machines = [c for c, verdict in settled.items() if verdict.role == "machine"]
    scales = evidence.Scales(table, sorted([*numeric, *machines]), names)
    verdicts |= {column: scales.verdict(column) for column in numeric}
    if names is None:
        verdicts |= _numbers_as_names(table, verdicts)
    if not machines and all(verdict.role != "machine" for verdict in verdicts.values()):
        verdicts |= _forced_machines(table, numeric, verdicts)
    return verdicts


def _says_nothing(table: Table, column: int, has_names: bool) -> bool:
    """Say whether a column only numbers the rows, or is empty."""
    header = table.header[column]
    is_unheaded = _is_unheaded(header)
    is_index = column == 0 and has_names and (is_unheaded or headers.role(header) == "index")
    is_empty = is_unheaded and all(map(cells.is_blank, table.column(column)))
    return bool(_PANDAS_INDEX.fullmatch(str(header)) or is_index or is_empty)


def _forced_machines(
    table: Table, numeric: list[int], verdicts: dict[int, ColumnReading]
) -> dict[int, ColumnReading]:
    """Take the doubtful columns for machines where no column is one, unless all is orders."""
    roles = {headers.role(table.header[column]) for column in numeric}
    if "other" in roles and roles <= {"other", "index", "total", *QUANTITIES}:
        raise other_tables.no_times(table, "a list of orders or of other figures")
    return {
        column: ColumnReading("machine", verdicts[column].why, verdicts[column].role)
        for column in numeric
        if verdicts[column].role != "type" and not headers.role(table.header[column], headers.PLAIN)
    }


def _should_hold_numbers(header: object) -> bool:
    if said := headers.role(header):
        return said in QUANTITIES
    return headers.is_station(header) or headers.stem(header) is not None


def _numbers_as_names(table: Table, verdicts: dict[int, ColumnReading]) -> dict[int, ColumnReading]:
    if 0 not in verdicts or not is_distinct(table, 0):
        return {}
    if verdicts[0].role == "index":
        return {0: verdicts[0]._replace(role="type")}
    alone = sum(verdict.role in QUANTITIES for verdict in verdicts.values()) == 1
    numbers_jobs = len(table.rows) > 2 and evidence.is_running(table.column(0))
    if alone and numbers_jobs and headers.words(table.header[0]) == "jobs":
        return {0: ColumnReading("type", "it counts the rows", "jobs")}
    return {}


def _settle_rivals(table: Table, verdicts: dict[int, ColumnReading]) -> None:
    """Give a role that several columns claim to the one with the plainest header."""
    for role in ("type", *QUANTITIES):

        def claim(column: int, role: str = role) -> tuple[bool, bool, int]:
            header = table.header[column]
            is_exact = cells.text(header).lower() == role
            return verdicts[column].why == GIVEN, is_exact, headers.meaning(header).weight

        rivals = sorted((c for c in verdicts if verdicts[c].role == role), key=claim, reverse=True)
        if len(rivals) > 1 and claim(rivals[0]) == claim(rivals[1]):
            raise table.error(
                f"{table.title(rivals[0])} and {table.title(rivals[1])} both look like {role}; "
                f"say which one is, as in {flag(table.name(rivals[0]), role)}"
            )
        for column in rivals[1:]:
            verdicts[column] = ColumnReading(
                "other", f"{table.title(rivals[0])} holds the {WHAT_IT_HOLDS.get(role, 'names')}"
            )


def _refuse_unnamed_machines(table: Table, verdicts: dict[int, ColumnReading]) -> None:
    seen = set()

    with_evidence = {
        table.name(column)
        for column, reading in verdicts.items()
        if reading.role == "machine"
        and not reading.suspected
        and reading.why != evidence.ONLY_NUMBERS
    }
    for column, verdict in sorted(verdicts.items()):
        name = cells.text(table.header[column])
        if verdict.role != "machine":
            continue
        if _is_unheaded(table.header[column]):
            raise table.error(
                f"{table.noun} {column + 1} has numbers but no header: add one, leave it out with "
                f"{flag(str(column + 1), 'ignore')}, or {PICK_MACHINES}"
            )
        if name in seen and len(with_evidence) < 2 and not table.has_our_layout:
            raise other_tables.no_times(table, f"a record of something else, with {name!r} twice")
        if name in seen:
            raise table.error(
                f"header, {table.noun} {column + 1}: the machine {name!r} is repeated"
            )
        seen.add(name)


def _refuse_doubtful_names(table: Table, verdicts: dict[int, ColumnReading]) -> None:
    first, roles = verdicts[0], {verdict.role for verdict in verdicts.values()}
    if first.role != "machine" or first.why == GIVEN or "type" in roles or not table.headed:
        return
    before_quantity = len(verdicts) > 1 and verdicts[1].role in QUANTITIES
    rest = table.header[1:3]
    stands_out = len(rest) == 2 and headers.in_series(*rest) and first.suspected
    if before_quantity or stands_out:
        raise table.error(
            f"{table.title(0)} may hold type names or times: say which with "
            f"{flag(table.name(0), 'type')} or {flag(table.name(0), 'machine')}"
        )


def _tell(table: Table, column: int, verdict: ColumnReading, is_spared: bool) -> None:
    title, name, account = table.title(column), table.name(column), table.account
    role, why, suspected = verdict
    if role in UNUSED:
        table.leave_column(column, why, is_noted=False)
    elif role == "machine" and is_spared:
        remedy = f"if it holds quantities, say so with {flag(name, 'jobs')}"
        table.leave_column(column, "which --machines does not name", remedy)
    elif role == "text":
        shown = "it is only shown in the lists; " * bool(
            account.line.orders or account.line.calendar
        )
        remedy = f"{shown}if it names the types, say so with {flag(name, 'type')}"
        may_name_types = is_distinct(table, column) and cells.text(table.header[0]) != "type"
        table.leave_column(
            column, "which holds no numbers", remedy if may_name_types else shown.rstrip("; ")
        )
    elif role not in ("type", "machine", *QUANTITIES):
        remedy = f"if it is a machine, say so with {flag(name, 'machine')}"
        if order_columns.is_time_of_an_order(table.header[column]) and not account.line.orders:
            said = headers.order_role(table.header[column])
            how = "" if len(name) > 1 else f", with {flag(name, str(said))}"
            remedy = f"{order_columns.PLAN_BY_IT}{how}; {remedy}"
        table.leave_column(column, f"taken for {WHAT_IT_HOLDS[role]} ({why})", remedy)
    elif suspected and not (table.has_our_header and _is_plainly_a_machine(table, column)):
        table.read_as(column, role, f"in doubt: {why}")
        other = suspected if suspected in QUANTITIES else "ignore"
        other = "type" if suspected == "index" and column == 0 else other
        reading = "a machine" if role == "machine" else "the type names"
        account.assume(
            f"read {title} as {reading}, but it may hold {WHAT_IT_HOLDS[suspected]} ({why}); "
            f"settle it with {flag(name, role)} or {flag(name, other)}"
        )
    else:
        table.read_as(column, role, why)
        if role in QUANTITIES and why != GIVEN and not headers.role(table.header[column]):
            account.assume(
                f"read {title} as {WHAT_IT_HOLDS[role]} ({why}); if it is a machine, say so with "
                f"{flag(name, 'machine')}"
            )


def _is_plainly_a_machine(table: Table, column: int) -> bool:
    """Say whether no word of a header speaks for another role.

    In the documented layout, that is enough to make it a machine.
    """
    return headers.meaning(table.header[column]).role in (None, "machine", "stage")


def note_odd_order(table: Table, machines: list[object]) -> None:
    """Note an order of machines such as M1, M10, M2, which has been sorted as text."""
    stems = {headers.stem(name) for name in machines}
    if len(stems) > 1 or headers.numbers_what(stems.pop() or "" if stems else "") != "machine":
        return
    numbers = [[int(n[:9]) for n in re.findall("[0-9]+", cells.text(name))] for name in machines]
    is_as_documented = table.has_our_header and machines != sorted(machines, key=str)
    if numbers != sorted(numbers) and not is_as_documented:
        shown = ", ".join(map(cells.text, machines[:12]))
        table.account.assume(
            f"the machines stand in the order {shown}, which is taken as the line's; if it is "
            "not, give the line's order with --machines"
        )
