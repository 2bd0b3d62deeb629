"""Read the tables of hours that plants keep: their shifts, and when machines are down."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import shifts
from rdl_bridge.flowshop.problem.calendar import local_time, moment_of
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line.line_data import WHOLE_LINE, DownEntry, Time
from rdl_bridge.flowshop.reading.tables import cells, dates, headers
from rdl_bridge.flowshop.reading.tables.order_times import TimeColumns
from rdl_bridge.flowshop.reading.tables.table import Table

TIME_ALONE = re.compile(r"[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?")
_HEADERS = {
    "machine": ("machine", "resource", "station", "work centre", "work center"),
    "days": ("days", "day", "weekdays", "weekday"),
    "date": ("date",),
    "from": ("from", "start", "starts", "start time", "begin", "begins", "down from"),
    "to": ("to", "end", "ends", "end time", "until", "down to", "down until"),
    "remark": ("shift", "shift name", "name", "reason", "remark", "note", "comment"),
}
_DOWN_TITLES = ("down", "down time", "downtime", "down times", "downtimes")
_ALL_MACHINES = ("", "*", "all")
_NO_SHIFT = ("", "closed", "off", "-")
_HEADER_ROWS = 10


def text_of(cell: object) -> str:
    """Give a cell as text, with a spreadsheet's time of day as hours and minutes."""
    if isinstance(cell, datetime) and not dates.is_date(cell):
        cell = time(cell.hour, cell.minute) if cell.time() != time() else timedelta(days=1)
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell / timedelta(minutes=1)), 60))
    return cells.text(cell).strip()


def _role(header: object) -> str | None:
    return next((role for role, own in _HEADERS.items() if headers.words(header) in own), None)


def is_header(row: Sequence[object]) -> bool:
    return {"from", "to"} <= set(map(_role, row))


def has_from_and_to(page: Page) -> bool:
    return any(is_header(row) for _, row in page.rows[:_HEADER_ROWS])


def is_sheet_of_down_time(page: Page) -> bool:
    return headers.words(page.title) in _DOWN_TITLES


