"""Give the verdict on two matrices."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from rdl_bridge.common.wording import counted, shown
from rdl_bridge.errors import OutOfTimeError, SolveError
from rdl_bridge.modelling import describing
from rdl_bridge.modelling.comparing import (
    correspondence,
    findings,
    matching,
    normal,
    witnesses,
)
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.comparing.correspondence import Titles
from rdl_bridge.modelling.comparing.evidence import gather, is_credible
from rdl_bridge.modelling.comparing.matching import Match
from rdl_bridge.modelling.comparing.questions import Answers
from rdl_bridge.modelling.comparing.report import DiffReport, Verdict, Witness
from rdl_bridge.modelling.comparing.witnesses import Point
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import TOLERANCE
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.results.frames import tidied, tidy
from rdl_bridge.modelling.solvers.interrupts import in_parallel

_SAME_OPTIMUM = 1e-6
_SHARE_FOR_THE_OPTIMA = 0.4


class Side(NamedTuple):
    """This is one of the two models. `titles` has the names of each family's indices."""

    name: str
    matrix: Matrix
    titles: Titles = MappingProxyType({})


@dataclass
class _Decision:
    verdict: Verdict
    notes: list[str] = field(default_factory=list)
    point: Point | None = None


def compare(
    sides: Sequence[Side],
    deadline: float,
    tolerance: float = TOLERANCE,
    renames: Mapping[str, str] | None = None,
    solves: bool = True,
) -> DiffReport:
    """Unless it `solves`, models that are not the same are only described, and stay undecided."""
    first, second = in_parallel([partial(normal.of, side.matrix, tolerance) for side in sides])
    match = matching.best((first, second), renames or {}, tolerance, deadline)
    names, optima = [side.name for side in sides], list[Solution]()
    decision = _Decision("undecided" if match.alignment.left_over else "same")
    if match.alignment.left_over and solves:
        optima = in_parallel([partial(_optimum, side.matrix, deadline) for side in sides])
        match, decision = _decided(match, optima, names, deadline)
    differences = findings.of(match.alignment, names) if match.alignment.left_over else []
    if sides[0].matrix.maximize != sides[1].matrix.maximize:
        decision.notes.append(
            "One model maximizes and the other minimizes, so one objective was negated."
        )
    return DiffReport(
        verdict=decision.verdict,
        differences=[finding.text for finding in differences],
        witness=decision.point and _witness(decision.point, sides),
        matching=list(correspondence.described(match.alignment, [side.titles for side in sides])),
        optima=[
            tidy(solution.objective) if solution.status == "optimal" else solution.status
            for solution in optima
        ],
        notes=decision.notes,
        models=names,
        tolerance=tolerance,
        _rows=[
            [[_written(side.matrix, row) for side, row in zip(sides, pair)] for pair in one.rows]
            for one in differences
        ],
    )


def _written(matrix: Matrix, row: int) -> str:
    return "" if row == ABSENT else next(describing.written(matrix, np.array([row])))


def _optimum(matrix: Matrix, deadline: float) -> Solution:
    now = time.monotonic()
    with suppress(OutOfTimeError, SolveError):
        return witnesses.solved(
            matrix, now + _SHARE_FOR_THE_OPTIMA * (deadline - now), is_strict=False
        )
    return Solution(stop_reason="time_limit", message="")


def _have_other_optima(optima: Sequence[Solution], alignment: Alignment) -> bool | None:
    """Say whether the optima differ, or give None if that is not known."""
    if any(solution.status in ("feasible", "no_solution") for solution in optima):
        return None
    if any(solution.objective is None for solution in optima):
        return optima[0].status != optima[1].status
    first, second = (
        -(solution.objective or 0) if model.source.maximize else solution.objective or 0
        for solution, model in zip(optima, alignment.models)
    )
    # Near an optimum of 0, the solver's error goes with the largest cost.
    largest_cost = max(np.abs(model.cost).max(initial=0) for model in alignment.models)
    size = max(min(largest_cost or 1, 1), abs(first))
    return bool(abs(first - second) > max(_SAME_OPTIMUM, alignment.tolerance) * size)


