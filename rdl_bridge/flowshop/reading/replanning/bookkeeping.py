"""Bring the books of an earlier plan up to today's orders, deliveries and stock."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from rdl_bridge.common.wording import counted, some
from rdl_bridge.flowshop.problem import carry_over, order_book
from rdl_bridge.flowshop.problem.carry_over import EarlierPlan, Forecast, Listed
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line import order_fields
from rdl_bridge.flowshop.reading.replanning import identity, supply
from rdl_bridge.flowshop.reading.replanning.floor import Floor
from rdl_bridge.flowshop.reading.replanning.identity import Key
from rdl_bridge.flowshop.reading.replanning.supply import Supply
from rdl_bridge.instance import Instance


class Books:
    """`today` is the line in ticks that fit its orders. The floor's lots get today's type names."""

    def __init__(self, today: Instance, floor: Floor, account: Account) -> None:
        self._floor, self._account, self._said = floor, account, account.line
        self._entries = order_fields.with_known_types(self._said.orders or (), today)
        self.today, self._orders, self.weight_scale = order_fields.converted(
            today, self._entries, account
        )
        earlier = floor.earlier
        self._before = carry_over.all_orders(earlier)
        names = [*earlier.types, *earlier.idle_types, *(entry.order.type for entry in self._before)]
        names += (made.type for made in (*earlier.done, *earlier.stock))
        self._types = identity.products(names, order_fields.all_types(today), account)
        for lot in floor.begun:
            lot.type = self.type_today(lot.type)
        stock, done = (
            supply.book_of(supplied, self._types) for supplied in (earlier.stock, earlier.done)
        )
        self.supply = Supply(stock, done, floor.under_way)
        self._new_names: dict[Key, str] = {}

    def type_today(self, name: str) -> str:
        return self._types.get(name, name)

    def _as_today(self, order: Order) -> Order:
        kind = self.type_today(order.type)
        return order._replace(type=kind, name=self._new_names.get((kind, order.name), order.name))

    def settle(self) -> list[Listed]:
        """Enter all that has happened, and list the orders with the jobs at hand for each."""
        earlier = self._floor.earlier
        self._check_products()
        by_urgency = order_book.by_urgency(earlier.orders, earlier.earlier)
        orders_before = [self._as_today(earlier.orders[number]) for number in by_urgency]
        self.supply.share_out(self._floor.finished, orders_before)
        self._match_orders()
        served = self.supply.by_order()
        self._tell_of_changed_orders()
        self.supply.free({(order.type, order.name) for order in self._orders})
        self._take_out_deliveries(served)
        self._take_in_stock()
        return self._with_jobs_at_hand()

    @property
    def forecasts(self) -> tuple[Forecast, ...]:
        """Give the earlier plan's dates under today's names."""
        typed = (
            forecast._replace(type=self.type_today(forecast.type))
            for forecast in self._floor.forecasts
        )
        return tuple(
            forecast._replace(order=self._new_names.get(forecast[:2], forecast.order))
            for forecast in typed
        )

    def _check_products(self) -> None:
        """Check the products that are no longer listed, since a renamed one would be made again."""
        floor, known = self._floor, set(order_fields.all_types(self.today))
        if lost := [
            lot for lot in floor.staying if self.type_today(lot.type) not in self.today.types
        ]:
            raise self._account.error(
                f"lot {lost[0].number} of {floor.source} stays on the line, and its product "
                f"{lost[0].type!r} has no times now; keep its row, under that name"
            )
        gone = sorted({lot.type for lot in floor.finished} - known)
        if gone and (new := sorted(set(self.today.types) - set(self._types.values()))):
            raise self._account.error(
                f"{floor.source} has made {gone[0]!r}, which has gone, and {new[0]!r} is new; if "
                "they are one product keep its name, and if not list the old one with no quantity"
            )

    def _match_orders(self) -> None:
        served, account = self.supply.by_order(), self._account
        before = [self._as_today(entry.order) for entry in self._before]
        if self._said.unnamed_orders and self._floor.source:
            unnamed = self._said.unnamed_orders
            self._rename(identity.named_as_before(self._orders, unnamed, before, served, account))
        else:
            listed_before = {(order.type, order.name) for order in before}
            identity.check_named(self._orders, listed_before.intersection(served), account)
        old, new = dict[str, list[str]](), dict[str, list[str]]()
        for kind, name in (*served, *((order.type, order.name) for order in before)):
            old.setdefault(kind, []).append(name)
        for order in self._orders:
            new.setdefault(order.type, []).append(order.name)
        for kind, names in old.items():
            renamed = identity.matched(names, new.get(kind, ()), "order", account)
            self._new_names |= {(kind, was): now for was, now in renamed.items() if was != now}
        if self._new_names:
            pairs = [f"{was} for {now}" for (_, was), now in self._new_names.items()]
            account.note(f"took the earlier plan's order {some(pairs)}")
        self.supply.rename(self._new_names)
        before = [self._as_today(entry.order) for entry in self._before]
        served = self.supply.by_order()
        identity.check_lines(self._orders, before, served, account)
        identity.tell_of_twins(self._orders, before, served, account)

    def _rename(self, renamed: list[Order]) -> None:
        """Give today's orders other names, under which they keep their carried columns."""
        names = {(old.type, old.name): new.name for old, new in zip(self._orders, renamed)}
        details = [
            (kind, names.get((kind, order), order), header, text)
            for kind, order, header, text in self.today.details
        ]
        self._orders, self.today = renamed, replace(self.today, details=tuple(details))

    def _tell_of_changed_orders(self) -> None:
        served, before, now = self.supply.by_order(), Counter[Key](), Counter[Key]()
        for order in (self._as_today(entry.order) for entry in self._before):
            before[order.type, order.name] += order.quantity
        for order in self._orders:
            now[order.type, order.name] += order.quantity
        if gone := [key[1] for key in served if key in before and key not in now]:
            self._account.note(
                f"{some(gone)} had jobs made and {'is' if len(gone) == 1 else 'are'} no longer "
                "listed, so those jobs count as shipped. To cancel an order and free its jobs, "
                "keep its row, with `cancelled` in a column `status`"
            )
        if changed := [key for key in served if key in before and 0 < now[key] != before[key]]:
            key, more = changed[0], len(changed) - 1
            self._account.assume(
                f"order {key[1]!r} was for {before[key]} and is now for {now[key]}, and the "
                f"{served[key]} made for it are taken off that; list each order with its whole "
                "quantity, and what has gone out under `delivered`"
                + (f". So it is with {counted(more, 'more order')}" if more else "")
            )
        has_plain_times = any(
            order.due_at is None and order.due is not None for order in self._orders
        )
        if self._floor.source and has_plain_times:
            self._account.note("due times that are no dates count from the new beginning")
        if self._floor.source and self.today.down:
            self._account.note("down time that has no dates counts from the new beginning")

    def _take_out_deliveries(self, served: Mapping[Key, int]) -> None:
        """What has been delivered since the earlier plan came out of its jobs."""
        since = Counter[Key]()
        for listed in self._before:
            order = self._as_today(listed.order)
            since[order.type, order.name] -= listed.delivered
        known, today = since.keys() | served.keys(), set[Key]()
        for order, entry in zip(self._orders, self._entries):
            since[order.type, order.name] += entry.delivered
            today.add((order.type, order.name))
        # With no earlier plan, what has been delivered came out of no jobs that we know of.
        counted_keys = today if self._floor.source else known & today
        if new := sorted(name for kind, name in counted_keys - known if since[kind, name]):
            self._account.assume(
                f"{some(new)} was not in {self._floor.source}, and what it has had delivered is "
                "taken out of the jobs at hand; if that went out before, list only what is open"
            )
        for key in sorted(counted_keys, key=lambda key: (since[key], key)):
            if lacking := self.supply.deliver(key[0], since[key]):
                self._account.note(
                    f"order {key[1]!r} has had {lacking} more delivered than had been begun, "
                    "which is taken to have come from elsewhere"
                )

    def _take_in_stock(self) -> None:
        """The same figure as before is the same stock, of which some may have been shipped."""
        before, made = supply.by_type(self.supply.stock), supply.by_type(self.supply.finished)
        for kind, jobs in self._said.stock.items():
            if jobs != before[kind] and (before[kind] or made[kind]):
                self._account.assume(
                    f"the stock of {kind!r} was {before[kind]} and is now {jobs}, which is taken "
                    f"to be there today, beside what is left of the {made[kind]} that the plans "
                    "have finished; leave those out of `stock`"
                )
            if jobs != before[kind]:
                self.supply.restock(kind, jobs)
        if any(self._said.stock.values()) and not self._orders:
            self._account.note("stock goes to orders, and there are none, so it has no effect")

    def _with_jobs_at_hand(self) -> list[Listed]:
        listed, cancelled = [], []
        for order, entry in zip(self._orders, self._entries):
            if not entry.is_cancelled:
                listed.append(Listed(order, entry.delivered))
                continue
            cancelled.append(order.name)
            if entry.delivered:
                listed.append(Listed(order._replace(quantity=entry.delivered), entry.delivered))
        if cancelled:
            self._account.note(f"cancelled, and not planned: {some(cancelled)}")
        orders, earlier = [entry.order for entry in listed], EarlierPlan(forecasts=self.forecasts)
        for number in order_book.by_urgency(orders, earlier):
            jobs = self.supply.give(
                orders[number].type, orders[number].name, listed[number].to_make
            )
            listed[number] = listed[number]._replace(at_hand=jobs)
        return listed
