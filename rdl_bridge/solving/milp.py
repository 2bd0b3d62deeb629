"""Solve a model on a MILP back end, perhaps from the search's schedule."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rdl_bridge import backends
from rdl_bridge.errors import ModelError, WrongAnswerError
from rdl_bridge.instance import Instance
from rdl_bridge.limits import Allowance
from rdl_bridge.models import catalogue, contract
from rdl_bridge.models.binding.entry import bind_model
from rdl_bridge.models.request import MilpRequest
from rdl_bridge.options import Options
from rdl_bridge.problem import objectives
from rdl_bridge.problem.lot_orders import LotOrder, names_of
from rdl_bridge.result import Outcome, Result, timetable
from rdl_bridge.simulation.timetable import rank_of
from rdl_bridge.solving.checking import checked

_WARM_START_SECONDS = 10.0
_WARM_START_SHARE = 0.1


class Answer(NamedTuple):
    """An answer is a back end's outcome, with the lot order that the back end started from.

    After a Ctrl-C during the warm start no MILP has run, and the outcome `is_the_searchs`.
    """

    outcome: Outcome
    start: LotOrder | None = None
    is_the_searchs: bool = False


def solve(instance: Instance, options: Options) -> Result:
    """Solve on the back end that the options name, and check its schedule."""
    model = options.model or catalogue.suited(instance)[0]
    file = catalogue.find(model, backends.LANGUAGES[options.backend])
    request = MilpRequest.of(instance, bind_model(file, options.bind))
    if not request.sequence_variables:
        if options.backend in backends.OPEN.values():
            # A model that cannot be built here has that as its first fault.
            request.text.matrix(Allowance(options.time_limit))
        raise ModelError(
            f"{file.name}: no variable was recognised as the sequence, so a solution gives no lot "
            'order. Name it with --bind "sequence=NAME(job,position)" or '
            '"sequence=NAME(earlier,later)". `audit`, `compare` and `run` do without it'
        )
    result = _solved(request, options)
    is_settled = result.lots and result.tardiness == result.tardiness_bound
    if request.has_second_solve and is_settled and result.stop_reason != "interrupt":
        return _with_least_makespan(result, request, options)
    return result


def _with_least_makespan(first: Result, request: MilpRequest, options: Options) -> Result:
    """Solve again in the time that is left, with no more tardiness allowed than the least."""
    instance, least = request.instance, timetable(first).tardiness
    if first.seconds >= options.time_limit:
        return replace(first, stop_reason="time_limit")
    again = MilpRequest.of(contract.settled(instance, least), request.binding)
    time_limit = options.time_limit - first.seconds
    outcome = ask(
        again, replace(options, start=first.lots, warm_start=False, time_limit=time_limit)
    ).outcome
    if outcome.infeasible:
        raise WrongAnswerError(
            f"{request.file.name} allows no schedule with its own least tardiness"
        )
    found = [] if outcome.levels is None else [again.order(outcome.levels)]
    both = replace(
        outcome,
        order=min([*found, timetable(first).order], key=partial(rank_of, instance)),
        objective=least,
        bound=least,
        makespan_bound=outcome.bound,
        seconds=first.seconds + outcome.seconds,
        nodes=None if outcome.nodes is None else outcome.nodes + (first.nodes or 0),
        settings=first.settings,
    )
    return checked(instance, both, options.backend, request.file.name)


def _solved(request: MilpRequest, options: Options) -> Result:
    instance, file = request.instance, request.file
    outcome, start, is_the_searchs = ask(request, options)
    if is_the_searchs and outcome.order is not None:
        return checked(instance, outcome, "search", None)
    if outcome.levels is not None:
        outcome = replace(outcome, order=request.order(outcome.levels))
    result = checked(instance, outcome, options.backend, file.name)
    if start is None or outcome.infeasible:
        return result
    if result.lots and objectives.of(instance).rank(timetable(result)) <= rank_of(instance, start):
        return result
    # A solver that stops early may not have taken up its starting schedule yet.
    message = f"{outcome.message} (no better than the starting schedule, which is returned)"
    kept = replace(outcome, order=start, objective=None, message=message)
    return checked(instance, kept, options.backend, file.name)


def ask(request: MilpRequest, options: Options) -> Answer:
    """Put a request to the back end, after a warm start if the options want one."""
    backend, instance, head_start = backends.milp(options.backend), request.instance, 0.0
    if options.warm_start:
        backend.probe(options)
        budget = min(_WARM_START_SECONDS, _WARM_START_SHARE * options.time_limit)
        found = backends.search().solve(instance, replace(options, time_limit=budget))
        if found.stop_reason == "interrupt":
            return Answer(found, is_the_searchs=True)
        head_start = min(found.seconds, budget)
        start = names_of(instance, found.order) if found.order else None
        options = replace(options, start=start, time_limit=options.time_limit - head_start)
    outcome = backend.solve(request, options)
    settings = dict(outcome.settings)
    if flags := request.binding.described():
        settings["binding"] = flags
    outcome = replace(outcome, seconds=outcome.seconds + head_start, settings=settings)
    return Answer(outcome, options.start_order(instance))
