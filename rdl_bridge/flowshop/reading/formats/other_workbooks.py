"""Read .xls, .xlsb and .ods workbooks with calamine.

It lays each sheet out in full, however far apart its cells lie, so it runs in a child process.
"""

import io
from typing import NamedTuple

from rdl_bridge import limits
from rdl_bridge.common import isolated
from rdl_bridge.errors import InputError, RdlError, TooLargeError
from rdl_bridge.flowshop.reading.formats import day_counts, grid
from rdl_bridge.flowshop.reading.formats.merged_cells import Merge
from rdl_bridge.flowshop.reading.ledger import Page


class Sheet(NamedTuple):
    """A sheet's `height` counts rows of errors too, though calamine gives those as empty."""

    page: Page
    height: int


def sheets(content: bytes, source: str) -> dict[str, Sheet]:
    """Give each sheet by its title."""
    try:
        return isolated.call(
            _sheets,
            content,
            source,
            seconds=limits.READING_SECONDS,
            megabytes=limits.READING_MEGABYTES,
        )
    except (isolated.CrashError, isolated.OverdueError, MemoryError):
        raise TooLargeError(
            f"{source}: the workbook is damaged, or its cells span more than the limit of "
            f"{limits.CELLS:,}"
        ) from None


def _sheets(content: bytes, source: str) -> dict[str, Sheet]:
    import python_calamine as calamine

    sheets = {}
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        is_1904 = day_counts.counts_from_1904(content)
        for about in book.sheets_metadata:
            if about.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                limits.check(
                    f"{source}: cells, with empty ones",
                    (sheet.total_height + 1) * (sheet.total_width + 1),
                    limits.SPANNED_CELLS,
                )
                rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
                merges = [
                    Merge(range(top + 1, bottom + 2), range(left, right + 1))
                    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
                ]
                is_hidden = about.visible != calamine.SheetVisibleEnum.Visible
                filled = grid.filled_rows(day_counts.with_durations(rows, is_1904), source)
                page = Page(filled, "row", about.name, merges, is_hidden)
                page.days_later = day_counts.DAYS_FROM_1904 * is_1904
                sheets[about.name] = Sheet(page, sheet.end[0] + 1 if sheet.end else 0)
    except RdlError:
        raise
    except calamine.PasswordError:
        raise InputError(
            f"{source}: the workbook is protected by a password; save a copy without it"
        ) from None
    except (calamine.CalamineError, ValueError, OSError) as cause:
        raise InputError(
            f"{source}: this is no readable xls, xlsb or ods workbook ({cause})"
        ) from None
    return sheets
