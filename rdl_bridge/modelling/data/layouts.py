"""List the ways in which a value could hold a symbol's records. The declaration limits them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rdl_bridge.common.wording import counted
from rdl_bridge.errors import InputError
from rdl_bridge.modelling.data import frame_layouts
from rdl_bridge.modelling.data.grids import Grid
from rdl_bridge.modelling.data.layout import Layout, Members, index_levels, label_column, objects
from rdl_bridge.modelling.data.sources import Ready
from rdl_bridge.modelling.protocols import Declared
from rdl_bridge.modelling.tables import VALUE, Labels, Table


def of(value: Any, symbol: Declared, members: Members) -> list[Layout]:
    if isinstance(value, Ready):
        layouts = [_of_ready(value, symbol)]
    elif isinstance(value, Grid):
        layouts = list(frame_layouts.of_grid(value, symbol, members))
    elif isinstance(value, pd.DataFrame):
        layouts = list(frame_layouts.of_frame(value, symbol))
    elif isinstance(value, pd.Series):
        layouts = list(_of_series(value, symbol))
    elif isinstance(value, Mapping):
        layouts = [_of_mapping(value, symbol)]
    elif (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes)
        and getattr(value, "ndim", None) != 0
    ):
        layouts = list(_of_sequence(value, symbol, members))
    else:
        layouts = [Layout(_table([()], objects([value]), 0))] if symbol.kind != "set" else []
    layouts = [layout for layout in layouts if len(layout.table.labels) == len(symbol.axes)]
    if not layouts:
        place = f"{value.place}: " if isinstance(value, Grid | Ready) else ""
        raise InputError(f"{place}the {symbol.kind} {symbol} needs {_wanted(symbol)}{_had(value)}")
    return layouts


def _wanted(symbol: Declared) -> str:
    labels = counted(len(symbol.axes), "label")
    if symbol.kind == "set":
        return f"a list or a table with {labels} for each member"
    return f"{labels} for each value" if symbol.axes else "one number, with no label"


def _had(value: Any) -> str:
    if isinstance(value, Grid):
        width = len(value.rows[0]) if value.rows else 0
        return f", under a header. The table has {counted(width, 'column')}"
    if isinstance(value, pd.DataFrame):
        return f". The frame has {counted(value.shape[1], 'column')} beside its index"
    return ""


def _table(keys: Sequence[Sequence[Any]], values: np.ndarray | None, size: int) -> Table:
    """Make a table of tuples. With no tuples, it has `size` columns of labels."""
    if len(set(map(len, keys))) > 1:
        odd = next(key for key in keys if len(key) != len(keys[0]))
        raise InputError(f"{tuple(keys[0])} and {tuple(odd)} differ in their number of labels")
    columns = zip(*keys) if keys else [()] * size
    labels = tuple(label_column(objects(column)) for column in columns)
    return Table(labels, len(keys), {} if values is None else {VALUE: values})


def _as_tuple(key: Any) -> tuple[Any, ...]:
    return tuple(key) if isinstance(key, tuple | list | np.ndarray) else (key,)


def _of_ready(ready: Ready, symbol: Declared) -> Layout:
    table = ready.table
    if (symbol.kind == "set") == bool(table.columns):
        raise InputError(f"{ready.place}: {symbol.name} is a {symbol.kind}, but its data is not")
    if not table.size:
        table = replace(table, labels=_table([], None, len(symbol.axes)).labels)
    return Layout(table, titles=ready.titles, place=ready.place, is_from_text=ready.is_from_text)


def _of_mapping(mapping: Mapping[Any, Any], symbol: Declared) -> Layout:
    def flat(inner: Any, outer: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any]]:
        for key, value in inner.items():
            if isinstance(value, Mapping | pd.Series):
                yield from flat(value, (*outer, *_as_tuple(key)))
            else:
                yield (*outer, *_as_tuple(key)), value

    entries, size = list(flat(mapping, ())), len(symbol.axes)
    if symbol.kind != "set":
        return Layout(
            _table([key for key, _ in entries], objects([value for _, value in entries]), size)
        )
    members, empty = [], []
    for key, value in entries:
        if isinstance(value, bool | np.bool_):
            members += [key] if value else []
        elif isinstance(value, str) or not isinstance(value, Iterable):
            raise InputError(
                f"the set {symbol} needs a list of members, or True or False, for {key}"
            )
        else:
            listed = [(*key, *_as_tuple(member)) for member in _in_order(value)]
            members += listed
            empty += [key] if not listed and len(key) == symbol.subscripts else []
    return Layout(replace(_table(members, None, size), empty_sets=tuple(empty)))


def _in_order(values: Iterable[Any]) -> list[Any]:
    """List some values. Python's sets have no order, so those are sorted."""
    if isinstance(values, Set) and not isinstance(values, type({}.keys())):
        return sorted(
            values, key=lambda member: [(isinstance(part, str), part) for part in _as_tuple(member)]
        )
    return list(values)


def _of_sequence(values: Iterable[Any], symbol: Declared, members: Members) -> Iterator[Layout]:
    size = len(symbol.axes)
    if isinstance(values, pd.Index) and symbol.kind == "set":
        yield Layout(Table(tuple(index_levels(values)), len(values)), titles=values.names)
        return
    items: Any = values if isinstance(values, np.ndarray) else _in_order(values)
    if len(items) and all(isinstance(item, Mapping) for item in items):
        yield from frame_layouts.of_frame(pd.DataFrame(list(items)), symbol)
        return
    if symbol.kind == "set":
        yield Layout(_table(list(map(_as_tuple, items)), None, size))
        return
    if size and all(
        isinstance(item, tuple | list | np.ndarray) and len(item) == size + 1 for item in items
    ):
        if None in members and size == 2 and _may_be_matrix(values, items):
            raise InputError(
                f"the data for {symbol} could be records, or a matrix with no labels. Give the "
                "members of its sets, or a list of tuples, or a DataFrame with labels"
            )
        table = _table([item[:-1] for item in items], objects([item[-1] for item in items]), size)
        yield Layout(table, "as records, each with its labels and its value")
    shape = [len(member) for member in members if member is not None]
    array = items if isinstance(items, np.ndarray) else np.array(items, object)
    if len(shape) == size and list(array.shape) == shape and array.size:
        labels = (
            Labels(member or (), codes.ravel()) for member, codes in zip(members, np.indices(shape))
        )
        table = Table(tuple(labels), array.size, {VALUE: array.ravel()})
        yield Layout(table, "as an array in the order of its sets")


def _may_be_matrix(values: Iterable[Any], rows: Sequence[Any]) -> bool:
    """Say whether rows hold only numbers, and are no list of tuples, as records usually are."""
    if not isinstance(values, tuple) and all(isinstance(row, tuple) for row in rows):
        return False
    return all(isinstance(cell, Real) for row in rows for cell in row)


def _of_series(series: pd.Series, symbol: Declared) -> Iterator[Layout]:
    if symbol.kind == "set" and series.dtype != bool:
        yield from _of_sequence(series.tolist(), symbol, ())
    elif not symbol.axes:
        yield from [Layout(_table([()], series.to_numpy(), 0))] if len(series) == 1 else []
    else:
        yield frame_layouts.of_series(series, symbol)
