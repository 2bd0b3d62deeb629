"""Read the tables of hours that plants keep: their shifts, and when machines are down."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import shifts
from rdl_bridge.flowshop.problem.calendar import local_time, moment_of
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import GIVEN, Declarations, flag
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line.line_data import WHOLE_LINE, DownEntry, Time
from rdl_bridge.flowshop.reading.tables import cells, dates, headers, measures
from rdl_bridge.flowshop.reading.tables.cells import CellError
from rdl_bridge.flowshop.reading.tables.dates import text_of
from rdl_bridge.flowshop.reading.tables.order_times import TimeColumns
from rdl_bridge.flowshop.reading.tables.table import Table

_HEADERS = {
    "machine": ("machine", "resource", "station", "work centre", "work center"),
    "days": ("days", "day", "weekdays", "weekday"),
    "date": ("date", "start date"),
    "from": ("from", "start", "starts", "start time", "start at", "begin", "begins", "down from"),
    "to": ("to", "end", "ends", "end time", "end at", "until", "down to", "down until"),
}
_REMARKS = (
    "shift",
    "shift name",
    "shift id",
    "shift type",
    "name",
    "reason",
    "remark",
    "note",
    "comment",
)
# A row of a table of shifts with one of these words in its name is likely no shift.
_NO_WORK = {"break", "lunch", "pause", "meal", "dinner", "maintenance", "cleaning", "holiday"}
_DOWN_TITLES = ("down", "down time", "downtime", "down times", "downtimes")
_ALL_MACHINES = ("", "*", "all")
_NO_SHIFT = ("", "closed", "off", "-")
_HEADER_ROWS = 10


def is_header(row: Sequence[object], declared: Declarations) -> bool:
    roles = {declared.role(cell) for cell in row}
    words = set(map(headers.words, row))
    return all(role in roles or not words.isdisjoint(_HEADERS[role]) for role in ("from", "to"))


def has_from_and_to(page: Page, declared: Declarations) -> bool:
    return any(is_header(row, declared) for _, row in page.rows[:_HEADER_ROWS])


def is_sheet_of_down_time(page: Page) -> bool:
    return headers.words(page.title) in _DOWN_TITLES


def _columns(table: Table, what: str, roles: tuple[str, ...], remark: str) -> dict[str, int]:
    """Find the columns with these `roles`. The manual also has one headed `remark`."""
    columns = table.columns_by_role({role: _HEADERS[role] for role in roles}, what)
    for column in sorted(set(range(len(table.header))) - set(columns.values())):
        if table.name(column).lower() == remark:
            table.read_as(column, remark, "it only describes its row")
        elif headers.words(table.header[column]) in _REMARKS:
            table.leave_column(column, "which only describes its row", is_noted=False)
        elif table.leave_column(column, f"which {what} has no use for", is_noted=False):
            is_date = "date" not in columns and any(map(dates.is_date, table.column(column)))
            table.doubt_left_out(column, "it may change the hours", "date" * is_date)
    table.settle()
    return columns


def _rows_of_work(table: Table, columns: Mapping[str, int]) -> Table:
    """Leave out the rows that the user ignores, and doubt those that are called a break."""
    kept, others = [], sorted(set(range(len(table.header))) - set(columns.values()))
    for row, values in enumerate(table.rows):
        names = [cells.text(values[column]) for column in others]
        if "ignore" in map(table.account.declarations.role, names):
            table.leave_row(row, GIVEN)
            continue
        kept.append(row)
        for name in (name for name in names if _NO_WORK & set(headers.words(name).split())):
            if text_of(values[columns["from"]]).lower() not in _NO_SHIFT:
                table.account.assume(
                    f"the line is taken to work in {table.places[row]} ({cells.quoted(name)}); if "
                    f"it does not, end the shift before it, and say {flag(name, 'ignore')}"
                )
    return table.only_rows(kept)


def hours_between(start: object, end: object, account: Account) -> str:
    """Write two cells as hours. A spreadsheet's time does not show whether it was typed as 5."""
    if isinstance(start, time) and isinstance(end, time):
        minutes = (60 * moment.hour + moment.minute for moment in (start, end))
        if shifts.may_end_in_the_afternoon(*minutes):
            account.assume(
                f"the shift from {start:%H:%M} to {end:%H:%M} is taken to end after midnight; "
                "write its end as an afternoon's time, or both times as text"
            )
    return f"{text_of(start)}-{text_of(end)}"


def _machine(table: Table, columns: Mapping[str, int], row: int) -> str:
    name = cells.text(table.rows[row][columns["machine"]]).strip() if "machine" in columns else ""
    return WHOLE_LINE if name.lower() in _ALL_MACHINES else name


def _days(table: Table, column: int) -> dict[int, str]:
    """Read a column of dates, and give each in ISO form."""
    rows = range(len(table.rows))
    dates_by_row = TimeColumns(table, [column], rows).read(column, "date")
    if odd := [
        row
        for row in rows
        if not isinstance(dates_by_row.get(row), str) or "T" in dates_by_row[row]
    ]:
        raise table.cell_error(odd[0], column, "it must hold a date, with no time")
    return {row: str(day) for row, day in dates_by_row.items()}


