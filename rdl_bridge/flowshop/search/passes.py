"""Allocate one pass over all layers, run it in turns, and read its best order back."""

from collections.abc import Callable, Generator
from functools import partial

import numpy as np

from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.engine import KERNEL_CALL_EFFORT, Budget, Findings
from rdl_bridge.flowshop.search.layering import (
    COLUMNS,
    CUT_BOUND,
    DEPTH,
    KEY,
    KIND_BITS,
    KIND_MASK,
    LAYER_SIZE,
    LEAST_CUT,
    LINKING,
    LOT_COUNT,
    MOVES,
    NODES_KEPT,
    NONE,
    STAGE,
    STATE_ENTRIES,
    WAITING,
    Shard,
)
from rdl_bridge.flowshop.search.selection import BOUND, SCORE, UNLIMITED

# A layer that is being built is cut back to the width once it has this number times half the width.
_CROWD_IN_HALVES = 3
# From this width on, a pass has two shards.
_SHARDED_WIDTH = 8192
# There is room for this many moves for each node of the width. Any further ones are cut.
_MOVES_FOR_A_NODE = 12
LARGEST_WIDTH = 2 ** (30 - KIND_BITS)

Advance = Callable[[Shard, int], int]
"""A family's kernel works on a shard until it waits, and returns the effort that is left."""


class Pass:
    """This is one pass, from the state `root`."""

    def __init__(self, digits: np.ndarray, root: np.ndarray, width: int) -> None:
        count = 2 if width >= _SHARDED_WIDTH else 1
        width, lots, stride = width // count, int(digits[:, LOT_COUNT].sum()), len(root)
        room, moves = _room(width), width * min(len(digits), _MOVES_FOR_A_NODE)
        # A step leaves the spare lanes of a state alone, and they must be equal in all nodes.
        vectors = lanes.zeros(2 * count * room * stride, root.dtype)
        nodes = np.empty((2 * count * room, COLUMNS), np.int64)
        totals = np.zeros((2, count, 3), np.int64)
        vectors[:stride], nodes[0], nodes[1, KEY] = root, 0, NONE
        nodes[0, MOVES] = 2 ** len(digits) - 1
        totals[0, :, LEAST_CUT], totals[0, 0, :LEAST_CUT] = UNLIMITED, (1, count * len(digits))
        self._lots, self.shards = lots, list[Shard]()
        for number in range(count):
            state = np.zeros(STATE_ENTRIES, np.int64)
            state[CUT_BOUND] = UNLIMITED
            offer_arrays = (
                np.empty((moves + len(digits), 3), np.int32),
                np.empty(1 << (moves + len(digits)).bit_length(), np.int64),
                np.empty(width * lots, np.int32),
                np.empty(lots, np.int64),
                state,
            )
            self.shards.append(
                Shard(number, width, room, stride, vectors, nodes, totals, digits, *offer_arrays)
            )

    def run(self, advance: Advance, budget: Budget) -> Generator[None, None, Findings]:
        """Make every layer, pausing whenever the budget is spent.

        The bound of the findings is the least that was cut. It holds only up to their value, and
        up to the cutoff that the kernel was last given.
        """
        while True:
            if budget.effort <= 0:
                yield
            if busy := [shard for shard in self.shards if shard.state[STAGE] != WAITING]:
                share = budget.effort // len(busy) + 1
                left = budget.run_all([partial(advance, shard, share) for shard in busy])
                budget.effort = sum(left) - len(busy) * (1 + KERNEL_CALL_EFFORT)
            elif self.shards[0].state[DEPTH] == self._lots or not self._shards_with_nodes():
                return self._findings()
            else:
                for shard in self.shards:
                    shard.state[STAGE] = LINKING

    def _shards_with_nodes(self) -> list[int]:
        first = self.shards[0]
        half = first.state[DEPTH] % 2
        sizes = enumerate(first.totals[half, :, LAYER_SIZE].tolist())
        return [number for number, size in sizes if size]

    def _findings(self) -> Findings:
        nodes = sum(int(shard.state[NODES_KEPT]) for shard in self.shards)
        bound = min(int(shard.state[CUT_BOUND]) for shard in self.shards)
        if best := self._best():
            return Findings(*best, bound, nodes)
        return Findings(bound=bound, nodes=nodes)

    def _best(self) -> tuple[int, LotOrder] | None:
        """Give the least bound in the last layer and its order, if all lots have been placed."""
        # All the complete orders are of one multiset, and so in one shard.
        if not (filled := self._shards_with_nodes()):
            return None
        shard, half = self.shards[filled[0]], self._lots % 2
        base = (half * len(self.shards) + shard.number) * shard.room
        nodes = shard.nodes[base : base + shard.totals[half, shard.number, LAYER_SIZE]]
        place, order = int(np.lexsort((nodes[:, SCORE], nodes[:, BOUND]))[0]), []
        value = int(nodes[place, BOUND])
        for depth in reversed(range(self._lots)):
            origin = shard.trail.item(shard.layer_starts.item(depth) + place)
            order.append(origin & KIND_MASK)
            number, place = divmod(origin >> KIND_BITS, shard.room)
            shard = self.shards[number]
        return value, tuple(order[::-1])


def _room(width: int) -> int:
    return width * _CROWD_IN_HALVES // 2 + 2


def widest(memory: int, state_bytes: int, types: int, lots: int) -> int:
    """Return the greatest width whose pass fits in so many bytes."""
    nodes = _CROWD_IN_HALVES * (state_bytes + 8 * COLUMNS)
    # A move has three numbers of four bytes, and up to two slots of eight.
    moves = min(types, _MOVES_FOR_A_NODE) * (12 + 16)
    return min(memory // (nodes + moves + 4 * lots), LARGEST_WIDTH)
