"""Read a model from an MPS or LP file. It has names, but no symbols and no data."""

import re
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from rdl_bridge import limits
from rdl_bridge.common import atomic, isolated
from rdl_bridge.errors import InputWarning, ModelError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling import mps
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.matrix import Matrix, Names
from rdl_bridge.modelling.mps import COLUMNS, ROWS
from rdl_bridge.modelling.outcome import Records, Solution
from rdl_bridge.modelling.protocols import Axis, Declared, Solve, StopRunningError
from rdl_bridge.modelling.tables import ATTRIBUTES, Data, Label, Table


@dataclass(frozen=True, eq=False)
class MatrixModel:
    """This serves as the parsed model and as its text. Its two symbols are over the names."""

    file: ModelFile
    held: Matrix
    has_one_solve = solves_once = True

    @classmethod
    def of(cls, file: ModelFile) -> "MatrixModel":
        if file.language == "MPS":
            return cls(file, mps.read(file.text(), file.name))
        # A damaged file may crash the library, so a child process reads it.
        try:
            matrix, notes = isolated.call(
                _read_lp, file, seconds=limits.READING_SECONDS, megabytes=limits.GDX_MEGABYTES
            )
        except (isolated.CrashError, isolated.OverdueError, MemoryError):
            raise ModelError(f"{file.name} is damaged, or too large") from None
        for note in notes:
            warnings.warn(InputWarning(f"{file.name}: {note}"), stacklevel=1)
        return cls(file, matrix)

    @property
    def paths(self) -> list[Path]:
        return [self.file.path]

    @property
    def symbols(self) -> dict[str, Declared]:
        axes = (Axis("name"),)
        return {
            COLUMNS: Declared(COLUMNS, "variable", axes),
            ROWS: Declared(ROWS, "equation", axes),
        }

    def find(self, name: str) -> Declared | None:
        return self.symbols.get(name)

    def members(self, symbol: Declared, data: Data) -> list[Sequence[Label] | None]:
        return [None]

    def own_table(self, symbol: Declared) -> None:
        return None

    def identity(self, label: Label) -> Label:
        return label

    def new_label(self, label: Label, is_from_text: bool) -> Label:
        return label

    def text(self, data: Data, given: Collection[str]) -> "MatrixModel":
        return self

    def prepare(self) -> None:
        return

    def matrix(self, allowance: Allowance) -> Matrix:
        return self.held

    def run(self, solve: Solve, allowance: Allowance) -> Records:
        with suppress(StopRunningError):
            return self.records(solve(self.held, self.file.path.stem))
        return {}

    def records(self, solution: Solution) -> Records:
        matrix, values = self.held, solution.values
        if values is None:
            return {}

        def table(names: Names, *columns: np.ndarray | None) -> Table:
            known = [
                np.full(len(names), np.nan) if column is None else column for column in columns
            ]
            members = names.families[0].members if len(names) else Table.of_members([])
            return Table(members.labels, members.size, dict(zip(ATTRIBUTES, known)))

        levels = matrix.coefficients @ values
        return {
            COLUMNS: lambda: table(
                matrix.columns, values, solution.column_marginals, matrix.lower, matrix.upper
            ),
            ROWS: lambda: table(
                matrix.rows, levels, solution.row_marginals, matrix.row_lower, matrix.row_upper
            ),
        }


def _read_lp(file: ModelFile) -> tuple[Matrix, list[str]]:
    """Give the matrix, and what HiGHS said about the parts that it left out or changed."""
    highs, said = highspy.Highs(), list[str]()
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: said.append(event.message))
    with atomic.scratch_folder() as folder:
        path = folder / "model.lp"
        path.write_text(file.text(), encoding="utf-8")
        status = highs.readModel(str(path))
    faults = (
        re.match(r"(?:WARNING|ERROR): *(.*)", line.replace(str(path), "the file")) for line in said
    )
    notes = [" ".join(match[1].split()) for match in faults if match]
    model = highs.getModel()
    if status == highspy.HighsStatus.kError or not model.lp_.num_col_:
        cause = f" ({notes[0]})" if notes else ""
        raise ModelError(f"{file.name} is no linear model in the LP format{cause}")
    if dropped := [note for note in notes if "ignored" in note and "|value|" not in note]:
        raise ModelError(f"{file.name} cannot be read whole, as {dropped[0]}")
    kinds = {kind.name for kind in model.lp_.integrality_}
    if model.hessian_.dim_ or not kinds <= {"kContinuous", "kInteger"}:
        raise ModelError(
            f"{file.name} has quadratic terms or semi-continuous variables, which we do not take"
        )
    return _matrix_of(model.lp_, file.name), notes


def _matrix_of(lp: highspy.HighsLp, file: str) -> Matrix:
    def names(symbol: str, listed: Sequence[str], size: int) -> Names:
        if len(set(listed)) != size:
            raise ModelError(f"{file}: two of its {symbol} have the same name")
        return Names.flat(symbol, listed)

    entries, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
    by_column = sparse.csc_array((entries.value_, entries.index_, entries.start_), shape, float)
    is_integer = [kind.name == "kInteger" for kind in lp.integrality_]
    return Matrix(
        rows=names(ROWS, lp.row_names_, lp.num_row_),
        columns=names(COLUMNS, lp.col_names_, lp.num_col_),
        coefficients=sparse.csr_array(by_column),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        integer=np.array(is_integer or [False] * lp.num_col_),
        cost=np.array(lp.col_cost_),
        offset=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
    )
