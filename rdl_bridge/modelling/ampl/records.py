"""List the entries of an AMPL set or parameter as a table."""

from dataclasses import replace

import numpy as np

from rdl_bridge.modelling.ampl import shapes
from rdl_bridge.modelling.ampl.declarations import Declaration, literal
from rdl_bridge.modelling.ampl.evaluation import Evaluator
from rdl_bridge.modelling.ampl.frames import NO_ROWS
from rdl_bridge.modelling.ampl.members import Members
from rdl_bridge.modelling.keys import Keys
from rdl_bridge.modelling.tables import VALUE, Table


def of(evaluator: Evaluator, declaration: Declaration) -> Table:
    """List every entry that has a value. Those that only default to 0 are left out, as in GAMS."""
    if declaration.fault:
        raise declaration.fault
    evaluator.lift_deadline()
    with np.errstate(all="ignore"):
        keys, values = _entries(evaluator, declaration)
    if declaration.kind == "set":
        members = Members.gathered(
            [(np.full(len(one), n), one.columns) for n, one in enumerate(values)], keys.size
        )
        size = shapes.dimension_of(declaration, evaluator.declarations)
        subscripts = [column[members.owners] for column in keys.columns]
        return evaluator.universe.table(
            [*subscripts, *(members.columns or [NO_ROWS] * size)], len(members)
        )
    if "symbolic" in declaration.flags:
        values = np.array([evaluator.universe.labels[code] for code in values.tolist()], object)
    return replace(evaluator.universe.table(keys.columns, keys.size), columns={VALUE: values})


def _entries(evaluator: Evaluator, declaration: Declaration) -> tuple[Keys, np.ndarray]:
    store, frame = evaluator.store, evaluator.frame_of(declaration)
    if declaration.name in store.defaults:
        is_sparse = store.defaults[declaration.name][0] == 0 and "symbolic" not in declaration.flags
    else:
        source = store.source_of(declaration)
        is_sparse = not source or bool((item := literal(source)) and item.number == 0)
    if declaration.indexing and is_sparse:
        entries, size = (
            store.checked(declaration),
            shapes.dimension(declaration.indexing, frame.scope.declarations),
        )
        return (entries.keys if entries.keys.size else Keys([NO_ROWS] * size, 0)), entries.values
    inner, _, subscripts = evaluator.indexing.expand(declaration.indexing, frame)
    values = store.values(declaration, subscripts, inner) if inner.size else np.zeros(0)
    return Keys(subscripts, inner.size), values
