"""Describe an AMPL model as its files have it, and give it other data."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from rdl_bridge.errors import InputError, ModelError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling import overwriting
from rdl_bridge.modelling.ampl import axes, commands, source, syntax
from rdl_bridge.modelling.ampl.declarations import Declaration, literal
from rdl_bridge.modelling.ampl.program import Program
from rdl_bridge.modelling.ampl.session import Session
from rdl_bridge.modelling.ampl.source import Source
from rdl_bridge.modelling.ampl.syntax import Statement
from rdl_bridge.modelling.ampl.texts import AmplText
from rdl_bridge.modelling.files import Access, ModelFile
from rdl_bridge.modelling.overwriting import Assignment
from rdl_bridge.modelling.protocols import Declared, Kind, Origin
from rdl_bridge.modelling.tables import Data, Label, Labels, Table, label_text, plain

_KINDS: dict[str, Kind] = {
    "set": "set",
    "param": "parameter",
    "var": "variable",
    **dict.fromkeys(("constraint", "minimize", "maximize"), "equation"),
}
_NUMERAL = re.compile(r"-?[0-9][0-9.e+-]*")


def label_from_text(label: Label, strings: Collection[str]) -> Label:
    """Take text for a number only where that loses nothing, and the model has no such string."""
    if isinstance(label, str) and _NUMERAL.fullmatch(label) and label not in strings:
        with suppress(ValueError):
            if label_text(number := plain(float(label))) == label:
                return number
    return plain(label)


class AmplModel:
    def __init__(self, file: ModelFile, access: Access) -> None:
        self.file, self._access, self._source = file, access, Source(file.path)
        self._take(source.with_solve(list(self._source.statements()), file.path.name))

    def _take(self, statements: list[Statement]) -> None:
        self.program = Program(statements, self._source.texts)
        self._solves = [
            n for n, statement in enumerate(statements) if commands.holds(statement, "solve")
        ]
        self.declarations = {
            declaration.name: declaration for declaration in self.program.declared.values()
        }
        self._probe: tuple[Session, dict[str, Table]] | None = None

    def with_commands(self, added: Sequence[Statement]) -> "AmplModel":
        """Copy the model with the commands of a data file, to run just before it first solves."""
        copy, statements = object.__new__(AmplModel), self.program.statements
        copy.file, copy._access, copy._source = self.file, self._access, self._source
        copy._take([*statements[: self._solves[0]], *added, *statements[self._solves[0] :]])
        return copy

    @property
    def paths(self) -> list[Path]:
        return [self.file.path, *self._source.files.values()]

    @property
    def has_one_solve(self) -> bool:
        return [self.program.statements[number].word for number in self._solves] == ["solve"]

    @property
    def solves_once(self) -> bool:
        later = self.program.statements[self._solves[0] + 1 :]
        return self.has_one_solve and not any(
            commands.holds(statement, "let", "fix") for statement in later
        )

    @cached_property
    def symbols(self) -> dict[str, Declared]:
        kept = (
            declaration for declaration in self.declarations.values() if declaration.kind in _KINDS
        )
        return {declaration.name: self._described(declaration) for declaration in kept}

    def find(self, name: str) -> Declared | None:
        """A set may differ in letter case, as it is AMPL's custom to write sets in capitals."""
        sets = (symbol for symbol in self.symbols.values() if symbol.kind == "set")
        return self.symbols.get(name) or next(
            (symbol for symbol in sets if symbol.name == name.upper()), None
        )

    def _components(self, declaration: Declaration) -> list[axes.Component]:
        is_set = declaration.kind == "set" and not declaration.fault
        members = axes.of_members(declaration, self.declarations) if is_set else []
        return [*axes.of_subscripts(declaration, self.declarations), *members]

    def _described(self, declaration: Declaration) -> Declared:
        return Declared(
            declaration.name,
            _KINDS[declaration.kind],
            tuple(part.axis for part in self._components(declaration)),
            declaration.alias,
            self._origin(declaration) if declaration.kind in ("set", "param") else "",
            is_used=declaration.name in self._used,
            is_symbolic="symbolic" in declaration.flags,
            is_discrete=bool(declaration.flags & {"binary", "integer", "logical"}),
            subscripts=len(axes.of_subscripts(declaration, self.declarations))
            if declaration.kind == "set"
            else 0,
        )

    def _origin(self, declaration: Declaration) -> Origin:
        if declaration.definition:
            return (
                "own"
                if literal(declaration.definition) or not declaration.definition.names
                else "computed"
            )
        if declaration.name in self._own_data:
            return "own"
        if declaration.name in self._assigned:
            return "computed"
        return "default" if declaration.value_of("default") else "missing"

    @cached_property
    def _own_data(self) -> dict[str, list[Table]]:
        tables: dict[str, list[Table]] = {}
        for statement in self.program.statements:
            for name, table in (
                self.program.tables(statement, self.declarations) if statement.is_data else ()
            ):
                tables.setdefault(name, []).append(table)
        return tables

    def own_table(self, symbol: Declared) -> Table | None:
        tables = self._own_data.get(symbol.name)
        return Table.joined(tables) if tables else None

    @cached_property
    def _assignments(self) -> list[Assignment]:
        """List what gives values to a symbol, up to the last solve."""
        return list(self._assignments_in(range(self._solves[-1] + 1)))

    def _assignments_in(self, numbers: Iterable[int]) -> Iterator[Assignment]:
        for number in numbers:
            statement = self.program.statements[number]
            if declaration := self.program.declared.get(number):
                yield Assignment(declaration.name, declaration.mentions, None)
            elif statement.is_data and number > self._solves[0]:
                place = f"{statement.file}, line {statement.line}"
                for name, _ in self.program.tables(statement, self.declarations):
                    yield Assignment(name, frozenset(), place)
            for let in commands.lets_in(statement):
                yield from self._assignment_by(let)

    def _assignment_by(self, let: Statement) -> Iterator[Assignment]:
        # AMPL itself may take what we cannot read.
        with suppress(ModelError):
            indexing, target, value = self.program.tree(let, "let").children
            reads = value.names | (indexing.names if indexing else frozenset())
            yield Assignment(str(target.children[0]), reads, f"{let.file}, line {let.line}")

    @cached_property
    def _assigned(self) -> set[str]:
        return {assignment.target for assignment in self._assignments if assignment.place}

    @cached_property
    def _used(self) -> set[str]:
        """Name the symbols on which a solve or a check depends."""
        used = {
            name
            for name, declaration in self.declarations.items()
            if declaration.kind not in ("set", "param")
        }
        for target, reads, _ in reversed(self._assignments):
            if target in used:
                used |= reads
        return used

    @cached_property
    def _changing(self) -> set[str]:
        """Name the symbols whose values depend on a command."""
        changing = set(self._assigned)
        for name, declaration in self.declarations.items():
            if not changing.isdisjoint(declaration.mentions):
                changing.add(name)
        return changing

    def _session_with(self, data: Data) -> Session:
        """Give a session that has the declarations and this data, and has run no command."""
        if self._probe is None or not self._probe[1].keys() <= data.keys():
            session = Session(self.program, data, Allowance())
            session.load_all()
            self._probe = session, dict(data)
        session, held = self._probe
        session.evaluator.lift_deadline()
        for name, table in data.items():
            if held.get(name) is not table:
                session.give(self.declarations[name], table)
                held[name] = table
        return session

    def members(self, symbol: Declared, data: Data) -> list[Sequence[Label] | None]:
        declaration, evaluator = self.declarations[symbol.name], self._session_with(data).evaluator

        def labels(part: axes.Component) -> Sequence[Label] | None:
            if part.over is None or not self._changing.isdisjoint(part.over.names):
                return None
            # The set may lack its data, or depend on another index.
            with suppress(InputError), np.errstate(all="ignore"):
                members = evaluator.sets.value(part.over, evaluator.frame_of(declaration)).members
                if not len(members):
                    return []
                return (
                    Labels(evaluator.universe.labels, members.columns[part.position])
                    .compacted()
                    .distinct
                )
            return None

        return list(map(labels, self._components(declaration)))

    def identity(self, label: Label) -> Label:
        return label

    @cached_property
    def _strings(self) -> set[str]:
        texts = (declaration.statement.text for declaration in self.declarations.values())
        return {
            string
            for text in texts
            if "'" in text or '"' in text
            for string in syntax.strings(text)
        }

    def new_label(self, label: Label, is_from_text: bool) -> Label:
        return label_from_text(label, self._strings) if is_from_text else plain(label)

    def text(self, data: Data, given: Collection[str]) -> AmplText:
        overwriting.refuse(self._assignments, given)
        return AmplText(self.file, self.program, data, self._access.allows_commands)
