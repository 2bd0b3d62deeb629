"""Translate a GAMS expression: as a number, or as a condition."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.functions import COMPARISONS, EPS, LOGICAL
from rdl_bridge.modelling.gams.reader.indexing import components
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.translating import functions, indexing, names, phrases
from rdl_bridge.modelling.translating.history import Test, Version, Versions
from rdl_bridge.modelling.translating.indexing import Dummy
from rdl_bridge.modelling.translating.order import Position
from rdl_bridge.modelling.translating.phrases import FALSE, TRUE, Phrase, Range, all_of, any_of

if TYPE_CHECKING:
    from rdl_bridge.modelling.translating.definitions import Definitions

# By GAMS's name: AMPL's, and the value over no members.
_ITERATED = {
    "sum": ("sum", 0.0),
    "prod": ("prod", 1.0),
    "smin": ("min", math.inf),
    "smax": ("max", -math.inf),
}
_ONE = phrases.number(1)
Placed = nodes.Slot | tuple[Symbol, int]
"""This has a label in a scope: a slot, or one component of a singleton set's member."""


@dataclass(frozen=True)
class Scope:
    """A scope has the `versions` that are read, and the `facts` that are known to hold."""

    versions: Versions
    positions: Mapping[Placed, Position] = field(default_factory=dict)
    facts: tuple[Phrase, ...] = ()
    dummies: frozenset[str] = frozenset()

    def given(self, condition: Phrase) -> "Scope":
        return replace(self, facts=(*self.facts, *phrases.conjuncts(condition)))

    def within(self, dummies: Sequence[Dummy]) -> "Scope":
        inner = replace(self, dummies=self.dummies | {dummy.name for dummy in dummies})
        return inner.given(all_of(dummy.is_in_range for dummy in dummies))

    def placed(self, positions: Iterable[tuple[Placed, Position]]) -> "Scope":
        return replace(self, positions={**self.positions, **dict(positions)})

    def unless_known(self, condition: Phrase) -> Phrase:
        known = {phrase.text for phrase in self.facts}
        return all_of(phrase for phrase in phrases.conjuncts(condition) if phrase.text not in known)

    def version(self, symbol: Symbol, suffix: str = "") -> Version:
        return self.versions[symbol, suffix]


Variable = Callable[[Symbol, Sequence[Phrase], Scope], Phrase]
"""This writes a variable with its subscripts."""


