"""Match the names of an earlier plan to today's. Where that is in doubt, refuse."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import count

from rdl_bridge.common.units import without_unit
from rdl_bridge.common.wording import some
from rdl_bridge.flowshop.problem.lot_orders import SHORT_LOT
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.tables import cells

Key = tuple[str, str]
"""An order is known by its type and its name."""
_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(?:\.0)?")
_NUMBERED_BY_ROW = re.compile("O[0-9]+")


def canonical(name: str) -> str:
    """Spell a name without what a typist or a spreadsheet may change: case, blanks, first zeros."""
    number = _WHOLE_NUMBER.fullmatch(folded := cells.folded(name))
    return number[1] if number else folded


def matched(
    before: Iterable[str], today: Iterable[str], noun: str, account: Account
) -> dict[str, str]:
    """Give today's spelling of each earlier name that has one."""
    earlier, current = list(dict.fromkeys(before)), list(dict.fromkeys(today))
    pairs = {name: name for name in set(earlier) & set(current)}
    alike: dict[str, tuple[list[str], list[str]]] = {}
    for side, names in enumerate((earlier, current)):
        for name in (name for name in names if name not in pairs):
            alike.setdefault(canonical(name), ([], []))[side].append(name)
    for old, new in (sides for sides in alike.values() if all(sides)):
        if len(old) + len(new) > 2:
            raise account.error(
                f"the earlier plan's {noun} {some(list(map(repr, old)))} may be today's "
                f"{some(list(map(repr, new)))}; spell each as it was"
            )
        pairs[old[0]] = new[0]
    return pairs


def products(before: Iterable[str], today: Collection[str], account: Account) -> dict[str, str]:
    """Give today's type for each earlier one that has one. A short lot is of its product."""
    whole = {name: name if name in today else name.removesuffix(SHORT_LOT) for name in before}
    pairs = matched(whole.values(), today, "product", account)
    return {name: pairs[product] for name, product in whole.items() if product in pairs}


def check_machines(before: Sequence[str], today: Sequence[str], account: Account) -> None:
    old, new = ([canonical(without_unit(name)) for name in names] for names in (before, today))
    if old != new:
        raise account.error(
            f"lots are under way on the machines {some(before)}, and today's line has {some(today)}"
        )


def named_as_before(
    today: Sequence[Order],
    unnamed: Sequence[int],
    before: Sequence[Order],
    served: Collection[Key],
    account: Account,
) -> list[Order]:
    """Give the `unnamed` orders the names that they had, since a row's number says nothing.

    They are known by their type, dates and quantity. `served` has the orders with jobs made.
    """
    stated = {canonical(today[n].name) for n in set(range(len(today))) - set(unnamed)}
    unmatched: dict[tuple[object, ...], list[str]] = {}
    for order in (order for order in before if canonical(order.name) not in stated):
        unmatched.setdefault(_content(order), []).append(order.name)
    # Of equal orders the first got its jobs first, so that is the one that has gone.
    names = {n: (unmatched.get(_content(today[n])) or [""]).pop() for n in reversed(unnamed)}
    gone = {(str(content[0]), name) for content, names in unmatched.items() for name in names}
    new_types = {today[n].type for n, name in names.items() if not name}
    if doubtful := sorted({kind for kind, _ in gone.intersection(served)} & new_types):
        raise account.error(
            f"the orders of {doubtful[0]!r} have changed and have no names, so nothing says for "
            "which its jobs were made; give them a column `order`, with the earlier plan's names"
        )
    taken = {name for _, name in served} | {order.name for order in before}
    fresh = (f"O{number}" for number in count(1) if f"O{number}" not in taken)
    return [
        order._replace(name=names[n] or next(fresh)) if n in names else order
        for n, order in enumerate(today)
    ]


def _content(order: Order) -> tuple[object, ...]:
    return order.type, order.due_at, order.release_at, order.quantity


def check_named(today: Sequence[Order], served: Collection[Key], account: Account) -> None:
    """Refuse orders that have names today, if jobs were made for them under their rows' numbers."""
    is_all_numbered = served and all(_NUMBERED_BY_ROW.fullmatch(name) for _, name in served)
    if (
        is_all_numbered
        and today
        and not any(_NUMBERED_BY_ROW.fullmatch(order.name) for order in today)
    ):
        raise account.error(
            f"the earlier plan's orders had no names, so nothing says which of today's is "
            f"{min(served)[1]}; keep the names that it shows for the orders that it had"
        )


def tell_of_twins(
    today: Sequence[Order], before: Sequence[Order], served: Collection[Key], account: Account
) -> None:
    """Name a new order that is just like one which has gone, since it may only be renamed."""
    old, new = ({(order.type, order.name): order for order in book} for book in (before, today))
    gone = {_content(old[key]): key[1] for key in old if key in served and key not in new}
    for order in (new[key] for key in new if key not in old):
        if order.due_at and (name := gone.get(_content(order))):
            account.assume(
                f"order {name!r} has gone and {order.name!r} is just like it, but is made anew; if "
                "they are one order keep its name, and if not keep its row with the status shipped"
            )


def check_lines(
    today: Sequence[Order], before: Sequence[Order], served: Collection[Key], account: Account
) -> None:
    """Refuse an order that has lost one of its lines for a type, which may have been shipped."""
    old, new = (Counter((order.type, order.name) for order in book) for book in (before, today))
    if lost := sorted(key for key in served if 0 < new[key] < old[key]):
        raise account.error(
            f"order {lost[0][1]!r} has fewer lines for {lost[0][0]!r} than before, so nothing says "
            "what became of their jobs; keep each line, with the status shipped or cancelled"
        )