def _decided(
    match: Match, optima: Sequence[Solution], names: Sequence[str], deadline: float
) -> tuple[Match, _Decision]:
    differ = _have_other_optima(optima, match.alignment)
    figures = [
        shown(tidy(solution.objective)) if solution.status == "optimal" else solution.status
        for solution in optima
    ]
    notes = [
        {
            True: f"The optima differ: {figures[0]} in {names[0]}, and {figures[1]} in {names[1]}.",
            False: f"The optima agree ({figures[0]}), which by itself proves nothing.",
            None: "The optima were not both found in time.",
        }[differ]
    ]
    evidence = gather(match, optima, bool(differ), deadline)
    match, answers = evidence.match, evidence.answers
    if differ and evidence.shows_equivalence:
        doubt = "Yet each model's rows follow from the other's, so the solver is at its limits."
        return match, _Decision("undecided", [*notes, doubt])
    if differ:
        return match, _Decision("different", notes, answers.point if is_credible(match) else None)
    if evidence.trust == "likely":
        notes.append(
            "Names do not settle the matching. The witness holds under the best one that we "
            "found, and the others were too many to try. --rename OLD=NEW settles it."
        )
    if answers.point and evidence.trust != "doubtful":
        return match, _Decision("different", notes, answers.point)
    if evidence.shows_equivalence:
        return match, _Decision("equivalent", [_of_relaxations(answers, match.alignment, names)])
    return match, _Decision("undecided", [*notes, *_doubts(match, answers)])


def _of_relaxations(answers: Answers, alignment: Alignment, names: Sequence[str]) -> str:
    proof = "Each model's rows follow from the other's, and the objectives agree."
    if not any(model.source.integer.any() for model in alignment.models):
        return proof
    if all(answers.is_looser):
        return f"{proof} Neither relaxation lies within the other."
    if not any(answers.is_looser):
        return f"{proof} Their relaxations are equal too."
    return f"{proof} The relaxation of {names[answers.is_looser.index(False)]} is tighter."


def _doubts(match: Match, answers: Answers) -> list[str]:
    alignment = match.alignment
    lone = sum(map(len, alignment.lone_columns))
    equal = int((alignment.equal_rows != ABSENT).sum())
    doubts = [
        f"Matched columns: {len(alignment.pairs[0]):,}. Matched inequalities: {equal:,}. "
        f"Others shown to follow from the other model: {answers.proven:,}."
    ]
    if lone:
        doubts.append(
            f"{counted(lone, 'column')} found no partner, so the variables may not be the same "
            "ones. If they are, name them with --rename OLD=NEW."
        )
    elif answers.point:
        doubts.append(
            "A point parts the models under the best matching that we found, but that matching "
            "is in doubt. Settle it with --rename OLD=NEW."
        )
    elif answers.open:
        doubts.append(
            "For the rest the time ran out, or the difference is too small for the solver to tell."
        )
    if not match.is_complete:
        doubts.append("The time ran out in the search for a matching under which they are equal.")
    return doubts


def _witness(point: Point, sides: Sequence[Side]) -> Witness:
    side, other = sides[point.side], sides[1 - point.side]
    columns, values = side.matrix.columns, tidied(point.values)
    # The columns of the broken row come first.
    listed = np.r_[point.columns, np.flatnonzero(np.round(point.values, 9))].astype(np.int64)
    listed = listed[~columns.auxiliary()[listed]]
    return Witness(
        allowed_by=side.name,
        forbidden_by=None if point.is_of_objective else other.name,
        violated=f"in {other.name}, {point.objection}",
        point=dict(zip(columns.take(listed), values[listed].tolist())),
    )
