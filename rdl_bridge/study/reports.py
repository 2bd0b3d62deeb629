"""Make a study's report, from our journal or from the paper's own tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rdl_bridge import generating
from rdl_bridge.common import atomic
from rdl_bridge.common.wording import shown
from rdl_bridge.options import TIME_LIMIT
from rdl_bridge.result import FORMAT_VERSION, PROVEN, Result
from rdl_bridge.study import sections
from rdl_bridge.study.sections import Section
from rdl_bridge.study.statistics import Case, Times
from rdl_bridge.study.tasks import Record, Task
from rdl_bridge.validation.agreement import contradictions
from rdl_bridge.writing import spreadsheets

FILES = ("report.txt", "report.csv", "report.html", "runs.csv")
_RUN_KEYS = (
    "backend",
    "model",
    "solver",
    "status",
    "stop_reason",
    "makespan",
    "lower_bound",
    "seconds",
    "nodes",
)
_KEYS_WITH_ORDERS = ("tardiness", "tardiness_bound")
_EASIEST = 3


@dataclass(frozen=True)
class Report:
    title: str
    times: Times
    sections: list[Section]
    runs: list[dict[str, Any]] = field(default_factory=list)
    contradictions: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.contradictions and not np.isnan(self.times.seconds).all()

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "ok": self.ok,
            "contradictions": self.contradictions,
            "runs": self.runs,
            "tables": [vars(section) for section in self.sections],
        }

    def save(self, folder: Path) -> None:
        has_orders = any("tardiness" in run for run in self.runs)
        columns = ("instance", *_RUN_KEYS, "error", *(_KEYS_WITH_ORDERS if has_orders else ()))
        contents: tuple[str | bytes, ...] = (
            sections.as_text(self.sections),
            sections.as_csv(self.sections),
            sections.as_html(self.title, self.sections, self.times),
            spreadsheets.csv_bytes(
                [columns, *([run.get(key) for key in columns] for run in self.runs)]
            ),
        )
        for name, content in zip(FILES, contents):
            atomic.write(folder / name, content)


def of_study(tasks: Sequence[Task], journal: Mapping[str, Record]) -> Report:
    records = [journal[task.key] for task in tasks]
    runs = [_run_row(task, record) for task, record in zip(tasks, records)]
    results: dict[str, list[Result]] = {task.instance.name: [] for task in tasks}
    failures, wrong = [], []
    for task, record in zip(tasks, records):
        if "result" in record:
            results[task.instance.name].append(Result.from_dict(record["result"]))
        elif record.get("wrong_answer"):
            wrong.append(f"{task.instance.name}: {task.route}: {record['error']}")
        else:
            failures.append([task.instance.name, task.route, record["error"]])
    wrong += [f"{name}: {fault}" for name, own in results.items() for fault in contradictions(own)]

    times = _times(tasks, records)
    parts = [*sections.time_tables(times), _makespans(tasks, runs, results)]
    if len(times.routes) > 1:
        parts += [sections.tests(times, sections.by_machines(times)), sections.profile(times)]
    parts.append(_set_up(tasks, records))
    if failures:
        note = "They stay in the journal; --retry-failed runs them again."
        parts.append(Section("Failed runs", ["instance", "route", "error"], failures, note))
    verdict = "The study FAILED." if wrong else "No run contradicts another, or the simulation."
    parts.append(Section("Cross-check", ["contradiction"], [[fault] for fault in wrong], verdict))
    return Report("Study", times, parts, runs, wrong)


def _run_row(task: Task, record: Record) -> dict[str, Any]:
    stored = record.get("result", record)
    keys = (*_RUN_KEYS, *(_KEYS_WITH_ORDERS if task.instance.orders else ()))
    figures = {key: stored.get(key) for key in keys}
    return {"instance": task.instance.name, **figures, "error": record.get("error")}


def _times(tasks: Sequence[Task], records: Sequence[Record]) -> Times:
    instances = {task.instance.name: task.instance for task in tasks}
    routes = list(dict.fromkeys(task.route for task in tasks))
    row_of = {name: row for row, name in enumerate(instances)}
    seconds = np.full((len(instances), len(routes)), np.nan)
    proven = np.zeros(seconds.shape, bool)
    for task, record in zip(tasks, records):
        if result := record.get("result"):
            at = row_of[task.instance.name], routes.index(task.route)
            seconds[at], proven[at] = result["seconds"], result["status"] in PROVEN
    cases = [Case(name, len(i.machines), sum(i.jobs)) for name, i in instances.items()]
    return Times(cases, routes, seconds, proven, tasks[0].settings["time_limit"])


def _makespans(
    tasks: Sequence[Task], runs: list[dict[str, Any]], results: dict[str, list[Result]]
) -> Section:
    """Tabulate the makespans.

    The paper has no exact search, so an instance that only `search` proves is listed too.
    """
    has_milp = any(task.model for task in tasks)
    found = {(task.instance.name, task.route): _best(run) for task, run in zip(tasks, runs)}
    routes, lines = list(dict.fromkeys(task.route for task in tasks)), []
    for name, own in results.items():
        if not any(result.status in PROVEN for result in own if result.model or not has_milp):
            lines.append([name, *(found[name, route] for route in routes), _best_bound(own)])
    title = f"Best makespans where no {'MILP' if has_milp else 'run'} proved the optimum"
    if any(task.instance.objective == "tardiness" for task in tasks):
        title = title.replace("makespans", "tardiness / makespan")
    return Section(
        title,
        ["instance", *routes, "best bound"],
        lines,
        "" if lines else "There is no such instance.",
    )


def _best(run: Mapping[str, Any]) -> str:
    return " / ".join(shown(run[key]) for key in ("tardiness", "makespan") if key in run)


def _best_bound(results: Sequence[Result]) -> str:
    bounds = [(r.tardiness_bound or 0, r.lower_bound) for r in results if r.lower_bound is not None]
    late, makespan = max(bounds, default=(None, None))
    has_dues = any(result.instance.objective == "tardiness" for result in results)
    return f"{shown(late)} / {shown(makespan)}" if has_dues else shown(makespan)


def _set_up(tasks: Sequence[Task], records: Sequence[Record]) -> Section:
    """Describe the machines that did the runs, from the journal."""
    values: dict[str, dict[str, None]] = {}
    for task, record in zip(tasks, records):
        solver = {"solver": record.get("result", {}).get("solver")}
        for name, value in {**task.settings, **solver, **record.get("environment", {})}.items():
            if value not in (None, {}):
                label = name.replace("_", " ") if name in task.settings else name
                values.setdefault(label, {})[str(value)] = None
    return Section(
        "Options, versions and hardware",
        ["item", "value"],
        [[k, "; ".join(v)] for k, v in values.items()],
    )


def of_paper() -> Report:
    rows, models = generating.table("published-times"), ("ts2", "wilson")
    cases = [Case(f"instance {r['instance']}", int(r["machines"]), int(r["jobs"])) for r in rows]
    seconds = np.array([[float(row[model] or TIME_LIMIT) for model in models] for row in rows])
    proven = np.array([[bool(row[model]) for model in models] for row in rows])
    times = Times(cases, models, seconds, proven, TIME_LIMIT)
    harder = sorted(times.rows(10), key=lambda row: seconds[row].sum())[_EASIEST:]
    groups = {**sections.by_machines(times), f"10 machines, without the {_EASIEST} easiest": harder}
    source = Section(
        "Source",
        note="Recomputed from Tables 1 and 2 of T. Hajba, doi:10.3303/CET25121010 (GAMS with CPLEX "
        "12.5, 2 threads). Nothing was solved here.",
    )
    parts = [
        *sections.time_tables(times),
        sections.tests(times, groups),
        sections.profile(times),
        source,
    ]
    return Report("The paper's study", times, parts)
