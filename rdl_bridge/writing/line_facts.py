"""Put the features of a real line in words."""

from collections.abc import Callable, Iterator

from rdl_bridge.common.wording import counted, shown
from rdl_bridge.instance import Instance, in_units, machine_labels, order_table
from rdl_bridge.problem import features
from rdl_bridge.problem.features.feature import Feature

_MOST_PAIRS, _MOST_SURPLUSES = 3, 12


def line_facts(instance: Instance, in_full: bool = False) -> list[str]:
    """Describe each feature that the instance has. `in_full` lists every entry."""
    present = features.of(instance)
    describers = [own for feature, own in DESCRIBERS.items() if feature in present]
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
    pairs = instance.forbidden if in_full else instance.forbidden[:_MOST_PAIRS]
    listed, more = ", ".join(f"{a} to {b}" for a, b in pairs), len(instance.forbidden) - len(pairs)
    yield f"forbidden: {listed} and {more:,} more" if more else f"forbidden: {listed}"


def _buffers(instance: Instance, in_full: bool) -> Iterator[str]:
    if len(set(instance.buffers)) == 1:
        yield f"{counted(instance.buffers[0] or 0, 'place')} in each gap"
    else:
        gaps = zip(machine_labels(instance), instance.buffers)
        yield "places: " + ", ".join(f"{n} after {name}" for name, n in gaps if n is not None)


def _previous_type(instance: Instance, in_full: bool) -> Iterator[str]:
    yield f"set up for {instance.previous}"


def _first_lots(instance: Instance, in_full: bool) -> Iterator[str]:
    yield f"first: {', '.join(instance.first)}"


def _orders(instance: Instance, in_full: bool) -> Iterator[str]:
    if in_full:
        for name, kind, quantity, due, release, weight in order_table(instance)[1:]:
            figures = f"due {shown(due)}, release {shown(release)}, weight {shown(weight)}"
            yield f"order {name}: {quantity} of {kind}, {figures}"
    else:
        yield counted(len(instance.orders), "order")
    pairs = zip(instance.types, instance._order_book.surplus)
    spare = [f"{count} of {name}" for name, count in pairs if count]
    if listed := spare if in_full else spare[:_MOST_SURPLUSES]:
        more = f" and {len(spare) - len(listed):,} more" if spare != listed else ""
        yield f"surplus: {', '.join(listed)}{more}"


def _due_times(instance: Instance, in_full: bool) -> Iterator[str]:
    yield "tardiness counts before makespan"


def _releases(instance: Instance, in_full: bool) -> Iterator[str]:
    yield f"{counted(sum(order.release > 0 for order in instance.orders), 'order')} released later"


DESCRIBERS: dict[Feature, Callable[[Instance, bool], Iterator[str]]] = {
    features.CHANGEOVERS: _changeovers,
    features.FORBIDDEN: _forbidden,
    features.BUFFERS: _buffers,
    features.PREVIOUS_TYPE: _previous_type,
    features.FIRST_LOTS: _first_lots,
    features.ORDERS: _orders,
    features.DUE_TIMES: _due_times,
    features.RELEASES: _releases,
}
