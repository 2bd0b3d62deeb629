"""Fit the data that a model keeps to the sets that the user has changed."""

import warnings

import numpy as np

from rdl_bridge.common.wording import some
from rdl_bridge.errors import InputError, InputWarning
from rdl_bridge.modelling.protocols import ParsedModel
from rdl_bridge.modelling.tables import Data, Table, label_text


def cut_to_new_sets(given: Data, model: ParsedModel) -> dict[str, Table]:
    """Leave out the entries of members that were only taken away. Refuse those of replaced ones."""
    cut_tables: dict[str, Table] = {}
    kept = [
        declared
        for declared in model.symbols.values()
        if declared.origin == "own" and declared.axes and declared.name not in given
    ]
    # Only sets and scalars, such as the end of a range, decide what an index runs over.
    if all(model.symbols[name].axes and table.columns for name, table in given.items()):
        return cut_tables
    before = {symbol.name: model.members(symbol, {}) for symbol in kept}
    for symbol in kept:
        old, new = before[symbol.name], model.members(symbol, {**given, **cut_tables})
        if old == new or (table := model.own_table(symbol)) is None:
            continue
        is_kept, gone = np.ones(table.size, bool), []
        for axis, labels, was, now in zip(symbol.axes, table.labels, old, new):
            labels, allowed = labels.compacted(), set(map(model.identity, now or ()))
            is_allowed = [
                now is None or model.identity(label) in allowed for label in labels.distinct
            ]
            outside = [
                label_text(label) for label, fits in zip(labels.distinct, is_allowed) if not fits
            ]
            if outside and not (was and allowed <= set(map(model.identity, was))):
                raise InputError(
                    f"the model's own data for {symbol} has {some(outside, 3)}, which your "
                    f"{axis.title} lacks. Give data for {symbol.name} too"
                )
            is_kept &= np.array(is_allowed, bool)[labels.codes]
            gone += outside
        if gone:
            cut = table.take(np.flatnonzero(is_kept))
            cut_tables[symbol.name] = Table(
                tuple(label.compacted() for label in cut.labels), cut.size, cut.columns, cut.default
            )
            members = some(list(dict.fromkeys(gone)))
            note = f"left out the model's own data for {symbol.name} at {members}"
            warnings.warn(InputWarning(note), stacklevel=1)
    return cut_tables
