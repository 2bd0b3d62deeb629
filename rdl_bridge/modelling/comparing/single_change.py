"""Judge a matching under which only one row, or only the objective, differs.

In a symmetric model that alone is no evidence: the row may be a valid reformulation whose
columns were paired in the wrong order. So the rest of the model must tell those columns apart.
"""

from dataclasses import replace

import numpy as np

from rdl_bridge.errors import OutOfTimeError
from rdl_bridge.modelling.comparing import colours, isomorphism
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.comparing.colours import are_close, mixed
from rdl_bridge.modelling.comparing.graph import Coloured, Graph


def is_single(alignment: Alignment) -> bool:
    """Say whether all agrees but for the objective, or for one row of each model."""
    rows = [len(set(model.origins[at])) for model, at in zip(alignment.models, alignment.lone_rows)]
    qualities = {name for name, at in alignment.unequal_columns.items() if len(at)}
    return (rows == [0, 0] and qualities <= {"cost"}) or (rows == [1, 1] and not qualities)


def is_located(alignment: Alignment, deadline: float) -> bool:
    """Say whether there is a single change, which no exchange of similar columns can move."""
    if not is_single(alignment):
        return False
    changes = [_changed(alignment, side) for side in (0, 1)]
    if _are_reorderings(alignment, changes):
        return False
    try:
        classes = _similar_columns(alignment, deadline)
    except OutOfTimeError:
        return False
    return any(
        len(np.unique(mixed(codes, colours.classes(change[0], alignment.tolerance))))
        == len(np.unique(codes))
        for codes, change in zip(classes, changes)
    )


def _changed(alignment: Alignment, side: int) -> np.ndarray:
    """Give the kept columns' coefficients in the changed row's halves, or in the objective."""
    model, rows = alignment.models[side], alignment.lone_rows[side]
    factors = model.entries[rows].toarray() if len(rows) else model.cost[None]
    return np.asarray(factors[:, model.is_kept])


def _are_reorderings(alignment: Alignment, changes: list[np.ndarray]) -> bool:
    """Say whether the two versions are equal but for the order of their columns."""
    first, second = (
        np.sort(np.r_[change.ravel(), model.limits[rows] if len(rows) else model.offset])
        for change, model, rows in zip(changes, alignment.models, alignment.lone_rows)
    )
    return len(first) == len(second) and bool(are_close(first, second, alignment.tolerance).all())


def _similar_columns(alignment: Alignment, deadline: float) -> list[np.ndarray]:
    """Number each model's kept columns by their costs, their bounds and the rows they stand in."""
    first, second = alignment.models
    if not len(alignment.lone_rows[0]):
        first, second = (replace(model, cost=0 * model.cost) for model in (first, second))
    coloured = Coloured.of(first, second, alignment.tolerance)
    graph, is_changed = coloured.graph, _changed_rows(alignment)
    # A row of integers can be written with other numbers, so only its columns are evidence.
    is_vague = _rows_of_integers(alignment, graph)
    graph = replace(graph, weights=graph.weights * ~is_vague[graph.rows])
    figures = coloured.figures * ~is_vague
    # Under another matching, any row that looks like the changed one may be the changed one.
    looks = graph.refined(figures)
    is_evidence = ~np.isin(looks, looks[is_changed])
    graph, figures = graph.part(is_evidence), figures[is_evidence]
    if (stable := isomorphism.stable_classes(graph, figures, deadline)) is None:
        return []
    return [stable[0][graph.is_column & side] for side in (~graph.is_second, graph.is_second)]


def _changed_rows(alignment: Alignment) -> np.ndarray:
    """Mark both halves of the changed row among the graph's nodes."""
    models = alignment.models
    columns = np.zeros(sum(model.is_kept.sum() for model in models), bool)
    rows = (
        np.isin(model.origins, model.origins[at]) for model, at in zip(models, alignment.lone_rows)
    )
    return np.concatenate([columns, *rows])


def _rows_of_integers(alignment: Alignment, graph: Graph) -> np.ndarray:
    is_continuous = np.concatenate(
        [~model.source.integer[model.is_kept] for model in alignment.models]
    )
    is_integer_row = ~graph.is_column
    is_integer_row[graph.rows[is_continuous[graph.columns]]] = False
    return is_integer_row
