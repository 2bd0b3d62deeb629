"""Give an instance the features of a real line, from what the input and the user say."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rdl_bridge.common.wording import counted, unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.derived import with_finer_ticks
from rdl_bridge.flowshop.problem import carry_over, lot_orders, under_way
from rdl_bridge.flowshop.problem.features.feature import Changes
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line import (
    changeover_rules,
    machine_hours,
    machine_names,
    order_fields,
    short_lots,
)
from rdl_bridge.flowshop.reading.line.line_data import Changeover, LineData
from rdl_bridge.flowshop.reading.replanning import netting
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.flowshop.reading.tables.line_columns import places
from rdl_bridge.instance import Instance


def with_line(
    instance: Instance,
    account: Account,
    buffers: Any = None,
    previous: str | None = None,
    first: Sequence[str] | None = None,
    objective: str | None = None,
) -> Instance:
    """Add what the account says of the line, and close it. The other arguments win over it.

    Every way in ends here, so that no input escapes the ledger.
    """
    account.close()
    said, changes = account.line, Changes()
    instance = _with_calendar(instance, account)
    said.has_given_previous = previous is not None or not (said.floor or instance.under_way)
    previous = (said.previous or instance.previous) if previous is None else cells.text(previous)
    families = dict(instance.families) | said.families
    if said.families:
        changes["families"] = tuple(families.items())
    if said.changeovers is not None:
        resolved, factor = _changeovers(said.changeovers, instance, families, previous, account)
        instance = with_finer_ticks(instance, factor)
        changes |= resolved
    if buffers is not None or said.buffers is not None:
        changes["buffers"] = _buffers(said.buffers if buffers is None else buffers, instance)
    if (first := said.first if first is None else first) is not None:
        begun = instance.first[: under_way.lot_count(instance)]
        changes["first"] = (*begun, *_first_lots(first, instance))
        if instance.earlier:
            stated = changes["first"][len(begun) :]
            changes["earlier"] = replace(instance.earlier, stated_first=stated, first_left=stated)
    if previous != instance.previous:
        has_rules = bool(changes.get("changeovers", instance.changeovers) or instance.forbidden)
        changes["previous"] = _previous(previous, has_rules, [*instance.types, *families], account)
    if said.details or said.orders is not None:
        changes["details"] = _details(instance, said)
    if netting.is_needed(instance, account):
        instance = netting.netted(
            replace(instance, **changes), objective or said.objective, account
        )
    elif said.orders is not None:
        instance = order_fields.with_orders(
            replace(instance, **changes), said.orders, objective or said.objective, account
        )
    else:
        changes |= {} if objective is None else {"objective": objective}
        instance = short_lots.with_short_lots(
            replace(instance, **changes) if changes else instance, said.short_lots
        )
    order_fields.tell_of_waiting_and_overdue(instance, account)
    return with_remarks(instance, account)


def _details(instance: Instance, said: LineData) -> list[tuple[str, str, str, str]]:
    """Keep the instance's own details, unless its orders give way to others."""
    details = (detail for detail in instance.details if not (detail[1] and said.has_read_orders))
    # An order may spell its type in another letter case.
    types = order_fields.all_types(instance)
    spellings = {cells.folded(name): name for name in types} | {name: name for name in types}
    read = (
        (spellings.get(kind) or spellings.get(cells.folded(kind), kind), order, header, text)
        for kind, order, header, text in said.details
    )
    return list(dict.fromkeys([*details, *read]))


def with_remarks(instance: Instance, account: Account) -> Instance:
    """Give an instance the account's notes and assumptions, each once."""
    notes, assumptions = (
        tuple(dict.fromkeys(messages)) for messages in (account.notes, account.assumptions)
    )
    if (notes, assumptions) == (instance.notes, instance.assumptions):
        return instance
    return replace(instance, notes=notes, assumptions=assumptions)


