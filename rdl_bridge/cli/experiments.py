"""These are the commands for experiments: generate and study."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rdl_bridge.cli import commands
from rdl_bridge.cli.commands import Answer
from rdl_bridge.cli.flags import Models, OptionFlags, flag, listed
from rdl_bridge.cli.source import (
    Begin,
    Buffers,
    Changeovers,
    Closed,
    Dates,
    Declared,
    Down,
    First,
    Objective,
    Orders,
    Previous,
    Remainder,
    Roles,
    Shifts,
    Strict,
    Timezone,
    Unit,
    line_options,
)
from rdl_bridge.common.progress import status_line
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.options import Options
from rdl_bridge.modelling.options import TIME_LIMIT

if TYPE_CHECKING:
    from rdl_bridge.flowshop.study.executors import Executor
    from rdl_bridge.flowshop.study.reports import Report

_MOST_WORKERS, _MOST_SEEDS = 1024, 1000
_QUICK_INSTANCES = ["m10_n80_1", "m10_n80_3", "m10_n80_4", "m10_n100_1", "m10_n100_4"]
_QUICK_SECONDS = 5.0


def generate(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="A shipped instance (ta001, m10_n80_1, example) or suite (paper-design, "
            "taillard).",
        ),
    ] = None,
    seed: Annotated[int | None, flag(help="Taillard's seed, from 1 to 2147483646.")] = None,
    machines: Annotated[int, flag(help="Machines in the line.")] = 10,
    jobs: Annotated[int, flag(help="Jobs in all, split equally among the types.")] = 80,
    types: Annotated[
        int | None, flag(help="Job types; 5 unless --lot-sizes lists more or fewer.")
    ] = None,
    lot_sizes: Annotated[
        str | None,
        flag(
            help="One size, or one per type. The paper's for 80 and 100 jobs, else 1.",
            metavar="4,8,4",
        ),
    ] = None,
    max_time: Annotated[int, flag(help="Times run from 1 to this.")] = 100,
    max_changeover: Annotated[int, flag(help="Changeovers run from 1 to this. 0 gives none.")] = 0,
    buffers: Buffers = None,
    order_count: Annotated[int, flag(help="Customers' orders, with due times and weights.")] = 0,
    tightness: Annotated[
        float | None, flag(help="From 0 to 1: how early the orders are due. By default 0.3.")
    ] = None,
    releases: Annotated[bool, flag("--releases", help="Give the orders releases.")] = False,
    out: Annotated[
        str | None,
        flag(
            help="A .csv, .xlsx or .json file, or a folder for a suite. CSV is printed without it.",
            metavar="PATH",
        ),
    ] = None,
) -> Answer:
    """Make an instance from a seed, or write out shipped ones."""
    from rdl_bridge.common import atomic
    from rdl_bridge.flowshop import generating
    from rdl_bridge.flowshop.problem.stored import as_dict, format_version
    from rdl_bridge.flowshop.reading.files import read
    from rdl_bridge.flowshop.writing.files import check_path, write
    from rdl_bridge.flowshop.writing.instance_tables import as_csv

    if (name is None) == (seed is None):
        raise InputError("give either --seed or the name of a shipped instance or suite")
    if (max_changeover or order_count) and seed is None:
        raise InputError("--max-changeover and --order-count need --seed")
    if (releases or tightness is not None) and not order_count:
        raise InputError("--tightness and --releases need --order-count")
    places = line_options(None, buffers, None, None).buffers
    if name in generating.SUITES:
        if out is None:
            raise InputError(f"{name} is a suite, so --out must name a folder for it")
        files = {
            str(atomic.make_folder(out) / f"{n}.csv"): read(n, buffers=places)
            for n in generating.suite(name)
        }
    else:
        sizes = _lot_sizes(lot_sizes)
        if seed is None:
            instance = read(str(name))
        else:
            instance = generating.generate(
                seed=seed,
                machines=machines,
                jobs=jobs,
                types=types,
                lot_sizes=sizes,
                max_time=max_time,
                max_changeover=max_changeover,
                order_count=order_count,
                tightness=generating.TIGHTNESS if tightness is None else tightness,
                releases=releases,
            )
        instance = instance.with_line(buffers=places)
        if out is None:
            return Answer(
                lambda: "\n".join(as_csv(instance).decode("utf-8-sig").splitlines()),
                lambda: {"format_version": format_version(instance), **as_dict(instance)},
            )
        files = {str(check_path(out, [name or ""])): instance}
    for path, instance in files.items():
        write(instance, path)
    return Answer(lambda: f"Wrote {out}", lambda: {"files": list(files)})


def _lot_sizes(text: str | None) -> list[int]:
    sizes = listed(text) if text else []
    if not all(size.isdecimal() and len(size) < 10 for size in sizes):
        raise InputError(f"--lot-sizes takes whole numbers, such as 4,8,4, not {text!r}")
    return list(map(int, sizes))


def study(
    options: Annotated[
        Options, OptionFlags("solver", "threads", "gap", "seed", "solver_options", "bind")
    ],
    instances: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[INSTANCES]...",
            help="Files, folders, or shipped names. By default the 20 of paper-design.",
        ),
    ] = None,
    model: Models = None,
    backend: Annotated[
        list[str] | None, flag(help="Repeat for more. By default auto and search.", metavar="NAME")
    ] = None,
    setting: Annotated[
        list[str] | None,
        flag(
            help="Solver options to compare; repeat for more. default has none, and cplex and "
            "highs are shipped sets.",
            metavar="NAME:OPTION=VALUE,...",
        ),
    ] = None,
    seeds: Annotated[int, flag(help="Repeat each MILP run with so many seeds.")] = 1,
    time_limit: Annotated[
        float | None,
        flag(help=f"Seconds for a run: {TIME_LIMIT:g}, or {_QUICK_SECONDS:g} with --quick."),
    ] = None,
    changeovers: Changeovers = None,
    buffers: Buffers = None,
    previous: Previous = None,
    first: First = None,
    orders: Orders = None,
    objective: Objective = None,
    begin: Begin = None,
    unit: Unit = None,
    shifts: Shifts = None,
    closed: Closed = None,
    timezone: Timezone = None,
    dates: Dates = None,
    remainder: Remainder = None,
    strict: Strict = False,
    declared: Declared = False,
    roles: Roles = None,
    down: Down = None,
    out: Annotated[
        str | None,
        flag(help="The folder for the journal and the reports; by default study.", metavar="DIR"),
    ] = None,
    workers: Annotated[int, flag(help="Local processes.")] = 1,
    scheduler: Annotated[
        str | None, flag(help="Run on the Dask cluster at this address.", metavar="ADDRESS")
    ] = None,
    retry_failed: Annotated[
        bool, flag("--retry-failed", help="Run the journal's failed runs again.")
    ] = False,
    quick: Annotated[bool, flag("--quick", help="Five instances, within two minutes.")] = False,
    published: Annotated[
        bool, flag("--published", help="Recompute the paper's statistics from its tables.")
    ] = False,
) -> Answer:
    """Run instances by models by back ends, as the paper does. Run it again to resume."""
    from rdl_bridge.common import atomic
    from rdl_bridge.flowshop.study import reports, running, tasks

    if published:
        if instances or model or backend or quick or setting or seeds != 1:
            raise InputError(
                "--published solves nothing, so it takes no instance, model, back end or setting"
            )
        return _published(out)
    if not 1 <= seeds <= _MOST_SEEDS:
        raise InputError(f"seeds must be from 1 to {_MOST_SEEDS}, not {seeds}")
    if time_limit is None:
        time_limit = _QUICK_SECONDS if quick else TIME_LIMIT
    options, out = replace(options, time_limit=time_limit), out or "study"
    executor = _executor(scheduler, workers, options.threads)
    commands.tell_bindings(model, options.bind)
    with status_line("planning") as show:
        paths = tasks.sources(instances or (_QUICK_INSTANCES if quick else ["paper-design"]))
        line = line_options(changeovers, buffers, previous, first)
        line = line._replace(orders=orders, down=down, roles=roles)
        line = line._replace(
            begin=begin, unit=unit, shifts=shifts, closed=closed, timezone=timezone, dates=dates
        )
        data = tasks.instances(
            paths,
            **line._asdict(),
            objective=objective,
            remainder=remainder,
            strict=strict,
            declared=declared,
        )
        plan = tasks.plan(data, model, backend or ["auto", "search"], options, setting or (), seeds)
        tasks.check_options(plan)
        if not scheduler and not os.path.exists(Path(out, running.JOURNAL)):
            tasks.require_usable(plan)
        folder = atomic.make_folder(out)
        for name in (*reports.FILES, running.JOURNAL):
            atomic.check_file(folder / name, paths)
        report = running.run(plan, folder, executor, retry_failed, show)
    return _answer(report, out)


def _executor(scheduler: str | None, workers: int, threads: int) -> "Executor":
    from rdl_bridge.flowshop.study import executors

    if not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"workers must be from 1 to {_MOST_WORKERS}, not {workers}")
    if scheduler:
        return executors.DaskExecutor(scheduler)
    return executors.LocalExecutor(workers, threads)


def _published(out: str | None) -> Answer:
    from rdl_bridge.common import atomic
    from rdl_bridge.flowshop.study import reports, running

    report = reports.of_paper()
    if out:
        if os.path.exists(Path(out, running.JOURNAL)):
            raise InputError(f"{out} holds a study of yours; choose another folder with --out")
        report.save(atomic.make_folder(out))
    return _answer(report, out)


def _answer(report: "Report", out: str | None) -> Answer:
    from rdl_bridge.flowshop.study import forms, reports

    text = forms.as_text(report.sections)
    if out:
        text += f"\nWrote {', '.join(reports.FILES)} in {out}"
    return Answer(text.rstrip, report.to_dict, 0 if report.ok else commands.DISAGREED)
