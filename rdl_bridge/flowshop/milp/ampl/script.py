"""Follow an AMPL file up to its first solve, through the files that it names."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

from rdl_bridge.flowshop.milp.ampl import commands
from rdl_bridge.flowshop.milp.ampl.commands import Step
from rdl_bridge.modelling.ampl import declarations, syntax
from rdl_bridge.modelling.ampl.commands import keyword, removed_by
from rdl_bridge.modelling.ampl.data import Given
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.program import read_data
from rdl_bridge.modelling.ampl.source import MissingFileError, Source
from rdl_bridge.modelling.ampl.syntax import Statement


class Script:
    """A script is the model that stands when a file reaches its first solve, or its end.

    `data` and `steps` are in the order in which AMPL would take them. `files` has the other files
    that were read, by the name under which they were asked for.
    """

    def __init__(self, path: Path) -> None:
        source = Source(path)
        self.path, self.files, self.sources = path, source.files, source.texts
        self.is_declarations_only = True
        self._reset()
        everything = source.statements()
        for statement in everything:
            if keyword(statement) == "solve":
                self.is_declarations_only = False
                if statement.text != "solve":
                    raise commands.refusal(statement, "a named problem")
                self._take_data_below(everything)
                break
            self._take(statement)
        self.is_declarations_only &= not source.has_file_commands

    def _reset(self) -> None:
        self.declarations: dict[str, Declaration] = {}
        self.history: list[Given | Step] = []

    def _take(self, statement: Statement) -> None:
        word, is_data = keyword(statement), statement.is_data
        if is_data:
            self.history += self.read_data(statement)
        elif not word:
            self._declare(statement)
        elif word == "reset":
            self._take_reset(statement)
        elif word in ("delete", "purge"):
            self._remove(statement)
        elif step := commands.step_of(statement, frozenset(self.declarations)):
            self.history.append(step)
        self.is_declarations_only &= not (word or is_data)

    def _declare(self, statement: Statement) -> None:
        declaration = declarations.declared(statement, len(self.declarations))
        if declaration.fault and declaration.kind in ("set", "param"):
            raise declaration.fault
        if declaration.name in self.declarations:
            raise statement.error(f"{declaration.name} is declared twice")
        self.declarations[declaration.name] = declaration

    def _take_reset(self, statement: Statement) -> None:
        _, *what = syntax.words(statement.text)
        if not what:
            self._reset()
        elif what[0] not in ("options", "option"):
            raise commands.refusal(statement, f"`reset {what[0]}`")

    def _remove(self, statement: Statement) -> None:
        gone = set(removed_by(statement, self.declarations))
        if any(gone & step.mentions for step in self.steps):
            raise commands.refusal(statement, f"`{statement.word}` of what a command has used")
        self.declarations = {
            n: declaration for n, declaration in self.declarations.items() if n not in gone
        }
        self.history = [e for e in self.history if isinstance(e, Step) or e.name not in gone]

    def _take_data_below(self, rest: Iterator[Statement]) -> None:
        """Take a data section below the only solve, where MathProg has it.

        In a script that solves again, or changes data, it is meant for a later solve.
        """
        below = []
        try:
            for statement in rest:
                later = {"solve", "reset", "update", "let"}.intersection(
                    syntax.words(statement.text)
                )
                if later and not statement.is_data:
                    return
                if statement.is_data and statement.file == self.path.name:
                    below.append(statement)
        except MissingFileError:
            # Whatever names that file comes after the solve.
            pass
        for statement in below:
            if not self.declarations.keys().isdisjoint(syntax.words(statement.text.split(":=")[0])):
                # It may also serve symbols that are declared down there, which we do not know.
                for given in self.read_data(statement, skips_unknown=True):
                    self.history += self.read_data(
                        statement._replace(text=given.as_statement()[:-1])
                    )

    def read_data(self, statement: Statement, skips_unknown: bool = False) -> list[Given]:
        """Read a data statement for this model. Starting values are left out."""
        statements_data = read_data(statement, self.declarations, skips_unknown)
        return [
            given
            for given in statements_data
            if self.declarations[given.name].kind in ("set", "param")
        ]

    @property
    def data(self) -> list[Given]:
        return [entry for entry in self.history if isinstance(entry, Given)]

    @property
    def steps(self) -> list[Step]:
        return [entry for entry in self.history if isinstance(entry, Step)]

    @cached_property
    def dropped(self) -> set[str]:
        """Name the rows that `drop` and `objective` take out as a whole."""
        gone: set[str] = set()
        for step in self.steps:
            if name := self.row_named_by(step):
                if step.word == "objective":
                    gone |= {declaration.name for declaration in self._objectives()}
                gone = gone | {name} if step.word == "drop" else gone - {name}
        return gone

    def row_named_by(self, step: Step) -> str | None:
        """Return the row that a plain `drop`, `restore` or `objective` names as a whole."""
        plain = re.fullmatch(r"(?:drop|restore|objective)\s+(\w+)", step.statement.text)
        return plain[1] if plain and plain[1] in self.declarations else None

    def _objectives(self) -> list[Declaration]:
        return [
            declaration
            for declaration in self.declarations.values()
            if declaration.kind in ("minimize", "maximize")
        ]

    @property
    def objective(self) -> Declaration | None:
        """Return the objective that a solver takes: the first one that is not dropped."""
        return next(
            (
                declaration
                for declaration in self._objectives()
                if declaration.name not in self.dropped
            ),
            None,
        )

    def closure(self, names: Iterable[str]) -> set[str]:
        """Return these declared names, and all that their declarations and values depend on."""
        reached: set[str] = set()
        waiting = list(names)
        while waiting:
            if (name := waiting.pop()) in self.declarations and name not in reached:
                reached.add(name)
                waiting += self.declarations[name].mentions
                waiting += (n for s in self.steps if name in s.targets for n in s.mentions)
        return reached

    @cached_property
    def used(self) -> set[str]:
        """Name the declarations on which the solved problem or a check depends."""
        roots = [
            name
            for name, declaration in self.declarations.items()
            if declaration is self.objective
            or (declaration.kind in ("var", "constraint", "check") and name not in self.dropped)
        ]
        changes = (step for step in self.steps if not step.is_data)
        return self.closure([*roots, *(name for step in changes for name in step.mentions)])
