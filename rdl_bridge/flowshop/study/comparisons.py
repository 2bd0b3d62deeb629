"""Compare the routes of a study: rank them, test their differences, and say what follows."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rdl_bridge.common.wording import counted, in_a_row
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.study import statistics
from rdl_bridge.flowshop.study.sections import Section, shown_p, shown_seconds
from rdl_bridge.flowshop.study.statistics import NODES_SHIFT, SECONDS_SHIFT, Times, shifted_mean
from rdl_bridge.result import PROVEN, Result

_LEVEL = 0.05
_CONCLUSION = "What the data supports"


class Rival(NamedTuple):
    """A rival is a route that is compared with others. `method` is its model and back end."""

    column: int
    method: tuple[str | None, str]
    setting: str | None


class Test(NamedTuple):
    """This tests two routes against each other. `p` is None where too few times differ."""

    first: str
    second: str
    pairs: int
    p: float | None
    corrected: float
    is_first_faster: bool


def _questions(rivals: Sequence[Rival]) -> list[tuple[Rival, Rival]]:
    """Pair the methods under the first setting, and that setting with each other one.

    To test all pairs would ask so much of each that a study of ordinary size could show nothing.
    """
    baseline = [rival for rival in rivals if rival.setting in (None, rivals[0].setting)]
    variants = [rival for rival in rivals if rival not in baseline]
    return [
        *combinations(baseline, 2),
        *((base, rival) for base in baseline for rival in variants if rival.method == base.method),
    ]


def corrected_tests(times: Times, rivals: Sequence[Rival]) -> list[Test]:
    pairs = [(first.column, second.column) for first, second in _questions(rivals)]
    outcomes = [statistics.wilcoxon(times, *pair, times.rows()) for pair in pairs]
    corrected = statistics.holm([1.0 if o.two_sided is None else o.two_sided for o in outcomes])
    return [
        Test(
            times.routes[first],
            times.routes[second],
            outcome.pairs,
            outcome.two_sided,
            p,
            (outcome.first_faster or 0) < (outcome.first_slower or 0),
        )
        for (first, second), outcome, p in zip(pairs, outcomes, corrected)
    ]


def conclusion(times: Times, tests: Sequence[Test], has_contradictions: bool = False) -> Section:
    if has_contradictions:
        return Section(_CONCLUSION, note="Nothing: the runs contradict each other. See the end.")
    if not tests:
        return Section(_CONCLUSION, note="Nothing, as there are no two routes to compare.")
    basis = f"On {counted(len(times.cases), 'instance')} with {counted(times.seeds, 'seed')}"
    slower: dict[str, list[str]] = {}
    for test in tests:
        if test.corrected <= _LEVEL:
            pair = (test.first, test.second)
            winner, loser = pair if test.is_first_faster else reversed(pair)
            slower.setdefault(winner, []).append(loser)
    standard = f"Wilcoxon tests at {_LEVEL:.0%} with Holm's correction"
    if not slower:
        text = f"{basis}, the data supports nothing: no difference is significant ({standard})"
        return Section(_CONCLUSION, note=f"{text}{_why_none_could_show(tests)}.")
    claims = "; ".join(
        f"{faster} is faster than {in_a_row(rest)}" for faster, rest in slower.items()
    )
    undecided = len(tests) - sum(map(len, slower.values()))
    rest = f"; it leaves {counted(undecided, 'other pair')} undecided" if undecided else ""
    return Section(_CONCLUSION, note=f"{basis}, the data shows that {claims} ({standard}){rest}.")


def _why_none_could_show(tests: Sequence[Test]) -> str:
    """Say if there are too few instances. With n that all agree, p is 2 / 2^n."""
    needed = int(np.ceil(np.log2(2 * len(tests) / _LEVEL)))
    if max(test.pairs for test in tests) >= needed:
        return ""
    return f", and none could be without at least {needed} instances on which the times differ"


def tests_table(times: Times, tests: Sequence[Test]) -> Section:
    lines = []
    for test in tests:
        faster = "A" if test.is_first_faster else "B"
        verdict = faster if test.corrected <= _LEVEL else "not shown"
        p_values = (test.p, None if test.p is None else test.corrected)
        lines.append([test.first, test.second, test.pairs, *map(shown_p, p_values), verdict])
    return Section(
        "Wilcoxon signed-rank tests, with Holm's correction",
        ["A", "B", "pairs", "p two-sided", "p corrected", "faster"],
        lines,
        f"A pair is an instance, with its seeds combined. A time-out counts as {times.limit:g} s, "
        "and equal times and failed runs are left out. Models and back ends are compared under "
        "the first setting, and each other setting with the first.",
    )


def ranking(times: Times, rivals: Sequence[Rival]) -> Section:
    """Rank the rivals that ran at all, on the instances where none of those failed."""
    title = "Ranking by shifted geometric means"
    columns = [
        rival.column for rival in rivals if not np.isnan(times.counted[:, rival.column]).all()
    ]
    rows = np.flatnonzero(~np.isnan(times.counted[:, columns]).any(axis=1))
    if not columns or not len(rows):
        return Section(title, note="There is no instance on which no run failed.")
    cells = np.ix_(rows, np.array(columns))
    seconds, proven, nodes = times.counted[cells], times.proven[cells], times.nodes[cells]
    means, ranks = shifted_mean(seconds, SECONDS_SHIFT, axis=0), statistics.mean_ranks(seconds)
    # A run that was stopped has fewer nodes than its proof would have.
    if (is_common := proven.all(axis=1)).any():
        nodes, basis = nodes[is_common], f"the {is_common.sum()} that every run proved"
    else:
        basis = "the same, though stopped runs have too few"

    def shown_nodes(counts: np.ndarray) -> str:
        return "" if np.isnan(counts).any() else f"{shifted_mean(counts, NODES_SHIFT):.0f}"

    lines = [
        [
            times.routes[columns[n]],
            int(proven[:, n].sum()),
            shown_seconds(means[n]),
            f"{ranks[n]:.2f}",
            shown_nodes(nodes[:, n]),
        ]
        for n in np.argsort(means, kind="stable")
    ]
    if len(columns) > 1:
        best = shown_seconds(float(shifted_mean(seconds.min(axis=1), SECONDS_SHIFT)))
        lines.append(["virtual best", int(proven.any(axis=1).sum()), best, "", ""])
    return Section(
        title,
        ["route", "proven", "seconds", "mean rank", "nodes"],
        lines,
        f"Seconds are over {counted(len(rows), 'instance')}, shifted by {SECONDS_SHIFT}, with a "
        f"time-out counted as {times.limit:g} s. Nodes are shifted by {NODES_SHIFT}, and are "
        f"over {basis}. The virtual best takes the fastest of these routes on each instance.",
    )


def spread(times: Times, rivals: Sequence[Rival]) -> Section:
    ratios, lines = statistics.seed_ratios(times), []
    for column, *_ in rivals:
        has_run = ~np.isnan(times.counted[:, column])
        sometimes = times.proofs[:, column].any(axis=1) & has_run
        if not sometimes.any():
            continue
        means = shifted_mean(times.by_seed[has_run, column], SECONDS_SHIFT, axis=0)
        route_ratios = ratios[sometimes, column]
        lines.append(
            [
                times.routes[column],
                *map(shown_seconds, (means.min(), means.max())),
                *(f"{ratio:.2f}" for ratio in (np.median(route_ratios), route_ratios.max())),
                int((sometimes & ~times.proven[:, column]).sum()),
            ]
        )
    return Section(
        f"Spread over {times.seeds} seeds",
        ["route", "best seed", "worst seed", "median ratio", "largest ratio", "partly proven"],
        lines,
        "The first two figures are the ranking's seconds with one seed alone: where two routes' "
        "ranges overlap, the seed can decide between them. A ratio is an instance's slowest seed "
        "over its fastest. The last column counts the instances that only some seeds proved."
        if lines
        else "No run gave a proof.",
    )


def gaps(results: Mapping[str, Sequence[Result]], optima: Mapping[str, float]) -> Section:
    """Measure each route's unproven runs against the `optima`, which are by instance."""
    lines = []
    for route, runs in results.items():
        unproven = [result for result in runs if result.status not in PROVEN]
        known = [
            (*figures(r), optima[r.instance.name]) for r in unproven if r.instance.name in optima
        ]
        above = [_gap(value, optimum) for value, _, optimum in known if value is not None]
        below = [_gap(bound, optimum) for _, bound, optimum in known if bound is not None]
        if unproven:
            counts = (len(unproven), len(above), above.count(0))
            lines.append([route, *counts, *_mean_and_worst(above), *_mean_and_worst(below)])
    return Section(
        "Gaps of the unproven runs",
        ["route", "unproven", "measured", "at optimum"]
        + [f"{kind} {side}" for side in ("above", "below") for kind in ("mean", "worst")],
        lines,
        "A run is measured if it has a schedule, and the search or another run proved the optimum. "
        "Its schedule lies above the optimum, and its bound below."
        if lines
        else "There is no such run.",
    )


def figures(result: Result) -> tuple[float | None, float | None]:
    """Give the value of a result's objective, and its bound."""
    if objectives.of(result.instance) is objectives.TARDINESS:
        return result.tardiness, result.tardiness_bound
    return result.makespan, result.lower_bound


def _gap(value: float, optimum: float) -> float:
    """Give the distance as a share of the optimum. Any miss of an optimum of 0 counts as 100%."""
    return abs(value - optimum) / optimum if optimum else float(value > 0)


def _mean_and_worst(shares: Sequence[float]) -> list[str]:
    return [f"{np.mean(shares):.2%}", f"{max(shares):.2%}"] if shares else ["", ""]
