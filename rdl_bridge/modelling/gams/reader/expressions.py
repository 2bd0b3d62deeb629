"""Turn the parse tree of an expression into nodes, refusing what GAMS refuses."""

import math
from collections.abc import Collection, Sequence

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.gams.reader import data_lists, functions, grid, nodes
from rdl_bridge.modelling.gams.reader.functions import FUNCTIONS, LOGICAL, SPELLED
from rdl_bridge.modelling.gams.reader.indexing import Indexing, Scope, arguments, plain_name
from rdl_bridge.modelling.gams.reader.nodes import Apply, Constant, Node, has_variables
from rdl_bridge.modelling.gams.reader.parser import Parsed
from rdl_bridge.modelling.gams.reader.place import NotLinearError, Place, Statement
from rdl_bridge.modelling.gams.reader.symbols import ATTRIBUTES, RESERVED, Symbol, SymbolTable

_MODEL_ATTRIBUTES = (
    "bratio cheat cutoff defpoint dictfile domlim fddelta fdopt holdfixed iterlim justscrdir "
    "limcol limrow mcprholdfx nodlim optca optcr optfile prioropt reform requestmarginals reslim "
    "savepoint scaleopt solprint solvelink solveopt sysout threads tolinfeas tolinfrep tolproj "
    "tryint trylinear workfactor workspace "
    "integer1 integer2 integer3 integer4 integer5 real1 real2 real3 real4 real5 "
    "domusd etalg etsolve etsolver handle iterusd line linkused marginals maxinfes meaninfes "
    "modelstat nodusd number numdepnd numdvar numequ numinfes numnlins numnlnz numnopt numnz "
    "numredef numvar numvarproj objest objval procused rescalc resderiv resgen resin resout resusd "
    "rngbndmax rngbndmin rngmatmax rngmatmin rngrhsmax rngrhsmin robj solvestat suminfes sysident "
    "sysver"
)
_CONSTANTS = {
    "yes": nodes.Truth(1.0),
    "no": nodes.Truth(0.0),
    "inf": Constant(math.inf),
    "na": Constant(math.nan),
    "undf": Constant(math.nan),
    "eps": Constant(functions.EPS),
    "pi": Constant(math.pi),
}
_NOT_LINEAR = {
    "*": ("a product of variables", 56),
    "/": ("dividing by a variable", 55),
    "**": ("a power of a variable", 54),
}


