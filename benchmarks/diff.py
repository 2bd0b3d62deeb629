"""Measures `diff`: its verdicts on GAMS's library, its time on a pair, and its growth."""

import argparse
import re
import time
import tracemalloc
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from gams_library import SECONDS, UnderConvert
from scipy import sparse

import rdl_bridge as rdl
from rdl_bridge.common.text_table import text_table
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling import model
from rdl_bridge.modelling.comparing.judging import Side, compare
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.matrix import Matrix, Names
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.solvers import highs

ENTRIES_IN_A_ROW = 5


def verdict(first, second, seconds=SECONDS, solves=False):
    sides = [Side("a", first), Side("b", second)]
    return compare(sides, time.monotonic() + seconds, solves=solves).verdict


def converted(source, is_integer):
    """List the matrices that GAMS's Convert met, the last one first. Say if that is all."""
    matrices, program = [], model.opened(source).text().compiled()
    with suppress(rdl.RdlError):
        running = UnderConvert(program.symbols, program.steps)
        for request in running.run(time.monotonic() + 3 * SECONDS):
            if isinstance(request, reader.SolveRequest):
                matrices.insert(0, request.matrix)
                request.store(
                    Solution(stop_reason="finished", message="")
                    if request.matrix.integer.any() == is_integer
                    else highs.solve(request.matrix, SolverOptions(time_limit=SECONDS))
                )
        return matrices, not running.has_skipped_a_solve
    return matrices, False


def with_old_bounds(matrix):
    """The GAMS of 2018 bounded integer variables by 100 where the model gave no bound."""
    is_open = matrix.integer & np.isinf(matrix.upper)
    return replace(matrix, upper=np.where(is_open, 100, matrix.upper))


def against_scalar(candidates, scalar):
    theirs = model.opened(scalar).matrix(Allowance(10 * SECONDS))
    for ours in candidates:
        if verdict(ours, theirs) == "same":
            return "same"
        if verdict(with_old_bounds(ours), theirs) == "same":
            return "same, with integers bounded by 100"
    return None


def library(given):
    counts = Counter()
    for scalar in sorted(given.folder.glob("*/*-scalar.gms")):
        name = scalar.parent.name
        kind = re.search(r"(?m)^Solve m using (LP|MIP) ", scalar.read_text())
        source = scalar.with_name(f"{name}.gms")
        if not (kind and source.is_file() and name in (given.names or [name])):
            continue
        candidates, is_whole = [], False
        with suppress(rdl.RdlError):
            candidates, is_whole = converted(source, kind[1] == "MIP")
        for form in (scalar, scalar.with_suffix(".mod")):
            began = time.monotonic()
            try:
                outcome = candidates and against_scalar(candidates, form)
                outcome = outcome or ("NOT THE SAME" if is_whole else "source refused")
            except rdl.RdlError as error:
                outcome = "scalar model refused"
                print(error)
            counts[form.suffix, outcome] += 1
            print(f"{form.name}: {outcome}, {time.monotonic() - began:.1f} s", flush=True)
    rows = [[*key, count] for key, count in sorted(counts.items())]
    print(text_table(["form", "outcome", "models"], rows))


def timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def pair(given):
    def built():
        models = [rdl.Model(given.first), rdl.Model(given.second, given.data_b)]
        return [model.runner_of(opened).matrix(Allowance()) for opened in models]

    matrices, building = timed(built)
    print(f"reading and building both: {building:.2f} s")
    for title, solves in (("matching and findings", False), ("with optima and witness", True)):
        outcome, seconds = timed(lambda solves=solves: verdict(*matrices, 600, solves))
        print(f"{title}: {outcome} in {seconds:.2f} s, {seconds / building:.2f} times the building")


def shuffled_pair(size, is_symmetric, rng):
    """Give a model with no useful names, and a shuffled copy."""
    rows = np.repeat(np.arange(size), ENTRIES_IN_A_ROW)
    if is_symmetric:
        columns, values = (rows + np.tile(np.arange(ENTRIES_IN_A_ROW), size)) % size, rows * 0 + 1.0
    else:
        columns, values = rng.integers(0, size, len(rows)), rng.integers(1, 9, len(rows)) + 0.0
    entries, ones = sparse.csr_array((values, (rows, columns)), (size, size)), np.ones(size)
    shuffled = entries[rng.permutation(size)][:, rng.permutation(size)].sorted_indices()
    for coefficients, prefix in ((entries, "x"), (shuffled, "y")):
        names = [Names.flat(kind, [f"{prefix}{kind}{n}" for n in range(size)]) for kind in "rc"]
        yield Matrix(*names, coefficients, ones, np.inf * ones, 0 * ones, ones, ones > 0, ones)


def growth(given):
    rng, rows = np.random.default_rng(given.seed), []
    for is_symmetric in (False, True):
        for size in (2_000, 20_000, 200_000):
            both = list(shuffled_pair(size, is_symmetric, rng))
            outcome, seconds = timed(lambda both=both: verdict(*both, given.limit))
            tracemalloc.start()
            verdict(*both, given.limit)
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            kind = "a ring" if is_symmetric else "random"
            rows.append(
                [kind, size * ENTRIES_IN_A_ROW, outcome, round(seconds, 2), round(megabytes)]
            )
    print(text_table(["model", "non-zeros", "verdict", "seconds", "MB"], rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(required=True)
    commands = {command: parts.add_parser(command.__name__) for command in (library, pair, growth)}
    for function, command in commands.items():
        command.set_defaults(run=function)
    commands[library].add_argument("folder", type=Path)
    commands[library].add_argument("names", nargs="*")
    commands[pair].add_argument("first")
    commands[pair].add_argument("second")
    commands[pair].add_argument("--data-b")
    commands[growth].add_argument("--seed", type=int, default=1)
    commands[growth].add_argument("--limit", type=float, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    arguments.run(arguments)
