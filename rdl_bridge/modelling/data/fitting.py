"""Turn the user's values into tables in the model's labels, and check all of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rdl_bridge.common.wording import unknown
from rdl_bridge.errors import InputError
from rdl_bridge.modelling.data import choosing, derived_sets, layouts, numbers, own_data
from rdl_bridge.modelling.data.layout import Layout, Members
from rdl_bridge.modelling.data.matching import Matcher, as_label, find_slip
from rdl_bridge.modelling.data.numbers import NoNumberError
from rdl_bridge.modelling.keys import Keys
from rdl_bridge.modelling.protocols import Declared, Naming, ParsedModel
from rdl_bridge.modelling.tables import VALUE, Label, Labels, Table, label_text, spelled

Originals = dict[tuple[str, int], dict[Label, Any]]
"""By a symbol and one of its indices, what the user gave for each of the model's labels."""


@dataclass
class Fitted:
    tables: dict[str, Table] = field(default_factory=dict)
    originals: Originals = field(default_factory=dict)


def fitted(values: Mapping[str, Any], model: ParsedModel) -> Fitted:
    """Fit all values, in the order of their declarations, so that sets come before their data."""
    outcome = Fitted()
    if not values:
        return outcome
    symbols = [declared for declared in model.symbols.values() if declared.name in values]
    chosen, members = dict[str, Layout](), dict[str, Members]()
    readings = dict[str, list[Layout]]()

    def settle(symbol: Declared) -> None:
        name, elsewhere = symbol.name, _labels_elsewhere(symbol, model, outcome.tables)
        chosen[name] = choosing.choose(readings[name], symbol, members[name], elsewhere, model)
        outcome.tables[name], originals = _checked(chosen[name], symbol, members[name], model)
        outcome.originals.update({(name, n): spellings for n, spellings in enumerate(originals)})
        _refuse_misspelt_labels(outcome.tables[name], symbol, model)

    for symbol in symbols:
        members[symbol.name] = _members(symbol, model, outcome.tables)
        readings[symbol.name] = layouts.of(values[symbol.name], symbol, members[symbol.name])
        if symbol.kind == "set" or None not in members[symbol.name]:
            settle(symbol)
    # Over sets with no members, the clearest tables go first, as their labels help to read others.
    waiting = (declared for declared in symbols if declared.name not in chosen)
    for symbol in sorted(
        waiting, key=lambda declared: (choosing.doubt(readings[declared.name]), len(declared.axes))
    ):
        settle(symbol)
    for name, (table, originals) in derived_sets.of(
        outcome.tables, outcome.originals, model
    ).items():
        outcome.tables[name] = table
        outcome.originals.update({(name, n): spellings for n, spellings in enumerate(originals)})
    # Sets that were open may have members by now, with one spelling and type for each label.
    for symbol in symbols if len(outcome.tables) > len(symbols) else ():
        if None in members[symbol.name]:
            known, table = _members(symbol, model, outcome.tables), outcome.tables[symbol.name]
            layout = replace(chosen[symbol.name], table=table, is_from_text=False)
            outcome.tables[symbol.name] = _matched(layout, symbol, known, model)[0]
    outcome.tables.update(own_data.cut_to_new_sets(outcome.tables, model))
    return outcome


def _members(symbol: Declared, model: ParsedModel, tables: Mapping[str, Table]) -> Members:
    """List the labels that each index may have. An open set passes on those of the set above it."""
    members = list(model.members(symbol, tables))
    for n, axis in enumerate(symbol.axes):
        if members[n] is None and axis.set and axis.set != symbol.name:
            members[n] = _members(model.symbols[axis.set], model, tables)[axis.component]
    return members


def _labels_elsewhere(
    symbol: Declared, model: ParsedModel, tables: Mapping[str, Table]
) -> list[list[Label]]:
    """List, for each index, the labels that other tables have for its set, or the model names."""
    return [
        list(symbol.labels_read.get(n, ()))
        or [
            label
            for name, table in tables.items()
            for other, labels in zip(model.symbols[name].axes, table.labels)
            if axis.set and (other.set, other.component) == (axis.set, axis.component)
            for label in labels.distinct
        ]
        for n, axis in enumerate(symbol.axes)
    ]