def _with_calendar(instance: Instance, account: Account) -> Instance:
    """Settle the unit and all hours. The instance's own orders are then to be converted anew."""
    said = account.line
    unit = instance.unit or said.unit or said.given_unit
    if said.given_unit not in ("", unit):
        raise account.error(f"the input gives its times in {unit}, and not in {said.given_unit}")
    calendar = said.calendar and machine_hours.line_calendar(said.calendar, unit, instance.machines)
    hours = instance.machine_hours
    if calendar is None or calendar == instance.calendar:
        instance = instance if unit == instance.unit else replace(instance, unit=unit)
        return machine_hours.with_hours(instance, hours, account)
    if said.orders is None and any(
        order.due_at or order.release_at for order, *_ in carry_over.all_orders(instance)
    ):
        said.orders, said.objective = order_fields.entries_of(instance), instance.objective
    instance = replace(instance, unit=unit, calendar=calendar, machine_hours=())
    return machine_hours.with_hours(instance, hours, account)


def _first_lots(given: Sequence[str], instance: Instance) -> tuple[str, ...]:
    if isinstance(given, str):
        raise InputError("first must be a list of type names, one per lot")
    return tuple(lot_orders.expanded(list(map(cells.text, given)), instance.types))


def _previous(
    name: str | None, has_rules: bool, known: Sequence[str], account: Account
) -> str | None:
    if not name or has_rules:
        return name or None
    if name not in known:
        raise InputError(f"previous: {unknown('type', name, known)}")
    account.note(f"there are no changeovers, so the previous type {name!r} has no effect")
    return None


def _buffers(given: Any, instance: Instance) -> tuple[int | None, ...]:
    """Read one number for every gap, or numbers by the machine that the gap follows."""
    *machines, last = instance.machines
    if isinstance(given, numbers.Real | str):
        return (places(given, "buffers"),) * len(machines)
    if not hasattr(given, "items"):
        raise InputError("buffers must be one number, or a Series or dict labelled by machine")
    by_machine: dict[str, object] = {}
    for label, count in given.items():
        position = machine_names.position(cells.text(label), instance.machines)
        name = cells.text(label) if position is None else instance.machines[position]
        if name in by_machine:
            raise InputError(f"buffers: {name!r} is repeated")
        if name == last:
            raise InputError(f"buffers: {name!r} is the last machine, and no gap follows it")
        if name not in machines:
            raise InputError(f"buffers: {unknown('machine', name, instance.machines)}")
        by_machine[name] = count
    return tuple(places(by_machine.get(name), f"the buffer after {name!r}") for name in machines)


def _changeovers(
    entries: Sequence[Changeover],
    instance: Instance,
    families: Mapping[str, str],
    previous: str | None,
    account: Account,
) -> tuple[Changes, int]:
    """Resolve the entries. Return the fields, and the factor by which their ticks are finer."""
    made = set(instance.types)
    idle = [name for name in dict.fromkeys([*instance.idle_types, *families]) if name not in made]
    is_listed = any(entry.source == previous for entry in entries)
    if is_listed and previous not in (*made, *idle, *families.values()):
        idle.append(str(previous))
    names = [*instance.types, *idle]
    ticks, forbidden, factor, unlisted = changeover_rules.resolved(
        entries, instance, names, families, account
    )
    if unlisted:
        pairs = counted(unlisted, "pair")
        account.note(f"the changeovers leave out {pairs} of types, which cost 0")
    shared: dict[bytes, tuple[int, ...]] = {}

    def as_shared_tuple(times: Any) -> tuple[int, ...]:
        if (key := times.tobytes()) not in shared:
            shared[key] = tuple(times.tolist())
        return shared[key]

    changes = {
        "changeovers": [list(map(as_shared_tuple, row)) for row in ticks],
        "forbidden": [(names[a], names[b]) for a, b in zip(*forbidden.nonzero())],
        "idle_types": idle,
        "unlisted_pairs": unlisted,
    }
    return changes, factor
