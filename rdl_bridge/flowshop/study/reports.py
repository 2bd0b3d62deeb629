"""Make a study's report, from our journal or from the paper's own tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rdl_bridge.common import atomic, spreadsheets
from rdl_bridge.common.wording import shown
from rdl_bridge.flowshop import generating
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.study import comparisons, forms, sections
from rdl_bridge.flowshop.study.comparisons import Rival
from rdl_bridge.flowshop.study.sections import Section
from rdl_bridge.flowshop.study.statistics import Case, Times
from rdl_bridge.flowshop.study.tasks import Record, Task
from rdl_bridge.flowshop.validation.agreement import contradictions
from rdl_bridge.modelling.options import TIME_LIMIT
from rdl_bridge.result import FORMAT_VERSION, PROVEN, Result

FILES = ("report.txt", "report.csv", "report.html", "report.tex", "runs.csv")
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
    """A report opens with its `conclusion`, and the `comparisons` on which that rests.

    `times` are those of the routes that it compares.
    """

    title: str
    times: Times
    conclusion: Section
    comparisons: list[Section]
    tables: list[Section]
    runs: list[dict[str, Any]] = field(default_factory=list)
    contradictions: list[str] = field(default_factory=list)

    @property
    def sections(self) -> list[Section]:
        return [self.conclusion, *self.comparisons, *self.tables]

    @property
    def ok(self) -> bool:
        return not self.contradictions and (
            not self.runs or any(run["status"] for run in self.runs)
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "ok": self.ok,
            "contradictions": self.contradictions,
            "runs": self.runs,
            "conclusion": self.conclusion.note,
            "comparisons": [vars(section) for section in self.comparisons],
            "tables": [vars(section) for section in self.tables],
        }

    def save(self, folder: Path) -> None:
        has_orders = any("tardiness" in run for run in self.runs)
        columns = ["instance", *_RUN_KEYS, "error", "seed", "setting"]
        columns += [*(_KEYS_WITH_ORDERS if has_orders else ()), "gap"]
        contents: tuple[str | bytes, ...] = (
            forms.as_text(self.sections),
            forms.as_csv(self.sections),
            forms.as_html(self.title, self.sections, self.times),
            forms.as_latex(self.sections),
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
    by_route: dict[str, list[Result]] = {task.route: [] for task in tasks}
    times, failures, wrong = _times(tasks, records), [], []
    for task, record in zip(tasks, records):
        run = task.route + (f", seed {task.settings['seed']}" if times.seeds > 1 else "")
        if "result" in record:
            result = Result.from_dict(record["result"])
            results[task.instance.name].append(result)
            by_route[task.route].append(result)
        elif record.get("wrong_answer"):
            wrong.append(f"{task.instance.name}: {run}: {record['error']}")
        else:
            failures.append([task.instance.name, run, record["error"]])
    wrong += [
        f"{name}: {fault}" for name, runs in results.items() for fault in contradictions(runs)
    ]

    has_settings, rivals = any(task.setting for task in tasks), _rivals(tasks)
    of_rivals = times.of_routes([rival.column for rival in rivals])
    parts = [*sections.time_tables(times), _makespans(tasks, runs, results)]
    if len(times.routes) > 1:
        if times.seeds == 1 and not has_settings:
            parts.append(sections.tests(times, sections.by_machines(times)))
        parts.append(sections.profile(of_rivals))
    if has_settings:
        parts.append(_settings(tasks))
    parts.append(_set_up(tasks, records))
    if failures:
        note = "They stay in the journal; --retry-failed runs them again."
        parts.append(Section("Failed runs", ["instance", "route", "error"], failures, note))
    verdict = "The study FAILED." if wrong else "No run contradicts another, or the simulation."
    parts.append(Section("Cross-check", ["contradiction"], [[fault] for fault in wrong], verdict))
    conclusion, compared = _compared(times, rivals, bool(wrong))
    compared.append(comparisons.gaps(by_route, _optima(results)))
    return Report("Study", of_rivals, conclusion, compared, parts, runs, wrong)


def _rivals(tasks: Sequence[Task]) -> list[Rival]:
    """List the routes to compare. Beside two or more MILP routes, the search is only a witness."""
    routes = {task.route: task for task in tasks}.values()
    rivals = [Rival(n, (task.model, task.backend), task.setting) for n, task in enumerate(routes)]
    milps = [rival for rival, task in zip(rivals, routes) if task.model]
    return milps if len(milps) > 1 else rivals


def _compared(
    times: Times, rivals: Sequence[Rival], has_contradictions: bool = False
) -> tuple[Section, list[Section]]:
    tests, tables = comparisons.corrected_tests(times, rivals), [comparisons.ranking(times, rivals)]
    if tests:
        tables.append(comparisons.tests_table(times, tests))
    if times.seeds > 1:
        tables.append(comparisons.spread(times, rivals))
    return comparisons.conclusion(times, tests, has_contradictions), tables


def _optima(results: Mapping[str, Sequence[Result]]) -> dict[str, float]:
    return {
        name: value
        for name, runs in results.items()
        for result in runs
        if result.status == "optimal" and (value := comparisons.figures(result)[0]) is not None
    }


def _settings(tasks: Sequence[Task]) -> Section:
    lines = []
    for task in {(task.backend, task.setting): task for task in tasks if task.setting}.values():
        words = [f"{name}={value}" for name, value in task.settings["solver_options"].items()]
        words += ["a warm start"] if task.settings.get("warm_start") else []
        lines.append([task.setting, task.backend, ", ".join(words) or "none"])
    return Section("Settings", ["setting", "back end", "options"], lines)


def _run_row(task: Task, record: Record) -> dict[str, Any]:
    stored = record.get("result", record)
    keys = (*_RUN_KEYS, "gap", *(_KEYS_WITH_ORDERS if task.instance.orders else ()))
    figures = {key: stored.get(key) for key in keys}
    axes = {"seed": task.settings["seed"], "setting": task.setting}
    return {"instance": task.instance.name, **figures, "error": record.get("error"), **axes}


def _times(tasks: Sequence[Task], records: Sequence[Record]) -> Times:
    instances = {task.instance.name: task.instance for task in tasks}
    routes = list(dict.fromkeys(task.route for task in tasks))
    seeds = sorted({task.settings["seed"] for task in tasks})
    row_of = {name: row for row, name in enumerate(instances)}
    seconds = np.full((len(instances), len(routes), len(seeds)), np.nan)
    proofs, nodes = np.zeros(seconds.shape, bool), seconds.copy()
    for task, record in zip(tasks, records):
        if result := record.get("result"):
            seed = seeds.index(task.settings["seed"]) if task.model else slice(None)
            at = row_of[task.instance.name], routes.index(task.route), seed
            seconds[at], proofs[at] = result["seconds"], result["status"] in PROVEN
            nodes[at] = np.nan if result["nodes"] is None else result["nodes"]
    cases = [Case(name, len(i.machines), sum(i.jobs)) for name, i in instances.items()]
    return Times(cases, routes, seconds, proofs, nodes, tasks[0].settings["time_limit"])


def _makespans(
    tasks: Sequence[Task], runs: list[dict[str, Any]], results: dict[str, list[Result]]
) -> Section:
    """Tabulate the makespans.

    The paper has no exact search, so an instance that only `search` proves is listed too.
    """
    has_milp = any(task.model for task in tasks)
    by_route: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for task, run in zip(tasks, runs):
        by_route.setdefault((task.instance.name, task.route), []).append(run)
    routes, lines = list(dict.fromkeys(task.route for task in tasks)), []
    for name, of_instance in results.items():
        if not any(
            result.status in PROVEN for result in of_instance if result.model or not has_milp
        ):
            bests = (_best(by_route[name, route], of_instance) for route in routes)
            lines.append([name, *bests, _best_bound(of_instance)])
    title = f"Best makespans where no {'MILP' if has_milp else 'run'} proved the optimum"
    if any(map(_has_dues, results.values())):
        title = title.replace("makespans", "tardiness / makespan")
    return Section(
        title,
        ["instance", *routes, "best bound"],
        lines,
        "" if lines else "There is no such instance.",
    )


def _best(seeds: Sequence[Mapping[str, Any]], results: Sequence[Result]) -> str:
    keys = [key for key in ("tardiness", "makespan") if key in seeds[0]]
    ranked = keys if _has_dues(results) else ["makespan"]
    scheduled = [run for run in seeds if run["makespan"] is not None]
    best = min(scheduled, key=lambda run: [run[key] for key in ranked], default=seeds[0])
    return " / ".join(shown(best[key]) for key in keys)


def _has_dues(results: Sequence[Result]) -> bool:
    return any(objectives.of(result.instance) is objectives.TARDINESS for result in results)


def _best_bound(results: Sequence[Result]) -> str:
    bounds = [(r.tardiness_bound or 0, r.lower_bound) for r in results if r.lower_bound is not None]
    late, makespan = max(bounds, default=(None, None))
    return f"{shown(late)} / {shown(makespan)}" if _has_dues(results) else shown(makespan)


def _set_up(tasks: Sequence[Task], records: Sequence[Record]) -> Section:
    """Describe the machines that did the runs, from the journal."""
    values: dict[str, dict[str, None]] = {}
    for task, record in zip(tasks, records):
        solver = {"solver": record.get("result", {}).get("solver")}
        # The table of the settings has what differs between them.
        reset = {"solver_options": None, "warm_start": None} if task.setting else {}
        facts = {**task.settings, **reset, **solver, **record.get("environment", {})}
        for name, value in facts.items():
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
    seconds = np.array([[[float(row[model] or TIME_LIMIT)] for model in models] for row in rows])
    proofs = np.array([[[bool(row[model])] for model in models] for row in rows])
    times = Times(cases, models, seconds, proofs, np.full(seconds.shape, np.nan), TIME_LIMIT)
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
    rivals = [Rival(n, (model, "gams"), None) for n, model in enumerate(models)]
    return Report("The paper's study", times, *_compared(times, rivals), parts)
