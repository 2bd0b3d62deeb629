"""Read the sheets of a workbook that describe the line: changeovers, buffers and the start."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rdl_bridge.common import merged_cells
from rdl_bridge.flowshop.reading import roles
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import Declarations
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line import (
    calendar_sheet,
    changeover_headers,
    changeover_layout,
    changeover_tables,
    hour_tables,
    machine_names,
    order_roles,
)
from rdl_bridge.flowshop.reading.tables import cells, durations, headers, line_columns
from rdl_bridge.flowshop.reading.tables.table import Hints, flag

_START_WORDS = ("previous", "first")

_TextRow = tuple[int, list[str]]


class SideTable(NamedTuple):
    """This kind of table may be a sheet, or have a file of its own.

    Of a workbook's sheets, those are kept that pass each of the `tests` in turn, if any does.
    """

    name: str
    tests: Sequence[Callable[[Page, Declarations], bool]]
    is_header: Callable[[Sequence[object], Declarations], bool]


ORDERS = SideTable(
    "orders",
    [
        lambda page, declared: declared.role(page.title) == "orders",
        order_roles.is_sheet,
        order_roles.has_header,
        lambda page, _: order_roles.is_titled(page),
    ],
    order_roles.is_header,
)
DOWN_TIME = SideTable(
    "down time",
    [lambda page, _: hour_tables.is_sheet_of_down_time(page), hour_tables.has_from_and_to],
    hour_tables.is_header,
)
SHIFTS = SideTable(
    "shifts",
    [hour_tables.has_from_and_to, lambda page, _: calendar_sheet.is_sheet(page)],
    hour_tables.is_header,
)


def kind_of(page: Page, hints: Hints, declared: Declarations) -> str | None:
    """Name what a sheet holds, such as changeovers, orders or down time."""
    if (role := declared.role(page.title)) in ("setup", "orders"):
        return "changeovers" if role == "setup" else role
    if roles.is_page(page):
        return "roles"
    if calendar_sheet.is_sheet(page):
        return "calendar"
    if hour_tables.is_sheet_of_down_time(page):
        return "down time"
    if order_roles.is_sheet(page, declared):
        return "orders"
    said, top = headers.role(page.title, headers.PART), changeover_layout.start(page.rows, hints)
    if top is not None and (
        said == "setup" or not any(map(durations.is_figure, page.rows[top][1]))
    ):
        return "changeovers"
    if said == "buffer" and all(len(row) <= 2 for _, row in _texts(page)):
        return "buffers"
    return "start" if _start_rows(page) else None


def texts_in(page: Page) -> Iterator[str]:
    """Yield the headers and titles of a sheet, which `--column` may name."""
    for number, row in page.rows:
        texts = [cells.text(cell) for cell in row if not changeover_tables.is_entry(cell)]
        if len(texts) == len(row) or number == page.rows[0][0]:
            yield from (*texts, " ".join(filter(None, texts)))


def taken(
    sheets: Sequence[Page], hints: Hints, has_other_changeovers: bool, account: Account
) -> list[Page]:
    """Keep the sheets that describe the line, unless the user has said otherwise."""
    kept = []
    for page in sheets:
        kind, given = str(kind_of(page, hints, account.declarations)), hints.columns.get(page.title)
        if kind == "changeovers" and has_other_changeovers:
            page.settle_all()
            account.pass_over(page.name, "as other changeovers were given", is_noted=True)
            continue
        kept.append(page)
        account.use(f"sheet {page.title!r}", kind, "its shape says so")
        if kind == "changeovers" and not given and not _says_changeovers(page, hints):
            account.assume(
                f"read the sheet {page.title!r} as changeovers, by its shape alone; settle it "
                f"with {flag(page.title, 'setup')} or {flag(page.title, 'ignore')}"
            )
    return kept


def _says_changeovers(page: Page, hints: Hints) -> bool:
    """Say whether a word above the sheet's figures means set-ups, or from and to."""
    top = changeover_layout.start(page.rows, hints) or 0
    above = (cell for _, row in page.rows[: top + 1] for cell in row)
    return any(
        headers.role(text, headers.PART) == "setup"
        or changeover_headers.is_direction(text)
        or changeover_headers.given_role(text, hints) == "from"
        for text in (page.title, *above)
    )


def _texts(page: Page) -> list[_TextRow]:
    rows = merged_cells.filled(page.rows, page.merges, is_value=lambda _: False)
    return [(n, [cells.text(cell) for cell in row if not cells.is_blank(cell)]) for n, row in rows]


def _start_rows(page: Page) -> list[_TextRow]:
    """Return the rows of a sheet that says how the line starts, or none for any other sheet."""
    rows = _texts(page)
    body = rows if rows[0][1][0].lower() in _START_WORDS else rows[1:]
    return body if all(row[0].lower() in _START_WORDS for _, row in body) else []


def read(sheets: Sequence[Page], machines: Sequence[str], hints: Hints, account: Account) -> None:
    for page in sheets:
        sheet_account = replace(account, source=f"{account.source}, sheet {page.title!r}")
        kind = kind_of(page, hints, account.declarations)
        if kind == "buffers":
            _read_buffers(page, machines, sheet_account)
        elif kind == "start":
            _read_start(page, sheet_account)
        elif kind == "changeovers":
            read_changeovers(page, machines, hints, account)


def read_changeovers(
    page: Page,
    machines: Sequence[str],
    hints: Hints,
    account: Account,
    decimal: str | None = None,
    trust_point: bool = True,
) -> None:
    if page.title:
        account = replace(account, source=f"{account.source}, sheet {page.title!r}")
    tables = changeover_layout.Finder(page, account, machines, hints).tables()
    for table in tables:
        table = replace(table, decimal=decimal, trust_point=trust_point)
        is_alone = len(tables) == 1
        account.line.add(changeover_tables.entries(table, machines, hints, page.title, is_alone))


def _read_buffers(page: Page, machines: Sequence[str], account: Account) -> None:
    rows, places = _texts(page), dict[str, int | None]()
    number, (first, *count) = rows[0]
    if not machine_names.is_machine(first, machines) and not any(map(cells.is_number, count)):
        page.settle([number])
        account.use(f"row {number} of {page.name}", "header", "it names no machine")
        account.read_places(f"the name of {page.name}", page.title)
        for text in (first, *count):
            what = f"{cells.quoted(text)} of {page.name}"
            account.read_header_of_buffers(what, text, line_columns.says_before(text))
        rows = rows[1:]
    for number, (name, *count) in rows:
        if name in places:
            raise account.error(f"{name!r} is repeated")
        if not machine_names.is_machine(name, machines[-1:]):
            places[name] = line_columns.places("".join(count), account.about(repr(name)))
        elif count:
            account.pass_over(f"the buffer after {name!r}", "as no machine follows it", True)
        page.settle([number])
    account.line.buffers = places


def _read_start(page: Page, account: Account) -> None:
    rows = _start_rows(page)
    previous, first = (
        [name for _, (what, *names) in rows if what.lower() == word for name in names]
        for word in _START_WORDS
    )
    if len(previous) > 1:
        raise account.error(f"there can be one previous type, not {' and '.join(previous)}")
    account.line.previous, account.line.first = next(iter(previous), None), first
    page.settle(number for number, _ in rows)
    # Any other first row may be meant as a rule, in words that we do not know.
    number, header = _texts(page)[0]
    if any(headers.role(text) == "type" for text in header[1:]):
        page.settle([number])
