"""List the readings of a Series, a DataFrame or a file's table: long or wide, and with which index.

A header that names an index or the values is a declaration, which no reading may contradict.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rdl_bridge.errors import InputError, InputWarning
from rdl_bridge.modelling.data import numbers
from rdl_bridge.modelling.data.grids import Grid
from rdl_bridge.modelling.data.layout import (
    Layout,
    Members,
    index_levels,
    label_column,
    objects,
)
from rdl_bridge.modelling.protocols import Declared
from rdl_bridge.modelling.tables import VALUE, Labels, Table, label_text

# A large table is not built as a wide one if so many rows show that it can only be a long one.
_SAMPLE_ROWS = 5000
_TEXT_COLUMNS = ("element_text", "text", "description")
# This is how `reset_index` heads a level that has no name.
_UNNAMED_LEVEL = re.compile(r"level_\d+")


def of_series(series: pd.Series, symbol: Declared) -> Layout:
    """Read a parameter's values, or a set's True and False, by the labels of the index."""
    layout = _long(series.to_frame(), series.index.nlevels, has_values=True)
    if symbol.kind == "set":
        members = Table(layout.table.labels, len(series)).take(np.flatnonzero(series))
        layout = replace(layout, table=members)
    return replace(layout, standing="numbered") if _is_default(series.index) else layout


def of_frame(frame: pd.DataFrame, symbol: Declared) -> Iterator[Layout]:
    index = frame.index
    may_count_rows = index.names == [None] and index.dtype.kind in "iu"
    frame = _without_texts(frame, symbol, 0 if may_count_rows else index.nlevels)
    if not may_count_rows:
        yield from _readings(frame, symbol, index.nlevels)
        return
    is_default = _is_default(index)
    for layout in _long_readings(frame, symbol, levels=0):
        yield replace(layout, standing="numbered") if _is_bare_matrix(frame, symbol) else layout
    for layout in _wide_readings(frame, symbol, levels=0, skips_empty=False):
        # Beside an index that was set, a first column of numbers is more likely values than labels.
        is_unlikely = not is_default and _begins_with_unnamed_numbers(frame, symbol)
        yield replace(layout, standing="unlikely") if is_unlikely else layout
    for layout in _readings(frame, symbol, levels=1):
        if is_default and layout.standing == "plain":
            holds_only_values = layout.table.size == frame.size and symbol.kind != "set"
            is_numbered = holds_only_values and (len(symbol.axes) == 1 or not layout.is_long)
            layout = replace(layout, standing="numbered" if is_numbered else "unlikely")
        yield layout


def _is_bare_matrix(frame: pd.DataFrame, symbol: Declared) -> bool:
    """Say whether a frame has only numbers and no headers, so that a wide reading is as likely."""
    has_only_numbers = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    is_of_two_indices = symbol.kind != "set" and len(symbol.axes) == 2
    return is_of_two_indices and has_only_numbers and _is_default(frame.columns)


def _begins_with_unnamed_numbers(frame: pd.DataFrame, symbol: Declared) -> bool:
    is_named = _word(frame.columns[0]) in _index_names(symbol)
    return frame.dtypes.iloc[0].kind in "iuf" and not is_named


def of_grid(grid: Grid, symbol: Declared, members: Members) -> Iterator[Layout]:
    if not symbol.axes and [len(row) for row in grid.rows] == [1]:
        yield Layout(Table((), 1, {VALUE: objects(grid.rows[0])}), place=grid.place, grid=grid)
    if (not symbol.axes and len(grid.rows) != 2) or not grid.rows:
        return
    header, *rows = grid.rows
    _check_header(header, grid, symbol, members)
    frame = pd.DataFrame(rows, columns=pd.Index(header, object), dtype=object)
    frame = _without_texts(frame, symbol, levels=0)
    if _has_row_numbers(frame) and len(header) > 1 and _is_index_title(header[1], symbol):
        frame, header = frame.iloc[:, 1:], header[1:]
    # An empty corner beside other headers is the mark of a wide table.
    has_empty_corner = header[0] is None and len(symbol.axes) > 1 and any(header[1:-1])
    layouts = [
        *(() if has_empty_corner else _long_readings(frame, symbol, levels=0)),
        *_wide_readings(frame, symbol, levels=0, skips_empty=True),
        *(_long_readings(frame.iloc[:, 1:], symbol, levels=0) if _has_row_numbers(frame) else ()),
    ]
    for layout in layouts:
        yield replace(layout, place=grid.place, grid=grid, is_from_text=True)


def _is_index_title(header: Any, symbol: Declared) -> bool:
    word = _word(header)
    return word in {"index", *_index_names(symbol)} or bool(_UNNAMED_LEVEL.fullmatch(word))


def _has_row_numbers(frame: pd.DataFrame) -> bool:
    """Say whether a file begins with the column that `to_csv` writes for a default index."""
    counts = list(map(numbers.parsed, frame.iloc[:, 0])) if frame.columns[0] is None else []
    return bool(counts) and counts == list(range(len(frame)))


def _check_header(header: Sequence[Any], grid: Grid, symbol: Declared, members: Members) -> None:
    """Make sure that the first row is no record, which would be lost."""
    first = VALUE if header[0] is None else _word(header[0])
    if (
        first in _index_names(symbol) | _value_names(symbol)
        or not symbol.axes
        or (len(grid.rows) == 1 and symbol.kind != "set")
    ):
        return
    is_member = any(first == label_text(label).lower() for label in members[0] or ())
    if (
        is_member
        or (_is_number(header[0]) and len(grid.rows) > 1)
        or any(row[0] == header[0] for row in grid.rows[1:])
    ):
        raise InputError(
            f"{grid.place}: the first {grid.noun} must be a header, but {header[0]!r} is a label"
        )
    if symbol.kind == "set" and members[0] is None:
        note = (
            f"{grid.place}: took {header[0]!r} for a header, and not for a member of {symbol.name}"
        )
        warnings.warn(InputWarning(note), stacklevel=1)


def _word(header: Any) -> str:
    return label_text(header).strip().lower()


def _is_number(header: Any) -> bool:
    return numbers.parsed(header) is not None


def _is_default(index: pd.Index) -> bool:
    """Say whether an index is the one that pandas gives where there is none."""
    return index.names == [None] and len(index) > 0 and index.equals(pd.RangeIndex(len(index)))


def _index_names(symbol: Declared) -> set[str]:
    return {word.lower() for axis in symbol.axes for word in (axis.title, *axis.aliases)}


def _value_names(symbol: Declared) -> set[str]:
    return {VALUE, symbol.name.lower()} - _index_names(symbol)


def _has_named_headers(frame: pd.DataFrame, symbol: Declared) -> bool:
    """Say whether the frame's axis of columns has an index's name, as after `pivot`."""
    return not _index_names(symbol).isdisjoint(map(_word, frame.columns.names))


def _without_texts(frame: pd.DataFrame, symbol: Declared, levels: int) -> pd.DataFrame:
    """Leave out the column in which GAMSPy keeps the descriptions of a set's members."""
    has_spare_column = symbol.kind == "set" and levels + frame.shape[1] > len(symbol.axes)
    is_text = has_spare_column and frame.shape[1] and _word(frame.columns[-1]) in _TEXT_COLUMNS
    return frame.iloc[:, :-1] if is_text else frame


