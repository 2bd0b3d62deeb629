"""Run a model once for each scenario, and gather the answers in one table."""

import math
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rdl_bridge.common.progress import status_line
from rdl_bridge.common.wording import unknown
from rdl_bridge.errors import InputError, InputWarning, SolveError
from rdl_bridge.modelling.backends.licence_faults import SizeRefusedError
from rdl_bridge.modelling.data import numbers
from rdl_bridge.modelling.data.sources import takes_data
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.protocols import ParsedModel
from rdl_bridge.modelling.results.frames import tidy
from rdl_bridge.modelling.running import Runner
from rdl_bridge.modelling.tables import plain

COLUMNS = ("status", "objective", "bound", "seconds", "message")
FAILED = "error"


class _Setting(NamedTuple):
    """This is one symbol's `value` in a scenario, and what the table has `shown` for it."""

    name: str
    shown: Any
    value: Any


def as_typed(text: str) -> Any:
    """Read a value from the command line. What is no number names a file, or is a label."""
    number = numbers.parsed(text)
    return text if number is None else plain(number)


def _setting(name: str, position: int, value: Any) -> _Setting:
    """A table is shown by its position among the values."""
    return _Setting(
        name, value if np.isscalar(value) or hasattr(value, "__fspath__") else position, value
    )


def _settings(name: str, values: Any) -> list[_Setting]:
    if isinstance(values, Mapping):
        return [_Setting(name, shown, value) for shown, value in values.items()]
    if isinstance(values, str | pd.DataFrame) or not isinstance(values, Iterable):
        raise InputError(
            f"to sweep {name}, give a list of its values, or a mapping from a name to each"
        )
    return [_setting(name, position, value) for position, value in enumerate(values)]


def _points(scenarios: Any) -> list[Sequence[_Setting]]:
    if isinstance(scenarios, Mapping):
        return list(product(*(_settings(name, values) for name, values in scenarios.items())))
    rows = scenarios.to_dict("records") if isinstance(scenarios, pd.DataFrame) else scenarios
    rows = list(rows) if isinstance(rows, Iterable) else [rows]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError("give values by symbol, a list of scenarios, or a DataFrame of them")
    return [[_setting(name, n, value) for name, value in row.items()] for n, row in enumerate(rows)]


def _scalars(outputs: Sequence[str], model: ParsedModel) -> Iterator[str]:
    for name in [outputs] if isinstance(outputs, str) else outputs:
        symbol = model.find(name)
        if symbol is None or symbol.axes:
            known = [declared.name for declared in model.symbols.values() if not declared.axes]
            raise InputError(unknown("scalar variable or parameter", name, known))
        yield symbol.name


def table(
    runner: Runner, scenarios: Any, outputs: Sequence[str], options: SolverOptions
) -> pd.DataFrame:
    points, outputs = _points(scenarios), list(_scalars(outputs, runner.model))
    names = list(dict.fromkeys(setting.name for point in points for setting in point))
    for name in names:
        takes_data(name, runner.model)
    options, rows = runner.settled(options), []
    with status_line("sweeping", wanted=options.log is None) as show:
        try:
            for number, point in enumerate(points, 1):
                show(f"scenario {number:,} of {len(points):,}")
                shown = {setting.name: setting.shown for setting in point}
                figures, is_interrupted = _run(runner, point, outputs, options)
                rows.append([*map(shown.get, names), *figures])
                if is_interrupted:
                    raise KeyboardInterrupt
        except KeyboardInterrupt:
            warnings.warn(
                InputWarning(f"interrupted after {len(rows):,} of {len(points):,} scenarios"),
                stacklevel=1,
            )
    given = [f"data.{name}" if name in COLUMNS else name for name in names]
    taken = [f"final.{name}" if name in (*COLUMNS, *names) else name for name in outputs]
    frame = pd.DataFrame(rows, columns=[*given, *COLUMNS, *taken]).astype(
        {"objective": float, "bound": float}
    )
    frame.attrs["is_complete"] = len(rows) == len(points)
    return frame


def _run(
    runner: Runner, point: Sequence[_Setting], outputs: Sequence[str], options: SolverOptions
) -> tuple[list[Any], bool]:
    """Give a scenario's figures, and say whether it was interrupted."""
    began = time.perf_counter()
    try:
        answer = runner.with_data({setting.name: setting.value for setting in point}).answer(
            options
        )
        outcome, frames = answer.outcome, answer.frames()
        scalars = [
            frames[name].iloc[0, 0] if name in frames and len(frames[name]) else math.nan
            for name in outputs
        ]
        figures = [answer.status, tidy(outcome.objective), answer.bound]
    except (InputError, SolveError, SizeRefusedError) as error:
        return [
            FAILED,
            None,
            None,
            time.perf_counter() - began,
            str(error),
            *[math.nan] * len(outputs),
        ], False
    return [
        *figures,
        time.perf_counter() - began,
        outcome.message,
        *scalars,
    ], outcome.stop_reason == "interrupt"
