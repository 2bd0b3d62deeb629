"""Describe a model for a reader: its symbols, and the rows that an equation generates."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rdl_bridge.common.wording import counted, shown, some, unknown
from rdl_bridge.errors import InputError, ModelError
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.protocols import Declared
from rdl_bridge.modelling.running import Runner

_SOURCES = {"own": "its own", "default": "a default", "computed": "computed", "": ""}
NEEDED = "needed"


def is_readable(runner: Runner) -> bool:
    try:
        return runner.model.symbols is not None
    except ModelError:
        return False


def _source(symbol: Declared, runner: Runner) -> str:
    if symbol.name in runner.inputs.values:
        return "given"
    if symbol.origin != "missing":
        return _SOURCES[symbol.origin]
    given = (runner.model.symbols[name] for name in runner.inputs.values)
    if any(axis.set == symbol.name for declared in given for axis in declared.axes):
        return "from the data over it"
    return NEEDED if symbol.is_used else "none, and unused"


def symbols(runner: Runner) -> pd.DataFrame:
    rows = [
        (
            symbol.name,
            symbol.kind,
            str(symbol).removeprefix(symbol.name)[1:-1],
            _source(symbol, runner),
            symbol.text,
        )
        for symbol in runner.model.symbols.values()
    ]
    return pd.DataFrame(rows, columns=["name", "kind", "indices", "data", "text"])


def headline(runner: Runner) -> str:
    file = runner.model.file
    if not is_readable(runner):
        return f"{file.name} ({file.language}), which our own reader does not take"
    listed = runner.model.symbols.values()
    counts = ", ".join(
        counted(number, kind) for kind, number in Counter(symbol.kind for symbol in listed).items()
    )
    needed = some([symbol.name for symbol in listed if _source(symbol, runner) == NEEDED])
    return f"{file.name} ({file.language}): {counts}" + (
        f"; needs data for {needed}" if needed else ""
    )


def rows_of(name: str, runner: Runner, matrix: Matrix) -> np.ndarray:
    """Find the rows of an equation, or the one row that has this whole name."""
    symbol = runner.model.find(name)
    if symbol and symbol.kind == "equation":
        spans = (span for family, span in matrix.rows.spans() if family.name == symbol.name)
        return np.array([n for span in spans for n in range(span.start, span.stop)], np.int64)
    if matching := [n for n, row in enumerate(matrix.rows) if row == name]:
        return np.array(matching)
    known = [
        declared.name for declared in runner.model.symbols.values() if declared.kind == "equation"
    ]
    raise InputError(unknown("equation", name, known))


def written(matrix: Matrix, rows: np.ndarray) -> Iterator[str]:
    for n in rows.tolist():
        span = slice(*matrix.coefficients.indptr[n : n + 2])
        terms = sorted(
            zip(matrix.coefficients.indices[span].tolist(), matrix.coefficients.data[span].tolist())
        )
        relation = _relation(_sum(terms, matrix), matrix.row_lower[n], matrix.row_upper[n])
        yield f"{matrix.rows[n]}: {relation}"


def _sum(terms: list[tuple[int, float]], matrix: Matrix) -> str:
    parts = []
    for column, value in terms:
        factor = "" if abs(value) == 1 else f"{shown(abs(value))} "
        parts.append(f"{'-' if value < 0 else '+'} {factor}{matrix.columns[column]}")
    return " ".join(parts).removeprefix("+ ") or "0"


def _relation(body: str, lower: float, upper: float) -> str:
    low, high = shown(lower + 0.0), shown(upper + 0.0)
    if lower == upper:
        return f"{body} = {low}"
    if np.isinf(lower):
        return body if np.isinf(upper) else f"{body} <= {high}"
    return f"{body} >= {low}" if np.isinf(upper) else f"{low} <= {body} <= {high}"