def _readings(frame: pd.DataFrame, symbol: Declared, levels: int) -> Iterator[Layout]:
    """List the readings in which so many levels of the frame's index are labels."""
    yield from _long_readings(frame, symbol, levels)
    yield from _wide_readings(frame, symbol, levels, skips_empty=False)


def _long_readings(frame: pd.DataFrame, symbol: Declared, levels: int) -> Iterator[Layout]:
    has_values = symbol.kind != "set"
    if levels + frame.shape[1] != len(symbol.axes) + has_values or frame.columns.nlevels > 1:
        return
    if has_values:
        if (column := _value_column(frame, symbol)) is None:
            return
        if column < frame.shape[1] - 1:
            frame = frame.iloc[:, [*(n for n in range(frame.shape[1]) if n != column), column]]
    # A header that is a number is a label, unless pandas has made it: it heads a Series with 0.
    headers = (
        frame.columns[:-1] if has_values and _word(frame.columns[-1]) == "0" else frame.columns
    )
    if _is_default(frame.columns) or not any(map(_is_number, headers)):
        yield _long(frame, levels, has_values)


def _value_column(frame: pd.DataFrame, symbol: Declared) -> int | None:
    """Find the values of a long table: by their header, or else last, or as all that is left."""
    words = list(map(_word, frame.columns))
    if _has_named_headers(frame, symbol) and VALUE not in words:
        return None
    for name in sorted(_value_names(symbol), key=lambda name: name != VALUE):
        if words.count(name) == 1:
            return words.index(name)
    unnamed = [n for n, word in enumerate(words) if word not in _index_names(symbol)]
    return unnamed[-1] if len(unnamed) == 1 or len(words) - 1 in unnamed else None


