"""Build the paper's tables for a study: times, proofs, tests and the performance profile."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from rdl_bridge.flowshop.study import statistics
from rdl_bridge.flowshop.study.statistics import Times

PROFILE = "Performance profile"
_FACTORS = (1, 2, 4, 10, 100, 1000, 10_000)


@dataclass(frozen=True)
class Section:
    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = field(default_factory=list)
    note: str = ""


def shown_seconds(value: float) -> str:
    if value >= 1:
        return f"{value:.1f}"
    return f"{value:.2f}" if value >= 0.1 else f"{value:.4f}"


def shown_p(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.3f}" if value >= 0.001 else "<0.001"


def time_tables(times: Times) -> list[Section]:
    """Tabulate times as the paper does: by machines, with a mean for each number of jobs."""
    counted, tables = times.counted, []

    def cell(rows: list[int], route: int) -> str:
        values, proven = counted[rows, route], times.proven[rows, route].all()
        if np.isnan(values).any():
            return "failed" if len(rows) == 1 else ""
        if proven:
            return shown_seconds(values.mean())
        is_never_proven = len(rows) == 1 and not times.proofs[rows, route].any()
        return "*" if is_never_proven else f">{shown_seconds(values.mean())}"

    routes = range(len(times.routes))
    for machines in sorted({case.machines for case in times.cases}):
        lines: list[list[object]] = []
        for jobs in sorted({times.cases[n].jobs for n in times.rows(machines)}):
            group = times.rows(machines, jobs)
            lines += [[times.cases[n].name, jobs, *(cell([n], r) for r in routes)] for n in group]
            if len(group) > 1:
                lines.append(["mean", jobs, *(cell(group, r) for r in routes)])
        note = (
            f"* is a run with no proof in {times.limit:g} s. A mean counts it as "
            f"{times.limit:g} s, and is marked >."
        )
        if times.seeds > 1:
            note += (
                f" Each time is a mean of {times.seeds} seeds: geometric, and shifted by "
                f"{statistics.SECONDS_SHIFT} s."
            )
        tables.append(
            Section(
                f"Seconds to a proof, {machines} machines",
                ["instance", "jobs", *times.routes],
                lines,
                note,
            )
        )
    counts = [
        [route, f"{n} of {len(times.cases)}"]
        for route, n in zip(times.routes, times.proven.sum(axis=0))
    ]
    note = "An instance counts if every seed proved it." if times.seeds > 1 else ""
    return [*tables, Section("Proven optimal", ["route", "proven"], counts, note)]


def tests(times: Times, groups: dict[str, list[int]]) -> Section:
    lines = []
    for first, second in combinations(range(len(times.routes)), 2):
        for label, rows in groups.items():
            pairs, *p = statistics.wilcoxon(times, first, second, rows)
            shown = map(shown_p, p)
            lines.append([times.routes[first], times.routes[second], label, pairs, *shown])
    return Section(
        "Wilcoxon signed-rank tests on the times",
        ["A", "B", "instances", "pairs", "p two-sided", "p A slower", "p A faster"],
        lines,
        f"The last two are one-sided. A time-out counts as {times.limit:g} s. Pairs with "
        "equal times, such as two time-outs, or with a failed run are left out. No p is corrected "
        "for the number of tests.",
    )


def by_machines(times: Times) -> dict[str, list[int]]:
    sizes = sorted({case.machines for case in times.cases})
    groups = {f"{m} machines": times.rows(m) for m in sizes} if len(sizes) > 1 else {}
    return {**groups, "all": times.rows()}


def profile(times: Times) -> Section:
    ratios = statistics.performance_ratios(times)
    limits = [*_FACTORS, np.finfo(float).max]
    return Section(
        PROFILE,
        ["route", *(f"{factor}x" for factor in _FACTORS), "any"],
        [
            [route, *(f"{(route_ratios <= f).mean():.0%}" for f in limits)]
            for route, route_ratios in zip(times.routes, ratios.T)
        ],
        "The share of instances proven within this factor of the fastest route's time.",
    )
