"""Read the cells of an xlsx workbook with openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import openpyxl
from openpyxl.worksheet.cell_range import CellRange

from rdl_bridge import limits
from rdl_bridge.common import stored_sheet
from rdl_bridge.common.merged_cells import Merge, Row
from rdl_bridge.errors import InputError, RdlError
from rdl_bridge.flowshop.reading.formats import day_counts, grid
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.tables import headers

_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_CELL_WITH_VALUE = re.compile(rb"(<(?:\w+:)?c [^>]*>)\s*<[^>]*(?:/>|>[^<]*<[^>]*>)\s*<(?:\w+:)?v\b")
_HEADER_ROWS = 50


def is_xlsx(content: bytes, source: str) -> bool:
    if not content.startswith(b"PK"):
        return False
    with _reading(source), zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check(f"{source}: unpacked bytes", size, limits.UNPACKED_BYTES)
        return not {"xl/workbook.bin", "content.xml"} & set(archive.namelist())


def stored_plan(content: bytes, source: str) -> str | None:
    """Give the JSON that a saved plan carries in its hidden sheet, if this workbook is one."""
    if not is_xlsx(content, source):
        return None
    with _reading(source), zipfile.ZipFile(io.BytesIO(content)) as archive:
        titles = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    if f'"{stored_sheet.TITLE}"'.encode() not in titles:
        return None
    page_of_plan = pages(content, source, [stored_sheet.TITLE])[0]
    texts = [str(row[0]) for page in page_of_plan for _, row in page.rows[1:]]
    return stored_sheet.text_of(texts, source) if page_of_plan else None


def pages(
    content: bytes, source: str, only: Sequence[str] | None = None
) -> tuple[list[Page], set[str]]:
    """Give a page for each sheet, or `only` some, and the titles of those that hold formulas."""
    sheets, with_formulas = [], set()
    with _reading(source), zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        is_1904 = book.epoch.year == 1904
        for sheet in (
            worksheet for worksheet in book.worksheets if only is None or worksheet.title in only
        ):
            part = archive.read(sheet._worksheet_path)
            rows = grid.filled_rows(
                day_counts.with_durations(_rows(sheet, source), is_1904), source
            )
            is_hidden = sheet.sheet_state != "visible"
            sheets.append(Page(rows, "row", sheet.title, _merges(part), is_hidden))
            sheets[-1].days_later = day_counts.DAYS_FROM_1904 * is_1904
            if _FORMULA.search(part):
                with_formulas.add(sheet.title)
    return sheets, with_formulas


def _merges(part: bytes) -> list[Merge]:
    """Find the merged ranges, which openpyxl gives only by loading every cell as an object."""
    ranges = (CellRange(reference.decode()) for reference in _MERGE.findall(part))
    return [Merge(range(r.min_row, r.max_row + 1), range(r.min_col - 1, r.max_col)) for r in ranges]


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # These are about styles and extensions, none of which affects a value.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (RdlError, Warning):
        raise
    # A damaged workbook fails in the zip, XML or openpyxl layer, with errors of many kinds.
    except Exception as cause:
        raise InputError(f"{source}: this is no readable xlsx workbook ({cause})") from None


def _rows(sheet: Any, source: str) -> Iterator[Row]:
    sheet.reset_dimensions()
    seen = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        seen += len(row)
        limits.check(f"{source}: cells so far, with empty ones", seen, limits.SPANNED_CELLS)
        yield number, row


def unsaved_formulas(content: bytes, page: Page, source: str) -> list[Row]:
    """List the formulas that no spreadsheet program has calculated, which read as empty cells.

    Raise InputError for one that stands where a table needs its value.
    """
    values, unsaved = dict(page.rows), list[Row]()
    with _reading(source):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            texts = _cells_with_text_results(archive.read(book[page.title]._worksheet_path))
        for number, row in _rows(book[page.title], source):
            saved = values.get(number, ())
            columns = [
                column
                for column, cell in enumerate(row)
                if str(cell).startswith("=")
                and grid.cell_at(saved, column) is None
                and _cell_name(column, number) not in texts
            ]
            if columns:
                unsaved.append((number, [row[column] for column in columns]))
            if columns and _may_hold_data(page, number, row, saved):
                _refuse_unless_aside(page, number, columns, source)
    return unsaved


def _cells_with_text_results(part: bytes) -> set[str]:
    """Name the cells whose formula has a saved text. openpyxl gives an empty one as no value."""
    tags = (tag for tag in _CELL_WITH_VALUE.findall(part) if re.search(rb"""t=["']str""", tag))
    return {name.decode() for tag in tags for name in re.findall(rb"""\br=["'](\w+)""", tag)}


def _cell_name(column: int, number: int) -> str:
    return f"{openpyxl.utils.get_column_letter(column + 1)}{number}"


def _may_hold_data(page: Page, number: int, row: Sequence[object], saved: Sequence[object]) -> bool:
    if saved:
        return not headers.is_total(saved[0])
    # In a row of totals the name is not computed.
    is_all_formulas = len(row) > 1 and all(str(cell).startswith("=") for cell in row)
    return bool(page.rows) and (is_all_formulas or page.rows[0][0] < number < page.rows[-1][0])


def _refuse_unless_aside(page: Page, number: int, columns: list[int], source: str) -> None:
    for column in columns:
        above = (grid.cell_at(row, column) for n, row in page.rows[:_HEADER_ROWS] if n < number)
        if not {"total", "other"} & set(map(headers.role, above)):
            name = _cell_name(column, number)
            raise InputError(
                f"{source}, sheet {page.title!r}: the formula in {name} has no saved value; "
                "open the workbook in a spreadsheet program and save it, or type the value"
            )
