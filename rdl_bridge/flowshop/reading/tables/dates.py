"""Read dates as people write them. Whether the day or the month comes first holds for a column."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from datetime import timezone as fixed_zone

from dateutil import parser

from rdl_bridge.flowshop.problem.calendar import Moment, zone_named
from rdl_bridge.flowshop.reading.tables import cells, headers
from rdl_bridge.flowshop.reading.tables.cells import CellError, Number

DAY_FIRST, MONTH_FIRST, SERIAL, ELAPSED = FORMS = ("day-first", "month-first", "serial", "elapsed")
"""`--dates` takes these. The last two say what plain numbers are."""
PICK_ORDER = f"--dates {DAY_FIRST} or --dates {MONTH_FIRST}"

_WEEKDAY = r"(?:[^\W\d_]{2,9}\.?,?\s+)?"
_YEAR_FIRST = re.compile(_WEEKDAY + r"([0-9]{4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,2})\.?(?![0-9])")
_YEAR_LAST = re.compile(_WEEKDAY + r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})\b")
_COMPACT = re.compile(r"([0-9]{4})()([0-9]{2})([0-9]{2})(?![0-9])")
_NAMED = re.compile(
    _WEEKDAY + r"(?:([0-9]{1,2})(?:st|nd|rd|th|\.)?[-/ ]?([^\W\d_]{3,9})\.?"
    r"|([^\W\d_]{3,9})\.?[-/ ]([0-9]{1,2})(?:st|nd|rd|th)?),?[-/ ]+([0-9]{4}|[0-9]{2})\b(?!:)"
)
_TIME = re.compile(
    r"(?:T|,? +(?:at )?)([0-9]{1,2}(?::[0-9]{2}){1,2}(?:\.[0-9]+)? ?(?:[ap]m)?|[0-9]{1,2} ?[ap]m)"
    r" ?(?:Z|UTC|[+-][0-9]{2}:?[0-9]{2})?",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(r"[0-9]{1,2}(?::[0-9]{2}){1,2} ?(?:[ap]m)?|[0-9]{1,2} ?[ap]m", re.I)
_DATE_WORDS = {"date", "datum", "day", "termin", "liefertermin", "fecha", "data"}
_MIDNIGHT_AT_THE_END = re.compile(r"(?<=[T ])24(?=:00(:00)?\b(?![:.]))")
# Spreadsheets count days from here. Their dates before 1901 are durations.
_DAY_ZERO, _FIRST_YEAR = datetime(1899, 12, 30), 1901
_MONTHS, _LONGEST_TEXT = 12, 60
# A year of two digits must be this near to the beginning, since it might be the day.
_NEAR_YEARS = 10
_MONTH_NAMES = parser.parserinfo()


def _tidy(cell: object) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) and len(cell) <= _LONGEST_TEXT else ""


def is_date(cell: object) -> bool:
    """Say whether a cell is a date, even a bad one. A plain number is none."""
    if isinstance(cell, date):
        return cell.year >= _FIRST_YEAR
    return any(form.match(_tidy(cell)) for form in (_YEAR_FIRST, _YEAR_LAST, _NAMED))


def is_in_header(header: object) -> bool:
    return not _DATE_WORDS.isdisjoint(headers.words(header).split())


def text_of(cell: object) -> str:
    """Give a cell as text, with a spreadsheet's time of day as hours and minutes."""
    if isinstance(cell, datetime) and not is_date(cell):
        cell = time(cell.hour, cell.minute) if cell.time() != time() else timedelta(days=1)
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell / timedelta(minutes=1)), 60))
    return cells.text(cell).strip()


def is_time_of_day(cell: object) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text_of(cell)))


def with_time(day: object, time_of_day: object) -> object:
    """Join a date and the time that stands in another cell, unless that is blank."""
    if cells.is_blank(time_of_day):
        return day
    return f"{text_of(day).removesuffix(' 00:00:00')} {text_of(time_of_day)}".strip()


