"""Make the next layer of a dynamic programme over multisets of lots, inside numba code.

A layer has, for each multiset that was reached, nodes that stand side by side. A move appends one
lot, and its target is the multiset that results. To make the next layer, the moves are first
grouped by target, by hashing. A family's own kernel then makes the children, target by target. At
most `width` of them go on, so a pass that cuts none is a proof.

A wide pass has two shards, which own the targets by a bit of their hash and can run on two threads.
"""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper
from rdl_bridge.flowshop.search.lanes import WIDTH, get, put
from rdl_bridge.flowshop.search.selection import BOUND, SCORE, UNLIMITED, cut_all_but_best

# These columns of a node follow SCORE and BOUND. KEY and HIGH_KEY hold its multiset. ORIGIN is its
# parent's place in the trail and its own type. MOVES has a bit for each type that may come next.
# COST is for a family in which a state alone does not say how good a node is.
KEY, HIGH_KEY, ORIGIN, MOVES, COST, COLUMNS = range(2, 8)
KIND_BITS, KIND_MASK = 6, 63
MOST_TYPES = 62
# These are the columns of `digits`: what a lot adds to each key, where the number of a type's
# placed lots stands, and how many it has in all.
_STEP, _HIGH_STEP, _WORD, _SHIFT, _MASK, LOT_COUNT = range(6)
_BITS_IN_A_KEY = 62
# A move is the first node of a multiset and a type. _NEXT leads to another with the same target.
_PARENT, _KIND, _NEXT = range(3)
_IS_LINKED = 1 << KIND_BITS
NONE = -1
# These are the columns of `totals`, which each shard fills for a layer that it has finished.
LAYER_SIZE, _MOVE_COUNT, LEAST_CUT = range(3)
# These are the entries of `state`. A shard links the moves of one _SOURCE after another, and then
# takes each MOVE of the _TARGET in hand. The target's children begin at GROUP, those that may
# dominate the next one at RIVALS, and END is the next free place.
STAGE, DEPTH, _SOURCE, _CURSOR, _LINKED, _SLOTS, _TARGET, MOVE, NEXT_PARENT = range(9)
TARGET_KEY, TARGET_HIGH_KEY, GROUP, RIVALS, END, THRESHOLD, CUT_BOUND = range(9, 16)
NODES_KEPT, _TRAIL, _USED_SLOTS, STATE_ENTRIES = range(16, 20)
LINKING, GROWING, WAITING = range(3)

# The first write to a memory page is slow, so one turn clears at most so many new hash slots.
_MOST_NEW_SLOTS = 2**20
MOST_COMPARISONS = 400
_SAMPLE = 200
_LINK_EFFORT, _THIN_EFFORT = 12, 20
_GOLDEN, _OTHER_ODD = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)


class Shard(NamedTuple):
    """A shard makes its part of each layer.

    `vectors` and `nodes` have a region of `room` places for each of two layers and each shard.
    `totals` is [layer, shard, column]. Those three and `digits` are shared. `trail` has the origin
    of every node that this shard kept, and `layer_starts` where each layer's begin.
    """

    number: int
    width: int
    room: int
    stride: int
    vectors: np.ndarray
    nodes: np.ndarray
    totals: np.ndarray
    digits: np.ndarray
    moves: np.ndarray
    slots: np.ndarray
    trail: np.ndarray
    layer_starts: np.ndarray
    state: np.ndarray


def digits_for(counts: np.ndarray, place_values: np.ndarray | None = None) -> np.ndarray | None:
    """Give each type some bits of a key, or return None if there are too few.

    With `place_values`, KEY is the multiset's number in a table, and HIGH_KEY has all the bits.
    """
    rows, word, shift = [], KEY if place_values is None else HIGH_KEY, 0
    for count in counts.tolist():
        if shift + count.bit_length() > _BITS_IN_A_KEY:
            word, shift = word + 1, 0
        steps = (1 << shift, 0) if word == KEY else (0, 1 << shift)
        rows.append([*steps, word, shift, (1 << count.bit_length()) - 1, count])
        shift += count.bit_length()
    if word > HIGH_KEY or len(counts) > MOST_TYPES:
        return None
    digits = np.array(rows, np.int64)
    if place_values is not None:
        digits[:, _STEP] = place_values
    return digits


