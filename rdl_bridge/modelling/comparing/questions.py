"""Ask the solver whether what one model has, and the other lacks, follows from the other."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rdl_bridge.common.wording import shown
from rdl_bridge.errors import OutOfTimeError, UnboundedError
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.comparing.normal import NOISE
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import Matrix, Names, by_row
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.results import checking
from rdl_bridge.modelling.results.frames import tidy
from rdl_bridge.modelling.solvers import highs

# With a row's least coefficient as the unit, it follows if nothing exceeds its limit by the first
# of these, and is broken by a point that exceeds it by the second. In between we cannot tell.
_FOLLOWS, _BROKEN = 1e-7, 1e-5
# Where the terms of a row are small, so is the solver's error: at most this share of their sum.
_SOLVERS_ERROR = 1e-9
_STRICT = {"primal_feasibility_tolerance": 1e-9, "mip_feasibility_tolerance": 1e-9}


class Point(NamedTuple):
    """The model on this `side` allows these `values`. The other has this `objection` to them."""

    side: int
    values: np.ndarray
    objection: str
    columns: np.ndarray
    is_of_objective: bool = False


class _Claim(NamedTuple):
    """The other model demands `factors @ x[columns] <= limit`, in the columns of this `side`."""

    side: int
    columns: np.ndarray
    factors: np.ndarray
    limit: float
    is_of_objective: bool = False


@dataclass
class Answers:
    """`is_looser` says, for each model, whether its relaxation allows what the other's forbids."""

    point: Point | None = None
    proven: int = 0
    open: int = 0
    is_looser: list[bool] = field(default_factory=lambda: [False, False])


def solved(matrix: Matrix, deadline: float, is_strict: bool = True) -> Solution:
    if (left := deadline - time.monotonic()) <= 0:
        raise OutOfTimeError("the time ran out")
    try:
        solution = highs.solve(
            matrix, SolverOptions(time_limit=left, solver_options=_STRICT if is_strict else None)
        )
    except UnboundedError:
        return Solution(stop_reason="finished", message="", unbounded=True)
    if solution.stop_reason == "interrupt":
        raise KeyboardInterrupt
    return solution


