"""Give the instance that is left once the jobs at hand and under way are taken into account."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from rdl_bridge.common.units import SECONDS
from rdl_bridge.common.wording import counted, in_a_row, some
from rdl_bridge.flowshop.derived import with_finer_ticks, with_jobs
from rdl_bridge.flowshop.problem import features, lot_orders, under_way
from rdl_bridge.flowshop.problem.carry_over import EarlierPlan, Listed
from rdl_bridge.flowshop.problem.features.orders import scaled_order
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.problem.under_way import Claim, UnderWay
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line import order_fields, short_lots
from rdl_bridge.flowshop.reading.replanning import floor as floors
from rdl_bridge.flowshop.reading.replanning import identity, supply
from rdl_bridge.flowshop.reading.replanning.bookkeeping import Books
from rdl_bridge.flowshop.reading.replanning.floor import Floor, Lot
from rdl_bridge.instance import Instance

_CARRIED_OVER = (
    *(features.UNDER_WAY, features.MADE_BEFORE, features.STOCK),
    *(features.WHOLE_ORDERS, features.EARLIER_PLAN),
)


def carries_over(instance: Instance) -> bool:
    return any(feature.is_in(instance) for feature in _CARRIED_OVER)


def is_needed(instance: Instance, account: Account) -> bool:
    said = account.line
    has_progress = any(order.delivered or order.is_cancelled for order in said.orders or ())
    has_new_orders = said.orders is not None and carries_over(instance)
    return bool(said.floor or any(said.stock.values()) or has_progress or has_new_orders)


def netted(instance: Instance, objective: str | None, account: Account) -> Instance:
    """`instance` has today's line. The account has its orders, its stock and the earlier plan."""
    said = account.line
    floor = said.floor or floors.at_the_beginning(instance)
    if said.floor:
        _tell_of_missing_rules(instance, floor, account)
    if said.orders is None:
        said.orders, objective = order_fields.entries_of(instance), objective or instance.objective
    if said.own_jobs is None:
        said.own_jobs = _own_jobs(instance)
    changes = features.ORDERS.removed(instance)
    for feature in (*_CARRIED_OVER, features.FIRST_LOTS):
        changes |= feature.removed(instance)
    stated_first = _stated_first(instance)
    return _Netting(replace(instance, **changes), floor, account).rest(stated_first, objective)


def _tell_of_missing_rules(today: Instance, floor: Floor, account: Account) -> None:
    """Name what the earlier line had and today's lacks, since a flag is easily forgotten."""
    before, now = map(_rules_of, (floor.earlier, today))
    if missing := [rule for rule in before if rule not in now]:
        account.note(
            f"{floor.source} had {in_a_row(missing)}, but today's input has none; a replan takes "
            "only the lots from the earlier plan, so give again whatever still holds"
        )


def _rules_of(line: Instance) -> list[str]:
    rules = features.CHANGEOVERS, features.FORBIDDEN, features.BUFFERS, features.DOWN_TIME
    calendar = line.calendar
    return [
        *(["shifts"] if calendar and calendar.shifts else []),
        *(["closed times"] if calendar and calendar.closed else []),
        *(feature.name for feature in rules if feature.is_in(line)),
    ]


def _stated_first(instance: Instance) -> tuple[str, ...]:
    """Give the lots that the input put first, apart from any under way or frozen."""
    if instance.earlier:
        return instance.earlier.stated_first
    return instance.first[under_way.lot_count(instance) :]


def _own_jobs(instance: Instance) -> dict[str, int]:
    """Give the whole `jobs` of each type of a stored instance that has more than orders explain."""
    made = supply.by_type(supply.book_of(instance.done, {}))
    begun = Counter(instance.first if instance.earlier else ())
    is_for_orders = bool(instance.orders or instance.listed)
    by_type = zip(
        instance.types,
        under_way.jobs_by_type(instance),
        instance.lot_sizes,
        instance.lot_counts,
        instance._order_book.surplus,
    )
    return {
        name: made[name] + jobs
        for name, jobs, size, lots, surplus in by_type
        if not is_for_orders or (surplus >= size and lots > begun[name])
    }


