"""Ask the solver whether what one model has, and the other lacks, follows from the other."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rdl_bridge.errors import OutOfTimeError
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.comparing.witnesses import FOLLOWS, Checker, Point, solved
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import Matrix, Names
from rdl_bridge.modelling.outcome import Solution

# Where the terms of a row are small, so is the solver's error: at most this share of their sum.
_SOLVERS_ERROR = 1e-9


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


class Questioner:
    def __init__(self, alignment: Alignment, deadline: float) -> None:
        self._alignment, self._deadline = alignment, deadline
        self._sources = [normal.source for normal in alignment.models]
        self._checker = Checker(alignment, deadline)
        self.answers = Answers()

    def try_point(self, side: int, values: np.ndarray, is_of_objective: bool = False) -> bool:
        """Say whether a point parts the models, and if so keep it as the answer."""
        point = self._checker.witness(side, values, is_of_objective)
        self.answers.point = point or self.answers.point
        return point is not None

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

    def is_never_cheaper(self, side: int) -> bool:
        """Try to prove that no point of the first model costs less on this side."""
        claims = self._objective_claims(signs=(1 if side else -1,))
        return not (any(map(self._test, claims)) or self.answers.open)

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

    def _objective_claims(self, signs: tuple[int, ...] = (1, -1)) -> Iterator[_Claim]:
        """With the sign 1 the first objective is at most the second, and with -1 at least."""
        alignment, (first, second) = self._alignment, self._alignment.models
        columns = alignment.unequal_columns["cost"]
        if any(
            normal.cost[at].any() for normal, at in zip(alignment.models, alignment.lone_columns)
        ):
            self.answers.open += 1
        elif len(columns) or not alignment.has_equal_offsets:
            factors = first.cost[columns] - second.cost[alignment.partners[0][columns]]
            for sign in signs:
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
            error = min(FOLLOWS, _SOLVERS_ERROR * max(1, size, abs(limit)))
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
        if solution.infeasible or (solution.bound is not None and solution.bound <= FOLLOWS):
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
