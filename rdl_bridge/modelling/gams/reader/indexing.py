"""Track which sets are under control, and check that each index fits its domain."""

from collections.abc import Callable, Collection, Mapping, Sequence

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.nodes import Index, Node, Slot
from rdl_bridge.modelling.gams.reader.parser import Parsed
from rdl_bridge.modelling.gams.reader.place import Place, Statement
from rdl_bridge.modelling.gams.reader.symbols import Symbol, SymbolTable

Scope = Mapping[str, tuple[Index, ...]]
"""By the name or alias of each controlled set, what stands in its positions."""


def arguments(ref: Parsed) -> list[Parsed]:
    return [] if ref.children[2] is None else ref.children[2].children


def plain_name(tree: Parsed) -> str | None:
    return tree.children[0] if tree.data == "ref" and tree.children[1:] == [None, None] else None


class Indexing:
    """This checks indices.

    In an equation, the check that a symbol has values waits in `data_used` for a solve.
    """

    def __init__(
        self,
        symbols: SymbolTable,
        statement: Statement,
        number: Callable[[Parsed, Scope], Node],
        switches: Collection[str],
        in_equation: bool,
    ) -> None:
        self._symbols, self._statement, self._number = symbols, statement, number
        self._switches, self._in_equation = switches, in_equation
        self.data_used: list[tuple[Symbol, Place]] = []

    def place(self, tree: Parsed) -> Place:
        return self._statement.at(tree.meta.line)

    def need_data(self, symbol: Symbol, place: Place) -> None:
        if "implicitassign" in self._switches or symbol.has_values:
            return
        if not self._in_equation:
            raise place.error(f"{symbol.name} is declared but has no values yet", 141)
        self.data_used.append((symbol, place))

    def control(
        self, trees: Sequence[Parsed], outer: Scope, repeats: bool = False
    ) -> tuple[Scope, list[Slot], list[Node]]:
        """Put sets under control. `repeats` allows a(i,i), as on the left of an assignment."""
        scope, slots = dict(outer), list[Slot]()
        filters: list[Node] = []

        def take(tree: Parsed, may_be_controlled: bool) -> None:
            if tree.data == "terms":
                take(tree.children[0], may_be_controlled)
            if tree.data != "ref":
                return
            name, place = tree.children[0], self.place(tree)
            for argument in arguments(tree):
                take(argument, True)
            if name.lower() in ("sameas", "diag") and not self._symbols.find(name):
                filters.append(self._number(tree, scope))
                return
            if tree.children[1] is not None:
                raise place.unsupported(f"the index {name}.{tree.children[1]}")
            symbol = self._set(name, place)
            is_known = name.lower() in scope or (
                may_be_controlled and symbol.subtype == "singleton"
            )
            if is_known and not may_be_controlled:
                raise place.error(f"the set {name} is under control already; use an alias", 125)
            if arguments(tree):
                scope[name.lower()] = self.indices(symbol, arguments(tree), scope, place)
                filters.append(nodes.Lookup(symbol, scope[name.lower()]))
            elif not is_known:
                of_symbol = self._slots(symbol, name)
                scope[name.lower()] = of_symbol
                slots.extend(of_symbol)
                if len(of_symbol) > 1:
                    filters.append(nodes.Lookup(symbol, of_symbol))

        for tree in trees:
            take(tree, repeats)
        return scope, slots, filters

    def _slots(self, symbol: Symbol, name: str) -> tuple[Slot, ...]:
        if symbol.dimension == 1:
            return (Slot(None if symbol is self._symbols.everything else symbol, name),)
        return components(symbol)

    def indices(
        self, symbol: Symbol, trees: Sequence[Parsed], scope: Scope, place: Place
    ) -> tuple[Index, ...]:
        pairs = [pair for tree in trees for pair in self._index(tree, scope)]
        if symbol.domain is None:
            symbol.domain = (None,) * len(pairs)
        if len(pairs) != symbol.dimension:
            raise place.error(
                f"{symbol.name} is declared with {symbol.dimension} indices, not {len(pairs)}", 148
            )
        for number, ((index, over), axis) in enumerate(zip(pairs, symbol.domain), 1):
            if axis is not None and (misfit := self._misfit(index, over, axis)):
                wanted = f"index {number} of {symbol.name} must be in {axis.name}"
                raise place.error(f"domain violation: {wanted}, not {misfit[0]}", misfit[1])
        return tuple(index for index, _ in pairs)

    def _misfit(
        self, index: Index, over: Symbol | None, axis: Symbol
    ) -> tuple[str, int | None] | None:
        """Say what stands in a position instead of a domain's member, and GAMS's code for it."""
        if isinstance(index, int) and over is None:
            is_member = axis.data is None or (index,) in axis.data
            return None if is_member else (repr(self._symbols.universe.labels[index]), 170)
        if over is not None and over.is_within(axis):
            return None
        if over is None or over is self._symbols.everything:
            return "in the universe", None if "uni" in self._switches else 171
        return over.name, 171

    def single(self, tree: Parsed, scope: Scope) -> Index:
        pairs = self._index(tree, scope)
        if len(pairs) != 1:
            raise self.place(tree).error("a one-dimensional set is needed here", 122)
        return pairs[0][0]

    def member(self, name: str, scope: Scope, place: Place) -> tuple[Index, Symbol]:
        """Find what stands for a one-dimensional set."""
        symbol = self._set(name, place)
        if symbol.dimension != 1:
            raise place.error(f"ord, lags and leads need a one-dimensional set, not {name}", 122)
        return self._controlled(name, symbol, scope, place)[0], symbol

    def ordered(self, name: str, scope: Scope, place: Place) -> tuple[Index, Symbol]:
        """Look up a set that `ord`, a lag or a lead may use."""
        symbol = self._set(name, place)
        if symbol.dimension == 1 and "unordered" not in self._switches:
            if symbol.assigned:
                raise place.error(
                    f"ord, lags and leads need a static set, and {name} is dynamic", 197
                )
            members = list(symbol.data or ())
            if members != sorted(members):
                raise place.error(
                    f"the set {name} is not ordered: some of its labels appeared earlier, in "
                    "another order",
                    198,
                )
            symbol.used_in_order = True
        return self.member(name, scope, place)

    def _controlled(
        self, name: str, symbol: Symbol, scope: Scope, place: Place
    ) -> tuple[Index, ...]:
        if name.lower() in scope:
            return scope[name.lower()]
        if symbol.subtype == "singleton":
            return tuple(nodes.Member(symbol, n) for n in range(symbol.dimension or 1))
        raise place.error(f"the set {name} is not controlled here", 149)

    def _set(self, name: str, place: Place) -> Symbol:
        symbol = self._symbols.need(name, place, "set")
        self.need_data(symbol, place)
        symbol.domain = symbol.domain or (None,)
        return symbol

    def _index(self, tree: Parsed, scope: Scope) -> list[tuple[Index, Symbol | None]]:
        """List the positions that one argument fills, each with the set known to hold it."""
        place = self.place(tree)
        if tree.data == "label":
            return [(self._symbols.universe.add(tree.children[0][1:-1]), None)]
        if tree.data == "ref" and tree.children[1] is None:
            name = tree.children[0]
            symbol = self._set(name, place)
            if arguments(tree) and name.lower() not in scope:
                raise place.unsupported(f"the index {name}(...) on the right")
            if arguments(tree):
                return [pair for inner in arguments(tree) for pair in self._index(inner, scope)]
            return list(zip(self._controlled(name, symbol, scope, place), _axes(symbol)))
        if tree.data == "terms" and (shift := self._shift(tree, scope, place)):
            return [(shift, shift.over)]
        if tree.data == "number":
            raise place.error("an index is a set, a set with a lag or lead, or a quoted label", 145)
        raise place.unsupported("an index that is no set, set with a lag or lead, or quoted label")

    def _shift(self, tree: Parsed, scope: Scope, place: Place) -> nodes.Shift | None:
        """Read a set with a lag or a lead, or return None if the sum is something else."""
        base, operator, amount, *more = tree.children
        if more:
            raise place.error("a lag or lead takes one term: write j-(a-1), not j-a+1", 8)
        if not (name := plain_name(base)):
            return None
        index, symbol = self.ordered(name, scope, place)
        offset = self._number(amount, scope)
        if nodes.has_variables(offset):
            raise place.error("a lag or lead cannot hold a variable", 62)
        if operator[0] == "-":
            offset = nodes.Apply("negate", (offset,), place)
        return nodes.Shift(index, symbol, offset, len(operator) == 2, place)


def _axes(symbol: Symbol) -> tuple[Symbol | None, ...]:
    return (symbol,) if symbol.dimension == 1 else symbol.domain or ()


def components(symbol: Symbol) -> tuple[Slot, ...]:
    """Make a slot for each index of a symbol."""
    names = symbol.index_names or [""] * len(symbol.domain or ())
    axes = enumerate(zip(symbol.domain or (), names))
    return tuple(Slot(over, name, (symbol, n)) for n, (over, name) in axes)
