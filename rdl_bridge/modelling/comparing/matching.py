"""Find the matching of two models' columns under which they differ the least."""

import time
from collections import Counter
from collections.abc import Mapping
from functools import cache, partial
from itertools import permutations, takewhile
from typing import NamedTuple

import numpy as np

from rdl_bridge.errors import OutOfTimeError
from rdl_bridge.modelling.comparing import families, isomorphism, propagation
from rdl_bridge.modelling.comparing.alignment import Alignment, inverted
from rdl_bridge.modelling.comparing.graph import Coloured
from rdl_bridge.modelling.comparing.normal import Normal
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.results.frames import tidied

# Names are given up for structure alone if fewer of the rows than this agree under them.
_GOOD_SHARE = 0.9
# Up to so many columns without a partner are paired by trying every order.
_MOST_LONE_COLUMNS = 4


class Match(NamedTuple):
    """`is_named` marks the first model's columns that were matched by their names and labels.

    If the search `is_complete`, no matching that we did not try makes the models equal.
    """

    alignment: Alignment
    is_named: np.ndarray
    matcher: families.Matcher
    is_complete: bool = True


def best(
    models: tuple[Normal, Normal], renames: Mapping[str, str], tolerance: float, deadline: float
) -> Match:
    coloured = cache(partial(Coloured.of, *models, tolerance))
    matcher, aligned = (
        families.Matcher(models, coloured, renames),
        partial(Alignment.of, models, tolerance=tolerance),
    )
    named = matcher.by_name()
    by_names = Match(aligned(named), named != ABSENT, matcher)
    if not by_names.alignment.left_over:
        return by_names
    is_complete, nothing = True, np.full(len(named), ABSENT)
    try:
        for left, right in (
            isomorphism.matchings(coloured(), _halfway(deadline))
            if _have_equal_sizes(models)
            else ()
        ):
            partners = nothing.copy()
            partners[left] = right
            if not (alignment_tried := aligned(partners)).left_over:
                # Under the same matching, names also tell of columns that are fixed or idle.
                do_names_hold = len(left) > 0 and np.array_equal(partners[left], named[left])
                if do_names_hold and _lacks_a_twin(models, named):
                    return by_names
                return Match(alignment_tried, partners == named, matcher)
    except OutOfTimeError:
        is_complete = False
    matches, until = [], _halfway(deadline)
    for start in (named, nothing) if by_names.is_named.any() else (nothing,):
        hints = propagation.extended(coloured(), start, until, breaks_ties=False)
        guessed = matcher.by_likeness(start, hints, until)
        for partners in (guessed, hints) if not np.array_equal(guessed, start) else (hints,):
            partners = (
                propagation.extended(coloured(), partners, until, breaks_ties=True)
                if _may_grow(models, partners)
                else partners
            )
            alignment = by_names.alignment if np.array_equal(partners, named) else aligned(partners)
            is_named = matcher.backed_by_names(partners, named)
            matches.append(Match(alignment, is_named, matcher, is_complete))
        if matches[0].alignment.share_of_equal_rows >= _GOOD_SHARE:
            break
    # Where all names agree, a structural matching replaces theirs only if it leaves far fewer
    # differences.
    if (
        not any(map(len, by_names.alignment.lone_columns))
        and 2 * min(match.alignment.left_over for match in matches) >= by_names.alignment.left_over
    ):
        return by_names._replace(is_complete=is_complete)
    return min(matches, key=lambda match: match.alignment.left_over)


def _lacks_a_twin(models: tuple[Normal, Normal], by_name: np.ndarray) -> bool:
    """Say whether a matched column that is fixed or idle is like none of the other model's."""
    named, available = [], []
    for model, partners in zip(models, (by_name, inverted(by_name, len(models[1].cost)))):
        is_integer = model.source.integer & ~model.is_fixed
        qualities = np.column_stack([tidied(model.lower), tidied(model.upper), is_integer])
        # An objective variable changes its sign with the objective's, so it is no evidence.
        is_evidence = ~model.is_kept & (partners != ABSENT) & (model.source.cost == 0)
        named.append(Counter(map(tuple, qualities[is_evidence])))
        available.append(Counter(map(tuple, qualities[~model.is_kept])))
    return not (named[0] <= available[1] or named[1] <= available[0])


def _halfway(deadline: float) -> float:
    return (time.monotonic() + deadline) / 2


def _have_equal_sizes(models: tuple[Normal, Normal]) -> bool:
    return (
        len({(normal.is_kept.sum(), len(normal.limits), normal.entries.nnz) for normal in models})
        == 1
    )


def _may_grow(models: tuple[Normal, Normal], partners: np.ndarray) -> bool:
    """Ties are broken only where both models have as many columns left."""
    sides = partners, inverted(partners, len(models[1].cost))
    return (
        len({int((normal.is_kept & (at == ABSENT)).sum()) for normal, at in zip(models, sides)})
        == 1
    )


def with_all_columns(match: Match, deadline: float) -> Match | None:
    """Pair the columns that found no partner, if both models have the same small number."""
    alignment, (left, right) = match.alignment, match.alignment.lone_columns
    if len(left) != len(right) or not 0 < len(left) <= _MOST_LONE_COLUMNS:
        return None

    def paired(order: tuple[int, ...]) -> Alignment:
        partners = alignment.partners[0].copy()
        partners[left] = order
        return Alignment.of(alignment.models, partners, alignment.tolerance)

    orders = takewhile(lambda _: time.monotonic() < deadline, permutations(right))
    closest = min(map(paired, orders), key=lambda tried: tried.left_over, default=None)
    return None if closest is None else match._replace(alignment=closest)
