"""Write maxima, choices and rows that may be switched off as exact linear rows.

Every large constant comes from the variables' bounds. Where one is missing, the model is refused.
"""

from collections.abc import Sequence

import numpy as np

from rdl_bridge.modelling.ampl.forms import Builder, Linear
from rdl_bridge.modelling.ampl.frames import Frame, Universe
from rdl_bridge.modelling.ampl.syntax import USE_AMPL
from rdl_bridge.modelling.matrix import Family

AT_LEAST, AT_MOST = 1, 2
"""A form must be at least, or at most, the true value of its expression."""
EXACT = AT_LEAST | AT_MOST
_TURNED = np.array([0, AT_MOST, AT_LEAST, EXACT])
# Coefficients with more decimals than this are not taken as multiples of one step.
_MOST_DECIMALS = 4
_WHOLE = 1e-9


def scaled(need: np.ndarray, factors: np.ndarray | float) -> np.ndarray:
    """Give the side from which an operand must be exact. A negative factor turns it round."""
    return np.where(np.less(factors, 0), _TURNED[need], need * np.not_equal(factors, 0))


class Reformulation:
    """This adds auxiliary rows and columns. They bear the name and labels of their `owner`."""

    def __init__(self, builder: Builder, universe: Universe) -> None:
        self.builder, self._universe = builder, universe
        self.owner: tuple[str, Sequence[str]] = ("", ())
        """This is the declaration in hand, with the names of its dummies."""
        self._sources: dict[int, tuple[Linear, np.ndarray]] = {}

    def _family(self, frame: Frame) -> Family:
        name, dummies = self.owner
        members = self._universe.table([frame.dummies[dummy] for dummy in dummies], frame.size)
        return Family(name, members, is_auxiliary=True)

    def binaries(self, frame: Frame) -> Linear:
        return Linear.of_columns(self.builder.add_columns(self._family(frame), 0, 1, True))

    def require(self, form: Linear, frame: Frame, lower: float = -np.inf, upper: float = 0) -> None:
        if len(form):
            self.builder.add_rows(self._family(frame), form, lower, upper)

    def require_if(self, switch: Linear, form: Linear, frame: Frame) -> None:
        """Keep each form at or below 0 wherever its switch, which is 0 or 1, is 1."""
        most = self.builder.span(form)[1]
        is_on, may_be_on = (end > 0 for end in self.builder.span(switch))
        rows = np.flatnonzero(may_be_on & (most > 0))
        form, switch = form.take(rows), switch.take(rows)
        reach = np.where(is_on[rows], 0.0, most[rows])
        self._require_finite(form, reach, frame)
        self.require(form + (switch - 1.0) * reach, frame.take(rows))

    def _require_finite(self, form: Linear, most: np.ndarray, frame: Frame) -> None:
        if np.isfinite(most).all():
            return
        column, side = self._lacking(form.take(np.flatnonzero(~np.isfinite(most))[:1]))
        raise frame.scope.statement.beyond_us(
            f"to be written as linear rows, this needs {side} bound on "
            f"{self.builder.column_names[column]}. Declare one, or use {USE_AMPL}"
        )

    def _lacking(self, form: Linear) -> tuple[int, str]:
        """Find a variable of the user's that lets one of these forms rise without end."""
        form = form.merged()
        ends = self.builder.implied[(form.coefficients > 0).astype(int), form.columns]
        term = int(np.argmax(np.isinf(ends)))
        column, is_rising = int(form.columns[term]), form.coefficients[term] > 0
        for first, (operands, owners) in self._sources.items():
            if len(lacking := np.flatnonzero(owners == column - first)):
                return self._lacking(
                    operands.take(lacking) if is_rising else -operands.take(lacking)
                )
        return column, "an upper" if is_rising else "a lower"

    def _stand_in(
        self, operands: Linear, owners: np.ndarray, frame: Frame, is_maximum: bool
    ) -> Linear:
        """Add a column for each row, which will equal one of that row's operands."""
        least, most = self.builder.span(operands)
        lower, upper = (
            np.full(frame.size, -np.inf if is_maximum else np.inf),
            np.full(frame.size, -np.inf),
        )
        (np.maximum if is_maximum else np.minimum).at(lower, owners, least)
        np.maximum.at(upper, owners, most)
        is_fractional = (self._steps(operands) != 1) | (operands.constant % 1 != 0)
        is_whole = np.bincount(owners, is_fractional, frame.size) == 0
        self._sources[self.builder.width] = operands, owners
        columns = self.builder.add_columns(self._family(frame), lower, upper, is_whole=is_whole)
        return Linear.of_columns(columns)

    def note_definition(self, columns: np.ndarray, form: Linear) -> None:
        """Let defined variables have the bounds and the steps of their expressions."""
        if len(columns):
            self._sources[columns[0]] = form, np.arange(len(columns))
            is_whole = (self._steps(form) == 1) & (form.constant % 1 == 0)
            self.builder.tighten(columns, *self.builder.span(form), is_whole)

    def maximum(
        self, operands: Linear, owners: np.ndarray, frame: Frame, need: np.ndarray
    ) -> Linear:
        """Give the greatest of each row's operands.

        Binaries are needed only where the result must not exceed the true maximum.
        """
        result = self._stand_in(operands, owners, frame, is_maximum=True)
        excess = result.take(owners) - operands
        rows = np.flatnonzero(need[owners] & AT_LEAST)
        self.require(-excess.take(rows), frame.take(owners[rows]))
        rows, chosen = np.flatnonzero(need[owners] & AT_MOST), np.flatnonzero(need & AT_MOST)
        picks = self.binaries(frame.take(owners[rows]))
        self.require_if(picks, excess.take(rows), frame.take(owners[rows]))
        self.require(picks.summed(owners[rows], frame.size).take(chosen), frame.take(chosen), 1, 1)
        return result

    def choice(self, switch: Linear, first: Linear, second: Linear, frame: Frame) -> Linear:
        """Give the first form where the switch is 1, and the second where it is 0."""
        if not len(first.rows) and not len(second.rows):
            return switch * (first.constant - second.constant) + second.constant
        rows = np.arange(frame.size)
        both = first.summed(rows, 2 * frame.size) + second.summed(rows + frame.size, 2 * frame.size)
        result = self._stand_in(both, np.tile(rows, 2), frame, is_maximum=False)
        for is_taken, form in ((switch, first), (-switch + 1.0, second)):
            self.require_if(is_taken, result - form, frame)
            self.require_if(is_taken, form - result, frame)
        return result

    def _steps(self, form: Linear) -> np.ndarray:
        """Give a power of ten that divides every value of each form, or 0 if there is none."""
        form = form.merged()
        steps, is_continuous = np.zeros(len(form)), self.builder.implied[2, form.columns] == 0
        for decimals in range(_MOST_DECIMALS, -1, -1):
            multiples = form.coefficients * 10**decimals
            is_off = is_continuous | (
                np.abs(multiples - np.round(multiples)) > _WHOLE * np.abs(multiples)
            )
            steps[np.bincount(form.rows, is_off, len(form)) == 0] = 10.0**-decimals
        return steps

    def strictly_below(self, form: Linear, frame: Frame) -> Linear:
        """Give forms that are at most 0 exactly where these are below 0."""
        if not (steps := self._steps(form)).all():
            columns = form.take(np.flatnonzero(steps == 0)[:1]).merged().columns
            column = int(columns[np.argmin(self.builder.implied[2, columns])])
            raise frame.error(
                f"this needs a strict inequality on {self.builder.column_names[column]}, which no "
                f"linear row can state without a tolerance. Use {USE_AMPL}"
            )
        constant = np.floor(form.constant / steps + _WHOLE) + 1
        return Linear(constant, form.rows, form.columns, np.round((form / steps).coefficients))
