"""Test an answer against the matrix of its model."""

import numpy as np

from rdl_bridge.common.wording import shown
from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.keys import ABSENT, Keys
from rdl_bridge.modelling.matrix import Family, Matrix, Names, by_row
from rdl_bridge.modelling.outcome import Records
from rdl_bridge.modelling.protocols import Naming

# This is ten times the solvers' own, relative to the largest term of a row, or to 1.
_TOLERANCE = 1e-5
# An integer may be this far from a whole number. CPLEX allows a tenth of it.
_INTEGRALITY = 1e-4
_MOST_LISTED = 20


def violations(
    matrix: Matrix, values: np.ndarray, objective: float, tolerance: float = _TOLERANCE
) -> list[str]:
    """Say which rows, bounds and integers a point breaks, and if its objective is another."""
    is_whole = np.abs(values - np.round(values)) <= _INTEGRALITY
    faults = [
        f"{matrix.columns[n]} is {shown(values[n])}, which is not whole"
        for n in np.flatnonzero(matrix.integer & ~is_whole)[:_MOST_LISTED]
    ]
    # A binary that is nearly 0 must not open a big-M row.
    values = np.where(matrix.integer & is_whole, np.round(values), values)
    entries = matrix.coefficients
    terms = np.abs(entries.data * values[entries.indices])
    largest = by_row(np.maximum, entries, terms, if_empty=0)
    faults += _outside(
        matrix.rows,
        entries @ values,
        matrix.row_lower,
        matrix.row_upper,
        tolerance * np.maximum(largest, 1),
    )
    faults += _outside(
        matrix.columns,
        values,
        matrix.lower,
        matrix.upper,
        tolerance * np.maximum(np.abs(values), 1),
    )
    recomputed = float(matrix.cost @ values + matrix.offset)
    if not abs(recomputed - objective) <= _TOLERANCE * max(
        1, np.abs(matrix.cost) @ np.abs(values), abs(recomputed)
    ):
        faults.append(
            f"the objective of these levels is {shown(recomputed)}, and not {shown(objective)}"
        )
    return faults


def _outside(
    names: Names, levels: np.ndarray, lower: np.ndarray, upper: np.ndarray, margins: np.ndarray
) -> list[str]:
    excess = np.maximum(lower - levels, levels - upper) / margins
    broken = np.flatnonzero(~(excess <= 1))
    worst = broken[np.argsort(-excess[broken], kind="stable")][:_MOST_LISTED]
    return [breach(names[n], levels[n], lower[n], upper[n]) for n in worst]


def breach(name: str, level: float, lower: float, upper: float) -> str:
    side, limit = ("below", lower) if level < lower else ("above", upper)
    return f"{name} is {shown(level + 0.0)}, {side} its limit of {shown(limit + 0.0)}"


def values_in(records: Records, matrix: Matrix, naming: Naming) -> np.ndarray:
    """Find the level of each column among a vendor's records. One that is not listed is 0."""
    by_name = {naming.identity(name): table for name, table in records.items()}
    values = np.zeros(len(matrix.columns))
    for family, span in matrix.columns.spans():
        if family.is_auxiliary or naming.identity(family.name) not in by_name:
            raise ModelError(f"the answer has no levels for {family.name}")
        values[span] = _levels(family, by_name, naming)
    return values


def _levels(family: Family, records: Records, naming: Naming) -> np.ndarray:
    table, members = records[naming.identity(family.name)](), family.members
    listed, asked = [], []
    for theirs, ours in zip(table.labels, members.labels):
        numbers = {naming.identity(label): n for n, label in enumerate(theirs.distinct)}
        ours = ours.compacted()
        listed.append(theirs.codes)
        asked.append(
            np.array([numbers.get(naming.identity(label), ABSENT) for label in ours.distinct])[
                ours.codes
            ]
        )
    # The spare place at the end is the one that ABSENT picks.
    return np.r_[table.columns["level"], 0][Keys(listed, table.size).find(asked, members.size)]
