"""This is a depth-first branch and bound that grows a prefix and a suffix."""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.lanes import WIDTH, get, padded, put
from rdl_bridge.flowshop.search.makespan import partial_schedules
from rdl_bridge.flowshop.search.makespan.partial_schedules import Survey, choose_end, place
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import FRONT, Steps, has, join

# Columns of `levels`: the end branched on, the next child, the number of children, the type placed,
# and the last type at each end.
SIDE, NEXT, CHILDREN, PLACED, LAST_FRONT, LAST_BACK, _COLUMNS = range(7)
# Entries of `state`. The search is over once DEPTH falls below FLOOR.
DEPTH, FLOOR, FRESH, CUTOFF, NODES, OPEN_BOUND, _ENTRIES = range(7)


class _Path(NamedTuple):
    """A path is the way from the root to the node in hand.

    `children` has a type and a bound for each.

    Types change lanes, so that those with lots left fill few blocks. `left` is by lane, `kinds`
    has each lane's type, and `lanes_of` each type's lane.
    """

    rows: np.ndarray
    left: np.ndarray
    kinds: np.ndarray
    lanes_of: np.ndarray
    levels: np.ndarray
    children: np.ndarray
    state: np.ndarray
    order: np.ndarray


@helper
def _list_children(survey: Survey, side: int, cutoff: int, path: _Path, at: int) -> int:
    """List the children that survive, by rising bound."""
    children, bounds, width, end = path.children, survey.bounds, len(survey.bounds) // 2, at
    for block in range(0, width, WIDTH):
        alive = lanes.greater(
            lanes.spread(bounds, cutoff), lanes.load(bounds, side * width + block)
        )
        while alive:
            lane, slot = block + lanes.lowest_bit(alive), end
            bound, alive, end = get(bounds, side * width + lane), alive & (alive - 1), end + 2
            while slot > at and get(children, slot - 1) > bound:
                put(children, slot, get(children, slot - 2))
                put(children, slot + 1, get(children, slot - 1))
                slot -= 2
            put(children, slot, get(path.kinds, lane))
            put(children, slot + 1, bound)
    return (end - at) // 2


@helper
def _write_order(levels: np.ndarray, order: np.ndarray) -> None:
    front, back = 0, len(order) - 1
    for depth in range(len(order)):
        if levels[depth, SIDE] == FRONT:
            order[front], front = levels[depth, PLACED], front + 1
        else:
            order[back], back = levels[depth, PLACED], back - 1


@helper
def _change(path: _Path, kind: int, amount: int) -> int:
    """Change a type's count, and return the lots left.

    It writes a whole vector, since a vector read after a scalar write would stall the processor.
    """
    lane = get(path.lanes_of, kind)
    block, count = lane & -WIDTH, get(path.left, lane) + amount
    step = lanes.only(path.left, lane - block, amount)
    lanes.store(path.left, block, lanes.add(lanes.load(path.left, block), step))
    return count


@helper
def _compact(steps: Steps, path: _Path, present: int) -> None:
    """Move the types that have lots left to the first `present` lanes."""
    left, kinds, table, hole = path.left, path.kinds, steps.by_lane, 0
    for lane in range(present, steps.types):
        if left[lane]:
            while left[hole]:
                hole += 1
            left[hole], left[lane] = left[lane], 0
            kinds[hole], kinds[lane] = kinds[lane], kinds[hole]
            path.lanes_of[kinds[hole]], path.lanes_of[kinds[lane]] = hole, lane
            rows = 3 * steps.machines
            one = (hole & -WIDTH) * rows + hole % WIDTH
            other = (lane & -WIDTH) * rows + lane % WIDTH
            for row in range(0, rows * WIDTH, WIDTH):
                held = get(table, one + row)
                put(table, one + row, get(table, other + row))
                put(table, other + row, held)


@helper
def _branch(steps: Steps, path: _Path, survey: Survey, depth: int, cutoff: int) -> None:
    """Choose the end at which a new node branches, and list its children."""
    levels, level = path.levels, depth * _COLUMNS
    node = (path.rows, depth * (2 * steps.stride + steps.machine_stride))
    lasts = (get(levels, level + LAST_FRONT), get(levels, level + LAST_BACK))
    side = choose_end(steps, node, (path.left, 0), lasts, cutoff, survey)
    put(levels, level + SIDE, side)
    put(levels, level + NEXT, 0)
    put(
        levels,
        level + CHILDREN,
        _list_children(survey, side, cutoff, path, 2 * depth * steps.types),
    )


@helper
def _open_bound(path: _Path, floor: int, depth: int, cutoff: int) -> int:
    """Return the least bound of any child on the path that is still to be searched."""
    least, levels = cutoff, path.levels
    for above in range(floor, depth + 1):
        if levels[above, NEXT] < levels[above, CHILDREN]:
            least = min(least, path.children[above, levels[above, NEXT], 1])
    return least


