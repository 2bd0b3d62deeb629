"""Gather the solver's answers under a matching, and say how far a witness can be trusted."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

from rdl_bridge.errors import OutOfTimeError, SolveError
from rdl_bridge.modelling.comparing import choices, families, matching, rivals, single_change
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.comparing.choices import Choices
from rdl_bridge.modelling.comparing.matching import Match
from rdl_bridge.modelling.comparing.questions import Answers, Questioner
from rdl_bridge.modelling.comparing.witnesses import Point
from rdl_bridge.modelling.outcome import Solution

# A matching that was found by structure alone is trusted only if this share of the rows agrees
# under it.
_CREDIBLE_SHARE = 0.5
# This many rivals cover every matching of five columns, even if each witness refutes only one.
_MOST_RIVALS = 120
_SHARE_FOR_RIVALS = 0.5


class Evidence(NamedTuple):
    """`trust` says whether the witness among the `answers` shows a difference.

    It is "sure" if no matching that names and labels allow can make the models equivalent. It is
    "likely" if the matchings are too many to try, but the labels, or the part that both models
    share, speak for this one.
    """

    match: Match
    answers: Answers
    trust: Literal["sure", "likely", "doubtful"] = "doubtful"

    @property
    def shows_equivalence(self) -> bool:
        has_lone_columns = any(map(len, self.match.alignment.lone_columns))
        return not (self.answers.point or self.answers.open or has_lone_columns)


def gather(
    match: Match, optima: Sequence[Solution], do_optima_differ: bool, deadline: float
) -> Evidence:
    evidence = _under(match, optima, do_optima_differ, deadline)
    if do_optima_differ or evidence.trust == "sure":
        return evidence
    guess = matching.with_all_columns(match, deadline)
    if guess is None or choices.all_pairs(guess) is None:
        return evidence
    # Columns that found no partner may be other variables. So a guess at their partners counts
    # only if it proves the models equivalent, or leaves a single difference.
    guessed = _under(guess, optima, do_optima_differ, deadline)
    is_one_change = not match.is_named.any() and single_change.is_single(guess.alignment)
    is_settled = guessed.shows_equivalence or (guessed.trust == "sure" and is_one_change)
    return guessed if is_settled else evidence


def _under(
    match: Match, optima: Sequence[Solution], do_optima_differ: bool, deadline: float
) -> Evidence:
    has_lone_columns = any(map(len, match.alignment.lone_columns))
    if has_lone_columns and not is_credible(match):
        return Evidence(match, Answers(open=1))
    answers = _asked(match.alignment, optima, deadline)
    if not answers.point:
        return Evidence(match, answers)
    if do_optima_differ or (has_lone_columns and _is_labelled(match)):
        return Evidence(match, answers, "sure")
    if has_lone_columns:
        return Evidence(match, answers)
    return _against_rivals(Evidence(match, answers), answers.point, optima, deadline)


def is_credible(match: Match) -> bool:
    """Say whether names, labels, most rows or all costs stand behind a matching."""
    alignment = match.alignment
    return (
        _is_labelled(match)
        or alignment.share_of_equal_rows >= _CREDIBLE_SHARE
        or not any(map(len, [*alignment.lone_columns, alignment.unequal_columns["cost"]]))
    )


def _against_rivals(
    evidence: Evidence, witness: Point, optima: Sequence[Solution], deadline: float
) -> Evidence:
    """Weigh a witness against the other matchings. If one of them has none, give that one."""
    match = evidence.match
    if _is_labelled(match):
        return _against_labelled_rivals(evidence, witness, optima, deadline)
    is_nested = _is_nested(match.alignment, witness, deadline)
    if is_nested and not len(choices.spare_columns(match)[0]):
        return evidence._replace(trust="sure")
    pairs = choices.all_pairs(match)
    covers_all = pairs is not None
    if not (covers_all or is_nested):
        pairs = choices.pairs_of_equal_cost(match)
    are_refuted = False
    with suppress(OutOfTimeError, SolveError):
        open_choices = choices.index_orders(match) + (pairs or [])
        if rival := _unrefuted_rival(match, open_choices, witness, optima, deadline):
            return rival
        are_refuted = pairs is not None
    if are_refuted and covers_all:
        return evidence._replace(trust="sure")
    do_costs_agree = not len(match.alignment.unequal_columns["cost"])
    is_favoured = match.is_complete and (
        (are_refuted and do_costs_agree) or single_change.is_located(match.alignment, deadline)
    )
    if is_nested or is_favoured:
        return evidence._replace(trust="likely")
    # Another order of the columns in the rows that differ may still have no witness.
    return _rival_or(evidence, choices.pairs_in_changed_rows(match), witness, optima, deadline)


def _against_labelled_rivals(
    evidence: Evidence, witness: Point, optima: Sequence[Solution], deadline: float
) -> Evidence:
    """Labels can leave open the order of a family's indices, and which family is which."""
    match, rival = evidence.match, None
    orders = choices.index_orders(match)
    with suppress(OutOfTimeError, SolveError):
        if (exchanges := choices.family_exchanges(match)) is not None:
            rival = _unrefuted_rival(match, orders + exchanges, witness, optima, deadline)
            if rival is None:
                # The witness holds under the labels, but a few unnamed columns may match otherwise.
                pairs, sure = choices.all_pairs(match), evidence._replace(trust="sure")
                return _rival_or(sure, orders + pairs if pairs else None, witness, optima, deadline)
    if rival and rival.shows_equivalence:
        return rival
    if _is_nested(match.alignment, witness, deadline):
        return evidence._replace(trust="sure")
    return evidence if rival else evidence._replace(trust="likely")


