"""Read a table's due times and releases: as working times, or as dates on a calendar."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta

from rdl_bridge.common.units import SECONDS
from rdl_bridge.flowshop.problem.calendar import (
    FURTHEST_YEARS,
    Calendar,
    Moment,
    local_time,
    moment_of,
    zone_named,
)
from rdl_bridge.flowshop.reading.line.line_data import WHOLE_LINE, CalendarEntry, Time
from rdl_bridge.flowshop.reading.tables import cells, dates, durations, measures, times
from rdl_bridge.flowshop.reading.tables.cells import CellError
from rdl_bridge.flowshop.reading.tables.table import Table, flag

# Numbers that are days of these years might be dates.
_PLAUSIBLE_YEARS = range(2010, 2080)
# They are taken for dates if they all lie this many years around the beginning.
_YEARS_BEFORE, _YEARS_AFTER = 2, 10
# Programs write a date in one of these years for "none".
_PLACEHOLDER_YEARS = (2099, 2999, 9999)
# Others write the day from which they count, such as 1899-12-30 or 1970-01-01.
_LATEST_EPOCH = 1970
_KINDS_OF_DAYS = ("calendar", "working")
_PICK_NUMBERS = f"--dates {dates.SERIAL} or --dates {dates.ELAPSED}"


class TimeColumns:
    """This class reads some `rows` of a table's `columns` of due times and releases."""

    def __init__(self, table: Table, columns: Sequence[int], rows: Sequence[int]) -> None:
        self._table, line = table, table.account.line
        self._calendar, self._given = line.calendar, line.dates
        self._year = moment_of(line.calendar.begin).year if line.calendar else None
        self._days_later = table.area.page.days_later if table.area else 0
        self._filled = {
            column: [row for row in rows if not cells.is_blank(table.rows[row][column])]
            for column in columns
        }
        self._shown = {column: dates.orders_shown(self._cells(column)) for column in columns}

    def _cells(self, column: int) -> list[object]:
        return [self._table.rows[row][column] for row in self._filled[column]]

    def read(self, column: int, role: str) -> Mapping[int, Time | str]:
        """Give, by row, a working time, or a date in the form that a calendar holds."""
        table, by_row = self._table, dict[int, Time | str]()
        are_serials, form = self._are_serials(column), self._form(column)
        by_text: dict[str, Time | str] = {}
        dated = []
        for row in self._filled[column]:
            cell = table.rows[row][column]
            if are_serials and self._is_zero(row, column):
                self._tell_of_zeros(column)
                continue
            # Two times in an hour that comes twice are equal, though their texts are not.
            if (text := repr(cell)) not in by_text:
                try:
                    if dates.is_date(cell) or (are_serials and cells.is_number(cell)):
                        by_text[text] = day = self._date(row, column, form, role)
                        dated.append(day)
                    else:
                        by_text[text] = self._span(row, column, role)
                except CellError as cause:
                    raise table.cell_error(row, column, str(cause)) from None
            by_row[row] = by_text[text]
        if role == "due":
            self._tell_of_midnights(column, dated)
        return by_row

    def _span(self, row: int, column: int, role: str) -> Time | str:
        """Read a time from the beginning. Days become a date, and all else is working time."""
        table, cell = self._table, self._table.rows[row][column]
        if not durations.is_figure(cell):
            raise CellError(
                f"{cells.quoted(cell)} is no time; give a date such as 2027-01-05, or count it "
                "from the beginning of the plan"
            )
        if self._calendar and (isinstance(cell, time) or ":" in str(cell)):
            raise CellError(f"{cells.quoted(cell)} may be a time of day; write its date before it")
        kind, title = measures.kind_of_days(table.measured(column)), table.title(column)
        if kind and not self._calendar:
            table.account.assume(
                f"{title} counts {kind} days, and with no --begin these are taken to be in the "
                "unit of the processing times"
            )
        unit = "d" if kind and self._calendar else times.column_unit(table, column)
        span = times.span(table, row, column, unit)
        has_days = times.counts_days(table, row, column, span)
        if not (self._calendar and has_days and (kind or self._calendar.has_breaks)):
            return Time(*span)
        if not kind:
            options = (
                flag(table.name(column), f"{role} in {kind} days") for kind in _KINDS_OF_DAYS
            )
            table.account.assume(
                f"read the days in {title} as calendar days; settle it with {' or '.join(options)}"
            )
        days = float(span.value * SECONDS[span.unit] / SECONDS["d"])
        return _after_days(self._calendar, days, kind == "working")

    def _date(self, row: int, column: int, form: str | None, role: str) -> str:
        table, cell = self._table, self._table.rows[row][column]
        if self._calendar is None:
            raise CellError(
                f"{cells.quoted(cell)} is a date, and the plan has no beginning; give one, as in "
                '--begin "2027-01-04 06:00"'
            )
        if dates.is_date(cell):
            moment = dates.moment(cell, form, self._year)
        else:
            moment = dates.of_serial(table.number(row, column), self._days_later)
        if word := dates.stray_word(cell, moment):
            table.account.assume(
                f"{word!r} in {table.title(column)} is not the weekday of the date after it, and "
                "had no effect; correct or remove it"
            )
        if role == "due" and moment.year <= _LATEST_EPOCH:
            table.account.assume(
                f"{cells.quoted(cell)} in {table.title(column)} is taken for an overdue date; if "
                "it stands for no date, leave the cell blank"
            )
        return dates.stored(self._in_its_zone(moment, column, role), self._calendar.timezone)

    def _in_its_zone(self, moment: Moment, column: int, role: str) -> Moment:
        table, line = self._table, self._calendar and self._calendar.timezone
        zone = measures.zone(table.measured(column))
        if zone and not line:
            table.account.assume(
                f"{table.title(column)} is in {zone}, and so is the line taken to be; give the "
                "line's zone with --timezone"
            )
        if not (zone and line) or zone == line or moment.year in _PLACEHOLDER_YEARS:
            return moment
        local = local_time(moment, is_end=role in ("due", "to"))
        return local if local.tzinfo else local.replace(tzinfo=zone_named(zone))

    def _form(self, column: int) -> str | None:
        """Settle whether the day or the month comes first, by this column or else by the other."""
        table, shown = self._table, self._shown[column]
        if self._given in (dates.DAY_FIRST, dates.MONTH_FIRST):
            return self._given
        if len(shown) > 1:
            day, month = (
                cells.quoted(shown[order_of_date])
                for order_of_date in (dates.DAY_FIRST, dates.MONTH_FIRST)
            )
            raise table.error(
                f"in {table.title(column)}, {day} has its day first, and {month} its month; write "
                "all its dates in one way"
            )
        forms = set(shown) or {form for forms in self._shown.values() for form in forms}
        doubtful = dates.points_mean_day_first(self._cells(column))
        if self._calendar and doubtful and not forms:
            table.account.assume(
                f"read {cells.quoted(doubtful)} in {table.title(column)} with its day first, as "
                f"dates with points have it; settle it with {dates.PICK_ORDER}"
            )
            return dates.DAY_FIRST
        return forms.pop() if len(forms) == 1 else None

    def _year_as_serial(self, row: int, column: int) -> int:
        try:
            return dates.of_serial(self._table.number(row, column), self._days_later).year
        except ValueError:
            return 0

    def _are_serials(self, column: int) -> bool:
        """Say whether the plain numbers in a column are dates, and tell of any doubt."""
        table, header = self._table, self._table.measured(column)
        if self._given in (dates.SERIAL, dates.ELAPSED):
            return self._given == dates.SERIAL
        rows = [r for r in self._filled[column] if dates.is_plain_number(table.rows[r][column])]
        if not rows or durations.header_unit(header) or measures.kind_of_days(header):
            return False
        has_dates = any(map(dates.is_date, self._cells(column)))
        says_date = has_dates or dates.is_in_header(table.header[column])
        years = [self._year_as_serial(r, column) for r in rows if not self._is_zero(r, column)]
        has_zeros = len(years) < len(rows)
        years = [year for year in years if year not in _PLACEHOLDER_YEARS]
        are_near = bool(years or has_dates) and all(map(self._is_near, years))
        if has_dates and self._calendar and not are_near:
            cause = f"a number stands among dates; say what it is with {_PICK_NUMBERS}"
            raise table.cell_error(rows[0], column, cause)
        if are_near and says_date:
            return self._calendar is not None
        # One odd figure must not hide that the others look like dates.
        plausible = sum(year in _PLAUSIBLE_YEARS for year in years)
        is_mostly = 2 * plausible >= len(years) and (says_date or any(map(self._is_near, years)))
        are_dates = are_near and not has_zeros
        if plausible and (plausible == len(years) or is_mostly):
            what = (
                "a spreadsheet's dates"
                if are_dates
                else "working times, though they might be dates"
            )
            table.account.assume(
                f"read the numbers in {table.title(column)} as {what}; settle it with "
                f"{_PICK_NUMBERS}"
            )
        return are_dates

    def _is_zero(self, row: int, column: int) -> bool:
        return cells.text(self._table.rows[row][column]) == "0"

    def _is_near(self, year: int) -> bool:
        return self._year is not None and -_YEARS_BEFORE <= year - self._year <= _YEARS_AFTER

    def _tell_of_zeros(self, column: int) -> None:
        account, said = (
            self._table.account,
            f"0 in {self._table.title(column)} is taken for no date",
        )
        if self._given != dates.SERIAL:
            account.assume(f"{said}; settle it with {_PICK_NUMBERS}")
        elif said not in account.notes:
            account.note(said)

    def _tell_of_midnights(self, column: int, dates_shown: Sequence[str]) -> None:
        """Point out a column of midnights, since a program may have added them to bare days."""
        moments = list(map(moment_of, dates_shown))
        are_midnights = all(
            isinstance(moment, datetime) and moment.time() == time() for moment in moments
        )
        if moments and are_midnights:
            self._table.account.note(
                f"every time in {self._table.title(column)} is 00:00, which is the beginning of "
                "its day; for the end of a day, write the date alone"
            )


def _after_days(entry: CalendarEntry, days: float, are_working: bool) -> str:
    """Give the moment so many days after the beginning, or the end of that working day."""
    if days > FURTHEST_YEARS * 365 or (are_working and days % 1):
        raise CellError(f"{days:g} is too many days, or is no whole number of working days")
    begin = local_time(moment_of(entry.begin))
    if are_working and days:
        weekly, closed = entry.shifts.get(WHOLE_LINE, ""), entry.closed.get(WHOLE_LINE, ())
        last = Calendar(entry.begin, "s", weekly, closed).working_day(int(days))
        return local_time(last, is_end=True).isoformat()
    return (begin + timedelta(seconds=round(days * SECONDS["d"]))).isoformat()
