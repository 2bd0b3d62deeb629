"""Hold one declaration of an AMPL model, as its parse tree shows it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.ampl import commands, syntax
from rdl_bridge.modelling.ampl.data import Item, spelled_number
from rdl_bridge.modelling.ampl.syntax import AmplSyntaxError, Parsed, Statement

Kind = Literal["set", "param", "var", "minimize", "maximize", "constraint", "check", "other"]

RANDOM_FUNCTIONS = frozenset(
    {"Beta", "Cauchy", "Exponential", "Gamma", "Irand224", "Poisson"}
    | {"Normal", "Normal01", "Uniform", "Uniform01"}
)
_KINDS: dict[str, Kind] = {
    "set": "set",
    "param": "param",
    "var": "var",
    "minimize": "minimize",
    "maximize": "maximize",
    "check": "check",
    "arc": "var",
    "suffix": "other",
    "function": "other",
}
_KEYWORDS = (*_KINDS, "node")


@dataclass(eq=False)
class Declaration:
    """A declaration that we cannot parse has only a name, and the `fault` that says why.

    `mentions` holds every word of it but its own name, and so all that it may depend on. `rank` is
    its place among the model's declarations.
    """

    statement: Statement
    kind: Kind
    name: str
    mentions: frozenset[str]
    alias: str = ""
    indexing: Parsed = None
    attributes: list[Parsed] = field(default_factory=list)
    body: Parsed = None
    fault: ModelError | None = None
    rank: int = 0

    def attribute(self, rule: str) -> Parsed:
        """Return the first attribute of a grammar rule, or None."""
        return next((attribute for attribute in self.attributes if attribute.data == rule), None)

    def value_of(self, rule: str) -> Parsed:
        """Return the expression of such an attribute, or None."""
        attribute = self.attribute(rule)
        return attribute.children[-1] if attribute else None

    @cached_property
    def flags(self) -> set[str]:
        return {
            str(attribute.children[0]) for attribute in self.attributes if attribute.data == "flag"
        }

    @cached_property
    def defining_attribute(self) -> Parsed:
        """Return the attribute that defines the symbol. For a variable, `:=` only starts it."""
        for attribute in self.attributes:
            is_equals = attribute.data == "bound" and relation(attribute.children[0]) == "="
            if is_equals or (attribute.data == "definition" and self.kind != "var"):
                return attribute
        return None

    @property
    def definition(self) -> Parsed:
        attribute = self.defining_attribute
        return attribute.children[-1] if attribute else None

    def spelled(self, tree: Parsed) -> str:
        return self.statement.text[tree.meta.start_pos : tree.meta.end_pos]


def relation(token: str) -> str:
    """Spell a relation without the comma that may lead it."""
    return token.lstrip(",").strip()


def literal(tree: Parsed) -> Item | None:
    """Return the number or string that an expression is, or None if it is anything more."""
    if tree.data == "string":
        return Item(syntax.unquoted(tree.children[0]), 0, is_quoted=True)
    if tree.data == "number" or (tree.data == "reference" and tree.children[0] == "Infinity"):
        return Item(str(tree.children[0]), 0)
    if tree.data == "group" and len(tree.children) == 1:
        return literal(tree.children[0])
    if tree.data == "sign" and (inner := literal(tree.children[1])) and inner.number is not None:
        return Item(spelled_number(inner.number if tree.children[0] == "+" else -inner.number), 0)
    return None


def names_in(trees: Iterable[Parsed]) -> set[str]:
    """Collect the names that some expressions refer to, dummy indices among them."""
    return {name for tree in trees if tree for name in tree.names}


def declared(statement: Statement, rank: int) -> Declaration:
    """Parse a declaration. What only AMPL understands is kept, with its fault."""
    is_constraint = statement.word not in _KEYWORDS or commands.is_named_row(statement)
    kind = "constraint" if is_constraint else _KINDS.get(statement.word, "constraint")
    words = syntax.words(re.sub(r"^((subject|subj)\s+to\b|s\.t\.)", "", statement.text))
    if kind == "check":
        words[0] = f"the check in {statement.file} at {statement.span.start}"
    name, *mentions = (words if is_constraint or kind == "check" else words[1:]) or [""]
    declaration = Declaration(statement, kind, name, frozenset(mentions), rank=rank)
    if kind != "other":
        try:
            _fill(declaration)
        except AmplSyntaxError as fault:
            declaration.fault = fault
    return declaration


def _fill(declaration: Declaration) -> None:
    start: str = declaration.kind if declaration.kind in ("constraint", "check") else "declaration"
    if declaration.statement.word == "node" and not commands.is_named_row(declaration.statement):
        start = "node"
    parts = syntax.parse(declaration.statement, start).children
    if start == "check":
        declaration.indexing, declaration.body = parts
        return
    _, alias, declaration.indexing, *rest = parts[1:] if start == "declaration" else parts
    declaration.alias = syntax.unquoted(alias) if alias else ""
    if declaration.kind in ("set", "param", "var"):
        declaration.attributes = rest
        return
    # A row's own attributes are a starting value for its dual, and suffixes.
    rest = [part for part in rest if part is not None]
    declaration.attributes = [part for part in rest if part.data == "suffix"]
    bodies = [part for part in rest if part.data not in ("suffix", "definition", "default")]
    declaration.body = bodies[0] if bodies else None
