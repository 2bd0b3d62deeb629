"""Read the cells of a CSV file or a workbook. A label stays the text that it is."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rdl_bridge import limits
from rdl_bridge.common import isolated, merged_cells, spreadsheets, workbooks
from rdl_bridge.errors import InputError
from rdl_bridge.modelling.files import read_bytes

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class Grid:
    """A grid has `rows` of equal length, each with its number in the file. Empty cells are None.

    Where it `may_group_digits`, 1.234 could be more than a thousand.
    """

    place: str
    rows: Sequence[Sequence[Any]]
    numbers: Sequence[int]
    may_group_digits: bool = False
    noun: str = "line"

    @classmethod
    def of(cls, place: str, rows: Iterable[tuple[int, Sequence[Any]]], **about: Any) -> "Grid":
        """Leave out empty rows, and the empty columns on both sides."""
        filled = [(n, [None if cell == "" else cell for cell in row]) for n, row in rows]
        filled = [(n, row) for n, row in filled if row.count(None) < len(row)]
        width = max((len(row) for _, row in filled), default=0)
        cells = [row + [None] * (width - len(row)) for _, row in filled]
        used = [n for n in range(width) if any(row[n] is not None for row in cells)]
        if len(used) < width:
            cells = [row[used[0] : used[-1] + 1] for row in cells]
        return cls(place, cells, [n for n, _ in filled], **about)


def of_text_file(path: Path) -> Grid:
    text, delimiter = _decoded(read_bytes(path), path), ""
    if declared := re.match(r'"?sep=(.)"?[^\r\n]*', text):
        delimiter, text = declared[1], text[declared.end() :]
    delimiter = delimiter or _delimiter(text)
    first = next(csv.reader(io.StringIO(text.lstrip("\r\n"), newline=""), delimiter=delimiter), [])
    is_spaced = len(first) > 1 and all(cell.startswith(" ") for cell in first[1:])
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=is_spaced, strict=True
    )
    try:
        rows = [(reader.line_num, list(map(spreadsheets.unguarded, row))) for row in reader]
    except csv.Error as cause:
        raise InputError(f"{path}, line {reader.line_num}: {cause}") from None
    return Grid.of(str(path), rows, may_group_digits=delimiter == ";")


def _decoded(content: bytes, path: Path) -> str:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeError as cause:
        line = content.count(b"\n", 0, getattr(cause, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as CSV UTF-8") from None


def _delimiter(text: str) -> str:
    """Pick the delimiter that splits the header, and best gives the other rows the same width."""

    def fit(delimiter: str) -> tuple[bool, int]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        try:
            widths = [len(row) for row, _ in zip(filter(None, reader), range(_SAMPLE_ROWS))]
        except csv.Error:
            return False, 0
        return (True, widths.count(widths[0])) if widths and widths[0] > 1 else (False, 0)

    return max(_DELIMITERS, key=fit)


def of_workbook(path: Path) -> dict[str, Grid]:
    """Give each sheet that holds anything, by its title."""
    try:
        sheets = isolated.call(
            _sheets,
            read_bytes(path),
            str(path),
            seconds=limits.READING_SECONDS,
            megabytes=limits.READING_MEGABYTES,
        )
    except (isolated.CrashError, isolated.OverdueError, MemoryError):
        raise InputError(f"{path}: the workbook is damaged, or too large") from None
    return {title: grid for title, grid in sheets.items() if grid.rows}


def _sheets(content: bytes, source: str) -> dict[str, Grid]:
    grids = {}
    for sheet in workbooks.sheets(content, source):
        place = f"{source}, sheet {sheet.title}"
        if sheet.errors:
            from openpyxl.utils import get_column_letter

            number, column = sheet.errors[0]
            error = sheet.rows[number - 1][1][column]
            raise InputError(f"{place}: {get_column_letter(column + 1)}{number} holds {error}")
        rows = merged_cells.filled(sheet.rows, sheet.merges, _is_number)
        grids[sheet.title] = Grid.of(place, rows, noun="row")
    if content.startswith(b"PK") and not source.lower().endswith((".ods", ".xlsb")):
        _refuse_unsaved_formulas(content, source)
    return grids


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float)


def _refuse_unsaved_formulas(content: bytes, source: str) -> None:
    """Refuse formulas with no saved value, which would pass for empty cells."""
    import openpyxl

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=wanted)
        for wanted in (True, False)
    )
    for sheet in values.worksheets:
        for shown_row, written_row in zip(sheet.iter_rows(), formulas[sheet.title].iter_rows()):
            for shown, written in zip(shown_row, written_row):
                if written.data_type == "f" and shown.value is None and shown.data_type == "n":
                    raise InputError(
                        f"{source}, sheet {sheet.title}: {written.coordinate} holds a formula "
                        "with no saved value"
                    )