def _refuse_misspelt_labels(table: Table, symbol: Declared, naming: Naming) -> None:
    """Refuse an unused label that is nearly one which the model reads and the data lacks."""
    for index, read in symbol.labels_read.items():
        wanted, given = (
            {naming.identity(label): label for label in labels}
            for labels in (read, table.labels[index].distinct)
        )
        lacking = {label for key, label in wanted.items() if key not in given}
        spare = {label for key, label in given.items() if key not in wanted}
        if slip := find_slip(spare, lacking):
            raise InputError(
                f"{symbol}: the model reads no label {slip[0]!r}; did you mean {slip[1]!r}? "
                f"If not, give entries for {slip[1]!r} too"
            )


def _checked(
    layout: Layout, symbol: Declared, members: Members, naming: Naming
) -> tuple[Table, list[dict[Label, Any]]]:
    """Give a table in the model's labels, and for each index what the user had in their place."""
    table, originals = _matched(layout, symbol, members, naming)
    if not table.columns:
        return table, originals
    given = table.columns[VALUE]
    try:
        if symbol.is_symbolic:
            values = _symbols(given, layout, naming)
        else:
            values = numbers.read(given, bool(layout.grid and layout.grid.may_group_digits))
    except NoNumberError as fault:
        entry = spelled(symbol.name, table.at(fault.row))
        raise InputError(f"{layout.where(fault.row)}{entry} {fault.cause}") from None
    return replace(table, columns={VALUE: values}), originals


def _symbols(given: np.ndarray, layout: Layout, naming: Naming) -> np.ndarray:
    labels = list(map(as_label, given.tolist()))
    if None in labels:
        raise NoNumberError(labels.index(None), "is empty")
    return np.array([naming.new_label(label, layout.is_from_text) for label in labels], object)


def _matched(
    layout: Layout, symbol: Declared, members: Members, naming: Naming
) -> tuple[Table, list[dict[Label, Any]]]:
    columns, originals, matchers = [], [], [Matcher(member, naming) for member in members]
    for labels, axis, matcher in zip(layout.table.labels, symbol.axes, matchers):
        matched_labels = [matcher.match(label, layout.is_from_text) for label in labels.distinct]
        if None in matched_labels:
            given = labels.distinct[code := matched_labels.index(None)]
            cause = "a label is missing"
            if (label := as_label(given)) is not None:
                known = list(map(label_text, matcher.members or ()))
                cause = unknown(f"member of {axis.title}", label_text(label), known)
            raise InputError(
                f"{layout.where(int(np.argmax(labels.codes == code)))}{symbol}: {cause}"
            )
        spellings: dict[Label, Label] = {}
        merged = Labels.of(
            spellings.setdefault(naming.identity(label), label) for label in matched_labels
        )
        is_same = len(merged.distinct) == len(matched_labels)
        columns.append(
            Labels(merged.distinct, labels.codes if is_same else merged.codes[labels.codes])
        )
        kept = matched_labels if layout.is_from_text else labels.distinct
        originals.append(dict(zip(map(naming.identity, reversed(matched_labels)), reversed(kept))))
    empty_sets = tuple(
        tuple(matcher.match(label, False) for matcher, label in zip(matchers, at))
        for at in layout.table.empty_sets
    )
    for given_at, at in zip(layout.table.empty_sets, empty_sets):
        if None in at:
            title = symbol.axes[at.index(None)].title
            raise InputError(
                f"{spelled(symbol.name, given_at)} is given as empty, but its subscript is no "
                f"member of {title}; give all the members of {title}"
            )
    table = replace(layout.table, labels=tuple(columns), empty_sets=empty_sets)
    if (row := Keys([column.codes for column in columns], table.size).first_repeat()) is not None:
        entry = spelled(symbol.name, layout.table.at(row))
        is_respelled = any(
            len(new.distinct) < len(old.distinct) for new, old in zip(columns, layout.table.labels)
        )
        why = (
            f": the model takes it for {spelled(symbol.name, table.at(row))}"
            if is_respelled
            else ""
        )
        raise InputError(f"{layout.where(row)}{entry} is given twice{why}")
    return table, originals
