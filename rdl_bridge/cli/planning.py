"""These are the commands that plan: solve and evaluate."""

import math
import os
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from rdl_bridge.cli import commands, interrupts
from rdl_bridge.cli.commands import Answer
from rdl_bridge.cli.flags import OptionFlags, flag, listed
from rdl_bridge.cli.source import Source
from rdl_bridge.common.atomic import PathLike
from rdl_bridge.common.progress import status_line
from rdl_bridge.common.wording import counted, shown, some
from rdl_bridge.flowshop.options import Options

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance
    from rdl_bridge.result import Progress, Result

Out = Annotated[
    list[str] | None,
    flag(
        help="Save as .csv, .xlsx, .json, .png, .svg, .pdf, .html or .gdx; repeat for more.",
        metavar="PATH",
    ),
]
_MOST_NAMES = 60
_MOST_OPERATIONS = 1_000_000


def solve(
    source: Source, options: Annotated[Options, OptionFlags(Options)], out: Out = None
) -> Answer:
    """Find the lot order with the least makespan, or with orders the least tardiness."""
    from rdl_bridge.flowshop.solving import backends, entry

    inputs = [*source.files, options.model, *(options.start or ())[:1]]
    instance, options = source.read_with_start(options)
    _check_paths(out, inputs, instance)
    options.start_order(instance)
    options = replace(options, backend=backends.choose(options))
    # The search stops at once, so a second Ctrl-C could only cut short the check of its plan.
    interruptions = interrupts.at_most(1) if options.backend == "search" else nullcontext()
    with interruptions, status_line("solving", wanted=options.log is None) as show:
        result = entry.solve_with(
            instance, replace(options, callback=lambda now: show(_status(now, instance)))
        )
    return _answer(result, out)


def _status(now: "Progress", instance: "Instance") -> str:
    from rdl_bridge.flowshop.writing.planner_summary import span

    if math.isinf(now.makespan):
        return f"no allowed sequence yet  bound {shown(now.lower_bound)}"
    best = f"best {shown(now.makespan)}"
    if now.tardiness != now.tardiness_bound:
        best = f"tardiness {shown(now.tardiness)}"
    figures, age = f"{best}  gap {now.gap:.2%}", now.seconds - now.improved_at
    if instance.calendar:
        delay = f"weighted delay {span(instance, now.tardiness)}, " if now.tardiness else ""
        figures = f"best so far: {delay}{span(instance, now.makespan)} of work"
    return f"{figures}  improved {age:.0f} s ago  Ctrl-C keeps the plan"


def evaluate(
    source: Source,
    lots: Annotated[
        str,
        flag(help="The lots in order, or a saved plan (.xlsx or .json).", metavar="A x2,B|PLAN"),
    ],
    out: Out = None,
) -> Answer:
    """Give the figures of your own lot order, and for a saved plan what your changes cost."""
    from rdl_bridge.flowshop.reading.line.line_fields import with_remarks
    from rdl_bridge.flowshop.reading.replanning import saved_plans
    from rdl_bridge.flowshop.reading.replanning.entry import lots_given
    from rdl_bridge.flowshop.solving import entry

    instance, account = source.read_with_account()
    _check_paths(out, [*source.files, lots], instance)
    plan = saved_plans.named([lots], instance.types, account.plans)
    given = [lots] if plan else listed(lots)
    sequence = lots_given(given, instance, account)
    result = entry.evaluate(with_remarks(instance, account), sequence)
    # After replanning, the saved figures are those of other lots.
    is_the_same_work = plan and not account.line.floor and len(plan.lots) == len(result.lots)
    return _answer(result, out, plan.figures if plan and is_the_same_work else {})


def _check_paths(
    out: list[str] | None, inputs: Sequence[PathLike | None], instance: "Instance"
) -> None:
    """Refuse bad output paths before any work."""
    from rdl_bridge.flowshop.writing.files import check_path

    for path in out or ():
        check_path(
            path,
            [input_path for input_path in inputs if input_path and os.path.isfile(input_path)],
            instance,
        )


def _answer(
    result: "Result", out: list[str] | None, saved: Mapping[str, Any] | None = None
) -> Answer:
    """Write the files, and sum up. `saved` has the figures of a plan to compare with."""
    from rdl_bridge.flowshop.writing import summary
    from rdl_bridge.flowshop.writing.files import write

    lacking = None if result.lots else "schedule"
    written, code = commands.write_all(out, lambda path: write(result, path), lacking)
    code = commands.INTERRUPTED if result.stop_reason == "interrupt" else code
    against = {"saved": saved, "change": summary.changes(result, saved)} if saved else {}
    return Answer(
        lambda: _summary(result, written, saved), lambda: result.to_dict() | against, code
    )


def _some(items: Sequence[str]) -> str:
    remedy = " (see --out or --json)" if len(items) > _MOST_NAMES else ""
    return some(items, _MOST_NAMES) + remedy


def _summary(result: "Result", written: list[str], saved: Mapping[str, Any] | None) -> str:
    from rdl_bridge.flowshop.headlines import headline
    from rdl_bridge.flowshop.problem.lot_orders import printed
    from rdl_bridge.flowshop.writing import summary
    from rdl_bridge.flowshop.writing.line_facts import line_facts
    from rdl_bridge.instance import describe, machine_labels
    from rdl_bridge.result import timetable

    instance = result.instance
    # For more operations, these figures are in the workbook and the report.
    is_small = result.lots and sum(instance.jobs) * len(instance.machines) <= _MOST_OPERATIONS
    outcome = dict(summary.outcome(result)) if result.lots else {}
    rows: dict[str, str | list[str]] = {
        "Change": summary.against_saved(result, saved) if saved else "",
        **{label: outcome.pop(label, "") for label in ("Runs", "Changed", "Late", "Kept")},
        "Sequence" if instance.calendar else "Lot order": _some(
            printed(result.lots, instance.types)
        ),
        **outcome,
        "Lost time": summary.losses(result) if is_small and timetable(result).shows_losses else "",
        "Peak queue": _some(summary.queues(result)) if is_small else "",
        "Line": "; ".join(line_facts(instance)),
        "Read": describe(result.instance),
        "Machines": _some(machine_labels(instance)),
        "Check": _notes(len(result.instance.notes)),
        "Ran": summary.how_solved(result),
        "Bound as": ", ".join(result.settings.get("binding", ())),
        "Solver": result.message if result.solver else "",
        "Wrote": ", ".join(written),
    }
    lines = [
        textwrap.fill(
            text,
            100,
            initial_indent=f"  {'' if number else label:<11}",
            subsequent_indent=" " * 13,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, texts in rows.items()
        for number, text in enumerate([texts] if isinstance(texts, str) else texts)
        if text
    ]
    return "\n".join([headline(result), *lines])


def _notes(count: int) -> str:
    return (
        f"{counted(count, 'note')} on the input; `rdl-bridge show` explains how it was read"
        if count
        else ""
    )