class Questioner:
    def __init__(self, alignment: Alignment, deadline: float) -> None:
        self._alignment, self._deadline = alignment, deadline
        self._sources = [normal.source for normal in alignment.models]
        self.answers = Answers()

    def try_point(self, side: int, values: np.ndarray, is_of_objective: bool = False) -> bool:
        """Keep a point that one source matrix allows, and the other forbids or prices otherwise."""
        source = self._sources[side]
        values = np.where(source.integer, np.round(values), values) + 0.0
        if checking.violations(
            source, values, float(source.cost @ values + source.offset), _FOLLOWS / 10
        ):
            return False
        other, partners = self._alignment.models[1 - side], self._alignment.partners[1 - side]
        theirs = other.completed(np.where(partners == ABSENT, np.nan, values[partners]))
        objection = (
            self._other_cost(side, values, theirs)
            if is_of_objective
            else _objection(other.source, theirs)
        )
        if objection and not self._holds_for_any_auxiliaries(side, values, theirs, is_of_objective):
            return False
        if objection:
            columns = partners[objection[1]]
            self.answers.point = Point(
                side, values, objection[0], columns[columns != ABSENT], is_of_objective
            )
        return bool(objection)

    def _holds_for_any_auxiliaries(
        self, side: int, ours: np.ndarray, theirs: np.ndarray, is_of_objective: bool
    ) -> bool:
        """Two reformulations of the same logic may need other values in their auxiliary columns."""

        def best(source: Matrix, values: np.ndarray) -> Solution:
            given = np.flatnonzero(~source.columns.auxiliary() & ~np.isnan(values))
            lower, upper = source.lower.copy(), source.upper.copy()
            lower[given] = np.maximum(lower[given], values[given] - _FOLLOWS)
            upper[given] = np.minimum(upper[given], values[given] + _FOLLOWS)
            return solved(replace(source, lower=lower, upper=upper), self._deadline)

        if not any(matrix.columns.auxiliary().any() for matrix in self._sources):
            return True
        other = best(self._sources[1 - side], theirs)
        if not is_of_objective:
            return other.infeasible
        # The figures that we show must be each model's true objective at that point.
        return all(
            solution.status == "optimal"
            and np.isclose(solution.objective or 0, source.cost @ values + source.offset)
            for solution, source, values in (
                (best(self._sources[side], ours), self._sources[side], ours),
                (other, self._sources[1 - side], theirs),
            )
        )

    def _other_cost(
        self, side: int, ours: np.ndarray, theirs: np.ndarray
    ) -> tuple[str, np.ndarray] | None:
        normal, other = self._alignment.models[side], self._alignment.models[1 - side]
        costs = [
            float(np.nan_to_num(at) @ model.cost + model.offset)
            for model, at in ((normal, ours), (other, theirs))
        ]
        alignment, sizes = self._alignment, np.abs(np.nan_to_num(ours))
        left, right = alignment.pairs[side], alignment.pairs[1 - side]
        margin = _BROKEN * alignment.objective_unit + alignment.tolerance * abs(costs[0])
        # The point has the solver's error, and the sums have that of rounding.
        margin += _FOLLOWS / 10 * np.abs(normal.cost[left] - other.cost[right]) @ sizes[left]
        margin += NOISE * np.abs(normal.cost) @ sizes
        if abs(costs[0] - costs[1]) <= margin:
            return None
        first, second = (
            shown(tidy(-cost if model.source.maximize else cost))
            for model, cost in zip((normal, other), costs)
        )
        return f"the objective is {second}, and not {first}", np.flatnonzero(other.cost)

    def ask(self) -> Answers:
        """Go on until a point is feasible in one model only, all is proven, or time is up."""
        claims = (
            claim
            for pair in zip_longest(self._claims(0), self._claims(1))
            for claim in pair
            if claim
        )
        try:
            for claim in claims:
                if self._test(claim):
                    return self.answers
            for side, column in self._doubtful_integers():
                if self._test_integer(side, column):
                    return self.answers
            for claim in self._objective_claims():
                if self._test(claim):
                    return self.answers
        except OutOfTimeError:
            self.answers.open += 1
        return self.answers

    def lies_within_the_other(self, side: int) -> bool:
        """Try to prove that the other model allows every point of this one."""
        integers = (column for its_side, column in self._doubtful_integers() if its_side == side)
        is_refuted = any(map(self._test, self._claims(side))) or any(
            self._test_integer(side, column) for column in integers
        )
        return not (is_refuted or self.answers.open)

    def _claims(self, side: int) -> Iterator[_Claim]:
        """List the other's bounds and rows that this model lacks, a few of each family first."""
        alignment = self._alignment
        normal, other, partners = (
            alignment.models[side],
            alignment.models[1 - side],
            alignment.partners[1 - side],
        )
        for name, sign in (("lower", -1.0), ("upper", 1.0)):
            columns = alignment.unequal_columns[name]
            for column in (alignment.partners[0][columns] if side else columns).tolist():
                limit = sign * getattr(other, name)[alignment.partners[side][column]]
                if limit < sign * getattr(normal, name)[column]:
                    yield _Claim(side, np.array([column]), np.array([sign]), limit)
        rows = alignment.lone_rows[1 - side]
        for row in rows[
            np.argsort(_ranks(other.source.rows, other.origins[rows]), kind="stable")
        ].tolist():
            span = slice(*other.entries.indptr[row : row + 2])
            columns = partners[other.entries.indices[span]]
            if (columns == ABSENT).any():
                self.answers.open += 1
            else:
                yield _Claim(side, columns, other.entries.data[span], other.limits[row])

    def _objective_claims(self) -> Iterator[_Claim]:
        alignment, (first, second) = self._alignment, self._alignment.models
        columns = alignment.unequal_columns["cost"]
        if any(
            normal.cost[at].any() for normal, at in zip(alignment.models, alignment.lone_columns)
        ):
            self.answers.open += 1
        elif len(columns) or not alignment.has_equal_offsets:
            factors = first.cost[columns] - second.cost[alignment.partners[0][columns]]
            for sign in (1, -1):
                yield _Claim(
                    0, columns, sign * factors, sign * (second.offset - first.offset), True
                )

    def _doubtful_integers(self) -> Iterator[tuple[int, int]]:
        for column in self._alignment.unequal_columns["integer"].tolist():
            side = int(self._sources[0].integer[column])
            yield side, int(self._alignment.partners[0][column]) if side else column

    def _test(self, claim: _Claim) -> bool:
        """Say whether a point was found. Else count the claim as proven, or as open."""
        side, model = claim.side, self._alignment.models[claim.side]
        is_of_row = not claim.is_of_objective
        unit = np.abs(claim.factors).min(initial=1) if is_of_row else self._alignment.objective_unit
        cost = np.bincount(claim.columns, claim.factors / unit, len(model.cost)) + 0.0
        limit = claim.limit / unit

        def allowed(values: np.ndarray | None) -> float:
            size = 0.0 if values is None else float(np.abs(cost) @ np.abs(values))
            error = min(_FOLLOWS, _SOLVERS_ERROR * max(1, size, abs(limit)))
            return limit + error + self._alignment.tolerance * abs(limit)

        ends = np.where(claim.factors > 0, model.upper[claim.columns], model.lower[claim.columns])
        if claim.factors @ ends / unit <= allowed(None):
            self.answers.proven += 1
            return False
        source = replace(model.source, cost=cost, offset=0.0, maximize=True)
        for matrix in [source.relaxed(), source] if source.integer.any() else [source]:
            solution = self._most(matrix, limit)
            if solution.infeasible or (
                solution.bound is not None and solution.bound <= allowed(solution.values)
            ):
                self.answers.proven += 1
                return False
            if (
                solution.values is not None
                and matrix is source
                and self.try_point(side, solution.values, claim.is_of_objective)
            ):
                return True
            self.answers.is_looser[side] |= is_of_row
        self.answers.open += 1
        return False

    def _most(self, matrix: Matrix, limit: float) -> Solution:
        """Maximize the cost. If it is unbounded, give a point well past the limit, and no bound."""
        solution = solved(matrix, self._deadline)
        if not solution.unbounded:
            return solution
        beyond = _with_row(
            replace(matrix, maximize=False), matrix.cost, limit + max(1, abs(limit)), np.inf
        )
        return replace(solved(beyond, self._deadline), bound=None, infeasible=False)

    def _test_integer(self, side: int, column: int) -> bool:
        """Maximize a column's distance d from a whole number k, with d <= x - k <= 1 - d."""
        source, width = self._sources[side], len(self._sources[side].cost)
        wider = replace(
            source,
            columns=source.columns + Names.numbered("distance", 2),
            coefficients=sparse.csr_array(
                sparse.hstack([source.coefficients, sparse.csr_array((len(source.rows), 2))])
            ),
            lower=np.r_[source.lower, -np.inf, 0],
            upper=np.r_[source.upper, np.inf, 1],
            integer=np.r_[source.integer, True, False],
            cost=np.r_[np.zeros(width + 1), 1.0],
            offset=0.0,
            maximize=True,
        )
        for distance, limits in ((-1.0, (0, np.inf)), (1.0, (-np.inf, 1))):
            wider = _with_row(wider, np.r_[np.arange(width) == column, -1.0, distance], *limits)
        solution = solved(wider, self._deadline)
        if solution.infeasible or (solution.bound is not None and solution.bound <= _FOLLOWS):
            self.answers.proven += 1
            return False
        is_found = solution.values is not None and self.try_point(side, solution.values[:width])
        self.answers.open += not is_found
        return is_found