def shift_entries(table: Table) -> Iterator[tuple[str, str]]:
    """Yield each row's machine, and its shift in the words of `--shifts`."""
    columns = _columns(table, "a table of shifts", tuple(_HEADERS), "shift")
    if not columns.keys() >= {"from", "to"}:
        raise table.error(
            "a table of shifts needs the columns `days` or `date`, `from` and `to`; name yours as "
            "in --column HEADER=from"
        )
    table = _rows_of_work(table, columns)
    days_given = table.column(columns["days"]) if "days" in columns else ()
    if "date" not in columns and any(map(dates.is_date, days_given)):
        columns["date"] = columns.pop("days")
    if any(map(dates.is_date, table.column(columns["from"]))):
        yield from _shifts_between_moments(table, columns)
        return
    if zoned := [c for c in columns.values() if measures.zone(table.measured(c))]:
        raise table.error(f"{table.title(zoned[0])} has a zone, but shifts are in the line's time")
    by_date = _days(table, columns["date"]) if "date" in columns else {}
    for row, values in enumerate(table.rows):
        start, end = (text_of(values[columns[role]]) for role in ("from", "to"))
        days = by_date.get(row) or (
            text_of(values[columns["days"]]) if "days" in columns else "daily"
        )
        is_off = start.lower() in _NO_SHIFT and end.lower() in _NO_SHIFT
        if not days:
            raise table.cell_error(row, columns["days"], "it is empty")
        hours = hours_between(values[columns["from"]], values[columns["to"]], table.account)
        text = f"{days} {'closed' if is_off else hours}"
        yield _machine(table, columns, row), _checked(text, table, row)


def _checked(text: str, table: Table, row: int) -> str:
    try:
        shifts.listed(text)
    except InputError as error:
        raise table.error(f"{table.places[row]}: {str(error).removeprefix('shifts: ')}") from None
    return text


def _shifts_between_moments(table: Table, columns: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    for row, period in enumerate(_periods(table, columns)):
        ends = [local_time(moment_of(part)) for part in str(period).split("/") if "T" in part]
        if len(ends) < 2 or ends[1] - ends[0] >= timedelta(days=1):
            raise table.error(f"{table.places[row]}: a shift needs two times within 24 hours")
        text = f"{ends[0]:%Y-%m-%d %H:%M}-{ends[1]:%H:%M}"
        yield _machine(table, columns, row), _checked(text, table, row)


def down_entries(table: Table) -> list[DownEntry]:
    columns = _columns(table, "a table of down time", ("machine", "date", "from", "to"), "reason")
    if not columns.keys() >= {"machine", "from", "to"}:
        raise table.error("a table of down time needs the columns `machine`, `from` and `to`")
    entries = []
    for row, period in enumerate(_periods(table, columns)):
        if cells.is_blank(table.rows[row][columns["machine"]]):
            raise table.cell_error(row, columns["machine"], "it is empty; write * for all machines")
        place = table.account.about(table.places[row])
        entries.append(DownEntry(_machine(table, columns, row), period, place))
    return entries


def _periods(table: Table, columns: Mapping[str, int]) -> Iterator[str | tuple[Time, Time]]:
    """Yield each row's period: as a calendar holds one, or as two working times."""
    table, both = _with_whole_moments(table, columns), (columns["from"], columns["to"])
    reader = TimeColumns(table, both, range(len(table.rows)))
    starts, ends = (reader.read(column, role) for column, role in zip(both, ("from", "to")))
    for row, place in enumerate(table.places):
        start, end = starts.get(row), ends.get(row)
        if isinstance(start, Time) and isinstance(end, Time):
            yield start, end
            continue
        is_one_day = isinstance(start, str) and "T" not in start and end is None
        if not (is_one_day or (isinstance(start, str) and isinstance(end, str))):
            raise table.error(f"{place} needs `from` and `to`, both as dates or as working times")
        first, last = (moment_of(str(limit)) for limit in (start, end or start))
        if local_time(last, is_end=True).timetuple() <= local_time(first).timetuple():
            raise table.error(f"{place} does not end after it begins")
        # A calendar's periods go by what the clocks show.
        yield "/".join(moment.isoformat()[: len("2027-01-04T06:00:00")] for moment in (first, last))


def _with_whole_moments(table: Table, columns: Mapping[str, int]) -> Table:
    """Give each time of day its date. Among other times, a cell at midnight is no whole day."""
    start, end, rows = (
        columns["from"],
        columns["to"],
        [list(row_values) for row_values in table.rows],
    )
    for row, day in _days(table, columns["date"]).items() if "date" in columns else ():
        if not dates.is_date(rows[row][start]):
            rows[row][start] = dates.with_time(day, rows[row][start])
    dated = [
        (row_values, c) for row_values in rows for c in (start, end) if dates.is_date(row_values[c])
    ]
    moments = (row_values[column] for row_values, column in dated)
    if any(isinstance(moment, datetime) and moment.time() != time() for moment in moments):
        for values, column in dated:
            values[column] = cells.text(values[column])
    table = replace(table, rows=rows)
    with_end_time = [
        row
        for row, row_values in enumerate(rows)
        if dates.is_date(row_values[start]) and dates.is_time_of_day(row_values[end])
    ]
    # The end is in its column's own zone, and so the start is not converted here.
    as_written = replace(table, header=[None] * len(table.header))
    for row, moment in TimeColumns(as_written, [start], with_end_time).read(start, "from").items():
        rows[row][end] = _next_time(local_time(moment_of(str(moment))), rows[row][end])
    return table


def _next_time(first: datetime, time_of_day: object) -> object:
    """Put the day before a time at which a period ends. An earlier time is on the next day."""
    same_day = dates.with_time(first.date(), time_of_day)
    with suppress(CellError):
        if local_time(dates.moment(same_day, None, None)) < first.replace(tzinfo=None):
            return dates.with_time(first.date() + timedelta(days=1), time_of_day)
    return same_day