def _columns(table: Table, what: str, roles: tuple[str, ...]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column, header in enumerate(table.header):
        role = _role(header)
        if role in found:
            raise table.error(
                f"{table.title(found[role])} and {table.title(column)} both look like {role}"
            )
        if role in roles:
            found[str(role)] = column
        elif role == "remark":
            table.leave_column(column, "which only describes its row", is_noted=False)
        elif not all(map(cells.is_blank, table.column(column))):
            table.leave_column(column, f"which {what} has no use for", is_noted=False)
            table.account.assume(
                f"{table.title(column)} may change the hours, but {what} has only the columns "
                f"{', '.join(roles)}; put what it says into those, and remove it"
            )
    table.settle()
    return found


def _machine(table: Table, columns: Mapping[str, int], row: int) -> str:
    name = cells.text(table.rows[row][columns["machine"]]).strip() if "machine" in columns else ""
    return WHOLE_LINE if name.lower() in _ALL_MACHINES else name


def _days(table: Table, column: int) -> dict[int, str]:
    """Read a column of dates, and give each in ISO form."""
    rows = range(len(table.rows))
    found = TimeColumns(table, [column], rows).read(column, "date")
    if odd := [row for row in rows if not isinstance(found.get(row), str) or "T" in found[row]]:
        raise table.cell_error(odd[0], column, "it must hold a date, with no time")
    return {row: str(day) for row, day in found.items()}


def shift_entries(table: Table) -> Iterator[tuple[str, str]]:
    """Yield each row's machine, and its shift in the words of `--shifts`."""
    columns = _columns(table, "a table of shifts", ("machine", "days", "date", "from", "to"))
    if not columns.keys() >= {"from", "to"}:
        raise table.error("a table of shifts needs the columns `days` or `date`, `from` and `to`")
    days_given = table.column(columns["days"]) if "days" in columns else ()
    if "date" not in columns and any(map(dates.is_date, days_given)):
        columns["date"] = columns.pop("days")
    if any(map(dates.is_date, table.column(columns["from"]))):
        yield from _shifts_between_moments(table, columns)
        return
    by_date = _days(table, columns["date"]) if "date" in columns else {}
    for row, own in enumerate(table.rows):
        start, end = (text_of(own[columns[role]]) for role in ("from", "to"))
        days = by_date.get(row) or (text_of(own[columns["days"]]) if "days" in columns else "daily")
        is_off = start.lower() in _NO_SHIFT and end.lower() in _NO_SHIFT
        if not days:
            raise table.cell_error(row, columns["days"], "it is empty")
        text = f"{days} closed" if is_off else f"{days} {start}-{end}"
        yield _machine(table, columns, row), _checked(text, table, row)


def _checked(text: str, table: Table, row: int) -> str:
    try:
        shifts.listed(text)
    except InputError as error:
        raise table.error(f"{table.places[row]}: {str(error).removeprefix('shifts: ')}") from None
    return text


def _shifts_between_moments(table: Table, columns: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    for row, period in enumerate(_periods(table, columns)):
        ends = [local_time(moment_of(own)) for own in str(period).split("/") if "T" in own]
        if len(ends) < 2 or ends[1] - ends[0] >= timedelta(days=1):
            raise table.error(f"{table.places[row]}: a shift needs two times within 24 hours")
        text = f"{ends[0]:%Y-%m-%d %H:%M}-{ends[1]:%H:%M}"
        yield _machine(table, columns, row), _checked(text, table, row)


def down_entries(table: Table) -> list[DownEntry]:
    columns = _columns(table, "a table of down time", ("machine", "date", "from", "to"))
    if not columns.keys() >= {"machine", "from", "to"}:
        raise table.error("a table of down time needs the columns `machine`, `from` and `to`")
    found = []
    for row, period in enumerate(_periods(table, columns)):
        if cells.is_blank(table.rows[row][columns["machine"]]):
            raise table.cell_error(row, columns["machine"], "it is empty; write * for all machines")
        place = table.account.about(table.places[row])
        found.append(DownEntry(_machine(table, columns, row), period, place))
    return found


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
        first, last = (moment_of(str(own)) for own in (start, end or start))
        if local_time(last, is_end=True).timetuple() <= local_time(first).timetuple():
            raise table.error(f"{place} does not end after it begins")
        # A calendar's periods go by what the clocks show.
        yield "/".join(own.isoformat()[: len("2027-01-04T06:00:00")] for own in (first, last))


def _with_whole_moments(table: Table, columns: Mapping[str, int]) -> Table:
    """Give each time of day its date. Among other times, a cell at midnight is no whole day."""
    start, end, rows = columns["from"], columns["to"], [list(own) for own in table.rows]
    for row, day in _days(table, columns["date"]).items() if "date" in columns else ():
        if not dates.is_date(rows[row][start]):
            rows[row][start] = f"{day} {text_of(rows[row][start])}".strip()
    dated = [(own, c) for own in rows for c in (start, end) if dates.is_date(own[c])]
    moments = (own[column] for own, column in dated)
    if any(isinstance(own, datetime) and own.time() != time() for own in moments):
        for own, column in dated:
            own[column] = cells.text(own[column])
    table = replace(table, rows=rows)
    with_end_time = [
        row
        for row, own in enumerate(rows)
        if dates.is_date(own[start]) and TIME_ALONE.fullmatch(text_of(own[end]))
    ]
    for row, moment in TimeColumns(table, [start], with_end_time).read(start, "from").items():
        rows[row][end] = _next_time(local_time(moment_of(str(moment))), text_of(rows[row][end]))
    return table


def _next_time(first: datetime, time_of_day: str) -> str:
    """Put the day before a time at which a period ends. An earlier time is on the next day."""
    hour, minute = map(int, time_of_day.split(":")[:2])
    is_next_day = (hour, minute) < (first.hour, first.minute)
    return f"{first.date() + timedelta(days=is_next_day)} {time_of_day}"
