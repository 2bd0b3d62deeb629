"""List the records that a program's symbols have, as tables."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from rdl_bridge.modelling import outcome
from rdl_bridge.modelling.gams.reader.functions import without_eps
from rdl_bridge.modelling.gams.reader.symbols import GENERATED, Records, Symbol, SymbolTable
from rdl_bridge.modelling.matrix import idle_levels
from rdl_bridge.modelling.tables import ATTRIBUTES, VALUE, Table

_SUFFIXES = ("l", "m", "lo", "up")


def of(symbols: SymbolTable) -> outcome.Records:
    """Take the records as they are now, though the program may run again."""
    by_key = {}
    for symbol in symbols.by_name.values():
        if symbol.kind in ("set", "parameter") and symbol is not symbols.everything:
            by_key[symbol.name] = partial(_of_data, symbol, symbol.records())
        elif symbol.kind in ("variable", "equation"):
            held = {suffix: symbol.records(suffix) for suffix in (*_SUFFIXES, GENERATED)}
            by_key[symbol.name] = partial(_of_attributes, symbol, held)
    return by_key


def _of_data(symbol: Symbol, records: Records) -> Table:
    keys = records.keys if symbol.domain else np.zeros(1, np.int64)
    if symbol.kind == "set":
        return symbol.table(records.keys)
    return symbol.table(keys, {VALUE: without_eps(records.get(keys))})


def _of_attributes(symbol: Symbol, held: Mapping[str, Records]) -> Table:
    """List the members that were in a model, or that have any attribute of their own."""
    generated = held[GENERATED]
    keys = generated.keys if symbol.domain else np.zeros(1, np.int64)
    others = [records.keys[generated.get(records.keys) == 0] for records in held.values()]
    if any(map(len, others)):
        keys = np.unique(np.concatenate([keys, *others]))
    level, marginal, lower, upper = (without_eps(held[suffix].get(keys)) for suffix in _SUFFIXES)
    if symbol.kind == "variable":
        idle = idle_levels(level, lower, upper, symbol.subtype in ("binary", "integer"))
        level = np.where(generated.get(keys) == 0, idle, level)
    return symbol.table(keys, dict(zip(ATTRIBUTES, (level, marginal, lower, upper))))
