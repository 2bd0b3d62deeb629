"""Find the table in a sheet of cells: below its titles, and above its footnotes."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest

from rdl_bridge import limits
from rdl_bridge.common import merged_cells
from rdl_bridge.common.merged_cells import Row
from rdl_bridge.common.units import unit_named
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import Declarations
from rdl_bridge.flowshop.reading.ledger import Area, Page
from rdl_bridge.flowshop.reading.tables import cells, durations, headers
from rdl_bridge.flowshop.reading.tables.evidence import is_running
from rdl_bridge.flowshop.reading.tables.table import Table

_TITLE_ROWS = 50
# So many cells of a row, and so many titles, say all that more would.
_SAMPLE = 20
# The usual width of a table is that of its first so many rows.
_ROWS_FOR_WIDTH = 1000


def filled_rows(rows: Iterable[Row], source: str) -> list[Row]:
    """Drop empty rows and trailing empty cells, and trim the text."""
    kept, total = list[Row](), 0
    for number, row in rows:
        values = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        while values and cells.is_blank(values[-1]):
            values.pop()
        if values:
            total += len(values)
            limits.check(f"{source}: cells so far", total, limits.CELLS)
            kept.append((number, values))
    return kept


def table_in(
    page: Page,
    account: Account,
    headed: bool | None,
    is_header: Callable[[Sequence[object], Declarations], bool] = lambda row, declared: False,
) -> Table:
    """Find the table on a page. `headed` is the user's word on the first row.

    `is_header` knows the header of a table that need not have any figures.
    """
    comments = [row for row in page.rows if _is_comment(row[1])]
    rows = [row for row in page.rows if not _is_comment(row[1])]
    if not rows:
        raise account.error("the file is empty")
    leading = enumerate(row for _, row in rows[:_TITLE_ROWS])
    known = next((n for n, row in leading if is_header(row, account.declarations)), None)
    top, headed = _start(rows, account, page.noun, headed) if known is None else (known, True)
    header, body = list(rows[top][1]) if headed else [], rows[top + headed :]
    while _filled(rows[top][1]) > 1 and len(body) > 1 and _is_footnote(body[-1], body[-2]):
        body.pop()
    units: dict[int, str] = {}
    if headed:
        page.settle([rows[top][0]])
        header, units = _with_second_row(page, header, body, account)
    body = merged_cells.filled(body, page.merges, durations.is_figure)
    if headed and _lacks_corner(header, body):
        header = [None, *header]
    columns = filled_columns([header, *(row for _, row in body)])
    unit = _take_titles(page, [*comments, *rows[:top]], len(body), account)
    if page.title:
        unit = unit or durations.title_unit(page.title)
        account.read_title(page.name, page.title, unit, is_name=True)
    return replace(
        laid_out(page, header, body, columns, account),
        units={n: units[column] for n, column in enumerate(columns) if column in units},
        unit=unit,
        headed=headed,
    )


def filled_columns(rows: Iterable[Sequence[object]]) -> list[int]:
    return sorted({c for row in rows for c, cell in enumerate(row) if not cells.is_blank(cell)})


def cell_at(row: Sequence[object], column: int) -> object:
    return row[column] if column < len(row) else None


def laid_out(
    page: Page, header: Sequence[object], body: list[Row], columns: Sequence[int], account: Account
) -> Table:
    """Make a table of some of a page's rows and columns."""
    limits.check(f"{account.source}: cells in the table", len(columns) * len(body), limits.CELLS)
    numbers = [number for number, _ in body]
    account.enter_headers(cell_at(header, column) for column in columns)
    return Table(
        [cell_at(header, column) for column in columns],
        [[cell_at(row, column) for column in columns] for _, row in body],
        list(map(page.place, numbers)),
        account,
        area=Area(page, numbers, columns),
    )


def _take_titles(page: Page, titles: list[Row], height: int, account: Account) -> str | None:
    """Settle the titles and comments, and return the unit that they name.

    A title with figures may hold data, so it stays open unless it only counts the table's rows.
    """
    texts = [" ".join(map(cells.text, row[:_SAMPLE])).strip() for _, row in titles]
    unit = durations.title_unit(" ".join(texts[:_SAMPLE]))
    for (number, row), text in zip(titles, texts):
        what = f"{page.place(number)} ({cells.quoted(text)})"
        if text == str(height):
            account.use(what, "size", "so many rows follow")
            page.settle([number])
            continue
        account.read_title(what, text, unit)
        if has_figures(row) and account.declarations.role(text) != "ignore":
            continue
        if unit and durations.title_unit(text) == unit:
            account.use(what, "unit", f"it says that the times are in {unit}")
        else:
            account.pass_over(what, "it is a title or a comment")
        page.settle([number])
    return unit


def _filled(row: Sequence[object]) -> int:
    return sum(not cells.is_blank(cell) for cell in row)


def _fitness(header: Sequence[object]) -> tuple[int, int, bool]:
    """Rate a row as a header.

    An empty corner cell is part of a header. A row of due dates or customers is none.
    """
    width = _filled(header) + cells.is_blank(header[0])
    return width, _roles(header), headers.role(header[0]) != "other"


def has_figures(row: Sequence[object]) -> bool:
    return any(map(durations.is_figure, row))


def _roles(row: Sequence[object]) -> int:
    return len({headers.role(cell, headers.PLAIN) for cell in row[:_SAMPLE]} - {None, "index"})


