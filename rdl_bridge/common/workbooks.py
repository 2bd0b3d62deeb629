"""Read a workbook's cells with calamine, with its errors and its merged ranges.

calamine lays each sheet out in full, however far apart its cells lie, so call this in a child
process.
"""

import io
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree

from rdl_bridge import limits
from rdl_bridge.common.merged_cells import Merge, Row
from rdl_bridge.errors import InputError, RdlError

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook, SheetMetadata

_ODS_CONTENT = "content.xml"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Sheet(NamedTuple):
    """A cell with an error has its text, such as #N/A. `errors` has their rows and columns."""

    title: str
    rows: list[Row]
    merges: list[Merge]
    errors: list[tuple[int, int]]
    is_hidden: bool


def sheets(content: bytes, source: str) -> list[Sheet]:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        ods_merges = _merges_of_ods(content)
        return [
            _sheet(book, about, ods_merges, source)
            for about in book.sheets_metadata
            if about.typ == calamine.SheetTypeEnum.WorkSheet
        ]
    except RdlError:
        raise
    except (calamine.CalamineError, ElementTree.ParseError, ValueError, OSError) as cause:
        # From memory, calamine cannot tell a protected workbook from a damaged one.
        raise InputError(
            f"{source}: this is no readable xls, xlsb, xlsx or ods workbook ({cause}). If it has a "
            "password, save a copy without it"
        ) from None


def _sheet(
    book: "CalamineWorkbook",
    about: "SheetMetadata",
    ods_merges: dict[str, list[Merge]] | None,
    source: str,
) -> Sheet:
    from python_calamine import CellError, SheetVisibleEnum

    sheet = book.get_sheet_by_name(about.name, load_merged_cells=ods_merges is None)
    span = (sheet.total_height + 1) * (sheet.total_width + 1)
    limits.check(f"{source}: cells, with empty ones", span, limits.SPANNED_CELLS)
    if ods_merges is None:
        merges = [
            Merge(range(top + 1, bottom + 2), range(left, right + 1))
            for (top, left), (bottom, right) in sheet.merged_cell_ranges
        ]
    else:
        merges = ods_merges.get(about.name, [])
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    errors = []
    for number, row in enumerate(rows, 1):
        for column, cell in enumerate(row):
            if isinstance(cell, CellError):
                row[column] = cell.value
                errors.append((number, column))
    is_hidden = about.visible != SheetVisibleEnum.Visible
    return Sheet(about.name, list(enumerate(rows, 1)), merges, errors, is_hidden)


def _merges_of_ods(content: bytes) -> dict[str, list[Merge]] | None:
    """Give each sheet's merged ranges, which calamine cannot. Give None for other formats."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _ODS_CONTENT not in archive.namelist():
            return None
        text = archive.read(_ODS_CONTENT)
    if b"-spanned" not in text:
        return {}
    tables = ElementTree.fromstring(text).iter(f"{_TABLE}table")
    return {table.get(f"{_TABLE}name", ""): list(_merges_in(table)) for table in tables}


def _merges_in(table: ElementTree.Element) -> Iterator[Merge]:
    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    top = 1
    for row in table.iter(f"{_TABLE}table-row"):
        left, tops = 0, range(top, top + count(row, "rows-repeated"))
        for cell in row:
            height, width = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            # An empty cell has nothing to spread, and may be repeated to the sheet's end.
            if height * width > 1 and len(cell):
                yield from (Merge(range(n, n + height), range(left, left + width)) for n in tops)
            left += count(cell, "columns-repeated")
        top = tops.stop
