"""Declare the flags that say which instance a command reads, and read it."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rdl_bridge.cli.flags import flag, listed
from rdl_bridge.errors import AssumptionWarning, InputError, InputWarning
from rdl_bridge.flowshop.options import Options
from rdl_bridge.modelling.files import language_of

if TYPE_CHECKING:
    from rdl_bridge.flowshop.reading.account import Account
    from rdl_bridge.flowshop.reading.side_inputs import LineOptions
    from rdl_bridge.instance import Instance

_LINE, _ORDERS, _CALENDAR = "A real line", "Orders", "The calendar"
_NOTES_BEFORE_AN_ERROR = 3


def _reading(*names: str, help: str, metavar: str | None = None) -> Any:
    return flag(*names, help=help, metavar=metavar, panel="Reading the file")


Changeovers = Annotated[
    str | None,
    flag(
        help="A from-to matrix, or a list of from, to, machine, time.", metavar="FILE", panel=_LINE
    ),
]

Buffers = Annotated[
    str | None,
    flag(
        help="Places in every gap, or after named machines. 0 is blocking.",
        metavar="2|Press=2,Weld=0",
        panel=_LINE,
    ),
]

Down = Annotated[
    str | None,
    flag(help="When machines are down: a table of machine, from, to.", metavar="FILE", panel=_LINE),
]

Previous = Annotated[
    str | None, flag(help="The type that the line is set up for.", metavar="TYPE", panel=_LINE)
]

First = Annotated[
    str | None,
    flag(help="The lots that must come first, or a saved plan.", metavar="A x2,B", panel=_LINE),
]


Remainder = Annotated[
    str | None, _reading(help="For a quantity that leaves part of a lot.", metavar="round-up|short")
]

Orders = Annotated[
    str | None,
    flag(
        help="A table of order, type, quantity, due, release, weight, delivered, status.",
        metavar="FILE",
        panel=_ORDERS,
    ),
]

Objective = Annotated[
    str | None,
    flag(
        help="By default tardiness, with orders. This flag makes rows with due times orders.",
        metavar="makespan|tardiness",
        panel=_ORDERS,
    ),
]


def _of_calendar(help: str, metavar: str) -> Any:
    return flag(help=help, metavar=metavar, panel=_CALENDAR)


Begin = Annotated[str | None, _of_calendar('When the plan begins: "2027-01-04 06:00".', "TIME")]
Unit = Annotated[str | None, _of_calendar("Of the times, if the file does not say.", "s|min|h")]
Shifts = Annotated[
    str | None,
    _of_calendar(
        'As in "Mon-Fri 06:00-22:00; Pack: Mon-Fri 06:00-14:00", or a table.', "TEXT|FILE"
    ),
]
Closed = Annotated[
    str | None, _of_calendar('As in "2027-01-06; Weld: 2027-01-08 10:00/12:00".', "TEXT")
]
Timezone = Annotated[str | None, _of_calendar("Such as Europe/Budapest.", "NAME")]
Dates = Annotated[
    str | None,
    _of_calendar("How to read dates: day-first, month-first, serial or elapsed.", "FORM"),
]
After = Annotated[
    str | None,
    _of_calendar("An earlier plan, from which this one takes over at --begin.", "PLAN"),
]
Status = Annotated[
    str | None,
    _of_calendar(
        "What each lot has passed and how many are good: that plan's workbook, or a table.", "FILE"
    ),
]
Freeze = Annotated[
    str | None,
    _of_calendar(
        "Keep that plan's lots that start before a time, or within a span such as 8h.", "TIME"
    ),
]

Strict = Annotated[bool, _reading("--strict", help="Refuse a file that needs an assumption.")]
Declared = Annotated[
    bool,
    _reading(
        "--declared", help="Refuse all that is neither in the documented layout nor declared."
    ),
]
Roles = Annotated[
    str | None,
    _reading(help="Saved declarations, if they do not lie beside the input.", metavar="FILE"),
]


def line_options(
    changeovers: str | None, buffers: str | None, previous: str | None, first: str | None
) -> "LineOptions":
    from rdl_bridge.flowshop.reading.side_inputs import LineOptions

    places: Any = buffers
    if buffers is not None and ("=" in buffers or "," in buffers):
        pairs = [pair.rpartition("=") for pair in listed(buffers)]
        places = {name.strip(): count for name, _, count in pairs}
        if len(places) < len(pairs) or not all(name and count for name, _, count in pairs):
            raise InputError(
                f"--buffers takes a number, or MACHINE=PLACES once for each machine: {buffers!r}"
            )
    return LineOptions(changeovers, places, previous, None if first is None else listed(first))


@dataclass(frozen=True)
class Source:
    """A source says where an instance is and how to read it.

    A command with a parameter of this type gets the fields as its own argument and flags.
    """

    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="CSV, a workbook, JSON, .dat, GDX, a benchmark file, or a shipped instance: "
            "example, m10_n80_1, ta001.",
        ),
    ]
    instance: Annotated[
        str | None, _reading(help="Which of several: from 1, or by name.", metavar="N")
    ] = None
    sheet: Annotated[
        str | None, _reading(help="Which sheet: from 1, or by name.", metavar="NAME")
    ] = None
    machines: Annotated[
        str | None, _reading(help="The machine columns, in line order.", metavar="A,B,C")
    ] = None
    column: Annotated[
        list[str] | None,
        _reading(
            help="A column's role: type, jobs, lot_size, lots, machine, time, step, setup, family, "
            "stock or ignore, among changeovers from or to, and for orders order, quantity, due, "
            "release, weight, delivered or status. It may go on, as in 'quantity in packs of 12' "
            "or 'due in UTC'. Repeat for more.",
            metavar="HEADER=ROLE",
        ),
    ] = None
    header: Annotated[
        bool | None, _reading(help="Whether the first line holds names or sizes.")
    ] = None
    layout: Annotated[str | None, _reading(help="What the rows are.", metavar="jobs|machines")] = (
        None
    )
    encoding: Annotated[str | None, _reading(help="Such as cp1250.", metavar="NAME")] = None
    decimal: Annotated[str | None, _reading(help="The decimal mark.", metavar=".|,")] = None
    totals_row: Annotated[bool | None, _reading(help="Whether the last row is a total.")] = None
    remainder: Remainder = None
    strict: Strict = False
    declared: Declared = False
    roles: Roles = None
    changeovers: Changeovers = None
    buffers: Buffers = None
    previous: Previous = None
    first: First = None
    down: Down = None
    orders: Orders = None
    objective: Objective = None
    begin: Begin = None
    unit: Unit = None
    shifts: Shifts = None
    closed: Closed = None
    timezone: Timezone = None
    dates: Dates = None
    after: After = None
    status: Status = None
    freeze: Freeze = None

    @property
    def files(self) -> list[str]:
        named = [self.file, self.changeovers, self.orders, self.after, self.status, self.first]
        return list(filter(None, [*named, self.down, self.shifts]))

    def read(self) -> "Instance":
        return self.read_with_account()[0]

    def read_with_start(self, options: Options) -> "tuple[Instance, Options]":
        """Read the instance, and spell out the options' start, which may name a saved plan."""
        from rdl_bridge.flowshop.reading.replanning.entry import lots_given

        instance, account = self.read_with_account(options.start)
        if options.start is None:
            return instance, options
        start = lots_given(options.start, instance, account, is_a_start=True)
        if options.start and not start:
            note = "the rest of that plan is no allowed sequence now, so it gives no start"
            warnings.warn(InputWarning(note), stacklevel=1)
            return instance, replace(options, start=None)
        return instance, replace(options, start=start)

    def read_with_account(self, start: Sequence[str] | None = None) -> "tuple[Instance, Account]":
        from rdl_bridge.flowshop.reading.files import read_with_account
        from rdl_bridge.flowshop.reading.tables.table import Hints

        for pair in self.column or ():
            if "=" not in pair:
                raise InputError(f"--column takes HEADER=ROLE, such as Stk=jobs, not {pair!r}")
        pairs = (pair.rsplit("=", 1) for pair in self.column or ())
        roles = {name.strip(): role.strip() for name, role in pairs}
        machines = None if self.machines is None else listed(self.machines)
        hints = Hints(
            machines,
            roles,
            self.layout,
            self.header,
            self.totals_row,
            self.remainder,
            self.objective,
        )
        line = line_options(self.changeovers, self.buffers, self.previous, self.first)
        as_typed = (
            "orders",
            "begin",
            "unit",
            "shifts",
            "closed",
            "timezone",
            "dates",
            *("after", "status", "freeze", "down", "roles"),
        )
        line = line._replace(**{name: getattr(self, name) for name in as_typed})
        where = self.instance, self.sheet, self.encoding, self.decimal
        with _assumptions_first():
            try:
                return read_with_account(
                    self.file, hints, *where, line, self.strict, start, self.declared
                )
            except InputError as error:
                advice = f"`rdl-bridge run {self.file}`"
                is_model = language_of(self.file) and os.path.isfile(self.file)
                if not is_model or advice in str(error):
                    raise
                raise InputError(f"{error}. If this model is no flow shop, use {advice}") from None


