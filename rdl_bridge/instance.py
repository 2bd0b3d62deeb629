"""An instance holds the problem's data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from rdl_bridge.common.units import split_off
from rdl_bridge.common.wording import counted
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import checks, down_time, features, order_book
from rdl_bridge.flowshop.problem.calendar import Calendar
from rdl_bridge.flowshop.problem.carry_over import EarlierPlan, Listed, Made
from rdl_bridge.flowshop.problem.features import changeovers as changeover_feature
from rdl_bridge.flowshop.problem.under_way import Clearing, UnderWay, clearing, jobs_by_type

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Instance:
    """An instance holds job types, their lots and their times on a line of machines.

    It is immutable and validated. Build one with `from_frame`, `from_matrix`, `from_long` or
    `rdl_bridge.read`. `with_line` adds changeovers, buffers and what is already settled.

    Attributes
    ----------
    types
        The names of the job types.
    machines
        The names of the machines, in line order.
    jobs
        For each type, the number of jobs to make.
    lot_sizes
        For each type, the jobs in one lot. It divides the type's `jobs`.
    ticks
        Whole numbers: `ticks[i][r] / scale` is exactly the time of type i on machine r.
    scale
        Ticks in one unit of time.
    name
        For reports. Equality ignores it and the fields that only tell about the data.
    unit
        The unit of time, such as "s" or "min", or "" if the input did not say.
    notes
        What was left out of the input, or is in doubt. Results and reports repeat them.
    assumptions
        Choices in reading the input that may change the answer, each with the flag that settles it.
    changeovers
        Empty, or ticks: `changeovers[a][b][r]` from type a to type b on machine r. Rows for
        `idle_types` follow those for `types`.
    forbidden
        Pairs of type names, of which the second may not directly follow the first.
    buffers
        Empty, or the places after each machine but the last. None is unlimited.
    previous
        The type that the line is set up for, or None.
    first
        Type names, one for each lot that must come first, in order.
    idle_types
        Types with no jobs, which may still be `previous`.
    orders
        Tuples of name, type, quantity, due time or None, release and weight. Times are in ticks.
        The due date and the release follow as ISO text, or None, where they were given as dates.
    weight_scale
        An order's weight, divided by this, is the weight as it was given.
    objective
        With orders, "tardiness" or "makespan". With none it is None, and the makespan counts.
    calendar
        None, or what `with_calendar` was given, in its normal form.
    down
        When machines are down: tuples of a machine's number from 0, a start and an end, in ticks.
    machine_hours
        On a calendar: tuples of a machine's number, its own shifts or "", and the dates at which it
        is closed and down.
    done
        After replanning, what earlier plans have finished: tuples of type, order and jobs.
    under_way
        After replanning, how far the leading lots of `first` have come, or None.
    stock
        To which orders the products' stock has gone: tuples of type, order and jobs.
    listed
        Where `orders` has only what is left to make: each whole order, with the jobs that are
        delivered and those that are at hand.
    earlier
        After replanning, the earlier plan's sequence, lot numbers and dates, or None.
    details
        Columns that only go to the lists: tuples of type, order or "", header and text.
    unlisted_pairs
        How many successions the changeover table leaves out, which therefore cost nothing.
    families
        Pairs of a type and its family, for `with_line`. They are not stored.

    Raises
    ------
    InputError
        If the fields do not fit together, or are past a size limit.
    """

    types: tuple[str, ...]
    machines: tuple[str, ...]
    jobs: tuple[int, ...]
    lot_sizes: tuple[int, ...]
    ticks: tuple[tuple[int, ...], ...]
    scale: int = 1
    name: str = field(default="", compare=False)
    unit: str = field(default="", compare=False, kw_only=True)
    notes: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    assumptions: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    changeovers: tuple[tuple[tuple[int, ...], ...], ...] = field(default=(), kw_only=True)
    forbidden: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)
    buffers: tuple[int | None, ...] = field(default=(), kw_only=True)
    previous: str | None = field(default=None, kw_only=True)
    first: tuple[str, ...] = field(default=(), kw_only=True)
    idle_types: tuple[str, ...] = field(default=(), kw_only=True)
    orders: tuple[order_book.Order, ...] = field(default=(), kw_only=True)
    weight_scale: int = field(default=1, kw_only=True)
    objective: str | None = field(default=None, kw_only=True)
    calendar: Calendar | None = field(default=None, kw_only=True)
    down: tuple[down_time.Span, ...] = field(default=(), kw_only=True)
    machine_hours: tuple[down_time.Hours, ...] = field(default=(), kw_only=True)
    done: tuple[Made, ...] = field(default=(), kw_only=True)
    under_way: UnderWay | None = field(default=None, kw_only=True)
    stock: tuple[Made, ...] = field(default=(), kw_only=True)
    listed: tuple[Listed, ...] = field(default=(), kw_only=True)
    earlier: EarlierPlan | None = field(default=None, kw_only=True)
    details: tuple[tuple[str, str, str, str], ...] = field(default=(), compare=False, kw_only=True)
    unlisted_pairs: int = field(default=0, compare=False, kw_only=True)
    families: tuple[tuple[str, str], ...] = field(default=(), compare=False, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("types", "machines", "jobs", "lot_sizes", "notes", "assumptions"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "ticks", tuple(map(tuple, self.ticks)))
        object.__setattr__(self, "details", tuple(map(tuple, self.details)))
        checks.check_core(self)
        given = (name for feature in features.ALL for name in feature.fields)
        if any(getattr(self, name) != getattr(Instance, name) for name in given):
            for feature in features.ALL:
                for name, value in feature.checked(self).items():
                    object.__setattr__(self, name, value)
        checks.check_total_time(self)

    @classmethod
    def from_frame(
        cls,
        frame: "pd.DataFrame",
        *,
        machines: Sequence[str] | None = None,
        columns: Mapping[str, str] | None = None,
        layout: str | None = None,
        totals_row: bool | None = None,
        orders: "pd.DataFrame | None" = None,
        objective: str | None = None,
        calendar: Mapping[str, Any] | None = None,
    ) -> "Instance":
        """Read a table with a row per type: `type`, `jobs`, `lot_size`, then a column per machine.

        `jobs` and `lot_size` default to 1. What is left out is told in an `InputWarning`.

        Parameters
        ----------
        frame
            The table. Its index may hold the type names.
        machines
            The machine columns, in line order. By default, those that are recognised.
        columns
            Roles by header, as in `rdl_bridge.read`.
        layout
            What the rows are, "jobs" or "machines", where the labels leave that in doubt.
        totals_row
            Whether the last row is a total, where the table leaves that in doubt.
        orders, objective
            As in `rdl_bridge.read`. Where the table gives no `jobs`, the orders say what is made.
        calendar
            The keywords of `with_calendar`, as a dict. Orders with dates need it.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            For a bad cell or a doubtful table. The message names the place and the remedy.
        """
        from rdl_bridge.flowshop.reading import frames

        return frames.by_type(
            frame, machines, columns, layout, totals_row, orders, objective, calendar or {}
        )

    @classmethod
    def from_matrix(
        cls, times: "pd.DataFrame", *, jobs: Any = None, lot_size: Any = None
    ) -> "Instance":
        """Read the paper's matrix P.

        Parameters
        ----------
        times
            A row per machine, in line order, and a column per type.
        jobs
            The jobs to make: one number, or a Series or dict labelled by type. By default 1.
        lot_size
            The jobs in one lot, given in the same way. By default 1.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            For a bad cell or a doubtful table. The message names the place and the remedy.
        """
        from rdl_bridge.flowshop.reading import frames

        return frames.by_machine(times, jobs, lot_size)

    @classmethod
    def from_long(
        cls,
        frame: "pd.DataFrame",
        *,
        jobs: Any = None,
        lot_size: Any = None,
        machines: Sequence[str] | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> "Instance":
        """Read a table with a row for each pair of type and machine.

        Parameters
        ----------
        frame
            Columns `type`, `machine` and `time`, and perhaps `step`, `jobs` and `lot_size`.
        jobs
            The jobs to make: one number, or a Series or dict labelled by type. By default 1.
        lot_size
            The jobs in one lot, given in the same way. By default 1.
        machines
            The line's order. By default that of `step`, or else of each type's rows.
        columns
            Roles by header, as in `rdl_bridge.read`.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            For a bad cell or a doubtful table. The message names the place and the remedy.
        """
        from rdl_bridge.flowshop.reading import frames

        return frames.long(frame, jobs, lot_size, machines, columns)

    def with_line(
        self,
        *,
        changeovers: Any = None,
        buffers: int | Mapping[str, int | None] | None = None,
        previous: str | None = None,
        first: Sequence[str] | None = None,
        families: Any = None,
        down: "pd.DataFrame | None" = None,
    ) -> "Instance":
        """Give the same demand on a real line. What is not given stays as it is.

        Parameters
        ----------
        changeovers
            A DataFrame with the columns `from`, `to`, `time` and perhaps `machine`; or a matrix
            from its index to its columns; or a dict of such matrices by machine. A label is a type,
            a family or "*". A time may be "forbidden".
        buffers
            The places in every gap, or by the machine that they follow. 0 is blocking.
        previous
            The type that the line is set up for.
        first
            Type names, one for each lot that must come first, in order.
        families
            A Series or dict from type to family. By default the table's `family` column.
        down
            When machines are down: the columns `machine`, `from` and `to`, as working times or,
            on a calendar, as dates.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            For an unknown name, a bad cell, or entries that contradict each other.
        """
        from rdl_bridge.flowshop.reading import frames

        return frames.with_line(self, changeovers, buffers, previous, first, families, down)

    def with_orders(self, orders: "pd.DataFrame", *, objective: str | None = None) -> "Instance":
        """Give the same jobs to customers' orders, in the place of any that the instance has.

        Parameters
        ----------
        orders
            The columns `type` and `quantity`, and perhaps `order`, `due`, `release` and `weight`.
        objective
            "tardiness", which is the default, or "makespan".

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            For an unknown type, a bad cell, or orders for more jobs than a type has.
        """
        from rdl_bridge.flowshop.reading import frames

        return frames.with_orders(self, orders, objective)

    def with_calendar(
        self,
        *,
        begin: Any = None,
        unit: str | None = None,
        shifts: Any = None,
        closed: Any = None,
        timezone: str | None = None,
    ) -> "Instance":
        """Put the plan on the clock. What is not given stays as it is.

        Shifts or closed times that name only machines replace only those machines' own.

        Parameters
        ----------
        begin
            When the plan begins: a datetime, or text such as "2027-01-04 06:00".
        unit
            That of the processing times, "s", "min" or "h", where the input did not say.
        shifts
            Such as "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00". By default, every hour.
            An entry such as "Pack: Mon-Fri 06:00-14:00" is for one machine. A DataFrame has the
            columns `days` or `date`, `from` and `to`, and perhaps `machine`.
        closed
            A list of days, and of pairs of a first and a last day or time; or the same as text,
            such as "2027-01-06,2027-01-08 10:00/2027-01-08 12:00". An entry such as
            "Weld: 2027-01-06 08:00/12:00" is for one machine.
        timezone
            Such as "Europe/Budapest". With none, the clocks never change.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            For a setting that cannot be read, or a calendar with no working time.
        """
        from rdl_bridge.flowshop.reading import frames

        settings = {"begin": begin, "unit": unit, "shifts": shifts, "closed": closed}
        return frames.with_calendar(self, {**settings, "timezone": timezone})

    @cached_property
    def _horizon(self) -> int:
        """Bound the makespan of a line with no down time: each lot crosses an empty line."""
        return features.most_added_time(self) + sum(
            count * (sum(row) + (size - 1) * max(row))
            for count, size, row in zip(self.lot_counts, self.lot_sizes, self.ticks)
        )

    @cached_property
    def _down_time(self) -> down_time.DownTime:
        return down_time.of(self)

    @cached_property
    def _order_book(self) -> order_book.OrderBook:
        return order_book.of(self)

    @cached_property
    def _clearing(self) -> Clearing:
        return clearing(self)

    @cached_property
    def _type_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate((*self.types, *self.idle_types))}

    def _changeover(self, before: str | None, after: str) -> tuple[int, ...]:
        """Give the ticks between two lots, by machine. There are none after no lot."""
        if not (self.changeovers and before):
            return (0,) * len(self.machines)
        return self.changeovers[self._type_numbers[before]][self._type_numbers[after]]

    @cached_property
    def _longest_changeover(self) -> int:
        return max(map(max, changeover_feature.distinct(self.changeovers)))

    @property
    def lot_counts(self) -> tuple[int, ...]:
        """Give the number of lots of each type."""
        return self._lot_counts

    @cached_property
    def _lot_counts(self) -> tuple[int, ...]:
        return tuple(jobs // size for jobs, size in zip(self.jobs, self.lot_sizes))

    def to_frame(self) -> "pd.DataFrame":
        """Give the table that `from_frame` reads.

        Returns
        -------
        pandas.DataFrame
            A row per type: `type`, `jobs`, `lot_size`, then each machine's time in your own units.
        """
        import pandas as pd

        header, *rows = as_rows(self)
        return pd.DataFrame(rows, columns=header)

    def __repr__(self) -> str:
        return f"<Instance {self.name + ': ' if self.name else ''}{describe(self)}>"


def in_units(instance: Instance, ticks: int) -> int | float:
    whole, rest = divmod(int(ticks), instance.scale)
    return int(ticks) / instance.scale if rest else whole


def in_weighted_units(instance: Instance, weighted_ticks: int) -> int | float:
    """Convert a sum of weights times ticks."""
    divisor = instance.scale * instance.weight_scale
    whole, rest = divmod(weighted_ticks, divisor)
    return weighted_ticks / divisor if rest else whole


def horizon(instance: Instance) -> int:
    """Give a number of ticks that no schedule exceeds."""
    return instance._down_time.horizon


def as_rows(instance: Instance) -> list[list[Any]]:
    """Give the standard table, header first."""
    rows = zip(instance.types, instance.jobs, instance.lot_sizes, instance.ticks)
    return [
        ["type", "jobs", "lot_size", *instance.machines],
        *([*lead, *(in_units(instance, tick) for tick in ticks)] for *lead, ticks in rows),
    ]


def given_weight(instance: Instance, order: order_book.Order) -> int | float:
    return order.weight if instance.weight_scale == 1 else order.weight / instance.weight_scale


def order_table(instance: Instance) -> list[list[Any]]:
    """Give the standard table of orders, header first."""
    rows: list[list[Any]] = [["order", "type", "quantity", "due", "release", "weight"]]
    for order in instance.orders:
        due = None if order.due is None else in_units(instance, order.due)
        rows.append(
            [*order[:3], due, in_units(instance, order.release), given_weight(instance, order)]
        )
    return rows


def from_stored(stored: Mapping[str, Any]) -> Instance:
    return Instance(**{key: value for key, value in stored.items() if key != "format_version"})


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not {type(instance).__name__}: "
            "use Instance.from_frame(frame) or read(path)"
        )


def describe(instance: Instance) -> str:
    jobs = sum(jobs_by_type(instance))
    return (
        f"{counted(jobs, 'job')} in {counted(sum(instance.lot_counts), 'lot')} of "
        f"{counted(len(instance.types), 'type')} on {counted(len(instance.machines), 'machine')}"
    )


def machine_labels(instance: Instance) -> list[str]:
    """Give the machines' names as they are shown: without the unit that all times have."""
    split = map(split_off, instance.machines)
    bare = [
        bare if unit == instance.unit else name
        for name, (bare, unit) in zip(instance.machines, split)
    ]
    return bare if len(set(bare)) == len(bare) else list(instance.machines)
