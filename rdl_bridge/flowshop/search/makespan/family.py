"""Choose the makespan engines that fit the memory limit."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.search.compiled import kernel
from rdl_bridge.flowshop.search.engine import (
    MILLISECOND,
    USABLE_SHARE,
    Entrant,
    Family,
    Method,
    Standing,
    run_until_schedule,
)
from rdl_bridge.flowshop.search.lanes import get
from rdl_bridge.flowshop.search.makespan.beam import FIRST_WIDTH, Beam, Guides
from rdl_bridge.flowshop.search.makespan.beam_pass import BeamPass, Guide
from rdl_bridge.flowshop.search.makespan.depth_first import Crew, Ladder, Worker
from rdl_bridge.flowshop.search.makespan.greedy import Greedy
from rdl_bridge.flowshop.search.makespan.layers import Layers
from rdl_bridge.flowshop.search.makespan.tour_layers import TourLayers
from rdl_bridge.flowshop.search.makespan.tree import Tree
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import FRONT, Steps, append

_GUIDES_BY_BEAM = (
    Guides(far=[Guide(1.0, 0.0)], near=[Guide(0.2, 0.0), Guide(1.0, 0.0), Guide(0.04, 0.0)]),
    Guides(
        far=[Guide(0.2, 0.0), Guide(0.0, 0.3)],
        near=[Guide(0.01, 0.0), Guide(0.0, 0.03), Guide(0.0, 0.005)],
    ),
)
# The layers take one of these shares of the memory if a pass of this width fits. The tour layers
# take their share of what is left, and the beams the rest.
_LAYERS_SHARE, _LAYERS_SHARE_BESIDE_TOURS, _USEFUL_WIDTH = 0.9, 0.8, 1024
_TOURS_SHARE = 0.6
# The allocator holds on to some of what a beam's narrower passes have freed.
_FREED_SHARE, _MOST_FREED_BYTES = 0.2, 2**26
# Below this many multisets, the layers or one depth-first search nearly always find the proof
# before another engine could help.
_FEW_MULTISETS = 50_000


@kernel
def _makespan(steps: Steps, order: np.ndarray, states: np.ndarray) -> int:
    """Return an order's makespan. `states` has room for two, and begins with the origin."""
    last, at = steps.types, 0
    for kind in order:
        append(steps, FRONT, last, kind, (states, at), (states, steps.stride - at))
        last, at = kind, steps.stride - at
    return get(states, at + steps.machines - 1)


def _first_standing(problem: Problem, orders: Sequence[LotOrder]) -> Standing:
    best, best_order = problem.horizon + 1, LotOrder()
    for order in (*orders, problem.even_mix()):
        states = np.concatenate([problem.origin, problem.origin])
        makespan = int(_makespan(problem.steps, np.array(order, np.int64), states))
        if makespan < best:
            best, best_order = makespan, order
    return Standing(best, best_order, problem.machine_bound())


def _greedy(problem: Problem, seed: int) -> Method:
    return Method([Greedy(problem, seed)], finds_schedules=True)


def _depth_first(problem: Problem, trees: int) -> Method:
    """Make the workers, and with several trees a ladder, whose bounds estimate their cost."""
    crew = Crew()
    workers = [Worker(problem, crew) for _ in range(max(trees - 1, 1))]
    return Method(workers, Ladder(problem) if trees > 1 else None)


def _layers(problem: Problem, memory: int) -> Method:
    layers = Layers(problem, memory)
    return Method([layers], layers, finds_schedules=True, warm_up=layers.warm_up)


def _tour_layers(problem: Problem, memory: int) -> Method:
    layers = TourLayers(problem, memory)
    return Method([layers], layers, warm_up=layers.warm_up, may_stall=True)


def _beam(problem: Problem, guides: Guides, memory: int) -> Method:
    beam = Beam(problem, guides, memory)
    return Method([beam], beam, finds_schedules=True)


class _Memory(NamedTuple):
    """These are the bytes for each method, or 0 for one that does not fit. Trees are counted."""

    trees: int
    layers: int
    tour_layers: int
    beam: int


def _shared_out(problem: Problem, memory: int, threads: int) -> _Memory:
    trees = min(max(2, threads) + 1, memory // Tree.bytes_needed(problem))
    memory -= trees * Tree.bytes_needed(problem)
    has_tours = TourLayers.suits(problem)
    layers = int(memory * (_LAYERS_SHARE_BESIDE_TOURS if has_tours else _LAYERS_SHARE))
    if Layers.widest(problem, layers) < _USEFUL_WIDTH:
        layers = 0
    tours = int(_TOURS_SHARE * (memory - layers))
    if not has_tours or tours < TourLayers.bytes_needed(problem):
        tours = 0
    freed = 0 if layers else min(int(_FREED_SHARE * (memory - tours)), _MOST_FREED_BYTES)
    beam = (memory - layers - tours) // len(_GUIDES_BY_BEAM) - freed
    beam = beam if beam >= BeamPass.bytes_needed(problem, FIRST_WIDTH) else 0
    return _Memory(trees, layers, tours, beam)


class _Joining(NamedTuple):
    """This says when each method joins, as an `Entrant` does, in milliseconds of effort.

    `dive` is a single depth-first worker ahead of the others, and may be absent.
    """

    greedy: float = 0
    dive: float | None = None
    depth_first: float = 0
    layers: float = 0
    tour_layers: float = 0
    beams: float = 1


def _joining(problem: Problem, memory: _Memory) -> _Joining:
    """Let the method that is likely to end the search begin, with no others to hold it up."""
    if not memory.layers or problem.multisets >= _FEW_MULTISETS:
        return _Joining(layers=16 if memory.tour_layers else 0)
    if problem.is_real_line:
        return _Joining(greedy=150, depth_first=150, tour_layers=150, beams=150)
    return _Joining(dive=0 if memory.trees > 2 else None, layers=0.5, depth_first=4, beams=16)


def _entrants(problem: Problem, options: Options) -> list[Entrant]:
    usable = int(USABLE_SHARE * options.memory_limit * 2**20)
    usable -= Greedy.bytes_needed(problem) + problem.table_bytes
    if usable < 0:
        return []
    memory = _shared_out(problem, usable, options.threads)
    joins = _joining(problem, memory)
    methods = [(joins.greedy, partial(_greedy, problem, options.seed))]
    if joins.dive is not None:
        methods.append((joins.dive, partial(_depth_first, problem, 1)))
    if memory.trees:
        methods.append((joins.depth_first, partial(_depth_first, problem, memory.trees)))
    if memory.layers:
        methods.append((joins.layers, partial(_layers, problem, memory.layers)))
    if memory.tour_layers:
        methods.append((joins.tour_layers, partial(_tour_layers, problem, memory.tour_layers)))
    for guides in _GUIDES_BY_BEAM if memory.beam else ():
        methods.append((joins.beams, partial(_beam, problem, guides, memory.beam)))
    entrants = [Entrant(int(wait * MILLISECOND), build) for wait, build in methods]
    return sorted(entrants, key=attrgetter("effort"))


def _trial_runs(tiny: Problem) -> list[Callable[[], object]]:
    def run(entrant: Entrant) -> None:
        run_until_schedule(entrant.build().engines[0], tiny.horizon + 1)

    runs = (partial(run, entrant) for entrant in _entrants(tiny, Options()))
    return [partial(_first_standing, tiny, []), *runs]


FAMILY = Family(
    (*features.OF_A_REAL_LINE, features.UNDER_WAY), _trial_runs, _first_standing, _entrants
)
