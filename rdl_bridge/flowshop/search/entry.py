"""Run the search on an instance, with the family of engines that supports it."""

import math
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import replace
from operator import attrgetter

import numpy as np

from rdl_bridge import limits
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem import (
    arrays,
    features,
    lot_orders,
    objectives,
    order_book,
    under_way,
)
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.problem.objectives import Rank
from rdl_bridge.flowshop.search import loading, lot_matrices, turns
from rdl_bridge.flowshop.search.engine import Standing
from rdl_bridge.flowshop.search.problem import Problem, largest_state, peak_bytes
from rdl_bridge.flowshop.search.progress import Stop, Watch
from rdl_bridge.flowshop.simulation.timetable import rank_of
from rdl_bridge.instance import Instance, horizon
from rdl_bridge.modelling.outcome import StopReason
from rdl_bridge.result import Proposal

_MESSAGES: dict[StopReason, str] = {
    "finished": "no lot order has a smaller makespan",
    "gap": "stopped at the requested gap",
    "time_limit": "stopped at the time limit",
    "patience": "stopped, as the schedule had not improved for as long as the patience",
    "memory_limit": "the memory limit leaves no room to search",
    "interrupt": "interrupted",
    "callback": "stopped by the callback",
}
# From so many places in a gap on average, the buffers may well never fill.
_ROOMY_PLACES = 3
# These are shares of the time limit: for building the lots' max-plus matrices, and for a first
# search with unlimited buffers. The second also applies to the patience.
_MATRIX_SHARE, _UNLIMITED_SHARE = 0.5, 0.25
# That search is the faster one, and goes on past its share while the buffers add no more than this
# part to the tardiness and the makespan of its order.
_NEGLIGIBLE_LOSS = 0.002
# Orders from that search are simulated on the real line ever less often, down to once in so many
# turns. Going by the clock would make runs differ.
_MOST_TURNS_UNSIMULATED = 64
# From this size on, building the tables is slow enough to report on the input order first.
_SLOW_BYTES, _SLOW_SECONDS = 2**25, 0.25


def probe(options: Options) -> str:
    return "exact search"


def family_for(instance: Instance) -> str:
    """Name the first family that supports an instance. Each is imported only when it is asked."""
    present = set(features.to_support(instance))
    return next(n for n in loading.FAMILIES if present <= set(loading.family_named(n).features))


def compile_all(announce: Callable[[str], object]) -> list[str]:
    lot_matrices.load_kernel()
    loading.load(*loading.all_kinds(), announce=lambda kind: announce(f"compiling for {kind}"))
    return list(map(str, loading.all_kinds()))


def solve(instance: Instance, options: Options) -> Proposal:
    search = _Search(instance, options)
    try:
        search.run()
    except Stop as stop:
        return search.outcome(stop.reason)
    except KeyboardInterrupt:
        return search.outcome("interrupt")
    return search.outcome("memory_limit")


def _busiest_load(instance: Instance) -> int:
    """Give the most work that one machine has in the lots that are not under way."""
    jobs = np.array(instance.jobs)
    for kind in arrays.first_lots(instance)[: under_way.lot_count(instance)]:
        jobs[kind] -= instance.lot_sizes[kind]
    return int((jobs @ np.array(instance.ticks)).max())


def _in_ticks(problem: Problem, value: int) -> Rank:
    tardiness, makespan = problem.rank(value)
    return Rank(tardiness * problem.unit, makespan * problem.unit)


