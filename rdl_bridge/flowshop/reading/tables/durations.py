"""Read units of time: in headers, in text such as `7 min` or 0:07:00, and in time cells."""

import datetime
import re
from fractions import Fraction
from typing import NamedTuple

from rdl_bridge.common.units import SECONDS, split_off, unit_named
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.flowshop.reading.tables.cells import Number

CLOCK = "clock"
"""The unit of 7:30, which is 450 of the smaller of its two units, whichever they are."""

_IN_A_TITLE = re.compile(r"(?:\b(?:in|en|em)\s+|[(\[]|\bunits?:\s*)([^\W\d_]{3,})", re.I)
_CLOCK = re.compile(
    r"(?:([0-9]{1,6}) days?,? )?([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]{1,9})?))?"
)
_PART = r"([0-9][0-9.,]{0,20}) ?([^\W\d_]+)\.? ?"
# Spreadsheets count days from here, so 25 hours may arrive as a date.
_DAY_ZERO = datetime.datetime(1899, 12, 31)


class Duration(NamedTuple):
    value: Number
    unit: str


def is_unit(text: str) -> bool:
    return len(text) > 2 and unit_named(text) is not None


def header_unit(header: object) -> str | None:
    text = cells.text(header).strip()
    return unit_named(text) if is_unit(text) else split_off(text)[1]


def title_unit(title: str) -> str | None:
    """Find the one unit that a title such as `Times in minutes` names."""
    units = {unit_named(word) for word in _IN_A_TITLE.findall(title[:500])} - {None, "d"}
    return units.pop() if len(units) == 1 else None


def parsed(cell: object, mark: str | None = None) -> Duration | None:
    """Read a cell that carries its own unit, or give None.

    Raises CellError if its number is bad.
    """
    if isinstance(cell, str):
        return None if cell.isdigit() else _from_text(cell.strip(), mark)
    if isinstance(cell, Duration):
        return cell
    if isinstance(cell, datetime.datetime):
        if cell.year > 1900 or cell.tzinfo:
            return None
        cell = cell - _DAY_ZERO
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_DAY_ZERO, cell, None) - _DAY_ZERO
    if not isinstance(cell, datetime.timedelta):
        return None
    # A spreadsheet holds a time as a fraction of a day, which is right to a millisecond.
    milliseconds = round(cell / datetime.timedelta(milliseconds=1))
    return Duration(cells.number(Fraction(milliseconds, 1000)), "s")


def _from_text(text: str, mark: str | None) -> Duration | None:
    if len(text) > 60 or not text[:1].isdigit():
        return None
    if clock := _CLOCK.fullmatch(text):
        days, larger, smaller = (int(part or 0) for part in clock.groups()[:3])
        if clock[4] is None:
            return None if clock[1] else Duration(60 * larger + smaller, CLOCK)
        seconds = Fraction(clock[4].replace(",", "."))
        return Duration(cells.number(((24 * days + larger) * 60 + smaller) * 60 + seconds), "s")
    if not re.fullmatch(f"(?:{_PART})+", text):
        return None
    parts = [(value, unit_named(word)) for value, word in re.findall(_PART, text)]
    if not all(unit for _, unit in parts):
        return None
    readings = [
        Duration(cells.number(v, mark or cells.decimal_mark([v])), str(u)) for v, u in parts
    ]
    if len(readings) == 1:
        return readings[0]
    return Duration(cells.number(sum(value * SECONDS[unit] for value, unit in readings)), "s")


def counts_days(cell: object) -> bool:
    """Say whether a text such as `1 day` or `1d 4h` has days in it."""
    words = re.findall(r"[0-9] ?([^\W\d_]+)", cell) if isinstance(cell, str) else ()
    return "d" in map(unit_named, words)


def is_figure(cell: object) -> bool:
    """Say whether a cell is a number or a duration, even a bad one."""
    try:
        return cells.is_number(cell) or parsed(cell) is not None
    except cells.CellError:
        return True
