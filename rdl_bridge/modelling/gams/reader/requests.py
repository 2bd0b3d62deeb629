"""A running program pauses with these requests: to solve a model, or to write records."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from rdl_bridge.modelling.gams.reader import nodes, statuses
from rdl_bridge.modelling.gams.reader.generation import Generated
from rdl_bridge.modelling.gams.reader.grid import BACKGROUND_LINKS, Grid
from rdl_bridge.modelling.gams.reader.symbols import GENERATED, Symbol
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.outcome import Solution


@dataclass(frozen=True)
class SolveRequest:
    """The program asks for a model to be solved, and goes on with what the caller stores."""

    generated: Generated
    step: nodes.Solve
    options: Mapping[str, str]
    grid: Grid

    @property
    def model(self) -> Symbol:
        return self.step.model

    @property
    def matrix(self) -> Matrix:
        return self.generated.matrix

    @property
    def replaces(self) -> bool:
        """Say whether a solve removes the records outside its model, as solveOpt may ask."""
        option = self.model.attributes.get("solveopt", math.nan)
        setting = self.options.get("solveopt", "merge") if math.isnan(option) else f"{option:g}"
        return setting not in ("merge", "1")

    def levels(self) -> np.ndarray:
        columns = self.generated.columns.items()
        return np.concatenate([variable.records("l").get(keys) for variable, keys in columns])

    def store(self, solution: Solution) -> None:
        """Load a solution now, or keep it under a handle if the model is solved on the grid."""
        link = self.model.attributes.get("solvelink", math.nan)
        setting = self.options.get("solvelink", "") if math.isnan(link) else f"{link:g}"
        if setting in map(str, BACKGROUND_LINKS):
            self.model.attributes["handle"] = self.grid.submit(partial(self._load, solution))
        else:
            self._load(solution)

    def _load(self, solution: Solution) -> None:
        """Give the model its attributes, and with a solution its rows and columns theirs."""
        matrix, rows, columns = self.generated
        self.model.attributes.update(statuses.attributes(matrix, solution, self.step.model_type))
        if solution.values is None:
            return
        of_rows = {
            "l": matrix.coefficients @ solution.values,
            "m": solution.row_marginals,
            "lo": matrix.row_lower,
            "up": matrix.row_upper,
        }
        of_columns = {"l": solution.values, "m": solution.column_marginals}
        for members, attributes in ((rows, of_rows), (columns, of_columns)):
            start = 0
            for symbol, keys in members.items():
                span = slice(start, start := start + len(keys))
                if self.replaces:
                    symbol.keep_only(keys)
                symbol.records(GENERATED).assign(keys, np.ones(len(keys)))
                for suffix, values in attributes.items():
                    loaded = np.full(len(keys), np.nan) if values is None else values[span]
                    symbol.records(suffix).assign(keys, loaded)


@dataclass(frozen=True)
class UnloadRequest:
    """The program asks for records (levels, for variables) to be written.

    Nothing is written here.
    """

    file: str
    records: Mapping[Symbol, Mapping[tuple[str, ...], float]]
