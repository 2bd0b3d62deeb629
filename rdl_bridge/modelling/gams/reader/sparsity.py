"""Narrow a domain to where an expression can be other than 0, so that cost follows the data."""

import math
from collections.abc import Iterator
from dataclasses import replace

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.nodes import Domain, Node

# A join with a symbol pays if that has at most this share of its possible records.
_SPARSE = 0.25


def where_not_zero(domain: Domain, value: Node) -> Domain:
    """Add a condition for each sparse factor of an expression."""
    if nodes.draws_in(value) or any(map(nodes.draws_in, domain.conditions)):
        return domain
    added = [lookup for lookup in _factors(value) if _narrows(lookup, domain)]
    return replace(domain, conditions=(*domain.conditions, *added)) if added else domain


def _factors(node: Node) -> Iterator[nodes.Lookup]:
    if isinstance(node, nodes.Lookup) and not node.suffix:
        yield node
    elif isinstance(node, nodes.Apply) and node.operator in ("*", "$", "and", "negate"):
        for operand in node.operands:
            yield from _factors(operand)


def _narrows(factor: nodes.Lookup, domain: Domain) -> bool:
    if not any(index in domain.slots for index in factor.indices):
        return False
    if any(isinstance(index, nodes.Shift) for index in factor.indices):
        return False
    return len(factor.symbol.records().keys) <= _SPARSE * math.prod(factor.symbol.shape)
