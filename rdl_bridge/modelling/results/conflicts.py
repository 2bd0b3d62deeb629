"""Explain a model with no optimum: by rows and bounds that conflict, or by an unbounded ray."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from rdl_bridge.errors import SolveError
from rdl_bridge.modelling.matrix import Matrix, Names
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.solvers import highs

_SECONDS, _SECONDS_FOR_A_TEST = 30.0, 5.0
_NOISE = 1e-9
Item = TypeVar("Item")


class Member(NamedTuple):
    """This member of a conflict is a "row", a "lower bound" or an "upper bound"."""

    name: str
    symbol: str
    kind: str
    lower: float
    upper: float


class Conflict(NamedTuple):
    """If the time ran out, a conflict still holds, but may have members that it does not need."""

    members: list[Member]
    is_irreducible: bool = True


def irreducible(items: Sequence[Item], conflict: Callable[[list[Item]], bool]) -> list[Item]:
    """Drop every item that a conflict does not need. This deletion filter tries whole blocks."""
    needed, rest, size = list[Item](), list(items), max(1, len(items) // 2)
    while rest:
        if conflict([*needed, *rest[size:]]):
            rest, size = rest[size:], max(1, min(2 * size, (len(rest) - size) // 2))
        elif size == 1:
            needed.append(rest.pop(0))
        else:
            size //= 2
    return needed


class _Tester:
    """A tester says whether a matrix is proven infeasible, and notes when it could not tell."""

    def __init__(self) -> None:
        self._end, self.has_always_told = time.monotonic() + _SECONDS, True

    def __call__(self, matrix: Matrix) -> bool:
        if (left := self._end - time.monotonic()) > 0:
            with suppress(SolveError):
                solution = highs.solve(
                    matrix, SolverOptions(threads=1, time_limit=min(left, _SECONDS_FOR_A_TEST))
                )
                if solution.stop_reason == "interrupt":
                    raise KeyboardInterrupt
                if solution.infeasible or solution.values is not None:
                    return solution.infeasible
        self.has_always_told = False
        return False


def of(matrix: Matrix) -> Conflict:
    """Find rows and bounds that cannot hold together. Integer variables stay integer throughout."""
    matrix, is_infeasible = replace(matrix, cost=np.zeros_like(matrix.cost)), _Tester()
    lower, upper = (
        np.where(matrix.integer, whole, bound)
        for whole, bound in (
            (np.ceil(matrix.lower - _NOISE), matrix.lower),
            (np.floor(matrix.upper + _NOISE), matrix.upper),
        )
    )
    for column in np.flatnonzero(lower > upper)[:1].tolist():
        return Conflict(_bounds(matrix, [(column, False), (column, True)]))
    rows = highs.conflict(matrix, _SECONDS / 2)
    if rows is not None and is_infeasible(part := _with_rows(matrix, rows.tolist())):
        matrix = part
    whole = matrix
    matrix = _with_rows(
        whole,
        irreducible(range(len(whole.rows)), lambda kept: is_infeasible(_with_rows(whole, kept))),
    )
    bounds = [(n, is_upper) for n in range(len(matrix.columns)) for is_upper in (False, True)]
    bounds = [
        (n, is_upper)
        for n, is_upper in bounds
        if np.isfinite((matrix.lower, matrix.upper)[is_upper][n])
    ]
    bounds = irreducible(bounds, lambda kept: is_infeasible(_with_bounds(matrix, kept)))
    members = [*_rows(matrix), *_bounds(matrix, bounds)]
    return Conflict(list(dict.fromkeys(members)), is_infeasible.has_always_told)


def _with_rows(matrix: Matrix, rows: list[int]) -> Matrix:
    part = matrix.with_rows(np.array(rows, np.int64))
    return part.with_columns(np.unique(part.coefficients.indices))


def _with_bounds(matrix: Matrix, bounds: list[tuple[int, bool]]) -> Matrix:
    is_kept = np.zeros((len(matrix.columns), 2), bool)
    for column, is_upper in bounds:
        is_kept[column, int(is_upper)] = True
    return replace(
        matrix,
        lower=np.where(is_kept[:, 0], matrix.lower, -np.inf),
        upper=np.where(is_kept[:, 1], matrix.upper, np.inf),
    )


def _rows(matrix: Matrix) -> list[Member]:
    lines = []
    for n, name in enumerate(matrix.rows):
        family = matrix.rows.locate(n)[0]
        limits = (
            (-np.inf, np.inf) if family.is_auxiliary else (matrix.row_lower[n], matrix.row_upper[n])
        )
        lines.append(Member(name, family.name, "row", *map(float, limits)))
    return lines


def _bounds(matrix: Matrix, bounds: list[tuple[int, bool]]) -> list[Member]:
    lines = []
    for n, is_upper in bounds:
        if not (family := matrix.columns.locate(n)[0]).is_auxiliary:
            limits = (
                (-np.inf, float(matrix.upper[n])) if is_upper else (float(matrix.lower[n]), np.inf)
            )
            lines.append(
                Member(
                    matrix.columns[n],
                    family.name,
                    "upper bound" if is_upper else "lower bound",
                    *limits,
                )
            )
    return lines


def ray(matrix: Matrix) -> list[tuple[str, str, float]]:
    """Find the shortest step that gains 1 and can be repeated for ever, by name and symbol."""
    gain = sparse.csr_array([matrix.cost if matrix.maximize else -matrix.cost])
    entries, width = sparse.vstack([matrix.coefficients, gain]), len(matrix.columns)
    # Each column has a part that rises and a part that falls.
    may_move = np.r_[np.isinf(matrix.upper), np.isinf(matrix.lower)]
    cone = Matrix(
        rows=Names.numbered("row", entries.shape[0]),
        columns=Names.numbered("step", 2 * width),
        coefficients=sparse.csr_array(sparse.hstack([entries, -entries])),
        row_lower=np.r_[np.where(np.isinf(matrix.row_lower), -np.inf, 0), 1],
        row_upper=np.r_[np.where(np.isinf(matrix.row_upper), np.inf, 0), np.inf],
        lower=np.zeros(2 * width),
        upper=np.where(may_move, np.inf, 0),
        integer=np.zeros(2 * width, bool),
        cost=np.ones(2 * width),
    )
    if (values := highs.solve(cone, SolverOptions(time_limit=_SECONDS)).values) is None:
        return []
    step = values[:width] - values[width:]
    moving = (
        (n, matrix.columns.locate(n)[0])
        for n in np.flatnonzero(np.abs(step) > _NOISE * np.abs(step).max()).tolist()
    )
    return [
        (matrix.columns[n], family.name, float(step[n]))
        for n, family in moving
        if not family.is_auxiliary
    ]
