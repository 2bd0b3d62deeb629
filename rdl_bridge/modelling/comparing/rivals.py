"""Search for another matching of the columns, under which no known witness parts the models.

If two models are equivalent under a matching, it maps each point of one to a point of the other
with the same cost. For a given point that condition is linear in the choice of pairs, so the
search is an assignment problem with further rows for each witness.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rdl_bridge.errors import OutOfTimeError
from rdl_bridge.modelling.comparing import colours, witnesses
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.comparing.matching import Match
from rdl_bridge.modelling.comparing.normal import Normal
from rdl_bridge.modelling.comparing.witnesses import Point
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import Matrix, Names

# The assignment problem has a binary variable for each pair. So many allow for 20 columns.
_MOST_PAIRS = 400
# This share of a row's size is far above the error of a witness, so no valid matching is cut off.
_SLACK = 1e-6

Pairs = tuple[np.ndarray, np.ndarray]


class _Rows(NamedTuple):
    entries: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


def all_pairs(match: Match) -> Pairs | None:
    """List every pair of columns that names leave open, or give None if they are too many.

    A column that is fixed or idle in one model may stand in a redundant row of the other. So it
    can be the partner of a column that the normal form kept.
    """
    models, columns = match.alignment.models, _unnamed(match)
    if not len(columns[0]):
        return columns
    spare = spare_columns(match)
    if (len(columns[0]) + len(spare[0]) + len(spare[1])) * len(columns[0]) > _MOST_PAIRS:
        return None
    grid = np.meshgrid(np.r_[columns[0], spare[0]], np.r_[columns[1], spare[1]])
    has_kept_column = models[0].is_kept[grid[0]] | models[1].is_kept[grid[1]]
    return grid[0][has_kept_column], grid[1][has_kept_column]


def pairs_of_equal_cost(match: Match) -> Pairs | None:
    """List the pairs that exchange columns of equal cost, or give None if they are too many.

    It is None for models with equations too, since adding one to the objective changes the costs.
    """
    alignment, (left, right) = match.alignment, _unnamed(match)
    if any(_has_equations(model, alignment.tolerance) for model in alignment.models):
        return None
    costs = colours.classes(alignment.models[0].cost[left], alignment.tolerance)
    sizes = np.bincount(costs)
    if (sizes[sizes > 1] ** 2).sum() > _MOST_PAIRS:
        return None
    shared = np.flatnonzero(sizes[costs] > 1)
    ours, theirs = np.nonzero(costs[shared, None] == costs[shared])
    return left[shared[ours]], right[shared[theirs]]


def _has_equations(model: Normal, tolerance: float) -> bool:
    """Say whether some row of the normal form is the negative of another."""
    rows = sparse.csr_array(sparse.hstack([model.entries, model.limits[:, None]]))
    owners = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    plain, negated = (
        colours.summed(owners, colours.mixed(rows.indices, values), rows.shape[0])
        for values in np.split(colours.classes(np.r_[rows.data, -rows.data], tolerance), 2)
    )
    return bool(np.isin(plain, negated).any())


def pairs_in_changed_rows(match: Match) -> Pairs | None:
    """List the pairs among the columns of differing rows, or give None if they are too many."""
    alignment, (left, right) = match.alignment, _unnamed(match)
    changed = [rows[at].indices for rows, at in zip(alignment.entries, alignment.lone_rows)]
    is_changed = np.isin(left, np.concatenate(changed))
    if is_changed.sum() ** 2 > _MOST_PAIRS:
        return None
    ours, theirs = np.meshgrid(left[is_changed], right[is_changed])
    return ours.ravel(), theirs.ravel()


def spare_columns(match: Match) -> Pairs:
    """Give each model's fixed or idle columns, if both have some. Else none can find a partner."""
    first, second = map(_is_spare, match.alignment.models)
    first &= ~match.is_named
    return np.flatnonzero(first & second.any()), np.flatnonzero(second & first.any())


def _is_spare(model: Normal) -> np.ndarray:
    is_spare = ~model.is_kept & ~model.source.columns.auxiliary()
    is_spare[[definition.column for definition in model.definitions]] = False
    return np.asarray(is_spare)


def _unnamed(match: Match) -> Pairs:
    """Give the matched pairs that no name stands behind, without our auxiliary columns."""
    (first, second), (left, right) = match.alignment.models, match.alignment.pairs
    is_auxiliary = first.source.columns.auxiliary()[left] | second.source.columns.auxiliary()[right]
    is_open = ~match.is_named[left] & ~is_auxiliary
    return left[is_open], right[is_open]


