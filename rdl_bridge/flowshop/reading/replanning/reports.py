"""Read what the floor reports of each lot, and put that in the place of the plan's forecast."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from rdl_bridge.common.wording import counted, some, unknown
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line import machine_names
from rdl_bridge.flowshop.reading.replanning import identity
from rdl_bridge.flowshop.reading.replanning.floor import Floor, Lot
from rdl_bridge.flowshop.reading.replanning.saved_plans import Report
from rdl_bridge.flowshop.reading.tables import cells, measures
from rdl_bridge.flowshop.reading.tables.table import Table
from rdl_bridge.instance import machine_labels

_HEADERS = {
    "lot": ("lot", "lot no", "lot number"),
    "type": ("type", "product"),
    "passed": ("passed", "has passed", "last machine", "last machine passed", "machine"),
    "good": ("good", "good jobs", "good quantity", "good qty", "good pieces"),
}
_BEGUN, _FINISHED = ("begun", "started"), ("done", "finished", "all")


def of_table(table: Table) -> list[Report]:
    """Read a plain table with the columns `lot`, and `passed` or `good` or both."""
    columns = table.columns_by_role(_HEADERS, "the report from the floor")
    for column in sorted(set(range(len(table.header))) - set(columns.values())):
        table.leave_column(column, "which a report from the floor has no use for")
    if "good" in columns and measures.pack_size(table.measured(columns["good"])) > 1:
        raise table.error(f"{table.title(columns['good'])} must count single jobs")
    if "lot" not in columns or not columns.keys() & {"passed", "good"}:
        raise table.error("a report from the floor needs the columns `lot`, and `passed` or `good`")
    table.settle()
    return [
        Report(
            table.account.about(place),
            *(row[columns[role]] if role in columns else None for role in _HEADERS),
        )
        for place, row in zip(table.places, table.rows)
    ]


class _Said(NamedTuple):
    """A lot has passed so many `machines`, or None if nothing says that it has begun."""

    lot: Lot
    machines: int | None
    good: int | None
    place: str


def apply(reports: Sequence[Report], floor: Floor, account: Account) -> None:
    """With no word on what any lot has passed, the forecast stands, and only scrap is taken off."""
    said = _understood(reports, floor, account)
    if any(report.machines is not None for report in said):
        _replace_the_forecast(said, floor, account)
    begun = {lot.number for lot in floor.begun}
    for lot, _, good, place in said:
        if good is not None and lot.number not in begun:
            raise replace(account, source=place).error(
                f"lot {lot.number} has good jobs but has not begun; say what it has passed"
            )
        if good is not None:
            _take_off_scrap(lot, good, floor)
    floor.begun = [lot for lot in floor.begun if lot.jobs]


def _understood(reports: Sequence[Report], floor: Floor, account: Account) -> list[_Said]:
    lots, by_lot = {lot.number: lot for lot in (*floor.begun, *floor.waiting)}, dict[int, _Said]()
    for report in reports:
        if cells.is_blank(report.passed) and cells.is_blank(report.good):
            continue
        error = replace(account, source=report.place).error
        try:
            number = cells.number(report.lot)
            good = None if cells.is_blank(report.good) else cells.number(report.good, None)
        except cells.CellError as cause:
            raise error(str(cause)) from None
        if not isinstance(number, int) or number not in lots or number in by_lot:
            cause_text = "is repeated" if number in by_lot else f"is no lot of {floor.source}"
            raise error(f"lot {cells.text(report.lot)} {cause_text}")
        lot, name = lots[number], cells.text(report.type)
        if name and identity.canonical(name) != identity.canonical(lot.type):
            raise error(f"lot {number} is {lot.type!r} in {floor.source}, and not {name!r}")
        if good is not None and not (isinstance(good, int) and good <= lot.jobs):
            raise error(
                f"lot {number} has {counted(lot.jobs, 'job')}, so "
                f"{cells.text(report.good)} cannot be good"
            )
        by_lot[number] = _Said(lot, _machines_passed(report, floor, account), good, report.place)
    return list(by_lot.values())


def _machines_passed(report: Report, floor: Floor, account: Account) -> int | None:
    if not (text := cells.text(report.passed).strip()):
        return None
    names, word = floor.earlier.machines, cells.folded(text)
    if (position := machine_names.position(text, names)) is not None:
        return position + 1
    if word in (*_BEGUN, *_FINISHED):
        return len(names) if word in _FINISHED else 0
    complaint = unknown("machine", text, machine_labels(floor.earlier))
    raise replace(account, source=report.place).error(
        f"{complaint}. `begun` and `done` are known too"
    )


def _replace_the_forecast(said: Sequence[_Said], floor: Floor, account: Account) -> None:
    """Put the lots that have begun in the order of their progress, and else in the report's."""
    earlier, lots = floor.earlier, [*floor.begun, *floor.waiting]
    reported = {
        report.lot.number: report.machines for report in said if report.machines is not None
    }
    unreported = _under_way_before(floor, lots)
    unreported = {number: count for number, count in unreported.items() if number not in reported}
    if unreported:
        account.assume(
            f"lot {some(list(map(str, unreported)))} had begun before {floor.source} and is not in "
            "the report, so it stands where it stood then; say what it has passed"
        )
    by_number, progress = {lot.number: lot for lot in lots}, unreported | reported
    times, following = dict(zip(earlier.types, earlier.ticks)), 0
    # A lot may as well have passed the machines that it skips, if the lots behind it have.
    for number in reversed(progress):
        lot_times = times[by_number[number].type]
        furthest = next(
            (r for r in range(progress[number], len(lot_times)) if lot_times[r]), len(lot_times)
        )
        is_finished = furthest == len(lot_times)
        progress[number] = (
            furthest if is_finished else max(progress[number], min(furthest, following))
        )
        following = max(following, progress[number])
    floor.begun = [by_number[number] for number in sorted(progress, key=lambda n: -progress[n])]
    floor.waiting = [lot for lot in lots if lot.number not in progress]
    for lot in lots:
        machines = progress.get(lot.number, 0)
        lot.passed = [lot.jobs * (machine < machines) for machine in range(len(earlier.machines))]
    floor.forget_what_is_running()


def _under_way_before(floor: Floor, lots: Sequence[Lot]) -> dict[int, int]:
    """Count, by lot, the machines that it had passed whole when the earlier plan began."""
    if (state := floor.earlier.under_way) is None:
        return {}
    by_lot, jobs = {}, 0
    for lot, size in zip(lots, state.jobs):
        jobs += size
        by_lot[lot.number] = sum(passed >= jobs for passed in state.passed)
    return by_lot


def _take_off_scrap(lot: Lot, good: int, floor: Floor) -> None:
    """Only the good jobs go on. The scrap is taken to be the lot's last jobs."""
    position = next(n for n, begun in enumerate(floor.begun) if begun is lot)
    for machine, passed in enumerate(lot.passed):
        is_next_there = all(begun.passed[machine] == begun.jobs for begun in floor.begun[:position])
        if is_next_there and good <= passed < lot.jobs:
            floor.remainders[machine] = floor.changed_over[machine] = Fraction(0)
    floor.scrapped += lot.jobs - good
    lot.jobs, lot.passed = good, [min(passed, good) for passed in lot.passed]
    lot.claims = Counter(list(lot.claims.elements())[:good])