@kernel
def _explore(steps: Steps, path: _Path, survey: Survey, nodes: int) -> None:
    """Go on with the search until it is over, or has branched on so many nodes."""
    rows, left, _, _, levels, children, state, order = path
    lots, width = len(order), 2 * steps.stride + steps.machine_stride
    depth, floor, cutoff, fresh = state[DEPTH], state[FLOOR], state[CUTOFF], state[FRESH]
    state[NODES] += nodes
    present, may_compact = 0, not (has(steps.changeovers) or has(steps.matrices))
    for count in left:
        present += count > 0
    while depth >= floor:
        level, listed = depth * _COLUMNS, 2 * depth * steps.types
        if fresh:
            _branch(steps, path, survey, depth, cutoff)
            fresh, nodes = 0, nodes - 1
            if nodes <= 0:
                break
        child = get(levels, level + NEXT)
        if (
            child == get(levels, level + CHILDREN)
            or get(children, listed + 2 * child + 1) >= cutoff
        ):
            depth -= 1
            if depth >= floor:
                kind = get(levels, level - _COLUMNS + PLACED)
                present += _change(path, kind, 1) == 1
            continue
        kind, side = get(children, listed + 2 * child), get(levels, level + SIDE)
        put(levels, level + NEXT, child + 1)
        put(levels, level + PLACED, kind)
        last, facing = get(levels, level + LAST_FRONT + side), get(levels, level + LAST_BACK - side)
        at = (depth + 1) * width
        place(steps, side, last, kind, (rows, at - width), (rows, at))
        if depth + 1 == lots:
            this_end, other = (
                (rows, at + side * steps.stride),
                (rows, at + (1 - side) * steps.stride),
            )
            makespan = join(steps, side, kind, this_end, facing, other)
            if makespan < cutoff:
                cutoff = makespan
                _write_order(levels, order)
            continue
        put(levels, level + _COLUMNS + LAST_FRONT + side, kind)
        put(levels, level + _COLUMNS + LAST_BACK - side, facing)
        if not _change(path, kind, -1):
            present -= 1
            if may_compact and not present % WIDTH:
                _compact(steps, path, present)
        depth, fresh = depth + 1, 1
    state[NODES] -= nodes
    state[DEPTH], state[CUTOFF], state[FRESH] = depth, cutoff, 0
    state[OPEN_BOUND] = _open_bound(path, floor, depth, cutoff)


class Subtree:
    """A subtree is work that can be handed over: open children of one node, with the path to it."""

    def __init__(self, levels: np.ndarray, row: np.ndarray, children: np.ndarray) -> None:
        self.levels, self.row, self.children = levels, row, children
        self.bound = int(children[0, 1])


class Tree:
    """This is one depth-first search, which can pause after any node."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._width = problem, 2 * problem.stride + problem.machine_stride
        self._rows = lanes.zeros((problem.lots + 1) * self._width, problem.dtype)
        self._levels = np.zeros((problem.lots, _COLUMNS), np.int64)
        self._children = np.empty((problem.lots, problem.types, 2), problem.dtype)
        self._left = lanes.zeros(padded(problem.types), problem.dtype)
        self._survey = partial_schedules.new_survey(problem)
        self.order, self.state = np.zeros(problem.lots, np.int64), np.zeros(_ENTRIES, np.int64)
        self._kinds, self._steps = np.arange(problem.types), problem.steps
        if problem.types > WIDTH:
            self._steps = problem.steps._replace(by_lane=lanes.aligned(problem.steps.by_lane))
        by_lane = self._left, self._kinds, self._kinds.copy()
        self._path = _Path(
            self._rows, *by_lane, self._levels, self._children, self.state, self.order
        )
        self.state[DEPTH], self.node_effort = -1, partial_schedules.node_effort(problem)

    @staticmethod
    def bytes_needed(problem: Problem) -> int:
        per_level = (
            2 * problem.stride + problem.machine_stride + 2 * problem.types
        ) * problem.origin.itemsize
        return (problem.lots + 1) * (per_level + 8 * (_COLUMNS + 1)) + problem.steps.by_lane.nbytes

    @property
    def is_idle(self) -> bool:
        return self.state[DEPTH] < self.state[FLOOR]

    def start(self) -> None:
        self._rows[: self._width] = partial_schedules.root(self._problem)
        self._levels[0, LAST_FRONT:] = self._problem.types
        self._go_to(0)
        self.state[FRESH] = 1

    def take_over(self, subtree: Subtree) -> None:
        depth = len(subtree.levels) - 1
        self._levels[: depth + 1] = subtree.levels
        self._levels[depth, [NEXT, CHILDREN]] = 0, len(subtree.children)
        self._children[depth, : len(subtree.children)] = subtree.children
        self._rows[depth * self._width : (depth + 1) * self._width] = subtree.row
        self._go_to(depth)

    def _go_to(self, depth: int) -> None:
        problem = self._problem
        placed = np.bincount(self._levels[:depth, PLACED], minlength=problem.types)
        self._left[: problem.types] = (problem.counts - placed)[self._kinds]
        self.state[DEPTH] = self.state[FLOOR] = depth

    def give_away(self) -> Subtree | None:
        """Hand over the later half of the open children nearest the root."""
        for depth in range(self.state[FLOOR], self.state[DEPTH]):
            first, stop = self._levels[depth, [NEXT, CHILDREN]]
            if first < stop:
                self._levels[depth, CHILDREN] = middle = (first + stop) // 2
                return Subtree(
                    self._levels[: depth + 1].copy(),
                    self._rows[depth * self._width : (depth + 1) * self._width].copy(),
                    self._children[depth, middle:stop].copy(),
                )
        return None

    def explore(self, cutoff: int, effort: int) -> tuple[int | None, int]:
        """Search on. Return the best makespan below `cutoff`, that of `order`, and the nodes."""
        state = self.state
        state[CUTOFF], nodes = cutoff, int(state[NODES])
        _explore(self._steps, self._path, self._survey, 1 + effort // self.node_effort)
        return (int(state[CUTOFF]) if state[CUTOFF] < cutoff else None), int(state[NODES]) - nodes
