"""Hold what an input says of a real line, as it was written."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from rdl_bridge.flowshop.reading.tables.cells import Number

if TYPE_CHECKING:
    from rdl_bridge.flowshop.reading.replanning.floor import Floor

WHOLE_LINE = ""
CALENDAR_SETTINGS = ("begin", "unit", "shifts", "closed", "timezone")
"""These are the names of the flags, of the keywords, and of the rows of a sheet."""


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


class CalendarEntry(NamedTuple):
    """This is a calendar in its normal form, before the unit and the machines are known.

    `shifts` and `closed` are by a machine's name, which is WHOLE_LINE for all that have no own.
    """

    begin: str
    shifts: Mapping[str, str]
    closed: Mapping[str, tuple[str, ...]]
    timezone: str | None

    @property
    def has_breaks(self) -> bool:
        return bool(self.shifts or self.closed)


class DownEntry(NamedTuple):
    """A machine is down for a `period` as a calendar holds it, or between two working times."""

    machine: str
    period: str | tuple[Time, Time]
    place: str


class OrderEntry(NamedTuple):
    """This is one order as it was written. A date is text, in the form that a calendar holds."""

    name: str
    type: str
    quantity: int
    due: Time | str | None
    release: Time | str | None
    weight: Number
    place: str
    delivered: int = 0
    is_cancelled: bool = False

    @property
    def open_quantity(self) -> int:
        return 0 if self.is_cancelled else self.quantity - self.delivered


@dataclass
class LineData:
    """This holds what an input says of a real line. `buffers` is by the machine that they follow.

    With no `changeovers` or `down`, the instance keeps its own.
    `families` has every type, even with none.
    `short_lots` has, by type, the jobs that are left over after its whole lots. `unit` is the
    file's word, and `given_unit` the user's. `dates` says how dates are to be read. `own_jobs`
    has the types whose table states how many to make, and is None where there is no table. `floor`
    says where an earlier plan's lots stand. `details` are as in `Instance`.
    """

    changeovers: list[Changeover] | None = None
    buffers: dict[str, int | None] | None = None
    families: dict[str, str] = field(default_factory=dict)
    previous: str | None = None
    first: list[str] | None = None
    unit: str = ""
    given_unit: str = ""
    dates: str | None = None
    calendar: CalendarEntry | None = None
    down: list[DownEntry] | None = None
    orders: list[OrderEntry] | None = None
    objective: str | None = None
    short_lots: dict[str, int] = field(default_factory=dict)
    makes_short_lots: bool = False
    own_jobs: dict[str, int] | None = None
    stock: dict[str, int] = field(default_factory=dict)
    details: list[tuple[str, str, str, str]] = field(default_factory=list)
    has_read_orders: bool = False
    unnamed_orders: list[int] = field(default_factory=list)
    has_given_previous: bool = False
    floor: "Floor | None" = None

    def add(self, entries: Iterable[Changeover]) -> None:
        self.changeovers = [*(self.changeovers or ()), *entries]
