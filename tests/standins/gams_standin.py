"""A stand-in for the gams executable. It is not GAMS: it is our reader, HiGHS and real GDX."""

import sys
from pathlib import Path

import gams.transfer as transfer
import gamspy_base
import numpy as np
import pandas as pd
from scripted import SCRIPT, record, stall

from rdl_bridge.errors import ModelError, UnboundedError
from rdl_bridge.modelling.gams import gdx, reader
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.symbols import GENERATED
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.solvers import highs
from rdl_bridge.modelling.tables import Labels, Table

LICENCE = """Licensee: Example Works                                  G260101|0002CO-GEN
          planner at example-works, Planning                             GPA100001
          /home/planner/licences/ours.txt
          node:40000001 v:2
          The maintenance period of the license expired on Jan 1, 2026
"""
DEMO = "          Demo license for demonstration and instructional purposes only\n"
CAP = 2000


class RefusalError(Exception):
    pass


def licence():
    """What the licence in use allows: full, demo, gamspy only, solver as demo, or no solver."""
    is_named = any(argument.startswith("license=") for argument in sys.argv)
    is_gamspy = sys.orig_argv[-1].endswith("gamspy_worker")
    return SCRIPT.get("licences", {}).get(
        "gamspy" if is_gamspy else "named" if is_named else "own", "full"
    )


class OwnFiles(Files):
    """GDX files are read and written here, with none of the bridge's code for them."""

    def gdx(self, name, place):
        container = transfer.Container(name, system_directory=gamspy_base.directory)
        loaded = []
        for symbol in container.data.values():
            rows = [] if symbol.records is None else symbol.records.to_numpy().tolist()
            size, is_set = symbol.dimension, isinstance(symbol, transfer.Set | transfer.Alias)
            labels = tuple(
                Labels([row[n] for row in rows], np.arange(len(rows))) for n in range(size)
            )
            values = {} if is_set else {"value": np.array([row[size] for row in rows], float)}
            loaded.append(
                gdx.Stored(
                    symbol.name,
                    "set" if is_set else "parameter",
                    Table(labels, len(rows), values),
                    [],
                )
            )
        return gdx.File(loaded)


def compile_file(path):
    return reader.compile_file(path, OwnFiles(Path(path).parent, Path(Path(path).resolve().anchor)))


def write_gdx(path, symbols):
    container = transfer.Container(system_directory=gamspy_base.directory)
    for symbol in symbols:
        suffixes = {"level": "l", "marginal": "m", "lower": "lo", "upper": "up"}
        suffixes = {"set": {}, "parameter": {"value": ""}}.get(symbol.kind, suffixes)
        held = [symbol.records(suffix) for suffix in suffixes.values()] or [symbol.records()]
        held += [symbol.records(GENERATED)] if len(suffixes) > 1 else []
        keys = (
            np.unique(np.concatenate([records.keys for records in held]))
            if symbol.domain or symbol.kind == "set"
            else np.zeros(1, int)
        )
        names = symbol.universe.labels
        columns = {
            f"d{n}": [names[code] for code in codes] for n, codes in enumerate(symbol.decode(keys))
        }
        domain = [
            index_set.name if index_set else "*"
            for index_set in symbol.domain or [None] * len(columns)
        ]
        columns |= {name: records.get(keys) for name, records in zip(suffixes, held)}
        form = {"variable": [symbol.subtype], "equation": ["eq"]}.get(symbol.kind, [])
        make = getattr(transfer, symbol.kind.title())
        make(
            container,
            symbol.name,
            *form,
            domain=domain,
            records=pd.DataFrame(columns) if len(keys) else None,
        )
    container.write(str(path))


def solve(request, solver=None):
    solver = request.options.get("mip", solver)
    given, levels = request.model.attributes, request.levels()
    option_file = Path(f"{solver}.opt")
    record(
        {
            "solver": solver,
            "arguments": sys.argv[2:],
            "options": dict(request.options),
            "attributes": {name: value for name, value in given.items() if value == value},
            "option_file": option_file.read_text() if option_file.exists() else None,
            "start": [name for name, level in zip(request.matrix.columns, levels) if level],
        }
    )
    if len(request.matrix.columns) > CAP and licence() == "demo":
        raise RefusalError(
            f"The model exceeds the demo license limits for linear models of more than {CAP} rows "
            "or columns"
        )
    if licence() == "no solver" or (
        len(request.matrix.columns) > CAP and licence() == "solver as demo"
    ):
        given.update(modelstat=11, solvestat=7)
        return
    interrupted = "Cmax" in request.matrix.columns and stall()
    # min() passes over an NA, which GAMSPy writes for "not set".
    limit = min(600, given.get("reslim", 600))
    try:
        solution = highs.solve(request.matrix, SolverOptions(threads=1, time_limit=limit))
    except UnboundedError:
        request.store(Solution(stop_reason="finished", message="", unbounded=True))
        return
    timed_out = solution.stop_reason == "time_limit"
    unproven = 14 if solution.values is None else 8
    request.store(solution)
    given.update(
        modelstat=10 if solution.infeasible else unproven if interrupted or timed_out else 1,
        solvestat=8 if interrupted else 3 if timed_out else 1,
        objval=solution.objective or 0,
        objest=1 if interrupted else solution.bound,
        nodusd=solution.nodes,
        etsolve=0.25,
        procused=2,
    )
    if "Cmax" in request.matrix.columns:
        given.update(SCRIPT.get("attributes", {}))


SUMMARY = """
               S O L V E      S U M M A R Y

     MODEL   {name:20}OBJECTIVE  z
     TYPE    LP                  DIRECTION  MINIMIZE
     SOLVER  CPLEX               FROM LINE  1

**** SOLVER STATUS     {solvestat:.0f} Normal Completion
**** MODEL STATUS      {modelstat:.0f} Optimal
**** OBJECTIVE VALUE     {objval:16.4f}
"""


def run(path, solver=None):
    program, listing = compile_file(path), ""
    for request in program.run():
        if isinstance(request, reader.SolveRequest):
            solve(request, solver)
            listing += SUMMARY.format(
                name=request.model.name, **{"objval": 0} | request.model.attributes
            )
            Path(path).with_suffix(".lst").write_text(listing)
        else:
            everything = dict.fromkeys(program.symbols.by_name.values())
            kinds = ("set", "parameter", "variable", "equation")
            write_gdx(
                request.file,
                request.records
                or [
                    candidate
                    for candidate in everything
                    if candidate.kind in kinds and candidate.name.isidentifier()
                ],
            )


def main():
    path = Path(sys.argv[1])
    print(
        f"--- Job {path} Start 01/01/26 00:00:00 0.0.1 (a stand-in)\n"
        f"{LICENCE}{DEMO * (licence() == 'demo')}",
        flush=True,
    )
    if licence() == "gamspy only":
        print("*** This license can only be used with GAMSPy, not to execute regular GAMS programs")
        return 7
    failure = SCRIPT.get("gams_failure")
    if failure and (failure.get("in_probe") or "Model probe" not in path.read_text()):
        print(failure.get("log", ""))
        path.with_suffix(".lst").write_text(LICENCE + failure.get("listing", ""))
        return failure["code"]
    try:
        run(path)
    except RefusalError as refusal:
        print(f"*** {refusal}\n*** Status: Terminated due to a licensing error")
        return 7
    except ModelError as error:
        if "abort" in str(error):
            return 3
        path.with_suffix(".lst").write_text(f"{LICENCE}   1  {error}\n****     $409\n")
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
