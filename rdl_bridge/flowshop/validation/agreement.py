"""Check whether several results for one instance can all be true."""

from collections.abc import Sequence

from rdl_bridge.common.wording import shown
from rdl_bridge.flowshop.headlines import route
from rdl_bridge.result import Result


def _tardiness(result: Result) -> float:
    """Give a result's tardiness where that counts before its makespan."""
    return (result.tardiness or 0) if result.instance.objective == "tardiness" else 0


def contradictions(results: Sequence[Result]) -> list[str]:
    """List the contradictions.

    Every makespan is simulated, so no bound may exceed any. Two unequal optima do.
    """
    scheduled = [(_tardiness(r), r.makespan, route(r)) for r in results if r.makespan is not None]
    # Only forbidden successions can make an instance infeasible.
    faults = [
        f"{route(r)} calls the instance infeasible"
        for r in results
        if r.status == "infeasible" and (scheduled or not r.instance.forbidden)
    ]
    if scheduled:
        late, best, finder = min(scheduled)
        faults += [
            f"{route(r)} claims a tardiness bound of {shown(r.tardiness_bound)}, but {finder} "
            f"found a schedule with {shown(late)}"
            for r in results
            if (r.tardiness_bound or 0) > late
        ]
        faults += [
            f"{route(r)} claims a lower bound of {shown(r.lower_bound)}, but {finder} found a "
            f"schedule of {shown(best)}"
            for r in results
            if r.lower_bound is not None and r.lower_bound > best
        ]
    return faults