def is_midnight_cell(cell: object) -> bool:
    """Say whether a cell may be a whole day or its first moment, as a spreadsheet holds both so."""
    return isinstance(cell, datetime) and is_date(cell) and not isinstance(_of_cell(cell), datetime)


def short_year(cell: object) -> int | None:
    """Give the year of a date that ends in two digits for it."""
    parts = _YEAR_LAST.match(_tidy(cell)) or _NAMED.match(_tidy(cell))
    digits = parts.groups()[-1] if parts and not _YEAR_FIRST.match(_tidy(cell)) else ""
    return 2000 + int(digits) if len(digits) == 2 else None


def stray_word(cell: object, day: Moment) -> str:
    """Give the word before a date, unless it is that date's weekday."""
    text = _tidy(cell)
    lead, named = re.match(r"[^\W\d_]+", text), _NAMED.match(text)
    if not lead or (named and named.start(3) == 0):
        return ""
    # A time of 24:00 is on the next day.
    weekday = (day.weekday() - bool(_MIDNIGHT_AT_THE_END.search(text))) % 7
    return "" if headers.is_weekday(lead[0], weekday) else lead[0]


def is_plain_number(cell: object) -> bool:
    """Say whether a cell is a number. 05.01.2027 is none, though points can group digits."""
    return cells.is_number(cell) and not is_date(cell)


def orders_shown(column: Iterable[object]) -> dict[str, object]:
    """Give each order of day and month that some cell shows, with the first such cell."""
    examples: dict[str, object] = {}
    for cell in column:
        if parts := _YEAR_LAST.match(_tidy(cell)):
            for form, day in ((DAY_FIRST, parts[1]), (MONTH_FIRST, parts[3])):
                if int(day) > _MONTHS:
                    examples.setdefault(form, cell)
    return examples


def points_mean_day_first(column: Iterable[object]) -> object:
    """Give a doubtful date if all such have points, since then the day is likely to be first."""
    doubtful = list(filter(_needs_order, column))
    return doubtful[0] if doubtful and all(map(_has_points, doubtful)) else None


def _needs_order(cell: object) -> bool:
    """Say whether a cell is two different dates, with the day first and with the month first."""
    parts = _YEAR_LAST.match(_tidy(cell))
    return bool(parts and int(parts[1]) != int(parts[3]))


def _has_points(cell: object) -> bool:
    parts = _YEAR_LAST.match(_tidy(cell))
    return bool(parts and parts[2] == ".")


def of_serial(number: Number, days_later: int = 0) -> Moment:
    """Read a spreadsheet's number of days, or a day that is written as 20270104.

    Some workbooks begin their count `days_later`.
    """
    if parts := _COMPACT.fullmatch(str(number)):
        return _day(str(number), *map(int, parts.group(1, 3, 4)))
    if not 0 <= number <= (datetime.max - _DAY_ZERO).days:
        raise CellError(f"{float(number):g} is no spreadsheet's date")
    days = min(float(number) + days_later, (datetime.max - _DAY_ZERO).days)
    return _of_cell(_DAY_ZERO + timedelta(days=days))


def _to_the_second(moment: datetime) -> datetime:
    """Round a time. Its offset is fixed first, since arithmetic would lose its `fold`."""
    offset = moment.utcoffset()
    plain = datetime.combine(
        moment.date(), moment.time(), None if offset is None else fixed_zone(offset)
    )
    is_rounded_up = plain.microsecond >= 500_000 and plain.year < datetime.max.year
    rounded = plain.replace(microsecond=0) + timedelta(seconds=is_rounded_up)
    return rounded.replace(fold=moment.fold)


def _of_cell(cell: date) -> Moment:
    """Read a date cell. A spreadsheet holds a day with no time as its midnight, with no zone."""
    if not isinstance(cell, datetime):
        return cell
    moment = _to_the_second(cell)
    return moment.date() if moment.time() == time() and not moment.tzinfo else moment


