"""Measures the exact search. docs/benchmarks.md gives the commands and the current figures."""

import argparse
import csv
import json
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

import psutil

import rdl_bridge as rdl
from rdl_bridge.common import shipped
from rdl_bridge.common.text_table import text_table
from rdl_bridge.flowshop import generating
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.problem.stored import as_dict


def cp_sat(instance, arguments):
    """In a process of its own, since OR-Tools and highspy each bring their own HiGHS."""
    roles = contract.ORDER_ROLES if instance.orders else ()
    of_orders = {role: contract.PARAMETERS[role].values(instance).tolist() for role in roles}
    job = json.dumps({**as_dict(instance), **of_orders, "seconds": arguments.limit})
    command = [arguments.cp_sat_python, str(Path(__file__).with_name("cp_sat.py"))]
    return json.loads(
        subprocess.run(command, input=job, stdout=subprocess.PIPE, text=True, check=True).stdout
    )


def versus(arguments):
    """The paper's design: search, HiGHS on the three models, and CP-SAT on the lot model."""
    routes = {
        "search": {},
        **{f"HiGHS {m}": {"backend": "mod-open", "model": m} for m in ("ts2", "wilson", "lot")},
    }
    runs = {name: [] for name in (*routes, "CP-SAT lot")}
    for row in generating.table("paper-design"):
        instance = rdl.read(row["name"])
        for name, route in routes.items():
            result = rdl.solve(instance, time_limit=arguments.limit, **route)
            runs[name].append((result.status == "optimal", result.makespan, result.seconds))
        runs["CP-SAT lot"].append(cp_sat(instance, arguments))
        for name, samples in runs.items():
            proven, makespan, _ = samples[-1]
            if proven and makespan != int(row["optimum"]):
                sys.exit(f"{name} proves {makespan} on {row['name']}, not {row['optimum']}")
        print(row["name"], *(f"{samples[-1][2]:.4f}" for samples in runs.values()), file=sys.stderr)
    seconds = {
        name: [s if proven else arguments.limit for proven, _, s in samples]
        for name, samples in runs.items()
    }
    means = {name: statistics.geometric_mean(samples) for name, samples in seconds.items()}
    rows = [
        [
            name,
            sum(run[0] for run in runs[name]),
            f"{mean:.4g}",
            f"{max(seconds[name]):.3g}",
            f"{mean / means['search']:,.0f}",
        ]
        for name, mean in means.items()
    ]
    print(text_table(["route", "proven", "geometric mean, s", "worst, s", "times search"], rows))


def against_best_known(cases, limit):
    rows = []
    for instance, known in cases:
        result = rdl.solve(instance, time_limit=limit)
        excess = f"{result.makespan / known - 1:.2%}"
        rows.append(
            [
                instance.name,
                known,
                result.makespan,
                result.lower_bound,
                excess,
                result.status,
                f"{result.seconds:.3f}",
            ]
        )
        print(*rows[-1], file=sys.stderr)
    print(
        text_table(
            ["instance", "best known", "makespan", "bound", "excess", "status", "seconds"], rows
        )
    )


def plant(arguments):
    """The twelve larger instances in data/plant."""
    rows, folder = generating.table("plant"), shipped.folder("data") / "plant"
    cases = [(rdl.read(folder / f"{row['name']}.csv"), int(row["best_known"])) for row in rows]
    against_best_known(cases, arguments.limit)


def taillard(arguments):
    """The instances from the first name to the last, by default ta001 to ta050."""
    names = arguments.names or ["ta001", "ta050"]
    rows = [row for row in generating.table("taillard") if names[0] <= row["name"] <= names[-1]]
    against_best_known([(rdl.read(r["name"]), int(r["best_known"])) for r in rows], arguments.limit)


def vrf(arguments):
    """The instances that large.csv lists, in the folder that is named."""
    folder = Path(*arguments.names)
    rows = csv.DictReader((folder / "large.csv").read_text().splitlines())
    cases = [(rdl.read(folder / f"{r['name']}_Gap.txt"), int(r["best_known"])) for r in rows]
    against_best_known(cases, arguments.limit)


