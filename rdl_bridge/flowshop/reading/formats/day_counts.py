"""Undo what a workbook's count of days does to its durations."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from io import BytesIO

from rdl_bridge.common.merged_cells import Row

DAYS_FROM_1904 = 1462
"""A workbook of the 1904 system counts its dates from so many days later."""

_ISO_DURATION = re.compile(
    r"P(?:([0-9]{1,5})D)?T([0-9]{1,7})H(?:([0-9]{1,2})M)?(?:([0-9]{1,2}(?:\.[0-9]+)?)S)?"
)
# In xls, the record that says so stands before that of the precision.
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"
_ZIPPED_1904 = {
    "content.xml": re.compile(rb"null-date[^>]*1904-01-01"),
    "xl/workbook.bin": re.compile(rb"\A.{0,400}?\x99\x01.[\x01\x21\x41\x61]", re.DOTALL),
}


def counts_from_1904(content: bytes) -> bool:
    """Say whether an xls, xlsb or ods workbook has the 1904 system, as calamine does not."""
    if not zipfile.is_zipfile(BytesIO(content)):
        return _XLS_1904 in content
    with zipfile.ZipFile(BytesIO(content)) as archive:
        parts = _ZIPPED_1904.keys() & set(archive.namelist())
        return any(_ZIPPED_1904[name].search(archive.read(name)) for name in parts)


def with_durations(rows: Iterable[Row], is_1904: bool) -> Iterator[Row]:
    """Mend the durations of a day or more, which arrive as early dates or in ods as text."""
    for number, row in rows:
        yield number, [_mended(cell, is_1904) for cell in row]


def _mended(cell: object, is_1904: bool) -> object:
    if isinstance(cell, str) and (parts := _ISO_DURATION.fullmatch(cell)):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    if not isinstance(cell, date) or cell.year > (1904 if is_1904 else 1900):
        return cell
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if is_1904:
        return moment - datetime(1904, 1, 1)
    # The usual system counts a 29 February 1900 that never was.
    return moment - datetime(1899, 12, 31) + timedelta(days=moment >= datetime(1900, 3, 1))
