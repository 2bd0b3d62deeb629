"""Extend a matching of two models that differ, from each column to its neighbours."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rdl_bridge.modelling.comparing import colours
from rdl_bridge.modelling.comparing.colours import mixed
from rdl_bridge.modelling.comparing.graph import Coloured, Graph
from rdl_bridge.modelling.comparing.isomorphism import representatives
from rdl_bridge.modelling.keys import ABSENT

# These numbers of refinement rounds are tried. Fewer rounds keep a difference from changing the
# colours of distant nodes.
_ROUNDS = 3


def extended(
    start: Coloured, partners: np.ndarray, deadline: float, breaks_ties: bool
) -> np.ndarray:
    """`partners` has, for each column of the first model, that of the second or ABSENT."""
    partners, graph = partners.copy(), start.graph
    marks = _marks(graph, partners)
    is_open = graph.is_column & (marks == 0)
    while (
        is_open[graph.is_second].any()
        and is_open[~graph.is_second].any()
        and time.monotonic() < deadline
    ):
        is_near = _near(graph, is_open)
        part, waiting = graph.part(is_near), is_open[is_near]
        near = Coloured(part, start.figures[is_near], start.costs[is_near], start.has_cost[is_near])
        left, right = _next_pairs(near, marks[is_near], waiting, breaks_ties)
        if not len(left):
            break
        partners[part.numbers[left]] = part.numbers[right]
        marks = _marks(graph, partners)
        is_open = graph.is_column & (marks == 0)
    return partners


def _marks(graph: Graph, partners: np.ndarray) -> np.ndarray:
    """Give both columns of each pair one number above 0."""
    marks, is_first = np.zeros(len(graph), np.int64), graph.is_column & ~graph.is_second
    marks[is_first] = partners[graph.numbers[is_first]] + 1
    is_taken = graph.is_second & graph.is_column & np.isin(graph.numbers, marks[is_first] - 1)
    marks[is_taken] = graph.numbers[is_taken] + 1
    return marks


def _near(graph: Graph, is_open: np.ndarray) -> np.ndarray:
    """Find the open columns, their rows, and the other columns of those."""
    is_near = is_open.copy()
    is_near[graph.rows[is_open[graph.columns]]] = True
    is_near[graph.columns[is_near[graph.rows]]] = True
    return is_near


def _signatures(start: Coloured, marks: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """List ways to colour the columns, strictest first, each with the nodes that it may match."""
    graph, pinned = start.graph, mixed(marks, marks)
    initial = np.where(marks > 0, pinned, start.figures)

    def refinements(part: Graph) -> list[np.ndarray]:
        rounds = [initial]
        for _ in range(_ROUNDS):
            rounds.append(np.where(marks > 0, pinned, part.refined(rounds[-1])))
        return rounds[:0:-1]

    yield from ((signature, graph.is_column) for signature in refinements(graph))
    # A changed row changes the colours of all its columns. Their other rows still tell them apart.
    shared = _without_lone_rows(graph, initial)
    is_in_a_row = np.bincount(shared.columns, minlength=len(graph)) > 0
    yield from ((signature, is_in_a_row) for signature in refinements(shared))
    yield start.costs, start.has_cost
    is_anchored = np.zeros(len(graph), bool)
    is_anchored[graph.rows[marks[graph.columns] > 0]] = True
    is_anchored[graph.columns[is_anchored[graph.rows]]] = True
    for sees_coefficients, may_match in ((True, graph.is_column), (False, is_anchored)):
        position = graph.refined(pinned, sees_coefficients)
        yield mixed(position, start.figures), may_match
        yield position, may_match


def _without_lone_rows(graph: Graph, current: np.ndarray) -> Graph:
    """Drop the edges of each row whose colour the other model lacks."""
    codes, first, second = colours.counts_by_side(graph.refined(current), graph.is_second)
    edges = ((first > 0) & (second > 0))[codes[graph.rows]]
    return replace(
        graph, rows=graph.rows[edges], columns=graph.columns[edges], weights=graph.weights[edges]
    )


def _next_pairs(
    start: Coloured, marks: np.ndarray, is_open: np.ndarray, breaks_ties: bool
) -> tuple[np.ndarray, np.ndarray]:
    graph, ties = start.graph, []
    for signature, may_match in _signatures(start, marks):
        at = np.flatnonzero(is_open & may_match)
        codes, first, second = colours.counts_by_side(signature[at], graph.is_second[at])
        left, right = colours.paired(
            codes, graph.is_second[at], ((first == 1) & (second == 1))[codes]
        )
        if len(left):
            return at[left], at[right]
        is_shared = ((first > 0) & (second > 0))[codes]
        ties += [(at[is_shared], codes[is_shared])] if is_shared.any() else []
    if breaks_ties and ties:
        return _one_for_each_part(graph, *ties[0])
    lone = [np.flatnonzero(is_open & side) for side in (~graph.is_second, graph.is_second)]
    is_last_pair = breaks_ties and all(len(nodes) == 1 for nodes in lone)
    return (lone[0], lone[1]) if is_last_pair else (lone[0][:0], lone[1][:0])


def _one_for_each_part(
    graph: Graph, tied: np.ndarray, codes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Break one tie in each part of the open columns, since that may settle the others there."""
    everywhere = np.full(len(graph), ABSENT)
    everywhere[tied] = codes
    is_kept = (everywhere != ABSENT) | ~graph.is_column
    picked, hashes = representatives(graph.part(is_kept), everywhere[is_kept] + 1)
    picked = np.flatnonzero(is_kept)[picked]
    kinds, first, second = colours.counts_by_side(hashes, graph.is_second[picked])
    left, right = colours.paired(kinds, graph.is_second[picked], (first == second)[kinds])
    if len(left):
        return picked[left], picked[right]
    rivals = tied[codes == np.argmin(np.where(sizes := np.bincount(codes), sizes, len(graph)))]
    return rivals[~graph.is_second[rivals]][:1], rivals[graph.is_second[rivals]][:1]
