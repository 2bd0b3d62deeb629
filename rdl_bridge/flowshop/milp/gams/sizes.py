"""Find the scalars and the `$set` constants that a GAMS model uses as sizes."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.gams.transcript import Transcript

_COMPARISONS = ("<", "<=", "=", "<>", ">=", ">")
# Each constant costs one more reading of the file.
_MOST_CONSTANTS = 20


class Constant(NamedTuple):
    """A `$set` constant stands in a model's code, and rises and falls with the sizes of `sets`.

    With no such set, it may still be meant as a size.
    """

    name: str
    value: int
    sets: tuple[str, ...]


def root(symbol: Symbol) -> Symbol:
    parent = symbol.domain[0] if symbol.domain else None
    return root(parent) if parent else symbol


def _expressions(step: nodes.Step | nodes.Definition) -> Iterator[nodes.Node]:
    if isinstance(
        step, nodes.Assignment | nodes.Definition | nodes.Loop | nodes.Abort | nodes.Jump
    ):
        yield from step.domain.conditions
    match step:
        case nodes.Assignment():
            yield from (step.target, step.value)
        case nodes.Definition():
            yield step.body
        case nodes.Loop():
            yield from step.live_conditions
        case nodes.If():
            yield from (condition for condition, _ in step.branches)


def _scalars(node: nodes.Node) -> set[Symbol]:
    return {
        symbol
        for symbol in nodes.symbols_in(node)
        if symbol.kind == "parameter" and not symbol.domain
    }


def _is_place(node: nodes.Node) -> bool:
    if isinstance(node, nodes.Apply) and node.operator in ("+", "-", "negate"):
        return any(map(_is_place, node.operands))
    return isinstance(node, nodes.Ord | nodes.LabelValue | nodes.Card)


def scalars(transcript: Transcript) -> set[Symbol]:
    """Find the scalars that are compared with a position, shift an index, or end a `for`."""
    scalar_symbols: set[Symbol] = set()
    for step in transcript.code:
        if isinstance(step, nodes.For):
            scalar_symbols.update(*map(_scalars, step.limits))
        for part in (part for node in _expressions(step) for part in nodes.walk(node)):
            if isinstance(part, nodes.Shift):
                scalar_symbols |= _scalars(part.offset)
            elif isinstance(part, nodes.Apply) and part.operator in _COMPARISONS:
                scalar_symbols |= _scalars(part) if any(map(_is_place, part.operands)) else set()
    # What a size is computed from is a size too.
    for step in reversed(transcript.code):
        if (
            isinstance(step, nodes.Assignment)
            and getattr(step.target, "symbol", None) in scalar_symbols
        ):
            scalar_symbols |= _scalars(step.value)
    return scalar_symbols


def _set_sizes(transcript: Transcript) -> dict[str, int]:
    symbols = transcript.symbols.by_name.values()
    return {
        symbol.name: len(symbol.data or ())
        for symbol in symbols
        if symbol.kind == "set" and root(symbol) is symbol
    }


def constants(
    transcript: Transcript, read_with: Callable[[dict[str, str]], Transcript]
) -> Iterator[Constant]:
    """Read the file again with each constant one higher, and see what follows it."""
    before = _set_sizes(transcript)
    for name, value in list(transcript.numbers.items())[:_MOST_CONSTANTS]:
        if value is None:
            continue
        try:
            other = read_with({name: str(value + 1)})
        except ModelError:
            yield Constant(name, value, ())
            continue
        grown = [axis for axis, size in _set_sizes(other).items() if size - 1 == before.get(axis)]
        texts = {entry.statement.text for entry in transcript.entries}
        changed = "\n".join(
            entry.statement.text
            for entry in other.entries
            if entry.statement.text not in texts and getattr(entry.symbol, "name", "") not in grown
        )
        if changed:
            counted = map(
                transcript.symbols.find, re.findall(r"(?i)\b(?:ord|card)\s*\(\s*(\w+)", changed)
            )
            compared = {root(axis).name for axis in counted if axis and axis.kind == "set"}
            alike = [axis for axis in sorted(compared) if before[axis] == value]
            yield Constant(name, value, tuple(grown or alike))
