"""Take out of a solve's equations what AMPL has no formula for, and make data of it."""

from dataclasses import replace

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.symbols import Symbol
from rdl_bridge.modelling.translating import obstacles
from rdl_bridge.modelling.translating.history import History


def hoisted(solve: nodes.Solve, history: History) -> nodes.Solve:
    """Give a solve whose equations read a new parameter for each such term."""
    definitions = (_Hoister(history, definition).rewritten() for definition in solve.definitions)
    return replace(solve, definitions=tuple(definitions))


class _Hoister:
    """A term is evaluated `within` the domains and conditions around it, as it may fail outside."""

    def __init__(self, history: History, definition: nodes.Definition) -> None:
        self._history, self._definition = history, definition

    def rewritten(self) -> nodes.Definition:
        definition = self._definition
        if not obstacles.in_expressions(nodes.expressions(definition)):
            return definition
        domain, within = self._domain(
            definition.domain, nodes.Domain((), (), definition.domain.place)
        )
        return replace(definition, domain=domain, body=self._node(definition.body, within))

    def _domain(
        self, domain: nodes.Domain, within: nodes.Domain
    ) -> tuple[nodes.Domain, nodes.Domain]:
        """Give a domain with its conditions rewritten, and all that holds inside it."""
        within, conditions = replace(within, slots=(*within.slots, *domain.slots)), []
        for condition in domain.conditions:
            conditions.append(self._node(condition, within))
            within = replace(within, conditions=(*within.conditions, condition))
        return replace(domain, conditions=tuple(conditions)), within

    def _node(self, node: nodes.Node, within: nodes.Domain) -> nodes.Node:
        cause = obstacles.in_node(node)
        if cause and obstacles.has_fixed_value(node):
            return self._as_parameter(node, within, cause)
        match node:
            case nodes.Apply(operator="$", operands=(term, condition)):
                inner = replace(within, conditions=(*within.conditions, condition))
                operands = self._node(term, inner), self._node(condition, within)
                return replace(node, operands=operands)
            case nodes.Apply():
                return replace(node, operands=tuple(self._node(n, within) for n in node.operands))
            case nodes.Indexed():
                domain, inner = self._domain(node.domain, within)
                return replace(node, domain=domain, body=self._node(node.body, inner))
        return node

    def _as_parameter(self, node: nodes.Node, within: nodes.Domain, cause: str) -> nodes.Lookup:
        symbols, used = self._history.program.symbols, nodes.slots_in(node)
        slots = tuple(slot for slot in within.slots if slot in used)
        name = f"{self._definition.target.symbol.name}_term"
        while symbols.find(name):
            name += "_"
        symbol = Symbol(name, "parameter", within.place, symbols.universe, (None,) * len(slots))
        symbols.by_name[name.lower()] = symbol
        target = nodes.Lookup(symbol, slots)
        self._history.evaluate_now(nodes.Assignment(target, within, node), cause)
        return target
