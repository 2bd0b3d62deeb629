"""Search for another matching of the columns, under which no known witness parts the models.

If two models are equivalent under a matching, it maps each point of one to a point of the other
with the same cost. For a given point that condition is linear in the choices made, so the
search is an assignment problem with further rows for each witness.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rdl_bridge.errors import OutOfTimeError
from rdl_bridge.modelling.comparing import colours, witnesses
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.comparing.choices import Choices
from rdl_bridge.modelling.comparing.witnesses import Point
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import Matrix, Names

# This share of a row's size is far above the error of a witness, so no valid matching is cut off.
_SLACK = 1e-6


class _Rows(NamedTuple):
    entries: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


class Search:
    """It makes the `choices`. All other columns keep their partners in the `alignment`."""

    def __init__(self, alignment: Alignment, choices: Choices) -> None:
        self._alignment = alignment
        self._pairs = [np.concatenate(columns) for columns in zip(*choices)]
        self._choice_of_pair = np.repeat(np.arange(len(choices)), [len(a) for a, _ in choices])
        self._is_chosen = np.array([(alignment.partners[0][a] == b).all() for a, b in choices])
        self._is_possible = np.ones(len(choices), bool)
        self._rows = [self._one_partner_each(side) for side in (0, 1)]

    def next_after(self, witness: Point, deadline: float) -> Alignment | None:
        """Give a matching that no witness so far refutes, or None if there is none.

        The `witness` refutes the last matching that was given, or at first the `alignment`.
        """
        last = sparse.csr_array([self._is_chosen.astype(float)])
        self._rows.append(_Rows(last, np.array([-np.inf]), np.array([last.sum() - 1])))
        self._forbid_choices(witness)
        self._rows.append(self._rows_for(witness))
        solution = witnesses.solved(self._problem(), deadline, is_strict=False)
        if solution.infeasible:
            return None
        if solution.values is None:
            raise OutOfTimeError("the time ran out")
        self._is_chosen = np.round(solution.values) == 1
        (left, right), partners = self._pairs, self._alignment.partners[0].copy()
        partners[left] = ABSENT
        is_paired = self._is_chosen[self._choice_of_pair]
        partners[left[is_paired]] = right[is_paired]
        return Alignment.of(self._alignment.models, partners, self._alignment.tolerance)

    def _one_partner_each(self, side: int) -> _Rows:
        """A kept column needs a partner, and a spare one may go without."""
        columns, rows = np.unique(self._pairs[side], return_inverse=True)
        shape = len(columns), len(self._is_possible)
        entries = sparse.csr_array((np.ones(len(rows)), (rows, self._choice_of_pair)), shape)
        is_kept = self._alignment.models[side].is_kept[columns]
        # The members of a family share their choices, so one row does for them all.
        hashes = colours.mixed(self._choice_of_pair, is_kept[rows])
        distinct = np.sort(np.unique(colours.summed(rows, hashes, shape[0]), return_index=True)[1])
        return _Rows(entries[distinct], is_kept[distinct].astype(float), np.ones(len(distinct)))

    def _forbid_choices(self, witness: Point) -> None:
        """Drop the choices that would put a value outside its partner's bounds or integrality."""
        other = self._alignment.models[1 - witness.side]
        values, targets = witness.values[self._pairs[witness.side]], self._pairs[1 - witness.side]
        slack = (_SLACK + self._alignment.tolerance) * np.maximum(1, np.abs(values))
        fits = (other.lower[targets] - slack <= values) & (values <= other.upper[targets] + slack)
        is_whole = np.abs(values - np.round(values)) <= slack
        fits &= is_whole | ~other.source.integer[targets]
        self._is_possible[self._choice_of_pair[~fits]] = False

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
        places, shape = (targets, self._choice_of_pair), (len(settled), len(self._is_possible))
        moved = sparse.csr_array((values[sources], places), shape)

        unit = np.abs(np.r_[model.cost, other.cost]).max(initial=0) or 1
        total = values[model.cost != 0] @ model.cost[model.cost != 0] + model.offset - other.offset
        costs = sparse.csr_array(np.array([other.cost, -other.cost]) / unit)
        entries = sparse.csr_array(sparse.vstack([other.entries, costs]))
        limits = np.r_[other.limits, total / unit, -total / unit]

        row_sizes = size * (1 + abs(entries).sum(axis=1)) + np.abs(limits)
        room = limits + (_SLACK + alignment.tolerance) * row_sizes - entries @ settled
        entries = entries @ moved
        # Rows that no choices can break are left out too.
        rows = np.flatnonzero(room < abs(entries).sum(axis=1))
        return _Rows(entries[rows] / size, np.full(len(rows), -np.inf), room[rows] / size)

    def _problem(self) -> Matrix:
        entries, lower, upper = zip(*self._rows)
        width = len(self._is_possible)
        return Matrix(
            Names.numbered("condition", sum(map(len, lower))),
            Names.numbered("choice", width),
            sparse.csr_array(sparse.vstack(entries)),
            np.concatenate(lower),
            np.concatenate(upper),
            np.zeros(width),
            self._is_possible.astype(float),
            np.ones(width, bool),
            np.zeros(width),
        )
