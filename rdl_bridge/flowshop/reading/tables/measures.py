"""Read what a column's figures are per, if not one job: a lot, 100 pieces, or an hour."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rdl_bridge.common.units import SECONDS, unit_named
from rdl_bridge.flowshop.reading.tables import cells, headers
from rdl_bridge.flowshop.reading.tables.durations import Duration

_PER = re.compile(r"(?:/|[\s_(\[](?:per|pro|par|por|je)[\s_])\s*([^()\[\]/]+?)\W*$", re.IGNORECASE)
_COUNT = re.compile(r"([1-9][0-9]{0,8})(\s*[^\W\d]+)?")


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


def of(header: object) -> Basis | None:
    return _of(cells.text(header)[:200])


def without_basis(header: str) -> str:
    """Give a machine's name: `Saw (min per batch)` and `Saw pcs/h` are both `Saw`."""
    if not of(header) or not (per := _PER.search(header)):
        return header
    # What is counted stands in brackets, or else is the last word before the `per`.
    return re.sub(r"\s*[(\[][^(\[]*$|[\s_]+[^\s_]+\s*$", "", header[: per.start()])


@lru_cache(maxsize=4096)
def _of(text: str) -> Basis | None:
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