def _rival_or(
    evidence: Evidence,
    open_choices: Choices | None,
    witness: Point,
    optima: Sequence[Solution],
    deadline: float,
) -> Evidence:
    """Give a matching that has no witness, or the `evidence` if none is found in time."""
    rival = None
    if open_choices:
        with suppress(OutOfTimeError, SolveError):
            rival = _unrefuted_rival(evidence.match, open_choices, witness, optima, deadline)
    return rival or evidence


def _unrefuted_rival(
    match: Match, open_choices: Choices, witness: Point, optima: Sequence[Solution], deadline: float
) -> Evidence | None:
    """Find a matching by these choices that has no witness, or give None if all have one."""
    if not open_choices:
        return None
    now, search = time.monotonic(), rivals.Search(match.alignment, open_choices)
    until = now + _SHARE_FOR_RIVALS * (deadline - now)
    for _ in range(_MOST_RIVALS):
        if (rival := search.next_after(witness, until)) is None:
            return None
        answers = _asked(rival, optima, deadline)
        if answers.point is None:
            return Evidence(match._replace(alignment=rival), answers)
        witness = answers.point
    raise OutOfTimeError("the matchings are too many to try")


def _asked(alignment: Alignment, optima: Sequence[Solution], deadline: float) -> Answers:
    questioner = Questioner(alignment, deadline)
    try:
        if any(
            solution.values is not None and questioner.try_point(side, solution.values)
            for side, solution in enumerate(optima)
        ):
            return questioner.answers
        return questioner.ask()
    except (OutOfTimeError, SolveError):
        return replace(questioner.answers, open=questioner.answers.open + 1)


def _is_labelled(match: Match) -> bool:
    """Say whether the users' own names, or their labels with most rows, stand behind a matching."""
    alignment, named = match.alignment, match.is_named
    columns = alignment.pairs[0]
    columns = columns[~alignment.models[0].source.columns.auxiliary()[columns]]
    if not named[columns].all() and alignment.share_of_equal_rows >= _CREDIBLE_SHARE:
        named = named | families.labelled_alike(alignment.models, alignment.partners[0])
    return bool(len(columns) and named[columns].all())


def _is_nested(alignment: Alignment, witness: Point, deadline: float) -> bool:
    """Say whether one model allows only points of the other, or only at no lower cost.

    With a witness the inclusion is strict, so no exchange of columns can make the models equal.
    """
    with suppress(OutOfTimeError, SolveError):
        if not witness.is_of_objective:
            return Questioner(alignment, deadline).lies_within_the_other(1 - witness.side)
        return any(
            Questioner(alignment, deadline).is_never_cheaper(side)
            and Questioner(alignment, deadline).lies_within_the_other(side)
            for side in (0, 1)
        )
    return False
