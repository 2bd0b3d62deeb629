"""List the choices that names and labels leave open in a matching of two models' columns."""

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.comparing import colours
from rdl_bridge.modelling.comparing.families import by_family
from rdl_bridge.modelling.comparing.isomorphism import Pairs
from rdl_bridge.modelling.comparing.matching import Match
from rdl_bridge.modelling.comparing.normal import Normal

# The search has a binary variable for each choice. So many single pairs allow for 20 columns.
_MOST_PAIRS = 400
# A pairing of two families is one choice, however large they are. This limit bounds the memory.
_MOST_PAIRS_IN_FAMILIES = 5_000_000

Choices = list[Pairs]
"""Each choice is some pairs of columns, which are matched all together or not at all."""


def index_orders(match: Match) -> Choices:
    """List the pairings of families with equal names, where the labels allow more than one.

    If both indices have the same labels, x(i,j) can be x[i,j] or x[j,i].
    """
    choices = []
    for ours, theirs, present in _matched_families(match, are_named=True):
        family, _ = match.matcher.spans[0][ours]
        if len(family.members.labels) < 2:
            continue
        if others := _other_pairings(match, present, ours, theirs, available=present[1]):
            choices += [present, *others]
    return choices


def family_exchanges(match: Match) -> Choices | None:
    """List the pairings by labels among families with other names, or give None if too many."""
    matched = _matched_families(match, are_named=False)
    choices, available = [present for *_, present in matched], _unnamed(match)[1]
    for ours, _, present in matched:
        for theirs in sorted({theirs for _, theirs, _ in matched}):
            choices += _other_pairings(match, present, ours, theirs, available)
        if sum(len(left) for left, _ in choices) > _MOST_PAIRS_IN_FAMILIES:
            return None
    return choices


def _matched_families(match: Match, are_named: bool) -> list[tuple[int, int, Pairs]]:
    """Give the numbers of two families and their pairs, if names stand behind them, or if not."""
    first, second = match.matcher.spans
    matched = []
    for ours, theirs, left, right in by_family(first, second, match.alignment.partners[0]):
        pairs = left + first[ours][1].start, right + second[theirs][1].start
        if match.is_named[pairs[0]].all() == are_named:
            matched.append((ours, theirs, pairs))
    return matched


def _other_pairings(
    match: Match, present: Pairs, ours: int, theirs: int, available: np.ndarray
) -> Choices:
    """Give the same columns other partners, among those that are `available`, fixed or idle."""
    first, second = (model.is_kept for model in match.alignment.models)
    pairings = []
    for left, right in match.matcher.pairings(ours, theirs):
        is_kept = first[left]
        if (
            np.array_equal(left[is_kept], present[0])
            and not np.array_equal(right[is_kept], present[1])
            and np.isin(right[second[right]], available).all()
        ):
            has_kept_column = is_kept | second[right]
            pairings.append((left[has_kept_column], right[has_kept_column]))
    return pairings


def all_pairs(match: Match) -> Choices | None:
    """List every pair of columns that names leave open, or give None if they are too many.

    A column that is fixed or idle in one model may stand in a redundant row of the other. So it
    can be the partner of a column that the normal form kept.
    """
    models, columns = match.alignment.models, _unnamed(match)
    if not len(columns[0]):
        return []
    spare = spare_columns(match)
    if (len(columns[0]) + len(spare[0]) + len(spare[1])) * len(columns[0]) > _MOST_PAIRS:
        return None
    grid = np.meshgrid(np.r_[columns[0], spare[0]], np.r_[columns[1], spare[1]])
    has_kept_column = models[0].is_kept[grid[0]] | models[1].is_kept[grid[1]]
    return _one_by_one(grid[0][has_kept_column], grid[1][has_kept_column])


def pairs_of_equal_cost(match: Match) -> Choices | None:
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
    return _one_by_one(left[shared[ours]], right[shared[theirs]])


def _has_equations(model: Normal, tolerance: float) -> bool:
    """Say whether some row of the normal form is the negative of another."""
    rows = sparse.csr_array(sparse.hstack([model.entries, model.limits[:, None]]))
    owners = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    plain, negated = (
        colours.summed(owners, colours.mixed(rows.indices, values), rows.shape[0])
        for values in np.split(colours.classes(np.r_[rows.data, -rows.data], tolerance), 2)
    )
    return bool(np.isin(plain, negated).any())


def pairs_in_changed_rows(match: Match) -> Choices | None:
    """List the pairs among the columns of differing rows, or give None if they are too many."""
    alignment, (left, right) = match.alignment, _unnamed(match)
    changed = [rows[at].indices for rows, at in zip(alignment.entries, alignment.lone_rows)]
    is_changed = np.isin(left, np.concatenate(changed))
    if is_changed.sum() ** 2 > _MOST_PAIRS:
        return None
    ours, theirs = np.meshgrid(left[is_changed], right[is_changed])
    return _one_by_one(ours.ravel(), theirs.ravel())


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


def _one_by_one(left: np.ndarray, right: np.ndarray) -> Choices:
    return list(zip(left[:, None], right[:, None]))
