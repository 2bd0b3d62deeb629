"""Translates the models of GAMS's library to AMPL, with glpsol as the outside witness.

Give it the folder that gams_library.py takes. docs/export.md has the method.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from gams_library import SECONDS, same_matrix

import rdl_bridge as rdl
from rdl_bridge.common.text_table import text_table
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling import model
from rdl_bridge.modelling.comparing.judging import Side, compare
from rdl_bridge.modelling.exporting import for_ampl
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.solvers import highs

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import glpk_oracle

OPTIONS = SolverOptions(time_limit=SECONDS)
# Each of the two solvers has so long for an optimum.
WITNESS_SECONDS = 90


class AsUnderConvert:
    """These are the earlier solves as GAMS's Convert had them: with no solution for its type."""

    seconds = SECONDS

    def __init__(self, scalar):
        self._is_integer = scalar.integer.any()

    def from_the_start(self):
        return self.solve

    def solve(self, matrix, name):
        if matrix.integer.any() == self._is_integer:
            return Solution(stop_reason="finished", message="")
        return highs.solve(matrix, OPTIONS)


def number_of_solve(text, scalar):
    """Give the number of the last solve that has the scalar model's matrix, or None."""
    earlier, are_same = AsUnderConvert(scalar), []

    def solve(matrix, name):
        are_same.append(same_matrix(matrix, scalar))
        return earlier.solve(matrix, name)

    with suppress(rdl.RdlError):
        text.run(solve, Allowance(3 * SECONDS))
    return max((n for n, is_same in enumerate(are_same, 1) if is_same), default=None)


def by_glpsol(folder, name, *flags):
    """Give the optimum, "none" where there is none, or None if the time ran out."""
    files = ["-m", f"{name}.mod", "-d", f"{name}.dat", "-w", "solution.txt"]
    command = ["glpsol", *files, "--tmlim", str(WITNESS_SECONDS), *flags]
    said = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    if "TIME LIMIT EXCEEDED" in said:
        return None
    solution = Path(folder, "solution.txt").read_text()
    objective_line = re.search(r"(?m)^s (?:bas \d+ \d+ f f|mip \d+ \d+ o) (\S+)", solution)
    return float(objective_line[1]) if objective_line else "none"


def by_highs(matrix):
    solution = highs.solve(matrix, SolverOptions(time_limit=WITNESS_SECONDS))
    if solution.stop_reason != "finished":
        return None
    return solution.objective if solution.status == "optimal" else "none"


def agree(first, second):
    if isinstance(first, float) and isinstance(second, float):
        return np.isclose(first, second, 1e-6, 1e-6)
    return first == second == "none"


def has_the_same_matrix_in_glpsol(folder, name):
    """Say whether the matrix that glpsol generates is the one that the export has proven."""
    files = [Path(folder, f"{name}.{ending}") for ending in ("mod", "dat")]
    model_text, data_text = (file.read_text().removesuffix("end;\n") for file in files)
    matrices = (
        model.opened(*files).matrix(Allowance()),
        glpk_oracle.translate(model_text, data_text),
    )
    sides = list(map(Side, ("ours", "GLPK's"), matrices))
    return compare(sides, time.monotonic() + WITNESS_SECONDS, solves=False).verdict == "same"


def witnessed(folder, name, scalar):
    """Compare the optima. Where a solver needs too long, compare the matrices and relaxations."""
    relaxed = replace(scalar, integer=np.zeros_like(scalar.integer))
    for what, matrix, flags in (
        ("optimum", scalar, ["--cuts"]),
        ("relaxation", relaxed, ["--nomip"]),
    ):
        ours = by_glpsol(folder, name, *flags)
        theirs = None if ours is None else by_highs(matrix)
        if theirs is None:
            continue
        if what == "relaxation" and not has_the_same_matrix_in_glpsol(folder, name):
            return "WRONG: GLPK generates another matrix"
        if agree(ours, theirs):
            return f"same {what}"
        # glpsol's scaling is misled by coefficients that are only rounding errors.
        if agree(by_glpsol(folder, name, *flags, "--noscale", "--nopresol"), theirs):
            return f"same {what}, with --noscale"
        # The GAMS of 2018 bounded integer variables by 100, and today's leaves them unbounded.
        upper = np.where(scalar.integer & (scalar.upper == 100), np.inf, scalar.upper)
        if agree(ours, by_highs(replace(matrix, upper=upper))):
            return f"same {what}, without the bounds of 100"
        return f"WRONG: {ours} against {theirs}"
    return "the time ran out"


def judge(source, scalar_file, folder):
    try:
        text = model.opened(source).text()
        text.matrix(Allowance(6 * SECONDS))
    except rdl.RdlError:
        return "not read"
    try:
        rdl.Model(source).export(folder, to="ampl")
        scalar = model.opened(scalar_file).matrix(Allowance(10 * SECONDS))
        if (number := number_of_solve(text, scalar)) is None:
            return "translated; the scalar model's solve is not reached"
        if number > 1:
            with_results = partial(for_ampl.with_all_results, options=OPTIONS)
            earlier = AsUnderConvert(scalar)
            for_ampl.translated(text, source.stem, number, earlier, with_results).write(folder, [])
    except rdl.RdlError as error:
        print(error)
        return "refused"
    return witnessed(folder, source.stem, scalar)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these models")
    given, counts = parser.parse_args(), Counter()
    warnings.simplefilter("ignore")
    for scalar_file in sorted(given.folder.glob("*/*-scalar.gms")):
        name = scalar_file.parent.name
        is_linear = re.search(r"(?m)^Solve m using (LP|MIP) ", scalar_file.read_text())
        source = scalar_file.with_name(f"{name}.gms")
        if is_linear and source.is_file() and name in (given.names or [name]):
            with tempfile.TemporaryDirectory() as folder:
                outcome = judge(source, scalar_file, folder)
            counts[outcome] += 1
            print(f"{name}: {outcome}", flush=True)
    print(text_table(["outcome", "models"], [*sorted(counts.items()), ["all", counts.total()]]))
