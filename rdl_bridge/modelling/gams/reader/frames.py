"""List the label combinations of a domain, as arrays, without building the full product.

Two kinds of condition narrow a slot before it is expanded: membership in a sparse symbol, and
a comparison that is linear in its `ord`. That keeps a sliding window linear in the set's size.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.nodes import Domain, Index, Node, Slot, slots_in
from rdl_bridge.modelling.gams.reader.symbols import NOWHERE, Universe
from rdl_bridge.modelling.keys import Keys, ranges

_MAX_COMBINATIONS = 20_000_000


@dataclass(frozen=True)
class Frame:
    """A frame holds rows of labels for the controlled slots.

    `origin` is each row's row in the outer frame.
    """

    labels: Mapping[Slot, np.ndarray]
    origin: np.ndarray

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, rows: np.ndarray, new: Mapping[Slot, np.ndarray] | None = None) -> "Frame":
        kept = {slot: column[rows] for slot, column in self.labels.items()}
        return Frame({**kept, **(new or {})}, self.origin[rows])

    def in_order(self, slots: Sequence[Slot]) -> "Frame":
        return (
            self.take(np.lexsort([self.labels[slot] for slot in reversed(slots)]))
            if slots
            else self
        )

    def one_by_one(self) -> "Iterator[Frame]":
        for n in range(len(self)):
            yield Frame(
                {slot: column[n : n + 1] for slot, column in self.labels.items()}, ONE_ROW.origin
            )

    def as_outer(self) -> "Frame":
        return Frame(self.labels, np.arange(len(self)))


ONE_ROW = Frame({}, np.zeros(1, np.int64))


@dataclass(frozen=True)
class Expander:
    universe: Universe
    value: Callable[[Node, Frame], np.ndarray]
    label: Callable[[Index, Frame], np.ndarray]

    def expand(self, domain: Domain, outer: Frame) -> Frame:
        frame, waiting = outer.as_outer(), list(domain.conditions)
        while True:
            open_slots = [slot for slot in domain.slots if slot not in frame.labels]
            for condition in [c for c in waiting if slots_in(c).isdisjoint(open_slots)]:
                frame = frame.take(np.flatnonzero(self.value(condition, frame)))
                waiting.remove(condition)
            if not open_slots:
                return frame
            sparse = next((c for c in waiting if _is_joinable(c, open_slots)), None)
            if isinstance(sparse, nodes.Lookup):
                waiting.remove(sparse)
                frame = self._join(sparse, frame, open_slots, domain)
            elif summed := next((c for c in waiting if _sums_a_joinable(c, open_slots)), None):
                frame = self._join_through_sum(summed, frame, open_slots, domain)
            else:
                usable = [c for c in waiting if slots_in(c).isdisjoint(open_slots[1:])]
                frame = self._run_through(open_slots[0], usable, frame, domain)

    def _join_through_sum(
        self, total: Node, frame: Frame, open_slots: list[Slot], domain: Domain
    ) -> Frame:
        """Keep the rows for which a sum has any term. The sum itself is still tested afterwards."""
        assert isinstance(total, nodes.Indexed) and isinstance(total.body, nodes.Lookup)
        inner = total.domain.slots
        joined = self._join(total.body, frame, [*open_slots, *inner], domain)
        kept = Frame(
            {slot: label for slot, label in joined.labels.items() if slot not in inner},
            joined.origin,
        )
        return kept.take(Keys([kept.origin, *kept.labels.values()], len(kept)).distinct()[0])

    def _members(self, slot: Slot) -> np.ndarray:
        return np.arange(len(self.universe.labels)) if slot.over is None else slot.over.members()

    def _run_through(self, slot: Slot, usable: list[Node], frame: Frame, domain: Domain) -> Frame:
        members = self._members(slot)
        first, stop = np.zeros(len(frame)), np.full(len(frame), float(len(members)))
        # With the slot set to NOWHERE its ord is 0, so evaluating the comparison gives its constant
        # term.
        probe = Frame({**frame.labels, slot: np.full(len(frame), NOWHERE)}, frame.origin)
        for condition in usable:
            if not isinstance(condition, nodes.Apply) or condition.operator not in _DIRECTIONS:
                break
            left, right = condition.operands
            difference = nodes.Apply(
                "+", (left, nodes.Apply("negate", (right,), condition.place)), condition.place
            )
            slope = _slope(difference, slot)
            if not slope:
                continue
            # Rounded outwards: the condition itself is still applied afterwards.
            limit = -self.value(difference, probe) / slope
            if np.isnan(limit).any():
                continue
            direction = _DIRECTIONS[condition.operator] * slope
            if direction >= 0:
                first = np.maximum(first, np.floor(limit) - 1)
            if direction <= 0:
                stop = np.minimum(stop, np.ceil(limit))
        ends = np.clip([first, stop], 0, len(members)).astype(np.int64)
        rows, picks = _ranges(ends[0], ends[1], domain)
        return frame.take(rows, {slot: members[picks]})

    def _join(
        self, lookup: nodes.Lookup, frame: Frame, open_slots: list[Slot], domain: Domain
    ) -> Frame:
        symbol = lookup.symbol
        records = symbol.decode(symbol.records().keys)
        new = {
            i: c for i, c in zip(lookup.indices, records) if isinstance(i, Slot) and i in open_slots
        }
        fits = np.logical_and.reduce([np.isin(c, self._members(slot)) for slot, c in new.items()])
        if not fits.any():
            nothing = np.zeros(0, np.int64)
            return frame.take(nothing, dict.fromkeys(new, nothing))
        # Both sides hold one fixed label at the open positions, so that keys match on the rest.
        have = [np.full(len(c), c[0]) if i in new else c for i, c in zip(lookup.indices, records)]
        want = [
            np.full(len(frame), column[0]) if index in new else self.label(index, frame)
            for index, column in zip(lookup.indices, records)
        ]
        candidates = np.flatnonzero(fits)
        keys = symbol.encode(have, len(fits))[candidates]
        by_key = np.argsort(keys, kind="stable")
        wanted = symbol.encode(want, len(frame))
        first, stop = (np.searchsorted(keys[by_key], wanted, side) for side in ("left", "right"))  # type: ignore[call-overload]
        rows, picks = _ranges(first, stop, domain)
        picks = candidates[by_key][picks]
        return frame.take(rows, {slot: column[picks] for slot, column in new.items()})


_DIRECTIONS = {">": 1, ">=": 1, "=": 0, "<=": -1, "<": -1}


def _ranges(first: np.ndarray, stop: np.ndarray, domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """Lay the ranges first[n]..stop[n] end to end, and give each item's n and the item."""
    if (total := int(np.maximum(stop - first, 0).sum())) > _MAX_COMBINATIONS:
        raise domain.place.unsupported(
            f"a domain of {total:,} index combinations, past the limit of {_MAX_COMBINATIONS:,},",
            is_too_large=True,
        )
    return ranges(first, stop)


def _is_joinable(condition: Node, open_slots: list[Slot]) -> bool:
    if not isinstance(condition, nodes.Lookup) or condition.suffix:
        return False
    pending = [index for index in condition.indices if not slots_in(index).isdisjoint(open_slots)]
    return all(isinstance(index, Slot) for index in pending) and len(set(pending)) == len(pending)


def _sums_a_joinable(condition: Node, open_slots: list[Slot]) -> bool:
    if not isinstance(condition, nodes.Indexed) or condition.operator != "sum":
        return False
    is_narrowing = not slots_in(condition.body).isdisjoint(open_slots)
    return is_narrowing and _is_joinable(condition.body, [*open_slots, *condition.domain.slots])


def _slope(node: Node, slot: Slot) -> int | None:
    """Find the coefficient of ord(slot), or None if the slot appears in any other way."""
    if slot not in slots_in(node):
        return 0
    if isinstance(node, nodes.Ord):
        return 1 if node.over is slot.over and node.index is slot else None
    if isinstance(node, nodes.Apply) and node.operator in ("+", "negate"):
        slopes = [_slope(operand, slot) for operand in node.operands]
        if None not in slopes:
            return sum(filter(None, slopes)) * (1 if node.operator == "+" else -1)
    return None
