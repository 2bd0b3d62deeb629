"""Propose matchings under which two models may be equal, by individualization and refinement."""

import time
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from rdl_bridge.errors import OutOfTimeError
from rdl_bridge.modelling.comparing import colours
from rdl_bridge.modelling.comparing.colours import mixed
from rdl_bridge.modelling.comparing.graph import Coloured, Graph

Pairs = tuple[np.ndarray, np.ndarray]
"""These are columns of the first model, and their partners in the second."""
_ROUNDS_BETWEEN_DISTANCES = 6


def matchings(start: Coloured, deadline: float) -> Iterator[Pairs]:
    """Search depth first. If this ends, there is no other matching. It may raise OutOfTimeError."""
    nothing = np.zeros(0, np.int64)
    stack: list[tuple[Graph, Iterator[np.ndarray], Pairs]] = [
        (start.graph, iter([start.figures]), (nothing, nothing))
    ]
    while stack:
        graph, choices, _ = stack[-1]
        if (choice := next(choices, None)) is None:
            stack.pop()
        elif stable := stable_classes(graph, choice, deadline):
            codes, sizes = stable
            is_tied = sizes[codes] > 1
            first, second = colours.paired(codes, graph.is_second, graph.is_column & ~is_tied)
            settled = graph.numbers[first], graph.numbers[second]
            if (is_tied & graph.is_column).any():
                # Nodes that are matched already cannot split any further class, so they are left
                # out.
                rest = graph.part(is_tied)
                stack.append((rest, _choices(rest, codes[is_tied]), settled))
            else:
                left, right = zip(settled, *(pairs for _, _, pairs in stack))
                yield np.concatenate(left), np.concatenate(right)


def stable_classes(
    graph: Graph, current: np.ndarray, deadline: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Refine until no class splits. Give the classes and sizes, or None if the sides differ."""
    known, rounds = -1, count(1)
    while True:
        if time.monotonic() > deadline:
            raise OutOfTimeError("the time ran out in the search for a matching")
        codes, first, second = colours.counts_by_side(current, graph.is_second)
        if not np.array_equal(first, second):
            return None
        if len(first) == known or first.max(initial=0) <= 1:
            return codes, first
        known, current = len(first), graph.refined(current)
        if next(rounds) % _ROUNDS_BETWEEN_DISTANCES == 0:
            current = mixed(current, _distances(graph, codes == np.argmin(first)))


def _edges(graph: Graph) -> sparse.csr_array:
    return sparse.csr_array(
        (np.ones(len(graph.rows), bool), (graph.rows, graph.columns)), (len(graph), len(graph))
    )


def _distances(graph: Graph, is_origin: np.ndarray) -> np.ndarray:
    """Count the steps from the nearest origin. Refinement would need a round for each step."""
    origins = np.flatnonzero(is_origin)
    steps = dijkstra(_edges(graph), directed=False, indices=origins, unweighted=True, min_only=True)
    return np.where(np.isinf(steps), len(graph), steps).astype(np.int64)


def representatives(graph: Graph, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pick a column in each connected part, and give it with a hash of that part."""
    size, parts = connected_components(_edges(graph), directed=False)
    columns = np.flatnonzero(graph.is_column)
    # A small class leaves the fewest choices.
    order = np.lexsort((codes[columns], np.bincount(codes)[codes[columns]], parts[columns]))
    picked = columns[order][np.diff(parts[columns[order]], prepend=-1) != 0]
    return picked, colours.summed(parts, mixed(codes), size)[parts[picked]]


def _choices(graph: Graph, codes: np.ndarray) -> Iterator[np.ndarray]:
    """List ways to break ties: at first in all parts at once, and then each way for one column."""
    picked, hashes = representatives(graph, codes)
    kinds, first, second = colours.counts_by_side(hashes, graph.is_second[picked])
    if not np.array_equal(first, second):
        return

    def marked(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        marks = np.zeros(len(graph), np.int64)
        marks[left] = marks[right] = np.arange(1, len(left) + 1)
        return mixed(codes, marks)

    left, right = (
        picked[side]
        for side in colours.paired(kinds, graph.is_second[picked], np.ones(len(picked), bool))
    )
    if len(left) > 1:
        yield marked(left, right)
    for partner in np.flatnonzero((codes == codes[left[0]]) & graph.is_second):
        yield marked(left[:1], np.array([partner]))