class _Search:
    """A search ends by raising Stop, unless no engine has the memory to go on."""

    def __init__(self, instance: Instance, options: Options) -> None:
        self._instance, self._options, self._watch = instance, options, Watch(instance, options)
        at_hand = (options.start_order(instance), lot_orders.input_order(instance))
        self._at_hand, self._messages = [order for order in at_hand if order], dict(_MESSAGES)
        if instance.orders:
            self._at_hand.append(order_book.earliest_due_first(instance))
        if instance.objective == "tardiness":
            self._messages["finished"] = (
                "no lot order has less tardiness, or as little and a smaller makespan"
            )

    def outcome(self, reason: StopReason) -> Proposal:
        watch, options = self._watch, self._options
        if watch.order is None:
            self._simulate(self._at_hand)
        is_tardiness = objectives.of(self._instance) is objectives.TARDINESS
        judged = attrgetter("tardiness" if is_tardiness else "makespan")
        names = ("threads", "time_limit", "gap", "seed", "memory_limit", "patience")
        return Proposal(
            stop_reason=reason,
            message=self._messages[reason],
            seconds=watch.seconds,
            order=watch.order,
            objective=None if watch.rank is None else judged(watch.rank),
            bound=judged(watch.bound),
            makespan_bound=watch.bound.makespan,
            nodes=watch.nodes,
            infeasible=reason == "finished" and watch.order is None,
            precision=0,
            settings={n: getattr(options, n) for n in names if getattr(options, n) is not None},
        )

    def run(self) -> None:
        instance, options = self._instance, self._options
        if not features.to_support(instance):
            self._search()
            return
        self._settle_without_search()
        with self._watch.not_counting():
            lot_matrices.load_kernel()
        places, blocks = arrays.places(instance), arrays.can_block(instance)
        size = peak_bytes(instance)
        seconds = lot_matrices.seconds_needed(places, instance.lot_sizes) if blocks else 0.0
        fits = size <= options.memory_limit * 2**20
        is_roomy = blocks and sum(filter(None, places)) >= _ROOMY_PLACES * len(places)
        if is_roomy or not fits or size > _SLOW_BYTES or seconds > _SLOW_SECONDS:
            self._watch.floor = _busiest_load(instance)
            self._simulate(self._at_hand)
            self._watch.look()
        if fits and seconds < _MATRIX_SHARE * options.time_limit:
            if is_roomy:
                self._search_without_buffers(_UNLIMITED_SHARE)
            self._search()
        elif blocks:
            reason: StopReason = "time_limit" if fits else "memory_limit"
            self._messages[reason] = "the buffers have too many places to search within the limits"
            self._search_without_buffers(math.inf)
            raise Stop(reason)

    def _settle_without_search(self) -> None:
        """Refuse a line that is too large, and stop if it leaves no choice."""
        instance, watch = self._instance, self._watch
        largest = largest_state(instance, horizon(instance))
        limits.check(
            "time units, times the weights or with forbidden successions",
            largest,
            limits.TOTAL_TICKS,
        )
        if reason := lot_orders.why_no_order(instance):
            self._stop_as_infeasible(reason)
        if len(instance.first) == sum(instance.lot_counts):
            self._simulate([arrays.first_lots(instance)])
            watch.least = watch.rank or watch.least
            raise Stop("finished")

    def _stop_as_infeasible(self, message: str) -> None:
        self._messages["finished"] = message
        raise Stop("finished")

    def _simulate(self, orders: Iterable[LotOrder]) -> None:
        for order in orders:
            if not lot_orders.order_fault(self._instance, order):
                self._watch.offer(order, rank_of(self._instance, order))

    def _search(self) -> None:
        watch, best = self._watch, None
        problem = Problem(self._instance, watch.look if watch.order else None)
        with closing(self._standings(self._instance, problem)) as standings:
            for standing in standings:
                if standing.order and standing.best != best:
                    best = standing.best
                    watch.offer(problem.whole_order(standing.order), _in_ticks(problem, best))
                watch.look()

    def _search_without_buffers(self, share: float) -> None:
        """Solve the relaxation with unlimited buffers, for a bound and for orders to simulate."""
        watch, options = self._watch, self._options
        unlimited = replace(self._instance, buffers=())
        if peak_bytes(unlimited) > options.memory_limit * 2**20:
            return
        problem, next_turn = Problem(unlimited), 0
        latest = simulated = LotOrder()
        do_buffers_matter = True
        try:
            with closing(self._standings(unlimited, problem)) as standings:
                for turn, standing in enumerate(standings):
                    latest = standing.order
                    if turn >= next_turn and latest != simulated:
                        simulated, next_turn = latest, turn + min(turn + 1, _MOST_TURNS_UNSIMULATED)
                        do_buffers_matter = self._loses_to_buffers(problem, standing)
                    watch.look()
                    is_stale = watch.seconds_unimproved > share * (options.patience or math.inf)
                    is_late = watch.seconds > share * options.time_limit
                    if is_stale or (is_late and do_buffers_matter) or standing.gap <= options.gap:
                        break
        finally:
            if latest != simulated:
                self._simulate([problem.whole_order(latest)])
        watch.look()

    def _loses_to_buffers(self, unlimited: Problem, standing: Standing) -> bool:
        """Offer an order of the relaxation, and say whether it does worse on the real line."""
        order = unlimited.whole_order(standing.order)
        if lot_orders.order_fault(self._instance, order):
            return True
        real, relaxed = rank_of(self._instance, order), _in_ticks(unlimited, standing.best)
        self._watch.offer(order, real)
        return any(figure > (1 + _NEGLIGIBLE_LOSS) * least for figure, least in zip(real, relaxed))

    def _standings(self, instance: Instance, problem: Problem) -> Generator[Standing, None, None]:
        """Yield the first standing and that after each turn. Pass the bound on to the watch."""
        watch, options = self._watch, self._options
        with watch.not_counting():
            family = loading.family_named(name := family_for(instance))
            loading.load(loading.kind_of(name, problem))
        orders = [watch.order, *self._at_hand] if watch.order else self._at_hand
        first = family.first_standing(problem, list(map(problem.own_order, orders)))
        known = Rank(*(ticks // problem.unit for ticks in watch.least))
        first = first._replace(bound=max(first.bound, problem.value(known)))
        if instance.orders:
            watch.floor = max(watch.floor, problem.machine_bound() * problem.unit)
        nodes, bound, entrants = watch.nodes, 0, family.entrants(problem, options)
        with closing(turns.standings(entrants, first, options.threads)) as standings:
            for standing in standings:
                if standing.bound != bound:
                    bound = standing.bound
                    watch.least = max(watch.least, _in_ticks(problem, bound))
                watch.nodes = nodes + standing.nodes
                if not standing.order and standing.bound >= standing.best:
                    self._stop_as_infeasible("no lot order is allowed")
                yield standing
