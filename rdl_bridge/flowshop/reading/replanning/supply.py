"""Keep the books of the jobs that exist: in stock, finished, or under way.

Each job stands under the order that it was last meant for. If that order is still listed, the job
is free again, and goes to the most urgent order of its type. If not, it counts as shipped.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from rdl_bridge.flowshop.problem.carry_over import DELIVERED, Made
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.reading.replanning.floor import Lot
from rdl_bridge.flowshop.reading.replanning.identity import Key

SURPLUS = ""


@dataclass
class Supply:
    """`stock` and `finished` count jobs by type and order."""

    stock: Counter[Key]
    finished: Counter[Key]
    under_way: Sequence[Lot]

    def share_out(self, finished: Sequence[Lot], orders: Iterable[Order]) -> None:
        """Enter the jobs that have begun, as the earlier plan gave them to its sorted `orders`."""
        by_type: dict[str, list[Lot]] = {}
        for lot in reversed([*finished, *self.under_way]):
            by_type.setdefault(lot.type, []).append(lot)
        for order in orders:
            wanted, lots = order.quantity, by_type.get(order.type, [])
            while wanted and lots:
                wanted -= _claim(lots[-1], order.name, wanted)
                if not lots[-1].unclaimed:
                    lots.pop()
        for lot in finished:
            self.finished[lot.type, SURPLUS] += lot.unclaimed
            self.finished.update({(lot.type, name): jobs for name, jobs in lot.claims.items()})

    def by_order(self) -> Counter[Key]:
        """Count the jobs that stand under each real order."""
        quantities = self.stock + self.finished
        for lot in self.under_way:
            quantities.update({(lot.type, name): jobs for name, jobs in lot.claims.items()})
        return +Counter(
            {key: n for key, n in quantities.items() if key[1] not in (SURPLUS, DELIVERED)}
        )

    def rename(self, names: Mapping[Key, str]) -> None:
        """Give orders today's names."""
        for book in (self.stock, self.finished):
            entries = list(book.items())
            book.clear()
            for key, jobs in entries:
                book[key[0], names.get(key, key[1])] += jobs
        for lot in self.under_way:
            claims = lot.claims.elements()
            lot.claims = Counter(names.get((lot.type, name), name) for name in claims)

    def free(self, orders: Collection[Key]) -> None:
        for book in (self.stock, self.finished):
            for key in [key for key in book if key in orders]:
                book[key[0], SURPLUS] += book.pop(key)
        for lot in self.under_way:
            for name in [name for name in lot.claims if (lot.type, name) in orders]:
                del lot.claims[name]

    def deliver(self, kind: str, jobs: int) -> int:
        """Take delivered jobs out, or put a negative number back. Count those not found."""
        if jobs < 0:
            for book in (self.finished, self.stock):
                jobs += _move(book, kind, DELIVERED, SURPLUS, -jobs)
            return 0
        jobs -= self.give(kind, DELIVERED, jobs)
        # Jobs that count as under way may have been delivered, if the floor is ahead of the
        # forecast.
        for lot in (lot for lot in self.under_way if lot.type == kind):
            jobs -= _claim(lot, DELIVERED, jobs)
        return jobs

    def give(self, kind: str, order: str, wanted: int) -> int:
        """Give an order jobs that are at hand, and count them."""
        from_stock = _move(self.stock, kind, SURPLUS, order, wanted)
        return from_stock + _move(self.finished, kind, SURPLUS, order, wanted - from_stock)

    def restock(self, kind: str, jobs: int) -> None:
        for key in [key for key in self.stock if key[0] == kind]:
            del self.stock[key]
        self.stock[kind, SURPLUS] = jobs


def _move(book: Counter[Key], kind: str, source: str, target: str, wanted: int) -> int:
    jobs = min(wanted, book[kind, source])
    book[kind, source] -= jobs
    book[kind, target] += jobs
    return jobs


def _claim(lot: Lot, order: str, wanted: int) -> int:
    if jobs := min(wanted, lot.unclaimed):
        lot.claims[order] += jobs
    return jobs


def by_type(book: Mapping[Key, int]) -> Counter[str]:
    quantities = Counter[str]()
    for (kind, _), jobs in book.items():
        quantities[kind] += jobs
    return quantities


def book_of(entries: Iterable[Made], types: Mapping[str, str]) -> Counter[Key]:
    """Open stored entries, under today's `types` where they have one."""
    quantities = Counter[Key]()
    for kind, order, jobs in entries:
        quantities[types.get(kind, kind), order] += jobs
    return quantities


def entries_of(book: Counter[Key]) -> list[Made]:
    return [Made(*key, jobs) for key, jobs in sorted((+book).items())]