class Expressions:
    """This compiles expressions.

    `in_equation` makes variables unknowns. `not_linear` is then what a solve would refuse.
    """

    def __init__(
        self,
        symbols: SymbolTable,
        statement: Statement,
        switches: Collection[str],
        in_equation: bool = False,
    ) -> None:
        self._symbols, self._switches, self._in_equation = symbols, switches, in_equation
        self.indexing = Indexing(symbols, statement, self.any, switches, in_equation)
        self.not_linear: ModelError | None = None

    def any(self, tree: Parsed, scope: Scope) -> Node:
        place = self.indexing.place(tree)
        match tree.data:
            case "number":
                return Constant(data_lists.value(tree.children[0], place))
            case "group":
                return self.any(tree.children[0], scope)
            case "ref":
                return self._reference(tree, scope, place)
            case "indexed":
                return self._indexed(tree, scope, place)
            case "unary":
                sign, operand = tree.children[0].lower(), self.any(tree.children[1], scope)
                return (
                    operand
                    if sign == "+"
                    else self._apply("negate" if sign == "-" else sign, [operand], place)
                )
            case "terms":
                return self._terms(tree, scope, place)
            case "binary":
                return self._binary(tree, scope)
        raise place.error(f"the label {tree.children[0]} cannot be used as a number", 119)

    def domain(
        self,
        trees: Sequence[Parsed],
        conditions: Parsed,
        outer: Scope,
        place: Place,
        repeats: bool = False,
    ) -> tuple[nodes.Domain, Scope]:
        scope, slots, filters = self.indexing.control(trees, outer, repeats)
        for tree in conditions.children if conditions is not None else ():
            filters += conjuncts(self._condition(tree, scope))
        return nodes.Domain(tuple(slots), tuple(filters), place), scope

    def _condition(self, tree: Parsed, scope: Scope) -> Node:
        condition = self.any(tree, scope)
        if has_variables(condition):
            self.not_linear = self.indexing.place(tree).error(
                "a $ condition cannot hold a variable", 53
            )
        return condition

    def _terms(self, tree: Parsed, scope: Scope, place: Place) -> Node:
        signs, terms = ["+", *tree.children[1::2]], [self.any(t, scope) for t in tree.children[::2]]
        if any(len(sign) > 1 for sign in signs):
            raise place.error("two operators stand in a row", 445)
        if all(map(_is_set_valued, terms)):
            result = terms[0]
            for sign, term in zip(signs[1:], terms[1:]):
                operands = (result, term if sign == "+" else Apply("not", (term,), place))
                result = Apply("or" if sign == "+" else "and", operands, place, of_sets=True)
            return result
        signed = (
            term if sign == "+" else Apply("negate", (term,), place)
            for sign, term in zip(signs, terms)
        )
        return Apply("+", tuple(signed), place)

    def _binary(self, tree: Parsed, scope: Scope) -> Node:
        left, token, right = tree.children
        operator, place = SPELLED.get(token.lower(), token.lower()), self.indexing.place(right)
        if operator == "$":
            operand = self.any(left, scope)
            return Apply(
                "$", (operand, self._condition(right, scope)), place, _is_set_valued(operand)
            )
        operands = [self.any(left, scope), self.any(right, scope)]
        if operator == "*" and all(map(_is_set_valued, operands)):
            operator = "and"
        return self._apply(operator, operands, place)

    def _apply(self, operator: str, operands: list[Node], place: Place) -> Apply:
        unknown = [has_variables(operand) for operand in operands]
        stays_linear = {"negate": True, "*": not all(unknown), "/": not unknown[-1]}
        if not stays_linear.get(operator, not any(unknown)):
            is_function = operator in FUNCTIONS and operator != "ifthen"
            what, code = _NOT_LINEAR.get(
                operator, (f"{operator} of a variable", 51 if is_function else None)
            )
            self.not_linear = self.not_linear or NotLinearError(
                place, f"{what} is not linear", code
            )
        of_sets = operator in LOGICAL and all(map(_is_set_valued, operands))
        return Apply(operator, tuple(operands), place, of_sets)

    def _indexed(self, tree: Parsed, scope: Scope, place: Place) -> Node:
        word, over, body = tree.children
        domain, inner = self.domain(over.children[:-1], over.children[-1], scope, place)
        operator, node = word.lower(), self.any(body, inner)
        if operator != "sum" and has_variables(node):
            code = None if operator == "prod" else 59
            self.not_linear = self.not_linear or NotLinearError(
                place, f"{word} of a variable is not linear", code
            )
        if nodes.draws_in(node) > 1 or any(map(nodes.draws_in, domain.conditions)):
            raise place.unsupported(f"this use of random numbers within {word}")
        if _is_set_valued(node):
            operator = {"sum": "sor", "prod": "sand"}.get(operator, operator)
        return nodes.Indexed(operator, domain, node)

    def _reference(self, tree: Parsed, scope: Scope, place: Place) -> Node:
        name, suffix, trees = tree.children[0], (tree.children[1] or "").lower(), arguments(tree)
        if not self._symbols.find(name):
            built_in = self._built_in(name.lower(), trees, suffix, scope, place)
            if built_in is not None:
                return built_in
        symbol = self._symbols.need(name, place)
        if symbol.kind == "model":
            return model_attribute(symbol, suffix, place)
        if symbol.kind == "file" and suffix:
            # We write no reports, so their attributes are not available.
            return _CONSTANTS["na"]
        if symbol.kind == "file" or (symbol.kind == "equation" and not suffix):
            raise place.unsupported(f"the {symbol.kind} {name} inside an expression")
        if symbol.kind == "set" and suffix:
            return self._set_attribute(name, suffix, scope, place)
        if symbol.kind == "set" and not trees:
            raise place.error(f"the set {name} is no number: use ord({name}) or card({name})", 148)
        indices = self.indexing.indices(symbol, trees, scope, place)
        if symbol.kind in ("variable", "equation"):
            return self._variable_or_attribute(name, nodes.Lookup(symbol, indices, suffix), place)
        if suffix:
            raise place.error(f"the parameter {name} has no attribute .{suffix}", 142)
        self.indexing.need_data(symbol, place)
        return nodes.Lookup(symbol, indices)

    def _variable_or_attribute(self, name: str, written: nodes.Lookup, place: Place) -> Node:
        """Return a variable as an unknown, or else an attribute of a variable or an equation."""
        symbol, suffix = written.symbol, written.suffix
        if not suffix and self._in_equation:
            return nodes.Unknown(symbol, written.indices)
        if not suffix and "dotl" not in self._switches:
            raise place.error(f"outside an equation, {name} needs a suffix such as .l", 143)
        if suffix in ("", "l", "m"):
            self.indexing.need_data(symbol, place)
        elif suffix not in ATTRIBUTES:
            return _derived_attribute(name, written, place)
        return nodes.Lookup(symbol, written.indices, suffix or "l")

    def _set_attribute(self, name: str, suffix: str, scope: Scope, place: Place) -> Node:
        find = self.indexing.ordered if suffix == "ord" else self.indexing.member
        index, symbol = find(name, scope, place)
        if suffix in ("val", "len", "uel"):
            return nodes.LabelValue(index, symbol, suffix, place)
        position, size = nodes.Ord(index, symbol), nodes.Card(symbol)
        formulas: dict[str, Node] = {
            "ord": position,
            "pos": position,
            "off": Apply("+", (position, Constant(-1.0)), place),
            "rev": Apply("+", (size, Apply("negate", (position,), place)), place),
            "first": Apply("=", (position, Constant(1.0)), place),
            "last": Apply("=", (position, size), place),
        }
        if suffix not in formulas:
            raise place.unsupported(f"the set attribute .{suffix}")
        return formulas[suffix]

    def _built_in(
        self, name: str, trees: list[Parsed], suffix: str, scope: Scope, place: Place
    ) -> Node | None:
        """Return one of GAMS's own constants or functions, or None if the name is not one."""
        if name == "file" and suffix:
            return _CONSTANTS["na"]
        if not suffix and (state := self._state_of_the_run(name, trees, scope, place)):
            return state
        if name in functions.UNSUPPORTED or (suffix and name in FUNCTIONS):
            raise place.unsupported(f"the function {name}.{suffix}".rstrip("."))
        if name in _CONSTANTS and not trees:
            return _CONSTANTS[name]
        if name in ("ord", "card"):
            return self._ord_or_card(name, trees, scope, place)
        if name in ("sameas", "diag") and len(trees) == 2:
            indices = tuple(self.indexing.single(tree, scope) for tree in trees)
            return nodes.SameLabel(indices, name == "sameas")
        if name in FUNCTIONS or name in functions.RANDOM:
            return self._call(name, trees, scope, place)
        if name in RESERVED or name in ("sameas", "diag"):
            raise place.unsupported(f"{name} in an expression")
        return None

    def _state_of_the_run(
        self, name: str, trees: list[Parsed], scope: Scope, place: Place
    ) -> Node | None:
        if name in functions.CLOCKS:
            return nodes.Clock(is_date=name in ("jnow", "jstart"))
        if name == "errorlevel":
            return nodes.Lookup(self._symbols.error_level, ())
        if name in ("readycollect", "sleep"):
            # Every solve has ended by now, so there is nothing to wait for.
            return Constant(0.0)
        if name in grid.FUNCTIONS and len(trees) == 1 and not self._in_equation:
            return Apply(name, (self.any(trees[0], scope),), place)
        return None

    def _call(self, name: str, trees: list[Parsed], scope: Scope, place: Place) -> Node:
        fewest, most = FUNCTIONS[name][1:] if name in FUNCTIONS else (2, 2)
        if not fewest <= len(trees) <= most:
            code = 203 if len(trees) < fewest else 202
            raise place.error(f"{name} cannot take {len(trees)} arguments", code)
        if name in functions.RANDOM and self._in_equation:
            raise place.unsupported(f"{name} inside an equation")
        return self._apply(name, [self.any(tree, scope) for tree in trees], place)

    def _ord_or_card(self, name: str, trees: list[Parsed], scope: Scope, place: Place) -> Node:
        subject = plain_name(trees[0]) if len(trees) == 1 else None
        if subject is None:
            raise place.unsupported(f"{name} of anything but one name")
        if name == "ord":
            return nodes.Ord(*self.indexing.ordered(subject, scope, place))
        symbol = self._symbols.need(subject, place)
        if symbol.kind not in ("set", "parameter"):
            raise place.unsupported(f"card of the {symbol.kind} {subject}")
        self.indexing.need_data(symbol, place)
        return nodes.Card(symbol)