@dataclass(frozen=True)
class SourceOrModel(Source):
    """The argument may also be any model's file, or be left out where --model names one."""

    file: Annotated[
        str | None,
        typer.Argument(
            metavar="MODEL|FILE",
            help="A .gms, .mod, .run, .mps or .lp file, or a flow shop as `solve` takes it.",
        ),
    ] = None  # type: ignore[assignment]

    @property
    def is_a_model(self) -> bool:
        return bool(self.file and language_of(self.file))

    @property
    def holds_a_flow_shop(self) -> bool:
        """Say whether a file with a model's ending has a flow shop's data, as an AMPL file may."""
        if not self.is_a_model:
            return False
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.read()
        except InputError:
            return False
        return True

    def general_model(self, model: str | None) -> str | None:
        """Give the model that is meant with no flow shop, or None if there is a flow shop."""
        if self.file is None and model is None:
            raise InputError("name a model file, or a flow shop's file")
        if self.file is not None and (model is not None or not self.is_a_model):
            return None
        for field in fields(Source)[1:]:
            if getattr(self, field.name) != field.default:
                raise InputError(
                    f"--{field.name.replace('_', '-')} is for a flow shop, and there is none here"
                )
        return self.file or model


@contextmanager
def _assumptions_first() -> Iterator[None]:
    """Hold the notes back until a file has been read. Before an error, give only the last few."""
    told: list[warnings.WarningMessage] = []
    most = _NOTES_BEFORE_AN_ERROR
    try:
        with warnings.catch_warnings(record=True) as told:
            yield
        most = len(told)
    finally:
        shown = told[-most:]
        for caught_warning in sorted(
            shown, key=lambda entry: entry.category is not AssumptionWarning
        ):
            warnings.warn(caught_warning.message, stacklevel=1)
