"""Read a piecewise-linear term, `<<breakpoints; slopes>> argument`."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rdl_bridge.modelling.ampl.frames import Frame
from rdl_bridge.modelling.ampl.syntax import Parsed

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.evaluation import Evaluator


class Piecewise(NamedTuple):
    """This has a function for each row: a first slope, which changes by `bends` at `breakpoints`.

    `owners` has the row of each breakpoint. A function is 0 where its argument is at `zeros`.
    """

    argument: Parsed
    zeros: np.ndarray
    first_slopes: np.ndarray
    owners: np.ndarray
    breakpoints: np.ndarray
    bends: np.ndarray

    def unshifted(self, values: np.ndarray) -> np.ndarray:
        hinges = self.bends * np.maximum(values[self.owners] - self.breakpoints, 0)
        return self.first_slopes * values + np.bincount(self.owners, hinges, len(values))

    def at(self, values: np.ndarray) -> np.ndarray:
        return self.unshifted(values) - self.unshifted(self.zeros)


def read(
    evaluator: "Evaluator", frame: Frame, breakpoints: Parsed, slopes: Parsed, argument: Parsed
) -> Piecewise:
    owners, places = _listed(evaluator, breakpoints, frame)
    slope_owners, rates = _listed(evaluator, slopes, frame)
    counts = [np.bincount(of_each, minlength=frame.size) for of_each in (owners, slope_owners)]
    if (counts[1] != counts[0] + 1).any():
        raise frame.error("a piecewise-linear term needs one more slope than breakpoints")
    if ((np.diff(places) < 0) & (np.diff(owners) == 0)).any():
        raise frame.error("the breakpoints of a piecewise-linear term must not fall")
    if not np.isfinite([*places, *rates]).all():
        raise frame.needs_ampl("an infinite breakpoint or slope")
    is_first = np.diff(slope_owners, prepend=-1) != 0
    bends, zeros = np.diff(rates, prepend=0.0)[~is_first], np.zeros(frame.size)
    if argument.data == "group" and len(argument.children) == 2:
        argument, zeros = argument.children[0], evaluator.number(argument.children[1], frame)
    return Piecewise(argument, zeros, rates[is_first], owners, places, bends)


def _listed(evaluator: "Evaluator", listed: Parsed, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Give the numbers of a list, row after row, with the row of each."""
    rows, values = [], []
    for indexing, item in (part.children for part in listed.children):
        inner, origin, _ = evaluator.indexing.expand(indexing, frame)
        rows.append(origin)
        values.append(evaluator.number(item, inner))
    order = np.argsort(owners := np.concatenate(rows), kind="stable")
    return owners[order], np.concatenate(values)[order]
