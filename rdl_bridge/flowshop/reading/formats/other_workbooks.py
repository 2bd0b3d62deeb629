"""Read .xls, .xlsb and .ods workbooks, in a child process with limits on its time and memory."""

from rdl_bridge import limits
from rdl_bridge.common import isolated, workbooks
from rdl_bridge.errors import TooLargeError
from rdl_bridge.flowshop.reading.formats import day_counts, grid
from rdl_bridge.flowshop.reading.ledger import Page


def pages(content: bytes, source: str) -> list[Page]:
    try:
        return isolated.call(
            _pages,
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


def _pages(content: bytes, source: str) -> list[Page]:
    sheets, read = workbooks.sheets(content, source), []
    is_1904 = day_counts.counts_from_1904(content)
    for sheet in sheets:
        filled = grid.filled_rows(day_counts.with_durations(sheet.rows, is_1904), source)
        page = Page(filled, "row", sheet.title, sheet.merges, sheet.is_hidden)
        page.days_later = day_counts.DAYS_FROM_1904 * is_1904
        read.append(page)
    return read
