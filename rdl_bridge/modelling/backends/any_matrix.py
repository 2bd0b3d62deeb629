"""Solve a bare matrix on GAMS or AMPL, as the data of the model files beside this one."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rdl_bridge.modelling import backends
from rdl_bridge.modelling.ampl.model import AmplModel
from rdl_bridge.modelling.files import SUFFIXES, Access, ModelFile
from rdl_bridge.modelling.gams.model import GamsModel
from rdl_bridge.modelling.matrix import Matrix, idle_levels
from rdl_bridge.modelling.matrix_files import MatrixModel
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Outcome, Records, Solution, Solved
from rdl_bridge.modelling.protocols import Request
from rdl_bridge.modelling.tables import VALUE, Labels, Table


def solve(model: MatrixModel, backend: str, options: SolverOptions) -> Outcome:
    language, matrix = backends.LANGUAGES[backend], model.held
    file = ModelFile.at(Path(__file__).with_suffix(SUFFIXES[language]))
    carrier = GamsModel(file, Access()) if language == "GAMS" else AmplModel(file, Access())
    sign = -1.0 if matrix.maximize else 1.0
    data = {name: table for name, table in _data(matrix, sign).items() if carrier.find(name)}
    outcome = backends.named(backend).solve(Request(carrier.text(data, ())), options)
    objective, bound = (
        None if figure is None else sign * figure for figure in (outcome.objective, outcome.bound)
    )
    solution = Solution(**vars(replace(outcome.claims(), objective=objective, bound=bound)))
    if objective is not None:
        levels = _gathered(outcome.records, ["x"], "level", len(matrix.columns))
        marginals = sign * _gathered(
            outcome.records, ["atLeast", "atMost", "exactly"], "marginal", len(matrix.rows)
        )
        is_idle = (abs(matrix.coefficients).sum(axis=0) == 0) & (matrix.cost == 0) & ~matrix.integer
        solution = replace(
            solution,
            values=np.where(
                is_idle, idle_levels(levels, matrix.lower, matrix.upper, False), levels
            ),
            row_marginals=marginals,
            column_marginals=matrix.cost - marginals @ matrix.coefficients,
        )
    return Outcome(
        **vars(solution.claims()),
        solver=outcome.solver,
        records=model.records(solution),
        solves=[Solved(model.file.path.stem, solution.claims())],
        matrix=matrix,
        values=solution.values,
    )


def _data(matrix: Matrix, sign: float) -> dict[str, Table]:
    """The labels are a letter and a position, since a vendor may not take the file's own names."""
    rows, columns = (
        Labels([f"{letter}{n}" for n in range(size)], np.arange(size))
        for letter, size in zip("rc", matrix.coefficients.shape)
    )
    entries = matrix.coefficients.tocoo()
    pairs = rows.take(entries.row), columns.take(entries.col)
    by_row = {"rowLower": matrix.row_lower, "rowUpper": matrix.row_upper}
    by_column = {"lower": matrix.lower, "upper": matrix.upper, "cost": sign * matrix.cost}
    return {
        "r": Table((rows,), len(matrix.rows)),
        "c": Table((columns,), len(matrix.columns)),
        "whole": Table((columns.take(matrix.integer).compacted(),), int(matrix.integer.sum())),
        "entries": Table(pairs, entries.nnz),
        "a": Table(pairs, entries.nnz, {VALUE: entries.data}),
        **{
            name: Table((rows,), len(figures), {VALUE: figures}) for name, figures in by_row.items()
        },
        **{
            name: Table((columns,), len(figures), {VALUE: figures})
            for name, figures in by_column.items()
        },
        "offset": Table.of({(): sign * matrix.offset}),
    }


def _gathered(records: Records, names: Iterable[str], attribute: str, size: int) -> np.ndarray:
    total = np.zeros(size)
    for name in names:
        for (label,), value in records[name]().as_dict(attribute).items():
            total[int(label[1:])] += value
    return total