def _day(text: str, year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise CellError(f"{cells.quoted(text)} is no day of the calendar") from None


def _full_year(text: str, digits: str, other: int | None, near: int | None) -> int:
    """Read a year. `other` is the number at the date's other end, which might be it instead."""
    if len(digits) == 4:
        return int(digits)
    year = 2000 + int(digits)
    rival = year if other is None else 2000 + other
    if near is None or abs(year - near) > min(_NEAR_YEARS, abs(rival - near)):
        raise CellError(f"{cells.quoted(text)} leaves its year in doubt; write it in full")
    return year


def _leading_day(text: str, form: str | None, near: int | None) -> tuple[date, int]:
    """Read the day with which a text begins, and say where it ends."""
    if parts := _YEAR_FIRST.match(text) or _COMPACT.match(text):
        return _day(text, *map(int, parts.group(1, 3, 4))), parts.end()
    if parts := _YEAR_LAST.match(text):
        first, second = int(parts[1]), int(parts[3])
        form = form if form in (DAY_FIRST, MONTH_FIRST) else next(iter(orders_shown([text])), None)
        if form is None and first != second:
            raise CellError(
                f"{cells.quoted(text)} may have its day or its month first; say which with "
                f"{PICK_ORDER}"
            )
        in_order = (first, second) if form == MONTH_FIRST else (second, first)
        return _day(text, _full_year(text, parts[4], first, near), *in_order), parts.end()
    if (parts := _NAMED.match(text)) and (month := _MONTH_NAMES.month(parts[2] or parts[3])):
        year = _full_year(text, parts[5], None, near)
        return _day(text, year, month, int(parts[1] or parts[4])), parts.end()
    raise CellError(f"{cells.quoted(text)} is no date; write it as 2027-01-04 or 2027-01-04 06:00")


def _parsed(text: str, whole: str) -> datetime:
    try:
        return parser.parse(text, tzinfos={"UTC": 0, "Z": 0} if text[-1] in "CZ" else None)
    except (ValueError, OverflowError):
        raise CellError(
            f"{cells.quoted(whole)} is no date that we know; write it as 2027-01-04 06:00"
        ) from None


def moment(cell: object, form: str | None, near: int | None) -> Moment:
    """Read a date cell or a text. `near` is the year in which the plan begins, if that is known."""
    if isinstance(cell, date):
        return _of_cell(cell)
    text = _tidy(cell)
    day, end = _leading_day(text or cells.text(cell)[:_LONGEST_TEXT], form, near)
    if not (rest := text[end:]):
        return day
    if not _TIME.fullmatch(rest):
        raise CellError(f"{cells.quoted(text)} has no time that we know; write it as 06:00")
    rest, is_midnight = _MIDNIGHT_AT_THE_END.subn("00", rest.upper())
    clock = re.sub(r"^(T|,? +(AT )?)", "", rest)
    parsed_moment = _to_the_second(_parsed(f"{day.isoformat()} {clock}", text))
    return parsed_moment + timedelta(days=is_midnight and day < date.max)


def stored(given: Moment, timezone: str | None) -> str:
    """Write a moment as a calendar holds it, in the local time of a time zone."""
    if not isinstance(given, datetime) or given.year == datetime.max.year:
        return given.isoformat()
    zone = zone_named(timezone)
    if given.tzinfo and timezone is None:
        raise CellError(f"{given} has an offset, so the line needs a time zone: give --timezone")
    local = (given if given.tzinfo else given.replace(tzinfo=zone)).astimezone(UTC).astimezone(zone)
    if not given.tzinfo and local.replace(tzinfo=None) != given:
        raise CellError(f"{given} does not exist in {timezone}, as the clocks skip it")
    return (local if local.fold else local.replace(tzinfo=None)).isoformat()
