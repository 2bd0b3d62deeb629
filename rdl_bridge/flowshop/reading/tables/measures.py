"""Read what a header says of its figures: their basis, pack size, time zone or kind of day."""

import re
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rdl_bridge.common.units import SECONDS, unit_named
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem.calendar import zone_named
from rdl_bridge.flowshop.reading.tables import cells, durations, headers
from rdl_bridge.flowshop.reading.tables.durations import Duration

_PER = re.compile(r"(?:/|[\s_(\[](?:per|pro|par|por|je)[\s_])\s*([^()\[\]/]+?)\W*$", re.IGNORECASE)
_COUNT = re.compile(r"([1-9][0-9]{0,8})(\s*[^\W\d]+)?")
_PER_WORD = re.compile(r"(?:/|[\s_](?:per|pro|par|por|je)[\s_])\s*([^\W\d_]+)\.?", re.IGNORECASE)
PACK = re.compile(r"\bpacks? of ([1-9][0-9]{0,8})\b", re.IGNORECASE)
DAYS = re.compile(r"\b(working|calendar) days\b", re.IGNORECASE)
_ZONE = re.compile(r"(?<![a-zA-Z])(?:(?i:utc)(?![a-zA-Z]| ?[+-])|[A-Z][a-z]+(?:/[A-Z][\w-]+)+)")


class Basis(NamedTuple):
    """A figure is the time for so many `pieces` or for a lot, or else a rate per `period`.

    `unit` is that of such a time, if the header names it.
    """

    unit: str = ""
    pieces: int = 1
    is_per_lot: bool = False
    period: str = ""

    def of_one_job(self, figure: Duration, lot_size: int) -> Duration:
        if self.period:
            # A rate of 0 says that the type does not use the machine.
            return Duration(figure.value and Fraction(SECONDS[self.period]) / figure.value, "s")
        pieces = lot_size if self.is_per_lot else self.pieces
        return Duration(Fraction(figure.value, pieces), figure.unit or self.unit)

    def __str__(self) -> str:
        if self.period:
            return f"a rate per {self.period}"
        return "the time per batch" if self.is_per_lot else f"the time per {self.pieces} pieces"


def pack_size(header: str) -> int:
    return int(match[1]) if (match := PACK.search(header)) else 1


def kind_of_days(header: str) -> str:
    """Say whether a header counts `working` days or `calendar` days, if it says so."""
    return match[1].lower() if (match := DAYS.search(header)) else ""


def zone(header: str) -> str:
    """Find UTC, or a name such as Europe/London. Other abbreviations have several meanings."""
    with suppress(InputError):
        if match := _ZONE.search(header):
            zone_named(name := match[0] if "/" in match[0] else "UTC")
            return name
    return ""


def without_per_piece(header: str) -> str:
    return _PER_WORD.sub(lambda per: "" if headers.is_piece(per[1]) else per[0], header)


def unit(header: str) -> str | None:
    """Give the unit of a column's times, after any conversion to one job's time."""
    stated = basis(header)
    if stated and (stated.period or stated.unit):
        return "s" if stated.period else stated.unit
    return durations.header_unit(without_per_piece(header))


def basis(header: object) -> Basis | None:
    return _basis(cells.text(header)[:200])


def without_basis(header: str) -> str:
    """Give a machine's name: `Saw (min per batch)` and `Saw pcs/h` are both `Saw`."""
    if not basis(header) or not (per := _PER.search(header)):
        return header
    # What is counted stands in brackets, or else is the last word before the `per`.
    return re.sub(r"\s*[(\[][^(\[]*$|[\s_]+[^\s_]+\s*$", "", header[: per.start()])


@lru_cache(maxsize=4096)
def _basis(text: str) -> Basis | None:
    if not (per := _PER.search(text)):
        return None
    what, before = per[1].strip(), re.findall(r"[^\W\d_]+", text[: per.start()])
    unit = unit_named(before[-1]) if before else None
    if not unit:
        # Press/M2 and Cut/Sew are names, and hours per day is no rate of work.
        period = unit_named(what) if len(what) > 1 or text.endswith((")", "]")) else None
        if period in SECONDS:
            return Basis(period=str(period))
    # Pieces per lot are no time, and so it takes a unit or a word for time.
    if unit or headers.role(text[: per.start()], headers.PART) == "time":
        if count := _COUNT.fullmatch(what):
            return Basis(unit or "", pieces=int(count[1]))
        if headers.is_lot(what):
            return Basis(unit or "", is_per_lot=True)
    return None
