"""Turn a GAMS assignment into a formula for any entry, in terms of that entry's labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.translating import phrases
from rdl_bridge.modelling.translating.expressions import Expressions, Scope
from rdl_bridge.modelling.translating.history import Formula, Version
from rdl_bridge.modelling.translating.indexing import Dummy
from rdl_bridge.modelling.translating.order import Position
from rdl_bridge.modelling.translating.phrases import FALSE, TRUE, Phrase, Range, all_of, any_of

if TYPE_CHECKING:
    from rdl_bridge.modelling.translating.definitions import Definitions


class Assignments:
    """Each method takes the `dummies` that run over a symbol's entries, and their scope."""

    def __init__(self, definitions: "Definitions") -> None:
        self._definitions, self._expressions = definitions, Expressions(definitions)

    def value(self, version: Version, dummies: Sequence[Dummy], scope: Scope) -> Phrase:
        """Refer to a version if it has a name, and else write its formula out."""
        if isinstance(version, Formula) and not self._definitions.is_named(version):
            return self.formula(version, dummies, scope)
        return self._definitions.value(version, [dummy.label for dummy in dummies])

    def formula(self, version: Formula, dummies: Sequence[Dummy], scope: Scope) -> Phrase:
        applies, inner = self._applies(version, dummies, scope)
        new = self._expressions.value(version.step.value, inner)
        if applies is TRUE:
            return new
        return phrases.choice(applies, new, self.value(version.previous, dummies, scope))

    def _is_member(self, version: Version, dummies: Sequence[Dummy], scope: Scope) -> Phrase:
        if isinstance(version, Formula) and not self._definitions.is_named(version):
            return self.condition(version, dummies, scope)
        return self._definitions.is_member(version, [dummy.label for dummy in dummies])

    def condition(self, version: Formula, dummies: Sequence[Dummy], scope: Scope) -> Phrase:
        """Say which labels are members of a set after an assignment."""
        applies, inner = self._applies(version, dummies, scope)
        new = inner.unless_known(self._expressions.truth(version.step.value, inner))
        is_replaced = version.symbol.subtype == "singleton" and not version.tests
        if applies is TRUE or is_replaced:
            return all_of([applies, new])
        old = self._is_member(version.previous, dummies, scope)
        if version.symbol.subtype == "singleton":
            old = all_of([phrases.inverse(self._expressions.passes(version.tests, scope)), old])
        elif new is not TRUE:
            old = all_of([old, phrases.inverse(applies)])
        return any_of([old, all_of([applies, new]) if new is not FALSE else FALSE])

    def _applies(
        self, version: Formula, dummies: Sequence[Dummy], outer: Scope
    ) -> tuple[Phrase, Scope]:
        """Say whether the assignment reaches an entry, and give the scope of its right side."""
        step, scope = version.step, replace(outer, versions=version.reads)
        conditions = [self._expressions.passes(version.tests, outer)]
        pairs = list(zip(version.target.indices, dummies))
        # A lag may need the labels of the other indices.
        for index, dummy in sorted(pairs, key=lambda pair: isinstance(pair[0], nodes.Shift)):
            condition, scope = self._bound(index, dummy, scope)
            conditions.append(scope.unless_known(condition))
            scope = scope.given(condition)
        conditions += self._in_singletons(version.target, scope)
        trees = (*step.domain.conditions, *([step.value] if step.skips_zeros else []))
        phrase, scope = self._expressions.conditions(trees, scope)
        return all_of([*conditions, phrase]), scope

    def _bound(self, index: nodes.Index, dummy: Dummy, scope: Scope) -> tuple[Phrase, Scope]:
        """Give the controlled set at an index the label that makes the index equal to a dummy."""
        start = index.index if isinstance(index, nodes.Shift) else index
        key = (start.over, start.position) if isinstance(start, nodes.Member) else start
        if isinstance(key, int | nodes.Shift) or key in scope.positions:
            label, guard, _ = self._expressions.position(index, scope)
            return all_of([guard, phrases.relation(dummy.label, "=", label)]), scope
        position, conditions, known = Position(dummy.label), [], dummy.over
        if isinstance(index, nodes.Shift):
            known = self._definitions.range(scope.version(index.over))
            back = phrases.negative(self._expressions.value(index.offset, scope))
            position = self._expressions.shifted(position, index, back, scope)
            conditions += [_is_in(dummy.label, dummy.over, known), position.guard]
        if isinstance(key, nodes.Slot) and key.over is not None:
            conditions.append(_is_in(position.label, known, self._expressions.range_of(key, scope)))
        return all_of(conditions), scope.placed([(key, position._replace(guard=TRUE))])

    def _in_singletons(self, target: nodes.Lookup, scope: Scope) -> list[Phrase]:
        singletons: list[Symbol] = [
            member.over for member in target.indices if isinstance(member, nodes.Member)
        ]
        return [
            self._definitions.is_member(
                scope.version(symbol),
                [scope.positions[symbol, n].label for n in range(symbol.dimension or 1)],
            )
            for symbol in singletons
        ]


def _is_in(label: Phrase, known: Range, wanted: Range) -> Phrase:
    """Say whether a label that is `known` to be in one set is in another."""
    return TRUE if known.lies_in(wanted) else phrases.is_member([label], wanted)