@helper
def lots_placed(shard: Shard, kind: int) -> int:
    """Count the lots of a type that the target in hand has placed."""
    digits = shard.digits
    word = shard.state[TARGET_KEY + digits[kind, _WORD] - KEY]
    return word >> digits[kind, _SHIFT] & digits[kind, _MASK]


@helper
def lots_left(shard: Shard, kind: int) -> int:
    return shard.digits[kind, LOT_COUNT] - lots_placed(shard, kind)


@helper
def _region(shard: Shard, depth: int, number: int) -> int:
    return (depth % 2 * shard.totals.shape[1] + number) * shard.room


@helper
def _begin_layer(shard: Shard) -> bool:
    """Clear the slots that a layer needs. Return False if that takes a further turn."""
    state, totals, moves = shard.state, shard.totals, 0
    for number in range(totals.shape[1]):
        moves += totals[state[DEPTH] % 2, number, _MOVE_COUNT]
        state[CUT_BOUND] = min(state[CUT_BOUND], totals[state[DEPTH] % 2, number, LEAST_CUT])
    slots = 2
    while slots < len(shard.slots) and slots <= 2 * moves // totals.shape[1] + WIDTH:
        slots *= 2
    used = state[_USED_SLOTS]
    is_last_turn = slots <= used + _MOST_NEW_SLOTS
    state[_USED_SLOTS] = max(used, slots) if is_last_turn else used + _MOST_NEW_SLOTS
    for slot in range(0 if is_last_turn else used, min(slots, state[_USED_SLOTS])):
        put(shard.slots, slot, 0)
    state[_SLOTS], state[_LINKED], state[_TARGET] = slots, 0, NONE
    state[END], state[THRESHOLD] = _region(shard, state[DEPTH] + 1, shard.number), UNLIMITED
    return is_last_turn


@helper
def _hash(key: int, high_key: int) -> np.int64:
    """Mix a multiset into 32 bits, with a sign.

    The products are unsigned, since the compiler assumes that signed ones never overflow.
    """
    mixed = np.uint64(key) * _GOLDEN + np.uint64(high_key) * _OTHER_ODD
    return np.int64((mixed ^ mixed >> np.uint64(32)) * _GOLDEN) >> 32


@helper
def _link_move(shard: Shard, parent: int, kind: int) -> bool:
    """Enter a move if its target is this shard's. Return False if there is no room for it."""
    nodes, digits, moves, state = shard.nodes, shard.digits, shard.moves, shard.state
    key = nodes[parent, KEY] + digits[kind, _STEP]
    high_key = nodes[parent, HIGH_KEY] + digits[kind, _HIGH_STEP]
    mark = _hash(key, high_key)
    if (mark >> 31) & (shard.totals.shape[1] - 1) != shard.number:
        return True
    new, mask = state[_LINKED], state[_SLOTS] - 1
    if new == len(moves) or new == mask:
        return False
    moves[new, _PARENT], moves[new, _KIND], moves[new, _NEXT] = parent, kind, NONE
    state[_LINKED], slot = new + 1, mark & mask
    # A slot has a hash, and one more than the first move to that target.
    while get(shard.slots, slot):
        held = get(shard.slots, slot)
        first = (held & 0xFFFFFFFF) - 1
        if held >> 32 == mark:
            other, by = moves[first, _PARENT], moves[first, _KIND]
            has_same_key = nodes[other, KEY] + digits[by, _STEP] == key
            if has_same_key and nodes[other, HIGH_KEY] + digits[by, _HIGH_STEP] == high_key:
                moves[new, _KIND], moves[new, _NEXT] = kind | _IS_LINKED, moves[first, _NEXT]
                moves[first, _NEXT] = new
                return True
        slot = (slot + 1) & mask
    put(shard.slots, slot, mark << 32 | new + 1)
    return True