def _wide_readings(
    frame: pd.DataFrame, symbol: Declared, levels: int, skips_empty: bool
) -> Iterator[Layout]:
    leading = len(symbol.axes) - levels - frame.columns.nlevels
    if not 0 <= leading < frame.shape[1] or (leading and frame.columns.nlevels > 1):
        return
    is_one_row_of_values = not (levels or leading)
    if is_one_row_of_values and len(frame) != 1:
        return
    has_numbered_headers = _is_default(frame.columns)
    if not has_numbered_headers and any(map(_is_number, frame.columns[:leading])):
        return
    sample = frame.head(_SAMPLE_ROWS)
    if (
        len(sample) < len(frame)
        and _has_sound_long_reading(sample, symbol, levels)
        and not _wide(sample, levels, leading, skips_empty).is_sound(symbol)
    ):
        return
    layout = _wide(frame, levels, leading, skips_empty)
    if symbol.kind == "set":
        flags = layout.table.columns[VALUE]
        if flags.dtype == bool:
            members = Table(layout.table.labels, layout.table.size).take(np.flatnonzero(flags))
            yield replace(layout, table=members)
    elif _look_like_titles(frame, leading, symbol) or (
        (is_one_row_of_values or (has_numbered_headers and leading))
        and not _has_named_headers(frame, symbol)
    ):
        yield replace(layout, standing="unlikely")
    else:
        yield layout


def _has_sound_long_reading(frame: pd.DataFrame, symbol: Declared, levels: int) -> bool:
    readings = (layout for n in {0, levels} for layout in _long_readings(frame, symbol, n))
    return any(layout.is_sound(symbol) for layout in readings)


def _look_like_titles(frame: pd.DataFrame, leading: int, symbol: Declared) -> bool:
    """Say whether the headers that a wide table would take for labels name an index or a value."""
    words, titles = set(map(_word, frame.columns[leading:])), _index_names(symbol)
    if not _has_named_headers(frame, symbol):
        # Only the last two columns of a long table can pass for those of a wide one.
        titles |= _value_names(symbol) if len(words) <= 2 else {VALUE}
    return not titles.isdisjoint(words) or any(map(_UNNAMED_LEVEL.fullmatch, words))


def _long(frame: pd.DataFrame, levels: int, has_values: bool) -> Layout:
    """Read a frame with a column of labels for each index, perhaps in its own index."""
    count = frame.shape[1] - has_values
    labels = [
        *(index_levels(frame.index) if levels else []),
        *(label_column(frame.iloc[:, n]) for n in range(count)),
    ]
    table, lines = Table(tuple(labels), len(frame)), np.arange(len(frame))
    if has_values:
        values = frame.iloc[:, -1]
        table = replace(table, columns={VALUE: values.to_numpy()})
        if isinstance(values.dtype, pd.SparseDtype):
            lines = np.flatnonzero(values.notna())
            table = table.take(lines)
    headers = [None] * count if _is_default(frame.columns) else frame.columns[:count]
    titles = [*(frame.index.names if levels else []), *headers]
    description = "as a long table, with one column of values"
    return Layout(table, description, titles, lines=lines, is_long=True)


def _wide(frame: pd.DataFrame, levels: int, leading: int, skips_empty: bool) -> Layout:
    """Read a frame whose headers are labels, beyond some leading columns of labels."""
    body, (height, width) = frame.iloc[:, leading:], (len(frame), frame.shape[1] - leading)
    rows, columns = np.repeat(np.arange(height), width), np.tile(np.arange(width), height)
    down = [
        *(index_levels(frame.index) if levels else []),
        *(label_column(frame.iloc[:, n]) for n in range(leading)),
    ]
    labels = (
        *(_repeated(labels, rows) for labels in down),
        *(_repeated(level, columns) for level in index_levels(body.columns)),
    )
    table = Table(labels, height * width, {VALUE: body.to_numpy().ravel()})
    may_be_gap = [skips_empty or isinstance(dtype, pd.SparseDtype) for dtype in body.dtypes]
    if any(may_be_gap):
        kept = np.flatnonzero(~(body.isna().to_numpy() & may_be_gap).ravel())
        table, rows = table.take(kept), rows[kept]
    titles = [*(frame.index.names if levels else []), *frame.columns[:leading], *body.columns.names]
    place = "its index" if levels else "its first columns"
    return Layout(
        table, f"as a wide table, with labels in its headers and {place}", titles, lines=rows
    )


def _repeated(labels: Labels, positions: np.ndarray) -> Labels:
    """Give each cell the label of its row or column. Labels keep their order of appearance."""
    is_compact = labels.is_compact and len(positions) > 0
    return Labels(labels.distinct, labels.codes[positions], is_compact)