def _is_comment(row: Sequence[object]) -> bool:
    """Say whether a row is a comment. A type may be called #1, and a header may begin with #."""
    marked = isinstance(row[0], str) and row[0].startswith(("# ", "//", "##"))
    return marked and not has_figures(row) and _roles(row) < 2


def _is_footnote(row: Row, above: Row) -> bool:
    if _filled(row[1]) > 1 or has_figures(row[1]):
        return False
    text = cells.text(row[1][-1])
    return row[0] > above[0] + 1 or ":" in text or len(text.split()) > 2 or text[0] in "#*("


def _with_second_row(
    page: Page, header: list[object], body: list[Row], account: Account
) -> tuple[list[object], dict[int, str]]:
    """Take up a row of units, or the names that stand below a merged heading."""
    if not body:
        return header, {}
    number, row = body[0]
    units = {c: unit for c, cell in enumerate(row) if (unit := unit_named(cells.text(cell)))}
    is_merged = any(
        cells.is_blank(cell_at(header, c)) and c not in units for c in filled_columns([row])
    )
    if not _is_second_header(row, bool(units), is_merged):
        return header, {}
    del body[0]
    if units:
        page.settle([number], [0, *units])
        account.use(page.place(number), "units", "it names units of time")
        for column in units:
            account.read_unit(page.place(number), cells.text(row[column]))
    elif is_merged:
        page.settle([number])
        units = _units_of_headings(header, row, account)
        pairs = zip_longest(header, row)
        header = [above if cells.is_blank(cell) else cell for above, cell in pairs]
    return header, units


def _units_of_headings(
    headings: Sequence[object], below: Sequence[object], account: Account
) -> dict[int, str]:
    """Read the headings that stand above names as titles. Each holds up to the next one."""
    units, unit = {}, None
    for column, (heading, name) in enumerate(zip_longest(headings, below)):
        if text := cells.text(heading):
            unit = None if cells.is_blank(name) else durations.title_unit(text)
            if not cells.is_blank(name):
                account.read_title(f"the heading {cells.quoted(text)}", text, unit)
        if unit:
            units[column] = unit
    return units


def _is_second_header(row: Sequence[object], has_units: bool, is_merged: bool) -> bool:
    is_aside = cells.is_blank(row[0]) or (has_units and headers.role(row[0]) == "unit")
    figures = [cell for cell in row if durations.is_figure(cell)]
    return is_aside and (not figures or (is_merged and is_running(figures)))


def _lacks_corner(header: Sequence[object], body: list[Row]) -> bool:
    """Say whether the header lacks its first cell, since R and GAMS write none above the names."""
    names_machine = headers.stem(header[0]) is not None or headers.is_station(header[0])
    return (
        names_machine
        and bool(body)
        and all(len(row) == len(header) + 1 and not durations.is_figure(row[0]) for _, row in body)
    )


def _wide_rows(rows: list[Row]) -> list[int]:
    """List the leading rows that are at least half as wide as most rows of figures."""
    widths = Counter(_filled(row) for _, row in rows[:_ROWS_FOR_WIDTH] if has_figures(row))
    usual = max(widths, key=lambda width: (widths[width], width), default=1)
    wide = [n for n, (_, row) in enumerate(rows[:_TITLE_ROWS]) if 2 * _filled(row) >= usual]
    # A lone number above wider rows is a size, and no row of times.
    has_size = len(wide) > 1 and usual > 1
    return [n for n in wide if not (has_size and len(rows[n][1]) == 1 and has_figures(rows[n][1]))]


def _start(rows: list[Row], account: Account, noun: str, headed: bool | None) -> tuple[int, bool]:
    """Find where the table begins, and whether that row is a header."""
    if not (wide := _wide_rows(rows)):
        raise account.error(f"there is no table in the first {_TITLE_ROWS} {noun}s")
    data = next((n for n in wide if has_figures(rows[n][1])), len(rows))
    with_roles = [n for n in wide if _roles(rows[n][1]) > 1]
    if with_roles and headed is not False:
        return with_roles[0], True
    is_banner = data < len(rows) and _filled(rows[data][1]) > 1
    above = [n for n in wide if n < data and not (is_banner and _is_rule(rows[n][1]))]
    if above and (headed is not False or data == len(rows)):
        return max(above, key=lambda n: (*_fitness(rows[n][1]), n)), True
    return (data, headed) if headed is not None else _start_at_figures(rows, data, account, noun)


def _is_rule(row: Sequence[object]) -> bool:
    """Say whether a row is one cell that begins with a mark, as `=== set 7 ===` does."""
    return len(row) == 1 and not cells.text(row[0])[0].isalnum()


def _start_at_figures(rows: list[Row], data: int, account: Account, noun: str) -> tuple[int, bool]:
    """Say whether the first row of figures is a header, which it is if it numbers the machines."""
    corner, *rest = rows[data][1]
    if cells.is_blank(corner) or headers.corner_role(corner):
        has_heading = is_running(rest) and data and _filled(rows[data - 1][1]) > 1
        return data - 1 if has_heading else data, True
    if len(rest) > 2 and is_running(rest) and headers.stem(corner) is None:
        account.assume(
            f"took {noun} {rows[data][0]} for the header, as its numbers count up; if it holds "
            "times, say so with --no-header"
        )
        return data, True
    return data, False
