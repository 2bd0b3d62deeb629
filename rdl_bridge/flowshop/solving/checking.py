"""Turn a solver's unchecked outcome into a result, by simulating its schedule."""

import math

from rdl_bridge.common.wording import shown
from rdl_bridge.errors import WrongAnswerError
from rdl_bridge.flowshop.problem import lot_orders, objectives
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.problem.objectives import Objective, Rank
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.instance import Instance, in_units, in_weighted_units
from rdl_bridge.modelling.outcome import finite
from rdl_bridge.result import Proposal, Result, Status, keep_timetable

# A floating-point solver may miss a whole number of ticks by this much, but by less than a half.
_ABSOLUTE_ERROR, _RELATIVE_ERROR, _LARGEST_ERROR = 1e-4, 1e-5, 0.49


def checked(
    instance: Instance,
    outcome: Proposal,
    backend: str,
    model: str | None,
    is_tardiness_alone: bool = False,
) -> Result:
    """Simulate the solver's schedule, and let its claims stand only where they agree.

    A model that minimizes the tardiness alone is judged by that, and has no makespan bound.
    """
    objective, claimed = objectives.of(instance), finite(outcome.objective)
    bound, message = _safe_bound(outcome.bound, outcome)
    least = None if bound is None or outcome.infeasible else Rank(0, int(bound))
    if least and objective is objectives.TARDINESS:
        least = Rank(least.makespan, int(_safe_bound(outcome.makespan_bound, outcome)[0] or 0))
    status: Status = "infeasible" if outcome.infeasible else "no_solution"
    stop_reason, simulated, gap = outcome.stop_reason, None, None
    if outcome.order is not None:
        who = f"{backend} on {model}" if model else backend
        simulated = _simulated(instance, outcome.order, who)
        rank = objective.rank(simulated)
        if least and is_tardiness_alone:
            least = Rank(least.tardiness, rank.makespan)
        _refuse_contradiction(instance, who, objective, objective.value(simulated), claimed, bound)
        if least and least.tardiness == rank.tardiness:
            _refuse_contradiction(
                instance, who, objectives.MAKESPAN, rank.makespan, None, least.makespan
            )
        status = "optimal" if least == rank else "feasible"
        if least:
            gap = rank.gap(least)
            if stop_reason in ("finished", "gap"):
                stop_reason = "gap" if gap else "finished"
    late = simulated.tardiness if simulated and instance.orders else None
    least_late = least.tardiness if least and instance.objective == "tardiness" else None
    result = Result(
        status=status,
        stop_reason=stop_reason,
        message=message,
        lots=lot_orders.names_of(instance, outcome.order or ()),
        makespan=in_units(instance, simulated.makespan) if simulated else None,
        objective=_converted(instance, objective, claimed if simulated else None),
        lower_bound=in_units(instance, least.makespan)
        if least and not is_tardiness_alone
        else None,
        tardiness=None if late is None else in_weighted_units(instance, late),
        tardiness_bound=None if least_late is None else in_weighted_units(instance, least_late),
        gap=gap,
        backend=backend,
        model=model,
        solver=outcome.solver,
        seconds=outcome.seconds,
        nodes=outcome.nodes,
        settings=dict(outcome.settings),
        instance=instance,
    )
    if simulated:
        keep_timetable(result, simulated)
    return result


def _tolerance(ticks: float) -> float:
    return min(_LARGEST_ERROR, _ABSOLUTE_ERROR + _RELATIVE_ERROR * abs(ticks))


def _safe_bound(claimed: float | None, outcome: Proposal) -> tuple[float | None, str]:
    """Lower a floating-point bound by its possible error. Return it and the solver's message."""
    bound, message = finite(claimed), outcome.message
    if bound is None or not outcome.precision:
        return bound, message
    if outcome.precision * bound >= 1:
        message += " (at times this large its bound is not exact, so it was lowered)"
    # Every schedule's value is a whole number of ticks, so a bound may be rounded up.
    return max(0, math.ceil(bound - max(_tolerance(bound), outcome.precision * bound))), message


def _simulated(instance: Instance, order: LotOrder, who: str) -> Timetable:
    fault = lot_orders.demand_fault(instance, order) or lot_orders.order_fault(instance, order)
    if fault:
        raise WrongAnswerError(f"{who} returned an invalid schedule: {fault}")
    return Timetable(instance, order)


def _refuse_contradiction(
    instance: Instance,
    who: str,
    objective: Objective,
    value: int,
    claimed: float | None,
    bound: float | None,
) -> None:
    if claimed is not None and claimed - value < -_tolerance(value):
        claim = f"an objective of {shown(_converted(instance, objective, claimed))}, below"
    elif bound is not None and bound > value:
        claim = f"a lower bound of {shown(_converted(instance, objective, bound))}, above"
    else:
        return
    simulated = f"{objective.name} {shown(_converted(instance, objective, value))}"
    raise WrongAnswerError(
        f"{who} reported {claim} the simulated {simulated} of its own schedule. The formulation is "
        "wrong (try `rdl-bridge audit`), or the times are too large for the solver's tolerances "
        "(try the search back end)."
    )


def _converted(instance: Instance, objective: Objective, ticks: float | None) -> float | None:
    if ticks is None:
        return None
    convert = in_weighted_units if objective is objectives.TARDINESS else in_units
    if abs(ticks - round(ticks)) <= _tolerance(ticks):
        return convert(instance, round(ticks))
    return ticks * convert(instance, 1)