class Search:
    """It chooses among the `pairs`. All other columns keep their partners in the `alignment`."""

    def __init__(self, alignment: Alignment, pairs: Pairs) -> None:
        self._alignment, self._pairs = alignment, pairs
        self._is_chosen = alignment.partners[0][pairs[0]] == pairs[1]
        self._is_possible = np.ones(len(pairs[0]), bool)
        self._rows = [self._one_partner_each(side) for side in (0, 1)]

    def next_after(self, witness: Point, deadline: float) -> Alignment | None:
        """Give a matching that no witness so far refutes, or None if there is none.

        The `witness` refutes the last matching that was given, or at first the `alignment`.
        """
        if not self._is_chosen.any():
            return None
        last = sparse.csr_array([self._is_chosen.astype(float)])
        self._rows.append(_Rows(last, np.array([-np.inf]), np.array([last.sum() - 1])))
        self._forbid_pairs(witness)
        self._rows.append(self._rows_for(witness))
        solution = witnesses.solved(self._problem(), deadline, is_strict=False)
        if solution.infeasible:
            return None
        if solution.values is None:
            raise OutOfTimeError("the time ran out")
        self._is_chosen = np.round(solution.values) == 1
        (left, right), partners = self._pairs, self._alignment.partners[0].copy()
        partners[left] = ABSENT
        partners[left[self._is_chosen]] = right[self._is_chosen]
        return Alignment.of(self._alignment.models, partners, self._alignment.tolerance)

    def _one_partner_each(self, side: int) -> _Rows:
        """A kept column needs a partner, and a spare one may go without."""
        columns = np.unique(self._pairs[side])
        entries = sparse.csr_array(columns[:, None] == self._pairs[side], dtype=float)
        is_kept = self._alignment.models[side].is_kept[columns]
        return _Rows(entries, is_kept.astype(float), np.ones(len(columns)))

    def _forbid_pairs(self, witness: Point) -> None:
        """Drop the pairs that would put a value outside its partner's bounds or integrality."""
        other = self._alignment.models[1 - witness.side]
        values, targets = witness.values[self._pairs[witness.side]], self._pairs[1 - witness.side]
        slack = (_SLACK + self._alignment.tolerance) * np.maximum(1, np.abs(values))
        self._is_possible &= other.lower[targets] - slack <= values
        self._is_possible &= values <= other.upper[targets] + slack
        is_whole = np.abs(values - np.round(values)) <= slack
        self._is_possible &= is_whole | ~other.source.integer[targets]

    def _rows_for(self, witness: Point) -> _Rows:
        """Demand that the other model allows the witness, at the same cost."""
        side, alignment = witness.side, self._alignment
        model, other = alignment.models[side], alignment.models[1 - side]
        sources, targets = self._pairs[side], self._pairs[1 - side]
        size = np.abs(witness.values).max(initial=1)
        # Auxiliary columns may need other values in the other model. They are marked as NaN, and
        # the rows that hold them are left out.
        values = np.where(model.source.columns.auxiliary(), np.nan, witness.values)
        partners = alignment.partners[1 - side]
        settled = np.where(partners == ABSENT, 0, values[partners])
        settled[other.source.columns.auxiliary()] = np.nan
        settled[targets] = 0
        places = targets, np.arange(len(targets))
        moved = sparse.csr_array((values[sources], places), (len(settled), len(targets)))

        unit = np.abs(np.r_[model.cost, other.cost]).max(initial=0) or 1
        total = values[model.cost != 0] @ model.cost[model.cost != 0] + model.offset - other.offset
        costs = sparse.csr_array(np.array([other.cost, -other.cost]) / unit)
        entries = sparse.csr_array(sparse.vstack([other.entries, costs]))
        limits = np.r_[other.limits, total / unit, -total / unit]

        row_sizes = size * (1 + abs(entries).sum(axis=1)) + np.abs(limits)
        room = limits + (_SLACK + alignment.tolerance) * row_sizes - entries @ settled
        entries = entries @ moved
        # Rows that no choice of pairs can break are left out too.
        rows = np.flatnonzero(room < abs(entries).sum(axis=1))
        return _Rows(entries[rows] / size, np.full(len(rows), -np.inf), room[rows] / size)

    def _problem(self) -> Matrix:
        entries, lower, upper = zip(*self._rows)
        width = len(self._is_possible)
        return Matrix(
            Names.numbered("condition", sum(map(len, lower))),
            Names.numbered("pair", width),
            sparse.csr_array(sparse.vstack(entries)),
            np.concatenate(lower),
            np.concatenate(upper),
            np.zeros(width),
            self._is_possible.astype(float),
            np.ones(width, bool),
            np.zeros(width),
        )
