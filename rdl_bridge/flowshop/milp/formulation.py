"""Build a request's matrix with no licence, and find the sequence variable in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rdl_bridge.flowshop.milp.contract import Cell
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.milp.sequences import Labels, SequenceVariable
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.matrix import Matrix, Names
from rdl_bridge.modelling.tables import label_text


@dataclass(frozen=True)
class Formulation:
    """A formulation is a model's matrix for one instance.

    The matrix's names have numbers for labels. `spelled` has the columns' names as they were.
    """

    request: MilpRequest
    matrix: Matrix
    spelled: Names
    sequence: SequenceVariable | None = None

    def columns(self, variable: str) -> dict[Labels, int]:
        """Return a variable's columns, by their labels."""
        fold = str.lower if self.request.file.language == "GAMS" else str
        return {
            tuple(map(label_text, at)): n
            for family, span in self.spelled.spans()
            if fold(family.name) == fold(variable) and not family.is_auxiliary
            for n, at in enumerate(family.members.keys(), span.start)
        }

    def levels(self, variable: str, solution: np.ndarray) -> dict[Labels, float]:
        return {at: float(solution[n]) for at, n in self.columns(variable).items()}

    @cached_property
    def cells(self) -> dict[int, Cell]:
        """Return the cell that each column of the sequence variable stands for."""
        if self.sequence is None:
            return {}
        by_column = {
            n: self.sequence.cell(at) for at, n in self.columns(self.sequence.name).items()
        }
        return {n: cell[0] for n, cell in by_column.items() if cell}

    def column_values(self, order: LotOrder) -> dict[int, float]:
        """Return the values of the sequence variable's columns under a lot order."""
        chosen = set(self.sequence.cells_of(order) if self.sequence else ())
        return {column: float(cell in chosen) for column, cell in self.cells.items()}

    def with_order(self, order: LotOrder) -> Matrix:
        """Return the matrix with the sequence variable fixed to a lot order."""
        return self.matrix.fixed(self.column_values(order))


def build(request: MilpRequest, allowance: Allowance | None = None) -> Formulation:
    return of_matrix(request, request.text.matrix(allowance or Allowance()))


def of_matrix(request: MilpRequest, matrix: Matrix) -> Formulation:
    instance, binding = request.instance, request.binding
    built = Formulation(request, matrix, matrix.columns)
    sequence = binding.sequence_in(instance, matrix.maximize, built.columns)
    if request.file.language == "GAMS":
        number = binding.numbering(instance)
        rows, columns = (
            names.relabelled(lambda _, size: [number] * size)
            for names in (matrix.rows, matrix.columns)
        )
        matrix = replace(matrix, rows=rows, columns=columns)
    return replace(built, matrix=matrix, sequence=sequence)
