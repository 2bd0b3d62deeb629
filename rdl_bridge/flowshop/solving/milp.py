"""Solve a model on a MILP back end, perhaps from the search's schedule."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rdl_bridge.errors import ModelError, UnboundedError, WrongAnswerError
from rdl_bridge.flowshop.milp import catalogue, contract
from rdl_bridge.flowshop.milp.binding.entry import bind_model
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, names_of
from rdl_bridge.flowshop.simulation.timetable import rank_of
from rdl_bridge.flowshop.solving import backends
from rdl_bridge.flowshop.solving.checking import checked
from rdl_bridge.instance import Instance
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.outcome import Outcome
from rdl_bridge.result import Proposal, Result, timetable

_WARM_START_SECONDS = 10.0
_WARM_START_SHARE = 0.1


class Answer(NamedTuple):
    """An answer is a back end's outcome, with the lot order that the back end started from.

    After a Ctrl-C during the warm start no MILP has run, and there is only the search's order.
    """

    outcome: Outcome
    start: LotOrder | None = None
    searched: Proposal | None = None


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
    result, claimed = _solved(request, options)
    # A large tardiness may have been proven to the solver's precision, and no further.
    is_solved = (
        result.stop_reason in ("finished", "gap") or result.tardiness == result.tardiness_bound
    )
    if request.has_second_solve and result.lots and is_solved and result.stop_reason != "interrupt":
        return _with_least_makespan(result, claimed, request, options)
    return result


def _with_least_makespan(
    first: Result, claimed: Proposal, request: MilpRequest, options: Options
) -> Result:
    """Solve again in the time that is left, with no more tardiness allowed than the first had."""
    instance, least = request.instance, timetable(first).tardiness
    if first.seconds >= options.time_limit:
        return replace(first, stop_reason="time_limit")
    again = MilpRequest.of(contract.settled(instance, least), request.binding)
    time_limit = options.time_limit - first.seconds
    options = replace(options, start=first.lots, warm_start=False, time_limit=time_limit)
    outcome = _proposal(again, ask(again, options).outcome)
    if outcome.infeasible:
        raise WrongAnswerError(
            f"{request.file.name} allows no schedule with its own least tardiness"
        )
    orders = [] if outcome.order is None else [outcome.order]
    both = replace(
        outcome,
        order=min([*orders, timetable(first).order], key=partial(rank_of, instance)),
        objective=least,
        bound=claimed.bound,
        makespan_bound=outcome.bound,
        seconds=first.seconds + outcome.seconds,
        nodes=None if outcome.nodes is None else outcome.nodes + (first.nodes or 0),
        settings=first.settings,
    )
    return checked(instance, both, options.backend, request.file.name)


def _proposal(request: MilpRequest, outcome: Outcome) -> Proposal:
    order = None if outcome.objective is None else request.order(outcome.records)
    return Proposal(**vars(outcome.claims()), solver=outcome.solver, order=order)


def _solved(request: MilpRequest, options: Options) -> tuple[Result, Proposal]:
    """Give the checked result of one solve, and what the solver claimed."""
    instance, file = request.instance, request.file
    answered, start, searched = ask(request, options)
    if searched and searched.order is not None:
        return checked(instance, searched, "search", None), searched
    has_one_objective = request.binding.needs_due_times
    check = partial(
        checked, backend=options.backend, model=file.name, is_tardiness_alone=has_one_objective
    )
    outcome = _proposal(request, answered)
    result = check(instance, outcome)
    if start is None or outcome.infeasible:
        return result, outcome
    if result.lots and objectives.of(instance).rank(timetable(result)) <= rank_of(instance, start):
        return result, outcome
    # A solver that stops early may not have taken up its starting schedule yet.
    message = f"{outcome.message} (no better than the starting schedule, which is returned)"
    kept = replace(outcome, order=start, objective=None, message=message)
    return check(instance, kept), kept


def ask(request: MilpRequest, options: Options) -> Answer:
    """Put a request to the back end, after a warm start if the options want one."""
    backend, instance, head_start = backends.milp(options.backend), request.instance, 0.0
    if options.warm_start:
        backend.probe(options)
        budget = min(_WARM_START_SECONDS, _WARM_START_SHARE * options.time_limit)
        searched = backends.search().solve(instance, replace(options, time_limit=budget))
        if searched.stop_reason == "interrupt":
            stopped = Outcome(
                stop_reason="interrupt", message=searched.message, seconds=searched.seconds
            )
            return Answer(stopped, searched=searched)
        head_start = min(searched.seconds, budget)
        start = names_of(instance, searched.order) if searched.order else None
        options = replace(options, start=start, time_limit=options.time_limit - head_start)
    outcome = backends.solve_milp(request, options)
    if outcome.unbounded:
        raise UnboundedError(f"the model is unbounded ({outcome.message})")
    settings = dict(outcome.settings)
    if flags := request.binding.described():
        settings["binding"] = flags
    outcome = replace(outcome, seconds=outcome.seconds + head_start, settings=settings)
    return Answer(outcome, options.start_order(instance))
