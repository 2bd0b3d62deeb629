"""Hold what an input says of a real line, as it was written."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from rdl_bridge.reading.tables.cells import Number


class Changeover(NamedTuple):
    """This is one entry as it was written. A `time` of None forbids the succession.

    A matrix must hold every type, while a list may leave some out. A list has the
    `label_places` of the source, the target and the machine.
    """

    source: str
    target: str
    machine: str
    time: Number | None
    unit: str
    place: str
    is_of_matrix: bool = False
    label_places: tuple[str, str, str] | None = None


class Time(NamedTuple):
    """This is a due time or a release as it was written. `unit` is empty if it has none."""

    value: Number
    unit: str = ""


class OrderEntry(NamedTuple):
    """This is one order as it was written."""

    name: str
    type: str
    quantity: int
    due: Time | None
    release: Time | None
    weight: Number
    place: str


@dataclass
class LineData:
    """This holds what an input says of a real line. `buffers` is by the machine that they follow.

    With no `changeovers`, those of the instance stay. `families` has every type, even with none.
    `short_lots` has, by type, the jobs that are left over after its whole lots.
    """

    changeovers: list[Changeover] | None = None
    buffers: dict[str, int | None] | None = None
    families: dict[str, str] = field(default_factory=dict)
    previous: str | None = None
    first: list[str] | None = None
    unit: str = ""
    orders: list[OrderEntry] | None = None
    short_lots: dict[str, int] = field(default_factory=dict)

    def add(self, entries: Iterable[Changeover]) -> None:
        self.changeovers = [*(self.changeovers or ()), *entries]
