"""Lay two models side by side as one graph, whose nodes are their columns and their rows."""

from dataclasses import dataclass

import numpy as np

from rdl_bridge.modelling.comparing import colours
from rdl_bridge.modelling.comparing.colours import mixed
from rdl_bridge.modelling.comparing.normal import Normal
from rdl_bridge.modelling.keys import ABSENT


@dataclass(frozen=True, eq=False)
class Graph:
    """An edge joins one of the `rows` and one of the `columns`, with a hash of its coefficient.

    For each node, `numbers` has its number as a column in its own model, or ABSENT for a row.
    """

    numbers: np.ndarray
    is_second: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def is_column(self) -> np.ndarray:
        return self.numbers != ABSENT

    def refined(self, current: np.ndarray, sees_coefficients: bool = True) -> np.ndarray:
        """Colour each row by its columns' colours, and then each column by those of its rows."""
        for targets, sources in ((self.rows, self.columns), (self.columns, self.rows)):
            heard = mixed(
                current[sources] ^ self.weights if sees_coefficients else current[sources]
            )
            current = mixed(current + colours.summed(targets, heard, len(self)))
        return current

    def part(self, is_kept: np.ndarray) -> "Graph":
        places, edges = np.cumsum(is_kept) - 1, is_kept[self.rows] & is_kept[self.columns]
        return Graph(
            self.numbers[is_kept],
            self.is_second[is_kept],
            places[self.rows[edges]],
            places[self.columns[edges]],
            self.weights[edges],
        )


@dataclass(frozen=True, eq=False)
class Coloured:
    """This is a graph with hashes of its nodes' own figures: all of them, and only the costs."""

    graph: Graph
    figures: np.ndarray
    costs: np.ndarray
    has_cost: np.ndarray

    @classmethod
    def of(cls, first: Normal, second: Normal, tolerance: float) -> "Coloured":
        models = (first, second)
        kept = [np.flatnonzero(normal.is_kept) for normal in models]
        widths, heights = list(map(len, kept)), [len(normal.limits) for normal in models]
        width, height = sum(widths), sum(heights)

        def of_columns(name: str) -> np.ndarray:
            values = [getattr(normal, name)[at] for normal, at in zip(models, kept)]
            return colours.classes(np.concatenate(values), tolerance)

        graph = Graph(
            np.r_[kept[0], kept[1], np.full(height, ABSENT)],
            np.repeat([False, True, False, True], [*widths, *heights]),
            np.r_[first.owners, second.owners + heights[0]] + width,
            np.concatenate(
                [
                    (np.cumsum(normal.is_kept) - 1 + start)[normal.entries.indices]
                    for normal, start in zip(models, (0, widths[0]))
                ]
            ),
            mixed(colours.classes(np.r_[first.entries.data, second.entries.data], tolerance)),
        )
        integer = np.concatenate([normal.source.integer[at] for normal, at in zip(models, kept)])
        costs, limits = (
            of_columns("cost"),
            colours.classes(np.r_[first.limits, second.limits], tolerance),
        )
        has_cost = np.r_[
            first.cost[kept[0]] != 0, second.cost[kept[1]] != 0, np.zeros(height, bool)
        ]
        figures = np.r_[
            mixed(costs, of_columns("lower"), of_columns("upper"), integer), mixed(limits)
        ]
        return cls(graph, figures, np.r_[mixed(costs), np.zeros(height, np.uint64)], has_cost)
