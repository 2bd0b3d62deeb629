"""Measures the GAMS reader against the scalar models that GAMS itself made of its library.

Give it a folder with NAME/NAME.gms beside NAME/NAME-scalar.gms. docs/gams-reader.md has the method.
"""

import argparse
import re
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import scalar_models

from rdl_bridge.common.text_table import text_table
from rdl_bridge.errors import RdlError
from rdl_bridge.models.gams import reader
from rdl_bridge.models.gams.reader import nodes
from rdl_bridge.options import Options
from rdl_bridge.solvers import highs

SECONDS = 3


def signature(matrix):
    """Figures that do not depend on the order of rows and columns, nor on empty ones.

    Each row and column gets a weight from its own numbers, and then, twice over, from those of its
    neighbours. A coefficient in the wrong place changes the weights.
    """

    def squeezed(values):
        return np.arcsinh(np.clip(values, -1e15, 1e15))

    # The GAMS of 2018 bounded integer variables by 100, and today's leaves them unbounded.
    upper = np.where(matrix.integer & (matrix.upper == 100), np.inf, matrix.upper)
    entries = matrix.coefficients.copy()
    used_rows = np.diff(entries.indptr) > 0
    used_columns = np.bincount(entries.indices, minlength=entries.shape[1]) > 0
    entries.data = np.where(
        np.abs(entries.data) < 1e-13, 0, squeezed(entries.data) + np.sign(entries.data)
    )
    rows = 1 + squeezed(matrix.row_lower) / 7 + squeezed(matrix.row_upper) / 3
    columns = (
        2 + squeezed(matrix.lower) / 5 + squeezed(upper) / 11 + matrix.integer + 3 * matrix.cost
    )
    for _ in range(2):
        rows, columns = rows + squeezed(entries @ columns), columns + squeezed(entries.T @ rows)
    return (
        np.sort(rows[used_rows]),
        np.sort(columns[used_columns]),
        np.array([matrix.maximize + 0.0]),
    )


def same_matrix(ours, theirs):
    return all(
        a.shape == b.shape and np.allclose(a, b, 0, 1e-6)
        for a, b in zip(signature(ours), signature(theirs))
    )


def optimum(matrix):
    solution = highs.solve(matrix, Options(threads=1, time_limit=SECONDS))
    return solution if solution.stop_reason == "finished" and solution.values is not None else None


def judge(source, theirs):
    """The outcome, and a remark."""
    try:
        program = reader.compile_file(source)
        requests = (r for r in program.run(60) if isinstance(r, reader.SolveRequest))
        request = next(requests)
    except RdlError as error:
        said = str(error)
        if "GAMS error" in said:
            return "told of a GAMS error", said
        return (
            "refused as unsupported" if "supported by this reader:" in said else "another refusal",
            said,
        )
    except StopIteration:
        return "another refusal", "no solve is executed"
    if theirs is None:
        return "read, with nothing to compare", "no plain scalar model"
    solves = re.findall(r"(?im)^[^*\n]*\bsolve +\w+ +[um]", source.read_text(errors="replace"))
    is_only_solve = len(solves) <= 1 and any(isinstance(s, nodes.Solve) for s in program.steps)
    end = time.monotonic() + 10 * SECONDS
    try:
        # The scalar model is of the last solve, which may need the earlier ones' solutions.
        while not same_matrix(request.matrix, theirs):
            if is_only_solve:
                return "wrong", f"{request.matrix.coefficients!r} against {theirs.coefficients!r}"
            if time.monotonic() > end or (solution := optimum(request.matrix)) is None:
                raise StopIteration
            request.store_levels(solution.values)
            request.model.attributes.update(modelstat=1, solvestat=1, objval=solution.objective)
            request = next(requests)
    except (RdlError, StopIteration) as stop:
        return "read, with nothing to compare", f"the scalar model is of a later solve. {stop}"
    solutions = [optimum(request.matrix)]
    solutions += [optimum(theirs)] if solutions[0] else []
    if not all(solutions):
        return "agrees", "by its matrix"
    ours, its = (solution.objective for solution in solutions)
    return (
        ("agrees", "")
        if np.isclose(ours, its, 1e-6, 1e-6)
        else ("wrong", f"optimum {ours} against {its}")
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these models")
    given, outcomes = parser.parse_args(), defaultdict(list)
    for scalar in sorted(given.folder.glob("*/*-scalar.gms")):
        name = scalar.parent.name
        is_linear = re.search(r"(?m)^Solve m using (LP|MIP) ", scalar.read_text())
        if (
            is_linear
            and (source := scalar.with_name(f"{name}.gms")).is_file()
            and name in (given.names or [name])
        ):
            outcome, remark = judge(source, scalar_models.read(scalar))
            outcomes[outcome].append(name)
            if remark:
                print(f"{name}: {outcome}: {' '.join(remark.split())}", flush=True)
    rows = [[outcome, len(names)] for outcome, names in sorted(outcomes.items())]
    print(text_table(["outcome", "models"], [*rows, ["all", sum(map(len, outcomes.values()))]]))
