"""Hold a mixed-integer program as a sparse matrix with named rows and columns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Matrix:
    """A matrix asks for the best cost @ x + offset, with each row within its limits.

    Names look like `eq3[2,17]`, or `Cmax` for a scalar.
    """

    rows: list[str]
    columns: list[str]
    coefficients: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    cost: np.ndarray
    offset: float = 0.0
    maximize: bool = False

    def fixed(self, values: Mapping[int, float]) -> "Matrix":
        """Copy the matrix with some columns held at these values."""
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[list(values)] = upper[list(values)] = list(values.values())
        integer[list(values)] = False
        return replace(self, lower=lower, upper=upper, integer=integer)


def family(name: str) -> str:
    return name.partition("[")[0]


def subscripts(name: str) -> list[str]:
    listed = name.partition("[")[2].removesuffix("]")
    return [label.strip("'") for label in listed.split(",")] if listed else []