class Expressions:
    def __init__(self, definitions: "Definitions", variable: Variable | None = None) -> None:
        self._definitions, self._variable, self._order = definitions, variable, definitions.order

    def range_of(self, slot: nodes.Slot, scope: Scope) -> Range:
        if slot.over is not None:
            return self._definitions.range(scope.version(slot.over))
        if slot.component:
            return self._definitions.domains.of(*slot.component)
        return self._definitions.universe

    def bound(self, domain: nodes.Domain, outer: Scope) -> tuple[list[Dummy], Phrase, Scope]:
        """Give a domain's dummies and its condition, and the scope within it."""
        dummies: list[Dummy] = []
        for slot in domain.slots:
            in_use = outer.dummies | {dummy.name for dummy in dummies}
            name = self._definitions.names.dummy(slot.name, slot.over, in_use)
            dummies.append(Dummy(name, self.range_of(slot, outer)))
        labels = (Position(dummy.label) for dummy in dummies)
        scope = outer.placed(zip(domain.slots, labels)).within(dummies)
        return dummies, *self.conditions(domain.conditions, scope)

    def conditions(self, trees: Iterable[nodes.Node], scope: Scope) -> tuple[Phrase, Scope]:
        conjuncts = []
        for tree in trees:
            conjuncts.append(scope.unless_known(self.truth(tree, scope)))
            scope = scope.given(conjuncts[-1])
        return all_of(conjuncts), scope

    def passes(self, tests: Iterable[Test], scope: Scope) -> Phrase:
        truths = (
            (self.truth(test.condition, replace(scope, versions=test.reads)), test)
            for test in tests
        )
        return all_of(truth if test.holds else phrases.inverse(truth) for truth, test in truths)

    def position(self, index: nodes.Index, scope: Scope) -> Position:
        match index:
            case int():
                return Position(Phrase(names.label_in_model(self._definitions.labels[index])))
            case nodes.Member():
                return scope.positions[index.over, index.position]
            case nodes.Shift():
                start, offset = self.position(index.index, scope), self.value(index.offset, scope)
                return self.shifted(start, index, offset, scope)
        return scope.positions[index]

    def shifted(self, start: Position, by: nodes.Shift, offset: Phrase, scope: Scope) -> Position:
        shift = self._order.circular_shift if by.circular else self._order.shift
        return shift(start, scope.version(by.over), offset)

    def labels(self, indices: Iterable[nodes.Index], scope: Scope) -> tuple[list[Phrase], Phrase]:
        """Give the labels at some indices, and the condition under which they all exist."""
        positions = [self.position(index, scope) for index in indices]
        guard = scope.unless_known(all_of(position.guard for position in positions))
        return [position.label for position in positions], guard

    def value(self, node: nodes.Node, scope: Scope) -> Phrase:
        if singleton := _open_singleton(node, scope):
            dummies, condition, inner = self._member_of(singleton, scope)
            return indexing.iterated("sum", dummies, condition, self.value(node, inner))
        if _is_a_condition(node):
            return phrases.choice(self.truth(node, scope), _ONE)
        match node:
            case nodes.Constant():
                return phrases.number(0 if node.value == EPS else node.value)
            case nodes.Lookup() | nodes.Unknown():
                return self._reference(node, scope)
            case nodes.Ord():
                return self._order.ord(self.position(node.index, scope), scope.version(node.over))
            case nodes.LabelValue():
                return self._order.value(self.position(node.index, scope), scope.version(node.over))
            case nodes.Card():
                return self._card(node.symbol, scope)
            case nodes.Indexed():
                return self._iterated(node, scope)
        assert isinstance(node, nodes.Apply), "all other nodes are obstacles"
        return self._applied(node, scope)

    def _reference(self, node: nodes.Lookup | nodes.Unknown, scope: Scope) -> Phrase:
        labels, guard = self.labels(node.indices, scope)
        if isinstance(node, nodes.Lookup):
            phrase = self._definitions.value(scope.version(node.symbol, node.suffix), labels)
        else:
            assert self._variable, "only an equation holds variables"
            phrase = self._variable(node.symbol, labels, scope)
        return phrases.choice(guard, phrase)

    def _card(self, symbol: Symbol, scope: Scope) -> Phrase:
        if symbol.kind == "set":
            return Phrase(f"card({self._definitions.range(scope.version(symbol)).text})", least=0)
        slots = components(symbol)
        domain = nodes.Domain(slots, (nodes.Lookup(symbol, slots),), symbol.place)
        dummies, condition, _ = self.bound(domain, self._with_domain(symbol, scope))
        return indexing.count(dummies, condition) if dummies else phrases.choice(condition, _ONE)

    def _with_domain(self, symbol: Symbol, scope: Scope) -> Scope:
        keys = ((domain_set, "") for domain_set in symbol.domain or () if domain_set)
        inputs = {key: self._definitions.history.input(key) for key in keys}
        return replace(scope, versions={**inputs, **scope.versions})

    def _member_of(self, singleton: Symbol, scope: Scope) -> tuple[list[Dummy], Phrase, Scope]:
        """Run over a singleton set, so that its member has a name."""
        slots = components(singleton)
        domain = nodes.Domain(slots, (nodes.Lookup(singleton, slots),), singleton.place)
        dummies, condition, inner = self.bound(domain, self._with_domain(singleton, scope))
        members = (((singleton, n), inner.positions[slot]) for n, slot in enumerate(slots))
        return dummies, condition, inner.placed(members)

    def _iterated(self, node: nodes.Indexed, scope: Scope) -> Phrase:
        dummies, condition, inner = self.bound(node.domain, scope)
        (word, over_nothing), body = _ITERATED[node.operator], self.value(node.body, inner)
        if not dummies:
            return phrases.choice(condition, body, phrases.number(over_nothing))
        return indexing.iterated(word, dummies, condition, body)

    def _applied(self, node: nodes.Apply, scope: Scope) -> Phrase:
        if node.operator == "$":
            condition, inner = self.conditions(node.operands[1:], scope)
            return phrases.choice(condition, self.value(node.operands[0], inner))
        if node.operator == "ifthen":
            condition, inner = self.conditions(node.operands[:1], scope)
            then, otherwise = (
                self.value(node.operands[1], inner),
                self.value(node.operands[2], scope),
            )
            return phrases.choice(condition, then, otherwise)
        operands = [self.value(operand, scope) for operand in node.operands]
        for switch, other in zip(operands, operands[::-1]) if node.operator == "*" else ():
            if switch.guarded and switch.guarded[1].constant == 1:
                return phrases.choice(switch.guarded[0], other)
        return functions.FORMULAS[node.operator](*operands)

    def truth(self, node: nodes.Node, scope: Scope) -> Phrase:
        if singleton := _open_singleton(node, scope):
            dummies, condition, inner = self._member_of(singleton, scope)
            return indexing.exists(dummies, all_of([condition, self.truth(node, inner)]))
        match node:
            case nodes.Constant():
                return TRUE if node.value else FALSE
            case nodes.Lookup() if node.symbol.kind == "set":
                labels, guard = self.labels(node.indices, scope)
                return all_of(
                    [guard, self._definitions.is_member(scope.version(node.symbol), labels)]
                )
            case nodes.SameLabel():
                (left, right), guard = self.labels(node.indices, scope)
                return all_of([guard, phrases.relation(left, "=", right)])
            case nodes.Indexed() if (phrase := self._quantified(node, scope)) is not None:
                return phrase
            case nodes.Apply() if (phrase := self._logical(node, scope)) is not None:
                return phrase
        return any_of([phrases.is_not_zero(self.value(node, scope)), self._has_eps(node, scope)])

    def _quantified(self, node: nodes.Indexed, scope: Scope) -> Phrase | None:
        dummies, condition, inner = self.bound(node.domain, scope)
        is_a_count = node.operator == "sum" and self.value(node.body, inner).least >= 0
        if node.operator not in ("sor", "sand") and not is_a_count:
            return None
        holds = inner.unless_known(self.truth(node.body, inner))
        if node.operator == "sand":
            return phrases.inverse(
                indexing.exists(dummies, all_of([condition, phrases.inverse(holds)]))
            )
        return indexing.exists(dummies, all_of([condition, holds]))

    def _logical(self, node: nodes.Apply, scope: Scope) -> Phrase | None:
        operator, operands = functions.SYNONYMS.get(node.operator, node.operator), node.operands
        if operator in COMPARISONS:
            left, right = (self.value(operand, scope) for operand in operands)
            return phrases.relation(left, operator, right)
        if operator in ("and", "*", "$", "negate"):
            return self.conditions(operands[::-1] if operator == "$" else operands, scope)[0]
        if operator not in LOGICAL:
            return None
        first, last = self.truth(operands[0], scope), self.truth(operands[-1], scope)
        not_first, not_last = phrases.inverse(first), phrases.inverse(last)
        return {
            "not": not_first,
            "or": any_of([first, last]),
            "imp": any_of([not_first, last]),
            "xor": any_of([all_of([first, not_last]), all_of([not_first, last])]),
            "eqv": any_of([all_of([first, last]), all_of([not_first, not_last])]),
        }[operator]

    def _has_eps(self, node: nodes.Node, scope: Scope) -> Phrase:
        """Say where a value or one of its terms is EPS, which is 0 but counts as true."""
        match node:
            case nodes.Lookup() if not _open_singleton(node, scope):
                labels, guard = self.labels(node.indices, scope)
                version = scope.version(node.symbol, node.suffix)
                return all_of([guard, self._definitions.is_eps(version, labels)])
            case nodes.Apply(operator="+" | "negate" | "abs"):
                return any_of(self._has_eps(operand, scope) for operand in node.operands)
            case nodes.Indexed(operator="sum"):
                dummies, condition, inner = self.bound(node.domain, scope)
                return indexing.exists(
                    dummies, all_of([condition, self._has_eps(node.body, inner)])
                )
        return FALSE


def _is_a_condition(node: nodes.Node) -> bool:
    match node:
        case nodes.Lookup():
            return node.symbol.kind == "set"
        case nodes.Indexed():
            return node.operator in ("sor", "sand")
        case nodes.Apply():
            return node.operator in (*LOGICAL, *COMPARISONS, *functions.SYNONYMS)
    return isinstance(node, nodes.SameLabel)


def _open_singleton(node: nodes.Node, scope: Scope) -> Symbol | None:
    """Find a singleton set that stands for its member at an index, and that nothing runs over."""
    indices = [node.index] if isinstance(node, nodes.Ord | nodes.LabelValue) else []
    for index in getattr(node, "indices", indices):
        start = index.index if isinstance(index, nodes.Shift) else index
        if isinstance(start, nodes.Member) and (start.over, start.position) not in scope.positions:
            return start.over
    return None
