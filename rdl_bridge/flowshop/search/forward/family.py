"""Choose the forward engines that fit the memory limit."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter

from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem import features, order_book
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.flowshop.search.engine import (
    MILLISECOND,
    USABLE_SHARE,
    Budget,
    Engine,
    Entrant,
    Family,
    Method,
    Standing,
    Turn,
    run_until_schedule,
)
from rdl_bridge.flowshop.search.forward import dues as due_tables
from rdl_bridge.flowshop.search.forward import insertion
from rdl_bridge.flowshop.search.forward.annealing import Annealing
from rdl_bridge.flowshop.search.forward.beam import FIRST_WIDTH, Beam
from rdl_bridge.flowshop.search.forward.dues import Dues
from rdl_bridge.flowshop.search.forward.greedy import Greedy
from rdl_bridge.flowshop.search.forward.layers import Layers
from rdl_bridge.flowshop.search.forward.relaxation import Relaxation
from rdl_bridge.flowshop.search.makespan.tour_layers import TourLayers
from rdl_bridge.flowshop.search.multiset_bounds import MultisetBounds
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import BACK

# The layers take this share of the memory. The beam and the relaxation halve the rest.
_LAYERS_SHARE = 0.8
# With fewer multisets, the layers nearly always end the search before the other engines matter.
_FEW_MULTISETS = 50_000
_OPENING_WALK, _LATE = 300_000, 100 * MILLISECOND
# With very many lots the layers bound little, so they wait until each lot may have been moved once.
_EFFORT_FOR_A_PAIR = 10
_LEAST_WALKS, _TINY_MEMORY = 2, 2**24
# On a plain line with this many lots, every second walk is an annealing.
_LONG_ORDER = 100


def _first_standing(problem: Problem, orders: Sequence[LotOrder]) -> Standing:
    dues = due_tables.of(problem)
    values = {order: due_tables.value(problem, dues, order) for order in orders}
    best = min(values, key=values.__getitem__)
    if problem.multisets < _FEW_MULTISETS:
        # The layers then run alone, and are quicker the better the schedule that they must beat.
        walk = _walk(problem, dues, 0, seed=0).engines[0]
        walked = walk.work(Turn(_OPENING_WALK, due_tables.no_schedule(problem, dues), (), 0))
        if walked.value is not None and walked.value < values[best]:
            best, values[walked.order] = walked.order, walked.value
    least = Rank(due_tables.least_cost(problem, dues), problem.machine_bound())
    is_allowed = values[best] < due_tables.no_schedule(problem, dues)
    return Standing(
        values[best], best if is_allowed else (), min(problem.value(least), values[best])
    )


def _walk(problem: Problem, dues: Dues, number: int, seed: int) -> Method:
    """Make one of the engines that walk from schedule to schedule."""
    start = problem.own_order(order_book.earliest_due_first(problem.instance))
    is_long = problem.lots >= _LONG_ORDER and due_tables.open_weight(dues) > 0
    kind = Annealing if problem.is_real_line or (number % 2 and is_long) else Greedy
    return Method([kind(problem, dues, start, seed + (number << 32))], finds_schedules=True)


def _layers(layers: Layers) -> Method:
    return Method([layers], layers, finds_schedules=layers.has_tables, warm_up=layers.warm_up)


def _beam(problem: Problem, dues: Dues, memory: int) -> Method:
    return Method([Beam(problem, dues, memory)], finds_schedules=True)


def _relaxation(problem: Problem, dues: Dues, memory: int) -> Method:
    tours = TourLayers(problem, memory)
    engine = Relaxation(problem, dues, tours)
    return Method([engine], engine, finds_schedules=True, warm_up=tours.warm_up)


def _entrants(problem: Problem, options: Options) -> list[Entrant]:
    walks, dues = max(options.threads, _LEAST_WALKS), due_tables.of(problem)
    memory = int(USABLE_SHARE * options.memory_limit * 2**20) - problem.table_bytes
    if (walks := min(walks, memory // insertion.bytes_needed(problem))) < 1:
        return []
    memory -= walks * insertion.bytes_needed(problem)
    layers = Layers(problem, dues, int(_LAYERS_SHARE * memory))
    has_layers = layers.can_run
    is_small = has_layers and layers.has_tables and problem.multisets < _FEW_MULTISETS
    others = _LATE if is_small else MILLISECOND
    entrants = [Entrant(others * is_small, partial(_walk, problem, dues, 0, options.seed))]
    if has_layers:
        joins = 0 if is_small else max(MILLISECOND, _EFFORT_FOR_A_PAIR * problem.lots**2)
        entrants.append(Entrant(joins, partial(_layers, layers)))
        memory -= int(_LAYERS_SHARE * memory)
    if TourLayers.suits(problem) and TourLayers.bytes_needed(problem) <= memory // 2:
        memory //= 2
        entrants.append(Entrant(others, partial(_relaxation, problem, dues, memory)))
    if memory >= FIRST_WIDTH * Beam.bytes_needed(problem):
        entrants.append(Entrant(others, partial(_beam, problem, dues, memory)))
    for number in range(1, walks):
        entrants.append(Entrant(others, partial(_walk, problem, dues, number, options.seed)))
    return sorted(entrants, key=attrgetter("effort"))


def _trial_runs(tiny: Problem) -> list[Callable[[], object]]:
    dues = due_tables.of(tiny)

    def run(kind: Callable[..., Engine], *arguments: object) -> None:
        run_until_schedule(kind(tiny, dues, *arguments), due_tables.no_schedule(tiny, dues))

    runs: list[Callable[[], object]] = [
        partial(_first_standing, tiny, [(0, 1, 2)]),
        partial(run, Annealing, (0, 1, 2), 0),
        partial(run, Layers, _TINY_MEMORY),
        partial(run, Beam, _TINY_MEMORY),
        lambda: next(MultisetBounds(tiny).sweep(BACK, Budget(MILLISECOND, tiny.horizon)), None),
    ]
    if tiny.is_real_line:
        runs.append(lambda: run_until_schedule(TourLayers(tiny, _TINY_MEMORY), tiny.horizon + 1))
    return runs


FAMILY = Family(features.ALL, _trial_runs, _first_standing, _entrants)
