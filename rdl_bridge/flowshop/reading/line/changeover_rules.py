"""Resolve changeover entries, with families and wildcards, to one time for each succession."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rdl_bridge import limits
from rdl_bridge.common.units import SECONDS
from rdl_bridge.common.wording import unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line import machine_names
from rdl_bridge.flowshop.reading.line.changeover_tables import ANY
from rdl_bridge.flowshop.reading.line.line_data import Changeover
from rdl_bridge.flowshop.reading.tables import cells, headers
from rdl_bridge.flowshop.reading.tables.cells import Number
from rdl_bridge.flowshop.reading.tables.durations import CLOCK
from rdl_bridge.instance import Instance

_NAMED, _FAMILY = 2, 1
_FORBIDDEN = -1
# Names this alike, by difflib's measure, differ by about one letter.
_TYPING_SLIP = 0.8


class Resolved(NamedTuple):
    """These are the resolved times.

    Rows are the types and then the idle ones. The instance's scale must grow by `factor`.
    """

    ticks: np.ndarray
    forbidden: np.ndarray
    factor: int
    unlisted: int


def _converted(entries: Sequence[Changeover], unit: str, account: Account) -> list[Number | None]:
    units = {entry.unit for entry in entries if entry.time} - {"", unit}
    if CLOCK in units or (not unit and len(units) > 1):
        place = next(entry.place for entry in entries if entry.unit in units)
        raise InputError(f"{place}: its unit cannot be matched to the processing times'; name both")
    if units and not unit:
        account.assume(
            f"the changeovers are in {units.pop()}, and the times are taken to be so too; "
            "settle it with --unit"
        )
    elif units:
        account.note(f"the changeovers are converted from {', '.join(sorted(units))} to {unit}")
    return [
        entry.time * Fraction(SECONDS[entry.unit]) / SECONDS[unit]
        if entry.time and unit and entry.unit
        else entry.time
        for entry in entries
    ]


class _Labels:
    """This looks up what a label stands for, and how specific it is.

    A type goes before a family of its name.
    """

    def __init__(self, names: Sequence[str], families: Mapping[str, str], noun: str) -> None:
        self._noun, self._by_label = noun, dict[str, tuple[Any, int]]()
        for family in set(families.values()) - {""}:
            members = [n for n, name in enumerate(names) if families.get(name) == family]
            self._by_label[family] = np.array(members, int), _FAMILY
        self._by_label[ANY] = np.arange(len(names)), 0
        exact = {name: n for n, name in enumerate(names)}
        positions = machine_names.spellings(names) if noun == "machine" else exact
        self._by_label |= {name: (n, _NAMED) for name, n in positions.items()}

        self._alike: dict[str, list[str]] = {}
        for name in self._by_label:
            self._alike.setdefault(cells.folded(name), []).append(name)

    def find(self, label: str, place: str) -> tuple[Any, int]:
        if label in self._by_label:
            return self._by_label[label]
        alike = self._alike.get(cells.folded(label), [])
        if len(alike) != 1:
            raise InputError(f"{place}: {unknown(self._noun, label, list(self._by_label))}")
        return self._by_label[alike[0]]


def _with_one_spelling(families: Mapping[str, str], account: Account) -> dict[str, str]:
    """Make one family of those that differ only by letter case, blanks or Unicode form."""
    usual: dict[str, str] = {}
    for family, _ in Counter(families.values()).most_common():
        if (first := usual.setdefault(cells.folded(family), family)) != family:
            account.note(f"the family {family!r} is taken to be {first!r}")
    return {name: usual[cells.folded(family)] for name, family in families.items()}


def _require_every_type(
    entries: Sequence[Changeover], kinds: _Labels, instance: Instance, families: Mapping[str, str]
) -> None:
    """Refuse a type that a matrix lacks, since it would be free of all the rules."""
    labels: dict[str, tuple[set[str], set[str]]] = {}
    for entry in entries:
        sources, targets = labels.setdefault(entry.machine, (set(), set()))
        sources.add(entry.source)
        targets.add(entry.target)
    general = labels.get(ANY, (set(), set()))
    for machine, entry in {
        changeover.machine: changeover for changeover in entries if changeover.is_of_matrix
    }.items():
        for side, named, shared in zip(("from", "to"), labels[machine], general):
            held = {n for label in named | shared for n in np.atleast_1d(kinds.find(label, "")[0])}
            if (lacking := min(set(range(len(instance.types))) - held, default=None)) is not None:
                name = instance.types[lacking]
                family = f" or its family {families[name]!r}" if families.get(name) else ""
                raise InputError(
                    f"the changeover matrix that ends at {entry.place} has no times {side} "
                    f"{name!r}{family}. Add them, or correct the name"
                )


def _require_known_families(
    entries: Sequence[Changeover], families: Mapping[str, str], made: Sequence[str]
) -> None:
    """Refuse a family that a list does not name, but that is nearly one which it does."""
    labels = {cells.folded(label) for entry in entries for label in entry[:2]}
    named = {
        family_name for family_name in families.values() if cells.folded(family_name) in labels
    }
    for name in made:
        family = families.get(name, "")
        if family and family not in named and cells.folded(name) not in labels:
            # Families that are numbered, such as F1 and F2, are alike on purpose.
            unlike = [label for label in named if not headers.in_series(label, family)]
            if near := get_close_matches(family, unlike, n=1, cutoff=_TYPING_SLIP):
                raise InputError(
                    f"the changeovers do not name {family!r}, the family of {name!r}. If it is "
                    f"{near[0]!r}, correct it; if not, give it an entry"
                )


def _tell_of_idle_entries(
    entries: Sequence[Changeover], winner: np.ndarray, account: Account
) -> None:
    """Name the entries that decide no succession, unless they are 0, which costs nothing."""
    has_won = np.zeros(len(entries) + 1, bool)
    has_won[winner] = True
    for entry in (entries[number] for number in np.flatnonzero(~has_won[:-1]).tolist()):
        if entry.time != 0:
            why = "as other entries decide all that it covers, or it leads to a type with no jobs"
            account.pass_over(entry.place, why)


def resolved(
    entries: Sequence[Changeover],
    instance: Instance,
    names: Sequence[str],
    families: Mapping[str, str],
    account: Account,
) -> Resolved:
    """Resolve the entries.

    The most specific one wins: a named type or machine counts 2, and a family 1.
    """
    machines, size, made = instance.machines, len(names), len(instance.types)
    limits.check("types squared times machines", size**2 * len(machines), limits.CHANGEOVERS)
    times = _converted(entries, instance.unit, account)
    factor = math.lcm(*{(time * instance.scale).denominator for time in times if time})
    ticks = [_FORBIDDEN if t is None else int(t * instance.scale * factor) for t in times]
    limits.check("the longest changeover", max(ticks, default=0), limits.TOTAL_TICKS)
    values = np.array([*ticks, 0], np.int64)
    families = _with_one_spelling(families, account)
    kinds = _Labels(names, families, "type or family" if any(families.values()) else "type")
    stations = _Labels(machines, {}, "machine")
    groups = np.unique(
        [families.get(name) or f"\0{n}" for n, name in enumerate(names)], return_inverse=True
    )[1]
    shape = size, size, len(machines)
    rank = np.full(shape, -1, np.int8)
    winner = np.full(shape, -1, np.int32)
    rival = np.full(shape, -1, np.int32)
    for number, entry in enumerate(entries):
        places = entry.label_places or (entry.place,) * 3
        (a, a_rank), (b, b_rank) = map(kinds.find, entry[:2], places)
        r, r_rank = stations.find(entry.machine, places[2])
        rule_rank = a_rank + b_rank + r_rank
        at: tuple[Any, ...] = a, b, r
        if rule_rank == 3 * _NAMED and rank[at] < rule_rank:
            rank[at], winner[at], rival[at] = rule_rank, number, -1
            continue
        at = np.ix_(*map(np.atleast_1d, at))
        # Only an explicit entry charges a change within a type, or within a family.
        applies = (at[0] != at[1]) | (a_rank == b_rank == _NAMED)
        applies &= (groups[at[0]] != groups[at[1]]) | bool(a_rank and b_rank)
        wins = applies & (rank[at] < rule_rank)
        ties = applies & (rank[at] == rule_rank) & (values[winner[at]] != values[number])
        rival[at] = np.where(wins, -1, np.where(ties, number, rival[at]))
        winner[at], rank[at] = (
            np.where(wins, number, winner[at]),
            np.where(wins, rule_rank, rank[at]),
        )
    _require_every_type(entries, kinds, instance, families)
    _require_known_families(entries, families, instance.types)
    winner, rival = winner[:, :made], rival[:, :made]
    chosen = values[winner]
    forbidden = ((chosen == _FORBIDDEN) & (rival < 0)).any(axis=2)
    if len(undecided := np.argwhere((rival >= 0) & ~forbidden[:, :, None])):
        a, b, r = undecided[0]
        first, second = entries[winner[a, b, r]], entries[rival[a, b, r]]
        if first[:3] == second[:3]:
            raise InputError(f"{second.place} repeats {first.place} with another time; remove one")
        raise InputError(
            f"{first.place} and {second.place} are equally specific and differ, from {names[a]!r} "
            f"to {names[b]!r} on {machines[r]!r}; add an entry that names all three"
        )
    _tell_of_idle_entries(entries, winner, account)
    is_change = groups[:made, None] != groups[:made]
    unlisted = int((is_change & (winner[:made] < 0).all(axis=2)).sum())
    return Resolved(np.where(forbidden[:, :, None], 0, chosen), forbidden, factor, unlisted)
