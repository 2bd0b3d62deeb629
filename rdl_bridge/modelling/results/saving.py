"""Save a result as a workbook, CSV, JSON or GDX. Its sets and parameters read back as data."""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from rdl_bridge import limits
from rdl_bridge.common import atomic, spreadsheets
from rdl_bridge.errors import InputError
from rdl_bridge.modelling.data.matching import as_label
from rdl_bridge.modelling.data.sources import ABOUT, LONGEST_SHEET_TITLE
from rdl_bridge.modelling.gams import gdx
from rdl_bridge.modelling.protocols import Declared
from rdl_bridge.modelling.results.frames import available
from rdl_bridge.modelling.results.run_result import (
    EXPLANATIONS,
    UNCHECKED,
    RunResult,
    details_of,
    json_rows,
)
from rdl_bridge.modelling.tables import ATTRIBUTES, VALUE, Labels, Table

FORMATS = (".csv", ".xlsx", ".json", ".gdx")
_Rows = list[list[Any]]


def _is_folder(path: atomic.PathLike) -> bool:
    return os.fspath(path).endswith(("/", os.sep)) or (
        os.path.isdir(path) and not Path(path).suffix
    )


def check_path(path: atomic.PathLike, inputs: Iterable[atomic.PathLike] = ()) -> None:
    if _is_folder(path):
        if any(
            Path(source).resolve().parent == Path(path).resolve()
            and Path(source).suffix.lower() == ".csv"
            for source in inputs
        ):
            raise InputError(f"{path} holds input files, which are never overwritten")
    elif Path(path).suffix.lower() in FORMATS:
        atomic.check_file(path, inputs)
    else:
        raise InputError(
            f"cannot write {path}: the extension must be one of {', '.join(FORMATS)}, "
            "or end it in / for a folder with a CSV file for each symbol"
        )


def save(result: RunResult, path: atomic.PathLike) -> None:
    check_path(path, details_of(result).inputs)
    if _is_folder(path):
        folder = atomic.make_folder(path)
        for title, rows in _sheets(result, longest=None).items():
            atomic.write(folder / f"{title}.csv", spreadsheets.csv_bytes(rows))
        return
    writers: dict[str, Callable[[], str | bytes]] = {
        ".json": lambda: json.dumps(result.to_dict(), allow_nan=False) + "\n",
        ".csv": lambda: spreadsheets.csv_bytes(_one_table(result)),
        ".xlsx": lambda: spreadsheets.xlsx_bytes(_sheets(result, LONGEST_SHEET_TITLE)),
        ".gdx": lambda: gdx.as_bytes(_stored(result)),
    }
    with atomic.reported(Path(path)):
        content = writers[Path(path).suffix.lower()]()
    atomic.write(path, content)


def check_table_path(path: atomic.PathLike, inputs: Iterable[atomic.PathLike]) -> None:
    if Path(path).suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError(f"cannot write {path}: a sweep's table goes to .csv, .xlsx or .json")
    atomic.check_file(path, inputs)


def save_table(table: pd.DataFrame, path: atomic.PathLike) -> None:
    writers: dict[str, Callable[[], str | bytes]] = {
        ".json": lambda: json.dumps({"runs": json_rows(table)}) + "\n",
        ".csv": lambda: spreadsheets.csv_bytes(_rows(table)),
        ".xlsx": lambda: spreadsheets.xlsx_bytes({"runs": _rows(table)}),
    }
    atomic.write(path, writers[Path(path).suffix.lower()]())


def _cell(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    # A label may be any object, such as a date or a pandas Period.
    return value if value is None or isinstance(value, str | int | float) else as_label(value)


def _rows(frame: pd.DataFrame) -> _Rows:
    columns = (map(_cell, frame.iloc[:, n].tolist()) for n in range(frame.shape[1]))
    return [list(frame.columns), *map(list, zip(*columns))]


def _tables(result: RunResult) -> dict[str, _Rows]:
    """Give each symbol's rows. The run of a flow shop has only the levels, under `value`."""
    if result.note == UNCHECKED:
        return {
            name: [[VALUE], [variable]]
            if isinstance(variable, float)
            else _rows(variable.reset_index(name=VALUE))
            for name, variable in result.variables.items()
        }
    details = details_of(result)
    by_name = available(details.frames)
    order = ("variable", "equation", "parameter", "set")
    return {
        name: _rows(by_name[name])
        for name in sorted(by_name, key=lambda name: order.index(details.symbols[name].kind))
    }


def _sheets(result: RunResult, longest: int | None) -> dict[str, _Rows]:
    facts: _Rows = [
        ["item", "value"],
        ["Status", result.status],
        ["Objective", result.objective],
        ["Note", result.note],
    ]
    facts += [["Violated", violation] for violation in result.violations or ()]
    sheets = {ABOUT: facts}
    for name in ("solves", *EXPLANATIONS):
        if len(frame := getattr(result, name)) > (name == "solves"):
            sheets[f"{ABOUT}, {name}"] = _rows(frame)
    for name, rows in _tables(result).items():
        if longest:
            limits.check(
                f"rows of {name} in a workbook",
                len(rows) - 1,
                spreadsheets.XLSX_ROWS,
                "Save it as CSV or GDX.",
            )
        # Sheets, and files on most systems, do not differ by case.
        titles = (
            name[: (longest or len(name) + len(end)) - len(end)] + end
            for end in ("", *(f"~{n}" for n in range(2, len(sheets) + 3)))
        )
        sheets[next(title for title in titles if title.lower() not in map(str.lower, sheets))] = (
            rows
        )
    return sheets


def _one_table(result: RunResult) -> Iterator[list[Any]]:
    tables, values = _tables(result), (*ATTRIBUTES, VALUE)
    titles = dict.fromkeys(title for header, *_ in tables.values() for title in header)
    columns = [
        *(title for title in titles if title not in values),
        *(value for value in values if value in titles),
    ]
    yield ["variable" if result.note == UNCHECKED else "symbol", *columns]
    for name, (header, *rows) in tables.items():
        yield from ([name, *map(dict(zip(header, row)).get, columns)] for row in rows)


def _stored(result: RunResult) -> Iterator[gdx.Stored]:
    details, seen = details_of(result), dict[str, str]()
    for name, frame in available(details.frames).items():
        if seen.setdefault(name.lower(), name) != name:
            raise InputError(
                f"a GDX file cannot hold both {seen[name.lower()]} and {name}, as GAMS ignores case"
            )
        yield _as_stored(details.symbols[name], frame)


def _as_stored(symbol: Declared, frame: pd.DataFrame) -> gdx.Stored:
    """A GDX file has only numbers, so a symbolic parameter becomes a set with one more index."""
    is_set = symbol.kind == "set" or symbol.is_symbolic
    values = () if is_set else (VALUE,) if symbol.kind == "parameter" else ATTRIBUTES
    titles = frame.columns[: frame.shape[1] - len(values)]
    labels = tuple(Labels.of(frame[title].tolist()).mapped(as_label) for title in titles)
    table = Table(labels, len(frame), {name: frame[name].to_numpy(float) for name in values})
    over = [
        axis.set if axis.set and not axis.component and axis.set != symbol.name else "*"
        for axis in symbol.axes
    ]
    domain = over if len(over) == len(labels) else ["*"] * len(labels)
    subtype = (
        "nonbinding" if symbol.kind == "equation" else "integer" if symbol.is_discrete else "free"
    )
    return gdx.Stored(
        symbol.name, "set" if is_set else symbol.kind, table, domain, symbol.text, subtype=subtype
    )
