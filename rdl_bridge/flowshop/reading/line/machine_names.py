"""Find the machine that a name stands for."""

from collections import Counter
from collections.abc import Sequence

from rdl_bridge.common.units import without_unit
from rdl_bridge.flowshop.reading.tables import cells, headers


def plain(name: str) -> str:
    """Spell a name without its letter case, and without the unit that a header may carry."""
    return cells.folded(without_unit(name))


def position(name: str, machines: Sequence[str]) -> int | None:
    """Give the position of the one machine that fits best, or None if there is no such one."""
    for spell in (str, cells.folded, plain):
        matching = [n for n, machine in enumerate(machines) if spell(machine) == spell(name)]
        if len(matching) == 1:
            return matching[0]
    return None


def spellings(machines: Sequence[str]) -> dict[str, int]:
    """Give each machine's position by its name, and by its name without a unit if that is unique.

    Unlike `position`, this accepts no other unit. Beside a time, that unit would be lost.
    """
    bare = Counter(map(without_unit, machines))
    short = {without_unit(name): n for n, name in enumerate(machines)}
    unique = {name: n for name, n in short.items() if bare[name] == 1}
    return unique | {name: n for n, name in enumerate(machines)}


def is_machine(cell: object, machines: Sequence[str]) -> bool:
    return cells.folded(cells.text(cell)) in map(cells.folded, spellings(machines))


def named_in(title: str, machines: Sequence[str]) -> str | None:
    """Find the machine that a title such as `Changeovers Press` names."""
    if title in machines:
        return title
    spaced = f" {headers.words(title)} "
    named = [name for name in machines if f" {headers.words(name)} " in spaced]
    return max(named, key=len, default=None)