def _derived_attribute(name: str, written: nodes.Lookup, place: Place) -> Node:
    """Write an attribute that GAMS computes from the level and the bounds."""

    def above(first: str, second: str) -> Node:
        a, b = (nodes.Lookup(written.symbol, written.indices, suffix) for suffix in (first, second))
        return Apply("+", (a, Apply("negate", (b,), place)), place)

    def at_least_zero(*operands: Node) -> Node:
        return Apply("max", (Constant(0.0), *operands), place)

    slacks = at_least_zero(above("l", "lo")), at_least_zero(above("up", "l"))
    formulas = {
        "range": above("up", "lo"),
        "slacklo": slacks[0],
        "slackup": slacks[1],
        "slack": Apply("min", slacks, place),
        "infeas": at_least_zero(above("lo", "l"), above("l", "up")),
    }
    if written.suffix not in formulas:
        raise place.unsupported(f"reading {name}.{written.suffix}")
    return formulas[written.suffix]


def model_attribute(model: Symbol, name: str, place: Place) -> nodes.ModelAttribute:
    if name not in _MODEL_ATTRIBUTES.split():
        raise place.error(f"{model.name}.{name} is no model attribute", 113 if name else 143)
    return nodes.ModelAttribute(model, name)


def conjuncts(node: Node) -> list[Node]:
    if isinstance(node, Apply) and node.operator in ("and", "$"):
        # a$b evaluates b first, and may rely on it to avoid an undefined a.
        parts = node.operands if node.operator == "and" else node.operands[::-1]
        return [conjunct for part in parts for conjunct in conjuncts(part)]
    return [node]


def _is_set_valued(node: Node) -> bool:
    """Say whether an operand is a set.

    Between sets, + is union, * intersection and - difference. Elsewhere a member counts as 1.
    """
    match node:
        case Apply() | nodes.SameLabel():
            return node.of_sets
        case nodes.Indexed():
            return node.operator in ("sor", "sand") and _is_set_valued(node.body)
        case nodes.Lookup():
            return node.symbol.kind == "set"
    return isinstance(node, nodes.Truth)
