"""Put the features of a real line in words."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from rdl_bridge.common.wording import counted, shown, some
from rdl_bridge.flowshop.problem import features, lot_orders, under_way
from rdl_bridge.flowshop.problem.carry_over import Made
from rdl_bridge.flowshop.problem.features.feature import Feature
from rdl_bridge.instance import Instance, in_units, machine_labels, order_table

_MOST_PAIRS, _MOST_PRODUCTS = 3, 4


def line_facts(instance: Instance, in_full: bool = False) -> list[str]:
    """Describe each feature that the instance has. `in_full` lists every entry."""
    present = features.of(instance)
    describers = [describe for feature, describe in DESCRIBERS.items() if feature in present]
    return [fact for describe in describers for fact in describe(instance, in_full)]


def _changeovers(instance: Instance, in_full: bool) -> Iterator[str]:
    if in_full:
        for source, row in zip((*instance.types, *instance.idle_types), instance.changeovers):
            for target, times in zip(instance.types, row):
                if any(times):
                    listed = ", ".join(shown(in_units(instance, time)) for time in times)
                    yield f"changeover from {source} to {target}: {listed}"
    elif instance.unlisted_pairs:
        yield f"changeovers, with {counted(instance.unlisted_pairs, 'unlisted pair')} at 0"
    else:
        yield "changeovers"


def _forbidden(instance: Instance, in_full: bool) -> Iterator[str]:
    pairs = [f"{a} to {b}" for a, b in instance.forbidden]
    yield f"forbidden: {some(pairs, len(pairs) if in_full else _MOST_PAIRS)}"


def _buffers(instance: Instance, in_full: bool) -> Iterator[str]:
    if len(set(instance.buffers)) == 1:
        yield f"{counted(instance.buffers[0] or 0, 'place')} in each gap"
    else:
        gaps = zip(machine_labels(instance), instance.buffers)
        yield "places: " + ", ".join(f"{n} after {name}" for name, n in gaps if n is not None)


def _previous_type(instance: Instance, in_full: bool) -> Iterator[str]:
    yield f"set up for {instance.previous}"


def _first_lots(instance: Instance, in_full: bool) -> Iterator[str]:
    first = instance.first[under_way.lot_count(instance) :]
    if first and instance.calendar and not in_full:
        yield f"first: {some(lot_orders.printed(first, instance.types), _MOST_PRODUCTS)}"
    elif first:
        yield f"first: {', '.join(first)}"


def _under_way(instance: Instance, in_full: bool) -> Iterator[str]:
    runs = lot_orders.printed(instance.first[: under_way.lot_count(instance)], instance.types)
    yield f"under way: {some(runs, len(runs) if in_full else _MOST_PRODUCTS) or 'a changeover'}"
    if in_full and (state := instance.under_way):
        for name, passed, ticks in zip(machine_labels(instance), state.passed, state.remainders):
            running = (
                f", and the next needs {shown(in_units(instance, ticks))} more" if ticks else ""
            )
            yield f"{name} has passed {passed} of their {counted(sum(state.jobs), 'job')}{running}"


def _orders(instance: Instance, in_full: bool) -> Iterator[str]:
    if in_full:
        for name, kind, quantity, due, release, weight in order_table(instance)[1:]:
            figures = f"due {shown(due)}, release {shown(release)}, weight {shown(weight)}"
            yield f"order {name}: {quantity} of {kind}, {figures}"
    else:
        yield counted(len(instance.orders), "order")
    pairs = zip(instance.types, instance._order_book.surplus)
    spare = [f"{count} of {name}" for name, count in pairs if count]
    if spare:
        yield f"surplus: {some(spare)}"


def _due_times(instance: Instance, in_full: bool) -> Iterator[str]:
    yield (
        "due dates count before an early end"
        if instance.calendar
        else "tardiness counts before makespan"
    )


def _calendar(instance: Instance, in_full: bool) -> Iterator[str]:
    if calendar := instance.calendar:
        zone = f" in {calendar.timezone}" if calendar.timezone else ""
        yield f"works {_shifts(calendar.shifts, in_full) or 'round the clock'}{zone}"
        yield from [f"closed {some(_periods(calendar.closed))}"] if calendar.closed else []


def _shifts(text: str, in_full: bool) -> str:
    entries = text.split("; ")
    weekly = [entry for entry in entries if in_full or not entry[:1].isdigit()]
    dated = len(entries) - len(weekly)
    return " and ".join(weekly) + (f", except on {counted(dated, 'listed date')}" if dated else "")


def _periods(texts: Iterable[str]) -> list[str]:
    return [re.sub(r"T(..:..):00", r" \1", text) for text in texts]


def _down_time(instance: Instance, in_full: bool) -> Iterator[str]:
    names, periods = machine_labels(instance), dict[int, list[str]]()
    for machine, shifts, closed, down in instance.machine_hours:
        yield from [f"{names[machine]} works {_shifts(shifts, in_full)}"] if shifts else []
        periods[machine] = _periods((*closed, *down))
    for machine, *ends in instance.down:
        start, end = (shown(in_units(instance, ticks)) for ticks in ends)
        periods.setdefault(machine, []).append(f"{start} to {end}")
    for machine, spans in sorted(periods.items()):
        if spans:
            yield f"{names[machine]} is down {some(spans, len(spans) if in_full else _MOST_PAIRS)}"


def _by_type(entries: Iterable[Made]) -> str:
    jobs = Counter[str]()
    for made in entries:
        jobs[made.type] += made.jobs
    return some([f"{count} of {name}" for name, count in jobs.items()], _MOST_PRODUCTS)


def _made_before(instance: Instance, in_full: bool) -> Iterator[str]:
    yield f"done before: {_by_type(instance.done)}"


def _stock(instance: Instance, in_full: bool) -> Iterator[str]:
    yield f"stock: {_by_type(instance.stock)}"


def _whole_orders(instance: Instance, in_full: bool) -> Iterator[str]:
    at_hand, delivered = (
        sum(getattr(entry, name) for entry in instance.listed) for name in ("at_hand", "delivered")
    )
    yield f"of the jobs ordered, {at_hand:,} at hand and {delivered:,} delivered"


def _earlier_plan(instance: Instance, in_full: bool) -> Iterator[str]:
    yield "takes over from an earlier plan"


def _releases(instance: Instance, in_full: bool) -> Iterator[str]:
    yield f"{counted(sum(order.release > 0 for order in instance.orders), 'order')} released later"


DESCRIBERS: dict[Feature, Callable[[Instance, bool], Iterator[str]]] = {
    features.CHANGEOVERS: _changeovers,
    features.FORBIDDEN: _forbidden,
    features.BUFFERS: _buffers,
    features.PREVIOUS_TYPE: _previous_type,
    features.UNDER_WAY: _under_way,
    features.FIRST_LOTS: _first_lots,
    features.ORDERS: _orders,
    features.DUE_TIMES: _due_times,
    features.RELEASES: _releases,
    features.CALENDAR: _calendar,
    features.DOWN_TIME: _down_time,
    features.MADE_BEFORE: _made_before,
    features.STOCK: _stock,
    features.WHOLE_ORDERS: _whole_orders,
    features.EARLIER_PLAN: _earlier_plan,
}
