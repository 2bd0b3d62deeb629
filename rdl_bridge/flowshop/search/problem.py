"""Prepare an instance for the search: the lots that are still to be ordered, and their steps."""

import math
from copy import copy
from functools import cached_property

import numpy as np

from rdl_bridge.flowshop.problem import arrays, features, under_way
from rdl_bridge.flowshop.problem.down_time import Availability
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, input_order
from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.flowshop.search import lot_matrices, step_tables
from rdl_bridge.flowshop.search.lanes import padded
from rdl_bridge.flowshop.search.step_tables import Lots
from rdl_bridge.flowshop.search.steps import LOAD
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.instance import Instance, horizon

# The engines add up to three states, which must not overflow 32 bits.
_LARGEST_32_BIT_STATE = 2**29
# Building the tables takes up to this many times what they hold in the end.
_BUILDING_FACTOR = 3
# A step by matrix handles about this many entries in one unit of effort.
_ENTRIES_PER_EFFORT = 20
# This row of the changeovers is for the first lot that is not under way.
_START = -1


class Problem:
    """A problem is an instance as the engines see it.

    Times are divided by their common factor `unit`, so that scaling them changes nothing. The lots
    that must come first, `lead`, are run at once, which gives the state `origin`. `kinds` has the
    instance's number for each type that is left. No allowed order ends later than `horizon`.
    """

    def __init__(self, instance: Instance, pulse: lot_matrices.Pulse = None) -> None:
        lots, self.unit, self.horizon = _in_common_unit(instance, pulse)
        self.dtype = np.int32 if _fits_32_bits(instance, self.horizon) else np.int64
        self.machines, self.size = len(instance.machines), lots.state_size
        self.stride, self.machine_stride = padded(self.size), padded(self.machines)

        self.instance, self.lead_ends = instance, list[int]()
        self.lead, self.origin = arrays.first_lots(instance), np.zeros(self.stride, self.dtype)
        self.availability = [
            availability and Availability(availability.spans // self.unit)
            for availability in instance._down_time.machines
        ]
        kinds = np.arange(len(instance.types))
        if self.lead:
            lots, kinds = self._run_lead(lots)
        self._lay_out(lots, kinds)

    def _run_lead(self, lots: Lots) -> tuple[Lots, np.ndarray]:
        """Take the origin from the timetable, and return the lots that are left and their types."""
        table = Timetable(self.instance, input_order(self.instance))
        state, lot_ends = table.state_after(len(self.lead), arrays.places(self.instance))
        self.origin[: self.size], self.lead_ends = (
            state // self.unit,
            (lot_ends // self.unit).tolist(),
        )
        is_all_under_way = len(self.lead) == under_way.lot_count(self.instance)
        counts = lots.counts - np.bincount(self.lead, minlength=len(lots.counts))
        return _only(lots, counts, _START if is_all_under_way else self.lead[-1])

    def _lay_out(self, lots: Lots, kinds: np.ndarray) -> None:
        self._lots, self.kinds = lots, kinds
        self.counts, self.types, self.lots = lots.counts, len(kinds), int(lots.counts.sum())
        self.times, self.work = lots.times, lots.times * lots.sizes[:, None]
        self.sizes, self.places = lots.sizes, arrays.places(self.instance)
        self.has_changeovers, self.has_buffers = lots.has_changeovers, lots.matrices is not None
        self.has_down_time, self.is_real_line = lots.has_down_time, lots.is_real_line
        self.steps = step_tables.build(lots, self.dtype, self.horizon)
        self.loads = self.counts @ self.steps.by_type.reshape(self.types, 3, -1)[:, LOAD]
        self.mean_changeover = 0.0
        if lots.setups is not None:
            allowed = np.where(lots.setups > self.horizon, 0, lots.setups)
            self.mean_changeover = float(allowed.mean())
        # A multiset of lots is one number, with a digit for each type.
        self.multisets = math.prod(count + 1 for count in self.counts.tolist())
        by_matrix = self.size * self.stride // _ENTRIES_PER_EFFORT + 4
        self.step_effort = by_matrix if self.has_buffers else self.machines + 2

    def with_fewer_lots(self, counts: np.ndarray) -> "Problem":
        """Keep only each type's first so many lots. In any order, none then ends later than it did.

        A lot that is left out may have saved a changeover, so each is cut to the shortest detour.
        """
        lots = self._lots
        if lots.setups is not None:
            setups = lots.setups.copy()
            for kind in np.flatnonzero(counts < self.counts):
                np.minimum(setups, setups[:, [kind]] + self.work[kind] + setups[kind], out=setups)
            lots = lots._replace(setups=setups)
        lots, kept = _only(lots, counts, _START)
        part = copy(self)
        vars(part).pop("place_values", None)
        part._lay_out(lots, self.kinds[kept])
        return part

    @property
    def table_bytes(self) -> int:
        return sum(table.nbytes for table in self.steps if isinstance(table, np.ndarray))

    @property
    def changeovers(self) -> np.ndarray:
        """Give the changeovers as [from, to, machine]. An extra last `from` is the start."""
        shape = self.types + 1, self.types + 1, self.machine_stride
        table = self.steps.changeovers if self.has_changeovers else np.zeros(shape, self.dtype)
        return table.reshape(shape)[:, :-1, : self.machines]

    @cached_property
    def place_values(self) -> np.ndarray:
        """Return the value of each digit of a multiset, if there are few enough to list them."""
        return np.cumprod(self.counts + 1) // (self.counts + 1)

    def value(self, rank: Rank) -> int:
        """Write a rank as one number. Its makespan may be one more than the horizon."""
        return rank.tardiness * (self.horizon + 2) + rank.makespan

    def rank(self, value: int) -> Rank:
        return Rank(*divmod(value, self.horizon + 2))

    def own_order(self, whole: LotOrder) -> LotOrder:
        """Turn an order of the instance into one of the lots that are left."""
        if not self.lead:
            return whole
        return tuple(np.searchsorted(self.kinds, whole[len(self.lead) :]).tolist())

    def whole_order(self, rest: LotOrder) -> LotOrder:
        """Turn an order of the lots that are left into one of the instance."""
        return (*self.lead, *self.kinds[list(rest)].tolist()) if self.lead else rest

    def even_mix(self) -> LotOrder:
        """Spread each type's lots evenly, which is a good first order where lots are very many."""
        kinds = np.arange(self.types).repeat(self.counts)
        within_type = np.arange(0.5, self.lots) - (self.counts.cumsum() - self.counts)[kinds]
        return tuple(kinds[(within_type / self.counts[kinds]).argsort(kind="stable")].tolist())

    def machine_bound(self) -> int:
        """Bound the makespan by the busiest machine's load, plus the least head and tail."""
        ends = self.times.cumsum(axis=1)
        heads = np.maximum((ends - self.times).min(axis=0), self.origin[: self.machines])
        done = heads + self.counts @ self.work
        for r, availability in enumerate(self.availability if self.has_down_time else ()):
            done[r] = availability.after(heads[r], done[r] - heads[r])
        return int((done + (ends[:, -1:] - ends).min(axis=0)).max())


def _in_common_unit(instance: Instance, pulse: lot_matrices.Pulse) -> tuple[Lots, int, int]:
    """Return the lots, the largest unit that divides all their times, and the horizon in it."""
    ticks, sizes = np.array(instance.ticks, np.int64), np.array(instance.lot_sizes)
    unit, setups, matrices = int(np.gcd.reduce(ticks, axis=None)), None, None
    if instance.changeovers or instance.forbidden:
        setups = arrays.changeovers(instance)
        unit = math.gcd(unit, int(np.gcd.reduce(setups, axis=None)))
    if features.RELEASES.is_in(instance) or features.DUE_TIMES.is_in(instance):
        unit = math.gcd(
            unit, *(math.gcd(order.due or 0, order.release) for order in instance.orders)
        )
    if instance.under_way:
        clearing = instance._clearing
        unit = math.gcd(unit, *clearing.free.tolist(), *clearing.starts.ravel().tolist())
        unit = math.gcd(unit, *clearing.lot_ends)
    with_down_time = list(filter(None, instance._down_time.machines))
    for availability in with_down_time:
        unit = math.gcd(unit, *availability.spans.ravel().tolist())
    unit = unit or 1
    times, longest = ticks // unit, horizon(instance) // unit
    if setups is not None:
        setups //= unit
        # A forbidden succession becomes a changeover that is longer than the horizon.
        setups[arrays.forbidden(instance)] = longest + 1
    if arrays.can_block(instance):
        matrices = lot_matrices.matrices(times, sizes, arrays.places(instance), pulse)
    counts = np.array(instance.lot_counts, np.int64)
    has_down_time = bool(with_down_time)
    is_real_line = (
        has_down_time or matrices is not None or bool(setups is not None and setups.any())
    )
    return Lots(times, sizes, counts, setups, matrices, has_down_time, is_real_line), unit, longest


def _only(lots: Lots, counts: np.ndarray, last: int) -> tuple[Lots, np.ndarray]:
    """Return so many lots of each type, which follow the type `last`, and their types."""
    kinds = np.flatnonzero(counts)
    setups = None if lots.setups is None else lots.setups[np.ix_(np.r_[kinds, last], kinds)]
    matrices = None if lots.matrices is None else lots.matrices[kinds]
    lots = lots._replace(times=lots.times[kinds], sizes=lots.sizes[kinds], counts=counts[kinds])
    return lots._replace(setups=setups, matrices=matrices), kinds


def largest_state(instance: Instance, longest: int) -> int:
    """Bound every state and cost. A heuristic may try orders with only forbidden successions."""
    latest = (longest + 1) * (sum(instance.lot_counts) + 2 if instance.forbidden else 1)
    return latest * max(1, total_weight(instance))


def total_weight(instance: Instance) -> int:
    """Add up the weights of the orders whose tardiness counts."""
    if not features.DUE_TIMES.is_in(instance):
        return 0
    return sum(order.weight for order in instance.orders if order.due is not None)


def _fits_32_bits(instance: Instance, longest: int) -> bool:
    return largest_state(instance, longest) < _LARGEST_32_BIT_STATE


def peak_bytes(instance: Instance) -> int:
    """Estimate the memory that building a `Problem` takes."""
    types, machines, entries = padded(len(instance.types)), len(instance.machines), 0
    if arrays.can_block(instance):
        size = lot_matrices.state_size(arrays.places(instance))
        entries += 2 * types * size * (padded(size) + machines)
    if instance.changeovers or instance.forbidden:
        entries += 3 * types**2 * padded(machines)
    return _BUILDING_FACTOR * entries * (4 if _fits_32_bits(instance, horizon(instance)) else 8)
