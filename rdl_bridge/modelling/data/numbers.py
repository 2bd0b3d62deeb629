"""Read the values of a parameter as numbers."""

import math
import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_WITH_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_MAY_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


class NoNumberError(Exception):
    """The value in this `row` cannot be used, for this `cause`."""

    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = row, cause


def parsed(value: Any) -> float | None:
    """Give the number that a value is or spells, with either decimal mark."""
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    text = value.strip().replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else ""
    if _NUMBER.fullmatch(text) or _WITH_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    return None


def read(values: np.ndarray, may_group_digits: bool) -> np.ndarray:
    """Convert values to floats. A mark that may group digits is refused unless others settle it."""
    if values.dtype.kind in "fiub":
        numbers = values.astype(float, copy=False)
    else:
        listed = values.tolist() if values.dtype.kind in "OU" else [None] * len(values)
        figures = list(map(parsed, listed))
        numbers = np.array([math.nan if figure is None else figure for figure in figures], float)
        if not np.isnan(numbers).any():
            _check_marks(listed, may_group_digits)
    if np.isnan(numbers).any():
        value = values[row := int(np.argmax(np.isnan(numbers)))]
        is_text = isinstance(value, str)
        raise NoNumberError(
            row,
            f"is {value!r}, which is no number"
            if is_text
            else "is empty"
            if value is None
            else f"is {value}. Give a number, or leave the entry out",
        )
    return numbers


def _check_marks(values: list[Any], may_group_digits: bool) -> None:
    texts = {row: value.strip() for row, value in enumerate(values) if isinstance(value, str)}
    commas, points = ([row for row, text in texts.items() if mark in text] for mark in ",.")
    if commas and points:
        raise NoNumberError(points[0], f"is {texts[points[0]]}, though others have a decimal comma")
    doubtful = points if may_group_digits else commas
    if doubtful and all(_MAY_BE_GROUPED.fullmatch(texts[row]) for row in doubtful):
        raise NoNumberError(
            doubtful[0], f"is {texts[doubtful[0]]}, whose mark may be decimal or may group digits"
        )
