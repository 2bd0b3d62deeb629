"""Recognise a model that is right for a neighbouring problem, and so wrong for ours."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise, permutations

from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, input_order
from rdl_bridge.flowshop.simulation.timetable import Timetable, value_of
from rdl_bridge.instance import Instance

Values = Mapping[LotOrder | None, float]
"""These are a model's objectives under fixed orders, or its optimum under None."""

_TOLERANCE = 1e-4
_MOST_LOTS_TO_PERMUTE = 7


def _jobs(instance: Instance, order: LotOrder) -> list[tuple[int, ...]]:
    return [instance.ticks[kind] for kind in order for _ in range(instance.lot_sizes[kind])]


def _no_wait_makespan(instance: Instance, order: LotOrder) -> float:
    jobs, start = _jobs(instance, order), 0
    for before, after in pairwise(jobs):
        arrivals = accumulate(after, initial=0)
        start += max(end - arrival for end, arrival in zip(accumulate(before), arrivals))
    return start + sum(jobs[-1])


def _without_buffers(instance: Instance, order: LotOrder) -> float:
    return value_of(replace(instance, buffers=(0,) * (len(instance.machines) - 1)), order)


def _total_flow_time(instance: Instance, order: LotOrder) -> float:
    *_, (_, ends) = Timetable(instance, order).machines()
    return float(ends.sum())


def _mean_flow_time(instance: Instance, order: LotOrder) -> float:
    return _total_flow_time(instance, order) / sum(instance.jobs)


def _lateness(instance: Instance, order: LotOrder) -> list[int]:
    pairs = zip(instance.orders, Timetable(instance, order).done)
    return [done - order.due for order, done in pairs if order.due is not None]


def _late_weight(instance: Instance, order: LotOrder) -> float:
    pairs = zip(instance.orders, Timetable(instance, order).delays)
    return sum(order.weight for order, delay in pairs if delay)


_Problems = dict[str, Callable[[Instance, LotOrder], float]]
_BESIDE_MAKESPAN: _Problems = {
    "the makespan of a no-wait flow shop, where no job waits between machines": _no_wait_makespan,
    "the makespan of a blocking flow shop, which has no buffers": _without_buffers,
    "the total flow time, which is the sum of the jobs' completion times": _total_flow_time,
    "the mean flow time of the jobs": _mean_flow_time,
}
_BESIDE_TARDINESS: _Problems = {
    "the greatest tardiness of any job": lambda *given: max(0, *_lateness(*given)),
    "the greatest lateness of any job": lambda *given: max(_lateness(*given)),
    "the total lateness, in which being early pays": lambda *given: sum(_lateness(*given)),
    "the number or the weight of the late jobs": _late_weight,
    "the tardiness of a blocking flow shop, which has no buffers": _without_buffers,
    "the makespan": lambda *given: Timetable(*given).makespan,
}


def recognised(evidence: Mapping[Instance, Values]) -> str | None:
    """Name the problem whose objective the model gave every time, if there is one."""
    samples = [
        (i, order, value) for i, by_order in evidence.items() for order, value in by_order.items()
    ]
    if not all(evidence.values()) or any(
        sum(i.lot_counts) > _MOST_LOTS_TO_PERMUTE for i in evidence
    ):
        return None

    def fits(objective: Callable[[Instance, LotOrder], float]) -> bool:
        for instance, order, value in samples:
            orders = [order] if order else set(permutations(input_order(instance)))
            if (
                abs(min(objective(instance, candidate) for candidate in orders) - value)
                > _TOLERANCE
            ):
                return False
        return True

    if fits(value_of):
        return None
    is_tardiness = all(objectives.of(instance) is objectives.TARDINESS for instance in evidence)
    problems = _BESIDE_TARDINESS if is_tardiness else _BESIDE_MAKESPAN
    return next((name for name, objective in problems.items() if fits(objective)), None)