@helper
def link(shard: Shard, effort: int) -> int:
    """Link the moves of the last layer's multisets. Return the effort that is left."""
    state, nodes = shard.state, shard.nodes
    if state[_SOURCE] == state[_CURSOR] == 0 and not _begin_layer(shard):
        return 0
    while state[_SOURCE] < shard.totals.shape[1]:
        base = _region(shard, state[DEPTH], state[_SOURCE])
        node = base + state[_CURSOR]
        stop = base + shard.totals[state[DEPTH] % 2, state[_SOURCE], LAYER_SIZE]
        while node < stop:
            first, kinds, least = node, 0, UNLIMITED
            while node < stop and has_same_multiset(nodes, node, first):
                kinds = kinds | nodes[node, MOVES]
                least = min(least, nodes[node, BOUND])
                node = node + 1
            effort -= node - first
            while kinds:
                if not _link_move(shard, first, lanes.lowest_bit(kinds)):
                    state[CUT_BOUND] = min(state[CUT_BOUND], least)
                kinds, effort = kinds & (kinds - 1), effort - _LINK_EFFORT
            if effort <= 0:
                state[_CURSOR] = node - base
                return effort
        state[_SOURCE], state[_CURSOR] = state[_SOURCE] + 1, 0
    state[_SOURCE], state[STAGE], state[MOVE] = 0, GROWING, NONE
    return effort


@helper
def has_same_multiset(nodes: np.ndarray, one: int, other: int) -> bool:
    return nodes[one, KEY] == nodes[other, KEY] and nodes[one, HIGH_KEY] == nodes[other, HIGH_KEY]


@helper
def has_target(shard: Shard) -> bool:
    return shard.state[_TARGET] != NONE


@helper
def begin_target(shard: Shard) -> bool:
    """Take up the next target, or close the layer and return False if there is none."""
    state, moves = shard.state, shard.moves
    move = state[_TARGET] + 1
    while move < state[_LINKED] and moves[move, _KIND] & _IS_LINKED:
        move += 1
    if move == state[_LINKED]:
        _close_layer(shard)
        return False
    parent, kind = moves[move, _PARENT], moves[move, _KIND]
    state[_TARGET], state[MOVE], state[NEXT_PARENT] = move, move, parent
    state[TARGET_KEY] = shard.nodes[parent, KEY] + shard.digits[kind, _STEP]
    state[TARGET_HIGH_KEY] = shard.nodes[parent, HIGH_KEY] + shard.digits[kind, _HIGH_STEP]
    state[GROUP] = state[RIVALS] = state[END]
    return True


@helper
def move_in_hand(shard: Shard) -> tuple[int, int]:
    """Give the first parent of the move in hand, and its type."""
    move = shard.state[MOVE]
    return shard.moves[move, _PARENT], shard.moves[move, _KIND] & KIND_MASK


@helper
def end_move(shard: Shard, keeps_rivals: bool) -> None:
    """Go on to the target's next move. With changeovers, dominance holds only within a move."""
    state = shard.state
    state[MOVE] = shard.moves[state[MOVE], _NEXT]
    if state[MOVE] != NONE:
        state[NEXT_PARENT] = shard.moves[state[MOVE], _PARENT]
    if not keeps_rivals:
        state[RIVALS] = state[END]


@helper
def move_node(shard: Shard, source: int, target: int) -> None:
    vectors, nodes, stride = shard.vectors, shard.nodes, shard.stride
    for block in range(0, stride, WIDTH):
        lanes.store(vectors, target * stride + block, lanes.load(vectors, source * stride + block))
    for column in range(COLUMNS):
        put(nodes, target * COLUMNS + column, get(nodes, source * COLUMNS + column))


@helper
def is_within_width(shard: Shard, score: int, bound: int) -> bool:
    """Say whether a child's score is within the beam's threshold. If not, record its bound."""
    if score >= shard.state[THRESHOLD]:
        shard.state[CUT_BOUND] = min(shard.state[CUT_BOUND], bound)
        return False
    return True


