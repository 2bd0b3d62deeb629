"""Pick the sheets of a workbook that hold the table of times, and those that describe the line."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rdl_bridge.common.merged_cells import Row
from rdl_bridge.common.wording import some
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading import roles
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import GIVEN, flag
from rdl_bridge.flowshop.reading.formats import grid, other_workbooks, xlsx
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line import line_sheets
from rdl_bridge.flowshop.reading.line.line_sheets import SideTable
from rdl_bridge.flowshop.reading.tables import headers, quantities
from rdl_bridge.flowshop.reading.tables.table import Hints, Table

_HEADER_ROWS = 50


class _Book(NamedTuple):
    """A book has a page for each sheet. `unseen` lists the cells of one that only look empty."""

    pages: list[Page]
    unseen: Callable[[Page], list[Row]]

    @property
    def shown(self) -> list[Page]:
        return [page for page in self.pages if page.rows and not page.is_hidden]

    def enter_unseen(self, read: Sequence[Page], account: Account) -> None:
        """Enter those cells in the ledger, for the sheets that are read or that look empty."""
        for page in self.pages:
            if (page in read or not page.rows) and (rows := self.unseen(page)):
                places = {number: f"row {number} of {page.name}" for number, _ in rows}
                account.enter(Page(rows, places=places))


def _opened(content: bytes, account: Account) -> _Book:
    """Open a workbook, and enter every sheet in the ledger."""
    source = account.source
    if xlsx.is_xlsx(content, source):
        pages, with_formulas = xlsx.pages(content, source)
    else:
        pages, with_formulas = other_workbooks.pages(content, source), set()

    def unseen(page: Page) -> list[Row]:
        return xlsx.unsaved_formulas(content, page, source) if page.title in with_formulas else []

    return _Book(list(map(account.enter, pages)), unseen)


def _usable(book: _Book, hints: Hints, account: Account) -> tuple[list[Page], Hints]:
    """Take up any sheet of roles, and list the sheets that are shown or named, and not ignored."""
    for page in filter(roles.is_page, book.pages):
        hints = roles.with_page(page, hints, account)
    usable = []
    for page in book.pages:
        if (role := account.declarations.role(page.title)) == "ignore":
            page.settle_all()
            account.pass_over(page.name, GIVEN)
        elif page in book.shown or (page.rows and role):
            usable.append(page)
    return usable, hints


def table(
    content: bytes, account: Account, sheet: str | int | None, hints: Hints
) -> tuple[Table, Hints, list[Page]]:
    """Give the main table, all that is declared of it, and the sheets that describe the line."""
    book = _opened(content, account)
    usable, hints = _usable(book, hints, account)
    aside = [page for page in usable if line_sheets.kind_of(page, hints, account.declarations)]
    aside = aside if len(aside) < len(usable) else []
    others = [page for page in usable if page not in aside]
    if sheet is None and (pair := _times_and_demand(others, account, hints.header)):
        book.enter_unseen([*pair, *aside], account)
        of_demand = replace(account, source=_source_of(pair[1], account))
        account.source = _source_of(pair[0], account)
        times = grid.table_in(pair[0], account, hints.header)
        demand = grid.table_in(pair[1], of_demand, hints.header)
        return quantities.joined(times, demand), hints, aside
    main = _likeliest(others, book, account) if sheet is None else _named(book, account, sheet)
    aside = [page for page in aside if page is not main]
    book.enter_unseen([main, *aside], account)
    account.source = _source_of(main, account)
    return grid.table_in(main, account, hints.header), hints, aside


def _source_of(page: Page, account: Account) -> str:
    return f"{account.source}, sheet {page.title!r}"


def _times_and_demand(
    pages: list[Page], account: Account, headed: bool | None
) -> tuple[Page, Page] | None:
    """Find the one pair of sheets of which one has the times, and the other their quantities."""
    tables = {}
    # Until two are known to belong together, nothing may be said about them.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for page in pages if len(pages) > 1 else ():
            with suppress(InputError):
                tables[page] = grid.table_in(page.for_a_trial(), Account(account.source), headed)
    demands = [page for page, table in tables.items() if quantities.is_only_demand(table)]
    times = [page for page in tables if page not in demands and _has_numbers(page)]
    if len(demands) == len(times) == 1 and quantities.keys(tables[times[0]], tables[demands[0]]):
        return times[0], demands[0]
    return None


def changeover_sheets(content: bytes, account: Account, hints: Hints) -> list[Page]:
    book = _opened(content, account)
    for page in book.pages:
        page.file = Path(account.source).name
    usable, hints = _usable(book, hints, account)
    kinds = {page: line_sheets.kind_of(page, hints, account.declarations) for page in usable}
    matching = [page for page in usable if kinds[page] == "changeovers"]
    if not matching and len(usable) != 1:
        raise account.error("no sheet holds a from-to matrix, or the columns from, to and time")
    book.enter_unseen(matching or usable, account)
    return matching or usable


def side_table(content: bytes, account: Account, kind: SideTable) -> Table:
    book = _opened(content, account)
    for page in book.pages:
        page.file = Path(account.source).name
    matching = [page for page in _usable(book, Hints(), account)[0] if not roles.is_page(page)]
    for test in kind.tests:
        matching = [page for page in matching if test(page, account.declarations)] or matching
    if len(matching) != 1:
        raise account.error(
            f"one sheet must hold the {kind.name}, "
            f"and {some([repr(p.title) for p in matching])} may; "
            f"leave the others out, as in {flag(matching[-1].title, 'ignore')}"
            if matching
            else "the file is empty"
        )
    book.enter_unseen(matching, account)
    return grid.table_in(matching[0], account, True, kind.is_header)


def _named(book: _Book, account: Account, wanted: str | int) -> Page:
    by_number = {str(number): page for number, page in enumerate(book.pages, 1)}
    by_title = {page.title.casefold(): page for page in book.pages}
    if (page := (by_number | by_title).get(str(wanted).casefold())) is None:
        titles = [sheet.title for sheet in book.pages]
        raise account.error(f"there is no sheet {wanted!r}; the sheets are {titles}")
    return page


def _likeliest(pages: list[Page], book: _Book, account: Account) -> Page:
    for keep in (_has_numbers, _has_header):
        pages = list(filter(keep, pages)) or pages
    if not any(page.rows for page in book.pages):
        raise account.error("the file is empty")
    if len(pages) != 1:
        titles = [page.title for page in pages or book.pages]
        raise account.error(f"pick one of the sheets {titles} with --sheet")
    return pages[0]


def _has_numbers(page: Page) -> bool:
    return any(grid.has_figures(row) for _, row in page.rows)


def _has_header(page: Page) -> bool:
    top = (cell for _, row in page.rows[:_HEADER_ROWS] for cell in row)
    is_wide = any(len(row) > 2 for _, row in page.rows)
    return is_wide or any(headers.role(cell, headers.PLAIN) == "type" for cell in top)
