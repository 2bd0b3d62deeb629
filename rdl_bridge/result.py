"""This is the one result that every back end's answer becomes, once it has been checked."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

from rdl_bridge.errors import InputError, SolveError
from rdl_bridge.flowshop.headlines import headline, route
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, order_of
from rdl_bridge.flowshop.problem.stored import (
    FORMAT_VERSIONS,
    REMARKS,
    as_dict,
    format_version,
    remarks,
)
from rdl_bridge.flowshop.simulation import deliveries, operations
from rdl_bridge.flowshop.simulation.deliveries import Delivery
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.instance import Instance, from_stored, in_units, in_weighted_units
from rdl_bridge.modelling.outcome import Claims, StopReason

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
"""Of reports. An instance, and a result or a journal line for it, has a version of its own."""

Status = Literal["optimal", "feasible", "no_solution", "infeasible"]
PROVEN = ("optimal", "infeasible")


@dataclass(frozen=True)
class Progress:
    """This is what the `callback` of `solve` is told while the search runs.

    Attributes
    ----------
    makespan
        Of the best schedule so far, in the instance's units.
    lower_bound
        No schedule ends earlier.
    gap
        (makespan - lower_bound) / makespan.
    seconds
        Since the search began.
    improved_at
        The value of `seconds` when the best schedule was found.
    tardiness, tardiness_bound
        As in a `Result`, where due times count. `gap` is then as in a `Result` too.
    """

    makespan: float
    lower_bound: float
    gap: float
    seconds: float
    improved_at: float = 0.0
    tardiness: float | None = None
    tardiness_bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class Proposal(Claims):
    """A proposal is a lot order with a solver's unchecked claims about it, in ticks.

    `objective` and `bound` are tardiness where that counts. `makespan_bound` then holds for the
    schedules whose tardiness is no more than this one's.
    """

    solver: str | None = None
    order: LotOrder | None = None
    makespan_bound: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A result is a checked schedule and what is known about it.

    Times are in the instance's own units.

    Attributes
    ----------
    status
        "optimal": proven the best, in tardiness and in makespan. A model of your own that minimizes
        only the tardiness proves that, and gives no `lower_bound`. "feasible": with no proof.
        "no_solution": stopped with none. "infeasible": there is none.
    stop_reason
        "finished", "gap", "time_limit", "patience", "memory_limit", "other_limit", "interrupt" or
        "callback".
    message
        The solver's own words.
    lots
        Type names, one per lot, in order. Empty with no schedule.
    makespan
        Of `lots`, by simulation, or None.
    objective
        The solver's own figure, or None.
    lower_bound
        The solver's bound, rounded up to the next possible makespan, or None. Where due times
        count, it holds for the schedules that are no later than this one.
    gap
        (makespan - lower_bound) / makespan, or None. While the tardiness is not proven, it is the
        gap in that.
    tardiness, tardiness_bound
        With orders, the sum of weight times delay, and the least that it can be. Otherwise None.
    backend, model, solver
        What ran.
    seconds
        Wall time of the solve with model generation, but without imports or compiling.
    nodes
        Nodes searched, or None.
    settings
        The options in force, in the solver's own names.
    instance
        What was solved.
    """

    status: Status
    stop_reason: StopReason
    message: str
    lots: list[str]
    makespan: float | None
    objective: float | None
    lower_bound: float | None
    gap: float | None
    backend: str
    model: str | None
    solver: str | None
    seconds: float
    nodes: int | None
    settings: dict[str, Any]
    instance: Instance
    tardiness: float | None = None
    tardiness_bound: float | None = None

    @property
    def ends(self) -> datetime | None:
        """Give the local time at which the plan ends, or None with no calendar or no schedule."""
        return self._timetable.dating.end if self.lots and self.instance.calendar else None

    @property
    def orders(self) -> "pd.DataFrame":
        """List the orders: order, type, quantity, due, release, weight, done, tardiness and reason.

        An order's `tardiness` has no weight, and `reason` says why it is late. A calendar adds
        `due_at`, `release_at` and `done_at`. `quantity` is what is still to come off the line;
        where there is more, `at_hand` and `delivered` have it. The list is empty with no schedule.
        """
        import pandas as pd

        frame = pd.DataFrame(order_rows(self), columns=Delivery._fields)
        frame = frame[list(deliveries.columns(self.instance))]
        return frame.astype({"due": float}) if frame.due.isna().any() else frame

    @property
    def schedule(self) -> "pd.DataFrame":
        """List every operation: job, lot, type, machine, start, end. It is empty with no schedule.

        A real line adds `changeover`, the time before it, and `blocked`, the time after it. A
        calendar adds `start_at` and `end_at`, which are local times.
        """
        import pandas as pd

        if not self.lots:
            return pd.DataFrame(columns=["job", "lot", "type", "machine", "start", "end"])
        return operations.frame_of(self._timetable)

    @property
    def machines(self) -> "pd.DataFrame":
        """List each machine's load, changeover, blocked and idle time, and its peak queue."""
        import pandas as pd

        columns = ["machine", "load", "changeover", "blocked", "idle", "peak_queue"]
        frame = pd.DataFrame(machine_rows(self) if self.lots else [], columns=columns)
        return frame.set_index("machine").astype({"peak_queue": "Int64"})

    @cached_property
    def _timetable(self) -> Timetable:
        return Timetable(self.instance, order_of(self.instance, self.lots))

    @cached_property
    def _deliveries(self) -> list[Delivery]:
        has_any = self.lots and deliveries.has_orders(self.instance)
        rows = deliveries.of(self._timetable) if has_any else []
        return _with_stored_reasons(rows, vars(self).get("_stored_orders"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the Gantt chart.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        SolveError
            If there is no schedule.
        """
        from rdl_bridge.flowshop.writing import gantt

        return gantt.draw(timetable(self), headline(self), ax)

    def to_dict(self) -> dict[str, Any]:
        """Give the stored form, which `from_dict` opens in this and every later release.

        Returns
        -------
        dict
            Every attribute, `format_version`, and the instance's `unit` and `notes` if it has any.
        """
        stored = {name: getattr(self, name) for name in _stored_fields(self.instance)}
        if deliveries.has_orders(self.instance):
            names = deliveries.columns(self.instance)
            stored["orders"] = [
                {name: _as_json(getattr(row, name)) for name in names} for row in order_rows(self)
            ]
        if self.instance.calendar:
            stored["ends"] = _as_json(self.ends)
        if self.instance.earlier and self.lots:
            stored["lot_numbers"] = self._timetable.lot_numbers.tolist()
            stored["changes"] = [
                {
                    "order": now.order,
                    "type": now.type,
                    "change": kind,
                    "was_done_at": _as_json(was),
                    "done_at": _as_json(now.done_at),
                }
                for kind, now, was in deliveries.changes(self.instance, order_rows(self))
            ]
        return {
            "format_version": format_version(self.instance),
            **stored,
            "instance": as_dict(self.instance),
            **remarks(self.instance),
        }

    def to_json(self) -> str:
        """Give the stored form as text, which `from_json` opens in this and every later release.

        Returns
        -------
        str
            One line of JSON.
        """
        return json.dumps(self.to_dict(), allow_nan=False)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Result":
        """Open a stored result, and check its schedule again.

        Parameters
        ----------
        stored
            What `to_dict` gave.

        Returns
        -------
        Result

        Raises
        ------
        InputError
            If it is damaged, or in the format of a later release.
        """
        version = stored.get("format_version") if isinstance(stored, Mapping) else None
        if version not in FORMAT_VERSIONS:
            known = " or ".join(map(str, FORMAT_VERSIONS))
            raise InputError(
                f"this is no result in format {known} (format_version is {version!r}); "
                "a later format needs a later rdl-bridge"
            )
        try:
            beside = {key: stored[key] for key in REMARKS if key in stored}
            instance = from_stored({**stored["instance"], **beside})
            values = {name: stored[name] for name in _stored_fields(instance)}
            result = cls(**{**values, "instance": instance})
        except (KeyError, TypeError) as cause:
            raise InputError(f"the stored result is damaged at {cause}") from None
        if result.lots and result.makespan != in_units(result.instance, timetable(result).makespan):
            raise InputError("the stored result is damaged: its makespan is not that of its lots")
        late = timetable(result).tardiness if result.lots and instance.orders else None
        if late is not None and result.tardiness != in_weighted_units(instance, late):
            raise InputError("the stored result is damaged: its tardiness is not that of its lots")
        vars(result)["_stored_orders"] = stored.get("orders")
        return result

    @classmethod
    def from_json(cls, text: str | bytes) -> "Result":
        """Open a stored result, and check its schedule again.

        Parameters
        ----------
        text
            What `to_json` gave, or the content of a result's .json file.

        Returns
        -------
        Result

        Raises
        ------
        InputError
            If it is damaged, or in the format of a later release.
        """
        try:
            stored = json.loads(text)
        except ValueError as cause:
            raise InputError(f"the stored result is not JSON: {cause}") from None
        return cls.from_dict(stored)

    def __getstate__(self) -> dict[str, Any]:
        # The cached timetable is large, and its class is free to change.
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __repr__(self) -> str:
        return f"<Result {headline(self)}; {route(self)}>"

    def _repr_html_(self) -> str:
        from rdl_bridge.flowshop.writing import gantt

        return gantt.notebook_html(
            self._timetable if self.lots else None, headline(self), route(self)
        )


def _with_stored_reasons(rows: list[Delivery], stored: object) -> list[Delivery]:
    """Let a stored result say what it said, though later releases word their reasons otherwise."""
    if isinstance(stored, list) and len(stored) == len(rows):
        for number, order in enumerate(stored):
            if isinstance(order, Mapping) and isinstance(order.get("reason", 0), str | None):
                rows[number] = rows[number]._replace(reason=order["reason"])
    return rows


def _stored_fields(instance: Instance) -> list[str]:
    absent = () if instance.orders else ("tardiness", "tardiness_bound")
    return [item.name for item in fields(Result) if item.name not in absent]


def order_rows(result: Result) -> list[Delivery]:
    """List the rows of `Result.orders`, in the instance's own units."""
    return list(result._deliveries)


def _as_json(value: object) -> object:
    return value.isoformat() if isinstance(value, date) else value


def timetable(result: Result) -> Timetable:
    if not result.lots:
        raise SolveError(f"there is no schedule to show: the status is {result.status}")
    return result._timetable


def keep_timetable(result: Result, simulated: Timetable) -> None:
    """Hand a result its finished simulation, so that summaries and charts need not repeat it."""
    vars(result)["_timetable"] = simulated


def machine_rows(result: Result) -> list[tuple[str, float, float, float, float, int | None]]:
    """List the rows of `Result.machines`. Idle time is what is left between 0 and the makespan."""
    table, units = timetable(result), partial(in_units, result.instance)
    rows = []
    for name, (load, setup, blocked, peak) in zip(result.instance.machines, table.usage):
        idle = table.makespan - load - setup - blocked
        rows.append((name, units(load), units(setup), units(blocked), units(idle), peak))
    return rows
