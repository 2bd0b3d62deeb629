"""Find the machine that a name stands for."""

from collections.abc import Sequence

from rdl_bridge.common.units import without_unit
from rdl_bridge.flowshop.reading.tables import cells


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
