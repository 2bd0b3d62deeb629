"""Lay a symbol's records out as a DataFrame, with GAMSPy's columns and the user's own labels."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from rdl_bridge.errors import RdlError
from rdl_bridge.modelling.protocols import ANY_LABEL, Declared
from rdl_bridge.modelling.tables import ATTRIBUTES, VALUE, Label, Labels, Table

Relabel = Callable[[Declared, int], Callable[[Label], Any]]
"""For a symbol and one of its indices, this gives the user's label for each of the model's."""
Value = TypeVar("Value")

_INTEGRALITY_TOLERANCE = 1e-5
# A solver's figures have noise from about this digit on.
_DIGITS = 13
_NOISE = 1e-12


class Lazy(Mapping[str, Value], Generic[Value]):
    """Each value is made when it is first asked for. A pickle has all that can be made."""

    def __init__(self, makers: Mapping[str, Callable[[], Value]]) -> None:
        self._makers, self._made = makers, dict[str, Value]()

    def __getitem__(self, name: str) -> Value:
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (available(self),)


def available(values: Mapping[str, Value]) -> dict[str, Value]:
    """Leave out what has no value, such as a parameter that lacks data which nothing needed."""
    by_name = {}
    for name in values:
        with suppress(RdlError):
            by_name[name] = values[name]
    return by_name


def tidy(value: float | None) -> float | None:
    """Take a solver's noise out of a figure."""
    return None if value is None else float(tidied(np.array([value], float))[0])


def tidied(values: np.ndarray) -> np.ndarray:
    # Adding zero turns -0.0 into 0.0.
    rounded = np.where(np.abs(values) < _NOISE, 0, values) + 0.0
    at = np.flatnonzero(np.isfinite(rounded) & (rounded != np.round(rounded)))
    scale = 10.0 ** np.clip(_DIGITS - 1 - np.floor(np.log10(np.abs(rounded[at]))), 0, 22)
    rounded[at] = np.round(rounded[at] * scale) / scale
    return rounded


def titles(symbol: Declared, size: int) -> list[str]:
    """Head the columns of labels. Where a title repeats, each gets its position, as in GAMSPy."""
    axis_titles = (
        [axis.title for axis in symbol.axes] if len(symbol.axes) == size else [ANY_LABEL] * size
    )
    is_distinct = len(set(axis_titles)) == len(axis_titles) and {VALUE, *ATTRIBUTES}.isdisjoint(
        axis_titles
    )
    return axis_titles if is_distinct else [f"{title}_{n}" for n, title in enumerate(axis_titles)]


def _column(labels: Labels, convert: Callable[[Label], Any]) -> Any:
    compact = labels.compacted()
    listed = list(map(convert, compact.distinct))
    is_mixed = len(set(map(type, listed))) != 1
    return pd.Index(listed, object if is_mixed else None, tupleize_cols=False).take(compact.codes)


def of(table: Table, symbol: Declared, relabel: Relabel) -> pd.DataFrame:
    labels = (
        table.labels if table.size else (Labels.of([]),) * max(len(symbol.axes), len(table.labels))
    )
    is_known = len(labels) == len(symbol.axes)
    columns = {
        title: _column(axis_labels, relabel(symbol, n) if is_known else lambda label: label)
        for n, (title, axis_labels) in enumerate(zip(titles(symbol, len(labels)), labels))
    }
    for name, values in table.columns.items():
        is_solvers = name in ("level", "marginal")
        columns[name] = (
            values if values.dtype == object else tidied(values) if is_solvers else values + 0.0
        )
    if symbol.is_discrete and "level" in columns:
        level, whole = columns["level"], np.round(columns["level"]) + 0.0
        columns["level"] = np.where(np.abs(level - whole) < _INTEGRALITY_TOLERANCE, whole, level)
    return pd.DataFrame(columns, index=pd.RangeIndex(table.size))


def levels(frame: pd.DataFrame, name: str) -> "pd.Series | float":
    """Give a variable's levels as a Series, or as a number if it is a scalar."""
    indices = list(frame.columns[: -len(ATTRIBUTES)])
    if not indices:
        return float(frame["level"].iloc[0]) if len(frame) else 0.0
    return frame.set_index(indices)["level"].rename(name)
