"""From DataFrames to the matrix, beside linopy and glpsol, and the time of a point of a sweep.

Each measurement has a process of its own. docs/benchmarks.md has the method.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import rdl_bridge as rdl
from rdl_bridge.common.text_table import text_table

EXAMPLES = Path(__file__).parents[1] / "examples"
REPEATS = 5
MODELS = {
    "transport.gms": """Sets i, j; Parameters a(i), b(j), c(i,j);
        Positive Variable x(i,j); Variable z; Equations supply(i), demand(j), cost;
        supply(i).. sum(j, x(i,j)) =l= a(i); demand(j).. sum(i, x(i,j)) =g= b(j);
        cost.. z =e= sum((i,j), c(i,j) * x(i,j));
        Model m / all /; solve m using lp minimizing z;""",
    "transport.mod": """set i; set j; param a {i}; param b {j}; param c {i, j}; var x {i, j} >= 0;
        minimize z: sum {p in i, q in j} c[p,q] * x[p,q];
        s.t. supply {p in i}: sum {q in j} x[p,q] <= a[p];
        s.t. demand {q in j}: sum {p in i} x[p,q] >= b[q];""",
    "ijklm.gms": """Sets i, j, k, l, m, ijk(i,j,k), jkl(j,k,l), klm(k,l,m);
        Positive Variable x(i,j,k,l,m); Variable z; Equations each(i), cost;
        each(i).. sum((ijk(i,j,k), jkl(j,k,l), klm(k,l,m)), x(i,j,k,l,m)) =g= 0; cost.. z =e= 1;
        Model chain / all /; solve chain using lp minimizing z;""",
    "ijklm.mod": """set i; set j; set k; set l; set m;
        set ijk within {i, j, k}; set jkl within {j, k, l}; set klm within {k, l, m};
        var x {(a,b,c) in ijk, (b,c,d) in jkl, (c,d,e) in klm} >= 0;
        s.t. each {a in i}:
            sum {(a,b,c) in ijk, (b,c,d) in jkl, (c,d,e) in klm} x[a,b,c,d,e] >= 0;""",
}


def transport_data(size, form):
    draw = np.random.default_rng(size)
    plants, markets = (pd.Index([f"{name}{n}" for n in range(size)], name=name) for name in "ij")
    cost = pd.DataFrame(draw.uniform(1, 9, (size, size)), plants, markets)
    if form == "long":
        cost = cost.stack().rename("cost").rename_axis(["plant", "market"]).reset_index()
    return {"a": pd.Series(2.0, plants), "b": pd.Series(1.0, markets), "c": cost}


def chain_data(size, width):
    """There are 20 triples for each i, and about one onward triple for each pair, at any width."""
    draw = np.random.default_rng(size)
    sizes = {"i": size, **dict.fromkeys("jklm", width)}
    data = {name: [f"{name}{n}" for n in range(count)] for name, count in sizes.items()}
    for name, count in {"ijk": 20 * size, "jkl": width**2, "klm": width**2}.items():
        columns = {axis: draw.choice(data[axis], count) for axis in name}
        data[name] = pd.DataFrame(columns).drop_duplicates(ignore_index=True)
    return data


def by_linopy(data):
    import linopy

    cost = data["c"]
    if "cost" in cost:
        cost = cost.set_index(["plant", "market"])["cost"].rename_axis(["i", "j"]).to_xarray()
    model = linopy.Model()
    x = model.add_variables(0, coords=[data["a"].index, data["b"].index], name="x")
    model.add_constraints(x.sum("j") <= data["a"])
    model.add_constraints(x.sum("i") >= data["b"])
    model.add_objective((x * (cost.reindex_like(x.lower) if hasattr(cost, "dims") else cost)).sum())
    matrices = model.matrices
    return matrices.A.nnz + len(matrices.c)


def measure(tool, data_name, size, shape):
    """Give the seconds, the megabytes above the start and the non-zeros, after a small warm-up."""
    make = transport_data if data_name == "transport" else chain_data
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{data_name}.{tool}")
        path.write_text(MODELS.get(path.name, ""))

        def build(data):
            return (
                by_linopy(data)
                if tool == "linopy"
                else rdl.Model(path, data).statistics()["nonzeros"]
            )

        build(make(5, shape))
        data = make(size, shape)
        # Linux then forgets the peak that making the data has caused.
        Path("/proc/self/clear_refs").write_text("5")
        before, began = psutil.Process().memory_info().rss, time.perf_counter()
        nonzeros = build(data)
        seconds = time.perf_counter() - began
    peak = next(
        int(line.split()[1])
        for line in Path("/proc/self/status").read_text().splitlines()
        if "VmHWM" in line
    )
    return seconds, (peak * 1024 - before) / 2**20, nonzeros


def apart(*arguments):
    command = [sys.executable, __file__, "--one", json.dumps(arguments)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    return [statistics.median(column) for column in zip(*runs)]


def transport():
    rows = []
    for form in ("wide", "long"):
        measured = {tool: apart(tool, "transport", 1000, form) for tool in ("linopy", "gms", "mod")}
        for tool, (seconds, megabytes, _) in measured.items():
            ratios = (
                f"{ours / peer:.2f}" for ours, peer in zip((seconds, megabytes), measured["linopy"])
            )
            rows.append([form, tool, f"{seconds:.3f}", round(megabytes), *ratios])
    print(text_table(["table", "by", "s", "MB", "time / linopy", "memory / linopy"], rows))


def chain():
    rows = []
    for size, width in ((2000, 20), (20000, 20), (20000, 200)):
        for tool in ("gms", "mod"):
            seconds, megabytes, nonzeros = apart(tool, "ijklm", size, width)
            rows.append(
                [f"{size * width**4:.1e}", tool, nonzeros, f"{seconds:.3f}", round(megabytes)]
            )
    print(text_table(["product of the sets", "by", "non-zeros", "s", "MB"], rows))


def osemosys(model, data):
    """Both sides are whole processes that read, generate and do not solve."""
    commands = {
        "glpsol": ["glpsol", "--check", "--math", model, "--data", data],
        "rdl-bridge": [
            sys.executable,
            "-m",
            "rdl_bridge",
            "show",
            "--model",
            model,
            "--data",
            data,
        ],
    }
    times = {name: [] for name in commands}
    for _ in range(REPEATS):
        for name, command in commands.items():
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            times[name].append(time.perf_counter() - began)
    times["rdl.Model"] = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        rdl.Model(model, data).statistics()
        times["rdl.Model"].append(time.perf_counter() - began)
    medians = {name: statistics.median(samples) for name, samples in times.items()}
    rows = [
        [name, f"{median:.2f}", f"{median / medians['glpsol']:.2f}"]
        for name, median in medians.items()
    ]
    print(text_table(["OSeMOSYS by", "s", "time / glpsol"], rows))


def sweep():
    rows = []
    for suffix in ("gms", "mod"):
        model = rdl.Model(EXAMPLES / f"depots.{suffix}", EXAMPLES / "depots")
        table = model.sweep({"rate": range(1, 101)}, backend=f"{suffix}-open")
        rows.append([f"depots.{suffix}", f"{1000 * table['seconds'].median():.1f}"])
    print(text_table(["sweep of", "ms for a point"], rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--osemosys", nargs=2, metavar=("MODEL", "DATA"), help="in MathProg, as .mod"
    )
    parser.add_argument("--one", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.one:
        print(json.dumps(measure(*json.loads(given.one))))
    elif given.osemosys:
        osemosys(*given.osemosys)
    else:
        transport()
        chain()
        sweep()