def _ranks(names: Names, positions: np.ndarray) -> np.ndarray:
    """Count each row's place among those of its family."""
    owners = np.searchsorted([span.start for _, span in names.spans()], positions, "right")
    order, ranks = np.argsort(owners, kind="stable"), np.zeros(len(positions), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    return ranks


def _with_row(matrix: Matrix, factors: np.ndarray, lower: float, upper: float) -> Matrix:
    return replace(
        matrix,
        rows=matrix.rows + Names.numbered("question", 1),
        coefficients=sparse.csr_array(
            sparse.vstack([matrix.coefficients, sparse.csr_array([factors])])
        ),
        row_lower=np.r_[matrix.row_lower, lower],
        row_upper=np.r_[matrix.row_upper, upper],
    )


def _objection(matrix: Matrix, values: np.ndarray) -> tuple[str, np.ndarray] | None:
    """Name a row, bound or integer that a point clearly breaks. A NaN breaks nothing."""
    entries = matrix.coefficients
    units = by_row(np.minimum, entries, np.abs(entries.data), if_empty=1)
    levels, sizes = entries @ values, abs(entries) @ np.abs(values)
    for names, actual, lower, upper, margin in (
        (
            matrix.rows,
            levels,
            matrix.row_lower,
            matrix.row_upper,
            _BROKEN * units + _FOLLOWS / 10 * sizes,
        ),
        (
            matrix.columns,
            values,
            matrix.lower,
            matrix.upper,
            _BROKEN + _FOLLOWS / 10 * np.abs(values),
        ),
    ):
        excess = np.nan_to_num(np.maximum(lower - actual, actual - upper) / margin, nan=0)
        if excess.max(initial=0) > 1:
            n = int(np.argmax(excess))
            if names is matrix.rows:
                return _broken_row(matrix, n, actual[n])
            return checking.breach(names[n], round(actual[n], 9), lower[n], upper[n]), np.array([n])
    for n in np.flatnonzero(matrix.integer & (np.abs(values - np.round(values)) > _BROKEN))[:1]:
        value = shown(round(values[n], 9))
        return f"{matrix.columns[n]} is {value}, which is not whole", np.array([n])
    return None


def _broken_row(matrix: Matrix, row: int, level: float) -> tuple[str, np.ndarray]:
    entries, lower, upper = matrix.coefficients, matrix.row_lower[row], matrix.row_upper[row]
    span = slice(*entries.indptr[row : row + 2])
    # AMPL stores `5 <= x` as `-x <= -5`. The user knows it with the signs as written.
    if (entries.data[span] < 0).all():
        level, lower, upper = 0.0 - level, 0.0 - upper, 0.0 - lower
    return checking.breach(matrix.rows[row], round(level, 9), lower, upper), entries.indices[span]
