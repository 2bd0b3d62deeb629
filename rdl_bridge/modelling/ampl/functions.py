"""Evaluate AMPL's built-in functions."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import ROUND_DOWN, Decimal
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge.modelling.ampl import ordering
from rdl_bridge.modelling.ampl.declarations import RANDOM_FUNCTIONS
from rdl_bridge.modelling.ampl.frames import Frame
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.keys import Columns, Keys
from rdl_bridge.modelling.tables import Label, label_text

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.evaluation import Evaluator

_OF_NUMBERS: dict[tuple[str, int], Callable[..., np.ndarray]] = {
    **{
        (name, 1): getattr(np, name)
        for name in ("abs", "ceil", "floor", "exp", "log", "log10", "sqrt", "trunc")
    },
    **{(name, 1): getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{(f"a{name}", 1): getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{(f"a{name}", 1): getattr(np, f"arc{name}") for name in ("sinh", "cosh", "tanh")},
    ("atan", 2): np.arctan2,
    ("atan2", 2): np.arctan2,
}


def _truncated(number: float, places: int) -> float:
    """Cut the decimal text, as AMPL does. In binary, 4.35 is a little less."""
    if not math.isfinite(number) or Decimal(repr(number)).as_tuple().exponent >= -places:  # type: ignore[operator]
        return number
    return float(Decimal(repr(number)).quantize(Decimal(1).scaleb(-places), ROUND_DOWN))


def _substring(text: Label, start: int, length: int | None = None) -> str:
    if start < 1 or (length or 0) < 0:
        raise ValueError("substr counts from 1")
    return label_text(text)[start - 1 :][:length]


def _formatted(form: str, *values: Label) -> str:
    if not re.fullmatch(r"([^%\\]|%%|%[-+ 0]*\d*(\.\d+)?[sfe]|%[-+ 0]*\d*d)*", form):
        raise NotImplementedError
    codes = re.findall(r"%[^a-z%]*([a-z])", form.replace("%%", ""))
    return form % tuple(
        round(v) if code == "d" else v for code, v in zip(codes, values, strict=True)
    )


_OF_LABELS: dict[str, Callable[..., Label]] = {
    "trunc": _truncated,
    "precision": lambda number, digits: float(f"{number:.{digits}g}"),
    "length": lambda text: len(label_text(text)),
    "substr": _substring,
    "num": float,
    "ichar": lambda text: ord(label_text(text)[0]),
    "char": chr,
    "sprintf": _formatted,
}


def call(
    evaluator: "Evaluator", name: str, arguments: Sequence[Parsed], frame: Frame
) -> np.ndarray:
    if name in RANDOM_FUNCTIONS:
        raise frame.needs_ampl(f"the random data of `{name}`")
    if name == "card" and len(arguments) == 1:
        return evaluator.sets.value(arguments[0], frame).sizes.astype(float)
    if name in ordering.FUNCTIONS:
        return ordering.call(evaluator, name, arguments, frame)
    if (name, len(arguments)) in _OF_NUMBERS or (name in ("min", "max", "round") and arguments):
        return _of_numbers(evaluator, name, [evaluator.number(a, frame) for a in arguments], frame)
    if name not in _OF_LABELS or not arguments:
        raise frame.needs_ampl(f"the function `{name}`")
    columns = [evaluator.label(argument, frame) for argument in arguments]
    try:
        return on_labels(evaluator, _OF_LABELS[name], columns)
    except NotImplementedError:
        raise frame.needs_ampl(f"this use of `{name}`") from None
    except (TypeError, ValueError, ArithmeticError, IndexError):
        raise frame.error(f"`{name}` does not take these arguments") from None


def on_labels(
    evaluator: "Evaluator", function: Callable[..., Label], columns: Columns
) -> np.ndarray:
    """Call a plain function once for each distinct tuple of labels, and give the results' codes."""
    universe, (firsts, cases) = evaluator.universe, Keys(columns, len(columns[0])).distinct()
    results = [function(*universe.at(columns, row)) for row in firsts.tolist()]
    return universe.codes(
        int(result) if isinstance(result, bool) else result for result in results
    )[cases]


def _of_numbers(evaluator: "Evaluator", name: str, values: Columns, frame: Frame) -> np.ndarray:
    if name in ("min", "max"):
        return reduce(np.minimum if name == "min" else np.maximum, values)
    if name == "round":
        return _rounded(values, frame)
    result = _OF_NUMBERS[name, len(values)](*values)
    result[np.isinf(result) & np.isfinite(values[0])] = math.nan
    return evaluator.defined(result, name, frame)


def _rounded(values: Columns, frame: Frame) -> np.ndarray:
    if len(values) > 2:
        raise frame.error("`round` takes a number, and perhaps its decimal places")
    numbers, places = values[0], values[1] if len(values) > 1 else np.zeros(frame.size)
    rounded = np.round(numbers)
    for row in np.flatnonzero(places).tolist():
        rounded[row] = round(float(numbers[row]), int(places[row]))
    # AMPL's manual does not say whether a half goes to the even digit, or away from zero.
    is_half = np.abs(numbers * 10.0**places) % 1 == 0.5
    if (is_half & (np.abs(rounded) < np.abs(numbers))).any():
        raise frame.needs_ampl("`round` of an exact half")
    return rounded