@helper
def describe_child(
    shard: Shard, parent: int, kind: int, score: int, bound: int, kinds: int
) -> None:
    """Fill in the node whose state stands at END. `kinds` are the types that may follow it."""
    state, nodes, at = shard.state, shard.nodes, shard.state[END] * COLUMNS
    place = parent - _region(shard, state[DEPTH], 0)
    put(nodes, at + SCORE, score)
    put(nodes, at + BOUND, bound)
    put(nodes, at + KEY, state[TARGET_KEY])
    put(nodes, at + HIGH_KEY, state[TARGET_HIGH_KEY])
    put(nodes, at + ORIGIN, place << KIND_BITS | kind)
    put(nodes, at + MOVES, kinds)


@helper
def admit(shard: Shard) -> int:
    """Keep the child at END unless another node dominates it, and drop those that it dominates.

    Return the effort.
    """
    vectors, stride, state = shard.vectors, shard.stride, shard.state
    new = free = state[END]
    first, at = max(state[RIVALS], new - MOST_COMPARISONS), new * stride
    head = lanes.load(vectors, at)
    for other in range(new - 1, first - 1, -1):
        theirs = lanes.load(vectors, other * stride)
        later, earlier = lanes.greater(head, theirs), lanes.greater(theirs, head)
        if later and earlier:
            continue
        for block in range(WIDTH, stride, WIDTH):
            mine = lanes.load(vectors, at + block)
            theirs = lanes.load(vectors, other * stride + block)
            later |= lanes.greater(mine, theirs)
            earlier |= lanes.greater(theirs, mine)
        if not earlier:
            state[END] = free
            return new - other
        if not later:
            free -= 1
            move_node(shard, free, other)
    if free < new:
        move_node(shard, new, free)
    return new - first + keep(shard, free)


@helper
def keep(shard: Shard, node: int) -> int:
    """Make a node the last of the layer, and thin the layer if it is full. Return the effort."""
    state = shard.state
    state[END] = node + 1
    # The last place stays free, so that a multiset's nodes never run into the next region.
    if state[END] < _region(shard, state[DEPTH] + 1, shard.number) + shard.room - 1:
        return 0
    _thin(shard)
    return _THIN_EFFORT * shard.room


@helper
def _thin(shard: Shard) -> None:
    """Keep the best `width` nodes at most, in their order."""
    state, base = shard.state, _region(shard, shard.state[DEPTH] + 1, shard.number)
    if state[END] - base <= shard.width:
        return
    threshold, cut_bound = cut_all_but_best(
        shard.nodes[base:], state[END] - base, shard.width, _SAMPLE
    )
    state[THRESHOLD], state[CUT_BOUND] = threshold, min(state[CUT_BOUND], cut_bound)
    kept, rivals = base, state[RIVALS]
    for node in range(base, state[END]):
        if shard.nodes[node, SCORE] != UNLIMITED:
            move_node(shard, node, kept)
            kept += 1
        elif node < rivals:
            state[RIVALS] -= 1
    state[END] = kept


@helper
def _close_layer(shard: Shard) -> None:
    _thin(shard)
    state, nodes, depth = shard.state, shard.nodes, shard.state[DEPTH]
    base, moves, kinds = _region(shard, depth + 1, shard.number), 0, 0
    nodes[state[END], KEY] = NONE
    shard.layer_starts[depth] = state[_TRAIL]
    for node in range(base, state[END]):
        shard.trail[state[_TRAIL] + node - base] = nodes[node, ORIGIN]
        kinds |= nodes[node, MOVES]
        if not has_same_multiset(nodes, node, node + 1):
            moves, kinds = moves + lanes.count_bits(kinds), 0
    size, totals = state[END] - base, shard.totals[(depth + 1) % 2, shard.number]
    totals[LAYER_SIZE], totals[_MOVE_COUNT], totals[LEAST_CUT] = size, moves, state[CUT_BOUND]
    state[_TRAIL] += size
    state[NODES_KEPT] += size
    state[DEPTH] = depth + 1
    goes_on_alone = shard.totals.shape[1] == 1 and size and depth + 1 < len(shard.layer_starts)
    state[STAGE] = LINKING if goes_on_alone else WAITING