class _Netting:
    def __init__(self, today: Instance, floor: Floor, account: Account) -> None:
        self._floor, self._account, self._said = floor, account, account.line
        self._books = Books(today, floor, account)

    def rest(self, stated_first: tuple[str, ...], objective: str | None) -> Instance:
        floor, books = self._floor, self._books
        listed = books.settle()
        first_left = tuple(self._first_left(stated_first, floor.earlier))
        self._tell(listed)
        today, state, factor = self._with_state()
        listed = [entry._replace(order=scaled_order(entry.order, factor)) for entry in listed]
        orders = [entry.order._replace(quantity=entry.to_make) for entry in listed if entry.to_make]
        may_be_short = self._said.makes_short_lots and not listed
        today, needed = self._in_lots(today, self._jobs_not_begun(orders), may_be_short)
        waiting = [(self._lot_type(lot.type, today), lot.number) for lot in floor.waiting]
        frozen = [name for name, _ in waiting[: floor.frozen]]
        first = [*frozen, *_without(first_left, frozen)]
        lots = self._with_lots_that_stay(needed, first)
        sequence = (*((lot.type, lot.number) for lot in floor.under_way), *waiting)
        earlier = EarlierPlan(
            sequence, floor.next_number, books.forecasts, stated_first, first_left
        )
        return with_jobs(
            today,
            [lots[name] * size for name, size in zip(today.types, today.lot_sizes)],
            orders=orders,
            weight_scale=books.weight_scale,
            objective=objective if orders else None,
            previous=self._previous(today),
            first=[*(lot.type for lot in floor.under_way), *first],
            under_way=state,
            done=supply.entries_of(books.supply.finished),
            stock=supply.entries_of(books.supply.stock),
            listed=listed if any(entry.delivered or entry.at_hand for entry in listed) else (),
            earlier=earlier if floor.source or floor.earlier.earlier else None,
        )

    def _first_left(self, stated: Sequence[str], earlier: Instance) -> list[str]:
        """Drop those of the input's first lots that this plan or an earlier one has begun."""
        before = list(map(self._books.type_today, _stated_first(earlier)))
        # Format 4 kept only the first lots that were left.
        is_same_rule = list(stated[len(stated) - len(before) :]) == before and (
            before or earlier.done
        )
        if not (list(stated) == before if earlier.earlier else is_same_rule):
            return list(stated)
        left = (
            list(map(self._books.type_today, earlier.earlier.first_left))
            if earlier.earlier
            else before
        )
        left = _without(
            left, [lot.type for lot in self._floor.begun[under_way.lot_count(earlier) :]]
        )
        if len(left) < len(stated) and self._floor.source:
            self._account.note(f"of the first lots, {len(stated) - len(left)} count as done")
        return left

    def _tell(self, listed: Sequence[Listed]) -> None:
        floor, parts = self._floor, []
        if floor.source:
            finished = some(lot_orders.printed([lot.type for lot in floor.finished], ()))
            took = f"took {counted(len(floor.finished), 'lot')} of {floor.source} as finished"
            parts.append(f"{took}: {finished}" if finished else took)
        counts = (
            ("Under way, and kept on the line", len(floor.under_way), "lot"),
            ("Frozen", floor.frozen, "lot"),
            ("Scrapped", floor.scrapped, "job"),
        )
        parts += (f"{what}: {counted(n, noun)}" for what, n, noun in counts if n and floor.source)
        if names := [entry.order.name for entry in listed if not entry.to_make]:
            completed = f"completes {counted(len(names), 'order')}: {some(names)}"
            parts.append(f"{'What' if parts else 'what'} is at hand or delivered {completed}")
        if parts:
            self._account.note(". ".join(parts))

    def _jobs_not_begun(self, orders: Sequence[Order]) -> dict[str, int]:
        """Count each type's jobs that are still to begin, for its orders or its own `jobs`."""
        types, own_jobs = self._books.today.types, self._said.own_jobs or {}
        for_orders = order_fields.ordered_by_type(orders)
        made = supply.by_type(self._books.supply.finished)
        for lot in self._floor.under_way:
            for_orders[lot.type] -= lot.unclaimed
            made[lot.type] += lot.jobs
        if stray := [kind for kind in +for_orders if kind not in types]:
            raise self._account.error(f"{stray[0]!r} is ordered, but its own `jobs` is 0")
        for kind, jobs in own_jobs.items():
            if not self._floor.source and not made[kind] and jobs < for_orders[kind]:
                needed = counted(for_orders[kind], "job")
                raise self._account.error(
                    f"the orders need {needed} of {kind!r}, which has only {jobs}"
                )
        return {
            kind: max(0, for_orders[kind], own_jobs.get(kind, 0) - made[kind]) for kind in types
        }

    def _in_lots(
        self, today: Instance, jobs: Mapping[str, int], may_be_short: bool
    ) -> tuple[Instance, Counter[str]]:
        """Count the lots for some jobs, and give the line a type for each short lot."""
        sizes = dict(zip(today.types, today.lot_sizes))
        rests = {
            kind: rest for kind in sizes if may_be_short and (rest := jobs[kind] % sizes[kind])
        }
        lots = Counter(
            {kind: -(-(jobs[kind] - rests.get(kind, 0)) // sizes[kind]) for kind in sizes}
        )
        lots.update(kind + lot_orders.SHORT_LOT for kind in rests)
        return short_lots.with_short_lots(today, rests), lots

    def _with_lots_that_stay(self, needed: Counter[str], first: Sequence[str]) -> Counter[str]:
        floor = self._floor
        if spare := Counter(first) - needed:
            self._account.note(
                f"{counted(spare.total(), 'lot')} that must come first, of {some(list(spare))}, "
                "will be surplus"
            )
        if lots := (needed | Counter(first)) + Counter(lot.type for lot in floor.under_way):
            return lots
        why = (
            f"{floor.source} has finished all of it" if floor.source else "no order needs more jobs"
        )
        raise self._account.error(f"nothing is left to plan: {why}")

    def _lot_type(self, name: str, today: Instance) -> str:
        """Give today's type for an earlier lot. A short lot stays one if today has one."""
        twin = self._books.type_today(name) + lot_orders.SHORT_LOT
        return (
            twin
            if name.endswith(lot_orders.SHORT_LOT) and twin in today.types
            else self._books.type_today(name)
        )

    def _with_state(self) -> tuple[Instance, UnderWay | None, int]:
        """Give today's line in ticks that fit the state, the state, and how much finer they are."""
        floor, today, lots = self._floor, self._books.today, self._floor.under_way
        if lots:
            identity.check_machines(floor.earlier.machines, today.machines, self._account)
        is_same_line = len(floor.earlier.machines) == len(today.machines)
        if not lots and (self._said.has_given_previous or not is_same_line):
            return today, None, 1
        ratio = (
            Fraction(SECONDS.get(floor.earlier.unit, 1)) / SECONDS.get(today.unit, 1) * today.scale
        )
        times = [
            [time * ratio for time in by_machine]
            for by_machine in (floor.remainders, floor.changed_over)
        ]
        factor = math.lcm(*(time.denominator for by_machine in times for time in by_machine))
        remainders, changed_over = (
            tuple(int(time * factor) for time in by_machine) for by_machine in times
        )
        next_type = floor.next_type and self._books.type_today(floor.next_type)
        state = UnderWay(
            jobs=tuple(lot.jobs for lot in lots),
            passed=tuple(sum(lot.passed[r] for lot in lots) for r in range(len(today.machines))),
            remainders=remainders,
            changed_over=changed_over if today.changeovers else (0,) * len(changed_over),
            next_type=next_type,
            claims=tuple(_claims(lots)),
        )
        return with_finer_ticks(today, factor), state, factor

    def _previous(self, today: Instance) -> str | None:
        floor = self._floor
        if not (today.changeovers or today.forbidden):
            return None
        if self._said.has_given_previous:
            return today.previous
        last = floor.finished[-1].type if floor.finished else floor.earlier.previous
        if (previous := last and self._books.type_today(last)) not in (
            None,
            *today.types,
            *today.idle_types,
        ):
            raise self._account.error(
                f"the line is set up for {previous!r}, which has no changeovers now; list it with "
                "a quantity of 0, or name another type with --previous"
            )
        return previous


def _claims(lots: Sequence[Lot]) -> list[Claim]:
    return [Claim(n, *claim) for n, lot in enumerate(lots) for claim in sorted(lot.claims.items())]


def _without(names: Sequence[str], gone: Sequence[str]) -> list[str]:
    """Take the first of each of some names out of a list."""
    counts, left = Counter(gone), []
    for name in names:
        counts[name] -= 1
        left += [name] if counts[name] < 0 else []
    return left
