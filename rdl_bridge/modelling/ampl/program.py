"""Hold the statements of an AMPL program, and parse each of them once."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from rdl_bridge.common.wording import unknown
from rdl_bridge.modelling.ampl import commands, data, declarations, shapes, syntax
from rdl_bridge.modelling.ampl.commands import Compound
from rdl_bridge.modelling.ampl.data import Given, Item
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.syntax import Parsed, Statement
from rdl_bridge.modelling.tables import Table


class Program:
    """`texts` has the content of each file in which a declaration stands."""

    def __init__(self, statements: Sequence[Statement], texts: Mapping[str, str]) -> None:
        self.statements, self.texts = statements, texts
        self._trees: dict[Statement, Parsed] = {}
        self._compounds: dict[Statement, Compound] = {}
        self._tables: dict[Statement, list[tuple[str, Table]]] = {}

    @cached_property
    def declared(self) -> dict[int, Declaration]:
        """Give each declaration by the number of its statement."""
        return {
            number: declarations.declared(statement, number)
            for number, statement in enumerate(self.statements)
            if not (statement.is_data or commands.keyword(statement))
        }

    def tree(self, statement: Statement, start: str) -> Parsed:
        if statement not in self._trees:
            self._trees[statement] = syntax.parse(statement, start)
        return self._trees[statement]

    def compound(self, statement: Statement) -> Compound:
        if statement not in self._compounds:
            self._compounds[statement] = commands.compound(statement)
        return self._compounds[statement]

    def tables(
        self, statement: Statement, known: Mapping[str, Declaration]
    ) -> list[tuple[str, Table]]:
        """Give what a data statement has for each symbol."""
        if statement not in self._tables:
            self._tables[statement] = list(_tables(statement, known))
        return self._tables[statement]


def read_data(
    statement: Statement, known: Mapping[str, Declaration], skips_unknown: bool = False
) -> list[Given]:
    """Read a data statement for a model with these declarations."""

    def need(name: str) -> Declaration:
        if name not in known:
            inputs = [
                name for name, declaration in known.items() if declaration.kind in ("set", "param")
            ]
            raise statement.error(unknown("set or parameter", name, inputs))
        if fault := known[name].fault:
            raise fault
        return known[name]

    def dimension(name: str, body: Sequence[Item], values: int) -> int:
        return shapes.dimension_of(need(name), known)

    known_data = [
        given
        for given in data.read(statement, dimension)
        if given.name in known or not skips_unknown
    ]
    for given in known_data:
        if given.is_set != ((kind := need(given.name).kind) == "set"):
            raise statement.error(f"{given.name} is a {kind}, but its data is not")
    return known_data


def _tables(statement: Statement, known: Mapping[str, Declaration]) -> Iterator[tuple[str, Table]]:
    for given in read_data(statement, known):
        declaration = known[given.name]
        if declaration.kind in ("set", "param", "var"):
            table = given.as_table(is_symbolic="symbolic" in declaration.flags)
            yield declaration.name, table
