"""Find the plan to take over from, and say where its lots stand and which of them are frozen."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rdl_bridge.common.atomic import PathLike
from rdl_bridge.common.units import SECONDS
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import clock, lot_orders, under_way
from rdl_bridge.flowshop.problem.calendar import Calendar, moment_of
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line import machine_hours
from rdl_bridge.flowshop.reading.opening import Opener
from rdl_bridge.flowshop.reading.replanning import floor as floors
from rdl_bridge.flowshop.reading.replanning import identity, reports, saved_plans
from rdl_bridge.flowshop.reading.replanning.floor import Floor
from rdl_bridge.flowshop.reading.replanning.saved_plans import Report, SavedPlan
from rdl_bridge.flowshop.reading.tables import cells, dates, durations, reshape
from rdl_bridge.instance import Instance

_LONGEST_FREEZE_SECONDS = 366 * clock.DAY


class Replanning(NamedTuple):
    """This is what the user has said. `at_hand` has paths that may be those of an earlier plan."""

    after: PathLike | None
    status: Any
    freeze: Any
    at_hand: Sequence[str]


def floor_of(given: Replanning, opener: Opener, account: Account) -> Floor | None:
    """Say where the earlier plan's lots stand at the account's beginning, if there is a plan."""
    entry = account.line.calendar
    # The unit and the machines are not known yet, and the beginning does not depend on them.
    calendar = entry and Calendar(entry.begin, "s", timezone=entry.timezone)
    with_status = _plan_with_status(given.status, account)
    if (plan := _earlier_plan(given, with_status, calendar, account)) is None:
        if given.status is not None or given.freeze is not None:
            flag = "--freeze" if given.status is None else "--status"
            raise InputError(f"{flag} needs the earlier plan: name it with --after")
        return None
    floor = floors.forecast(plan, calendar)
    assert entry and calendar, "a forecast needs a calendar"
    for saved_plan in {status.source: status for status in (plan, with_status) if status}.values():
        tell_of_edits(saved_plan, account)
    reported = _reports(given.status, with_status, plan, opener, account)
    if reported and not floors.began_earlier(plan, calendar):
        account.assume(
            f"the floor has reported on {plan.source}, but the new plan begins when that did; give "
            "the time of the report with --begin"
        )
    reports.apply(reported, floor, account)
    if given.freeze is not None:
        # Machines that have hours of their own must be named as before.
        line = machine_hours.line_calendar(entry, "s", floor.earlier.machines)
        until = _frozen_until(given.freeze, line, account)
        floor.frozen = sum(lot.start < until for lot in floor.waiting)
    return floor


def tell_of_edits(plan: SavedPlan, account: Account) -> None:
    for edit in plan.edits:
        account.assume(edit)


def _plan_with_status(status: Any, account: Account) -> SavedPlan | None:
    """Open the report from the floor if it is a saved plan, and no plain table."""
    if not (saved_plans.is_path(status) and saved_plans.has_stored_plan(status)):
        return None
    return saved_plans.named([os.fspath(status)], (), account.plans)


def _earlier_plan(
    given: Replanning, with_status: SavedPlan | None, calendar: Calendar | None, account: Account
) -> SavedPlan | None:
    """Give the plan that is named, or any at hand that began earlier."""
    if given.after is not None:
        path = os.fspath(given.after)
        return account.plans.get(path) or account.plans.setdefault(path, saved_plans.opened(path))
    if with_status:
        return with_status
    for path in given.at_hand if calendar else ():
        # The file itself may be an instance, and no plan.
        with suppress(InputError):
            if (plan := saved_plans.named([path], (), account.plans)) and floors.began_earlier(
                plan, calendar
            ):
                account.assume(
                    f"{plan.source} began earlier, so it is taken for the plan that has run until "
                    f"now; settle it with --after {plan.source}"
                )
                return plan
    return None


def _reports(
    status: Any, with_status: SavedPlan | None, plan: SavedPlan, opener: Opener, account: Account
) -> Sequence[Report]:
    if status is None:
        if plan.reports:
            account.note(
                f"took the columns `passed` and `good` of {plan.source} for the floor's report"
            )
        return plan.reports
    if plan.reports and not (with_status and os.path.samefile(with_status.source, plan.source)):
        what = f"the columns `passed` and `good` of {plan.source}"
        account.pass_over(what, "as --status takes their place", is_noted=True)
    if with_status and with_status.instance != plan.instance:
        raise InputError(f"{with_status.source} reports on another plan than {plan.source}")
    if with_status:
        reported = with_status.reports
    elif isinstance(status, str | os.PathLike):
        reported = reports.of_table(
            opener.plain_table(replace(account, source=os.fspath(status)), False)
        )
    else:
        reported = reports.of_table(reshape.from_frame(status, replace(account, source="status")))
    if all(cells.is_blank(report.passed) and cells.is_blank(report.good) for report in reported):
        account.assume(
            "the report from the floor is blank, so the plan's forecast stands; if no lot has "
            "begun, replan without --after"
        )
    return reported


def _frozen_until(given: Any, calendar: Calendar, account: Account) -> int:
    """Give the instant up to which lots are frozen. A span is working time, except in days."""
    try:
        if (span := durations.parsed(given)) is None:
            near = calendar.beginning.year
            moment = dates.stored(dates.moment(given, account.line.dates, near), calendar.timezone)
            return calendar.instant(moment_of(moment), is_end=True)
    except cells.CellError as cause:
        raise InputError(
            f'freeze: {cause}. Give a time such as "2027-01-05 14:00", or a span such as 8h'
        ) from None
    if span.unit not in SECONDS:
        raise InputError(
            f'freeze: give {cells.quoted(given)} its date, as in "2027-01-05 14:00", '
            "or give a span such as 8h"
        )
    seconds = Fraction(min(span.value * SECONDS[span.unit], _LONGEST_FREEZE_SECONDS))
    if span.unit == "d":
        return calendar.instant(calendar.beginning + timedelta(seconds=float(seconds)))
    ticks = np.array([round(seconds)])
    return int(clock.working_for(calendar, seconds).instants(ticks, Fraction(1), are_ends=True)[0])


def _tell_of_other_sizes(plan: SavedPlan, instance: Instance, account: Account) -> None:
    """Name the edits of a plan that only gives a sequence."""
    if not (account.line.floor and account.line.floor.source == plan.source):
        tell_of_edits(plan, account)
    sizes = dict(zip(instance.types, map(str, instance.lot_sizes)))
    for position, (name, jobs) in enumerate(zip(plan.lots, map(cells.text, plan.jobs)), 1):
        if jobs and sizes.get(name, jobs) != jobs:
            account.assume(
                f"{plan.source} has {jobs} jobs for lot {position}, which has no effect: a lot of "
                f"{name!r} has {sizes[name]}"
            )
            return


def with_first(instance: Instance, given: Sequence[str], account: Account) -> Instance:
    """Put the user's own first lots after those that are under way or frozen."""
    lots, floor = lots_given(given, instance, account), account.line.floor
    staying = instance.first[: len(floor.staying) if floor else under_way.lot_count(instance)]
    is_a_plan = saved_plans.named(given, instance.types, account.plans) is not None
    return replace(instance, first=(*staying, *(lots[len(staying) :] if is_a_plan else lots)))


def lots_given(
    given: Sequence[str], instance: Instance, account: Account, is_a_start: bool = False
) -> list[str]:
    """Spell out a lot order, which may be one path of a saved plan.

    Of a plan that the instance has taken over from, only the lots that are not finished count. As
    a start, they are fitted to today's demand, and an empty list says that they cannot be.
    """
    if (plan := saved_plans.named(given, instance.types, account.plans)) is None:
        return lot_orders.expanded(given, instance.types)
    _tell_of_other_sizes(plan, instance, account)
    if not ((instance.earlier or instance.done) and floors.began_earlier(plan, instance.calendar)):
        return plan.lots
    if (
        instance.earlier
        and (floor := account.line.floor)
        and plan.instance == floor.earlier
        and plan.source == floor.source
    ):
        rest = [name for name, _ in instance.earlier.lots]
    else:
        floor = floors.forecast(plan, instance.calendar)
        names = [lot.type for lot in (*floor.under_way, *floor.waiting)]
        today = identity.products(names, instance.types, account)
        rest = [today.get(name, name.removesuffix(lot_orders.SHORT_LOT)) for name in names]
    return (
        lot_orders.names_of(instance, lot_orders.fitted(instance, rest) or ())
        if is_a_start
        else rest
    )
