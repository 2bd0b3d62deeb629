"""Try a binding on tiny instances, whose optima brute force knows."""

import random
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from itertools import islice, permutations, product
from typing import Any

from rdl_bridge.errors import ModelError, SolveError
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.milp import formulation
from rdl_bridge.flowshop.milp.binding import type_orders
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding
from rdl_bridge.flowshop.milp.formulation import Formulation
from rdl_bridge.flowshop.milp.outline import Records
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem.lot_orders import input_order
from rdl_bridge.flowshop.simulation.timetable import value_of
from rdl_bridge.instance import Instance, horizon
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.solvers import highs

TOLERANCE = 1e-4
_SECONDS = 5.0
_MOST_ORDERS = 5040
# These are the types and the machines of the instances. With lots, fewer types are enough.
_SHAPES, _SHAPES_WITH_LOTS = ((4, 3), (3, 5)), ((3, 2), (2, 4))


class Score(IntEnum):
    """A score says how a model did on one instance. A higher one speaks more for its binding."""

    DOES_NOT_BUILD = -1
    NO_OPTIMUM = 0
    WRONG_OPTIMUM = 1
    RIGHT_OPTIMUM = 2


def instances(binding: RoleBinding) -> list[Instance]:
    """Make instances in which no two times and no two dimensions are alike."""
    drawn, draw = [], random.Random(1)
    least = max(map(binding.least, ("types", "jobs", "lots")))
    for types, machines in _SHAPES_WITH_LOTS if binding.knows_lots else _SHAPES:
        types, machines = max(types, least), max(machines, binding.least("machines"))
        if machines == types:
            machines += 1
        times = draw.sample(range(2, 2 + types * machines), types * machines)
        ones = [1] * types
        sizes = [2, 1, 3, *ones][:types] if binding.named("lot_sizes") else ones
        counts = [1, 2, *ones][:types] if binding.repeats_types else ones
        plain = numbered([times[i::types] for i in range(types)], sizes, counts)
        drawn.append(type_orders.drawn(plain, binding.order_symbols, draw))
    return drawn


def built(
    binding: RoleBinding, instance: Instance, further: Collection[str] = (), as_sketch: bool = False
) -> Formulation:
    """Build the model, or only what needs no licence. A variant's further parameters are all 1."""
    data = {**binding.data(instance), **{name: _ones(binding, instance, name) for name in further}}
    request = MilpRequest(instance, binding, binding.outline.filled(data, as_sketch))
    return formulation.build(request, Allowance(_SECONDS))


def _ones(binding: RoleBinding, instance: Instance, name: str) -> Records | None:
    indices = binding.outline.symbols[name].indices
    if not all(index.axis in binding.roles and index.is_whole for index in indices):
        return None
    return dict.fromkeys(product(*(binding.labels(instance, index) for index in indices)), 1.0)


def optimum(matrix: Matrix) -> float | None:
    with suppress(SolveError):
        return highs.solve(matrix, Options(threads=1, time_limit=_SECONDS)).objective
    return None


def scores(binding: RoleBinding) -> list[Score]:
    try:
        return [_score(binding, instance) for instance in instances(binding)]
    except ModelError:
        return [Score.DOES_NOT_BUILD]


def _score(binding: RoleBinding, instance: Instance) -> Score:
    if (objective := optimum(built(binding, instance, as_sketch=True).matrix)) is None:
        return Score.NO_OPTIMUM
    orders = set(islice(permutations(input_order(instance)), _MOST_ORDERS))
    best = min(value_of(instance, order) for order in orders)
    return Score.RIGHT_OPTIMUM if abs(objective - best) < TOLERANCE else Score.WRONG_OPTIMUM


def responds_to(binding: RoleBinding, role: str) -> bool:
    """Say whether the optimum moves with the orders' due times, releases or weights.

    A hard deadline, or a limit on what the jobs weigh, makes it infeasible or changes nothing.
    """
    instance = instances(binding)[0]
    late = [
        order._replace(due=None if order.due is None else 1, release=1, weight=1)
        for order in instance.orders
    ]
    larger: dict[str, Any] = {
        "due": horizon(instance) // 2,
        "release": horizon(instance),
        "weight": 3,
    }
    changed = [order._replace(**{role: larger[role]}) for order in late]
    try:
        before, after = (
            optimum(built(binding, replace(instance, orders=tuple(orders)), as_sketch=True).matrix)
            for orders in (late, changed)
        )
    except ModelError:
        return False
    return before is not None and after is not None and abs(before - after) > TOLERANCE


def is_right_on_one_job(binding: RoleBinding) -> bool:
    times = instances(binding)[0].ticks[0]
    with suppress(ModelError):
        objective = optimum(built(binding, numbered([times]), as_sketch=True).matrix)
        return objective is not None and abs(objective - sum(times)) < TOLERANCE
    return False
