"""Name the usual causes of a fault, where the evidence shows them."""

from dataclasses import replace

import numpy as np

from rdl_bridge.common.wording import shown
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding
from rdl_bridge.flowshop.validation.findings import Counterexample
from rdl_bridge.instance import Instance, in_units
from rdl_bridge.modelling.matrix import Matrix

_LEAST_BIG_M = 10
_LEAST_MACHINES_TO_OVERTAKE = 4
_OVERTAKING = (
    "The machines have orders of their own, so jobs overtake each other. A permutation flow shop "
    "has one order for all. An optimum shows the difference only from four machines on."
)


def doubled(instance: Instance) -> Instance:
    return replace(instance, ticks=tuple(tuple(2 * t + 1 for t in row) for row in instance.ticks))


def fixed_big_m(matrix: Matrix, with_other_times: Matrix, makespan: float) -> float | None:
    """Find a large factor of a binary, or a bound, that the times have outgrown and do not move."""

    def constants(original: Matrix) -> set[float]:
        factors = original.coefficients.data[original.integer[original.coefficients.indices]]
        return set(np.abs(np.r_[factors, original.upper]).tolist())

    both = constants(matrix) & constants(with_other_times)
    return max((c for c in both if _LEAST_BIG_M <= c <= 2 * makespan), default=None)


def with_big_m(fault: Counterexample, big_m: float) -> Counterexample:
    explanation = (
        f"A fixed big-M of {shown(big_m)} is too small. It fails from a makespan of "
        f"{shown(fault.makespan)}, the least that shrinking found. Compute it from the times."
    )
    return replace(fault, cause="big_m", detail=f"{fault.detail}\n{explanation}")


def with_other_problem(fault: Counterexample, problem: str) -> Counterexample:
    explanation = (
        f"It is a model of another problem: each time, its objective was {problem}. "
        "`rdl-bridge run` solves such a model as it is."
    )
    return replace(fault, cause="other_problem", detail=f"{fault.detail}\n{explanation}")


def with_offset(
    fault: Counterexample, first: Counterexample, offsets: set[tuple[int, float]] | None
) -> Counterexample:
    """Name a constant offset as the cause.

    `first` is the fault before shrinking, and `offsets` are those of several orders on it.
    """
    instance = first.instance
    last_work = sum(jobs * row[-1] for jobs, row in zip(instance.jobs, instance.ticks))
    miss = None if first.model_value is None else first.true_value - first.model_value
    is_constant = (
        offsets is not None and len(offsets) > 1 and len({miss for _, miss in offsets}) == 1
    )
    is_idle_time = first.objective == "makespan" and miss == in_units(instance, last_work)
    if last_work and is_idle_time and (is_constant or offsets is None):
        explanation = (
            "The objective is off by a constant, the last machine's work: it is that machine's "
            "idle time. Add the work to it, and audit again."
        )
    elif is_constant:
        explanation = (
            "The objective is off by a constant: every order tried missed by the same amount."
        )
    else:
        return fault
    return replace(fault, cause="offset", detail=f"{fault.detail}\n{explanation}")


def with_overtaking(fault: Counterexample, binding: Binding) -> Counterexample:
    """Name overtaking as the cause. With no sequence, the sign is a fault that needs 4 machines."""
    is_by_machine = isinstance(binding, RoleBinding) and any(
        symbol.is_discrete and "machines" in binding.index_roles(symbol)
        for symbol in binding.outline.symbols.values()
    )
    has_room = len(fault.instance.machines) >= _LEAST_MACHINES_TO_OVERTAKE
    is_likely = fault.kind == "underestimates" and has_room and is_by_machine
    if fault.cause == "overtaking" or (is_likely and not fault.cause):
        return replace(fault, cause="overtaking", detail=f"{fault.detail}\n{_OVERTAKING}")
    return fault