def pbb(arguments):
    """Against pbb on two threads. Name its binary, and then instances or none for the first 50."""
    binary, rows = Path(arguments.names[0]).resolve(), []
    for name in arguments.names[1:] or generating.suite("taillard")[:50]:
        command = [binary, "-z", f"p=fsp,i=ta{int(name[2:])},o=neh", "-t", "2"]
        try:
            said = subprocess.run(
                command, cwd=binary.parent, capture_output=True, text=True, timeout=arguments.limit
            ).stdout
        except subprocess.TimeoutExpired:
            print(name, "takes pbb too long", file=sys.stderr)
            continue
        theirs = float(re.search(r"Walltime\s*:\s*(\S+)", said)[1])
        result = rdl.solve(rdl.read(name))
        if theirs >= 0.1:
            rows.append(
                [name, f"{theirs:.3f}", f"{result.seconds:.3f}", round(theirs / result.seconds, 1)]
            )
    print(text_table(["instance", "pbb, s", "search, s", "ratio"], rows))
    print(f"geometric mean {statistics.geometric_mean(row[-1] for row in rows):.1f}")


def scale(arguments):
    """500 lots of 20 types on 30 machines, with lots of 20 and of 2,000 jobs."""
    rows = []
    for row in generating.table("taillard")[:5]:
        for size in (20, 2000):
            instance = rdl.generate(
                seed=int(row["seed"]), machines=30, jobs=500 * size, types=20, lot_sizes=[size]
            )
            seen = []
            result = rdl.solve(instance, time_limit=arguments.limit, callback=seen.append)
            improved = next((p.seconds for p in seen if p.makespan < seen[0].makespan), 0)
            close = next((f"{p.seconds:.3f}" for p in seen if p.gap < 0.01), "never")
            rows.append(
                [
                    row["seed"],
                    size,
                    f"{seen[0].seconds:.3f}",
                    f"{improved:.3f}",
                    close,
                    f"{result.gap:.3%}",
                    f"{result.seconds:.3f}",
                ]
            )
    print(
        text_table(
            ["seed", "lot size", "first, s", "improved, s", "gap < 1%, s", "last gap", "ended, s"],
            rows,
        )
    )


def limits(arguments):
    """How late the search returns after its time limit, and the memory that it takes.

    A number gives the line buffers of so many places.
    """
    instance = rdl.read("ta056").with_line(buffers=arguments.names[0] if arguments.names else None)
    process, rows = psutil.Process(), []
    rdl.solve(instance, time_limit=0.01)
    before = process.memory_info().rss
    for memory, limit in ((100, 0.1), (100, 3), (300, 8), (2048, 12)):
        used, began = [], time.perf_counter()
        rdl.solve(
            instance,
            time_limit=limit,
            memory_limit=memory,
            callback=lambda _, used=used: used.append(process.memory_info().rss),
        )
        rows.append(
            [
                limit,
                f"{time.perf_counter() - began - limit:.3f}",
                memory,
                (max(used) - before) >> 20,
            ]
        )
    print(text_table(["time limit, s", "late, s", "memory limit, MB", "taken, MB"], rows))
    print(f"The process held {before >> 20} MB before.")


def startup(_):
    """The whole command, against importing pandas and numba. Medians of alternating runs."""
    commands = {
        "import pandas, numba": [sys.executable, "-c", "import pandas, numba"],
        "solve": [
            sys.executable,
            "-m",
            "rdl_bridge",
            "solve",
            str(generating.shipped_file("m15_n100_2")),
        ],
    }
    seconds = {name: [] for name in commands}
    for _ in range(15):
        for name, command in commands.items():
            began = time.perf_counter()
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            seconds[name].append(time.perf_counter() - began)
    base, whole = map(statistics.median, seconds.values())
    print(f"imports {base:.3f} s, solve {whole:.3f} s, ratio {whole / base:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for function in (versus, plant, taillard, vrf, pbb, scale, limits, startup):
        command = commands.add_parser(function.__name__, help=function.__doc__)
        command.set_defaults(run=function)
        command.add_argument("names", nargs="*")
        command.add_argument(
            "--limit",
            type=float,
            default=20 if function in (versus, pbb) else 60,
            help="seconds for a run",
        )
        if function is versus:
            command.add_argument(
                "--cp-sat-python", default=sys.executable, help="a Python with ortools"
            )
    given = parser.parse_args()
    given.run(given)
