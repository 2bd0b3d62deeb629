"""Refuse a table that holds no processing times of one line, and say what it looks like."""

from collections.abc import Iterable, Sequence

from rdl_bridge.common.wording import some
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.tables import cells, headers
from rdl_bridge.flowshop.reading.tables.evidence import is_running
from rdl_bridge.flowshop.reading.tables.table import PICK_MACHINES, Table

# Fewer cells than this may hold only 0 and 1 by chance.
_LEAST_CALENDAR_CELLS = 12
_LINE_WORDS = ("line", "lines", "linie", "ligne", "linea", "linha", "linia", "plant", "site")


def no_times(table: Table, looks_like: str) -> InputError:
    return table.error(
        f"this table holds no processing times: it looks like {looks_like}. If it does, "
        f"{PICK_MACHINES}"
    )


def refuse_calendar(table: Table, machine_columns: Sequence[int]) -> None:
    texts = [cells.text(row[column]) for row in table.rows for column in machine_columns]
    if len(texts) >= _LEAST_CALENDAR_CELLS and set(texts) == {"0", "1"}:
        raise no_times(table, "a calendar or a list of ticks, as it has only 0 and 1")


def refuse_changeovers(table: Table, types: Iterable[str], machines: Iterable[str]) -> None:
    """Refuse a long table whose two keys are the same names."""
    names = set(types)
    if len(names) > 1 and names == set(machines) and not any(map(cells.is_number, names)):
        raise changeover_list(table)


def changeover_list(table: Table) -> InputError:
    return table.error(
        "this looks like a list of changeovers, from one type to another. Give it with "
        "--changeovers, beside a table of processing times"
    )


def counts_machines(name: str) -> bool:
    """Say whether a name means the machines at each stage, or a number of machines."""
    words = headers.words(name).split()
    roles = {headers.role(word, headers.PART) for word in words}
    singular = {word.removesuffix("s") for word in words}
    if {"machine", "stage"} <= roles | singular:
        return True
    # A machine number is an ID, and a number of machines is a count.
    is_plural = any(word.endswith("s") and headers.role(word[:-1]) == "machine" for word in words)
    is_counted = len(words) == 1 or "index" in roles
    return (is_plural and is_counted) or ("machine" in roles | singular and "jobs" in roles)


def refuse_parallel(name: str, counts: Iterable[object], account: Account) -> None:
    """Refuse data that gives some stage several machines."""
    listed = list(counts)
    # Machines may also be listed by their numbers.
    if counts_machines(name) and (" " in headers.words(name) or not is_running(listed)):
        texts = {cells.text(count) for count in listed}
        if all(text.isdecimal() for text in texts) and texts != {"1"}:
            raise parallel(f"by {name!r}", account)


def tell_of_lines(table: Table, machines: Sequence[str], header: str = "") -> None:
    """Doubt machines that are called lines, by their own names or by their column's `header`."""
    are_lines = sum(map(is_line, machines)) > 1 or (is_line(header) and len(machines) > 1)
    if are_lines and not all(map(table.account.declarations.of, [header] if header else machines)):
        table.account.assume(
            f"every job is taken to pass {some(list(map(cells.quoted, machines)))} in turn, but "
            f"they may be parallel lines; plan one of them, or {PICK_MACHINES}"
        )


def is_line(name: str) -> bool:
    words = [word for word in headers.words(name).split() if len(word) > 2 and word.isalpha()]
    return bool(words) and words[-1] in _LINE_WORDS


def parallel(evidence: str, account: Account) -> InputError:
    return account.error(
        f"{evidence}, a stage has parallel machines. This is a hybrid flow shop, and we plan a "
        "line with one machine at each stage"
    )
